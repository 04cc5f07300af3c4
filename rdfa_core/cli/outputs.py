"""A table as a file of the kind that its name promises."""

from collections.abc import Iterable

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.export import sheets
from rdfa_core.support.files import write_atomically

# A name that promises one of these would get text that its usual program cannot open.
_NOT_WRITTEN = (".xls", ".ods", ".json", ".parquet", ".dta", ".npy", ".mat", ".zip", ".gz", ".bz2", ".xz")


def check_names(names: Iterable[str | None]) -> None:
    """Refuse, before any work, a name that promises neither text nor a workbook."""
    for name in filter(None, names):
        if name.lower().endswith(_NOT_WRITTEN):
            raise RdfaError(f"Cannot write {name}: the output is plain text or a workbook. Name it .csv or .xlsx.")


def is_workbook(name: str) -> bool:
    return name.lower().endswith(".xlsx")


def write_table(name: str, sheet: str, table: pd.DataFrame) -> None:
    """As CSV, or as a workbook with this one ``sheet``."""
    write_atomically(name, sheets.to_xlsx({sheet: table}) if is_workbook(name) else sheets.to_csv(table))
