"""Tables with a row per channel."""

from collections import Counter
from itertools import pairwise, zip_longest

from rdfa_core.reading import limits
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import NoTableError
from rdfa_core.reading.layout.cell_grid import CellGrid, ListGrid
from rdfa_core.reading.layout.cells import Kind, is_comment, row_text
from rdfa_core.reading.layout.shape import kinds_of
from rdfa_core.support.text import count, listing


def oriented(grid: CellGrid, context: Context) -> CellGrid:
    """The grid with a column per channel."""
    layout = context.options.layout
    if layout is None and _times_run_across(grid.head):
        context.note("The times run along a row, so each row was read as a channel.")
    elif layout != "rows":
        return grid
    context.used["layout"] = "rows"
    rows = [row for row in grid.rows() if any(row)]
    sizes = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(sizes):
        raise NoTableError("The file holds no rows of numbers.")
    length = Counter(len(row) for row, size in zip(rows, sizes, strict=True) if size == max(sizes)).most_common(1)[0][0]
    table: list[list[str]] = []
    skipped = []
    for row, size in zip(rows, sizes, strict=True):
        is_title = size <= 2 < max(sizes) and (len(row) < length or not table)
        if not (is_title or is_comment(row)):
            table.append(row)
        elif size:
            skipped.append(row_text(row))
    if skipped:
        context.note(f"Skipped {count(len(skipped), 'row')} around the data: {listing(skipped, 3)}.")
    if len(table) > limits.MAX_COLUMNS:
        limits.check_channels(len(table), "Check that each row is a channel.")
    limits.check_sheet_cells(len(table) * max(map(len, table), default=0))
    return ListGrid([list(row) for row in zip_longest(*table, fillvalue="")])


def _times_run_across(head: list[list[str]]) -> bool:
    """Whether one of the first rows is mostly times, with none in the row below."""
    rows = [list(kinds_of(row).values()) for row in head[:20] if any(row)]
    return any(
        row.count(Kind.TIME) >= max(4, 0.7 * len(row)) and Kind.TIME not in below and Kind.NUMBER not in row
        for row, below in pairwise(rows)
    )
