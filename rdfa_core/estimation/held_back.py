"""Hold-out validation: score a model on the last training rows, which its fit has not seen."""

from dataclasses import dataclass, replace

import numpy as np

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.filtering import kalman
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.lazy import cached_property

FITTING_SHARE = 0.75
# More rows than this tell models apart no better, and are better spent on the fit.
_MOST_ROWS = 2500
# The filter runs in for this many rows before the first that is scored.
_RUN_IN = 100
_HORIZONS = (1, 3, 6, 12)
# Rows are scored as Student-t with these degrees of freedom, so that no single row decides.
_FREEDOM = 10
# The rows are scored in this many blocks, from which a jackknife gives the standard error of a difference.
BLOCKS = 8


def horizons_for(rows: int) -> tuple[int, ...]:
    """Those that a series of this length can test."""
    return tuple(horizon for horizon in _HORIZONS if horizon == 1 or 10 * horizon <= rows)


@dataclass(frozen=True, eq=False)
class Score:
    """Lower is better. Both are in units of the logarithm of an error, so that 0.01 is one percent.

    Attributes:
        errors: ``(BLOCKS, horizons, m)``, the absolute errors summed in each block.
        log_loss: ``(BLOCKS,)``, minus the log likelihood per value. It rewards knowing how channels move together.
    """

    errors: FloatArray
    log_loss: FloatArray

    def forecast_cost(self) -> FloatArray:
        """The mean log error: over all blocks, and then without each in turn."""
        total = self.errors.sum(axis=0)
        floor = 1e-3 * total.mean() + 1e-300
        return np.log(np.concatenate([total[None], total - self.errors]) + floor).mean(axis=(1, 2))

    def likelihood_cost(self) -> FloatArray:
        """The mean log loss: over all blocks, and then without each in turn."""
        total = self.log_loss.sum()
        return np.concatenate([[total / BLOCKS], (total - self.log_loss) / (BLOCKS - 1)])


@dataclass(frozen=True, eq=False)
class HeldBack:
    """``series`` is differenced, and complete but for whole rows. ``measured`` tells real values from imputed ones."""

    series: FloatArray
    measured: BoolArray
    differences: IntArray

    @cached_property
    def levels(self) -> FloatArray:
        """The rows that are filtered, with the series summed up again from its start."""
        first, summed = max(self.cut - _RUN_IN, 0), self.differences > 0
        levels, sums = self.series[first:].copy(), np.nan_to_num(self.series[:, summed])
        for order in range(self.differences.max()):
            sums[:, self.differences[summed] > order] = sums[:, self.differences[summed] > order].cumsum(axis=0)
        levels[:, summed] = np.where(np.isnan(levels[:, summed]), np.nan, sums[first:])
        return levels

    @cached_property
    def cut(self) -> int:
        """The first row that is held out."""
        rows = np.flatnonzero(self.measured.any(axis=1))
        return int(rows[max(int(FITTING_SHARE * len(rows)), len(rows) - _MOST_ROWS)])

    @property
    def missing_share(self) -> float:
        """Of the typical channel, in the rows in which something was measured."""
        return 1 - float(np.median(self.measured[self.measured.any(axis=1)].mean(axis=0)))

    def score(self, estimate: Estimate, horizons: tuple[int, ...] = (1,)) -> Score:
        first = len(self.series) - len(self.levels)
        system = replace(estimate.system(self.differences), from_rest=True)
        filtered = kalman.run_filter(system, self.levels, horizons, variances=False)
        rows = self.cut - first + np.flatnonzero(self.measured[self.cut :].any(axis=1))
        levels, measured = self.levels[rows], self.measured[first:][rows]
        blocks = np.arange(len(rows)) * BLOCKS // len(rows)
        shares = np.eye(BLOCKS)[blocks].T
        sizes = (np.abs(filtered.means[horizon][rows] - levels) for horizon in horizons)
        errors = np.stack([shares @ np.where(measured & ~np.isnan(each), each, 0) for each in sizes], axis=1)

        distance, channels = filtered.distance[rows], levels.shape[1]
        log_constant = filtered.log_density[rows] + distance / 2
        log_loss = ((_FREEDOM + channels) / 2 * np.log1p(distance / _FREEDOM) - log_constant) / channels
        return Score(errors, shares @ log_loss * BLOCKS / len(rows))
