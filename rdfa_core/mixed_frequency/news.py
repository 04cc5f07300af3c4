"""The Bańbura-Modugno (2014) news decomposition: why an estimate changed between two vintages of a file.

An estimate is linear in the values, with weights that depend only on which are present. So the change splits
exactly, in three moves: values are withdrawn, those in both vintages are revised, and new ones arrive.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.mixed_frequency.current import figures, unknown_level
from rdfa_core.mixed_frequency.target import Target
from rdfa_core.mixed_frequency.timeline import Timeline
from rdfa_core.mixed_frequency.vintage import Vintage
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.text import count

NEW, REVISED, WITHDRAWN, REJECTED = "new", "revised", "withdrawn", "doubted"
# A change below this share of an estimate is rounding.
_ROUNDING = 1e-12
# Over a step this short, in standard deviations, a line is the tangent, and its slope is not yet lost in rounding.
_SHORTEST_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class News:
    """What moved the estimate of one channel for one period. Get one from ``FactorModel.news``.

    Attributes:
        period, when: as in ``Nowcast``.
        before, after: the estimate from each version.
        table: a row for each value that differs, largest impact first: its ``channel``, ``time``, ``kind``,
            ``expected``, ``value``, ``surprise``, ``weight`` and ``impact``. All are in the user's units. The
            surprise is the value less what was expected, the impact is the weight times the surprise, and the
            impacts sum to ``change``.
    """

    channel: str
    period: str
    when: Any
    before: float
    after: float
    table: pd.DataFrame = field(repr=False)

    @property
    def change(self) -> float:
        return self.after - self.before

    @property
    def by_channel(self) -> pd.Series:
        """The impacts summed for each channel, largest first."""
        return self.table.groupby("channel")["impact"].sum().sort_values(key=abs, ascending=False)

    @property
    def headline(self) -> str:
        """The result in words."""
        subject = f"The estimate of {self.channel} for {self.period}"
        if self.table.empty:
            return f"{subject} stays at {figures(0, self.after)[0]}: the two versions hold the same values."
        values = count(len(self.table), "changed value")
        if abs(self.change) <= _ROUNDING * abs(self.after):
            return f"{subject} stays at {figures(0, self.after)[0]}, in spite of {values}."
        along = self.by_channel * np.sign(self.change)
        (before, after), (impact,) = figures(self.change, self.before, self.after), figures(along.max(), along.max())
        moved, did = ("rose", "added") if self.change > 0 else ("fell", "took off")
        return f"{subject} {moved} from {before} to {after} on {values}; {along.idxmax()} {did} the most, {impact}."


def news_between(timeline: Timeline, before: Vintage, after: Vintage, target: Target) -> News:
    cell = target.end - timeline.first, target.column
    old, new = (_values(timeline, vintage, cell) for vintage in (before, after))
    had, has = ~np.isnan(old), ~np.isnan(new)
    shared, measured = had & has, (timeline.measured(before), timeline.measured(after))
    revised = shared & (measured[0] != measured[1])

    expected_old = _completed(timeline, np.where(shared, old, np.nan))
    expected_new = _completed(timeline, np.where(shared, new, np.nan)) if revised.any() else expected_old
    moves = {
        WITHDRAWN: (had & ~has, had, old, expected_old),
        REVISED: (revised, shared, old, new),
        NEW: (has & ~had, has, expected_new, new),
    }
    impacts = {
        kind: _weights(timeline, present, cell)[cells] * (end - start)[cells] if cells.any() else np.zeros(0)
        for kind, (cells, present, start, end) in moves.items()
    }
    first = expected_old[cell] - impacts[WITHDRAWN].sum()
    last = expected_new[cell] + impacts[NEW].sum()
    for name, values in (("The earlier version", old), ("The later version", new)):
        if np.count_nonzero(~np.isnan(values[:, target.column])) < timeline.joint.differences[target.column]:
            raise unknown_level(target.channel, name)

    estimates, slope = _in_units(timeline, cell, first, last)
    parts = [
        _rows(timeline, after, kind, cells, timeline.to_units(start), timeline.to_units(end), slope * impacts[kind])
        for kind, (cells, _, start, end) in moves.items()
    ]
    # A sudden jump that the model has not yet accepted is news too, but of no weight.
    rejected = ~had & ~has & ~np.isnan(measured[1]) & (measured[0] != measured[1])
    parts.append(
        _rows(
            timeline, after, REJECTED, rejected, timeline.to_units(expected_new), measured[1], np.zeros(rejected.sum())
        )
    )
    table = pd.concat(parts).sort_values("impact", key=abs, ascending=False, kind="stable").reset_index(drop=True)
    return News(target.channel, target.period(after), after.labels(np.array([target.stamp])).item(), *estimates, table)


def without_latest(frame: pd.DataFrame, channels: tuple[str, ...]) -> pd.DataFrame:
    """A frame in order of time, as it was before each of these channels reported its latest value."""
    present = frame.notna().to_numpy()
    latest = present & (present[::-1].cumsum(axis=0)[::-1] == 1)
    return frame.mask(latest & frame.columns.isin(channels))


def _values(timeline: Timeline, vintage: Vintage, cell: tuple[int, int]) -> FloatArray:
    """Where the value asked for was measured, it is the estimate, even if the model rejects it."""
    values, row = timeline.values(vintage), cell[0] - timeline.rows(vintage).start
    if cell[1] < timeline.fast and 0 <= row < len(vintage.slow):
        values[cell] = vintage.observed.levels[row, cell[1]]
    return values


def _completed(timeline: Timeline, values: FloatArray) -> FloatArray:
    return timeline.system.smooth(values, variances=False).mean


def _weights(timeline: Timeline, present: BoolArray, cell: tuple[int, int]) -> FloatArray:
    """The weight of every ``present`` value in the estimate of ``cell``, from one run of the smoother.

    They are minus that cell's row of the inverse covariance, over its diagonal entry.
    """
    unit = np.where(present, 0.0, np.nan)
    unit[cell] = 1
    if present[cell]:
        return unit
    errors = timeline.system.smooth(unit, variances=False).smoothing_errors
    return -errors / errors[cell]


def _in_units(
    timeline: Timeline, cell: tuple[int, int], first: float, last: float
) -> tuple[tuple[float, float], float]:
    """The two estimates, and the slope of the line between them, which shares out a change in logarithms exactly."""

    def converted(value: float) -> float:
        return float(timeline.to_units(np.full((len(timeline.ticks), len(timeline.names)), value))[cell])

    step = last - first if abs(last - first) > _SHORTEST_STEP else _SHORTEST_STEP
    return (converted(first), converted(last)), (converted(first + step) - converted(first)) / step


def _rows(
    timeline: Timeline,
    after: Vintage,
    kind: str,
    cells: BoolArray,
    start: FloatArray,
    end: FloatArray,
    impact: FloatArray,
) -> pd.DataFrame:
    """``start`` and ``end`` are in the user's units."""
    rows, columns = np.nonzero(cells)
    ticks = timeline.ticks[rows]
    for column, periods in enumerate(timeline.periods, timeline.fast):
        ticks[columns == column] = periods.stamps[np.searchsorted(periods.ends, ticks[columns == column])]
    surprise = end[cells] - start[cells]
    return pd.DataFrame(
        {
            "channel": np.array(timeline.names)[columns],
            "time": after.labels(ticks),
            "kind": kind,
            "expected": start[cells],
            "value": end[cells],
            "surprise": surprise,
            "weight": np.divide(impact, surprise, out=np.zeros(len(rows)), where=surprise != 0),
            "impact": impact,
        }
    )
