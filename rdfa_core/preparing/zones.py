"""Time zones: the one that a table lives in, and the way between instants and its wall clock.

A zone is named as pandas takes it: ``Europe/Rome``, or a fixed offset such as ``+01:00``.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading.table import TIME_ZONE
from rdfa_core.reading.times.zones import fixed_zone, named_zone
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.durations import HOUR

# A day is judged in parts of this many seconds at least: fine enough to show a shift by an hour.
_SHORTEST_SLOT = 900.0
# Channels follow the sun if their daily pattern is sharper in UTC by this many standard errors.
_SURE = 4.0
_JUDGED_CHANNELS = 50  # enough to tell what the typical one does


class Lead(NamedTuple):
    """By how many ``steps`` the wall clock is ahead of UTC in each row; and the steps in a ``week``."""

    steps: FloatArray
    week: float

    def turns(self, frequencies: FloatArray) -> FloatArray:
        """Rows by frequencies: the phase that this adds to the harmonics of a day or a week, and not to a tide's."""
        harmonics = frequencies * self.week
        return np.outer(self.steps, frequencies * np.isclose(harmonics, harmonics.round(), rtol=1e-9))


def zone_of(frame: pd.DataFrame) -> str | None:
    """That of the index, or for times in UTC the one that the reader noted. ``None`` if there is neither."""
    if (zone := getattr(frame.index, "tz", None)) is None:
        return None
    # Where zoneinfo, pytz and dateutil keep the name.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or getattr(zone, "_filename", "")
    name = name.rpartition("zoneinfo/")[2]
    if name in ("", "UTC") or not is_zone(name):
        name = fixed_zone(frame.index[0].utcoffset().total_seconds())
    return frame.attrs.get(TIME_ZONE) if name == "+00:00" else name


def is_zone(name: object) -> bool:
    try:
        return isinstance(name, str) and bool(named_zone(name))
    except RdfaError:
        return False


def is_fixed(zone: str) -> bool:
    return zone.startswith(("+", "-"))


def seconds_of(index: pd.DatetimeIndex) -> FloatArray:
    """From the start of 1970: in UTC for times with a zone, and else as they stand."""
    return index.as_unit("us").asi8 / 1e6


def stamps_of(seconds: FloatArray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((seconds * 1e6).round().astype("datetime64[us]"))


def offsets(instants: FloatArray, zone: str) -> FloatArray:
    """The seconds by which the wall clock is ahead of UTC at these instants."""
    return (seconds_of(stamps_of(instants).tz_localize("UTC").tz_convert(zone).tz_localize(None)) - instants).round()


def localised(wall: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Rising wall-clock times as rising instants. A repeated hour is its first pass, and a skipped one its end."""
    stamps = wall.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    if stamps.is_unique:
        return stamps
    # The times of a skipped hour keep their order in its last microseconds.
    later = pd.Series(0, stamps).groupby(level=0).cumcount(ascending=False).to_numpy()
    return stamps - pd.to_timedelta(later, "us")


def continues(offset: str, zone: str, trained_at: float) -> bool:
    """Whether data in ``zone`` can be the summer or the winter of data that had a fixed ``offset`` at that instant."""
    own, other = (offsets(np.array([trained_at]), each)[0] for each in (offset, zone))
    return bool(abs(own - other) <= HOUR if is_fixed(zone) else own == other)


def follows_the_sun(frame: pd.DataFrame, zone: str, step: float) -> bool:
    """Whether sorted rows that span a change of the clocks keep to UTC all the same, as weather and many loggers do.

    The first evidence is the times of day at which values come. Where that is even, it is the daily pattern.
    """
    frame = frame.iloc[:, :: max(1, frame.shape[1] // _JUDGED_CHANNELS)].dropna(how="all")
    utc = seconds_of(frame.index)
    wall, slot = utc + offsets(utc, zone), float(np.clip(step, _SHORTEST_SLOT, HOUR))
    if len(utc) == 0 or np.ptp(wall - utc) < 1:
        return False
    by_sun, by_wall = (np.round((each - each[0]) / slot).astype(int) % round(24 * HOUR / slot) for each in (utc, wall))
    # The effective number of times of day in use, which a stray row hardly moves.
    in_use = [len(utc) ** 2 / np.square(np.bincount(each)).sum() for each in (by_sun, by_wall)]
    if abs(in_use[0] - in_use[1]) > 0.01 * max(in_use):
        return bool(in_use[0] < in_use[1])
    ranks = frame.diff().rank()
    ranks = (ranks - ranks.mean()) / ranks.std()
    # Kruskal and Wallis's statistic for each channel. Without a daily pattern it is χ², with a degree for each slot.
    sun, clock = ((ranks.groupby(each).sum() ** 2 / ranks.groupby(each).count()).sum() for each in (by_sun, by_wall))
    return bool((sun - clock).mean() > _SURE * np.sqrt(2 * in_use[0]))
