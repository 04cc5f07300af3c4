"""A vintage: the data as it stood at one time, with its slow channels on the model's clock."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.mixed_frequency.periods import Periods, stray_notes
from rdfa_core.models.observed import Observed, observe, own_columns
from rdfa_core.preparing.clock import Clock, on_clock
from rdfa_core.preparing.frames import named
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.preparing.schedule import Schedule, in_phase, nearest
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.text import count, moment, quote


@dataclass(frozen=True, eq=False)
class Vintage:
    """One table as a model sees it.

    Attributes:
        slow: its slow channels on the rows of ``observed``, in the user's units.
        closed_notes: what became of their values at closed times.
    """

    observed: Observed
    slow: pd.DataFrame
    closed_notes: list[str]

    @classmethod
    def of(cls, observed: Observed) -> "Vintage":
        transform = observed.transform
        names = [channel.name for channel in transform.slow]
        given = named(observed.source).reindex(columns=names).astype(float).set_axis(observed.times)
        slow, notes = on_clock(given, transform.clock).frame.copy(), list[str]()
        is_closed = ~transform.clock.is_open(given.index)
        for channel in transform.slow:
            if (stranded := is_closed & given[channel.name].notna().to_numpy()).any():
                values, rows = given[channel.name][stranded], observed.regular.rows[stranded]
                slow[channel.name], used = _with_closed(observed, channel, slow[channel.name], values, rows)
                notes += _closed_notes(values, used)
        return cls(observed, slow, notes)

    @property
    def clock(self) -> Clock:
        return self.observed.transform.clock

    @property
    def first(self) -> int:
        return self.observed.regular.first

    @property
    def last(self) -> int:
        return self.first + len(self.slow) - 1

    @property
    def latest(self) -> int:
        """The last tick at which a fast channel has a value."""
        return self.first + int(np.flatnonzero(~np.isnan(self.observed.levels).all(axis=1)).max(initial=0))

    def channels(self) -> list[SlowChannel]:
        """With the schedules that they keep in this table."""
        return [replace(each, schedule=self._schedule(each)) for each in self.observed.transform.slow]

    def notes(self) -> list[str]:
        clock, notes = self.clock, list(self.closed_notes)
        for channel in self.channels():
            periods = Periods.of(channel, clock, self.slow.index, self.first, self.last)
            notes += stray_notes(periods, self.slow[channel.name], self.first)
            if channel.log and (bad := int((self.slow[channel.name] <= 0).sum())):
                notes.append(
                    f"Not used, as {quote(channel.name)} is in logarithms: {count(bad, 'zero or negative value')}."
                )
        return notes

    def counted_like(self, other: "Vintage") -> "Vintage":
        """With the same tick as ``other`` for the same row.

        The rows of a drifting logger are counted from the first, so a version that starts later gets empty ones before.
        """
        earlier = other.slow.index[: max(other.slow.index.get_indexer(self.slow.index[:1])[0], 0)]
        if self.clock.unit != "seconds" or earlier.empty or other.first + len(earlier) == self.first:
            return self
        frame = own_columns(self.observed.transform, self.observed.source)[1]
        return Vintage.of(observe(self.observed.transform, pd.concat([frame[:0].reindex(earlier), frame])))

    def labels(self, ticks: IntArray) -> pd.Index:
        """The time or row of each tick: the table's own where it has one."""
        rising, places = np.unique(ticks, return_inverse=True)
        return self.clock.continued(rising, self.slow.index, self.first)[places]

    def _schedule(self, channel: SlowChannel) -> Schedule:
        """A file without times can start anywhere in a period, and so can that of a logger that has drifted.

        Short training rows cannot tell whether such a logger reports by the time of day or by its count of rows.
        """
        schedule, clock, index = channel.schedule, self.clock, self.slow.index
        ticks = self.first + np.flatnonzero(self.slow[channel.name].notna())
        if schedule.unit == "steps" and clock.unit in ("rows", "seconds"):
            return in_phase(schedule, ticks)
        if schedule.unit != "seconds" or clock.unit != "seconds" or not len(ticks) or not self._has_drifted():
            return schedule

        def distance(candidate: Schedule) -> float:
            stamps = candidate.stamps(clock, index, self.first, self.last)
            return float(np.abs(stamps[nearest(stamps, ticks)] - ticks).mean())

        counted = in_phase(Schedule("steps", float(round(schedule.steps)), 0.0, schedule.steps), ticks)
        return min(schedule, counted, key=distance)

    def _has_drifted(self) -> bool:
        ends = np.array([self.first, self.last])
        return bool((self.labels(ends) - self.clock.times(ends, self.slow.index)).nunique() > 1)


def _with_closed(
    observed: Observed, channel: SlowChannel, column: pd.Series, values: pd.Series, rows: IntArray
) -> tuple[FloatArray, BoolArray]:
    """``column`` with each of these ``values`` from closed times at its nearest stamp, if free; and which those are.

    A month may end on a Sunday. A period shorter than a week may be closed throughout, so its value is for no stamp.
    """
    clock, first = observed.transform.clock, observed.regular.first
    found, used = column.to_numpy(copy=True), np.zeros(len(values), dtype=bool)
    if round(channel.schedule.steps) < clock.steps_in("1 week"):
        return found, used
    stamps = channel.schedule.stamps(clock, column.index, first, first + len(column) - 1) - first
    for number, row in enumerate(stamps[nearest(stamps, rows)]):
        if 0 <= row < len(found) and np.isnan(found[row]):
            found[row], used[number] = values.iloc[number], True
    return found, used


def _closed_notes(values: pd.Series, used: BoolArray) -> list[str]:
    fates = {"Counted for the nearest stamp": values[used], "Left out": values[~used]}
    return [
        f"{fate}: {count(len(group), 'value')} of {quote(values.name)} at closed times, "
        f"first at {moment(group.index.min())}."
        for fate, group in fates.items()
        if len(group)
    ]
