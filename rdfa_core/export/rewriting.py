"""Give the user's file back with numbers in its gaps.

The reader's map leads from each filled value to its cells in the file. Only a cell that is empty or holds a missing
mark is written, and that is checked on the file's own cells. A file that has no cell for some value, such as a long
table with absent rows, gives way to the table as it was read.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import xlsxwriter

from rdfa_core.errors import RdfaError
from rdfa_core.export import sheets
from rdfa_core.export.splicing import Edits, spliced
from rdfa_core.filling.table import FillReport
from rdfa_core.reading import ReadOptions, Table
from rdfa_core.reading.cell_map import LEFT_OUT, CellMap
from rdfa_core.reading.containers import sources
from rdfa_core.reading.containers.formats import Row, read_cells
from rdfa_core.reading.containers.separators import separator_mark
from rdfa_core.reading.containers.sources import File
from rdfa_core.reading.layout.cells import GROUP_MARKS, number_pattern
from rdfa_core.reading.table import TIME_ZONE, cell_map_of
from rdfa_core.reading.values.numeric_columns import are_gaps
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing

# By row and then by column of the file, both from 0: a filled value, and the unit that its neighbours carry.
Fills = dict[int, dict[int, tuple[float, str]]]

# Excel has no dates before 1900, and programs differ by a day in that year.
_ISO_DATE = re.compile(r"(?!1900)(19|2\d)\d\d-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d{1,3})?)?)?")
# A workbook keeps 15 digits, and a leading zero marks a code.
_NO_QUANTITY = re.compile(r"[-+]?(0\d.*|\d{16,})")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_TIME_FORMATS = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss", timedelta: "[h]:mm:ss"}


@dataclass(frozen=True, eq=False)
class FilledFile:
    """``content`` is text, or a workbook if ``name`` says so. ``note`` says how it differs from the user's file."""

    name: str
    content: bytes
    note: str


def writable(report: FillReport, table: Table) -> FillReport:
    """The report of only those fills that the file takes. To the model a censored reading is a gap, but not there."""
    occupied = cell_map_of(table).occupied(table.frame)
    if not occupied:
        return report
    withheld = np.zeros(report.mask.shape, dtype=bool)
    withheld[tuple(zip(*occupied, strict=True))] = True
    texts, doubts = [text for text in occupied.values() if text], []
    if texts:
        doubts.append(
            f"Left {count(len(texts), 'cell')} unchanged, holding text that may be a reading: "
            f"{listing(dict.fromkeys(texts), 4)}. To fill a mark that means no value, add it to {setting('missing')}."
        )
    if len(texts) < len(occupied):
        doubts.append(
            f"Left {count(len(occupied) - len(texts), 'cell')} unchanged in rows that do not match the columns, "
            "or that state another unit."
        )
    mask = report.mask & ~withheld
    return replace(
        report,
        filled=report.filled.mask(withheld),
        mask=mask,
        lower=report.lower.mask(withheld),
        upper=report.upper.mask(withheld),
        check=report.check.assign(filled=mask.sum().to_numpy()),
        notes=[*doubts, *report.notes],
        doubts=[*doubts, *report.doubts],
    )


def filled_file(file: File | None, table: Table, report: FillReport, *, workbook: bool | None = None) -> FilledFile:
    """``table`` was read from ``file``, which is ``None`` for joined files. A workbook gives a workbook by default.

    Of the fills in ``report``, those that ``writable`` keeps are written.
    """
    cell_map, report = cell_map_of(table), writable(report, table)
    file = _unpacked(file, table.options) if file and cell_map.container else None
    stem = f"{file.stem if file else 'data'}-filled"
    if workbook is None:
        workbook = cell_map.container == "sheet" and sheets.fits_workbook({stem: report.filled})
    if file and (own := _own_file(file, table, cell_map, report, workbook)):
        return replace(own, name=stem + own.name)

    frame = _as_read(table, cell_map, report)
    note = (
        "It is the table as it was read: a row for each time, oldest first, and a column for each channel. "
        "Columns that are no channels are left out."
    )
    if workbook:
        return FilledFile(f"{stem}.xlsx", sheets.to_xlsx({"Filled": frame}), note)
    return FilledFile(f"{stem}.csv", sheets.to_csv(frame), note)


def _unpacked(file: File, options: ReadOptions) -> File:
    file = sources.decompress(file)
    archive = sources.open_zip(file.data) if options.member else None
    return sources.decompress(sources.extract(archive, str(options.member))) if archive else file


def _own_file(file: File, table: Table, cell_map: CellMap, report: FillReport, workbook: bool) -> FilledFile | None:
    """The file's own rows with the fills in them, named by its suffix. ``None`` if they cannot hold the fills."""
    fills = _fills(table, cell_map, report)
    if fills is None:
        return None
    about_rows = _about_rows(cell_map, len(table.frame))

    if cell_map.container == "text" and not workbook and (text := _rewritten(file, table.options, cell_map, fills)):
        suffix = re.search(r"\.(csv|tsv|txt|dat|epw)(?=(\.(gz|bz2|xz))?$)", file.name, re.IGNORECASE)
        note = "It is your file, character for character, but for the filled cells."
        return FilledFile(suffix[0] if suffix else ".csv", text, note + about_rows)

    names, cells = read_cells(file.data, cell_map.container, table.options)
    rows = list(cells)
    if max(fills, default=0) >= len(rows):
        return None
    if not _are_gaps((_at(rows[i], j) for i in fills for j in fills[i]), table.options, cell_map):
        return None
    if cell_map.container != "sheet":
        rows = _typed(rows, table.options, dates=workbook)
    for i, row_fills in fills.items():
        rows[i] += [""] * (max(row_fills) + 1 - len(rows[i]))
        for j, (value, unit) in row_fills.items():
            rows[i][j] = _written(value, unit, table.options) if unit else value
    rows = [names, *rows] if names else rows
    note = "It has your table's rows and columns in their order, as values with no formatting." + about_rows
    if workbook:
        sheet = table.options.sheet if cell_map.container == "sheet" else None
        return FilledFile(".xlsx", _as_workbook(rows, sheet), note)
    return FilledFile(".csv", _as_csv(rows), note)


def _fills(table: Table, cell_map: CellMap, report: FillReport) -> Fills | None:
    """The filled values by their cells in the file. ``None`` if one has no cell."""
    mask, values = report.mask.to_numpy() & table.frame.isna().to_numpy(), report.filled.to_numpy()
    fills: Fills = defaultdict(dict)
    cellless = mask.copy()
    for cells in cell_map.channels:
        channel = table.frame.columns.get_loc(cells.channel)
        table_rows, rows, columns = cells.locate(mask[:, channel])
        cellless[table_rows, channel] = False
        for i, j, value in zip(rows.tolist(), columns.tolist(), values[table_rows, channel].tolist(), strict=True):
            fills[i][j] = value, cells.unit
    return None if cellless.any() else dict(fills)


def _about_rows(cell_map: CellMap, length: int) -> str:
    """Why a gap may stay in a row of the file although the table has none."""
    mapped = {id(cells.table_rows): cells.table_rows for cells in cell_map.channels}.values()
    note = ""
    if any(np.bincount(rows[rows != LEFT_OUT], minlength=length).max() > 1 for rows in mapped):
        note += " Rows that repeat a time were read as one, so a gap in one stays if another has the value."
    if any((rows == LEFT_OUT).any() for rows in mapped):
        note += " Rows that were left out in reading are unchanged, with any gaps."
    return note


def _rewritten(file: File, options: ReadOptions, cell_map: CellMap, fills: Fills) -> bytes | None:
    """The text with the fills in it, if its cells prove to differ from the original's in those gaps alone."""
    edits = {i: {j: _written(*fill, options) for j, fill in row.items()} for i, row in fills.items()}
    try:
        content = spliced(file.data, str(options.encoding), separator_mark(str(options.separator)), edits)
        before, after = (read_cells(data, "text", options)[1] for data in (file.data, content))
        replaced = _replaced_cells(before, after, edits)
    except (RdfaError, UnicodeError, IndexError):  # The text does not split as it did for the reader.
        return None
    return content if replaced is not None and _are_gaps(replaced, options, cell_map) else None


def _replaced_cells(before: Iterable[Row], after: Iterable[Row], edits: Edits) -> list[object] | None:
    """What the edited cells held. ``None`` if any other cell has changed, or an edit is not in its place."""
    replaced = []
    for i, (old, new) in enumerate(zip_longest(before, after, fillvalue=Row())):
        expected = old
        if i in edits:
            replaced += [_at(old, j) for j in edits[i]]
            expected = [edits[i].get(j, _at(old, j)) for j in range(max(len(old), max(edits[i]) + 1))]
        if new != expected:
            return None
    return replaced


def _at(row: Row, column: int) -> object:
    return row[column] if column < len(row) else ""


def _are_gaps(cells: Iterable[object], options: ReadOptions, cell_map: CellMap) -> bool:
    return bool(are_gaps(pa.array(list(map(str, cells)), pa.string()), options.missing, cell_map.sentinels).all())


def _written(value: float, unit: str, options: ReadOptions) -> str:
    """A number as the file writes its own."""
    number = repr(value).removesuffix(".0").replace(".", options.decimal or ".")
    return f"{number}{'' if options.separator == 'space' else ' '}{unit}" if unit else number


def _typed(rows: list[Row], options: ReadOptions, *, dates: bool) -> list[Row]:
    """Text that is plainly a number, or an ISO date, as one. Any other text stays as it is."""
    decimal, groups = options.decimal or ".", GROUP_MARKS.get(options.thousands or "", "")
    number = re.compile(rf"[-+]?{number_pattern(decimal, groups)}")
    plain = str.maketrans(decimal, ".", groups)

    def typed(cell: object) -> object:
        text = cell.strip() if isinstance(cell, str) else ""
        # Without one thousands mark for the whole file, 1,234 may mean something else in this column.
        is_unclear = options.thousands is None and re.search(r"[.,]\d{3}$", text)
        if number.fullmatch(text) and not is_unclear and not _NO_QUANTITY.fullmatch(text):
            return float(text.translate(plain))
        if dates and _ISO_DATE.fullmatch(text):
            with suppress(ValueError):
                return datetime.fromisoformat(text) if ":" in text else date.fromisoformat(text)
        return cell

    return [list(map(typed, row)) for row in rows]


def _as_csv(rows: list[Row]) -> bytes:
    timed = {j for row in rows for j, cell in enumerate(row) if isinstance(cell, datetime)}

    def plain(cell: object, column: int) -> object:
        if type(cell) is date and column in timed:  # A sheet gives a stamp at midnight as a bare date.
            return f"{cell} 00:00:00"
        return int(cell) if isinstance(cell, float) and repr(cell).endswith(".0") else cell

    frame = pd.DataFrame([[plain(cell, j) for j, cell in enumerate(row)] for row in rows], dtype=object)
    text = sheets.to_csv(frame.set_index(0)).decode("utf-8-sig")
    return text.partition("\r\n")[2].encode("utf-8-sig")  # The first line only numbers the columns.


def _as_workbook(rows: list[Row], name: str | None) -> bytes:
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


def _as_read(table: Table, cell_map: CellMap, report: FillReport) -> pd.DataFrame:
    """The filled table in local time, with the text of the cells that were no gaps."""
    occupied = cell_map.occupied(table.frame)
    frame = report.filled.astype({report.filled.columns[column]: object for _, column in occupied})
    for (row, column), text in occupied.items():
        frame.iat[row, column] = text
    if zone := table.frame.attrs.get(TIME_ZONE):
        local = frame.index.tz_convert(zone)
        frame = frame.set_axis(local if cell_map.states_zone else local.tz_localize(None))
    return frame
