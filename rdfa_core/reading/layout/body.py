"""From a grid of cells to the named columns of its first table."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Column, Columns, Integers, Mask
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cell_grid import Body, CellGrid
from rdfa_core.reading.layout.cells import Kind, filled_length, row_text
from rdfa_core.reading.layout.header import Header, final_names, read_header
from rdfa_core.reading.layout.shape import Shape, find_shape
from rdfa_core.reading.layout.trimming import FurtherTable, Trimmer
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, quote

# Times, as far as year to second, and ids stand in this many first columns, where whole numbers stay text.
_LEADING_COLUMNS = 6
# A few rows with too many cells are damage. More than this share means that the separator is wrong.
_MISFIT_SHARE = 0.05


@dataclass(frozen=True)
class HeadedTable:
    """One table of a grid, its header, and the tables that follow it."""

    columns: Columns
    header: Header
    further: list[FurtherTable]

    @property
    def titles(self) -> list[str]:
        return self.header.titles


def note_rest(tables: list[FurtherTable], context: Context) -> None:
    """Say that these tables are not read."""
    if tables:
        context.note(
            f"Stopped at row {tables[0].header_row:,}, where another table starts ({quote(tables[0].header)}); "
            f"{count(sum(table.rows for table in tables), 'row')} left out."
        )


def read_block(grid: CellGrid, context: Context, offset: int = 0, like: HeadedTable | None = None) -> HeadedTable:
    """The first table in a grid that starts ``offset`` rows into its file, as named columns.

    A table that follows the one it is ``like`` takes its header if it has none, and its own goes without notes.
    """
    shape = find_shape(grid.head, context.options.header_row)
    limits.check_shape(1, shape.length)
    above = [row for row in grid.head[: shape.start] if row_text(row)]
    if like and all(filled_length(row) == 1 for row in above):
        header = replace(like.header, titles=list(map(row_text, above)))
    else:
        header = read_header(grid, shape, Context(context.options) if like else context)
    width = max(filled_length(header.names), int(np.median([filled_length(row) for row in shape.examples])))
    body = grid.body(shape.start, shape.length, width, _plain_columns(shape, context))
    rows = np.arange(len(body.lengths), dtype=np.int64) + offset + shape.start + 1
    keep, further = Trimmer(body, shape, header, rows, context).trim()
    misfit = _find_misfits(body, rows, keep, shape, grid, context)
    cells = _blanked(body.cells, misfit, shape) if misfit.any() else body.cells

    def at(row: list[str], j: int) -> str:
        return row[j] if j < len(row) else ""

    names = final_names([at(header.names, j) for j in range(len(cells))], context)
    items = [
        Column(
            name,
            cells[j],
            named=bool(at(header.names, j)),
            unit=at(header.units, j),
            metadata={label: at(row, j) for label, row in header.metadata.items()},
        )
        for j, name in enumerate(names)
    ]
    columns = Columns(items, rows, {name: j for j, name in enumerate(names)}, rows[misfit])
    return HeadedTable(columns if keep.all() else columns.filter(keep), header, further)


def _plain_columns(shape: Shape, context: Context) -> list[int]:
    """The columns that start with plain numbers, if nothing calls for a look at their text."""
    options = context.options
    if context.point_may_group or options.name_columns or "%" in (options.time_format or ""):
        return []
    plain = []
    for j, cells in enumerate(zip(*(row for row in shape.examples if len(row) == shape.length), strict=True)):
        text = "\n".join(cells)
        if re.fullmatch(r"([-+ ]*+\d*+\.?\d*+([eE][-+]?\d+)? *\n)*+", text + "\n"):
            # Whole numbers at the start of a row may be times or ids, whose digits matter.
            plain += [j] if j >= _LEADING_COLUMNS or "." in text else []
        elif re.search(r"(?m)^[-\d.]*,\d+$", text):
            return []
    return plain


def _find_misfits(body: Body, rows: Integers, keep: Mask, shape: Shape, grid: CellGrid, context: Context) -> Mask:
    """Mark and report the rows whose cells cannot be matched to columns."""
    short = keep & (body.lengths < shape.length) & (body.lengths > 0)
    misfit = keep & body.overlong
    if grid.separator == " ":
        misfit |= short
    elif short.any():
        first = rows[short.argmax()]
        context.note(
            f"Found too few cells in {count(int(short.sum()), 'row')}, first in row {first:,}. "
            "The last columns count as missing there."
        )
    if not misfit.any():
        return misfit
    place = int(misfit.argmax())
    problem = (
        f"The cells of {count(int(misfit.sum()), 'row')} do not match the columns: row "
        f"{rows[place]:,} has {body.lengths[place]} cells where most have {shape.length}."
    )
    if misfit.sum() > max(2, _MISFIT_SHARE * keep.sum()):
        raise RdfaError(
            f"{problem} Put quotes around cells that hold the separator, write a marker such as NA in "
            f"blank cells between spaces, or set {setting('separator')}."
        )
    context.note(f"{problem} The values of such rows count as missing.")
    return misfit


def _blanked(cells: list[pa.Array], rows: Mask, shape: Shape) -> list[pa.Array]:
    """The columns with some rows emptied, all but their leading time."""
    leading = next(j for j in range(len(cells) + 1) if shape.kinds.get(j) is not Kind.TIME)
    return cells[:leading] + [pc.if_else(pa.array(rows), "", column) for column in cells[leading:]]
