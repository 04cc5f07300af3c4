"""Regress each row on the rows before it: on a channel's own past freely, and on that of the others with care."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import solve_triangular

from rdfa_core.filtering.banded import Autoregression
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# Each regressor is the mean of the rows from a first to a last lag.
Spans: TypeAlias = tuple[tuple[int, int], ...]
# No channel's error is taken as smaller than this share of its variance, so that an exact wave can be solved for.
_LEAST_NOISE = 1e-8
# The moments are summed in parts of 16 MB.
_CELLS_AT_ONCE = 2_000_000


def reach_of(spans: Spans) -> int:
    return max(last for _, last in spans)


def span_means(series: FloatArray, spans: Spans) -> FloatArray:
    """For each row that has all its lags: the row, and then the mean over each span."""
    reach, rows = reach_of(spans), len(series)
    sums = np.vstack([np.zeros(series.shape[1]), series.cumsum(axis=0)])
    return np.hstack(
        [
            series[reach - first : rows - first]
            if first == last
            else (sums[reach - first + 1 : rows - first + 1] - sums[reach - last : rows - last]) / (last - first + 1)
            for first, last in ((0, 0), *spans)
        ]
    )


@dataclass(frozen=True, eq=False)
class WeightedMoments:
    """The weighted sums of the products of ``span_means``, over this many ``rows`` whose weights sum to ``mass``."""

    sums: FloatArray
    mass: float
    rows: float
    channels: int

    @classmethod
    def of(cls, mean: FloatArray, deviation: FloatArray, weights: FloatArray, spans: Spans) -> "WeightedMoments":
        """Gaps count with their mean, and with a random ``deviation`` from it that stands for their doubt.

        The two are unrelated, so leaving out their products removes most of the noise of a single draw.
        """
        reach, (rows, channels) = reach_of(spans), mean.shape
        size = channels * (len(spans) + 1)
        sums, step = np.zeros((size, size)), _CELLS_AT_ONCE // size + reach
        for start in range(reach, rows, step):
            progress.pulse()
            for series in (mean, deviation):
                design = span_means(series[start - reach : start + step], spans)
                design *= np.sqrt(weights[start : start + step, None])
                sums += design.T @ design
        return cls(sums, float(weights[reach:].sum()), rows - reach, channels)

    @classmethod
    def blend(cls, parts: Sequence["WeightedMoments"], shares: FloatArray) -> "WeightedMoments":
        sums = np.asarray(sum(share * part.sums for share, part in zip(shares, parts, strict=True)))
        mass, rows = shares @ np.array([(part.mass, part.rows) for part in parts])
        return cls(sums, mass, rows, parts[0].channels)

    def whitening(self, regressors: int, ridge: float, shrinkage: float) -> FloatArray:
        """The matrix that turns a row and its first ``regressors`` span means into white errors.

        Args:
            regressors: how many spans to use.
            ridge: how many rows' worth of evidence say that other channels' last values add nothing to a channel's
                own past. It grows with the square of the span's number.
            shrinkage: the share by which the correlations of the errors are drawn towards zero.
        """
        m, size = self.channels, self.channels * (regressors + 1)
        products = self.sums[:size, :size] / self.mass + _LEAST_NOISE * np.eye(size)
        past, crossed = products[m:, m:], products[m:, :m]

        def covariance(weights: FloatArray) -> FloatArray:
            to_errors = np.vstack([np.eye(m), -weights])
            found = to_errors.T @ products @ to_errors
            return (1 - shrinkage) * found + shrinkage * np.diag(found.diagonal())

        weights: FloatArray = np.zeros((size - m, m))
        if regressors:
            # Generalised least squares: a gap is filled from what the other channels leave of a channel's error.
            weights = _own_weights(past, crossed, np.eye(m))
            weights = _own_weights(past, crossed, np.linalg.inv(covariance(weights)))
            penalty = np.kron(np.diag(np.arange(1.0, regressors + 1) ** 2), covariance(weights)) * ridge / self.rows
            weights += np.linalg.solve(past + penalty, crossed - past @ weights)
        return solve_triangular(np.linalg.cholesky(covariance(weights)), np.hstack([np.eye(m), -weights.T]), lower=True)

    def autoregression(self, order: int, ridge: float, shrinkage: float) -> Autoregression:
        """For spans that begin with the lags 1 to ``order``. Each of the first rows is regressed on those before it."""
        m = self.channels
        taps = [self.whitening(lags, ridge, shrinkage).reshape(m, -1, m) for lags in range(order + 1)]
        first_rows = np.zeros((order, m, order, m))
        for row in range(order):
            first_rows[row, :, : row + 1] = taps[row][:, ::-1]
        start = first_rows.reshape(order * m, -1)
        return Autoregression(np.ascontiguousarray(taps[-1].transpose(1, 0, 2)), start.T @ start)


def _own_weights(past: FloatArray, crossed: FloatArray, precision: FloatArray) -> FloatArray:
    """Weights on each channel's own past alone, for errors with this precision."""
    m, regressors = len(precision), len(past) // len(precision)
    target = (crossed @ precision).reshape(regressors, m, m).diagonal(axis1=1, axis2=2).ravel()
    own = np.linalg.solve(past * np.tile(precision, (regressors, regressors)), target)
    return own[:, None] * np.tile(np.eye(m), (regressors, 1))
