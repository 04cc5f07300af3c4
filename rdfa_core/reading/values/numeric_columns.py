"""Decide which columns are numeric and how their numbers are written, and report every odd cell."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Column, Floats, Integers, Mask, as_mask
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.options import NONE
from rdfa_core.reading.values.numbers import OTHER_MARK, ParsedColumn, plain_floats, read_numbers
from rdfa_core.reading.values.suffixes import Suffixes
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

_MARK_NAMES = {".": "point", ",": "comma", "space": "space", "'": "apostrophe"}
# Beside readings below a limit, such as <0.5, these marks mean "not detected" and not "no data".
_NOT_DETECTED, _BELOW_A_LIMIT = r"(?i)^n[./]?d\.?$", r"^[<≤]"


@dataclass(frozen=True)
class Values:
    """By numeric column: its floats, the unit written in its cells, and the cells that hold other text."""

    floats: dict[Column, Floats]
    units: dict[Column, str]
    occupied: dict[Column, Mask]


def parse_values(columns: list[Column], rows: Integers, context: Context, *, is_long: bool = False) -> Values:
    """The numbers in the numeric columns.

    In the long layout a column mixes channels, so it is numeric however much text it holds.
    """
    words, numbers = _markers(context.options.missing)
    plain: dict[Column, Floats] = {}
    parsed: dict[Column, ParsedColumn] = {}
    for column in columns:
        if column.is_text and (floats := plain_floats(column.cells)) is not None:
            plain[column] = floats
        elif column.is_text:
            parsed[column] = read_numbers(column.cells, words, context.options.thousands)
        elif pa.types.is_floating(column.cells.type):
            plain[column] = column.cells.to_numpy(zero_copy_only=False)
    parsed = {column: found for column, found in parsed.items() if is_long or _is_numeric(found)}
    _reread_if_grouped(plain, parsed, words, context)
    has_points = bool(parsed) and any(map(_has_fraction, plain.values()))
    decimal = _decimal_mark(parsed, has_points, context)
    if "separator" in context.used or any(column.is_text for column in columns):
        _record_style(decimal, parsed, context)

    values = {
        column: plain[column] if column in plain else _resolve(column, parsed[column], decimal, rows, context)
        for column in columns
        if column in plain or column in parsed
    }
    occupied = _occupied(parsed, values, words)
    context.sentinels.update(numbers)
    markers = sum((found.markers for found in parsed.values()), Counter[str]())
    for column, floats in values.items():
        if numbers and (marked := np.isin(floats, numbers)).any():
            markers.update(f"{value:g}" for value in floats[marked])
            values[column] = floats = np.where(marked, np.nan, floats)
        _refuse_infinity(column, floats, rows)
    if markers:
        context.note(f"Read {listing(markers)} as missing, in {count(markers.total(), 'cell')}.")
    units = {c: found.suffixes.unit for c, found in parsed.items() if found.suffixes and found.suffixes.unit}
    return Values(values, units, occupied)


def are_gaps(cells: pa.Array, missing: str | None, sentinels: Collection[float]) -> Mask:
    """Mark the cells that are blank, or hold a usual mark for no value, one of ``missing``, or a sentinel."""
    found = read_numbers(cells, _markers(missing)[0], None)
    return found.missing | np.isin(found.by_mark["."], list(sentinels)) | np.isin(found.by_mark[","], list(sentinels))


def _occupied(
    parsed: dict[Column, ParsedColumn], values: dict[Column, Floats], words: frozenset[str]
) -> dict[Column, Mask]:
    occupied = {column: np.isnan(values[column]) & ~found.missing for column, found in parsed.items()}
    if any(pc.match_substring_regex(found.text.dictionary, _BELOW_A_LIMIT).true_count for found in parsed.values()):
        for column, found in parsed.items():
            texts = found.text.dictionary
            is_given = as_mask(pc.is_in(pc.utf8_lower(texts), pa.array(sorted(words))))
            is_censored = as_mask(pc.match_substring_regex(texts, _NOT_DETECTED)) & ~is_given
            occupied[column] |= is_censored[found.text.indices.to_numpy()]
    return occupied


def _markers(option: str | None) -> tuple[frozenset[str], list[float]]:
    words = frozenset(word.strip().lower() for word in (option or "").split(","))
    numbers = [float(floats[0]) for word in words if word and (floats := plain_floats(pa.array([word]))) is not None]
    if np.inf in numbers:
        numbers.append(-np.inf)
    return words, numbers


def _has_fraction(floats: Floats) -> bool:
    return bool((floats > np.floor(floats)).any())


def _is_numeric(found: ParsedColumn) -> bool:
    """Whether a column is mostly numbers, or numbers and a few words that recur, as marks for no value do."""
    known = ~np.isnan(found.by_mark["."]) | ~np.isnan(found.by_mark[","])
    if found.switches is not None:
        known |= ~np.isnan(found.switches)
    if 2 * known.sum() >= (~found.missing).sum():
        return True
    texts = found.text.indices.to_numpy()
    is_number = known if found.switches is None else known & np.isnan(found.switches)
    return len(np.unique(texts[is_number])) >= len(np.unique(texts[~known & ~found.missing]))


def _reread_if_grouped(
    plain: dict[Column, Floats], parsed: dict[Column, ParsedColumn], words: frozenset[str], context: Context
) -> None:
    """Where the point may group thousands, a plain-looking 1.234 needs a second look."""
    may_group = context.point_may_group or any(found.only(",").any() for found in parsed.values())
    for column in [column for column in plain if column.is_text and may_group]:
        has_other_decimals = pc.match_substring_regex(column.cells[:200], r"\.(\d{0,2}|\d{4,})$").true_count
        if not has_other_decimals and pc.match_substring(column.cells, ".").true_count:
            parsed[column] = read_numbers(column.cells, words, context.options.thousands)
            del plain[column]


def _decimal_mark(parsed: dict[Column, ParsedColumn], has_points: bool, context: Context) -> str:
    """The mark for cells such as 1,234, in columns that do not show their own."""
    options = context.options
    if options.decimal or options.thousands in OTHER_MARK:
        return options.decimal or OTHER_MARK[str(options.thousands)]
    votes = Counter(_own_mark(found) for found in parsed.values())
    if votes[","] or votes["."] or has_points:
        return "," if votes[","] > votes["."] else "."
    for column, found in parsed.items():
        unclear = found.unclear()
        if not unclear.any():
            continue
        example = found.text[int(unclear.argmax())].as_py()
        mark = "," if "," in example else "."
        # Grouping leaves numbers below 1000 bare; three fixed decimals leave none bare.
        has_bare = bool((~unclear & ~np.isnan(found.by_mark[mark])).any())
        if mark == "." and not has_bare:
            continue
        if mark == "," and context.used.get("separator") == ",":
            return "."
        if mark == "," and context.used.get("separator") == ";" and not has_bare:
            return ","
        raise AmbiguousFileError(
            f"{quote(example)} in the column {quote(column.name)} may have decimals or a thousands mark.",
            "decimal",
            {"a decimal point (1,234.5)": ".", "a decimal comma (1.234,5)": ","},
        )
    return "."


def _own_mark(found: ParsedColumn) -> str | None:
    points, commas = found.only(".").sum(), found.only(",").sum()
    return None if points == commas else "." if points > commas else ","


def _column_mark(found: ParsedColumn, decimal: str) -> str:
    """A column follows the file, unless most of its marked cells can only be read the other way."""
    other = OTHER_MARK[decimal]
    is_other = _own_mark(found) == other and 20 * found.only(other).sum() >= found.unclear().sum()
    return other if is_other else decimal


def _record_style(decimal: str, parsed: dict[Column, ParsedColumn], context: Context) -> None:
    groups = set().union(*(found.group_marks[_column_mark(found, decimal)] for found in parsed.values()))
    strays = set().union(
        *(found.group_marks[mark] for found in parsed.values() for mark in OTHER_MARK if found.only(mark).any())
    )
    context.used["decimal"] = decimal
    if len(groups | strays) < 2 and decimal not in groups | strays:
        context.used["thousands"] = next(iter(groups | strays), NONE)
    if decimal == "," and context.options.decimal is None:
        context.note("Numbers have a decimal comma.")
    if groups and context.options.thousands is None:
        context.note(f"Thousands are grouped with a {' or '.join(sorted(_MARK_NAMES[name] for name in groups))}.")


def _resolve(column: Column, found: ParsedColumn, decimal: str, rows: Integers, context: Context) -> Floats:
    """One value for each cell of a column."""
    name, mark = quote(column.name), _column_mark(found, decimal)
    values = np.where(np.isnan(found.by_mark[mark]), found.by_mark[OTHER_MARK[mark]], found.by_mark[mark])
    if (other := found.only(OTHER_MARK[decimal])).any():
        context.note(
            f"{name} has a decimal {_MARK_NAMES[OTHER_MARK[decimal]]} in {_described(other, found, rows)}, "
            "and was read so there."
        )
    _warn_if_grouped(name, found, mark, rows, context)
    if found.rewritten:
        context.note(f"In {name}, read numbers such as {found.rewritten}.")
    if found.suffixes:
        context.note(f"In {name}, {_treatment(found.suffixes)}.")
    if found.switches is not None:
        is_state = ~np.isnan(found.switches)
        # A word such as "off" among measurements is no zero, unless the column mixes channels.
        if context.used.get("layout") == "long" or np.isin(values[~np.isnan(values)], (0, 1)).all():
            values = np.where(is_state, found.switches, values)
            context.note(f"In {name}, read on and off states as 1 and 0: {_described(is_state, found, rows)}.")
    if (stray := np.isnan(values) & ~found.missing).any():
        context.note(f"{name} has text that is no number in {_described(stray, found, rows)}; it counts as missing.")
    return values


def _treatment(suffixes: Suffixes) -> str:
    if suffixes.are_flags:
        return f"kept the numbers that are flagged {listing(suffixes.factors)}, without their flags"
    if multiples := [suffix for suffix, factor in suffixes.factors.items() if factor != 1]:
        return f"converted {listing(multiples)} to {quote(suffixes.unit) if suffixes.unit else 'plain numbers'}"
    return f"took the unit {quote(suffixes.unit)} off the numbers"


def _warn_if_grouped(name: str, found: ParsedColumn, mark: str, rows: Integers, context: Context) -> None:
    """In a column such as 955, 1,046, 939 the decimal mark of the file may group thousands."""
    unclear, values = found.unclear(), found.by_mark[mark]
    bare = abs(values[~unclear & ~np.isnan(values)])
    if (
        unclear.any()
        and len(bare)
        and not found.only(mark).any()
        and np.median(bare) > 10 * np.median(abs(values[unclear]))
    ):
        context.note(
            f"Check {name}: it has three decimals in {_described(unclear, found, rows)} beside far larger "
            f"whole numbers. If the {_MARK_NAMES[mark]} groups thousands there, set "
            f"{setting('decimal', OTHER_MARK[mark])}."
        )


def _described(where: Mask, found: ParsedColumn, rows: Integers) -> str:
    """``2 cells (“a” and “b”; first in row 7)``."""
    texts = found.text.dictionary.take(found.text.indices.filter(pa.array(where)).unique()).to_pylist()
    return f"{count(int(where.sum()), 'cell')} ({listing(texts, 3)}; first in row {rows[where.argmax()]:,})"


def _refuse_infinity(column: Column, floats: Floats, rows: Integers) -> None:
    infinite = np.isinf(floats)
    if infinite.any():
        raise RdfaError(
            f"The column {quote(column.name)} is infinite in row {rows[infinite.argmax()]:,} "
            f"({count(int(infinite.sum()), 'cell')} in all). Correct the file or, to treat infinities as "
            f"missing, set {setting('missing', 'inf')}."
        )
