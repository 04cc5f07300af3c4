"""Columns of text as exact floats, whichever way their numbers are written."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.columns import Floats, Mask, as_mask
from rdfa_core.reading.layout.cells import GROUP_MARKS, number_pattern
from rdfa_core.reading.values.suffixes import NUMBER_AND_SUFFIX, Suffixes, interpret, scaled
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
# A colon for no value may carry a flag that gives the reason.
_FLAGGED_GAP = r"^: ?@?[A-Za-z]{1,3}$"
_FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))


@dataclass
class ParsedColumn:
    """A column read with each decimal mark. NaN where a cell is no number in that style."""

    by_mark: dict[str, Floats]
    text: pa.Array
    missing: Mask
    markers: Counter[str] = field(default_factory=Counter)
    group_marks: dict[str, set[str]] = field(default_factory=dict)
    switches: Floats | None = None
    suffixes: Suffixes | None = None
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


def read_numbers(cells: pa.Array, markers: frozenset[str], thousands: str | None) -> ParsedColumn:
    """Read every cell both ways. Each distinct text is read once."""
    encoded = pc.utf8_trim_whitespace(cells).dictionary_encode()
    text, places = encoded.dictionary, encoded.indices.to_numpy()
    lower = pc.utf8_lower(text)
    missing = as_mask(pc.is_in(lower, pa.array(sorted(MISSING_MARKERS | markers))))
    missing |= as_mask(pc.match_substring_regex(text, _FLAGGED_GAP))
    result = ParsedColumn({}, encoded, missing[places])
    tally = np.bincount(places, minlength=len(text))
    factors = np.ones(len(text))
    result.markers.update({text[int(k)].as_py(): int(tally[k]) for k in np.flatnonzero(missing)})
    del result.markers[""]

    numbers = pc.if_else(pa.array(missing), "", text)
    odd = ~missing & ~as_mask(pc.match_substring_regex(text, r"^[-+]?[\d.,]+([eE][-+]?\d+)?$"))
    if odd.any():
        numbers = pc.replace_with_mask(numbers, pa.array(odd), _repair(text.filter(pa.array(odd)), result))
        numbers, factors = _without_suffixes(numbers, tally, result)
        states = pc.index_in(lower, pa.array(list(SWITCH_STATES)))
        if states.null_count < len(states):
            switches = pa.array(list(SWITCH_STATES.values())).take(states).to_numpy(zero_copy_only=False)
            result.switches = np.where(missing, np.nan, switches)[places]
    for mark in OTHER_MARK:
        values, result.group_marks[mark] = _in_style(numbers, mark, thousands)
        result.by_mark[mark] = scaled(values, factors)[places]
    return result


def _repair(text: pa.Array, result: ParsedColumn) -> pa.Array:
    """Rewrite unusual signs and digits."""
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
    return repaired


def split_suffixes(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The number of each cell, and the unit or flag beside it. Both are null where there is no number."""
    sign, before, number, after = pc.extract_regex(text, NUMBER_AND_SUFFIX).flatten()
    return pc.binary_join_element_wise(sign, number, ""), pc.binary_join_element_wise(before, after, "")


def _without_suffixes(text: pa.Array, tally: np.ndarray, result: ParsedColumn) -> tuple[pa.Array, Floats]:
    """Take off the units and flags that are understood. Also returns the factor of each number."""
    if not pc.match_substring_regex(text, r"^[^\pL]*\d.*[^\d]$|[$€£¥]|\d ?\pL").true_count:
        return text, np.ones(len(text))
    numbers, suffixes = split_suffixes(text)
    encoded = pc.fill_null(suffixes, " ").dictionary_encode()
    names, places = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    counts = {name: int(n) for name, n in zip(names, np.bincount(places, tally), strict=True) if name.strip()}
    if not counts:
        return text, np.ones(len(text))
    is_bare = as_mask(pc.equal(suffixes, ""))
    sizes = abs(_in_style(pc.replace_substring(numbers.filter(pa.array(is_bare)), ",", "."), ".", None)[0])
    sizes = sizes[~np.isnan(sizes)]
    found = interpret(counts, int(tally[is_bare].sum()), float(np.median(sizes)) if len(sizes) else np.nan)
    result.suffixes = found if found.factors else None
    is_known = np.array([name in found.factors for name in names])[places]
    factors = np.array([found.factors.get(name, 1.0) for name in names])[places]
    return pc.if_else(pa.array(is_known), numbers, text), factors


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
