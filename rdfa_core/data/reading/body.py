"""The rows below the header: leave out what is no sample, and stop where the table ends."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError

from .cells import Kind, filled_length, is_comment, row_text
from .columns import Column, Columns, Mask, as_mask, as_text, clean_name
from .context import Context
from .grid import Body, Grid
from .header import final_names, read_header
from .numbers import plain_floats
from .shape import Shape, find_shape, kinds_of
from .vocabulary import MISSING_MARKERS, SUMMARY
from .wording import count, quote, quote_some, setting

_PROBED_COLUMNS = 40
_LEADING_COLUMNS = 6
_MISFIT_SHARE = 0.05


def read_grid(grid: Grid, context: Context) -> Columns:
    """The first table in a grid, as named columns of text."""
    shape = find_shape(grid.head, context.options.header_row)
    header = read_header(grid, shape, context)
    width = max(filled_length(header.names), int(np.median([filled_length(row) for row in shape.examples])))
    body = grid.body(shape.start, shape.length, width, _plain_columns(shape, context))
    keep = _Trimmer(body, shape, header.names, context).samples()
    cells = _blank_misfits(body, keep, shape, grid, context)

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
    columns = Columns(items, np.arange(len(keep), dtype=np.int64) + shape.start + 1)
    return columns if keep.all() else columns.filter(keep)


def _plain_columns(shape: Shape, context: Context) -> list[int]:
    """The columns that start with plain numbers, if nothing calls for a look at their text."""
    options = context.options
    may_group = options.decimal == "," or options.thousands == "." or context.used.get("separator") == ";"
    if may_group or options.name_columns or "%" in (options.time_format or ""):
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


def _blank_rows(cells: list[pa.Array]) -> Mask:
    places = np.arange(len(cells[0]))
    for column in cells:
        part = column if len(places) == len(column) else column.take(places)
        places = places[
            as_mask(pc.equal(as_text(part), "") if pa.types.is_string(part.type) else part.is_null())
        ]
    blank = np.zeros(len(cells[0]), dtype=bool)
    blank[places] = True
    return blank


@dataclass
class _Trimmer:
    """Finds the few odd rows in bulk, then looks at each."""

    body: Body
    shape: Shape
    names: list[str]
    context: Context

    def samples(self) -> Mask:
        """Mark the rows that are samples."""
        blank = _blank_rows(self.body.cells)
        keep = ~blank
        if not self.shape.positions(Kind.TIME):
            # With no time to show a gap, a row of bare separators has to hold its place.
            keep |= self.body.lengths > 1 if self.shape.length > 1 else True
        end, remarks = len(keep), []
        for place, row in self._odd_rows(~blank):
            is_parted = place > 0 and bool(blank[place - 1] or not keep[place - 1])
            if self._starts_table(place, row, is_parted):
                end = place
                break
            if self._is_remark(place, row):
                keep[place] = False
                remarks.append(row_text(row))
        if end < len(keep):
            self.context.note(
                f"Stopped at row {self.shape.start + end + 1:,}, where another table starts "
                f"({quote(row_text(self._row(end)))}); {count(int((~blank[end:]).sum()), 'row')} left out."
            )
        keep[1 + np.flatnonzero((keep & ~blank)[:end]).max(initial=-1) :] = False
        if remarks:
            self.context.note(
                f"Left out {count(len(remarks), 'row')} of remarks, totals or repeated names: "
                f"{quote_some(remarks, 3)}."
            )
        if skipped := int((blank & ~keep)[:end].sum()):
            self.context.note(f"Skipped {count(skipped, 'empty row')}.")
        return keep

    def _row(self, place: int) -> list[str]:
        return [as_text(column[place : place + 1])[0].as_py() for column in self.body.cells[:_PROBED_COLUMNS]]

    def _odd_rows(self, filled: Mask) -> list[tuple[int, list[str]]]:
        cells, times = self.body.cells, self.shape.positions(Kind.TIME)
        if times and times[0] < len(cells) and pa.types.is_string(cells[times[0]].type):
            starts_with_digit = cells[times[0]][0].as_py().strip()[:1].isdigit()
            odd = ~as_mask(
                pc.match_substring_regex(cells[times[0]], r"^\s*\d" if starts_with_digit else r"\d\d")
            )
        else:
            odd = self.body.lengths != self.shape.length
            odd[-5:] = True
            for column in [cells[j] for j in self.shape.positions(Kind.NUMBER)[:3] if j < len(cells)]:
                if pa.types.is_string(column.type) and plain_floats(column) is None:
                    text = pc.utf8_lower(pc.utf8_trim_whitespace(column))
                    is_missing = as_mask(pc.is_in(text, pa.array(sorted(MISSING_MARKERS))))
                    odd |= as_mask(pc.match_substring_regex(text, r"^[^-+\d]")) & ~is_missing
            if self.shape.kinds.get(0) is not Kind.NUMBER and pa.types.is_string(cells[0].type):
                odd |= as_mask(pc.match_substring_regex(cells[0], r"^\s*(#|%|//)"))
        places = np.flatnonzero(odd & filled)
        rows = zip(
            *(as_text(column.take(places)).to_pylist() for column in cells[:_PROBED_COLUMNS]), strict=True
        )
        return list(zip(places.tolist(), map(list, rows), strict=True))

    def _repeats_names(self, row: list[str]) -> bool:
        cells = [name for cell in row if (name := clean_name(cell).lstrip("#% "))]
        names = [name for name in self.names if name]
        return len(cells) > (len(names) > 1) and cells == names[: len(cells)]

    def _starts_table(self, place: int, row: list[str], is_parted: bool) -> bool:
        """Whether a row is the header of a table that does not continue this one."""
        kinds = kinds_of(row)
        words = [row[j].strip() for j, kind in kinds.items() if kind is Kind.TEXT]
        is_names = len(set(words)) > 1 and 2 * len(words) > len(kinds) and Kind.TIME not in kinds.values()
        if not is_names or is_comment(row) or place + 1 == len(self.body.lengths):
            return False
        below = self._row(place + 1)
        if self._repeats_names(row):
            return is_parted and not self._continues(place, below)
        numbers = [j for j in self.shape.positions(Kind.NUMBER) if j < len(row)]
        if all(kinds.get(j) is Kind.TEXT for j in numbers[:20]) and len(words) >= len(self.shape.kinds) - 1:
            return True
        found = kinds_of(below)
        is_alike = self.body.lengths[place + 1] == self.shape.length and len(found) > len(kinds)
        return is_parted and Kind.NUMBER in found.values() and not is_alike

    def _continues(self, place: int, row: list[str]) -> bool:
        """Whether a row under the same names brings a new time."""
        kinds = kinds_of(row)
        return any(
            kinds.get(j) is Kind.TIME and pc.index(as_text(self.body.cells[j][:place]), row[j]).as_py() < 0
            for j in self.shape.positions(Kind.TIME)
        )

    def _is_remark(self, place: int, row: list[str]) -> bool:
        if is_comment(row) or self._repeats_names(row):
            return True
        kinds = kinds_of(row)
        words = [row[j].strip() for j, kind in kinds.items() if kind is Kind.TEXT]
        if words and SUMMARY.fullmatch(words[0]):
            return True
        if self.shape.positions(Kind.TIME):
            return not {Kind.NUMBER, Kind.TIME} & set(kinds.values())
        is_short = self.body.lengths[place] < self.shape.length
        if kinds.get(0) is Kind.TEXT and (row[0].strip().endswith(":") or (is_short and len(kinds) < 3)):
            return self.shape.length > 1
        is_alone = len(kinds) < len(self.shape.kinds) or place == len(self.body.lengths) - 1
        return bool(words) and len(words) == len(kinds) and is_alone


def _blank_misfits(body: Body, keep: Mask, shape: Shape, grid: Grid, context: Context) -> list[pa.Array]:
    """Empty the rows whose cells cannot be matched to columns, all but their leading time."""
    short = keep & (body.lengths < shape.length) & (body.lengths > 0)
    misfit = keep & body.overlong
    if grid.separator == " ":
        misfit |= short
    elif short.any():
        first = shape.start + int(short.argmax()) + 1
        context.note(
            f"Found too few cells in {count(int(short.sum()), 'row')}, first in row {first:,}. "
            "The last columns count as missing there."
        )
    if not misfit.any():
        return body.cells
    place = int(misfit.argmax())
    problem = (
        f"The cells of {count(int(misfit.sum()), 'row')} do not match the columns: row "
        f"{shape.start + place + 1:,} has {body.lengths[place]} cells where most have {shape.length}."
    )
    if misfit.sum() > max(2, _MISFIT_SHARE * keep.sum()):
        raise RdfaError(
            f"{problem} Put quotes around cells that hold the separator, write a marker such as NA in "
            f"blank cells between spaces, or set {setting('separator')}."
        )
    context.note(f"{problem} The values of such rows count as missing.")
    leading = next(j for j in range(len(body.cells) + 1) if shape.kinds.get(j) is not Kind.TIME)
    return body.cells[:leading] + [
        pc.if_else(pa.array(misfit), "", column) for column in body.cells[leading:]
    ]
