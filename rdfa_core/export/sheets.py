"""Tables as CSV and xlsx, in which a user's text cannot become a formula."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support import progress

# An Excel sheet holds 1,048,576 rows and 16,384 columns, and its name 31 characters.
_SHEET_ROWS, _SHEET_COLUMNS, _SHEET_NAME = 1_000_000, 16_384, 31
# The writer keeps each cell as a Python object until the end, so a larger workbook would take gigabytes.
_MOST_WORKBOOK_CELLS = 5_000_000
# Excel has no dates before 1900, and programs differ by a day until the 29 February that it wrongly gives that year.
_FIRST_EXCEL_DATE = pd.Timestamp("1900-03-01")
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
    """One sheet a table, or several for a table too long or too wide for one. Text is stored as text."""
    if not fits_workbook(tables):
        raise RdfaError(f"These tables have over {_MOST_WORKBOOK_CELLS:,} cells, too many for a workbook. Use CSV.")
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="xlsxwriter") as writer:
        for name, table in tables.items():
            for number, part in enumerate(_sheet_parts(_with_excel_times(_flat(table))), start=1):
                progress.pulse()
                suffix = f" {number}" if number > 1 else ""
                sheet = writer.book.add_worksheet(name[: _SHEET_NAME - len(suffix)] + suffix)
                sheet.add_write_handler(str, _write_text)
                sheet.set_column(0, part.shape[1] - 1, 22)
                part.to_excel(writer, sheet_name=sheet.name, index=False, freeze_panes=(1, 1))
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


def _with_excel_times(flat: pd.DataFrame) -> pd.DataFrame:
    """Zoned times in UTC, as Excel has no zones, and a column that starts too early for Excel as ISO text."""
    flat, names = flat.copy(deep=False), list(flat.columns)
    for position, kind in enumerate(flat.dtypes):
        if kind.kind != "M":
            continue
        times = flat.iloc[:, position]
        if times.dt.tz is not None:
            times, names[position] = times.dt.tz_convert(None), f"{names[position]} (UTC)"
        flat.isetitem(position, times.astype(str) if times.min() < _FIRST_EXCEL_DATE else times)
    return flat.set_axis(names, axis=1)


def _sheet_parts(flat: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Pieces that each fit a sheet. All begin with the first column, which labels the rows."""
    rows, columns = flat.shape
    for left in range(1, max(columns, 2), _SHEET_COLUMNS - 1):
        chosen = [0, *range(left, min(left + _SHEET_COLUMNS - 1, columns))]
        for top in range(0, max(rows, 1), _SHEET_ROWS):
            yield flat.iloc[top : top + _SHEET_ROWS, chosen]


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    return sheet.write_string(row, column, text, *style) if text else 0


def _defused(value: object) -> object:
    return _FORMULA.sub("'", value) if isinstance(value, str) else value
