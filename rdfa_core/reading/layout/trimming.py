"""Leave out the rows below the header that are no samples, and stop where the table ends."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.collapse import loses_too_much
from rdfa_core.reading.columns import Column, Integers, Mask, as_mask, as_text, clean_name, combined
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cell_grid import Body
from rdfa_core.reading.layout.cells import Kind, is_comment, row_text
from rdfa_core.reading.layout.header import Header
from rdfa_core.reading.layout.shape import Shape
from rdfa_core.reading.values.numbers import plain_floats
from rdfa_core.reading.vocabulary import MISSING_MARKERS, REMARK_WORDS, SUMMARY, has_word
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.text import count, listing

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


@dataclass(frozen=True)
class FurtherTable:
    """A table below the first: its position in the file from 0, with its titles; and its header and size for a note."""

    start: int
    header_row: int
    header: str
    rows: int


@dataclass
class Trimmer:
    """Finds the few odd rows in bulk, then looks at each. ``numbers`` holds the number in the file of each row."""

    body: Body
    shape: Shape
    header: Header
    numbers: Integers
    context: Context

    def trim(self) -> tuple[Mask, list[FurtherTable]]:
        """Mark the rows that are samples of the first table, and find the tables below it."""
        blank = _blank_rows(self.body.cells)
        odd = dict(self._odd_rows(~blank))
        is_remark = np.zeros(len(blank), dtype=bool)
        is_remark[[place for place, row in odd.items() if self._is_remark(place, row)]] = True
        keep = ~blank & ~is_remark
        if not self.shape.positions(Kind.TIME):
            # With no time to show a gap, a row of bare separators has to hold its place.
            keep |= blank & (self.body.lengths > 1 if self.shape.length > 1 else True)
        # Any row without a time may belong to the heading of another table.
        is_heading = is_remark.copy()
        is_heading[[place for place, row in odd.items() if self._may_head(row)]] = True
        samples = np.flatnonzero(~blank & ~is_heading)
        headers = self._headers(odd, is_heading, samples)
        starts = [1 + int(samples[: np.searchsorted(samples, place)].max(initial=-1)) for place in headers]
        end = starts[0] if starts else len(keep)
        keep[1 + np.flatnonzero((keep & ~blank)[:end]).max(initial=-1) :] = False
        if remarks := [row_text(odd[place]) for place in np.flatnonzero(is_remark[:end]).tolist()]:
            self.context.note(
                f"Left out {count(len(remarks), 'row')} of remarks, totals or repeated names: {listing(remarks, 3)}."
            )
        if skipped := int((blank & ~keep)[:end].sum()):
            self.context.note(f"Skipped {count(skipped, 'empty row')}.")
        further = [
            FurtherTable(int(self.numbers[start]) - 1, int(self.numbers[a]), row_text(odd[a]), int((~blank[a:b]).sum()))
            for start, (a, b) in zip(starts, pairwise([*headers, len(keep)]), strict=True)
        ]
        return keep, further

    def _headers(self, odd: dict[int, list[str]], is_heading: Mask, samples: Integers) -> list[int]:
        """For each further table, the position of its header or, if it has none, of its title."""
        # The samples between two headings are a run, which goes to one table as a whole.
        breaks = np.searchsorted(samples, np.flatnonzero(is_heading))
        runs = np.split(samples, np.unique(breaks))
        headers: list[int] = []
        table_of_key: dict[int, int] = {}
        groups = groupby(zip(breaks, np.flatnonzero(is_heading).tolist(), strict=True), key=lambda pair: pair[0])
        for (before, run), (_, group) in zip(pairwise(runs), groups, strict=True):
            places = [place for _, place in group]
            keys = self._keys[run].tolist() if len(run) and self.shape.positions(Kind.TIME) else []
            if keys:
                table_of_key |= dict.fromkeys(self._keys[before].tolist(), len(headers))
            repeated = sum(table_of_key.get(key) == len(headers) for key in keys)
            restarts = repeated == len(keys) > 1 or loses_too_much(repeated, min(len(keys), len(table_of_key)))
            continues = bool(keys) and not (headers or restarts)
            found = [p for p in places if self._starts_table(p, odd[p], p - 1 not in before[-1:], continues)]
            if found or (restarts and self.header.titles and not any(self._is_names(odd[p]) for p in places)):
                headers.append((found or places)[0])
        return headers

    @cached_property
    def _keys(self) -> Integers:
        """A number for each row, the same for rows with the same time and labels."""
        places = self.shape.positions(Kind.TIME) + self.shape.positions(Kind.TEXT)
        names = self.header.names
        places = [
            j for j in places if j < len(self.body.cells) and not has_word("".join(names[j : j + 1]), REMARK_WORDS)
        ]
        return combined([Column("", self.body.cells[j]).codes() for j in places] or [self.numbers])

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
        names = [name for name in self.header.names if name]
        return len(cells) > (len(names) > 1) and cells == names[: len(cells)]

    def _may_head(self, row: list[str]) -> bool:
        if self.shape.positions(Kind.TIME):
            return Kind.TIME not in self.shape.kinds_in(row[: 1 + self.shape.positions(Kind.TIME)[0]]).values()
        return self._is_names(row)

    def _is_names(self, row: list[str]) -> bool:
        kinds = self.shape.kinds_in(row)
        words = [row[j].strip() for j, kind in kinds.items() if kind is Kind.TEXT]
        is_words = len(set(words)) > 1 and 2 * len(words) > len(kinds) and Kind.TIME not in kinds.values()
        return is_words and not is_comment(row)

    def _starts_table(self, place: int, row: list[str], is_parted: bool, continues: bool) -> bool:
        """Whether a row is the header of another table. ``continues`` says that new times or labels follow it."""
        if not self._is_names(row) or place + 1 == len(self.body.lengths):
            return False
        if self._repeats_names(row):
            return is_parted and not continues
        kinds, below = self.shape.kinds_in(row), self._row(place + 1)
        words = [j for j, kind in kinds.items() if kind is Kind.TEXT]
        numbers = [j for j in self.shape.positions(Kind.NUMBER) if j < len(row)]
        if all(kinds.get(j) is Kind.TEXT for j in numbers[:20]) and len(words) >= len(self.shape.kinds) - 1:
            return True
        found = self.shape.kinds_in(below)
        is_alike = self.body.lengths[place + 1] == self.shape.length and len(found) > len(kinds)
        return is_parted and Kind.NUMBER in found.values() and not is_alike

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
