"""The regular time grid behind a table, whose own stamps may jitter, skip or follow the calendar."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import zones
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
_HOUR = 3600.0
_SECONDS = {"day": DAY, "hour": _HOUR, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
# This is 1.6 GB of floats, too much to spend on a grid that is mostly empty.
_MAX_CELLS = 200_000_000
# A mean spacing within this share of a round step is that step, on a logger that jitters or drifts.
STEP_TOLERANCE = 0.005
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

    ``zone`` is that of the calendar; without one, each table's times count as they stand. With ``wall_clock``, cycles,
    closed times and steps of several hours follow that zone through summer time, and otherwise UTC. Steps of up to an
    hour still count elapsed time, so that no row is lost when the clocks go back, and ``lead`` moves their cycles.

    A step of a half or a third of a month has its ticks on these ``days`` of each month, where 31 is the last.
    """

    unit: Unit = "rows"
    step: float = 1.0
    origin: float = 0.0
    average: bool = False
    closed: Closed = ()
    zone: str | None = None
    wall_clock: bool = False
    days: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        has_weeks = self.unit == "seconds" and isinstance(self.step, int | float)
        object.__setattr__(self, "closed", checked(self.closed, slots_in(WEEK, self.step) if has_weeks else 0))
        object.__setattr__(self, "days", tuple(self.days))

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
            return self._steps(pd.RangeIndex(len(index)))[index.argsort(kind="stable").argsort()]
        places = (self._readings(index) - self.origin) / self.step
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
            if self._counts_wall_time:
                return self._from_local(zones.stamps_of(readings), like)
            stamps = zones.stamps_of(readings + self._assumed_offset(like)).rename(like.name)
            return stamps.tz_localize("UTC").tz_convert(like.tz) if like.tz else stamps
        whole = readings.round().astype(np.int64)
        if self.days:
            days = _days_of_months((readings / self.step).round().astype(np.int64), self.days)
        elif self.unit == "business days":
            days = np.busday_offset(_MONDAY, whole)
        elif (self.local(like) if self.zone else like).is_month_end.all() and not self.average:
            days = (whole + 1).astype("datetime64[M]").astype("datetime64[D]") - 1
        else:
            days = whole.astype("datetime64[M]").astype("datetime64[D]")
        return self._from_local(pd.DatetimeIndex(days.astype("datetime64[us]")), like)

    def continued(self, ticks: IntArray, index: pd.Index, first: int) -> pd.Index:
        """The label of each tick, given a table on this clock whose ``index`` starts at the tick ``first``.

        Within the table it is the table's own. Beyond it, stamps follow on from its end, should a logger have drifted.
        """
        nominal = self.times(ticks, index)
        if isinstance(nominal, pd.DatetimeIndex) != isinstance(index, pd.DatetimeIndex):
            return nominal
        nearest = (ticks - first).clip(0, len(index) - 1)
        if self.unit == "seconds":
            ends = index[[0, -1]] - self.times(first + np.array([0, len(index) - 1]), index)
            nominal = nominal + ends[(nearest > 0).astype(int)]
        return nominal.where(first + nearest != ticks, index[nearest]).rename(index.name)

    def local(self, index: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Wall-clock times, without a zone. If none is known, local midnights written in UTC go to their dates."""
        if index.tz is None:
            return index
        if self.zone:
            return index.tz_convert(self.zone).tz_localize(None)
        local = index.tz_localize(None)
        return local.round("D") if str(index.tz) == "UTC" and (local.hour > 12).all() else local

    def lead(self, ticks: IntArray) -> zones.Lead | None:
        """How far the wall clock is ahead at each tick; ``None`` if the ticks alone give the phase of a cycle."""
        if not (self.zone and self.wall_clock) or self._counts_wall_time:
            return None
        return zones.Lead(zones.offsets(self.origin + self.step * ticks, self.zone) / self.step, WEEK / self.step)

    def for_data(self, frame: pd.DataFrame) -> tuple["Clock", list[str]]:
        """A model's clock in the zone in which new data is read, and a note if that is not simply its own."""
        if self.zone is None or not isinstance(frame.index, pd.DatetimeIndex):
            return self, []
        if frame.index.tz is None:
            note = f"These times have no zone, so they count as local time in the model's, {self.zone}."
            return replace(self, zone=zones.fixed_zone(self._assumed_offset(frame.index))), [note] * self.wall_clock
        # One winter's offsets name no zone, so the summer's can only be learnt from the data that has them.
        zone = zones.zone_of(frame) or self.zone
        trained_at = zones.seconds_of(self.times(np.zeros(1, dtype=int), frame.index))[0]
        if zone != self.zone and zones.is_fixed(self.zone) and zones.continues(self.zone, zone, trained_at):
            note = f"The model was trained at UTC{self.zone}, and follows the local time of this data, {zone}."
            return replace(self, zone=zone), [note]
        return self, []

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

    def starting_at(self, index: pd.Index) -> "Clock":
        """With the first of these rows as tick 0."""
        return replace(self, origin=float(self._readings(index[:1])[0]))

    @property
    def _counts_wall_time(self) -> bool:
        return self.wall_clock and (bool(self.closed) or (self.step > _HOUR and self.step % _HOUR == 0))

    def _readings(self, index: pd.Index) -> FloatArray:
        """The time of each row in the clock's unit."""
        if self.unit == "rows":
            numbered = index.dtype.kind in "iu" and index.is_monotonic_increasing and index.is_unique
            return np.asarray(index if numbered else np.arange(len(index)), dtype=float)
        if self.unit == "seconds":
            if self._counts_wall_time:
                return zones.seconds_of(self.local(index))
            return zones.seconds_of(index) - self._assumed_offset(index)
        local = self.local(index).to_numpy()
        if self.days:
            return _nearest_days(local.astype("datetime64[D]"), self.days) * self.step
        if self.unit == "months":
            return local.astype("datetime64[M]").astype(float)
        return np.busday_count(_MONDAY, local.astype("datetime64[D]")).astype(float)

    def _assumed_offset(self, index: pd.DatetimeIndex) -> float:
        """Times without a zone are local ones to a wall clock. They all keep the offset of the first."""
        if index.tz is not None or not self.wall_clock:
            return 0.0
        return float(zones.localised(index[:1], self.zone)[0].utcoffset().total_seconds())

    def _from_local(self, wall: pd.DatetimeIndex, like: pd.Index) -> pd.DatetimeIndex:
        stamps = zones.localised(wall, self.zone or like.tz).tz_convert(like.tz) if like.tz else wall
        return stamps.rename(like.name)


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
    return bool(abs(spacing - weeks) <= _HOUR and ((np.diff(seconds) + _HOUR) % weeks <= 2 * _HOUR).all())


def _days_in_each_month(local: pd.DatetimeIndex, spacing: float) -> tuple[int, ...]:
    """Such as the 1st and the 15th, for rows that come two or three times a month; none for any others."""
    parts, dates = round(MONTH / spacing), local.to_numpy().astype("datetime64[D]")
    if parts not in (2, 3) or not (np.diff(dates).astype(int) % round(spacing / DAY)).any():
        return ()
    common = pd.Series(np.where(local.is_month_end, _LAST_DAY, local.day)).value_counts().index[:parts]
    days = tuple(sorted(common.tolist()))
    distances = np.abs(dates - _days_of_months(_nearest_days(dates, days), days)).astype(int)
    fits = np.mean(distances <= _LONG_WEEKEND) > _REGULAR_SHARE and np.median(distances) == 0
    return days if fits and len(days) == parts else ()


def _days_of_months(numbers: IntArray, days: tuple[int, ...]) -> np.ndarray:
    """The dates of these ``days`` in each month, numbered from the start of 1970."""
    months, parts = np.divmod(numbers, len(days))
    first, following = ((months + later).astype("datetime64[M]").astype("datetime64[D]") for later in (0, 1))
    return np.minimum(first + np.array(days)[parts], following) - 1


def _nearest_days(dates: np.ndarray, days: tuple[int, ...]) -> IntArray:
    """The inverse of ``_days_of_months``, which allows for a date that a weekend has moved."""
    around = dates.astype("datetime64[M]").astype(np.int64)[:, None] * len(days) + np.arange(-1, len(days) + 1)
    return around[np.arange(len(dates)), np.abs(_days_of_months(around, days) - dates[:, None]).argmin(axis=1)]


def _averaging_clock(frame: pd.DataFrame, step: str, zone: str | None) -> Clock:
    """Its hours, days and weeks begin where the local ones do."""
    unit, length = parse_duration(step)
    if unit != "seconds":
        return Clock(unit, length, average=True, zone=zone)
    wall_clock = zone is not None and (length > _HOUR or not zones.follows_the_sun(frame, zone, length))
    clock = Clock(unit, length, FIRST_MONDAY if length % WEEK == 0 else 0.0, True, zone=zone, wall_clock=wall_clock)
    if lead := clock.lead(clock.ticks(frame.index[:1])):
        clock = replace(clock, origin=float(-round(lead.steps[0] * length) % length))
    return _with_closed_times(clock, frame)


def _with_closed_times(clock: Clock, frame: pd.DataFrame) -> Clock:
    if not slots_in(DAY, clock.step):
        return clock
    index, origin = frame.index[_has_values(frame)], clock.origin
    if clock.wall_clock:  # closed times are those of the wall clock, whatever the step
        index, first = clock.local(index), clock.local(frame.index[:1])
        origin = 0.0 if clock.average else zones.seconds_of(first)[0]
    steps = np.unique(Clock("seconds", clock.step, origin, clock.average).ticks(index))
    if not (np.diff(steps) == 1).any():  # The step is shorter than that of the data, which closes nothing.
        return clock
    closed = learn_closed(steps, clock.step)
    return replace(clock, origin=float(origin), closed=closed) if closed else clock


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
