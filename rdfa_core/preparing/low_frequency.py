"""A slow channel as a summary of a fast series that is never measured."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.schedule import Schedule, nearest
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import quote

Kind = Literal["last", "mean", "sum", "growth"]
Stamp = Literal["start", "middle", "end"]

KINDS: dict[Kind, str] = {"last": "last value", "mean": "mean", "sum": "sum", "growth": "growth rate"}


@dataclass(frozen=True)
class SlowChannel:
    """Each value is the ``kind`` of a fast series over one period, and lies in the row at the period's ``stamp``.

    With ``log``, the fast series is a logarithm, so a mean is geometric. If ``differenced``, its level wanders.
    """

    name: str
    schedule: Schedule
    kind: Kind = "mean"
    stamp: Stamp = "end"
    log: bool = False
    differenced: bool = False

    @property
    def is_sample(self) -> bool:
        """Whether a value is just the fast series in its own row, so that the rows between have values too."""
        return self.kind == "last" and self.stamp == "end"

    def periods(self, clock: Clock, like: pd.Index, first: int, last: int) -> "Periods":
        """Those that hold the ticks ``first`` to ``last``, which have times in the zone of ``like``."""
        stamps = self.schedule.stamps(clock, like, first, last)
        if self.stamp == "end":
            starts, stamps = stamps[:-1] + 1, stamps[1:]
        else:
            starts = stamps - (0 if self.stamp == "start" else int((self.schedule.steps - 1) / 2))
        low, high = np.searchsorted(starts, [first, last], side="right") - 1
        return Periods(self, stamps[low : high + 1], starts[low - 1 : high + 2])

    def describe(self, clock: Clock) -> str:
        """``the mean of each quarter, stamped at its end``."""
        return f"the {KINDS[self.kind]} of each {self.schedule.noun(clock)}, stamped at its {self.stamp}"


@dataclass(frozen=True, eq=False)
class Periods:
    """Period k runs from the tick ``edges[k + 1]`` up to ``edges[k + 2]``, and is stamped at ``stamps[k]``.

    ``edges[0]`` starts one period more, against which the first growth rate is taken.
    """

    channel: SlowChannel
    stamps: IntArray
    edges: IntArray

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
        over 3 of Mariano and Murasawa (2003). A sum is a mean here, and ``to_units`` multiplies it up.
        """
        lengths = np.diff(self.edges)
        length = np.repeat(lengths, lengths)
        place = np.arange(self.edges[0], self.edges[-1]) - np.repeat(self.edges[:-1], lengths)
        if self.channel.kind == "growth":
            return 1 - place / length, place / length
        own = (place == length - 1).astype(float) if self.channel.kind == "last" else 1 / length
        return own, np.zeros(len(own))

    def summarise(self, fast: FloatArray) -> FloatArray:
        """The value of each period for each column of ``fast``, which has a row for each tick from ``edges[0]``."""
        firsts = self.edges[:-1] - self.edges[0]
        own, onward = (np.add.reduceat(weights[:, None] * fast, firsts) for weights in self.weights())
        return own[1:] + onward[:-1]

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
