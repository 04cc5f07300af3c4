"""Lagged moments of a series with gaps, and the AR and VAR fits on them.

The window of row t is ``x(t) = [y(t); y(t-1); …; y(t-p)]``. Fits are by conditional least squares over the complete
windows (Lütkepohl 2005, section 3.2). Yule-Walker would pad gaps and ends with zeros, which leaks strong factors into
weak directions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from rdfa_core.spectra import polynomials
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, columns, complete_rows

_CELLS_AT_ONCE = 2_000_000  # windows repeat each value p + 1 times, so they are made 16 MB at a time
# A ridge of this share of the largest moment changes a fit only by rounding, and makes singular moments solvable.
_ROUNDING = 1e-14
# The prior precisions on offer: how many rows' worth of evidence says that the second lag has no weight.
_STRENGTHS = np.array([1.0, 4.0, 16.0, 64.0, 256.0, 1024.0])
# If a channel's last value explains over this share of its variance, its prior is on the weights of past changes.
_PERSISTENT = 0.5
_REWEIGHTINGS = 4  # Huber's weights have all but settled by then
_MOST_ROWS = 30_000  # the latest rows suffice for a few dozen coefficients


class VarFit(NamedTuple):
    """``y(t) = weights' [y(t-1); …; y(t-p)] + e(t)``. ``residual`` is ``Σ e e'`` plus the penalty of the weights."""

    weights: FloatArray
    residual: FloatArray

    def whitener(self) -> FloatArray:
        """``(p + 1, m, m)``: the filter whose output has the covariance I if the errors have ``residual``."""
        channels = len(self.residual)
        to_errors = np.hstack([np.eye(channels), -self.weights.T])
        flat = solve_triangular(np.linalg.cholesky(self.residual), to_errors, lower=True, check_finite=False)
        return flat.reshape(channels, -1, channels).transpose(1, 0, 2)


class Moments(NamedTuple):
    """``sums`` is ``Σ x x'`` over so many ``windows`` of so many ``channels``. Its leading axes are a batch."""

    sums: FloatArray
    windows: int
    channels: int

    @classmethod
    def of(cls, windows: FloatArray, channels: int, weights: FloatArray | None = None) -> "Moments":
        """From complete windows, one in each row."""
        weighted = windows if weights is None else windows * np.sqrt(weights)[:, None]
        return cls(weighted.T @ weighted, len(windows), channels)

    @classmethod
    def of_lags(cls, lags: FloatArray) -> "Moments":
        """The expected moments of one window, from ``R_0 … R_p``. Their fit solves the Yule-Walker equations."""
        return cls(block_toeplitz(lags.mT), 1, lags.shape[-1])

    def fit(self, penalty: FloatArray | float = 0.0) -> VarFit:
        """Least squares, or ridge regression with the matrix ``penalty``. Only one channel can come as a batch.

        Raises ``LinAlgError`` if the lags are collinear.
        """
        m = self.channels
        past, crossed = self.sums[..., m:, m:] + penalty, self.sums[..., m:, :m]
        if m == 1 or not past.size:
            weights = np.linalg.solve(past, crossed)
        else:  # the transpose is the same matrix, in the memory order that LAPACK factors without a copy
            root = cho_factor(past.T, lower=True, overwrite_a=True, check_finite=False)
            weights = cho_solve(root, crossed, check_finite=False)
        return VarFit(weights, self.sums[..., :m, :m] - crossed.mT @ weights)

    def residuals_by_order(self) -> FloatArray:
        """``(p, m, m)``: ``Σ e e'`` of the least-squares fits with 1 … p lags, all to the same windows."""
        m = self.channels
        # With the row itself last, the Cholesky factor holds what each further lag explains.
        last_rows = np.linalg.cholesky(np.roll(self.sums, -m, axis=(0, 1)))[-m:]
        return np.stack([last_rows[:, first:] @ last_rows[:, first:].T for first in range(m, len(self.sums), m)])


def complete_windows(present: BoolArray, order: int) -> BoolArray:
    """For each row t, whether rows t - order … t are all ``present``."""
    complete = present.copy()
    complete[:order] = False
    if not present.all():
        for lag in range(1, order + 1):
            complete[lag:] &= present[:-lag]
    return complete


def lagged_rows(series: FloatArray, order: int, rows: IntArray) -> FloatArray:
    """The windows of ascending ``rows``, as ``(rows, (order + 1) m)``. Cells beyond the series are NaN."""
    (length, channels), lags = series.shape, np.arange(order + 1)
    windows = series.take(rows[:, None] - lags, axis=0, mode="clip")
    if len(rows) and (rows[0] < order or rows[-1] >= length):
        windows[(rows[:, None] < lags) | (rows[:, None] >= length + lags)] = np.nan
    return windows.reshape(len(rows), (order + 1) * channels)


def lag_products(series: FloatArray, order: int) -> FloatArray:
    """``Σ y(t+k) y(t)'`` for k = 0 … ``order``, over the pairs of values that were measured."""
    values = series if complete_rows(series).all() else np.nan_to_num(series)
    return np.stack([values[k:].T @ values[: max(len(values) - k, 0)] for k in range(order + 1)])


def lagged_moments(series: FloatArray, order: int, *, most: int | None = None) -> Moments:
    """Over the complete windows, thinned evenly to about ``most``. Any value of ``series`` may be missing."""
    series, channels = np.ascontiguousarray(series), series.shape[1]
    missing = np.isnan(series)
    # Windows also hang over the end, by up to ``order`` rows.
    complete = np.append(complete_windows(np.asarray(~missing.any(axis=1)), order), np.zeros(order, dtype=bool))
    empty = complete_windows(np.pad(missing.all(axis=1), order, constant_values=True), order)[order:]
    del missing
    rows, broken = np.flatnonzero(complete), np.flatnonzero(~complete & ~empty)
    if most and len(rows) >= 2 * most:
        rows = rows[:: len(rows) // most]
    elif 2 * len(broken) < len(rows):
        # The sum over all windows, with zeros in the gaps, is block Toeplitz, and p times cheaper.
        sums = Moments.of_lags(lag_products(series, order)).sums
        return Moments(_add_windows(sums, series, order, broken, np.subtract), len(rows), channels)
    sums = np.zeros(((order + 1) * channels,) * 2)
    return Moments(_add_windows(sums, series, order, rows, np.add), len(rows), channels)


def _add_windows(sums: FloatArray, series: FloatArray, order: int, rows: IntArray, operation: np.ufunc) -> FloatArray:
    """Add the products of these windows to ``sums``, or subtract them, in place. A gap counts as zero."""
    step = max(_CELLS_AT_ONCE // len(sums), len(sums))
    for start in range(0, len(rows), step):
        progress.pulse()
        windows = lagged_rows(series, order, rows[start : start + step])
        windows[np.isnan(windows)] = 0
        operation(sums, Moments.of(windows, series.shape[1]).sums, out=sums)
    return sums


def _channel_windows(column: FloatArray, order: int) -> FloatArray:
    """The complete windows, with each lag in one piece of memory."""
    if len(column) <= order:
        return np.zeros((0, order + 1))
    lags = sliding_window_view(column, len(column) - order)[::-1]
    complete = complete_windows(~np.isnan(column), order)[order:]
    return (np.array(lags, order="C") if complete.all() else lags.compress(complete, axis=1)).T


def least_squares_ar(series: FloatArray, order: int, *, pooled: bool) -> FloatArray:
    """Stable monic AR polynomials by least squares, ``(order + 1, m)``: one for all channels, or one each."""
    sums = np.stack([Moments.of(_channel_windows(column, order), 1).sums for column in columns(series)])
    if pooled:
        sums[:] = sums.sum(axis=0)
    ridge = (_ROUNDING * sums.max(axis=(1, 2), keepdims=True) + 1e-300) * np.eye(order)
    weights = Moments(sums, len(series), 1).fit(ridge).weights
    return polynomials.stabilise(np.vstack([np.ones(len(sums)), -weights[:, :, 0].T]))[0]


@dataclass(frozen=True, eq=False)
class RidgeAr:
    """``ar`` is monic and stable, ``(p + 1, m)``. ``precision`` is the prior's, for ``a_1 … a_p``: ``(m, p, p)``."""

    ar: FloatArray
    precision: FloatArray


def own_past(series: FloatArray, order: int, *, robust: bool = False) -> RidgeAr:
    """An AR model for each channel, under a Gaussian prior that tightens with the lag, as the Minnesota prior does.

    The prior's strength is chosen by marginal likelihood (Giannone, Lenza and Primiceri 2015). With ``robust``, errors
    above their mean size count by that size and not by its square: Huber's loss, by reweighted least squares.
    """
    channels = series.shape[1]
    ar, precision = np.eye(order + 1, 1) * np.ones(channels), np.zeros((channels, order, order))
    if order == 0:
        return RidgeAr(ar, precision)
    regressions = [_RidgeRegression(column, order, robust) for column in columns(series[-_MOST_ROWS:])]
    costs = np.array([regression.costs() for regression in regressions])
    # The median channel's costs are added to each channel's, which steadies the choice where rows are few.
    strengths = _STRENGTHS[np.argmin(costs + np.median(costs - costs.min(axis=1, keepdims=True), axis=0), axis=1)]
    for channel, (regression, strength) in enumerate(zip(regressions, strengths, strict=True)):
        ar[1:, channel], precision[channel] = -regression.fit(strength).weights[:, 0], strength * regression.shape
    return RidgeAr(polynomials.stabilise(ar)[0], precision)


class _RidgeRegression:
    """One channel's moments and error variance, and the ``shape`` of its prior precision."""

    def __init__(self, column: FloatArray, order: int, robust: bool) -> None:
        progress.pulse()
        windows = _channel_windows(column, order)
        self.moments = Moments.of(windows, 1)
        sums = self.moments.sums
        sums += 1e-12 * np.eye(order + 1)
        persistent = sums[0, 1] > np.sqrt(_PERSISTENT * sums[0, 0] * sums[1, 1])
        # The sums of the later coefficients are the coefficients on past changes.
        basis = np.triu(np.ones((order, order))) if persistent else np.eye(order)
        self.shape = basis.T @ np.diag(np.maximum(np.arange(order), 1e-3)) @ basis
        self.variance = sums[0, 0] / max(len(windows), 1)
        for _ in range(_REWEIGHTINGS if robust and len(windows) else 0):
            self._update_variance()
            sizes = np.abs(windows @ np.append(1, -self.fit(_STRENGTHS[2]).weights))
            # Most windows keep a weight of 1, so it is quicker to subtract what the others lose.
            large = np.flatnonzero(sizes > (mean := sizes.mean()))
            lost = Moments.of(windows.T.take(large, axis=1).T, 1, 1 - mean / sizes[large])
            self.moments = self.moments._replace(sums=sums - lost.sums)
        self._update_variance()

    def fit(self, strength: FloatArray | float) -> VarFit:
        return self.moments.fit(strength * self.variance * self.shape)

    def costs(self) -> FloatArray:
        """-2 times the log marginal likelihood of each strength, up to a constant."""
        strengths, sums = _STRENGTHS[:, None, None], self.moments.sums
        residuals = self.fit(strengths).residual[:, 0, 0].clip(min=max(_ROUNDING * sums[0, 0], 1e-300))
        complexity = np.linalg.slogdet(sums[1:, 1:] / (strengths * self.variance) + self.shape).logabsdet
        return self.moments.windows * np.log(residuals) + complexity

    def _update_variance(self) -> None:
        for _ in range(2):
            residual = max(self.fit(_STRENGTHS[0]).residual[0, 0], 1e-10 * self.moments.sums[0, 0], 1e-12)
            self.variance = residual / max(self.moments.windows, 1)
