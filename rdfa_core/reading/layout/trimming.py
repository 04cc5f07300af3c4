"""Leave out the rows below the header that are no samples, and stop where the table ends."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.columns import Mask, as_mask, as_text, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cell_grid import Body
from rdfa_core.reading.layout.cells import Kind, is_comment, row_text
from rdfa_core.reading.layout.shape import Shape
from rdfa_core.reading.values.numbers import plain_floats
from rdfa_core.reading.vocabulary import MISSING_MARKERS, SUMMARY
from rdfa_core.support.text import count, listing, quote

# This many cells tell a remark from a sample, and keep the check quick on a wide file.
_PROBED_COLUMNS = 40


def _blank_rows(cells: list[pa.Array]) -> Mask:
    places = np.arange(len(cells[0]))
    for column in cells:
        part = column if len(places) == len(column) else column.take(places)
        places = places[as_mask(pc.equal(as_text(part), "") if pa.types.is_string(part.type) else part.is_null())]
    blank = np.zeros(len(cells[0]), dtype=bool)
    blank[places] = True
    return blank


@dataclass
class Trimmer:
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
                f"Left out {count(len(remarks), 'row')} of remarks, totals or repeated names: {listing(remarks, 3)}."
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
            odd = ~as_mask(pc.match_substring_regex(cells[times[0]], r"^\s*\d" if starts_with_digit else r"\d\d"))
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
        rows = zip(*(as_text(column.take(places)).to_pylist() for column in cells[:_PROBED_COLUMNS]), strict=True)
        return list(zip(places.tolist(), map(list, rows), strict=True))

    def _repeats_names(self, row: list[str]) -> bool:
        cells = [name for cell in row if (name := clean_name(cell).lstrip("#% "))]
        names = [name for name in self.names if name]
        return len(cells) > (len(names) > 1) and cells == names[: len(cells)]

    def _starts_table(self, place: int, row: list[str], is_parted: bool) -> bool:
        """Whether a row is the header of a table that does not continue this one."""
        kinds = self.shape.kinds_in(row)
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
        found = self.shape.kinds_in(below)
        is_alike = self.body.lengths[place + 1] == self.shape.length and len(found) > len(kinds)
        return is_parted and Kind.NUMBER in found.values() and not is_alike

    def _continues(self, place: int, row: list[str]) -> bool:
        """Whether a row under the same names brings a new time, or new labels for a time."""
        kinds, times = self.shape.kinds_in(row), self.shape.positions(Kind.TIME)
        if not any(kinds.get(j) is Kind.TIME for j in times):
            return False
        is_same = np.ones(place, dtype=bool)
        for j in (j for j in times + self.shape.positions(Kind.TEXT) if j < len(row)):
            is_same &= as_mask(pc.equal(as_text(self.body.cells[j][:place]), row[j]))
        return not is_same.any()

    def _is_remark(self, place: int, row: list[str]) -> bool:
        if is_comment(row) or self._repeats_names(row):
            return True
        kinds = self.shape.kinds_in(row)
        words = [row[j].strip() for j, kind in kinds.items() if kind is Kind.TEXT]
        if words and SUMMARY.fullmatch(words[0]) and not any(map(SUMMARY.fullmatch, self.shape.examples[0])):
            return True
        if self.shape.positions(Kind.TIME):
            return not {Kind.NUMBER, Kind.TIME} & set(kinds.values())
        is_short = self.body.lengths[place] < self.shape.length
        if kinds.get(0) is Kind.TEXT and (row[0].strip().endswith(":") or (is_short and len(kinds) < 3)):
            return self.shape.length > 1
        is_alone = len(kinds) < len(self.shape.kinds) or place == len(self.body.lengths) - 1
        return bool(words) and len(words) == len(kinds) and is_alone
