"""Infer a table's clock from its stamps: the step, the unit, and the closed times."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import zones
from rdfa_core.preparing.clock import (
    JITTER,
    REGULAR_SHARE,
    STEP_TOLERANCE,
    Clock,
    days_of_months,
    is_regular,
    nearest_days,
)
from rdfa_core.preparing.closed import FIRST_MONDAY, WEEK, learn_closed, slots_in
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.durations import DAY, HOUR, MONTH, parse_duration
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import quote

# No month is this short, so a longer spacing may be whole months.
_BELOW_A_MONTH = 27 * DAY
# Months run from 28 to 31 days, which is within this share of their mean.
_MONTH_TOLERANCE = 0.1
# A report that is due on a day of the month moves by up to this many days. Every month is taken to end on the 31st.
_LONG_WEEKEND, _LAST_DAY = 3, 31
# Daily stamps stray by this share of a day when the clocks change by an hour.
_DAY_TOLERANCE = 0.05
# More daily rows than two working weeks cannot miss every weekend by chance.
_TWO_WORKING_WEEKS = 10
# Under this share of a channel's spacings may be shorter than its step, through stray rows.
_SHORT_STEPS = 0.05
# About this many channels are enough to find the typical spacing.
_SAMPLED_CHANNELS = 50


def infer_clock(frame: pd.DataFrame, step: str | None = None) -> Clock:
    """The clock at which the typical channel reports, or one that averages over ``step``.

    Days and hours that never have a value are closed.
    """
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex):
        if step is not None and not (step.strip().isdecimal() and int(step) > 0):
            raise RdfaError(
                Message(
                    f"This data has no times, so give the step {quote(step)} as a number of rows.",
                    "no times",
                    Remedy.OWN_STEP,
                    Remedy.CHOOSE_DATA,
                )
            )
        if step is not None:
            return Clock("rows", float(step), 0.0, average=True)
        numbers = Clock().ticks(index)
        return Clock("rows", float(np.diff(numbers).min()) if len(index) > 1 else 1.0, float(numbers[0]))
    frame, zone = frame.sort_index(), zones.zone_of(frame)
    if step is not None:
        return _averaging_clock(frame, step, zone)

    index, seconds = frame.index, zones.seconds_of(frame.index)
    spacing, months = _typical_spacing(frame, seconds), 0
    if spacing > _BELOW_A_MONTH and not _is_whole_weeks(spacing, zones.seconds_of(Clock(zone=zone).local(index))):
        months = round(spacing / MONTH)
    if months and abs(spacing / MONTH - months) < _MONTH_TOLERANCE:
        return Clock("months", float(months), zone=zone).starting_at(index)
    if days := _days_in_each_month(Clock(zone=zone).local(index), spacing):
        return Clock("months", 1 / len(days), zone=zone, days=days).starting_at(index)
    wall_clock = zone is not None and not zones.follows_the_sun(frame, zone, spacing)
    always_open = Clock("seconds", _round_step(spacing), zone=zone, wall_clock=wall_clock).starting_at(index)
    clock = _with_closed_times(always_open, frame)
    is_daily = abs(spacing / DAY - 1) < _DAY_TOLERANCE and len(index) > _TWO_WORKING_WEEKS
    has_short_weeks = sum(stop - start for start, stop in clock.closed) > 2  # More is closed than the weekend.
    if is_daily and (clock.local(index).day_of_week < 5).all() and not has_short_weeks:
        return Clock("business days", zone=zone).starting_at(index)
    return clock


def _is_whole_weeks(spacing: float, seconds: FloatArray) -> bool:
    """Whether these times, to within the hour of summer time, come every few weeks and not by the month."""
    weeks = max(round(spacing / WEEK), 1) * WEEK
    return bool(abs(spacing - weeks) <= HOUR and ((np.diff(seconds) + HOUR) % weeks <= 2 * HOUR).all())


def _days_in_each_month(local: pd.DatetimeIndex, spacing: float) -> tuple[int, ...]:
    """Such as the 1st and the 15th, for rows that come two or three times a month; none for any others."""
    parts, dates = round(MONTH / spacing), local.to_numpy().astype("datetime64[D]")
    if parts not in (2, 3) or not (np.diff(dates).astype(int) % round(spacing / DAY)).any():
        return ()
    common = pd.Series(np.where(local.is_month_end, _LAST_DAY, local.day)).value_counts().index[:parts]
    days = tuple(sorted(common.tolist()))
    distances = np.abs(dates - days_of_months(nearest_days(dates, days), days)).astype(int)
    fits = np.mean(distances <= _LONG_WEEKEND) > REGULAR_SHARE and np.median(distances) == 0
    return days if fits and len(days) == parts else ()


def _averaging_clock(frame: pd.DataFrame, step: str, zone: str | None) -> Clock:
    """Its hours, days and weeks begin where the local ones do."""
    unit, length = parse_duration(step)
    if unit != "seconds":
        return Clock(unit, length, average=True, zone=zone)
    wall_clock = zone is not None and (length > HOUR or not zones.follows_the_sun(frame, zone, length))
    clock = Clock(unit, length, FIRST_MONDAY if length % WEEK == 0 else 0.0, True, zone=zone, wall_clock=wall_clock)
    if lead := clock.lead(clock.ticks(frame.index[:1])):
        clock = replace(clock, origin=float(-round(lead.steps[0] * length) % length))
    return _with_closed_times(clock, frame)


def _with_closed_times(clock: Clock, frame: pd.DataFrame) -> Clock:
    if not slots_in(DAY, clock.step):
        return clock
    index, origin = frame.index[frame.notna().any(axis=1)], clock.origin
    if clock.wall_clock:  # closed times are those of the wall clock, whatever the step
        index, first = clock.local(index), clock.local(frame.index[:1])
        origin = 0.0 if clock.average else zones.seconds_of(first)[0]
    steps = np.unique(Clock("seconds", clock.step, origin, clock.average).ticks(index))
    if not (np.diff(steps) == 1).any():  # The step is shorter than that of the data, which closes nothing.
        return clock
    closed = learn_closed(steps, clock.step)
    return replace(clock, origin=float(origin), closed=closed) if closed else clock


def _typical_spacing(frame: pd.DataFrame, seconds: FloatArray) -> float:
    spacings = []
    for column in frame.iloc[:, :: max(1, frame.shape[1] // _SAMPLED_CHANNELS)].notna().to_numpy().T:
        steps = np.diff(seconds[column])
        if len(steps := steps[steps > 0]):
            middle = _usual_step(steps)
            spacings.append(steps[np.abs(steps - middle) < middle / 2].mean() if middle < DAY / 2 else middle)
    if not spacings:
        raise RdfaError("No channel has values at two different times. Check the time column and the period.")
    typical = float(np.quantile(spacings, 0.5, method="lower"))
    # Two monthly channels are enough to nowcast any number of quarterly ones, and averaging them would end that.
    faster = sorted(spacing for spacing in spacings if _BELOW_A_MONTH < spacing < typical / 2)
    return float(faster[1]) if len(faster) > 1 else typical


def _usual_step(steps: FloatArray) -> float:
    """The median; or the shortest usual step if that is as common, as it is once half of the values are missing."""
    short, middle = np.quantile(steps, [_SHORT_STEPS, 0.5], method="lower")
    at_short, at_middle = ((np.abs(steps - each) < JITTER * short).sum() for each in (short, middle))
    is_gappy = middle > (2 - JITTER) * short and at_short >= at_middle and is_regular(steps[steps >= short] / short)
    return float(short if is_gappy else middle)


def _round_step(seconds: float) -> float:
    """The round step that jittering stamps aim at, if there is one."""
    for size in (DAY, HOUR, 60.0, 1.0, 0.1, 0.01, 1e-3):
        if abs(round(seconds / size) * size - seconds) < STEP_TOLERANCE * seconds and seconds < size / STEP_TOLERANCE:
            return round(seconds / size) * size
    return seconds
