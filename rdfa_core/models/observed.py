"""New data as a model sees it, and the way back to the caller's labels and units."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import gaps
from rdfa_core.preparing.clock import Regular, on_clock
from rdfa_core.preparing.frames import Data, as_frame, labelled
from rdfa_core.preparing.transform import Transform, take_logs
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.text import count


@dataclass(frozen=True, eq=False)
class Interval:
    """An estimate with the bounds of its central interval, as frames of one shape."""

    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame

    def rows(self, positions: slice) -> "Interval":
        return Interval(self.estimate.iloc[positions], self.lower.iloc[positions], self.upper.iloc[positions])

    def coverage(self, measured: pd.DataFrame) -> float:
        """The share of the values of ``measured`` inside their interval, among those that have one."""
        lower, upper = self.lower[measured.columns], self.upper[measured.columns]
        inside = ((measured >= lower) & (measured <= upper)).to_numpy().sum()
        scored = (measured.notna() & lower.notna()).to_numpy().sum()
        return float(inside / scored) if scored else np.nan


@dataclass(frozen=True, eq=False)
class Observed:
    """``levels`` has a row per tick and a column per channel of the model, in the model's units."""

    source: pd.DataFrame
    regular: Regular
    levels: FloatArray
    transform: Transform

    @property
    def measured(self) -> pd.DataFrame:
        """The values that the model uses, in the user's units: none filled, outliers out if so asked."""
        return self.regular.frame.mask(np.isnan(self.levels))

    @property
    def notes(self) -> list[str]:
        dropped = int(self.regular.frame.count().sum() - self.measured.count().sum())
        return self.regular.notes + [f"Treated as missing: {count(dropped, 'gross outlier')}."] * bool(dropped)

    def in_units(self, levels: FloatArray) -> pd.DataFrame:
        values = self.transform.to_units(levels, self.regular.ticks)
        return pd.DataFrame(values, self.regular.frame.index, self.regular.frame.columns)

    def like_source(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame on the clock, with the rows and columns of the input. Unknown channels are NaN."""
        values = frame.reindex(columns=[str(name) for name in self.source.columns]).to_numpy()
        return pd.DataFrame(values[self.regular.rows], self.source.index, self.source.columns)

    def interval(self, mean: FloatArray, variance: FloatArray, level: float) -> Interval:
        return Interval(*map(self.in_units, bounds(mean, variance, level)))

    def future(self, steps: int) -> tuple[IntArray, pd.Index]:
        """The next ticks and their stamps."""
        ticks, index = self.regular.ticks[-1] + np.arange(steps + 1), self.regular.frame.index
        clock = self.transform.clock
        times = clock.times(ticks, index)
        if clock.unit == "seconds":  # follow on from the last stamp, should the logger have drifted
            times += index[-1] - times[0]
        return ticks[1:], times[1:]


def observe(transform: Transform, data: Data) -> Observed:
    """Match the channels by name, put the rows on the model's clock, and apply its transform."""
    source = labelled(data)

    if isinstance(data, np.ndarray) and source.shape[1] == len(transform.channels):
        source = source.set_axis(transform.channels, axis=1)
    regular = on_clock(as_frame(source, transform.channels), transform.clock)
    if len(source) > 2 and (spacing := np.diff(np.unique(regular.rows))).size and spacing.min() > 1:
        raise RdfaError(
            f"The model has one row every {transform.clock.describe()}, but this data has one every "
            f"{transform.clock.describe(spacing.min())} at most. Resample the training data to that step."
        )
    logged = take_logs(regular.frame.to_numpy(), transform.log, transform.channels)
    logged[gaps.outliers(logged, transform.outlier_limits)] = np.nan
    return Observed(source, regular, transform.to_levels(logged, regular.ticks), transform)


def bounds(mean: FloatArray, variance: FloatArray, level: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The mean, and the Gaussian interval that holds ``level`` of the probability; NaN where nothing is known."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise RdfaError(f"level must be between 0 and 1, such as 0.9, not {level!r}.")
    mean = np.where(np.isfinite(variance), mean, np.nan)
    half = ndtri((1 + level) / 2) * np.sqrt(variance)
    return mean, mean - half, mean + half
