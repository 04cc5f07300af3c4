"""The rows in which a low-frequency series reports, and how to tell one from a channel that merely has gaps."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import zones
from rdfa_core.preparing.choices import SLOW_KINDS, SLOW_STAMPS, Preparation, is_named
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.closed import WEEK
from rdfa_core.preparing.screening import FEWEST_VALUES
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.durations import DAY, HOUR, MONTH
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing

Unit = Literal["steps", "seconds", "months"]

# A slow channel has this share of its values on its schedule, and a value at this share of the stamps between its
# first and its last. Gaps that fall at random meet one of the two at most.
_ON_SCHEDULE, _STAMPS_USED = 0.9, 0.5
# A holiday moves a report by a day or two, which is within this share of a month.
_LEEWAY = 0.1
# Months run from 28 to 31 days, and a weekend moves their first working day by two more.
_MONTH_TOLERANCE = 0.12
_ROUNDING = 1e-6  # of a period: a time that falls this short of its start has reached it

_NAMES = {
    ("months", 1): "month",
    ("months", 3): "quarter",
    ("months", 12): "year",
    ("seconds", HOUR): "hour",
    ("seconds", DAY): "day",
    ("seconds", WEEK): "week",
}


@dataclass(frozen=True)
class Schedule:
    """A stamp on the first tick of every ``length`` units, counted from ``phase``; with ``closing``, on the last.

    Attributes:
        unit: ticks of the clock, or seconds or months of local time from the start of 1970.
        steps: the mean number of ticks from one stamp to the next.
        delay: the seconds by which a month is taken to start late, for a stamp on a day such as the 15th.
    """

    unit: Unit
    length: float
    phase: float
    steps: float
    delay: float = 0.0
    closing: bool = False

    def stamps(self, clock: Clock, like: pd.Index, first: int, last: int) -> IntArray:
        """The stamped ticks from three periods before ``first`` to three after ``last``, in the zone of ``like``."""
        firsts = self.first_ticks(clock, like, first, last)
        if self.unit == "seconds" and clock.closed:
            # No report is due on a closed day. The first tick after one is far from the time of a report.
            due = (self._readings(clock, like, firsts) - self.phase + clock.step / 2) % self.length < 2 * clock.step
            firsts = firsts[due] if due.mean() >= _STAMPS_USED else firsts
        return firsts - 1 if self.closing else firsts

    def noun(self, clock: Clock) -> str:
        """``quarter``, or else such as ``period of 5 rows``."""
        if (self.unit, self.length) in _NAMES:
            return _NAMES[self.unit, self.length]
        units = clock if self.unit == "steps" else Clock(self.unit)
        return f"period of {units.describe(self.length)}"

    def first_ticks(self, clock: Clock, like: pd.Index, first: int, last: int) -> IntArray:
        """The first open tick of each round, over the same span as ``stamps``."""
        margin = 4 * math.ceil(self.steps) + 4
        ticks = np.arange(first - margin, last + margin)
        rounds = np.floor((self._readings(clock, like, ticks) - self.phase) / self.length + _ROUNDING)
        return ticks[np.flatnonzero(np.diff(np.maximum.accumulate(rounds))) + 1]

    def _readings(self, clock: Clock, like: pd.Index, ticks: IntArray) -> FloatArray:
        if self.unit == "steps":
            return ticks.astype(float)
        seconds = counted_seconds(clock, on_grid(clock, like, ticks), MONTH if self.unit == "months" else self.length)
        return seconds if self.unit == "seconds" else _months(seconds - self.delay)


def find_slow(
    frame: pd.DataFrame, first: int, clock: Clock, preparation: Preparation, notes: list[str]
) -> dict[str, Schedule]:
    """The schedule of each slow channel of a table on its clock, whose first tick is ``first``."""
    found = {}
    for name in frame.columns[frame.isna().any()]:
        ticks = first + np.flatnonzero(frame[name].notna())
        if not is_named(preparation.not_slow, name) and (schedule := find_schedule(ticks, clock, frame.index)):
            found[name] = schedule
    declared = {name for field in (*SLOW_KINDS.values(), *SLOW_STAMPS.values()) for name in getattr(preparation, field)}
    if frame.shape[1] - len(found) < 2:
        notes.append(
            f"Taken as ordinary channels with gaps, since slow ones need two at the full step: {listing(found)}."
        )
        found = {}
    if others := [name for name in frame.columns if name in declared and name not in found]:
        raise RdfaError(
            Message(
                f"A kind or a stamp is given for {listing(others)}, but only a slow channel has one. That needs "
                f"values at a regular step longer than {clock.describe()}, empty rows between, and two channels that "
                "are not slow.",
                "not a slow channel",
                Remedy.GUESS_SLOW_CHANNELS,
                channels=others,
            )
        )
    return found


def find_schedule(ticks: IntArray, clock: Clock, like: pd.Index) -> Schedule | None:
    """The schedule of a channel that has values at these ticks, if it is slower than the clock."""
    if len(ticks) < FEWEST_VALUES or (spacing := _lower_median(np.diff(ticks))) < 2:
        return None
    # Each value off the schedule makes two short spacings at most. Counting those rules out most gappy channels fast.
    if np.mean(np.diff(ticks) <= spacing / 2) > 2 * (1 - _ON_SCHEDULE):
        return None
    best, least_distance = None, np.inf
    for schedule in _candidates(ticks, int(spacing), clock, like):
        stamps = schedule.stamps(clock, like, int(ticks[0]), int(ticks[-1]))
        steps, places = float(np.diff(stamps).mean()), nearest(stamps, ticks)
        distances = np.abs(stamps[places] - ticks)
        kept_to = len(np.unique(places[distances <= _LEEWAY * steps]))
        fits = kept_to >= max(_ON_SCHEDULE * len(ticks), _STAMPS_USED * (np.ptp(places) + 1))
        if fits and steps >= 2 and distances.mean() < least_distance:
            best, least_distance = replace(schedule, steps=steps), distances.mean()
    return best


def in_phase(schedule: Schedule, ticks: IntArray) -> Schedule:
    """A schedule in steps, moved to the ticks at which most of these values lie."""
    return replace(schedule, phase=_commonest(ticks % schedule.length)) if len(ticks) else schedule


def nearest(stamps: IntArray, ticks: IntArray) -> IntArray:
    """The position of the stamp that is nearest to each tick."""
    return np.searchsorted((stamps[1:] + stamps[:-1]) / 2, ticks)


def on_grid(clock: Clock, index: pd.Index, ticks: IntArray) -> pd.DatetimeIndex:
    """The nominal time of each tick, moved by the whole steps that the logger behind this index has drifted."""
    nominal = clock.times(ticks, index)
    if clock.unit != "seconds":
        return nominal
    first, last = clock.ticks(index)[[0, -1]].tolist()
    if last + 1 - first != len(index):  # a table with rows left out has no stamp for each tick
        return nominal
    step = pd.Timedelta(seconds=clock.step)
    return nominal + np.round((clock.continued(ticks, index, first) - nominal) / step) * step


def wall_times(clock: Clock, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Local times. Without a zone they stand as they are, since these few cannot tell if they are local midnights."""
    return clock.local(times) if clock.zone else times.tz_localize(None)


def counted_seconds(clock: Clock, times: pd.DatetimeIndex, length: float) -> FloatArray:
    """As a period of this length counts them. Summer time moves a day or a shift, but would skip or repeat an hour."""
    is_local = length >= DAY or (clock.wall_clock and length > HOUR and length % HOUR == 0)
    return zones.seconds_of(wall_times(clock, times) if is_local else times)


def _candidates(ticks: IntArray, spacing: int, clock: Clock, like: pd.Index) -> list[Schedule]:
    """Those of the calendar come first, so that they win a tie."""
    found = []
    if clock.unit != "rows":
        times = on_grid(clock, like, ticks)
        local = zones.seconds_of(wall_times(clock, times))
        length = _lower_median(np.diff(local).round(6))
        months = round(length / MONTH)
        if months and abs(length / MONTH - months) < _MONTH_TOLERANCE * math.sqrt(months):
            monthly = Schedule("months", float(months), _commonest(_months(local) % months), spacing)
            found.append(monthly)
            if clock.unit != "months" or clock.days:
                into_month = local - _months(local).astype("datetime64[M]").astype("datetime64[s]").astype(float)
                found.append(replace(monthly, phase=(monthly.phase + 1) % months, closing=True))
                found.append(replace(monthly, delay=_commonest(into_month)))
        if clock.unit != "months" and length >= 1:
            found.append(
                Schedule("seconds", length, _commonest(counted_seconds(clock, times, length) % length), spacing)
            )
    return [*found, in_phase(Schedule("steps", float(spacing), 0.0, spacing), ticks)]


def _months(seconds: FloatArray) -> FloatArray:
    return np.floor(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[M]").astype(float)


def _lower_median(values: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, method="lower"))


def _commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])
