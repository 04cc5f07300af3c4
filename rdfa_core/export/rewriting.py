"""Give the user's file back with numbers in its gaps.

The reader's map leads from each filled value to its cells in the file. Only a cell that is empty or holds a missing
mark is written, and that is checked on the file's own cells. A file that has no cell for some value, such as a long
table with absent rows, gives way to the table as it was read.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa

from rdfa_core.errors import RdfaError
from rdfa_core.export import cell_rows, sheets
from rdfa_core.export.splicing import Edits, spliced
from rdfa_core.filling.table import FillReport
from rdfa_core.reading import ReadOptions, Table
from rdfa_core.reading.cell_map import LEFT_OUT, CellMap
from rdfa_core.reading.containers import sources
from rdfa_core.reading.containers.formats import Row, read_cells
from rdfa_core.reading.containers.separators import separator_mark
from rdfa_core.reading.containers.sources import File
from rdfa_core.reading.table import TIME_ZONE, cell_map_of
from rdfa_core.reading.values.numeric_columns import are_gaps

# By row and then by column of the file, both from 0: a filled value, and the unit that its neighbours carry.
Fills = dict[int, dict[int, tuple[float, str]]]


@dataclass(frozen=True, eq=False)
class FilledFile:
    """``content`` is text, or a workbook if ``name`` says so. ``note`` says how it differs from the user's file."""

    name: str
    content: bytes
    note: str


def filled_file(file: File | None, table: Table, report: FillReport, *, workbook: bool | None = None) -> FilledFile:
    """``table`` was read from ``file``, which is ``None`` for joined files. A workbook gives a workbook by default."""
    cell_map = cell_map_of(table)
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
        rows = cell_rows.typed(rows, table.options, dates=workbook)
    for i, row_fills in fills.items():
        rows[i] += [""] * (max(row_fills) + 1 - len(rows[i]))
        for j, (value, unit) in row_fills.items():
            rows[i][j] = _written(value, unit, table.options) if unit else value
    rows = [names, *rows] if names else rows
    note = "It has your table's rows and columns in their order, as values with no formatting." + about_rows
    if workbook:
        sheet = table.options.sheet if cell_map.container == "sheet" else None
        return FilledFile(".xlsx", cell_rows.to_xlsx(rows, sheet), note)
    return FilledFile(".csv", cell_rows.to_csv(rows), note)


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
