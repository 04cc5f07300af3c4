"""What a forward pass tells of each row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import FloatArray

LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)


@dataclass(frozen=True, eq=False)
class Filtered:
    """``means[h]`` and ``variances[h]`` describe ``y(t)`` given the rows up to ``t - h``; NaN before row h - 1.

    The variance is infinite for as long as the level of a differenced channel is unknown.
    """

    means: dict[int, FloatArray]
    variances: dict[int, FloatArray]  # empty unless asked for
    log_density: FloatArray  # of each row, given those before
    distance: FloatArray  # the squared one-step errors of each row, over what the model expects of one
    error_correlation: FloatArray  # of the one-step errors, as the model expects it; empty unless asked for


class Predictions:
    """The arrays of a ``Filtered``, for a forward pass to fill. Means and variances go by the row of their origin."""

    def __init__(
        self, system: StateSpace, series: FloatArray, horizons: Sequence[int], *, variances: bool, correlation: bool
    ) -> None:
        self.system, self.series, self.horizons = system, series, list(horizons)
        rows, self.shown = series.shape
        self.means = np.empty((len(horizons), rows, self.shown))
        self.variances = np.empty((len(horizons) if variances else 0, rows, self.shown))
        self.log_constant, self.distance = np.empty(rows), np.empty(rows)
        self.correlation = np.zeros((self.shown if correlation else 0,) * 2)  # summed over the rows

    def result(self) -> Filtered:
        rows, present = len(self.series), ~np.isnan(self.series)
        if (differences := self.system.differences[: self.shown]).any():
            self.variances[:, np.cumsum(present, axis=0) - present < differences] = np.inf
        means, variances = (
            {h: _delayed(values, h - 1) for h, values in zip(self.horizons, each, strict=False)}
            for each in (self.means, self.variances)
        )
        return Filtered(means, variances, self.log_constant - self.distance / 2, self.distance, self.correlation / rows)


def _delayed(values: FloatArray, rows: int) -> FloatArray:
    """Moved down in place, with NaN above."""
    if rows:
        values[rows:] = values[:-rows]
        values[:rows] = np.nan
    return values
