"""The regular time grid behind a table, whose own stamps may jitter, skip or follow the calendar."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.closed import (
    FIRST_MONDAY,
    WEEK,
    Closed,
    checked,
    count_open,
    learn_closed,
    nth_open,
    open_slots,
    slots_in,
)
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.durations import DAY, MONTH, parse_duration
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, moment, quote

Unit = Literal["rows", "seconds", "business days", "months"]

_MONDAY = np.datetime64("1970-01-05")
_SECONDS = {"day": DAY, "hour": 3600.0, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
# This is 1.6 GB of floats, too much to spend on a grid that is mostly empty.
_MAX_CELLS = 200_000_000
# A mean spacing within this share of a round step is that step, on a logger that jitters or drifts.
STEP_TOLERANCE = 0.005
# No month is this short, so a longer spacing may be whole months.
_BELOW_A_MONTH = 27 * DAY
# Months run from 28 to 31 days, which is within this share of their mean.
_MONTH_TOLERANCE = 0.1
# Daily stamps stray by this share of a day when the clocks change by an hour.
_DAY_TOLERANCE = 0.05
# More daily rows than two working weeks cannot miss every weekend by chance.
_TWO_WORKING_WEEKS = 10
# Stamps are regular if this share of their spacings lies within this much of a whole number of steps.
_REGULAR_SHARE, _JITTER = 0.9, 0.25
# A grid with more than this many ticks for each row, and this many to spare, comes from a stray stamp.
_MOST_TICKS_PER_ROW, _SPARE_TICKS = 50, 10**6
# Under this share of a channel's spacings may be shorter than its step, through stray rows.
_SHORT_STEPS = 0.05
# About this many channels are enough to find the typical spacing.
_SAMPLED_CHANNELS = 50
# The cycles that data with times may have, as ``Preparation.cycles`` spells them.
CALENDAR_CYCLES = ("1 day", "1 week", "1 year")


@dataclass(frozen=True)
class Clock:
    """Tick k lies ``origin + k × step`` units after the start of 1970, or after row 0.

    With ``average``, a tick stands for all rows from it to the next; otherwise for the row nearest to it.

    ``closed`` lists the stretches of each week that have no ticks, in steps from the origin, with the end left out.
    Then k counts the open steps only.
    """

    unit: Unit = "rows"
    step: float = 1.0
    origin: float = 0.0
    average: bool = False
    closed: Closed = ()

    def __post_init__(self) -> None:
        has_weeks = self.unit == "seconds" and isinstance(self.step, int | float)
        object.__setattr__(self, "closed", checked(self.closed, slots_in(WEEK, self.step) if has_weeks else 0))

    def ticks(self, index: pd.Index) -> IntArray:
        """The tick of each row. A row at a closed time gets the next open tick."""
        steps = self._steps(index)
        return count_open(steps, open_slots(self.closed, self.step)) if self.closed else steps

    def is_open(self, index: pd.Index) -> BoolArray:
        """Mark the rows that lie outside the ``closed`` times."""
        if not self.closed:
            return np.ones(len(index), dtype=bool)
        slots = open_slots(self.closed, self.step)
        return slots[self._steps(index) % len(slots)]

    def _steps(self, index: pd.Index) -> IntArray:
        """The steps from the origin to each row, closed ones included."""
        if (self.unit == "rows") == isinstance(index, pd.DatetimeIndex):
            if self.unit != "rows":
                raise RdfaError(f"The model expects times, one every {self.describe()}. This data has none.")
            index = pd.RangeIndex(len(index))
        places = (_readings(index, self.unit) - self.origin) / self.step
        if self.average:
            return np.floor(places + 1e-6).astype(np.int64)
        # Counting steps from row to row follows a logger whose clock drifts.
        steps = np.diff(places)
        if _is_regular(steps):
            return np.concatenate([[round(places[0])], steps.round()]).astype(np.int64).cumsum()
        return np.floor(places + 0.5).astype(np.int64)

    def times(self, ticks: IntArray, like: pd.Index) -> pd.Index:
        """The nominal stamps of ``ticks``, in the zone and style of ``like``."""
        steps = nth_open(ticks, open_slots(self.closed, self.step)) if self.closed else ticks
        readings = self.origin + self.step * steps
        if self.unit == "rows":
            return pd.Index(readings.round().astype(np.int64), name=like.name)
        if self.unit == "seconds":
            stamps = pd.DatetimeIndex((readings * 1e6).round().astype("datetime64[us]"), name=like.name)
            return stamps.tz_localize("UTC").tz_convert(like.tz) if like.tz else stamps
        whole = readings.round().astype(np.int64)
        if self.unit == "business days":
            days = np.busday_offset(_MONDAY, whole)
        elif like.is_month_end.all() and not self.average:
            days = (whole + 1).astype("datetime64[M]").astype("datetime64[D]") - 1
        else:
            days = whole.astype("datetime64[M]").astype("datetime64[D]")
        stamps = pd.DatetimeIndex(days.astype("datetime64[us]"), name=like.name)
        return stamps.tz_localize(like.tz, ambiguous=True, nonexistent="shift_forward")

    def steps_in(self, span: str) -> float:
        """The length of ``span`` (such as ``1D``, ``1 year`` or a number of steps) in open steps.

        With closed times, a day is a day of full opening, and from a week on the closed days count too.
        """
        if (steps := plain_steps(span)) is not None:
            return steps
        duration = parse_duration(span)
        if self.unit == "rows":
            raise RdfaError(
                Message(
                    f"This data has no times, so give {quote(span)} as a number of rows.",
                    "no times",
                    Remedy.OWN_STEP,
                    Remedy.CHOOSE_DATA,
                )
            )
        if self.closed and duration.seconds >= DAY:
            slots = open_slots(self.closed, self.step)
            if duration.seconds >= WEEK or not slots_in(DAY, self.step):
                return duration.seconds / WEEK * int(slots.sum())
            return duration.seconds / DAY * int(slots.reshape(7, -1).any(axis=0).sum())
        one = {"seconds": 1.0, "business days": DAY * 7 / 5, "months": MONTH}[self.unit]
        return duration.seconds / one / self.step

    def scale(self, steps: float = 1) -> tuple[float, str]:
        """The length of one step, in the unit that suits a span of ``steps`` steps."""
        if self.unit == "seconds":
            name = next((n for n, size in _SECONDS.items() if steps * self.step >= size), "millisecond")
            return self.step / _SECONDS[name], name
        return self.step, self.unit.removesuffix("s")

    def describe(self, steps: float = 1) -> str:
        """``15 minutes``, ``1 business day``."""
        length, name = self.scale(steps)
        return f"{length * steps:.4g} {name}{'' if length * steps == 1 else 's'}"


@dataclass(frozen=True, eq=False)
class Regular:
    """A table on its clock: one row a tick, from ``first``. ``rows`` places each row of the input."""

    frame: pd.DataFrame
    first: int
    rows: IntArray
    notes: list[str]

    @property
    def ticks(self) -> IntArray:
        return self.first + np.arange(len(self.frame))


def plain_steps(span: str) -> float | None:
    """The length of a span that is a bare number of steps; ``None`` for any other, such as ``1D``."""
    return float(span) if re.fullmatch(r"\d+(\.\d+)?", span.strip()) else None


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
        readings = _readings(index, "rows")
        if step is not None:
            return Clock("rows", float(step), 0.0, average=True)
        return Clock("rows", float(np.diff(readings).min()) if len(index) > 1 else 1.0, float(readings[0]))
    if step is not None:
        unit, length = parse_duration(step)
        weekly = unit == "seconds" and length % WEEK == 0
        return _with_closed_times(Clock(unit, length, FIRST_MONDAY if weekly else 0.0, average=True), frame)

    frame = frame.sort_index()
    index, seconds = frame.index, _readings(frame.index, "seconds")
    spacing, months = _typical_spacing(frame, seconds), 0
    if spacing > _BELOW_A_MONTH and not (spacing % WEEK == 0 and (np.diff(seconds) % spacing == 0).all()):
        months = round(spacing / MONTH)
    if months and abs(spacing / MONTH - months) < _MONTH_TOLERANCE:
        return Clock("months", float(months), float(_readings(index[:1], "months")[0]))
    is_daily = abs(spacing / DAY - 1) < _DAY_TOLERANCE
    clock = _with_closed_times(Clock("seconds", _round_step(spacing), float(seconds[0])), frame)
    has_short_weeks = sum(stop - start for start, stop in clock.closed) > 2  # More is closed than the weekend.
    if is_daily and len(index) > _TWO_WORKING_WEEKS and (_local(index).day_of_week < 5).all() and not has_short_weeks:
        return Clock("business days", 1.0, float(_readings(index[:1], "business days")[0]))
    return clock


def _with_closed_times(clock: Clock, frame: pd.DataFrame) -> Clock:
    if clock.unit != "seconds" or not slots_in(DAY, clock.step):
        return clock
    steps = np.unique(clock.ticks(frame.index)[_has_values(frame)])
    if not (np.diff(steps) == 1).any():  # The step is shorter than that of the data, which closes nothing.
        return clock
    return replace(clock, closed=learn_closed(steps, clock.step))


def _has_values(frame: pd.DataFrame) -> BoolArray:
    return np.asarray(frame.notna().any(axis=1))


def on_clock(frame: pd.DataFrame, clock: Clock) -> Regular:
    """Average the rows that share a tick, and add an empty row for each tick that has none.

    Rows at closed times are left out, with a note if they have values.
    """
    ticks, is_open = clock.ticks(frame.index), clock.is_open(frame.index)
    if clock.closed and not is_open.any():
        raise RdfaError(
            f"All rows, from {moment(frame.index[0])} on, lie at days or hours in which the training data had no "
            "values. Check the time zone, or train on data that covers these times."
        )
    first, length = int(ticks.min()), int(np.ptp(ticks)) + 1
    too_large = length * frame.shape[1] > _MAX_CELLS or length > _MOST_TICKS_PER_ROW * len(frame) + _SPARE_TICKS
    if length > 2 * len(frame) and too_large:
        order = np.argsort(ticks)
        after = frame.index[order[np.diff(ticks[order]).argmax()]]
        raise RdfaError(
            Message(
                f"At one row every {clock.describe()} this data spans {length:,} rows, nearly all empty. The "
                f"longest gap follows {moment(after)}. Choose a period without it, or resample to a longer step.",
                "grid too large",
                Remedy.CHOOSE_DATA,
            )
        )
    rows, notes = ticks - first, _closed_notes(frame, clock, is_open)
    if length == len(frame) and (np.diff(rows) == 1).all() and not clock.average and is_open.all():
        return Regular(frame, first, rows, notes)
    means = frame[is_open].groupby(rows[is_open]).mean()
    if len(means) < is_open.sum():
        notes.append(f"{is_open.sum():,} rows were averaged into {len(means):,}, one every {clock.describe()}.")
    if absent := length - len(means):
        notes.append(f"Counted as missing, at one row every {clock.describe()}: {count(absent, 'absent row')}.")
    dated = isinstance(frame.index, pd.DatetimeIndex) and clock.unit != "rows"
    index = clock.times(first + np.arange(length), frame.index if dated else pd.RangeIndex(0))
    return Regular(means.reindex(range(length)).set_axis(index), first, rows, notes)


def _closed_notes(frame: pd.DataFrame, clock: Clock, is_open: BoolArray) -> list[str]:
    if not clock.closed:
        return []
    slots = open_slots(clock.closed, clock.step)
    hours = slots.sum() * clock.step / 3600
    opening = count(int(slots.sum()), "day") if clock.step == DAY else f"{hours:.4g} hours"
    notes = [f"Values come in {opening} of the week. The rest counts as closed: it is no gap, and is not forecast."]
    if len(unused := frame.index[~is_open & _has_values(frame)]):
        notes.append(f"Left out {count(len(unused), 'row')} at closed times, first at {moment(unused[0])}.")
    return notes


def _local(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Wall-clock times. Local midnights written in UTC are moved to the date that they mean."""
    if index.tz is None:
        return index
    local = index.tz_localize(None)
    return local.round("D") if str(index.tz) == "UTC" and (local.hour > 12).all() else local


def _readings(index: pd.Index, unit: Unit) -> FloatArray:
    if unit == "rows":
        numbered = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
        return np.asarray(index if numbered else np.arange(len(index)), dtype=float)
    if unit == "seconds":
        return index.as_unit("us").asi8 / 1e6
    local = _local(index).to_numpy()
    if unit == "months":
        return local.astype("datetime64[M]").astype(float)
    return np.busday_count(_MONDAY, local.astype("datetime64[D]")).astype(float)


def _is_regular(steps: FloatArray) -> bool:
    if len(steps) == 0 or steps.min() <= 0.5:  # two rows would round to one tick
        return False
    return float(np.mean(np.abs(steps - steps.round()) < _JITTER)) > _REGULAR_SHARE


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
    at_short, at_middle = ((np.abs(steps - each) < _JITTER * short).sum() for each in (short, middle))
    is_gappy = middle > (2 - _JITTER) * short and at_short >= at_middle and _is_regular(steps[steps >= short] / short)
    return float(short if is_gappy else middle)


def _round_step(seconds: float) -> float:
    """The round step that jittering stamps aim at, if there is one."""
    for size in (DAY, 3600.0, 60.0, 1.0, 0.1, 0.01, 1e-3):
        if abs(round(seconds / size) * size - seconds) < STEP_TOLERANCE * seconds and seconds < size / STEP_TOLERANCE:
            return round(seconds / size) * size
    return seconds
