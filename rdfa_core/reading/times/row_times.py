"""Read the time of each row."""

import numpy as np
import pandas as pd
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
from rdfa_core.reading.times.day_times import since_midnight
from rdfa_core.reading.times.time_columns import as_numbers, calendar_parts, guess_time_columns, holds_dates, mostly
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, listing, quote

# A few rows without a time are damage. More than this share means that the column or its format is wrong.
_UNREADABLE_SHARE = 0.1
_DAYS_IN_A_YEAR, _MINUTES_IN_A_YEAR = 365.2425, 366 * 24 * 60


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
    stamps = _as_one_year(_parse(chosen, context), context)
    context.states_zone = stamps.zoned
    if stamps.zoned and context.used.get("time_format") in (None, "text"):
        context.note("The times state their zone and were converted to UTC.")
    _report_untimed(chosen, np.isnat(stamps.values), columns, context)
    if stamps.zoned and stamps.utc_offsets is not None:
        known = ~np.isnat(stamps.values) & ~np.isnan(stamps.utc_offsets)
        context.utc_offsets.append(
            pd.Series(stamps.utc_offsets[known], pd.DatetimeIndex(stamps.values[known], tz="UTC"))
        )
    return chosen, stamps


def _parse(chosen: list[Column], context: Context) -> Stamps:
    time_format = context.options.time_format
    if time_format and "%" in time_format:
        context.used["time_format"] = time_format
        return dates.parse_pattern(
            pc.binary_join_element_wise(*(as_text(column.cells) for column in chosen), " "), time_format
        )
    parts = calendar_parts(chosen, has_date=False)
    if len(parts) > 1:
        if list(parts)[-1] == "hour":  # It may hold HHMM or 10:30.
            del parts["hour"]
        numbers = {part: as_numbers(column) for part, column in parts.items()}
        if "year" not in parts:
            numbers["year"] = dates.supply_years(numbers["month"], numbers["day"]).astype(np.float64)
        elif (is_short := (numbers["year"] >= 0) & (numbers["year"] < 100)).any():
            numbers["year"] = numbers["year"].copy()
            numbers["year"][is_short] = dates.with_century(numbers["year"][is_short].astype(np.int64))
            context.note(f"Years have two digits; the earliest was read as {numbers['year'][is_short].min():.0f}.")
        stamps = numeric_times.from_parts(numbers)
        if "year" not in parts:
            dates.note_missing_year(stamps.values, context)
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
        if column.cells.type.tz:
            context.zones.append(column.cells.type.tz)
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
    """Add a time of day: written, or as numbers."""
    if mostly(columns[0], is_clock) and len(columns) == 1:
        offsets, utc_offsets = dates.clock_offsets(as_text(columns[0].cells))
        return Stamps(days.values + offsets, days.zoned or not np.isnan(utc_offsets).all(), utc_offsets)
    if len(columns) > 3 or any(pa.types.is_timestamp(column.cells.type) for column in columns):
        raise RdfaError(f"{setting('time_columns')} takes a date and a time of day, or year, month, day and so on.")
    return Stamps(days.values + since_midnight([as_numbers(column) for column in columns]), days.zoned)


def _as_one_year(stamps: Stamps, context: Context) -> Stamps:
    """A typical year takes each month from another year. Its rows follow on from each other but for the year."""
    if not 2 < len(stamps.values) <= _MINUTES_IN_A_YEAR or np.isnat(stamps.values).any():
        return stamps
    steps = np.diff(stamps.values)
    usual, day = np.median(steps), np.timedelta64(1, "D")
    jumps = (steps[steps != usual] - usual) / day
    years = np.round(jumps / _DAYS_IN_A_YEAR)
    fits_a_year = usual > np.timedelta64(0) and len(steps) * usual <= 366 * day
    # Leap days put a date up to this far from a whole number of mean years.
    if not (fits_a_year and len(jumps) > 1 and years.all() and (abs(jumps - years * _DAYS_IN_A_YEAR) < 2).all()):
        return stamps
    first = stamps.values[0]
    month = first.astype("datetime64[M]")
    start = np.datetime64(f"{dates.USUAL_YEAR}-01") + month.astype(np.int64) % 12 + (first - month)
    context.note(f"The months come from different years, as in a typical year, and were placed in {dates.USUAL_YEAR}.")
    return Stamps(start + np.arange(len(stamps.values)) * usual, stamps.zoned)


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
