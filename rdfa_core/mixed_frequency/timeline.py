"""Data as the joint model takes it: all channels on the same rows, each slow value at the end of its period."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.filtering.time_varying import TimeVarying
from rdfa_core.mixed_frequency.joint import JointModel
from rdfa_core.mixed_frequency.links import BridgeEquation, Links
from rdfa_core.mixed_frequency.periods import Periods
from rdfa_core.mixed_frequency.vintage import Vintage
from rdfa_core.preparing.regression import basis
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.lazy import cached_property

# A slow channel's variance, in units of its typical change, passes this only if a level that it rests on is unknown.
_UNKNOWN_VARIANCE = 1e7


@dataclass(frozen=True, eq=False)
class Timeline:
    """The ticks from ``first`` to ``last``, wide enough for every period that touches the data."""

    transform: Transform
    links: Links
    joint: JointModel
    periods: list[Periods]
    first: int
    last: int

    @classmethod
    def around(cls, vintage: Vintage, links: Links, joint: JointModel, first: int, last: int) -> "Timeline":
        transform = vintage.observed.transform
        periods = [Periods.of(each, transform.clock, vintage.slow.index, first, last) for each in vintage.channels()]
        # The first row only starts the states off, since a change needs a row before it.
        first = min([first, *(int(each.edges[0]) - 1 for each in periods)])
        return cls(transform, links, joint, periods, first, max([last, *(int(each.ends[-1]) for each in periods)]))

    @property
    def fast(self) -> int:
        """The number of fast channels, whose columns come first."""
        return len(self.transform.channels)

    @property
    def names(self) -> list[str]:
        return [*self.transform.channels, *(each.channel.name for each in self.periods)]

    @cached_property
    def ticks(self) -> IntArray:
        return np.arange(self.first, self.last + 1)

    @cached_property
    def system(self) -> TimeVarying:
        """The joint model over these rows."""
        weights = np.zeros((len(self.ticks), len(self.periods), 3))
        for terms, periods in zip(weights.transpose(1, 2, 0), self.periods, strict=True):
            if periods.channel.is_point_in_time:
                terms[:2] = 1
            else:
                terms[0, periods.edges[:-1] - self.first] = 1
                terms[1:, periods.edges[0] - self.first : periods.edges[-1] - self.first] = periods.weights()
        return self.joint.over(weights)

    def measured(self, vintage: Vintage) -> FloatArray:
        """On the timeline and in the user's units. Outliers that the model drops are missing."""
        table = np.full((len(self.ticks), len(self.names)), np.nan)
        table[self.rows(vintage), : self.fast] = vintage.observed.measured.to_numpy()[:, : self.fast]
        for column, periods in enumerate(self.periods, self.fast):
            values = periods.collect(vintage.slow[periods.channel.name].to_numpy(), vintage.first)[0]
            table[periods.ends - self.first, column] = values
        return table

    def values(self, vintage: Vintage) -> FloatArray:
        """What the smoother takes: in the model's units, without rejected jumps and values that have no logarithm."""
        table = self.measured(vintage)
        table[self.rows(vintage), : self.fast] = vintage.observed.trusted
        for column, periods in enumerate(self.periods, self.fast):
            rows, number = periods.ends - self.first, column - self.fast
            given = np.where(periods.channel.log & (table[rows, column] <= 0), np.nan, table[rows, column])
            unknown_part = periods.to_model(given) - self._known_parts[number][rows]
            table[rows, column] = unknown_part / self.joint.scales[number]
        return table

    def to_units(self, table: FloatArray) -> FloatArray:
        """From the model's units. A slow channel has values at its periods' ends, or everywhere if point in time."""
        units = np.full(table.shape, np.nan)
        units[:, : self.fast] = self.transform.to_units(table[:, : self.fast], self.ticks)
        for column, periods in enumerate(self.periods, self.fast):
            values = table[:, column] * self.joint.scales[column - self.fast] + self._known_parts[column - self.fast]
            if periods.channel.is_point_in_time:
                units[:, column] = np.exp(values.clip(max=700)) if periods.channel.log else values
            else:
                units[periods.ends - self.first, column] = periods.to_units(values[periods.ends - self.first])
        return units

    def at_stamps(self, table: FloatArray) -> FloatArray:
        """With each slow value moved from the end of its period to the row of its stamp."""
        moved = table.copy()
        for column, periods in enumerate(self.periods, self.fast):
            if not periods.channel.is_point_in_time:
                moved[:, column] = np.nan
                moved[periods.stamps - self.first, column] = table[periods.ends - self.first, column]
        return moved

    def with_unknown(self, variance: FloatArray) -> FloatArray:
        """``variance``, made infinite where a slow channel rests on a level that no value fixes."""
        is_slow = np.arange(len(self.names)) >= self.fast
        return np.where(is_slow & (variance > _UNKNOWN_VARIANCE), np.inf, variance)

    def rows(self, vintage: Vintage) -> slice:
        return slice(vintage.first - self.first, vintage.last + 1 - self.first)

    @cached_property
    def _known_parts(self) -> list[FloatArray]:
        """For each slow channel and row: what its seasons and drift and the fast channels' trends and cycles add."""
        patterns = self.transform.deterministic(self.ticks) / self.transform.scale
        return [self._known_part(*pair, patterns) for pair in zip(self.periods, self.links.each, strict=True)]

    def _known_part(self, periods: Periods, equation: BridgeEquation, patterns: FloatArray) -> FloatArray:
        changes = np.diff(patterns, axis=0, prepend=patterns[:1])
        series = equation.offset + patterns @ equation.on_levels + changes @ equation.on_changes
        if periods.channel.differenced:
            series = series.cumsum()
        if not periods.channel.is_point_in_time:
            spanned = series[periods.edges[0] - self.first : periods.edges[-1] - self.first, None]
            series[periods.ends - self.first] = periods.summarise(spanned)[:, 0]
        lead = self.transform.clock.lead(self.ticks) if len(equation.frequencies) else None
        return series + basis(self.ticks - equation.reference, equation.frequencies, lead) @ equation.regression
