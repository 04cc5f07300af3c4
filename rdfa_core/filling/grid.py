"""The user's rows on a regular clock, and the way back to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.filling.limits import Estimates, like_measured, reconciled
from rdfa_core.preparing.clock import Clock, on_clock
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.preparing.mixes import Mix
from rdfa_core.preparing.zones import zone_of
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, runs
from rdfa_core.support.text import count

# Rows that come this many times as often as the typical channel's values are each channel's own stamps, and no clock.
_FINEST = 12
# Nothing is remembered across so many absent rows, so a longer stretch can be cut short.
_LONGEST_ABSENCE = 200


@dataclass(frozen=True, eq=False)
class Placement:
    """``frame`` has a row for each tick, with the mean of the table's rows there.

    Attributes:
        source: the table's own values, in its order.
        rows: the row of ``frame`` for each row of the table; -1 at closed times.
    """

    frame: pd.DataFrame
    clock: Clock
    source: FloatArray
    rows: IntArray

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def values(self) -> FloatArray:
        return np.ascontiguousarray(self.frame.to_numpy())

    @property
    def gaps(self) -> BoolArray:
        """The cells that the table wants filled. A tick without a row counts only within a longer gap."""
        present, ticks = np.unique(self.rows[self.rows >= 0]), np.arange(len(self.frame))
        missing = np.isnan(self.values)
        before, after = np.searchsorted(present, ticks, side="right") - 1, np.searchsorted(present, ticks)
        return missing[present[before.clip(min=0)]] & missing[present[after.clip(max=len(present) - 1)]]

    @property
    def doubts(self) -> list[str]:
        closed = int(np.isnan(self.source[self.rows < 0]).any(axis=1).sum())
        note = f"Not filled, as values hardly ever come at those days or hours: {count(closed, 'row')}."
        return [note] if closed else []

    @property
    def notes(self) -> list[str]:
        notes, is_open, step = [], self.rows >= 0, self.clock.describe()
        if shared := int(pd.Index(self.rows[is_open]).duplicated(keep=False).sum()):
            notes.append(f"{shared:,} rows share a step of {step}. A gap in one takes the mean of the others, if any.")
        if len(self.frame) > len(np.unique(self.rows[is_open])):
            notes.append(f"At one row every {step}, some times have no row. They count as gaps, but no row is added.")
        if empty := int(np.isnan(self.source[is_open]).all(axis=1).sum()):
            notes.append(f"Nothing at all was measured in {count(empty, 'row')}, so only other times tell of those.")
        return notes

    def on_rows(self, found: Estimates, level: float, mixes: Sequence[Mix]) -> Estimates:
        """For each cell of the table. A measured one has its own value, and one at a closed time has none."""
        parts = np.array(found)[:, self.rows]
        # A gap that shares its tick with a value is as far from it as one value usually is from the next.
        beside = np.isnan(self.source) & ~np.isnan(self.values[self.rows])
        for channel in np.flatnonzero(beside.any(axis=0)):
            steps = np.abs(np.diff(self.frame.iloc[:, channel].dropna()))
            half = np.quantile(steps, level) if len(steps) else np.nan
            parts[1:, beside[:, channel], channel] += [[-half], [half]]
        if (shared := pd.Index(self.rows).duplicated(keep=False)).any():
            # The mean of a step is not true to the mixes in each of its rows.
            source = self.source[shared]
            own = Estimates(*np.where(np.isnan(source), parts[:, shared], source))
            parts[:, shared] = reconciled(own, source, mixes, self.names)
        parts[:, self.rows < 0] = np.nan
        parts = np.array(like_measured(Estimates(*parts), self.source))
        return Estimates(*np.where(np.isnan(self.source), parts, self.source))


def place(frame: pd.DataFrame, clock: Clock | None = None) -> Placement:
    """On a model's ``clock``, or else on the table's own, where long stretches without rows are cut short."""
    dated = isinstance(frame.index, pd.DatetimeIndex)
    order = frame.index.argsort(kind="stable") if dated else np.arange(len(frame))
    ordered = frame.iloc[order]
    if dated and frame.index.tz and (zone := zone_of(frame)):  # in the index, it stays with every frame made from it
        ordered = ordered.tz_convert(zone)
    used = clock.for_data(ordered)[0] if clock else _own_clock(ordered)
    regular = on_clock(ordered, used)
    kept = np.ones(len(regular.frame), dtype=bool) if clock else _needed(regular.rows, used)
    rows = np.empty(len(frame), dtype=int)
    rows[order] = np.where(used.is_open(ordered.index), (np.cumsum(kept) - 1)[regular.rows], -1)
    return Placement(regular.frame[kept], used, frame.to_numpy(), rows)


def _own_clock(frame: pd.DataFrame) -> Clock:
    """The step of the rows, since each is to be filled, however seldom the typical channel has a value."""
    typical = infer_clock(frame)
    if typical.unit == "rows":  # its step is the shortest, which says nothing if the numbers are uneven
        usual = float(np.median(np.diff(typical.ticks(frame.index))))
        return replace(typical, step=typical.step * usual) if usual > _FINEST else typical
    marks = pd.Series(1.0, frame.index)
    of_rows, of_values = (infer_clock(each.to_frame()) for each in (marks, marks.where(frame.notna().any(axis=1))))
    # Only the values show which times are closed.
    finest = of_values if (of_values.unit, of_values.step) == (of_rows.unit, of_rows.step) else of_rows
    return finest if finest.steps_in("1 year") <= _FINEST * typical.steps_in("1 year") else typical


def _needed(rows: IntArray, clock: Clock) -> BoolArray:
    """All ticks but the bulk of each long absence. Whole weeks are cut, which keeps days and weeks in step."""
    kept = np.ones(rows.max() + 1, dtype=bool)
    week = max(round(clock.steps_in("1 week")), 1) if clock.unit != "rows" else 1
    for start, stop in zip(*runs(~np.isin(np.arange(len(kept)), rows)), strict=True):
        spare = max(stop - start - _LONGEST_ABSENCE, 0)
        kept[start : start + (spare - spare % week if week < len(rows) else spare)] = False
    return kept
