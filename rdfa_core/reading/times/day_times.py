"""The time of day as numbers in columns beside the date."""

import numpy as np

from rdfa_core.reading.columns import Floats
from rdfa_core.reading.times.numeric_times import evenness, from_parts

# Markets and meters number the hours of a day, or their halves, quarters, sixths or twelfths.
SLOTS_IN_A_DAY = (24, 48, 96, 144, 288)
# With its time of day, a table has even steps but for this share of nights and gaps.
_UNEVEN_SHARE = 0.1


def since_midnight(columns: list[Floats]) -> np.ndarray:
    """Hours, minutes and seconds, or one column in any usual form, as lengths of time. NaT where invalid."""
    parts = [np.where(abs(values) < 1e6, values, np.nan) for values in columns]
    if len(parts) == 1:
        parts = _unpacked(parts[0])
    named = dict(zip(("hour", "minute", "second"), parts, strict=False))
    return from_parts({"year": np.full(len(parts[0]), 1970.0), **named}).values - np.datetime64(0, "us")


def _unpacked(values: Floats) -> list[Floats]:
    """HHMMSS, HHMM, HH.MM, hours, a fraction of a day, or a count of its seconds, minutes or periods."""
    known = np.unique(values[~np.isnan(values)])
    largest = known.max(initial=0)
    if largest > 24 and largest in SLOTS_IN_A_DAY and np.array_equal(known, np.arange(1, largest + 1)):
        return [(values - 1) * 24 / largest]
    is_count = np.mean(known % 100 >= 60) > _UNEVEN_SHARE if len(known) else False
    if largest > 2400:
        return [values / 3600] if is_count else [values // 10_000, values // 100 % 100, values % 100]
    if largest > 24:
        return [values / 60] if is_count else [values // 100, values % 100]
    if largest < 1:
        return [np.round(values * 86_400) / 3600]
    decimals = np.round(known % 1 * 100, 6)
    # 10.30 is half past ten, but 10.25 and 10.50 alone are quarters of an hour.
    if np.isin(decimals, np.arange(60)).all() and not np.isin(decimals, (0, 25, 50)).all():
        return [values // 1, np.round(values % 1 * 100)]
    return [values]


def is_time_of_day(values: Floats, days: np.ndarray) -> bool:
    """Whether numbers under any name are the time of day: they fill the days evenly, as numbered stations do not.

    ``days`` numbers the distinct dates of the rows, in their order.
    """
    offsets = since_midnight([values])
    distinct = np.unique(values)
    if np.isnat(offsets).any() or len(distinct) < 2 or (distinct % 1).any():
        return False
    passes_an_hour = np.ptp(distinct) >= 100 and evenness(offsets) > evenness(distinct)
    fills_the_day = np.ptp(offsets) + np.diff(np.unique(offsets)).min() >= np.timedelta64(1, "D")
    stamps = days * np.timedelta64(1, "D") + offsets
    return bool((passes_an_hour or fills_the_day) and evenness(stamps) > 1 - _UNEVEN_SHARE)
