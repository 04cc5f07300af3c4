"""Tables as CSV and xlsx, in which a user's text cannot become a formula."""

import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support import progress

_SHEET_ROWS = 1_000_000
_MOST_WORKBOOK_CELLS = 5_000_000
# Where a spreadsheet may start a cell: it splits on semicolons or tabs in some countries.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


def to_csv(table: pd.DataFrame) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs. Text that starts like a formula gets a leading ``'``."""
    flat = _flat(table).rename(columns=_defused)
    for position, kind in enumerate(flat.dtypes):
        if kind.kind == "O":
            flat.isetitem(position, flat.iloc[:, position].map(_defused))
    return flat.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def to_zip(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """One CSV file a table."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, table in tables.items():
            progress.pulse()
            archive.writestr(f"{file_stem(name)}.csv", to_csv(table))
    return buffer.getvalue()


def fits_workbook(tables: Mapping[str, pd.DataFrame]) -> bool:
    return sum(table.size for table in tables.values()) <= _MOST_WORKBOOK_CELLS


def to_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet a table, or several for a table too long for one. Text is stored as text."""
    if not fits_workbook(tables):
        raise RdfaError(f"These tables have over {_MOST_WORKBOOK_CELLS:,} cells, too many for a workbook. Use CSV.")
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        for name, table in tables.items():
            flat = _flat(table)
            for zoned in flat.select_dtypes("datetimetz"):  # Excel has no time zones
                flat = flat.assign(**{zoned: flat[zoned].dt.tz_convert(None)}).rename(columns={zoned: f"{zoned} (UTC)"})
            for part, start in enumerate(range(0, max(len(flat), 1), _SHEET_ROWS)):
                progress.pulse()
                sheet = writer.book.add_worksheet(f"{name[:27]} {part + 1}" if part else name[:31])
                sheet.add_write_handler(str, _write_text)
                sheet.set_column(0, flat.shape[1], 22)
                flat.iloc[start : start + _SHEET_ROWS].to_excel(
                    writer, sheet_name=sheet.name, index=False, freeze_panes=(1, 1)
                )
    return buffer.getvalue()


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "-", name.lower()).strip("-")


def plain_columns(table: pd.DataFrame) -> pd.DataFrame:
    """With one line of text as each column's name."""
    return table.set_axis(
        [", ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in table.columns],
        axis=1,
    )


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The index as the first column."""
    label = table.index.name or {"M": "time", "O": "channel"}.get(table.index.dtype.kind, "row")
    return plain_columns(table).rename_axis(label).reset_index(allow_duplicates=True)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    return sheet.write_string(row, column, text, *style) if text else 0


def _defused(value: object) -> object:
    return _FORMULA.sub("'", value) if isinstance(value, str) else value
