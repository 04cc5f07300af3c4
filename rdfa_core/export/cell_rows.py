"""Rows of cells as a file has them, with its titles and footers, written as CSV or xlsx."""

import io
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pandas as pd
import xlsxwriter

from rdfa_core.errors import RdfaError
from rdfa_core.export import sheets
from rdfa_core.reading import ReadOptions
from rdfa_core.reading.containers.formats import Row
from rdfa_core.reading.layout.cells import GROUP_MARKS, number_pattern

# Excel has no dates before 1900, and programs differ by a day in that year.
_ISO_DATE = re.compile(r"(?!1900)(19|2\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,3})?)?)?")
# A workbook keeps 15 digits, and a leading zero marks a code.
_NO_QUANTITY = re.compile(r"[-+]?(0\d.*|\d{16,})")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_TIME_FORMATS = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss", timedelta: "[h]:mm:ss"}


def typed(rows: list[Row], options: ReadOptions, *, dates: bool) -> list[Row]:
    """Text that is plainly a number, or an ISO date, as one. Any other text stays as it is."""
    decimal, groups = options.decimal or ".", GROUP_MARKS.get(options.thousands or "", "")
    number = re.compile(rf"[-+]?{number_pattern(decimal, groups)}")
    plain = str.maketrans(decimal, ".", groups)

    def convert(cell: object) -> object:
        text = cell.strip() if isinstance(cell, str) else ""
        # Without one thousands mark for the whole file, 1,234 may mean something else in this column.
        is_unclear = options.thousands is None and re.search(r"[.,]\d{3}$", text)
        if number.fullmatch(text) and not is_unclear and not _NO_QUANTITY.fullmatch(text):
            return float(text.translate(plain))
        if dates and _ISO_DATE.fullmatch(text):
            with suppress(ValueError):
                return datetime.fromisoformat(text) if ":" in text else date.fromisoformat(text)
        return cell

    return [list(map(convert, row)) for row in rows]


def to_csv(rows: list[Row]) -> bytes:
    """In the form of ``sheets.to_csv``."""
    timed = {j for row in rows for j, cell in enumerate(row) if isinstance(cell, datetime)}

    def plain(cell: object, column: int) -> object:
        if type(cell) is date and column in timed:  # A sheet gives a stamp at midnight as a bare date.
            return f"{cell} 00:00:00"
        return int(cell) if isinstance(cell, float) and repr(cell).endswith(".0") else cell

    frame = pd.DataFrame([[plain(cell, j) for j, cell in enumerate(row)] for row in rows], dtype=object)
    text = sheets.to_csv(frame.set_index(0)).decode("utf-8-sig")
    return text.partition("\r\n")[2].encode("utf-8-sig")  # The first line only numbers the columns.


def to_xlsx(rows: list[Row], name: str | None) -> bytes:
    """One sheet, under this name if a workbook allows it."""
    width = max(map(len, rows))
    if len(rows) > _SHEET_ROWS or width > _SHEET_COLUMNS:
        raise RdfaError(f"A sheet cannot hold {len(rows):,} rows of {width:,} cells. Use CSV.")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet(name if name and re.fullmatch(r"[^\[\]:*?/\\']{1,31}", name) else "Filled")
        sheet.set_column(0, width - 1, 20)
        styles = {kind: book.add_format({"num_format": style}) for kind, style in _TIME_FORMATS.items()}
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if not isinstance(cell, str):
                    sheet.write(i, j, cell, styles.get(type(cell)))
                elif cell:
                    sheet.write_string(i, j, cell)  # Text must not become a formula.
    return buffer.getvalue()
