"""Workbooks: xlsx, xls and ods."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Columns
from rdfa_core.reading.containers.isolation import run_worker
from rdfa_core.reading.containers.sources import extract
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError, decoding
from rdfa_core.reading.layout.cell_grid import ListGrid
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.layout.transposed import read_oriented
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import listing, quote

_KIND = "a workbook"
_XLSX_PART = "xl/workbook.xml"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Za-z]+)(\d+)"[^>/]*>')
_ERROR_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\bt="e"')
# A sheet is taken for notes, and tried last, if both the fullest and a fair table have this many times its numbers.
_MUCH_SMALLER, _FAIR_TABLE_CELLS = 5, 1000
# This corner of a sheet shows how full of numbers it is.
_PROBED_ROWS, _PROBED_COLUMNS = 200, 100
# From here on a float no longer holds every whole number, so its last digits would be invented.
_LARGEST_WHOLE = 1e16


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an xlsx or an ods file."""
    names = archive.namelist()
    return _XLSX_PART in names or ("mimetype" in names and b".spreadsheet" in extract(archive, "mimetype").data)


def read_workbook(data: bytes, archive: zipfile.ZipFile | None, context: Context) -> Columns:
    """The table on the chosen sheet, or on the first with many numbers. An xls file is no ``archive``."""
    if archive is not None and _XLSX_PART in archive.namelist():
        _inspect_sheets(archive, context)
    else:
        with decoding(_KIND):
            limits.check_sheet_cells(int(run_worker("workbook_worker.py", data)))
    with decoding(_KIND):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    context.choices["sheet"] = tuple(names)
    wanted = context.options.sheet
    if wanted is not None and wanted not in names:
        raise RdfaError(f"The workbook has no sheet {quote(wanted)}. Its sheets are {listing(names, 12)}.")
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    tried = [wanted] if wanted is not None else _by_promise(book, visible)
    for name in tried:
        attempt = Context(context.options, used={"sheet": name}, container="sheet")
        if wanted is None and len(names) > 1:
            attempt.note(f"Read the sheet {quote(name)}, one of {len(names)}. To change, set {setting('sheet')}.")
        with decoding(_KIND):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        try:
            columns = read_oriented(ListGrid([list(map(_text, row)) for row in rows]), attempt)
        except NoTableError:
            continue
        except RdfaError:
            context.absorb(attempt)
            raise
        context.absorb(attempt)
        return columns
    others = [name for name in names if name not in tried]
    advice = f" Set {setting('sheet')} to another: {listing(others, 12)}." if others else ""
    raise NoTableError(f"The workbook has no rows of numbers on {listing(tried, 12) or 'a visible sheet'}.{advice}")


def sheet_cells(data: bytes, name: str) -> list[list[Any]]:
    """The typed cells of a sheet that has been read before, and so is within the limits."""
    with decoding(_KIND):
        return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name).to_python(skip_empty_area=False)


def _inspect_sheets(archive: zipfile.ZipFile, context: Context) -> None:
    """Look for what the parser hides: it allocates up to the farthest cell, and blanks errors."""
    for member in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+", member):
            continue
        text, rows, letters = extract(archive, member).data, 0, {b"A"}
        for cell in _FILLED_CELL.finditer(text):
            letters.add(cell[1])
            rows = max(rows, int(cell[2][:12]))
        last = max((word.upper()[:8] for word in letters), key=lambda word: (len(word), word))
        limits.check_sheet_cells(rows * sum((letter - 64) * 26**k for k, letter in enumerate(last[::-1])))
        if b't="e"' in text and _ERROR_CELL.search(text):
            context.note("The workbook has cells with errors such as #N/A or #DIV/0!, which count as missing.")


def _by_promise(book: CalamineWorkbook, names: list[str]) -> list[str]:
    """The sheets in their order, but those with far fewer numbers than the fullest last."""
    if len(names) < 2:
        return names
    sizes = {}
    with decoding(_KIND):
        for sheet in map(book.get_sheet_by_name, names):
            rows = sheet.to_python(nrows=_PROBED_ROWS)
            numbers = sum(kind_of(_text(cell)) is Kind.NUMBER for row in rows for cell in row[:_PROBED_COLUMNS])
            sizes[sheet.name] = numbers * sheet.height / max(1, len(rows))
    return sorted(sizes, key=lambda name: _MUCH_SMALLER * sizes[name] < min(max(sizes.values()), _FAIR_TABLE_CELLS))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < _LARGEST_WHOLE:
            return f"{cell:.0f}"
        text = repr(cell)
        # A fourth decimal keeps a true 1.234 from passing for 1234 beside text with decimal commas.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
