"""Columns of written dates and times of day as stamps."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Integers, Mask
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError
from rdfa_core.reading.times.date_text import DATE_AND_CLOCK, YEAR_AFTER_CLOCK, DateParts, parse_clock, parse_date
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import quote

NAT = np.datetime64("NaT", "us")
_DAY = np.timedelta64(1, "D")
# Data ends in the past or the near future, so a last year written 00 to 49 is in this century.
_LAST_SHORT_YEAR = 49
# A reading of day and month wins if the other one leaves gaps this many times as uneven.
_CLEARLY = 4
# Yearly dates lie more days apart than this, even if they shift to avoid a weekend.
_NEARLY_A_YEAR = 360


@dataclass(frozen=True)
class Stamps:
    """``datetime64[us]`` values with NaT for no time, in UTC if ``zoned``."""

    values: np.ndarray
    zoned: bool = False


def calendar_days(year: Integers, month: Integers, day: Integers) -> np.ndarray:
    """Dates from their parts; NaT where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days.astype("datetime64[us]"), NAT)


def parse_pattern(text: pa.Array, pattern: str) -> Stamps:
    """Stamps written as a ``strptime`` pattern says."""
    zoned = "%z" in pattern or "%Z" in pattern
    try:
        index = pd.to_datetime(pd.Index(text.to_pandas()), format=pattern, errors="coerce", utc=zoned)
    except (ValueError, pd.errors.OutOfBoundsDatetime, re.error) as error:
        raise RdfaError(f"{setting('time_format', pattern)} is no valid pattern: {error}") from error
    return Stamps(index.tz_localize(None).as_unit("us").to_numpy(), zoned)


def parse_stamps(text: pa.Array, context: Context) -> Stamps:
    """Stamps from trimmed text in any usual form."""
    for zone in (None, "UTC"):
        try:
            text[:50].cast(pa.timestamp("us", zone))
            return Stamps(text.cast(pa.timestamp("us", zone)).to_numpy(zero_copy_only=False), zone is not None)
        except pa.ArrowInvalid:
            continue
    if pc.match_substring_regex(text[:50], YEAR_AFTER_CLOCK).true_count:
        text = pc.replace_substring_regex(text, YEAR_AFTER_CLOCK, r"\1 \3 \2")
    date, clock, other = (pc.fill_null(part, "") for part in pc.extract_regex(text, DATE_AND_CLOCK).flatten())
    return parse_date_and_clock(date, pc.binary_join_element_wise(clock, other, ""), context)


def parse_date_and_clock(date: pa.Array, clock: pa.Array, context: Context) -> Stamps:
    """Stamps from dates and times of day. A blank time of day is midnight."""
    offsets, has_zone = clock_offsets(clock)
    stamps = _with_dates(date, offsets, context)
    naive = ~has_zone & ~np.isnat(stamps)
    if has_zone.any() and naive.any():
        first, second = (f"{date[k].as_py()} {clock[k].as_py()}" for k in (int(has_zone.argmax()), int(naive.argmax())))
        raise RdfaError(
            f"Some times state a zone ({quote(first)}) and others do not ({quote(second.strip())}). "
            "Write all of them the same way."
        )
    return Stamps(stamps, bool(has_zone.any()))


def clock_offsets(clock: pa.Array) -> tuple[np.ndarray, Mask]:
    """The time from midnight, less the zone's offset, and whether there was a zone."""
    encoded = clock.dictionary_encode()
    clocks = [parse_clock(text or "0:00") for text in encoded.dictionary.to_pylist()]
    offsets = [c.microseconds - (c.offset or 0) * 60 * 10**6 if c else None for c in clocks]
    has_zone = [c is not None and c.offset is not None for c in clocks]
    places = encoded.indices.to_numpy()
    return np.array(offsets, dtype="timedelta64[us]")[places], np.array(has_zone, dtype=bool)[places]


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
    parts = [parse_date(text) or DateParts(-1, 0, 0) for text in texts]
    written, first, second = (np.array([part[k] for part in parts], dtype=np.int64) for k in range(3))
    swaps = np.array([bool(part.mark) for part in parts], dtype=bool)
    year = _with_century(written)
    month_first = calendar_days(year, first, second)
    if swaps.any():
        day_first = np.where(swaps, calendar_days(year, second, first), month_first)
        readings = {True: day_first[places] + offsets, False: month_first[places] + offsets}
        if context.options.day_first is None and (written[swaps] < 100).all():
            year_first = calendar_days(_with_century(first), second, written)[places] + offsets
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
    return stamps


def _with_century(year: Integers) -> Integers:
    """Two-digit years as one unbroken span that ends before 2050."""
    short = (year >= 0) & (year < 100)
    if not short.any():
        return year
    seen = np.unique(year[short])
    last = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    end = last + (2000 if last <= _LAST_SHORT_YEAR else 1900)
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
