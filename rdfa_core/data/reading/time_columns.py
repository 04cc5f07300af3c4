"""Find the columns that hold the time."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import numeric_times
from .cells import Kind, kind_of
from .columns import Column, Floats
from .context import Context
from .date_text import MONTHS, is_clock, is_date
from .numbers import plain_floats, read_numbers
from .vocabulary import CALENDAR_PARTS, TIME_WORDS, is_missing, is_time_name, words_of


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
    return mostly(column, is_date) and not mostly(
        column, lambda cell: is_clock(cell) and "00" in cell.split(".")[:2]
    )


def as_numbers(column: Column) -> Floats:
    """A time column as numbers; in a column of months, their names count too."""
    if not column.is_text:
        return np.asarray(column.cells.to_numpy(zero_copy_only=False), dtype=np.float64)
    plain = plain_floats(column.cells)
    if plain is not None:
        return plain
    found = read_numbers(column.cells, frozenset(), None)
    values = found.by_mark["," if found.only(",").sum() > found.only(".").sum() else "."]
    if _part_of(column, {"year": column}) == "month":
        names = pc.index_in(pc.utf8_lower(column.cells), pa.array(list(MONTHS)))
        values = np.fmax(values, pa.array(list(MONTHS.values())).take(names).to_numpy(zero_copy_only=False))
    return values


def _part_of(column: Column, taken: dict[str, Column]) -> str | None:
    words = words_of(column.name)
    if len(words) != 1 or re.search(r"\d\s*[^\W\d]|[^\W\d]\s*\d", column.name):
        return None
    return next(
        (part for part, names in CALENDAR_PARTS.items() if words[0] in names and part not in taken), None
    )


def calendar_parts(items: list[Column], has_date: bool) -> dict[str, Column]:
    """Columns named year, month and so on, for as long as they follow on from each other."""
    found: dict[str, Column] = {}
    for column in items:
        if not pa.types.is_timestamp(column.cells.type) and (part := _part_of(column, found)):
            found[part] = column
    order = ["year", "month" if "month" in found else "quarter", "day", "hour", "minute", "second"]
    order = order[3:] if has_date else order
    return {
        part: found[part] for part in order[: next((k for k, p in enumerate(order) if p not in found), 6)]
    }


def guess_time_columns(items: list[Column], context: Context) -> list[Column]:
    """The date or its parts, then the time of day if it stands apart."""
    dated = [column for column in items if holds_dates(column)]
    date = next((column for column in dated if set(words_of(column.name)) & TIME_WORDS), None) or next(
        iter(dated), None
    )
    clocks = [column for column in items if column is not date and mostly(column, is_clock)]
    if date is None and len(parts := calendar_parts(items, has_date=False)) > 1:
        return [*parts.values(), *(clocks[:1] if list(parts)[-1] == "day" else [])]
    date = date or _numeric_time(items, context)
    if date is None:
        return clocks[:1] or _named_time(items)
    sample = date.sample()
    if any(
        re.search(r"\d:\d\d", cell) and not re.search(r"[ T]00:00(:00)?(\.0+)?Z?$", cell) for cell in sample
    ):
        return [date]
    repeats = len(date.cells.unique()) < len(date.cells)
    beside = [
        c for c in clocks if repeats or is_time_name(c.name) or abs(items.index(c) - items.index(date)) == 1
    ]
    if beside:
        return [date, min(beside, key=lambda column: not is_time_name(column.name))]
    if repeats:
        hours = list(calendar_parts(items, has_date=True).values())
        return [date, *(hours or [c for c in items if c is not date and words_of(c.name) == ["time"]][:1])]
    return [date]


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
            if 2 * sum(kind_of(cell) is Kind.TEXT and bool(re.search(r"\d", cell)) for cell in sample) > len(
                sample
            ):
                return [column]
    return []
