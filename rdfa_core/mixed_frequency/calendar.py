"""Periods and the local calendar: what each is called, and which one a user means by a time."""

import re
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.periods import Periods
from rdfa_core.mixed_frequency.vintage import Vintage
from rdfa_core.models.linear import LONGEST_HORIZON
from rdfa_core.preparing import zones
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.preparing.schedule import on_grid, wall_times
from rdfa_core.support.arrays import IntArray
from rdfa_core.support.durations import DAY
from rdfa_core.support.text import moment, quote

# Calendar periods as pandas names them, longest first, with the way to write each. A week is named by its rows.
_FORMS = {"Y": "%Y", "Q": "%Y Q%q", "M": "%Y-%m", "D": "%Y-%m-%d"}
_WITH_WEEKS = ("Y", "Q", "M", "W", "D")


class PeriodTicks(NamedTuple):
    """Successive periods of one channel: the first and the last tick of each, and the one at which it is stamped."""

    starts: IntArray
    ends: IntArray
    stamps: IntArray

    @classmethod
    def of(cls, vintage: Vintage, slow: SlowChannel | None, first: int, last: int) -> "PeriodTicks":
        """Those that hold the ticks ``first`` to ``last``. A fast channel's periods are its rows."""
        if slow is None:
            return cls(*[np.arange(first, last + 1)] * 3)
        periods = Periods.of(slow, vintage.clock, vintage.slow.index, first, last)
        return cls(periods.starts, periods.ends, periods.stamps)


def period_names(vintage: Vintage, spans: PeriodTicks, wanted: slice = slice(None)) -> list[str]:
    """Such as ``2024 Q1`` if all these periods are those of the calendar, and else their first and last rows."""
    if vintage.clock.unit == "rows":
        pairs = zip(vintage.labels(spans.starts[wanted]), vintage.labels(spans.ends[wanted]), strict=True)
        return [f"row {low}" if low == high else f"rows {low} to {high}" for low, high in pairs]
    edges = _edges(vintage, spans)
    for unit, form in _FORMS.items():
        if (periods := _as_calendar(edges, unit)) is not None:
            return periods[wanted].strftime(form).tolist()
    pairs = zip(_texts(vintage, spans.starts[wanted]), _texts(vintage, spans.ends[wanted]), strict=True)
    return [low if low == high else f"{low} to {high}" for low, high in pairs]


def tick_of(vintage: Vintage, slow: SlowChannel | None, when: Any) -> int:
    """A tick of the period that ``when`` names.

    A year, quarter, month or day names the first period that is stamped in it. If none is, and for a moment, it is the
    period that holds that time.
    """
    has_times = vintage.clock.unit != "rows"
    try:
        tick = _of_time(vintage, slow, _time_or_period(when)) if has_times else _of_row(vintage, when)
    except (TypeError, ValueError, OverflowError) as error:
        wanted = "a time, such as 2024-03-31 or 2024Q1" if has_times else "a row number"
        raise RdfaError(f"The period must be given by {wanted}, not {quote(when)}.") from error
    if tick > vintage.last + LONGEST_HORIZON or (tick < vintage.first and not _is_in_first(vintage, slow, tick)):
        first, last = vintage.slow.index[[0, -1]]
        raise RdfaError(
            f"{quote(when)} lies before the data, or over {LONGEST_HORIZON:,} steps after it. "
            f"The data runs from {moment(first)} to {moment(last)}."
        )
    return tick


def _is_in_first(vintage: Vintage, slow: SlowChannel | None, tick: int) -> bool:
    """Whether a tick before the data lies in the period of its first row."""
    return bool(tick >= PeriodTicks.of(vintage, slow, vintage.first, vintage.first).starts[0])


def _of_row(vintage: Vintage, when: Any) -> int:
    if not isinstance(when, Integral | str):
        raise TypeError("no row number")
    row, index, clock = int(np.int64(int(when))), vintage.slow.index, vintage.clock
    if not isinstance(index, pd.DatetimeIndex) and row in index:
        return vintage.first + int(index.get_loc(row))
    return int((row - clock.origin) // clock.step)


def _time_or_period(when: Any) -> pd.Timestamp | pd.Period:
    """Text without a time of day is a period, such as a day or a quarter. A whole number is a year."""
    if isinstance(when, pd.Period):
        return when
    text = str(when).strip()
    if quarter := re.fullmatch(r"(\d{4})[ -]?(Q[1-4])|(Q[1-4])[ -]?(\d{4})", text, re.IGNORECASE):
        return pd.Period((quarter[1] or quarter[4]) + (quarter[2] or quarter[3]).upper())
    if (time := pd.Timestamp(text)) is pd.NaT:
        raise ValueError("no time")
    return pd.Period(text) if time.tz is None and time == time.normalize() and ":" not in text else time


def _of_time(vintage: Vintage, slow: SlowChannel | None, when: pd.Timestamp | pd.Period) -> int:
    time = _like_labels(vintage, when.start_time if isinstance(when, pd.Period) else when)
    tick = _standing_for(vintage, time)
    if tick > vintage.last + LONGEST_HORIZON:
        return tick
    near, reach = max(tick, vintage.first), 2 * round(slow.schedule.steps) if slow else 2
    spans = PeriodTicks.of(vintage, slow, near - 1, near + reach)
    if isinstance(when, pd.Period):
        stamped = _calendar_times(vintage, spans.stamps)
        named = (when.start_time <= stamped) & (stamped <= when.end_time) & (spans.ends >= vintage.first)
        if named.any():
            return int(spans.stamps[named][0])
    elif (named := vintage.labels(tick + np.arange(-1, 2)) == time).any():
        return tick - 1 + int(named.argmax())
    # Between two rows, such as on a Sunday or within a week, a period of the calendar can end.
    wall, edges = wall_times(vintage.clock, pd.DatetimeIndex([time]))[0], _edges(vintage, spans)
    for unit in _WITH_WEEKS:
        periods = _as_calendar(edges, unit)
        if periods is not None and (named := periods == wall.to_period(unit)).any():
            return int(spans.stamps[named][0])
    return tick


def _like_labels(vintage: Vintage, time: pd.Timestamp) -> pd.Timestamp:
    """In the zone of the table's index. A time without a zone is a local one."""
    zone, labelled = vintage.clock.zone, vintage.slow.index.tz
    if time.tz is None:
        return zones.localised(pd.DatetimeIndex([time]), zone or labelled)[0].tz_convert(labelled) if labelled else time
    return time.tz_convert(labelled) if labelled else time.tz_convert(zone or "UTC").tz_localize(None)


def _standing_for(vintage: Vintage, time: pd.Timestamp) -> int:
    """The tick of the time's month or quarter; for days and weeks, that nearest its date; else the last before it."""
    clock, index = vintage.clock, vintage.slow.index
    row = max(int((index <= time).sum()) - 1, 0)
    wall, beside = wall_times(clock, pd.DatetimeIndex([time, index[row]]))
    if clock.unit == "months" and not clock.days:
        return int((12 * (wall.year - 1970) + wall.month - 1) // clock.step - clock.origin // clock.step)
    if _counts_dates(vintage):
        time = _like_labels(vintage, wall.normalize() + (beside - beside.normalize()))
    if clock.unit == "seconds":
        time -= index[row] - clock.times(np.array([vintage.first + row]), index)[0]  # the logger's drift
    if not _counts_dates(vintage):
        clock = replace(clock, average=True)  # which rounds down
    return int(clock.ticks(pd.DatetimeIndex([time]))[0])


def _counts_dates(vintage: Vintage) -> bool:
    return vintage.clock.unit != "seconds" or vintage.clock.step >= DAY


def _calendar_times(vintage: Vintage, ticks: IntArray) -> pd.DatetimeIndex:
    """Wall-clock times that say which day each tick belongs to. Jitter moves no row across midnight."""
    clock, (rising, places) = vintage.clock, np.unique(ticks, return_inverse=True)
    by_label = clock.unit == "seconds" and _counts_dates(vintage)
    return wall_times(clock, vintage.labels(rising) if by_label else on_grid(clock, vintage.slow.index, rising))[places]


def _edges(vintage: Vintage, spans: PeriodTicks) -> pd.DatetimeIndex:
    """The times of the rows before these periods; then of their first rows, their last, and those after them."""
    return _calendar_times(vintage, np.concatenate([spans.starts - 1, spans.starts, spans.ends, spans.ends + 1]))


def _as_calendar(edges: pd.DatetimeIndex, unit: str) -> pd.PeriodIndex | None:
    """The years, days or the like that the periods are, if each has all the rows of one and no others."""
    periods, count = edges.to_period(unit), len(edges) // 4
    before, first, last, after = periods.asi8.reshape(4, count)
    return periods[count : 2 * count] if ((before != first) & (first == last) & (last != after)).all() else None


def _texts(vintage: Vintage, ticks: IntArray) -> list[str]:
    """Local times. One that the clocks repeat has its offset from UTC."""
    labels = vintage.labels(ticks)
    wall = wall_times(vintage.clock, labels)
    texts = [str(time).removesuffix(" 00:00:00") for time in wall]
    if labels.tz:
        local = labels.tz_convert(vintage.clock.zone or labels.tz)
        for place in np.flatnonzero(wall.tz_localize(local.tz, ambiguous="NaT").isna()):
            texts[place] = str(local[place])
    return texts
