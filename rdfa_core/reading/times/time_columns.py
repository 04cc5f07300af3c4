"""Find the columns that hold the time."""

import re
from collections.abc import Callable
from itertools import pairwise, product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Column, Floats, Integers, as_text, combined
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.options import ReadOptions
from rdfa_core.reading.times import numeric_times
from rdfa_core.reading.times.date_text import MONTHS, has_time_of_day, is_clock, is_date, parse_date
from rdfa_core.reading.times.dates import parse_stamps
from rdfa_core.reading.times.day_times import is_time_of_day
from rdfa_core.reading.values.numbers import plain_floats, read_numbers
from rdfa_core.reading.vocabulary import (
    CALENDAR_PARTS,
    CLOCK_WORDS,
    END_WORDS,
    NAME_WORDS,
    PLACE_WORDS,
    TIME_WORDS,
    has_word,
    is_id_name,
    is_missing,
    is_time_name,
    words_of,
)
from rdfa_core.support.text import listing

# The time of day stands next to its date, or follows after a name or a weekday.
_BESIDE = 2
# A stamp lies within a day of its date, and up to 12 hours more if only the date is local.
_DATE_SLACK = np.timedelta64(36, "h")


def mostly(column: Column, test: Callable[[str], bool]) -> bool:
    """Whether most of a sample of the column is times that pass a test."""
    if not column.is_text:
        return False
    sample = [cell for cell in column.sample(30) if not is_missing(cell)]
    return 2 * sum(kind_of(cell) is Kind.TIME and test(cell) for cell in sample) > len(sample)


def holds_dates(column: Column) -> bool:
    """Whether a column is timestamps or written dates."""
    if pa.types.is_timestamp(column.cells.type):
        return True
    # 18.00.00 is a time of day, although it has the form of a date.
    return mostly(column, is_date) and not mostly(column, lambda cell: is_clock(cell) and "00" in cell.split(".")[:2])


def as_numbers(column: Column) -> Floats:
    """A time column as numbers; in a column of months, their names count too."""
    if not column.is_text:
        return np.asarray(column.cells.to_numpy(zero_copy_only=False), dtype=np.float64)
    plain = plain_floats(column.cells)
    if plain is not None:
        return plain
    found = read_numbers(column.cells, frozenset(), None)
    values = found.by_mark["," if found.only(",").sum() > found.only(".").sum() else "."]
    if _is_period(column):
        return np.asarray(pc.extract_regex(column.cells, r"[MQmq](?P<n>\d\d?)\s*$").flatten()[0].cast(pa.float64()))
    if _part_of(column, {}) == "month":
        names = pc.index_in(pc.utf8_lower(column.cells), pa.array(list(MONTHS)))
        values = np.fmax(values, pa.array(list(MONTHS.values())).take(names).to_numpy(zero_copy_only=False))
    return values


def _is_period(column: Column) -> bool:
    """Whether a column holds months or quarters written as M01 or Q1."""
    sample = column.sample(10) if column.is_text else []
    return bool(sample) and all(re.fullmatch(r"[Mm]\d\d|[Qq][1-4]", cell) for cell in sample)


def _part_of(column: Column, taken: dict[str, Column]) -> str | None:
    words = words_of(column.name)
    if words == ["period"] and _is_period(column):
        return "month" if column.sample(10)[0][0] in "Mm" else "quarter"
    if "".join(words) in CALENDAR_PARTS["yearday"]:
        words = ["".join(words)]
    if len(words) != 1 or re.search(r"\d\s*[^\W\d]|[^\W\d]\s*\d", column.name):
        return None
    return next((part for part, names in CALENDAR_PARTS.items() if words[0] in names and part not in taken), None)


def _repeats(column: Column) -> bool:
    return len(column.cells.unique()) < len(column.cells)


def calendar_parts(items: list[Column], has_date: bool) -> dict[str, Column]:
    """Columns named year, month and so on, for as long as they follow on from each other."""
    found: dict[str, Column] = {}
    for column in items:
        if not pa.types.is_timestamp(column.cells.type) and (part := _part_of(column, found)):
            found[part] = column
    order = ["year", "month" if "month" in found else "quarter", "day", "hour", "minute", "second"]
    if has_date:
        order = order[3:]
    elif "yearday" in found and not {"month", "day"} <= found.keys():
        order[1:3] = ["yearday"]
    elif "year" not in found and {"month", "day"} <= found.keys():
        order = order[1:]
    elif found.keys() & {"year", "quarter", "month", "day"} == {"year", "day"} and _repeats(found["year"]):
        found["yearday"], order[1:3] = found["day"], ["yearday"]
    return {part: found[part] for part in order[: next((k for k, p in enumerate(order) if p not in found), 6)]}


def guess_time_columns(items: list[Column], context: Context) -> list[Column]:
    """The date or its parts, then the time of day if it stands apart.

    Written dates come first, then calendar parts, then numbers. A later one wins if it tells more rows apart and
    is named as well, so that the date of an update or the start of a query does not pass for the time.
    """
    dated = sorted(
        filter(holds_dates, items), key=lambda c: (not has_word(c.name, TIME_WORDS), has_word(c.name, END_WORDS))
    )
    others = [column for column in items if column not in dated]
    clocks = [column for column in others if mostly(column, is_clock)]
    dates = [[column] for column in dated]
    if len(parts := calendar_parts(others, has_date=False)) > 1:
        dates.append(list(parts.values()))
    dates += [[column] for column in _numeric_times(items, dated, is_last_resort=not dates, context=context)]
    if not dates:
        named = _named_time(others)
        is_yearless = all(parse_date(cell, yearless=True) for column in named for cell in column.sample(10))
        return (named if is_yearless or not clocks else []) + clocks[:1]
    best, *rivals = (date + _time_of_day(date, items, clocks) for date in dates)
    for rival in rivals:
        held, offered = (int(_distinct(columns).max()) for columns in (best, rival))
        if offered > held and (held == 0 or _name_rank(rival[0]) >= _name_rank(best[0])):
            best = rival
    if best[0] in dated and not any(map(_varies, best)):
        # One date for all rows is no time. A column that claims to be one is read, or fails clearly.
        best = [column for column in others if is_time_name(column.name) and _varies(column)][:1] or best
    if best[0] in dated and len(dated) > 1:
        alike = [
            column for column in items if column in dated and bool(_name_rank(column)) == bool(_name_rank(best[0]))
        ]
        _refuse_own_times(items, list(filter(_varies, alike)))
        if len(best) > 1 and len(_readings(best[0])) > 1:
            # A stamp that agrees with a date and a clock spares the question of day and month.
            return [column for column in dated if has_clock(column) and _agree(best[0], column)][:1] or best
    return best


def _name_rank(column: Column) -> int:
    """2 for a name that only says "time", 1 for one that says more, 0 for any other."""
    return 2 if is_time_name(column.name) or _part_of(column, {}) else int(has_word(column.name, TIME_WORDS))


def _varies(column: Column) -> bool:
    # The two ends nearly always show it, which saves hashing a long column.
    return bool(column.cells[0] != column.cells[-1] or column.codes().any())


def _distinct(columns: list[Column]) -> Integers:
    """A number from 0 for each row, the same for rows that agree in these columns."""
    return combined([column.codes() for column in columns])


def _time_of_day(date: list[Column], items: list[Column], clocks: list[Column]) -> list[Column]:
    """The columns that complete a date; none if it has a time of day already."""
    if has_clock(date[0]) if len(date) == 1 else "hour" in calendar_parts(date, has_date=False):
        return []
    days = _distinct(date)
    repeats = days.max() + 1 < len(days)
    if beside := [column for column in clocks if repeats or is_time_name(column.name) or not column.named]:
        return [min(beside, key=lambda column: not is_time_name(column.name))]
    if not repeats or (len(date) > 1 and not {"day", "yearday"} & calendar_parts(date, has_date=False).keys()):
        return []
    rest = [column for column in items if column not in date and not holds_dates(column)]
    if hours := list(calendar_parts(rest, has_date=True).values()):
        return hours
    places = list(map(items.index, date))
    near = items[max(0, min(places) - 1) : max(places) + 1 + _BESIDE]
    for column in rest:
        words = set(words_of(column.name))
        is_named = bool(words) and words <= CLOCK_WORDS | {"ending", "local", "minute", "of", "day"}
        if is_named and (words == {"time"} or (words & CLOCK_WORDS and column in near and _is_whole(column))):
            return [column]
        is_key = has_word(column.name, NAME_WORDS | PLACE_WORDS) or is_id_name(column.name)
        if column in near and not is_key and is_time_of_day(as_numbers(column), days):
            return [column]
    return []


def _is_whole(column: Column) -> bool:
    return all(cell.isdecimal() or is_missing(cell) for cell in column.sample())


def has_clock(date: Column) -> bool:
    """Whether a column of dates, in any form, tells the time of day too."""
    sample = date.sample()
    if holds_dates(date):
        return any(has_time_of_day(cell) for cell in sample)
    values = as_numbers(date)
    time_format = numeric_times.guess_format(date, values, is_first=True) or "number"
    stamps = numeric_times.to_stamps(values, time_format).values
    stamps = stamps[~np.isnat(stamps)]
    times = np.unique(stamps - stamps.astype("datetime64[D]"))
    # The local midnights of many rows each are at one time of day in UTC, or at two with summer time.
    are_midnights = len(times) <= 2 < len(stamps) / max(1, len(np.unique(stamps)))
    return time_format != "number" and bool(times.any()) and not are_midnights


def _refuse_own_times(items: list[Column], dated: list[Column]) -> None:
    """Columns of time, value, time, value cannot share the first time unless all the times agree."""
    places = [items.index(column) for column in dated]
    alternate = len(places) > 1 and places[-1] < len(items) - 1 and all(b - a > 1 for a, b in pairwise(places))
    if alternate and not all(_agree(dated[0], column) for column in dated[1:]):
        raise AmbiguousFileError(
            f"The columns {listing(column.name for column in dated)} hold different times. "
            "If each belongs to its own channel, save a file per channel. "
            "Otherwise choose the time of the whole row.",
            "time_columns",
            {column.name: column.name for column in dated},
        )


def _readings(column: Column) -> list[np.ndarray]:
    """The stamps of a column of dates: two arrays if it does not show the order of day and month, none if it fails."""
    if not column.is_text:
        return [column.cells.to_numpy(zero_copy_only=False)]

    def parsed(day_first: bool | None) -> np.ndarray:
        return parse_stamps(as_text(column.cells), Context(ReadOptions(day_first=day_first))).values

    try:
        return [parsed(None)]
    except AmbiguousFileError:
        return [parsed(True), parsed(False)]
    except RdfaError:
        return []


def _agree(one: Column, other: Column) -> bool:
    """Whether two columns hold the same times, or one holds the dates of the other's."""
    if one.cells.equals(other.cells):
        return True
    slack = np.timedelta64(0) if has_clock(one) == has_clock(other) else _DATE_SLACK
    return any(
        np.array_equal(np.isnat(a), np.isnat(b)) and not (abs(a - b) > slack).any()
        for a, b in product(_readings(one), _readings(other))
    )


def _numeric_times(items: list[Column], dated: list[Column], is_last_resort: bool, context: Context) -> list[Column]:
    """The columns of numbers that are dates or, as a last resort, one of elapsed time."""
    first = next((column for column in items if column.sample(5)), None)
    named: list[Column] = []
    compact: list[Column] = []
    counts: list[Column] = []
    for column in (column for column in items if column not in dated):
        is_named = is_time_name(column.name) or column.name == "t" or _part_of(column, {}) is not None
        if numeric_times.is_compact_date(column):
            compact.append(column)
        elif not named and (is_named or (column is first and is_last_resort)):
            time_format = numeric_times.guess_format(column, as_numbers(column), column is first)
            if time_format:
                (counts if time_format == "number" else named).append(column)
    # Of a period's begin and end, the begin comes first.
    compact.sort(key=lambda column: (-_name_rank(column), np.nanmedian(as_numbers(column))))
    if named or compact or not is_last_resort:
        return sorted(named + compact, key=_name_rank, reverse=True)
    if context.options.time_format:
        return [column for column in items if is_time_name(column.name)][:1] or ([first] if first else [])
    return counts[:1]


def _named_time(items: list[Column]) -> list[Column]:
    """A column that claims to be the time in a form unknown here, so that reading it fails clearly."""
    for column in items:
        if column.is_text and is_time_name(column.name):
            sample = column.sample()
            if 2 * sum(kind_of(cell) is Kind.TEXT and bool(re.search(r"\d", cell)) for cell in sample) > len(sample):
                return [column]
    return []
