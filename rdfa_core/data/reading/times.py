"""Find the columns that hold the time, and read it."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError

from . import dates, numeric_times
from .cells import Kind, kind_of, row_text
from .columns import Column, Columns, Floats, listed
from .context import Context
from .date_text import MONTHS, is_clock, is_date
from .dates import Stamps
from .numbers import plain_floats, read_numbers
from .options import NONE
from .vocabulary import CALENDAR_PARTS, TIME_WORDS, is_missing, is_time_name, words_of
from .wording import count, quote, quote_some, setting

_UNREADABLE_SHARE = 0.1


def read_time(columns: Columns, context: Context) -> tuple[list[Column], Stamps | None]:
    """The time columns and their stamps, NaT in rows that have none."""
    wanted = context.options.time_columns
    context.choices["time_columns"] = tuple(column.name for column in columns.items)
    chosen = (
        _guess_columns(columns.items, context) if wanted is None else columns.select("time_columns", wanted)
    )
    context.used["time_columns"] = listed(chosen)
    if not chosen:
        if wanted is None:
            context.note(
                "Found no time column, so the rows count as evenly spaced, in the order of the file."
            )
        return [], None
    if wanted is None:
        context.note(f"Took the time from {' and '.join(quote(column.name) for column in chosen)}.")
    stamps = _parse(chosen, columns, context)
    if stamps.zoned and context.used.get("time_format") in (None, "text"):
        context.note("The times state their zone and were converted to UTC.")
    _report_untimed(chosen, np.isnat(stamps.values), columns, context)
    return chosen, stamps


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    if not column.is_text:
        return False
    sample = [cell for cell in column.sample(30) if not is_missing(cell)]
    return 2 * sum(kind_of(cell) is Kind.TIME and test(cell) for cell in sample) > len(sample)


def _holds_dates(column: Column) -> bool:
    if pa.types.is_timestamp(column.cells.type):
        return True
    # 18.00.00 is a time of day, although it has the form of a date.
    return _mostly(column, is_date) and not _mostly(
        column, lambda cell: is_clock(cell) and "00" in cell.split(".")[:2]
    )


def _floats(column: Column) -> Floats:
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


def _calendar_parts(items: list[Column], has_date: bool) -> dict[str, Column]:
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


def _guess_columns(items: list[Column], context: Context) -> list[Column]:
    dated = [column for column in items if _holds_dates(column)]
    date = next((column for column in dated if set(words_of(column.name)) & TIME_WORDS), None) or next(
        iter(dated), None
    )
    clocks = [column for column in items if column is not date and _mostly(column, is_clock)]
    if date is None and len(parts := _calendar_parts(items, has_date=False)) > 1:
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
        hours = list(_calendar_parts(items, has_date=True).values())
        return [date, *(hours or [c for c in items if c is not date and words_of(c.name) == ["time"]][:1])]
    return [date]


def _numeric_time(items: list[Column], context: Context) -> Column | None:
    first = next((column for column in items if column.sample(5)), None)
    counts = []
    for column in items:
        is_named = is_time_name(column.name) or column.name == "t" or _part_of(column, {}) is not None
        if is_named or column is first:
            time_format = numeric_times.guess_format(column, _floats(column), column is first)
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


def _text(column: Column) -> pa.Array:
    return pc.utf8_trim_whitespace(pc.fill_null(column.cells.cast(pa.string()), ""))


def _parse(chosen: list[Column], columns: Columns, context: Context) -> Stamps:
    time_format = context.options.time_format
    if time_format and "%" in time_format:
        context.used["time_format"] = time_format
        return dates.parse_pattern(pc.binary_join_element_wise(*map(_text, chosen), " "), time_format)
    parts = _calendar_parts(chosen, has_date=False)
    if len(parts) > 1:
        stamps = numeric_times.from_parts({part: _floats(column) for part, column in parts.items()})
        rest = [column for column in chosen if column not in parts.values()]
    else:
        date = next(filter(_holds_dates, chosen), chosen[0])
        rest = [column for column in chosen if column is not date]
        if len(rest) == 1 and _mostly(rest[0], is_clock) and _mostly(date, lambda cell: ":" not in cell):
            context.used["time_format"] = "text"
            return dates.parse_date_and_clock(_text(date), _text(rest[0]), context)
        stamps = _parse_one(date, context)
    return _add_time_of_day(stamps, rest) if rest else stamps


def _parse_one(column: Column, context: Context) -> Stamps:
    if pa.types.is_timestamp(column.cells.type):
        return Stamps(column.cells.to_numpy(zero_copy_only=False), column.cells.type.tz is not None)
    time_format = context.options.time_format
    if time_format is None:
        sample = column.sample()
        is_numeric = 2 * sum(kind_of(cell) is Kind.NUMBER for cell in sample) > len(sample)
        time_format = "text"
        if is_numeric:
            values = _floats(column)
            as_time = Column("time", column.cells)
            guesses = (numeric_times.guess_format(c, values, is_first=True) for c in (column, as_time))
            time_format = next(filter(None, guesses), "number")
            context.note(f"Read {quote(column.name)} as {numeric_times.DESCRIPTIONS[time_format]}.")
    context.used["time_format"] = time_format
    if time_format != "text":
        return numeric_times.to_stamps(_floats(column), time_format)
    if _mostly(column, is_clock) and not _holds_dates(column):
        return dates.parse_clocks_alone(_text(column), context)
    return dates.parse_stamps(_text(column), context)


def _add_time_of_day(days: Stamps, columns: list[Column]) -> Stamps:
    """Add a time of day: written, as hours and minutes, as HHMM, or as a fraction of a day."""
    if _mostly(columns[0], is_clock) and len(columns) == 1:
        offsets, has_zone = dates.clock_offsets(_text(columns[0]))
        return Stamps(days.values + offsets, days.zoned or bool(has_zone.any()))
    if len(columns) > 3 or any(pa.types.is_timestamp(column.cells.type) for column in columns):
        raise RdfaError(
            f"{setting('time_columns')} takes a date and a time of day, or year, month, day and so on."
        )
    parts = [np.where(abs(values) < 1e6, values, np.nan) for values in map(_floats, columns)]
    largest = np.fmax.reduce(parts[0], initial=0)
    if len(parts) == 1 and largest > 2400:
        parts = [parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100]
    elif len(parts) == 1 and largest > 24:
        parts = [parts[0] // 100, parts[0] % 100]
    elif len(parts) == 1 and largest < 1:
        parts = [np.round(parts[0] * 86_400) / 3600]
    named = dict(zip(("hour", "minute", "second"), parts, strict=False))
    clock = numeric_times.from_parts({"year": np.full(len(days.values), 1970.0), **named})
    return Stamps(days.values + (clock.values - np.datetime64(0, "us")), days.zoned)


def _report_untimed(chosen: list[Column], untimed: np.ndarray, columns: Columns, context: Context) -> None:
    """A few rows without a time are left out; many mean that the time was not understood."""
    if not untimed.any():
        return
    places = np.flatnonzero(untimed)
    filled = np.zeros(len(places), dtype=bool)
    for column in columns.items:
        filled |= pc.not_equal(_text(Column("", column.cells.take(places))), "").to_numpy(
            zero_copy_only=False
        )
    if not filled.any():
        context.note(f"Skipped {count(len(places), 'empty row')}.")
        return
    places = places[filled]
    cells = [column.cells.take(places[:3]).cast(pa.string()).fill_null("").to_pylist() for column in chosen]
    shown = [row_text(list(row)) for row in zip(*cells, strict=True)]
    examples = f"{quote_some(dict.fromkeys(shown))}; first in row {columns.rows[places[0]]:,}"
    where = f"{count(len(places), 'row')} ({examples})"
    if untimed.all() or len(places) > max(2, _UNREADABLE_SHARE * len(untimed)):
        raise RdfaError(
            f"{quote_some(column.name for column in chosen)} holds no readable time in {where}. Set "
            f"{setting('time_format')} to a pattern such as '%d.%m.%Y %H:%M', choose other "
            f"{setting('time_columns')}, or set {setting('time_columns', NONE)}."
        )
    context.note(f"Left out {where} with no readable time.")
