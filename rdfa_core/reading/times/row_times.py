"""Read the time of each row."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Column, Columns, as_text, listed
from rdfa_core.reading.context import Context
from rdfa_core.reading.layout.cells import Kind, kind_of, row_text
from rdfa_core.reading.options import NONE
from rdfa_core.reading.times import dates, numeric_times
from rdfa_core.reading.times.date_text import is_clock
from rdfa_core.reading.times.dates import Stamps
from rdfa_core.reading.times.time_columns import as_numbers, calendar_parts, guess_time_columns, holds_dates, mostly
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

# A few rows without a time are damage. More than this share means that the column or its format is wrong.
_UNREADABLE_SHARE = 0.1


def read_time(columns: Columns, context: Context) -> tuple[list[Column], Stamps | None]:
    """The time columns and their stamps, NaT in rows that have none."""
    wanted = context.options.time_columns
    context.choices["time_columns"] = tuple(column.name for column in columns.items)
    chosen = guess_time_columns(columns.items, context) if wanted is None else columns.select("time_columns", wanted)
    context.used["time_columns"] = listed(chosen)
    if not chosen:
        if wanted is None:
            context.note("Found no time column, so the rows count as evenly spaced, in the order of the file.")
        return [], None
    if wanted is None:
        context.note(f"Took the time from {listing(column.name for column in chosen)}.")
    stamps = _parse(chosen, columns, context)
    if stamps.zoned and context.used.get("time_format") in (None, "text"):
        context.note("The times state their zone and were converted to UTC.")
    _report_untimed(chosen, np.isnat(stamps.values), columns, context)
    return chosen, stamps


def _parse(chosen: list[Column], columns: Columns, context: Context) -> Stamps:
    time_format = context.options.time_format
    if time_format and "%" in time_format:
        context.used["time_format"] = time_format
        return dates.parse_pattern(
            pc.binary_join_element_wise(*(as_text(column.cells) for column in chosen), " "), time_format
        )
    parts = calendar_parts(chosen, has_date=False)
    if len(parts) > 1:
        stamps = numeric_times.from_parts({part: as_numbers(column) for part, column in parts.items()})
        rest = [column for column in chosen if column not in parts.values()]
    else:
        date = next(filter(holds_dates, chosen), chosen[0])
        rest = [column for column in chosen if column is not date]
        if len(rest) == 1 and mostly(rest[0], is_clock) and mostly(date, lambda cell: ":" not in cell):
            context.used["time_format"] = "text"
            clock = as_text(rest[0].cells)
            return dates.parse_date_and_clock(_carried_down(as_text(date.cells), clock, context), clock, context)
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
            values = as_numbers(column)
            as_time = Column("time", column.cells)
            guesses = (numeric_times.guess_format(c, values, is_first=True) for c in (column, as_time))
            time_format = next(filter(None, guesses), "number")
            context.note(f"Read {quote(column.name)} as {numeric_times.DESCRIPTIONS[time_format]}.")
    context.used["time_format"] = time_format
    if time_format != "text":
        return numeric_times.to_stamps(as_numbers(column), time_format)
    if mostly(column, is_clock) and not holds_dates(column):
        return dates.parse_clocks_alone(as_text(column.cells), context)
    return dates.parse_stamps(as_text(column.cells), context)


def _add_time_of_day(days: Stamps, columns: list[Column]) -> Stamps:
    """Add a time of day: written, as hours and minutes, as HHMM, or as a fraction of a day."""
    if mostly(columns[0], is_clock) and len(columns) == 1:
        offsets, has_zone = dates.clock_offsets(as_text(columns[0].cells))
        return Stamps(days.values + offsets, days.zoned or bool(has_zone.any()))
    if len(columns) > 3 or any(pa.types.is_timestamp(column.cells.type) for column in columns):
        raise RdfaError(f"{setting('time_columns')} takes a date and a time of day, or year, month, day and so on.")
    parts = [np.where(abs(values) < 1e6, values, np.nan) for values in map(as_numbers, columns)]
    largest = np.fmax.reduce(parts[0], initial=0)
    if len(parts) == 1 and largest > 2400:
        parts = [parts[0] // 10_000, parts[0] // 100 % 100, parts[0] % 100]
    elif len(parts) == 1 and largest > 24:
        parts = [parts[0] // 100, parts[0] % 100]
    elif len(parts) == 1 and largest >= 1 and _are_minutes(np.round(parts[0] % 1 * 100, 6)):
        parts = [parts[0] // 1, np.round(parts[0] % 1 * 100)]
    elif len(parts) == 1 and largest < 1:
        parts = [np.round(parts[0] * 86_400) / 3600]
    named = dict(zip(("hour", "minute", "second"), parts, strict=False))
    clock = numeric_times.from_parts({"year": np.full(len(days.values), 1970.0), **named})
    return Stamps(days.values + (clock.values - np.datetime64(0, "us")), days.zoned)


def _are_minutes(decimals: np.ndarray) -> bool:
    """Whether hours such as 10.30 are followed by minutes, and not by quarters of an hour."""
    known = decimals[~np.isnan(decimals)]
    return bool(np.isin(known, np.arange(60)).all() and not np.isin(known, (0, 25, 50)).all())


def _carried_down(date: pa.Array, clock: pa.Array, context: Context) -> pa.Array:
    """Dates for every row, where a file writes each only beside the first time of its day."""
    omitted = pc.and_(pc.equal(date, ""), pc.not_equal(clock, ""))
    if 2 * omitted.true_count < len(date):
        return date
    context.note(f"Took the date from the row above in {count(omitted.true_count, 'row')} with only a time of day.")
    carried = pc.fill_null(pc.fill_null_forward(pc.if_else(pc.equal(date, ""), None, date)), "")
    return pc.if_else(omitted, carried, date)


def _report_untimed(chosen: list[Column], untimed: np.ndarray, columns: Columns, context: Context) -> None:
    """A few rows without a time are left out; many mean that the time was not understood."""
    if not untimed.any():
        return
    places = np.flatnonzero(untimed)
    filled = np.zeros(len(places), dtype=bool)
    for column in columns.items:
        filled |= pc.not_equal(as_text(column.cells.take(places)), "").to_numpy(zero_copy_only=False)
    if not filled.any():
        context.note(f"Skipped {count(len(places), 'empty row')}.")
        return
    places = places[filled]
    cells = [as_text(column.cells.take(places[:3])).to_pylist() for column in chosen]
    shown = [row_text(list(row)) for row in zip(*cells, strict=True)]
    examples = f"{listing(dict.fromkeys(shown))}; first in row {columns.rows[places[0]]:,}"
    where = f"{count(len(places), 'row')} ({examples})"
    if untimed.all() or len(places) > max(2, _UNREADABLE_SHARE * len(untimed)):
        raise RdfaError(
            f"{listing(column.name for column in chosen)} holds no readable time in {where}. Set "
            f"{setting('time_format')} to a pattern such as '%d.%m.%Y %H:%M', choose other "
            f"{setting('time_columns')}, or set {setting('time_columns', NONE)}."
        )
    context.note(f"Left out {where} with no readable time.")
