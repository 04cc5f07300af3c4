"""Columns of written dates and times of day as stamps."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Floats, Integers, as_mask
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.times.date_text import (
    DATE_AND_CLOCK,
    NO_YEAR,
    STAMP_REWRITES,
    DateParts,
    months_in,
    parse_clock,
    parse_date,
)
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import quote

NAT = np.datetime64("NaT", "us")
_DAY = np.timedelta64(1, "D")
# Data ends in the past or the near future, so a last year written 00 to 49 is in this century.
LAST_SHORT_YEAR = 49
# A reading of day and month wins if the other one leaves gaps this many times as uneven.
_CLEARLY = 4
# Yearly dates lie more days apart than this, even if they shift to avoid a weekend.
_NEARLY_A_YEAR = 360
# strptime has no hour 24.
_END_OF_DAY = r"(^|[^:\d])24:00"
# Dates without a year start in this one, as is the custom for typical years. It is no leap year.
USUAL_YEAR = 2001
# Without a time of day, 07/13 may be July 2013. It is a day if no step is longer than a long weekend.
_LONG_WEEKEND = 4 * _DAY


@dataclass(frozen=True)
class Stamps:
    """``datetime64[us]`` values with NaT for no time, in UTC if ``zoned``.

    ``utc_offsets`` holds the offset in minutes that each stamp was written with, NaN where it has none.
    """

    values: np.ndarray
    zoned: bool = False
    utc_offsets: Floats | None = None


def calendar_days(year: Integers, month: Integers, day: Integers) -> np.ndarray:
    """Dates from their parts; NaT where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days.astype("datetime64[us]"), NAT)


def parse_pattern(text: pa.Array, pattern: str) -> Stamps:
    """Stamps written as a ``strptime`` pattern says."""
    zoned = "%z" in pattern or "%Z" in pattern
    ends_day = np.zeros(len(text), dtype=bool)
    if "%H:%M" in pattern:
        ends_day = as_mask(pc.match_substring_regex(text, _END_OF_DAY))
        text = pc.replace_substring_regex(text, _END_OF_DAY, r"\100:00")
    try:
        index = pd.to_datetime(pd.Index(text.to_pandas()), format=pattern, errors="coerce", utc=zoned)
    except (ValueError, pd.errors.OutOfBoundsDatetime, re.error) as error:
        raise RdfaError(f"{setting('time_format', pattern)} is no valid pattern: {error}") from error
    return Stamps(
        index.tz_localize(None).as_unit("us").to_numpy() + ends_day * _DAY,
        zoned,
        _written_offsets(text) if zoned else None,
    )


def _written_offsets(text: pa.Array) -> Floats:
    """The offsets in minutes, such as +01:00, at the ends of stamps that all state a zone. Z is 0."""
    if pc.all(pc.ends_with(text, "Z")).as_py():
        return np.zeros(len(text))
    ends = pc.utf8_slice_codeunits(text, -len("+01:00")).dictionary_encode()
    found = [re.search(r"[-+]\d\d(:?\d\d)?$|Z$", end) for end in ends.dictionary.to_pylist()]
    clocks = [match and parse_clock(f"0:00{match[0]}") for match in found]
    return np.array([clock.offset if clock else None for clock in clocks], dtype=np.float64)[ends.indices.to_numpy()]


def parse_stamps(text: pa.Array, context: Context) -> Stamps:
    """Stamps from trimmed text in any usual form."""
    for zone in (None, "UTC"):
        try:
            text[:50].cast(pa.timestamp("us", zone))
            values = text.cast(pa.timestamp("us", zone)).to_numpy(zero_copy_only=False)
            return Stamps(values, True, _written_offsets(text)) if zone else Stamps(values)
        except pa.ArrowInvalid:
            continue
    for pattern, replacement in STAMP_REWRITES:
        if pc.match_substring_regex(text[:50], pattern).true_count:
            text = pc.replace_substring_regex(text, pattern, replacement)
    date, clock, other = (pc.fill_null(part, "") for part in pc.extract_regex(text, DATE_AND_CLOCK).flatten())
    return parse_date_and_clock(date, pc.binary_join_element_wise(clock, other, ""), context)


def parse_date_and_clock(date: pa.Array, clock: pa.Array, context: Context) -> Stamps:
    """Stamps from dates and times of day. A blank time of day is midnight."""
    offsets, utc_offsets = clock_offsets(clock)
    has_zone = ~np.isnan(utc_offsets)
    stamps = _with_dates(date, offsets, context)
    naive = ~has_zone & ~np.isnat(stamps)
    if has_zone.any() and naive.any():
        first, second = (f"{date[k].as_py()} {clock[k].as_py()}" for k in (int(has_zone.argmax()), int(naive.argmax())))
        raise RdfaError(
            f"Some times state a zone ({quote(first)}) and others do not ({quote(second.strip())}). "
            "Write all of them the same way."
        )
    return Stamps(stamps, bool(has_zone.any()), utc_offsets)


def clock_offsets(clock: pa.Array) -> tuple[np.ndarray, Floats]:
    """The time from midnight, less the zone's offset, and that offset in minutes: NaN without a zone."""
    encoded = clock.dictionary_encode()
    clocks = [parse_clock(text or "0:00") for text in encoded.dictionary.to_pylist()]
    offsets = [c.microseconds - (c.offset or 0) * 60 * 10**6 if c else None for c in clocks]
    utc_offsets = [c.offset if c else None for c in clocks]
    places = encoded.indices.to_numpy()
    return np.array(offsets, dtype="timedelta64[us]")[places], np.array(utc_offsets, dtype=np.float64)[places]


def parse_clocks_alone(clock: pa.Array, context: Context) -> Stamps:
    """Times of day with no date, moved on a day at each midnight."""
    offsets, _ = clock_offsets(pc.if_else(pc.equal(clock, ""), "?", clock))
    known = ~np.isnat(offsets)
    steps = np.diff(offsets[known], prepend=offsets[known][:1]) / _DAY
    days = np.cumsum(-np.round(steps).astype(np.int64))
    offsets[known] += (days - days.min(initial=0)) * _DAY
    context.note("The times have no date, so they were placed from 1 January 1970 on.")
    return Stamps(np.datetime64(0, "us") + offsets)


def _with_dates(date: pa.Array, offsets: np.ndarray, context: Context) -> np.ndarray:
    encoded = date.dictionary_encode()
    texts, places = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    has_clock = bool((offsets > np.timedelta64(0)).any())
    parts = _date_parts(texts, has_clock)
    written, first, second = (np.array([part[k] for part in parts], dtype=np.int64) for k in range(3))
    swaps = np.array([bool(part.mark) for part in parts], dtype=bool)
    year = with_century(written)
    month_first = _days(year, first, second)
    if swaps.any():
        day_first = np.where(swaps, _days(year, second, first), month_first)
        readings = {True: day_first[places] + offsets, False: month_first[places] + offsets}
        if context.options.day_first is None and ((written[swaps] >= 0) & (written[swaps] < 100)).all():
            year_first = calendar_days(with_century(first), second, written)[places] + offsets
            if _year_comes_first(year_first, list(readings.values())):
                context.note(f"Read dates such as {quote(texts[int(swaps.argmax())])} as year, month, day.")
                return year_first
        dotted = all(part.mark in ("", ".") for part in parts)
        only = {
            True: np.isnat(month_first) & ~np.isnat(day_first),
            False: np.isnat(day_first) & ~np.isnat(month_first),
        }
        proofs = {order: texts[int(where.argmax())] for order, where in only.items() if where.any()}
        example = texts[int((swaps & (first != second)).argmax())]
        stamps = readings[_day_comes_first(readings, proofs, example, dotted, context)]
    else:
        stamps = month_first[places] + offsets
    if (short := (written >= 0) & (written < 100)).any():
        context.note(f"Years have two digits; the earliest was read as {year[short].min()}.")
    if (written == NO_YEAR).any():
        if not has_clock and (abs(np.diff(stamps)) > _LONG_WEEKEND).any():
            return np.full(len(stamps), NAT)
        note_missing_year(stamps, context)
    return stamps


def _date_parts(texts: list[str], has_clock: bool) -> list[DateParts]:
    """The parts of distinct dates, with the forms that only the whole column can tell. Year -1 is no date."""
    pairs = [re.fullmatch(r"([12]\d{3})([-/–:])(\d{1,2}|\d{4})", text) for text in texts if text]
    if len(pairs) == len(texts) > 1 and all(pairs):
        numbers = [(int(pair[1]), pair[2], int(pair[3])) for pair in pairs if pair]
        if all((year + 1) % 100 == after % 100 for year, _, after in numbers):  # Financial years, such as 2010/11.
            return [DateParts(year, 1, 1) for year, _, _ in numbers]
        if {after for _, _, after in numbers} == {1, 2, 3, 4} and len(numbers) > 4:  # Quarters, such as 2010:4.
            return [DateParts(year, 3 * quarter - 2, 1) for year, _, quarter in numbers]
    parts = [parse_date(text, yearless=has_clock) for text in texts]
    if not any(parts):
        parts = [parse_date(text, yearless=True) for text in texts]
    elif any(part and part.year >= 0 for part in parts):
        parts = [None if part and part.year == NO_YEAR else part for part in parts]
    if any(part and part.months for part in parts):  # Whole years may stand among quarters and months.
        parts = [DateParts(int(t), 1, 1) if months_in(t) == 12 else part for t, part in zip(texts, parts, strict=True)]
    return [part or DateParts(-1, 0, 0) for part in parts]


def _days(year: Integers, month: Integers, day: Integers) -> np.ndarray:
    return calendar_days(np.where(year == NO_YEAR, supply_years(month, day), year), month, day)


def supply_years(month: np.ndarray, day: np.ndarray) -> Integers:
    """Years for dates in order that have none: one more at each New Year, and a leap year for 29 February."""
    moves = np.diff(month, prepend=month[:1])
    passed = np.cumsum((moves == -11).astype(np.int64) - (moves == 11))
    passed -= passed.min(initial=0)
    leap_days = passed[(month == 2) & (day == 29)]
    return np.asarray(passed + (USUAL_YEAR + 3 - leap_days[0] if len(leap_days) else USUAL_YEAR))


def note_missing_year(stamps: np.ndarray, context: Context) -> None:
    """Say where dates without a year were placed."""
    if not np.isnat(stamps).all():
        context.note(f"The dates have no year, so they were placed from {np.nanmin(stamps).astype('M8[Y]')} on.")


def with_century(year: Integers) -> Integers:
    """Two-digit years as one unbroken span that ends before 2050."""
    short = (year >= 0) & (year < 100)
    if not short.any():
        return year
    seen = np.unique(year[short])
    last = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    end = last + (2000 if last <= LAST_SHORT_YEAR else 1900)
    return np.where(short, end - (last - year) % 100, year)


def _unevenness(stamps: np.ndarray) -> float:
    """The longest step between stamps, in units of the usual one."""
    steps = np.diff(np.unique(stamps[~np.isnat(stamps)])).astype(np.float64)
    return float(steps.max() / np.median(steps)) if len(steps) else 1.0


def _year_comes_first(year_first: np.ndarray, others: list[np.ndarray]) -> bool:
    """Whether 24-01-31 is the only valid reading, or by far the most compact one."""

    def span(stamps: np.ndarray) -> float:
        return float(np.ptp(stamps[~np.isnat(stamps)].astype(np.int64))) if not np.isnat(stamps).all() else 0.0

    invalid = np.isnat(year_first).sum()
    return all(
        np.isnat(other).sum() > invalid
        or (np.isnat(other).sum() == invalid and span(other) > 40 * span(year_first) > 0 and _has_years_only(other))
        for other in others
    )


def _has_years_only(stamps: np.ndarray) -> bool:
    """Whether consecutive dates mostly lie a year apart, and are not all on one day of the year."""
    days = np.unique(stamps[~np.isnat(stamps)].astype("datetime64[D]"))
    in_year = (days - days.astype("datetime64[Y]")).astype(np.int64)
    steps = np.diff(stamps[~np.isnat(stamps)].astype("datetime64[D]")).astype(np.int64)
    moves = abs(steps[steps != 0])
    return len(moves) > 1 and np.median(moves) > _NEARLY_A_YEAR and np.ptp(in_year) > 1


def _day_comes_first(
    readings: dict[bool, np.ndarray], proofs: dict[bool, str], example: str, dotted: bool, context: Context
) -> bool:
    """Settle the order by a day above 12, by regular steps or by custom; else ask."""
    order = context.options.day_first
    if len(proofs) == 2:
        raise RdfaError(
            f"The dates mix two orders: {quote(proofs[True])} has the day first and {quote(proofs[False])} "
            "the month. A spreadsheet may have converted some of them. Export the dates as 2024-01-31."
        )
    if order is not None and (not order) in proofs:
        raise RdfaError(
            f"{quote(proofs[not order])} is no date with the {'day' if order else 'month'} first. "
            f"Set {setting('day_first', not order)}."
        )
    if order is None:
        uneven = {order: _unevenness(stamps) for order, stamps in readings.items()}
        if proofs:
            ((order, proof),) = proofs.items()
            reason = f"as {quote(proof)} shows"
        elif np.array_equal(readings[True], readings[False], equal_nan=True):
            return True
        elif max(uneven.values()) > _CLEARLY * min(uneven.values()):
            order, reason = uneven[True] < uneven[False], "because only that gives regular steps"
        elif dotted:
            order, reason = True, "as is usual for dates with points"
        else:
            raise AmbiguousFileError(
                f"Dates such as {quote(example)} may have the day or the month first.",
                "day_first",
                {"day first": True, "month first": False},
            )
        context.note(f"Dates have the {'day' if order else 'month'} first, {reason}.")
    context.used["day_first"] = order
    return order
