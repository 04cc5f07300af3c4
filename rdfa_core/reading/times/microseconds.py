"""Stamps as whole microseconds since 1970, the form in which the reader computes with them."""

import numpy as np
import pandas as pd

from rdfa_core.reading.columns import Integers

SECOND = 10**6
MINUTE = 60 * SECOND
DAY = 86_400 * SECOND
SHORTEST_MONTH = 28 * DAY


def microseconds(index: pd.DatetimeIndex) -> Integers:
    return np.asarray(index.as_unit("us").asi8)


def to_local(stamps: Integers, zone: str | None) -> Integers:
    """Stamps in UTC as the wall clock of a zone shows them."""
    if zone is None:
        return stamps
    return microseconds(pd.DatetimeIndex(stamps.astype("datetime64[us]"), tz="UTC").tz_convert(zone).tz_localize(None))


def to_utc(stamps: Integers, zone: str | None) -> Integers:
    """The first moment at which the wall clock of a zone has reached each stamp."""
    if zone is None:
        return stamps
    index, summer = pd.DatetimeIndex(stamps.astype("datetime64[us]")), np.ones(len(stamps), dtype=bool)
    return microseconds(index.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward"))
