"""Give the user's file back: the same text with numbers in its gaps, or else the nearest table.

A rewritten text is read again, and is handed over only if it reads as the filled table.
"""

import re
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.export import sheets
from rdfa_core.filling.table import FillReport
from rdfa_core.reading import Table, read_table
from rdfa_core.reading.columns import Columns
from rdfa_core.reading.containers import sources
from rdfa_core.reading.containers.formats import read_columns
from rdfa_core.reading.containers.sources import File
from rdfa_core.reading.context import Context
from rdfa_core.reading.times.row_times import read_time
from rdfa_core.support.arrays import IntArray

# As the reader ends its lines, the doubled conversion CR CR LF among them.
_LINE_END = re.compile(r"(\r\r\n|\r\n|\n|\r)")
_SEPARATORS = {"tab": "\t", "space": " "}
_OUTSIDE_QUOTES = r'(?=(?:[^"]*"[^"]*")*[^"]*$)'
_DATE, _NUMBER = r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", r"-?(0|[1-9]\d{0,14})(\.\d+)?"
# A number that is written and read again may differ in its last bit.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class FilledFile:
    """``content`` is text, or a workbook if ``name`` says so. ``note`` says how it differs from the user's file."""

    name: str
    content: bytes
    note: str


def filled_file(file: File | None, table: Table, report: FillReport, *, workbook: bool | None = None) -> FilledFile:
    """``table`` was read from ``file``, which is ``None`` for joined files. A workbook gives a workbook by default."""
    file = sources.decompress(file) if file else None
    stem = f"{file.stem if file else 'data'}-filled"
    placed = _placed(file, table) if file else None
    if workbook is None:
        workbook = bool(placed and table.options.sheet) and sheets.fits_workbook({stem: report.filled})
    if file and placed and not workbook and (text := _rewritten(file, table, report, *placed)):
        suffix = re.search(r"\.(csv|tsv|txt|dat)(?=(\.(gz|bz2|xz))?$)", file.name, re.IGNORECASE)
        note = "It is your file, character for character, but for the filled cells."
        if pd.Index(placed[1][placed[1] >= 0]).has_duplicates:
            note += " Rows that repeat a time were read as one, so a gap in one stays if another has the value."
        return FilledFile(stem + (suffix[0] if suffix else ".csv"), text, note)

    if placed and len(np.unique(placed[1])) == len(placed[1]):
        frame = _in_file_order(report, *placed)
        note = "It has your table's rows and columns in their order, under one row of names and with no formatting."
    else:
        frame = report.filled
        note = (
            "It is the table as it was read: a row for each time, oldest first, and a column for each channel. "
            "Columns that are no channels are left out."
        )
    if workbook:
        return FilledFile(f"{stem}.xlsx", sheets.to_xlsx({"Filled": frame}), note)
    return FilledFile(f"{stem}.csv", sheets.to_csv(frame), note)


def _placed(file: File, table: Table) -> tuple[Columns, IntArray] | None:
    """The file's columns, and for each of its rows the row of the table, or -1. ``None`` unless they match simply."""
    options, index = table.options, table.frame.index
    if options.layout != "wide" or options.member is not None:
        return None
    context = Context(options)
    columns = read_columns(file.data, context)
    stamps = read_time(columns, context)[1]
    if stamps is None:
        rows = np.arange(len(columns.rows))
    elif not isinstance(index, pd.DatetimeIndex):  # elapsed times, which only put the rows in order
        rows = pd.factorize(stamps.values, sort=True)[0]
    else:
        times = pd.DatetimeIndex(stamps.values)
        if index.tz is not None:
            zone = "UTC" if stamps.zoned else options.time_zone
            times = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(index.tz)
        rows = index.get_indexer(times)
    has_all_rows = np.array_equal(np.unique(rows[rows >= 0]), np.arange(len(index)))
    has_all_columns = set(table.frame.columns) <= {column.name for column in columns.items}
    return (columns, rows) if has_all_rows and has_all_columns else None


def _in_file_order(report: FillReport, columns: Columns, rows: IntArray) -> pd.DataFrame:
    """With the file's own times, text and rows without a time. The first column is the index, as the writers expect."""
    frame = pd.DataFrame({column.name: _typed(column.cells.to_pandas()) for column in columns.items})
    for name, values in report.filled.items():
        filled, untimed = pd.Series(values.to_numpy()[rows]), frame[name][rows < 0]
        frame[name] = filled.astype(object).mask(rows < 0, untimed.map(_number_or_text)) if len(untimed) else filled
    # The reader makes up a name for a column that has none, and an empty one of those is only padding.
    unnamed = [column.name for column in columns.items if not column.named]
    frame = frame.drop(columns=[name for name in unnamed if frame[name].isna().all()])
    return frame.set_index(frame.columns[0])


def _typed(cells: pd.Series) -> pd.Series:
    """The reader holds a workbook's dates and whole numbers as text. A code with a leading zero stays text."""
    if cells.dtype.kind != "O":
        return cells
    given = cells[cells != ""]
    if given.str.fullmatch(_DATE).all():
        dates = pd.to_datetime(cells, format="ISO8601", errors="coerce")
        return dates if dates.count() == len(given) else cells
    return pd.to_numeric(cells) if given.str.fullmatch(_NUMBER).all() else cells


def _number_or_text(cell: object) -> object:
    return float(cell) if isinstance(cell, str) and re.fullmatch(_NUMBER, cell) else cell


def _rewritten(file: File, table: Table, report: FillReport, columns: Columns, rows: IntArray) -> bytes | None:
    options = table.options
    if options.separator is None or options.encoding is None:
        return None
    separator, names = _SEPARATORS.get(options.separator, options.separator), [column.name for column in columns.items]
    places = np.array([names.index(name) for name in table.frame.columns])
    mask, values = report.mask.to_numpy(), report.filled.to_numpy()
    wanted = (rows >= 0) & mask.any(axis=1)[rows]
    try:
        pieces = _LINE_END.split(file.data.decode(options.encoding, "surrogateescape"))
        for line, row in zip(columns.rows[wanted], rows[wanted], strict=True):
            texts = (_number(value, options.decimal or ".", separator) for value in values[row, mask[row]])
            cells = dict(zip(places[mask[row]], texts, strict=True))
            pieces[2 * (line - 1)] = _with_cells(pieces[2 * (line - 1)], separator, cells)
        content = "".join(pieces).encode(options.encoding, "surrogateescape")
        again = read_table(content, **asdict(options)).frame
    except (RdfaError, UnicodeError, IndexError):  # the lines are not where the reader counted them
        return None
    has_labels = again.index.equals(report.filled.index) and again.columns.equals(report.filled.columns)
    return content if has_labels and np.allclose(again, values, rtol=_ROUNDING, atol=0, equal_nan=True) else None


def _number(value: float, decimal: str, separator: str) -> str:
    text = repr(float(value)).removesuffix(".0").replace(".", decimal)
    return f'"{text}"' if separator in text else text


def _with_cells(line: str, separator: str, cells: dict[int, str]) -> str:
    """The line with new text in some cells, counted from 0. A line that ends early gets further cells."""
    body = line.lstrip(" \t") if separator == " " else line
    between = r"[ \t]+" if separator == " " else re.escape(separator)
    parts = re.split(f"({between})" + (_OUTSIDE_QUOTES if '"' in body else ""), body)
    parts += [separator, ""] * (max(cells) - len(parts) // 2)
    for place, text in cells.items():
        parts[2 * place] = text
    return line[: len(line) - len(body)] + "".join(parts)
