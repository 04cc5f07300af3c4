"""Temporal aggregation: the periods of a low-frequency series, and the weights that sum a fast series up over them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.closed import FIRST_MONDAY, WEEK
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.preparing.schedule import Schedule, counted_seconds, nearest
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.durations import DAY
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, moment, quote


@dataclass(frozen=True, eq=False)
class Periods:
    """Period k runs from the tick ``edges[k + 1]`` up to ``edges[k + 2]``, and is stamped at ``stamps[k]``.

    ``edges[0]`` starts one period more, against which the first growth rate is taken.
    """

    channel: SlowChannel
    stamps: IntArray
    edges: IntArray

    @classmethod
    def of(cls, channel: SlowChannel, clock: Clock, index: pd.Index, first: int, last: int) -> "Periods":
        """Those that hold the ticks ``first`` to ``last``, for a table with this ``index``."""
        stamps = channel.schedule.stamps(clock, index, first, last)
        if channel.stamp == "end":
            starts, stamps = stamps[:-1] + 1, stamps[1:]
        else:
            starts = stamps - (0 if channel.stamp == "start" else int((channel.schedule.steps - 1) / 2))
        low, high = np.searchsorted(starts, [first, last], side="right") - 1
        return cls(channel, stamps[low : high + 1], starts[low - 1 : high + 2])

    @property
    def starts(self) -> IntArray:
        return self.edges[1:-1]

    @property
    def ends(self) -> IntArray:
        """The last tick of each period."""
        return self.edges[2:] - 1

    def weights(self) -> tuple[FloatArray, FloatArray]:
        """For each tick from ``edges[0]``: its weight in its own period's value, and in that of the next period.

        A growth rate is the change of the period's mean level. For three steps that gives the weights 1, 2, 3, 2, 1
        over 3 of the Mariano-Murasawa (2003) approximation. A sum is a mean here, and ``to_units`` multiplies it up.
        """
        lengths = np.diff(self.edges)
        length = np.repeat(lengths, lengths)
        place = np.arange(self.edges[0], self.edges[-1]) - np.repeat(self.edges[:-1], lengths)
        if self.channel.kind == "growth":
            return 1 - place / length, place / length
        in_this = (place == length - 1).astype(float) if self.channel.kind == "last" else 1 / length
        return in_this, np.zeros(len(in_this))

    def summarise(self, fast: FloatArray) -> FloatArray:
        """The value of each period for each column of ``fast``, which has a row for each tick from ``edges[0]``."""
        firsts = self.edges[:-1] - self.edges[0]
        in_this, in_next = (np.add.reduceat(weights[:, None] * fast, firsts) for weights in self.weights())
        return in_this[1:] + in_next[:-1]

    def collect(self, column: FloatArray, first: int) -> tuple[FloatArray, IntArray]:
        """Each period's value in a ``column`` that starts at the tick ``first``, and the rows of values left over.

        A value counts for the nearest stamp. Of several, the one nearest to it is taken.
        """
        rows = np.flatnonzero(~np.isnan(column))
        places = nearest(self.stamps, first + rows)
        order = np.argsort(np.abs(self.stamps[places] - first - rows), kind="stable")
        chosen = order[np.unique(places[order], return_index=True)[1]]
        values = np.full(len(self.stamps), np.nan)
        values[places[chosen]] = column[rows[chosen]]
        return values, np.delete(rows, chosen)

    def to_model(self, values: FloatArray) -> FloatArray:
        """From the user's units, with a value for each period, to what ``summarise`` gives."""
        if self.channel.log and (values <= 0).any():
            raise RdfaError(
                Message(
                    f"There are zero or negative values in {quote(self.channel.name)}, so no logarithm can be taken. "
                    "Turn the logarithm off for it.",
                    "not positive",
                    Remedy.NO_LOGARITHM,
                    channels=[self.channel.name],
                )
            )
        return np.log(values / self._multiples()) if self.channel.log else values / self._multiples()

    def to_units(self, values: FloatArray) -> FloatArray:
        return (np.exp(values.clip(max=700)) if self.channel.log else values) * self._multiples()

    def _multiples(self) -> FloatArray:
        return np.diff(self.edges[1:]).astype(float) if self.channel.kind == "sum" else np.ones(len(self.stamps))


def stray_notes(periods: Periods, column: pd.Series, first: int) -> list[str]:
    """A note if ``column``, which starts at the tick ``first``, has more than one value for some period."""
    if not len(rows := periods.collect(column.to_numpy(), first)[1]):
        return []
    return [
        f"Left out, as {quote(column.name)} has one value a period: {count(len(rows), 'further value')}, "
        f"first at {moment(column.index[rows[0]])}."
    ]


def place_in_calendar(schedule: Schedule, clock: Clock, index: pd.Index, tick: int) -> float | None:
    """Where this stamp lies in its hour, day, week, quarter or the like, from 0 to 1; ``None`` if in none."""
    if schedule.unit == "steps":
        return None
    phase = FIRST_MONDAY if schedule.length == WEEK else 0.0
    if schedule.unit == "seconds":  # the hours of some zones begin at half past in UTC
        time = clock.times(np.array([tick]), index)
        phase += float(counted_seconds(clock, time, schedule.length)[0] - counted_seconds(clock, time, DAY)[0])
    starts = replace(schedule, phase=phase, delay=0.0).first_ticks(clock, index, tick, tick)
    following = int(np.searchsorted(starts, tick, side="right"))
    return float((tick - starts[following - 1]) / max(starts[following] - starts[following - 1] - 1, 1))
