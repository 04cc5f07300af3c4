"""The regular time grid behind a table, whose own stamps may jitter, skip or follow the calendar."""

import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import zones
from rdfa_core.preparing.closed import WEEK, Closed, checked, count_open, nth_open, open_slots, slots_in
from rdfa_core.reading.times.zones import fixed_zone
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.durations import DAY, HOUR, MONTH, parse_duration
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, moment, quote

Unit = Literal["rows", "seconds", "business days", "months"]

_MONDAY = np.datetime64("1970-01-05")
_SECONDS = {"day": DAY, "hour": HOUR, "minute": 60.0, "second": 1.0, "millisecond": 1e-3}
# This is 1.6 GB of floats, too much to spend on a grid that is mostly empty.
_MAX_CELLS = 200_000_000
# A mean spacing within this share of a round step is that step, on a logger that jitters or drifts.
STEP_TOLERANCE = 0.005
# Stamps are regular if this share of their spacings lies within this much of a whole number of steps.
REGULAR_SHARE, JITTER = 0.9, 0.25
# A grid with more than this many ticks for each row, and this many to spare, comes from a stray stamp.
_MOST_TICKS_PER_ROW, _SPARE_TICKS = 50, 10**6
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
        if is_regular(steps):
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
            days = days_of_months((readings / self.step).round().astype(np.int64), self.days)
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
            return replace(self, zone=fixed_zone(self._assumed_offset(frame.index))), [note] * self.wall_clock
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
        return self.wall_clock and (bool(self.closed) or (self.step > HOUR and self.step % HOUR == 0))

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
            return nearest_days(local.astype("datetime64[D]"), self.days) * self.step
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


def days_of_months(numbers: IntArray, days: tuple[int, ...]) -> np.ndarray:
    """The dates of these ``days`` in each month, numbered from the start of 1970."""
    months, parts = np.divmod(numbers, len(days))
    first, following = ((months + later).astype("datetime64[M]").astype("datetime64[D]") for later in (0, 1))
    return np.minimum(first + np.array(days)[parts], following) - 1


def nearest_days(dates: np.ndarray, days: tuple[int, ...]) -> IntArray:
    """The inverse of ``days_of_months``, which allows for a date that a weekend has moved."""
    around = dates.astype("datetime64[M]").astype(np.int64)[:, None] * len(days) + np.arange(-1, len(days) + 1)
    return around[np.arange(len(dates)), np.abs(days_of_months(around, days) - dates[:, None]).argmin(axis=1)]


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
    hours = slots.sum() * clock.step / HOUR
    opening = count(int(slots.sum()), "day") if clock.step == DAY else f"{hours:.4g} hours"
    notes = [f"Values come in {opening} of the week. The rest counts as closed: it is no gap, and is not forecast."]
    if len(unused := frame.index[~is_open & frame.notna().any(axis=1)]):
        notes.append(f"Left out {count(len(unused), 'row')} at closed times, first at {moment(unused[0])}.")
    return notes


def is_regular(steps: FloatArray) -> bool:
    """Whether these spacings, in steps, are nearly all whole numbers."""
    if len(steps) == 0 or steps.min() <= 0.5:  # two rows would round to one tick
        return False
    return float(np.mean(np.abs(steps - steps.round()) < JITTER)) > REGULAR_SHARE
