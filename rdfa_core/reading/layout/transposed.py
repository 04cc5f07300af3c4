"""Tables with a row per channel."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, zip_longest

import numpy as np

from rdfa_core.reading.columns import Address, Columns
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.blocks import read_blocks
from rdfa_core.reading.layout.body import note_rest, read_block
from rdfa_core.reading.layout.cell_grid import CellGrid, ListGrid
from rdfa_core.reading.layout.cells import Kind, is_comment
from rdfa_core.reading.layout.period_header import find_period_header, find_unnamed_day
from rdfa_core.reading.layout.period_table import check_size, note_skipped, read_series
from rdfa_core.reading.layout.shape import kinds_of
from rdfa_core.reading.wording import setting

# Panels of a few hundred series have up to about twice as many channels as rows. A matrix without names that is
# this many times wider than long, and has this many columns, was saved with a channel in each row.
_FAR_WIDER, _FEWEST_SAMPLES = 4, 30


def read_oriented(grid: CellGrid, context: Context) -> Columns:
    """The first table in a grid, with a column per channel whichever way it runs."""
    layout = context.options.layout
    is_free = layout is None and context.options.time_columns is None
    is_forced = layout == "rows"
    if (is_free or is_forced) and (
        header := find_period_header(grid.head, is_forced) or find_unnamed_day(grid.head, is_forced)
    ):
        if layout is None:
            reason = (
                f"Each row has a date and {len(header.periods)} values that run on, so it was read as that day."
                if header.row is None
                else f"The times run along row {header.row + 1}, so the rows below it were read as channels."
            )
            context.note(f"{reason} To change, set {setting('layout', 'wide')}.")
        context.used["layout"] = "rows"
        return read_series(grid.rows(), header, context)
    if layout is None and _is_flat_matrix(grid):
        context.note(
            "The matrix has no header and far more columns than rows, so each row was read as a channel. "
            f"To change, set {setting('layout', 'wide')}."
        )
    elif layout != "rows":
        return read_blocks(grid, context)
    context.used["layout"] = "rows"
    return _read_turned(grid, context)


def _is_flat_matrix(grid: CellGrid) -> bool:
    rows = [row for row in grid.head if any(row) and not is_comment(row)]
    if not rows or len(rows[0]) < max(_FEWEST_SAMPLES, _FAR_WIDER * len(rows)):
        return False
    for row in rows:
        first, *others = kinds_of(row).values() or [Kind.EMPTY]
        if first is Kind.TIME or not set(others) <= {Kind.NUMBER, Kind.MISSING}:
            return False
    # Rising whole numbers along the top are names, and down the side they are times.
    return not (_rises(rows[0][1:]) or _rises([row[0] for row in rows])) and len(rows[0]) >= _FAR_WIDER * grid.height()


def _rises(cells: list[str]) -> bool:
    is_whole = len(cells) > 2 and all(cell.strip().isdecimal() for cell in cells)
    return is_whole and all(float(a) < float(b) for a, b in pairwise(cells))


def _read_turned(grid: CellGrid, context: Context) -> Columns:
    """Read the grid with its rows as columns, without titles and comments."""
    rows = {i: row for i, row in enumerate(grid.rows()) if any(row)}
    sizes = {i: sum(bool(cell.strip()) for cell in row) for i, row in rows.items()}
    fullest = max(sizes.values(), default=0)
    if not fullest:
        raise NoTableError("The file holds no rows of numbers.")
    length = Counter(len(row) for i, row in rows.items() if sizes[i] == fullest).most_common(1)[0][0]
    table: dict[int, list[str]] = {}
    skipped = []
    for i, row in rows.items():
        is_title = sizes[i] <= 2 < fullest and (len(row) < length or not table)
        if not (is_title or is_comment(row)):
            table[i] = row
        elif sizes[i]:
            skipped.append(row)
    note_skipped(skipped, context)
    places = np.arange(max(map(len, table.values()), default=0))
    check_size(len(table), len(places))
    block = read_block(ListGrid([list(row) for row in zip_longest(*table.values(), fillvalue="")]), context)
    note_rest(block.further, context)
    addresses: dict[str, Address] = {
        column.name: np.column_stack([np.full(len(places), i), places])
        for column, i in zip(block.columns.items, table, strict=False)
    }
    return replace(block.columns, addresses=addresses)
