"""Times that are written as numbers: epochs, YYYYMM, serial days, or a column for each part."""

import re

import numpy as np
import pyarrow as pa

from rdfa_core.reading.columns import Column, Floats
from rdfa_core.reading.times.dates import LAST_SHORT_YEAR, NAT, Stamps, calendar_days
from rdfa_core.reading.vocabulary import (
    CALENDAR_PARTS,
    DATE_WORDS,
    TIME_WORDS,
    has_word,
    is_missing,
    is_time_name,
    words_of,
)

DESCRIPTIONS = {
    "epoch_s": "seconds since 1970 (UTC)",
    "epoch_ms": "milliseconds since 1970 (UTC)",
    "epoch_us": "microseconds since 1970 (UTC)",
    "epoch_ns": "nanoseconds since 1970 (UTC)",
    "year": "years, with any decimals as their parts",
    "yyyymm": "year and month",
    "yyyymmdd": "year, month and day",
    "yymmdd": "a year of two digits, month and day",
    "yyyyddd": "year and day of the year",
    "yyyyq": "year and quarter",
    "mm.yyyy": "month and year",
    "excel": "spreadsheet serial days",
    "matlab": "MATLAB serial days",
    "number": "a count of elapsed time",
}
_PER_SECOND = {"epoch_s": 1, "epoch_ms": 10**3, "epoch_us": 10**6, "epoch_ns": 10**9, "number": 1}
_SERIAL_DAY_OF_1970 = {"excel": 25569, "matlab": 719529}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
# From the year 1 to the year 9999, in seconds since 1970.
_FIRST, _LAST = -62_135_596_800, 253_402_300_799
# This share of a time column may be typing errors or markers, without changing the guess.
_STRAYS = 0.02
# Steps are even if this share of them is within this tolerance of the usual one; the rest may be gaps.
_EVEN_SHARE, _EVEN_TOLERANCE = 0.7, 0.05
# Numbers between these can be years of measurement. A count from below the third is more likely a row number.
_FIRST_YEAR, _LAST_YEAR, _FIRST_COUNTED_YEAR = 1500, 2200, 1800
# Seconds since 1970, from 1973 in a column named as a time, from 1989 in any other, and up to 2103.
_FIRST_NAMED_EPOCH, _FIRST_EPOCH, _LAST_EPOCH = 1e8, 6e8, 4.2e9
# Day numbers: Excel's from 1927 to 2064, and MATLAB's from 1897 to 2108.
_EXCEL_DAYS, _MATLAB_DAYS = (10_000, 60_000), (693_000, 770_000)
# A twelfth of a year that is written with two decimals is off by up to 0.06 of a month.
_MONTH_ROUNDING = 0.07
# This many rows from all along a column show its kind.
_PROBED_ROWS = 100
_PLAIN_NUMBER = re.compile(r"\d{1,20}(\.\d*)?([eE]\+?\d\d?)?")
# Under any name, numbers are dates only between these years, and if this share of them is valid.
_COMPACT_DATES, _VALID_SHARE = (np.datetime64("1800"), np.datetime64("2100")), 0.9
# One number in 27 is a valid day, and one in 8 a valid month. Stations numbered 200101 to 200112 are a year at most.
_FEWEST_DAYS, _FEWEST_MONTHS = 2, 13


def guess_format(column: Column, values: Floats, is_first: bool) -> str | None:
    """The time format of a numeric column, or ``None`` if it is a channel.

    A name such as "date" suffices with fitting values. Without one, only a first column with even
    steps counts.
    """
    known = values[np.isfinite(values)]
    if len(known) < max(1, len(values) / 2):
        return None
    words = set(words_of(column.name))
    is_named = is_time_name(column.name) or is_compact_date(column)
    is_period = bool(words) and any(words <= CALENDAR_PARTS[part] for part in ("year", "quarter", "month", "day"))
    low, high = np.quantile(known, [_STRAYS, 1 - _STRAYS], method="nearest")
    with np.errstate(over="ignore"):
        steps = np.diff(known)
    is_ordered = bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())
    may_be_clock = is_named or (column.name == "t" and is_ordered)
    if not (may_be_clock or is_period or (is_first and is_ordered)):
        return None
    moves = abs(steps[steps != 0])
    usual = np.quantile(moves, 0.5, method="lower") if len(moves) else 0.0
    is_usual = (moves >= (1 - _EVEN_TOLERANCE) * usual) & (moves / (1 + _EVEN_TOLERANCE) <= usual)
    is_even = len(moves) > 3 and np.mean(is_usual) > _EVEN_SHARE

    # These are the sizes of the digits after the year. A date may go on with hours, minutes and seconds.
    for name, shortest, longest in (("yyyymm", 1e2, 1e2), ("yyyymmdd", 1e4, 1e10)):
        may_be = _FIRST_YEAR * shortest <= low and high < _LAST_YEAR * longest and (is_named or is_period or is_even)
        if may_be and np.isnat(to_stamps(known, name).values).mean() < _STRAYS:
            return name
    if (is_named or is_period) and (packed := _packed_format(known, low, high)):
        return packed
    counts_years = is_even and usual == 1 and low > _FIRST_COUNTED_YEAR
    is_dated = is_named and (is_ordered or bool(words & DATE_WORDS))
    if low >= _FIRST_YEAR and high <= _LAST_YEAR and (is_period or is_dated or counts_years or _counts_quarters(known)):
        return "year"
    first_epoch = _FIRST_NAMED_EPOCH if is_named else _FIRST_EPOCH
    for name, scale in _PER_SECOND.items():
        if (is_named or is_even) and first_epoch * scale <= low and high < _LAST_EPOCH * scale:
            return name
    if is_named and low >= _EXCEL_DAYS[0] and high < _EXCEL_DAYS[1]:
        return "excel"
    if may_be_clock and low > _MATLAB_DAYS[0] and high < _MATLAB_DAYS[1]:
        return "matlab"
    if may_be_clock and (is_ordered or is_first):
        return "number"
    return None


def is_compact_date(column: Column) -> bool:
    """Whether a column of numbers under any name is dates such as 20240131, with or without hours and minutes.

    Few numbers of that size are valid dates, so a column in which all are holds no measurements.
    """
    if pa.types.is_timestamp(column.cells.type) or not any(1e5 < value < 1e14 for value in _sampled(column, 3)):
        return False
    values = _sampled(column, _PROBED_ROWS)
    is_month = 2 * np.sum(values < 1e6) > len(values)
    fewest = 1 if has_word(column.name, TIME_WORDS) else _FEWEST_MONTHS if is_month else _FEWEST_DAYS
    stamps = to_stamps(values, "yyyymm" if is_month else "yyyymmdd").values
    is_valid = (values % 1 == 0) & (stamps >= _COMPACT_DATES[0]) & (stamps < _COMPACT_DATES[1])
    return len(values) >= fewest and bool(is_valid.mean() >= _VALID_SHARE)


def _sampled(column: Column, size: int) -> Floats:
    """The distinct numbers in some cells from all along a column, and one NaN if any is other text."""
    cells = [cell for cell in column.sample(size) if not is_missing(cell)]
    return np.unique([float(cell) if _PLAIN_NUMBER.fullmatch(cell) else np.nan for cell in cells])


def repeats_the_time(values: Floats, stamps: np.ndarray) -> bool:
    """Whether numbers are the rows' own stamps again, as epochs or serial days in any zone."""
    rows = slice(None, None, 1 + len(values) // _PROBED_ROWS)
    if not values[0] >= _EXCEL_DAYS[0] or not np.ptp(values[rows]) > 0:
        return False
    for time_format in (*_PER_SECOND, *_SERIAL_DAY_OF_1970):
        hours = (to_stamps(values[rows], time_format).values - stamps[rows]) / np.timedelta64(1, "h")
        if abs(hours).max() < 24 and np.ptp(hours) <= 1:  # Summer time moves one of them by an hour.
            return True
    return False


def evenness(times: np.ndarray) -> float:
    """The share of the steps between distinct times that are the most frequent step."""
    steps = np.diff(np.unique(times))
    return float(np.unique(steps, return_counts=True)[1].max() / len(steps)) if len(steps) else 0.0


def _packed_format(known: Floats, low: float, high: float) -> str | None:
    """The rarer ways to pack a date into a number. Each must fit every value, and beat reading it as a count."""
    fitting = {
        "yyyyq": low >= 10 * _FIRST_COUNTED_YEAR and high < 10 * _LAST_YEAR and len(np.unique(known % 10)) == 4,
        "mm.yyyy": 1 < low < high < 13 and bool(np.all(abs(known % 1 * 1e4 - 2000) < 100)) and np.ptp(known) >= 1,
        "yyyyddd": low >= 1e3 * _FIRST_COUNTED_YEAR and high < 1e3 * _LAST_YEAR,
        "yymmdd": low >= 1e5 and high < 1e12 and len(str(int(low))) % 2 == 0,
    }
    for name in (name for name, fits in fitting.items() if fits):
        # Most columns of epochs fail at once, which saves converting them whole.
        if np.isnat(to_stamps(known[:100], name).values).any():
            continue
        stamps = to_stamps(known, name).values
        if not np.isnat(stamps).any() and (name != "yymmdd" or evenness(stamps) > evenness(known)):
            return name
    return None


def _counts_quarters(known: Floats) -> bool:
    """Whether years go 2020.1 to 2020.4."""
    return set(np.round(known % 1 * 10, 6)) == {1, 2, 3, 4}


def to_stamps(values: Floats, time_format: str) -> Stamps:
    """Convert numbers in a known format; NaT where one does not fit."""
    values = np.where(abs(values) < 1e19, values, np.nan)
    if time_format in _PER_SECOND:
        return Stamps(_since_1970(values, _PER_SECOND[time_format]), zoned=time_format != "number")
    if time_format in _SERIAL_DAY_OF_1970:
        milliseconds = np.round((values - _SERIAL_DAY_OF_1970[time_format]) * 86_400_000)
        return Stamps(_since_1970(milliseconds, 1000))
    if time_format == "year":
        return Stamps(_from_years(values))
    if time_format == "yyyymm":
        return from_parts({"year": values // 100, "month": values % 100})
    if time_format == "yyyyq":
        return from_parts({"year": values // 10, "quarter": values % 10})
    if time_format == "yyyyddd":
        return from_parts({"year": values // 1000, "yearday": values % 1000})
    if time_format == "mm.yyyy":
        return from_parts({"year": np.round(values % 1 * 1e4), "month": values // 1})
    if time_format == "yymmdd":
        year_place = 10.0 ** (4 + 2 * np.searchsorted([1e6, 1e8, 1e10], values, side="right"))
        values = values + np.where(values // year_place <= LAST_SHORT_YEAR, 2000, 1900) * year_place
    # Hours, minutes and seconds may follow the day.
    for digits in (8, 10, 12):
        values = np.where(values < 10.0**digits, values * 100, values)
    names = ("second", "minute", "hour", "day", "month")
    return from_parts({"year": values // 1e10} | {name: values // 100**k % 100 for k, name in enumerate(names)})


def from_parts(parts: dict[str, Floats]) -> Stamps:
    """Stamps from a year and any of quarter, month, day, yearday, hour, minute and second."""
    valid = np.all([(part >= 0) & (part < 10_000) for part in parts.values()], axis=0)
    parts = {name: np.where(valid, part, 0) for name, part in parts.items()}
    ones = np.ones(len(valid))
    calendar = [parts["year"], parts.get("month", 3 * parts.get("quarter", ones) - 2), parts.get("day", ones)]
    valid &= np.all([part % 1 == 0 for part in calendar], axis=0)
    seconds = 0 * ones
    for name in _SECONDS.keys() & parts.keys():
        valid &= parts[name] <= (24 if name == "hour" else 60)
        seconds += parts[name] * _SECONDS[name]
    days = calendar_days(*(part.astype(np.int64) for part in calendar))
    if "yearday" in parts:
        valid &= (parts["yearday"] >= 1) & (parts["yearday"] < 367)
        seconds += (parts["yearday"] - 1) * 86_400
    return Stamps(np.where(valid, days + np.round(seconds * 1e6).astype("timedelta64[us]"), NAT))


def _since_1970(values: Floats, per_second: int) -> np.ndarray:
    valid = (values / per_second >= _FIRST) & (values / per_second <= _LAST)
    whole, rest = np.divmod(np.where(valid, values, 0), per_second)
    microseconds = whole.astype(np.int64) * 10**6 + np.round(rest * 1e6 / per_second).astype(np.int64)
    return np.where(valid, microseconds.astype("datetime64[us]"), NAT)


def _from_years(values: Floats) -> np.ndarray:
    """Whole years, 1871.01 or 1871.1 to 1871.12 for months, 1871.1 to 1871.4 for quarters, or fractions."""
    year, fraction = np.divmod(values, 1)
    known = fraction[~np.isnan(fraction)]
    hundredths = np.round(known * 100, 6)
    if _counts_quarters(known):
        return from_parts({"year": year, "quarter": np.round(fraction * 10)}).values
    if set(hundredths) == {11, 12, *range(10, 100, 10)}:
        month = np.where(np.isin(np.round(fraction * 100), (11, 12)), np.round(fraction * 100), np.round(fraction * 10))
        # As numbers, January and October are both .1. October stands beside September or November.
        beside = np.isin(np.pad(month, 1), (9, 11))
        return from_parts(
            {"year": year, "month": np.where((month == 1) & (beside[:-2] | beside[2:]), 10, month)}
        ).values
    if np.isin(hundredths, np.arange(1, 13)).all():
        return from_parts({"year": year, "month": np.round(fraction * 100)}).values
    for shift in (0.0, 0.5):
        if (abs(known * 12 - shift - np.round(known * 12 - shift)) < _MONTH_ROUNDING).all():
            return from_parts({"year": year, "month": np.round(fraction * 12 - shift) + 1}).values
    start, end = (from_parts({"year": year + k}).values for k in (0, 1))
    return np.asarray(start + (end - start) * np.nan_to_num(fraction)).astype("datetime64[s]").astype("datetime64[us]")
