"""Find the columns that hold the time."""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.reading.columns import Column, Floats
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.layout.cells import Kind, kind_of
from rdfa_core.reading.times import numeric_times
from rdfa_core.reading.times.date_text import MONTHS, is_clock, is_date
from rdfa_core.reading.values.numbers import plain_floats, read_numbers
from rdfa_core.reading.vocabulary import CALENDAR_PARTS, TIME_WORDS, is_missing, is_time_name, words_of
from rdfa_core.support.text import listing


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
    if len(words) != 1 or re.search(r"\d\s*[^\W\d]|[^\W\d]\s*\d", column.name):
        return None
    return next((part for part, names in CALENDAR_PARTS.items() if words[0] in names and part not in taken), None)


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
    return {part: found[part] for part in order[: next((k for k, p in enumerate(order) if p not in found), 6)]}


def guess_time_columns(items: list[Column], context: Context) -> list[Column]:
    """The date or its parts, then the time of day if it stands apart."""
    dated = [column for column in items if holds_dates(column)]
    date = next((column for column in dated if set(words_of(column.name)) & TIME_WORDS), None) or next(
        iter(dated), None
    )
    if date is not None:
        _refuse_own_times(items, dated)
    clocks = [column for column in items if column is not date and mostly(column, is_clock)]
    if date is None and len(parts := calendar_parts(items, has_date=False)) > 1:
        return [*parts.values(), *(clocks[:1] if list(parts)[-1] == "day" else [])]
    date = date or _numeric_time(items, context)
    if date is None:
        return clocks[:1] or _named_time(items)
    sample = date.sample()
    if any(re.search(r"\d:\d\d", cell) and not re.search(r"[ T]00:00(:00)?(\.0+)?Z?$", cell) for cell in sample):
        return [date]
    repeats = len(date.cells.unique()) < len(date.cells)
    beside = [c for c in clocks if repeats or is_time_name(c.name) or not c.named]
    if beside:
        return [date, min(beside, key=lambda column: not is_time_name(column.name))]
    if repeats:
        hours = list(calendar_parts(items, has_date=True).values())
        return [date, *(hours or [c for c in items if c is not date and words_of(c.name) == ["time"]][:1])]
    return [date]


def _refuse_own_times(items: list[Column], dated: list[Column]) -> None:
    """Columns of time, value, time, value cannot share the first time unless all the times agree."""
    places = [items.index(column) for column in dated]
    alternate = len(places) > 1 and places[-1] < len(items) - 1 and all(b - a > 1 for a, b in pairwise(places))
    if alternate and not all(column.cells.equals(dated[0].cells) for column in dated):
        raise AmbiguousFileError(
            f"The columns {listing(column.name for column in dated)} hold different times. "
            "If each belongs to its own channel, save a file per channel. "
            "Otherwise choose the time of the whole row.",
            "time_columns",
            {column.name: column.name for column in dated},
        )


def _numeric_time(items: list[Column], context: Context) -> Column | None:
    first = next((column for column in items if column.sample(5)), None)
    counts = []
    for column in items:
        is_named = is_time_name(column.name) or column.name == "t" or _part_of(column, {}) is not None
        if is_named or column is first:
            time_format = numeric_times.guess_format(column, as_numbers(column), column is first)
            if time_format == "number":
                counts.append(column)
            elif time_format:
                return column
    if context.options.time_format:
        return next((column for column in items if is_time_name(column.name)), first)
    return next(iter(counts), None)


def _named_time(items: list[Column]) -> list[Column]:
    """A column that claims to be the time in a form unknown here, so that reading it fails clearly."""
    for column in items:
        if column.is_text and is_time_name(column.name):
            sample = column.sample()
            if 2 * sum(kind_of(cell) is Kind.TEXT and bool(re.search(r"\d", cell)) for cell in sample) > len(sample):
                return [column]
    return []
