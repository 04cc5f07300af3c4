"""Columns of text as exact floats, whichever way their numbers are written."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.columns import Floats, Mask, as_mask
from rdfa_core.reading.layout.cells import GROUP_MARKS, number_pattern
from rdfa_core.reading.vocabulary import MISSING_MARKERS, SWITCH_STATES
from rdfa_core.support.text import quote

OTHER_MARK = {".": ",", ",": "."}
_REWRITES = (
    (r"^[−–‒－]", "-"),
    (r"^\((.*\d.*)\)$", r"-\1"),
    (r"^([^-].*\d|\d)-$", r"-\1"),
    (r"(\d)[dD]([-+]\d+)$", r"\1e\2"),
    (r"(\d[eE])−", r"\1-"),
)
_FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))
_WITH_UNIT = (
    r"^(?P<sign>[-+]?)(?P<before>[$€£¥]?)\s*(?P<number>-?[.,]?\d(?:[\d.,'’\pZ]*\d)?(?:[eE][-+]?\d+)?)"
    r"\pZ*(?P<after>(?:[\pL%‰°℃$€£¥][^\s]{0,9})?)$"
)


@dataclass
class Readings:
    """A column read with each decimal mark. NaN where a cell is no number in that style."""

    by_mark: dict[str, Floats]
    text: pa.Array
    missing: Mask
    markers: Counter[str] = field(default_factory=Counter)
    group_marks: dict[str, set[str]] = field(default_factory=dict)
    switches: Floats | None = None
    unit: str = ""
    rewritten: str = ""

    def only(self, mark: str) -> Mask:
        """The cells that are numbers with this decimal mark and not with the other."""
        return np.isnan(self.by_mark[OTHER_MARK[mark]]) & ~np.isnan(self.by_mark[mark])

    def unclear(self) -> Mask:
        """The cells such as 1,234, whose value depends on the mark."""
        point, comma = self.by_mark["."], self.by_mark[","]
        return (point < comma) | (point > comma)


def plain_floats(cells: pa.Array) -> Floats | None:
    """The quick way: the floats of a column of only plain numbers and blanks, else ``None``."""
    try:
        # A failing cast is slow, so the first cells go alone.
        for part in (cells[:200], cells):
            blank = pc.equal(pc.binary_length(part), 0)
            floats = (pc.if_else(blank, None, part) if blank.true_count else part).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.asarray(floats.to_numpy(zero_copy_only=False))


def read_numbers(cells: pa.Array, markers: frozenset[str], thousands: str | None) -> Readings:
    """Read every cell both ways. Each distinct text is read once."""
    encoded = pc.utf8_trim_whitespace(cells).dictionary_encode()
    text, places = encoded.dictionary, encoded.indices.to_numpy()
    lower = pc.utf8_lower(text)
    missing = as_mask(pc.is_in(lower, pa.array(sorted(MISSING_MARKERS | markers))))
    result = Readings({}, encoded, missing[places])
    tally = np.bincount(places, minlength=len(text))
    result.markers.update({text[int(k)].as_py(): int(tally[k]) for k in np.flatnonzero(missing)})
    del result.markers[""]

    numbers = pc.if_else(pa.array(missing), "", text)
    odd = ~missing & ~as_mask(pc.match_substring_regex(text, r"^[-+]?[\d.,]+([eE][-+]?\d+)?$"))
    if odd.any():
        repaired = _repair(text.filter(pa.array(odd)), tally[odd], int(tally[~missing & ~odd].sum()), result)
        numbers = pc.replace_with_mask(numbers, pa.array(odd), repaired)
        states = pc.index_in(lower, pa.array(list(SWITCH_STATES)))
        if states.null_count < len(states):
            switches = pa.array(list(SWITCH_STATES.values())).take(states).to_numpy(zero_copy_only=False)
            result.switches = np.where(missing, np.nan, switches)[places]
    for mark in OTHER_MARK:
        values, result.group_marks[mark] = _in_style(numbers, mark, thousands)
        result.by_mark[mark] = values[places]
    return result


def _repair(text: pa.Array, tally: np.ndarray, plain: int, result: Readings) -> pa.Array:
    """Rewrite unusual signs and digits, and take off a unit that the whole column shares."""
    repaired = text
    if not pc.all(pc.string_is_ascii(text)).as_py():
        for wide, narrow in _FULL_WIDTH.items():
            repaired = pc.replace_substring(repaired, wide, narrow)
    for pattern, replacement in _REWRITES:
        repaired = pc.replace_substring_regex(repaired, pattern, replacement)
    changed = as_mask(pc.not_equal(text, repaired)) & as_mask(
        pc.match_substring_regex(repaired, r"^-?[\d., ]+(e.\d+)?$")
    )
    if changed.any():
        first = int(changed.argmax())
        result.rewritten = f"{quote(text[first].as_py())} as {repaired[first].as_py()}"

    parts = pc.extract_regex(repaired, _WITH_UNIT)
    sign, before, number, after = parts.flatten()
    units = pc.binary_join_element_wise(before, after, "")
    found = [unit for unit in units.unique().to_pylist() if unit]
    has_unit = as_mask(pc.not_equal(units, ""))
    # A letter on a few cells is a flag, and k or M on some would scale them: both stay stray text.
    if len(found) == 1 and (tally[has_unit].sum() > 9 * plain or re.fullmatch("[$€£¥]", found[0])):
        result.unit = found[0]
        return pc.if_else(pa.array(has_unit), pc.binary_join_element_wise(sign, number, ""), repaired)
    return repaired


def _in_style(text: pa.Array, decimal: str, thousands: str | None) -> tuple[Floats, set[str]]:
    """The values with one decimal mark, and the names of the group marks met."""
    groups = {name: marks for name, marks in GROUP_MARKS.items() if name != decimal and thousands in (None, name)}
    pattern = rf"^[-+]?(?:{number_pattern(decimal, ''.join(groups.values()))}|(?i:inf|infinity))$"
    numbers, met = pc.if_else(pc.match_substring_regex(text, pattern), text, None), set()
    if pc.any(pc.match_substring_regex(numbers, rf"[^-+\deE{decimal}]")).as_py():
        for name, mark in ((name, mark) for name, marks in groups.items() for mark in marks):
            if pc.any(pc.match_substring(numbers, mark)).as_py():
                numbers = pc.replace_substring(numbers, mark, "")
                met.add(name)
    if decimal == ",":
        numbers = pc.replace_substring(numbers, ",", ".")
    return np.asarray(numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)), met
