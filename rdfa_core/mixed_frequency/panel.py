"""Data as the joint model takes it: fast and slow channels on one grid, each slow value at the end of its period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.filtering.time_varying import TimeVarying
from rdfa_core.mixed_frequency.guessing import stray_notes
from rdfa_core.mixed_frequency.joint import Joint
from rdfa_core.mixed_frequency.links import Link, Links
from rdfa_core.models.observed import Observed, observe, own_columns
from rdfa_core.preparing.clock import Clock, on_clock
from rdfa_core.preparing.low_frequency import Periods, SlowChannel
from rdfa_core.preparing.regression import basis
from rdfa_core.preparing.schedule import in_phase, nearest
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.text import count, moment, quote

# A slow channel's variance, in units of its typical change, passes this only if a level that it rests on is unknown.
_UNKNOWN_VARIANCE = 1e7


@dataclass(frozen=True, eq=False)
class Version:
    """One table as a model sees it.

    Attributes:
        slow: its slow channels on the rows of ``observed``, in the user's units.
        closed_notes: what became of their values at closed times.
    """

    observed: Observed
    slow: pd.DataFrame
    closed_notes: list[str]

    @classmethod
    def of(cls, observed: Observed) -> "Version":
        transform = observed.transform
        names = [channel.name for channel in transform.slow]
        given = own_columns(transform, observed.source)[1].reindex(columns=[transform.channels[0], *names])
        slow, notes = on_clock(given, transform.clock).frame[names], list[str]()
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
        """With each schedule that counts rows moved to this table's own values.

        A file without times can start anywhere in a period, and so can that of a logger that has drifted.
        """
        return [
            replace(each, schedule=in_phase(each.schedule, self.first + np.flatnonzero(self.slow[each.name].notna())))
            if each.schedule.unit == "steps" and self.clock.unit in ("rows", "seconds")
            else each
            for each in self.observed.transform.slow
        ]

    def notes(self) -> list[str]:
        clock, notes = self.clock, list(self.closed_notes)
        for channel in self.channels():
            periods = channel.periods(clock, self.slow.index, self.first, self.last)
            notes += stray_notes(periods, self.slow[channel.name], self.first)
            if channel.log and (bad := int((self.slow[channel.name] <= 0).sum())):
                notes.append(
                    f"Not used, as {quote(channel.name)} is in logarithms: {count(bad, 'zero or negative value')}."
                )
        return notes

    def counted_like(self, other: "Version") -> "Version":
        """With the same tick as ``other`` for the same row.

        The rows of a drifting logger are counted from the first, so a version that starts later gets empty ones before.
        """
        earlier = other.slow.index[: max(other.slow.index.get_indexer(self.slow.index[:1])[0], 0)]
        if self.clock.unit != "seconds" or earlier.empty or other.first + len(earlier) == self.first:
            return self
        frame = own_columns(self.observed.transform, self.observed.source)[1]
        return Version.of(observe(self.observed.transform, pd.concat([frame[:0].reindex(earlier), frame])))

    def labels(self, ticks: IntArray) -> pd.Index:
        """The time or row of each tick: the table's own where it has one."""
        return self.clock.continued(ticks, self.slow.index, self.first)


@dataclass(frozen=True, eq=False)
class Panel:
    """A grid of ticks from ``first`` to ``last``, wide enough for every period that touches the data."""

    transform: Transform
    links: Links
    joint: Joint
    periods: list[Periods]
    first: int
    last: int

    @classmethod
    def around(cls, version: Version, links: Links, joint: Joint, first: int, last: int) -> "Panel":
        transform = version.observed.transform
        periods = [each.periods(transform.clock, version.slow.index, first, last) for each in version.channels()]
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
        for own, periods in zip(weights.transpose(1, 2, 0), self.periods, strict=True):
            if periods.channel.is_sample:
                own[:2] = 1
            else:
                own[0, periods.edges[:-1] - self.first] = 1
                own[1:, periods.edges[0] - self.first : periods.edges[-1] - self.first] = periods.weights()
        return self.joint.over(weights)

    def measured(self, version: Version) -> FloatArray:
        """On the grid and in the user's units. Outliers that the model drops are missing."""
        table = np.full((len(self.ticks), len(self.names)), np.nan)
        table[self.rows(version), : self.fast] = version.observed.measured.to_numpy()[:, : self.fast]
        for column, periods in enumerate(self.periods, self.fast):
            values = periods.collect(version.slow[periods.channel.name].to_numpy(), version.first)[0]
            table[periods.ends - self.first, column] = values
        return table

    def values(self, version: Version) -> FloatArray:
        """What the smoother takes: in the model's units, without doubted jumps and values that have no logarithm."""
        table = self.measured(version)
        table[self.rows(version), : self.fast] = version.observed.trusted
        for column, periods in enumerate(self.periods, self.fast):
            rows, number = periods.ends - self.first, column - self.fast
            given = np.where(periods.channel.log & (table[rows, column] <= 0), np.nan, table[rows, column])
            unknown_part = periods.to_model(given) - self._known_parts[number][rows]
            table[rows, column] = unknown_part / self.joint.scales[number]
        return table

    def to_units(self, table: FloatArray) -> FloatArray:
        """From the model's units. A slow channel has values at the ends of its periods, or everywhere if a sample."""
        units = np.full(table.shape, np.nan)
        units[:, : self.fast] = self.transform.to_units(table[:, : self.fast], self.ticks)
        for column, periods in enumerate(self.periods, self.fast):
            values = table[:, column] * self.joint.scales[column - self.fast] + self._known_parts[column - self.fast]
            if periods.channel.is_sample:
                units[:, column] = np.exp(values.clip(max=700)) if periods.channel.log else values
            else:
                units[periods.ends - self.first, column] = periods.to_units(values[periods.ends - self.first])
        return units

    def at_stamps(self, table: FloatArray) -> FloatArray:
        """With each slow value moved from the end of its period to the row of its stamp."""
        moved = table.copy()
        for column, periods in enumerate(self.periods, self.fast):
            if not periods.channel.is_sample:
                moved[:, column] = np.nan
                moved[periods.stamps - self.first, column] = table[periods.ends - self.first, column]
        return moved

    def with_unknown(self, variance: FloatArray) -> FloatArray:
        """``variance``, made infinite where a slow channel rests on a level that no value fixes."""
        is_slow = np.arange(len(self.names)) >= self.fast
        return np.where(is_slow & (variance > _UNKNOWN_VARIANCE), np.inf, variance)

    def rows(self, version: Version) -> slice:
        return slice(version.first - self.first, version.last + 1 - self.first)

    @cached_property
    def _known_parts(self) -> list[FloatArray]:
        """For each slow channel and row: what its own pattern and the fast channels' trends and cycles add."""
        patterns = self.transform.deterministic(self.ticks) / self.transform.scale
        return [self._known_part(*pair, patterns) for pair in zip(self.periods, self.links.each, strict=True)]

    def _known_part(self, periods: Periods, link: Link, patterns: FloatArray) -> FloatArray:
        changes = np.diff(patterns, axis=0, prepend=patterns[:1])
        series = link.offset + patterns @ link.on_levels + changes @ link.on_changes
        if periods.channel.differenced:
            series = series.cumsum()
        if not periods.channel.is_sample:
            spanned = series[periods.edges[0] - self.first : periods.edges[-1] - self.first, None]
            series[periods.ends - self.first] = periods.summarise(spanned)[:, 0]
        lead = self.transform.clock.lead(self.ticks) if len(link.frequencies) else None
        return series + basis(self.ticks - link.reference, link.frequencies, lead) @ link.regression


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
        f"{fate}: {count(len(own), 'value')} of {quote(values.name)} at closed times, "
        f"first at {moment(own.index.min())}."
        for fate, own in fates.items()
        if len(own)
    ]
