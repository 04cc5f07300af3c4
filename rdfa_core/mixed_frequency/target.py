"""Which value is asked for: a channel, and a period of it. A fast channel's periods are its rows."""

import re
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.panel import Version
from rdfa_core.models.linear import LONGEST_HORIZON
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.support.arrays import IntArray
from rdfa_core.support.durations import DAY
from rdfa_core.support.text import listing, moment, quote

# Calendar periods as pandas names them, longest first, with the way to write each.
_CALENDAR = {"Y": "%Y", "Q": "%Y Q%q", "M": "%Y-%m", "D": "%Y-%m-%d"}


@dataclass(frozen=True)
class Target:
    """The period from the tick ``start`` to ``end``, stamped at ``stamp``, of the channel in this ``column``."""

    channel: str
    column: int
    start: int
    end: int
    stamp: int

    @classmethod
    def of(cls, version: Version, channel: str | None, when: Any) -> "Target":
        """By default the first slow channel, or else the one furthest behind; and its current period."""
        transform, slow = version.observed.transform, version.channels()
        names = [*transform.channels, *(each.name for each in slow)]
        name = default_channel(version) if channel is None else str(channel)
        if mix := next((mix for mix in transform.mixes if mix.name == name), None):
            raise RdfaError(f"{quote(name)} is {mix.reason}, so ask for its sources instead.")
        if name not in names:
            raise RdfaError(f"The model has no channel {quote(name)}. It has {listing(names, 20)}.")
        own = next((each for each in slow if each.name == name), None)
        tick = _current(version, name, own) if when is None else _tick(version, when)
        if own is None:
            return cls(name, names.index(name), tick, tick, tick)
        period = own.periods(transform.clock, version.slow.index, tick, tick)
        return cls(name, names.index(name), int(period.starts[0]), int(period.ends[0]), int(period.stamps[0]))

    def period(self, version: Version) -> str:
        return period_names(version, np.array([self.start]), np.array([self.end]))[0]


def default_channel(version: Version) -> str:
    transform, present = version.observed.transform, ~np.isnan(version.observed.levels)
    if transform.slow:
        return transform.slow[0].name
    behind = present[::-1].argmax(axis=0)  # zero for a channel without values
    return transform.channels[behind.argmax()]


def period_names(version: Version, starts: IntArray, ends: IntArray) -> list[str]:
    """Such as ``2024 Q1`` where the periods are those of the calendar, and else their first and last rows."""
    before, first, last, after = (version.labels(ticks) for ticks in (starts - 1, starts, ends, ends + 1))
    if not isinstance(first, pd.DatetimeIndex):
        return [f"row {low}" if low == high else f"rows {low} to {high}" for low, high in zip(first, last, strict=True)]
    for unit, form in _CALENDAR.items():
        earlier, own, same, later = (each.tz_localize(None).to_period(unit) for each in (before, first, last, after))
        if ((earlier != own) & (own == same) & (same != later)).all():
            return own.strftime(form).tolist()
    texts = ([str(time).removesuffix(" 00:00:00") for time in each.tz_localize(None)] for each in (first, last))
    return [low if low == high else f"{low} to {high}" for low, high in zip(*texts, strict=True)]


def _current(version: Version, name: str, slow: SlowChannel | None) -> int:
    """A tick of the period that holds the latest fast value, or of the next one if that is already measured."""
    latest = version.latest
    if slow is None:
        return latest + int(pd.notna(version.observed.measured[name].iloc[latest - version.first]))
    periods = slow.periods(version.observed.transform.clock, version.slow.index, version.first, version.last)
    values = periods.collect(version.slow[name].to_numpy(), version.first)[0]
    return max(latest, int(periods.ends[~np.isnan(values)].max(initial=latest - 1)) + 1)


def _tick(version: Version, when: Any) -> int:
    clock, index = version.observed.transform.clock, version.slow.index
    wanted = "a row number" if clock.unit == "rows" else "a time, such as 2024-03-31 or 2024Q1"
    try:
        label = _row(when) if clock.unit == "rows" else _time(when, index)
    except (TypeError, ValueError, OverflowError) as error:
        raise RdfaError(f"The period must be given by {wanted}, not {quote(when)}.") from error
    # The table's own rows count as they stand, should its logger have drifted from the clock.
    if isinstance(label, pd.Timestamp) == isinstance(index, pd.DatetimeIndex) and label in index:
        return version.first + int(index.get_loc(label))
    tick = _holding(clock, label, index)
    if not version.first <= tick <= version.last + LONGEST_HORIZON:
        raise RdfaError(
            f"{quote(when)} lies before the data, or over {LONGEST_HORIZON:,} steps after it. "
            f"The data runs from {moment(index[0])} to {moment(index[-1])}."
        )
    return tick


def _holding(clock: Clock, label: Any, like: pd.Index) -> int:
    """The tick that stands for this time: that of its month or quarter, of its day, or else the last before it."""
    if clock.unit == "months":
        month = 12 * (label.year - 1970) + label.month - 1
        return int(month // clock.step - clock.origin // clock.step)
    if clock.unit == "business days" or (clock.unit == "seconds" and clock.step >= DAY):
        return int(clock.ticks(pd.Index([label.normalize() + (like[-1] - like[-1].normalize())]))[0])
    return int(replace(clock, average=True).ticks(pd.Index([label]))[0])


def _row(when: Any) -> int:
    if not isinstance(when, Integral | str):
        raise TypeError("no row number")
    return int(np.int64(int(when)))


def _time(when: Any, like: pd.Index) -> pd.Timestamp:
    """A time without a zone is in that of the data. A whole number is a year."""
    if isinstance(when, str) and re.fullmatch(r"\d{4}[ -]?[Qq][1-4]", when):
        when = pd.Period(when.replace(" ", ""))
    time = when.to_timestamp() if isinstance(when, pd.Period) else pd.Timestamp(str(when))
    if time is pd.NaT:
        raise ValueError("no time")
    if time.tz is None:
        return time.tz_localize(like.tz, ambiguous=True, nonexistent="shift_forward")
    return time.tz_convert(like.tz)
