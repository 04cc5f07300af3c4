"""The imputer's shrunk VAR: each channel's own lags are free, and the other channels' have a Minnesota-type prior."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rdfa_core.filtering.banded import Autoregression
from rdfa_core.imputation.clipping import Signal
from rdfa_core.spectra.autoregression import Moments, VarFit
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# Each regressor is the mean of the rows from a first to a last lag, as in a heterogeneous AR model (Corsi 2009).
Spans: TypeAlias = tuple[tuple[int, int], ...]
# No channel's error is taken as smaller than this share of its variance, so that an exact wave can be solved for.
_LEAST_NOISE = 1e-8
# The moments are summed in parts of 16 MB.
_CELLS_AT_ONCE = 2_000_000


class Regularisation(NamedTuple):
    """How far the links between channels are weakened.

    Attributes:
        ridge: how many rows' worth of evidence say that other channels' last values add nothing to a channel's own
            lags. It grows with the square of the span's number.
        shrinkage: the share by which the correlations of the errors are drawn towards zero.
        clipping_rows: if given, the links that stand out from the sampling noise of so many rows are kept in full,
            and all others dropped. ``shrinkage`` then serves only to find them.
    """

    ridge: float
    shrinkage: float
    clipping_rows: int | None = None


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


def expected_moments(mean: FloatArray, deviation: FloatArray, weights: FloatArray, spans: Spans) -> Moments:
    """The E step: gaps count with their conditional mean, and one random ``deviation`` stands for their variance.

    The two are independent, so leaving out their products removes most of the Monte Carlo error of a single draw.
    Only rows with a weight count, and their weights are scaled to a mean of 1.
    """
    reach, (rows, channels) = reach_of(spans), mean.shape
    size = channels * (len(spans) + 1)
    sums, step = np.zeros((size, size)), _CELLS_AT_ONCE // size + reach
    for start in range(reach, rows, step):
        progress.pulse()
        for series in (mean, deviation):
            windows = span_means(series[start - reach : start + step], spans)
            sums += Moments.of(windows, channels, weights[start : start + step]).sums
    counted = int(np.count_nonzero(weights[reach:]))
    return Moments(sums * (counted / weights[reach:].sum()), counted, channels)


def shrunk_var(moments: Moments, order: int, regularisation: Regularisation) -> Autoregression:
    """The M step, if the moments begin with the lags 0 to ``order``. Each of the first rows follows those before."""
    m = moments.channels
    taps = [shrunk_fit(moments, lags, regularisation).whitener() for lags in range(order + 1)]
    first_rows = np.zeros((order, m, order, m))
    for row in range(order):
        first_rows[row, :, : row + 1] = taps[row][::-1].transpose(1, 0, 2)
    start = first_rows.reshape(order * m, -1)
    return Autoregression(np.ascontiguousarray(taps[-1]), start.T @ start)


def shrunk_fit(moments: Moments, lags: int, regularisation: Regularisation) -> VarFit:
    """On the first ``lags`` spans of the moments. Its ``residual`` is the covariance of one row's errors."""
    ridge, shrinkage, clipping_rows = regularisation
    m, size = moments.channels, moments.channels * (lags + 1)
    products = moments.sums[:size, :size] / moments.windows + _LEAST_NOISE * np.eye(size)
    past, crossed = products[m:, m:], products[m:, :m]

    def errors_of(weights: FloatArray) -> tuple[FloatArray, Signal | None]:
        """Their regularised covariance; and if it is clipped, what is kept of it."""
        to_errors = np.vstack([np.eye(m), -weights])
        sample = to_errors.T @ products @ to_errors
        shrunk = (1 - shrinkage) * sample + shrinkage * np.diag(sample.diagonal())
        signal = Signal.of(sample, shrunk, clipping_rows) if clipping_rows else None
        return signal.clipped(sample) if signal else shrunk, signal

    weights: FloatArray = np.zeros((size - m, m))
    if lags:
        # Generalised least squares, since a gap is filled from what the other channels leave of a channel's error.
        own = _own_weights(past, crossed, np.eye(m))
        own = _own_weights(past, crossed, np.linalg.inv(errors_of(own)[0]))
        covariance, signal = errors_of(own)
        penalty = np.kron(np.diag(np.arange(1.0, lags + 1) ** 2), covariance) * ridge / moments.windows
        weights = own + _cross_weights(past + penalty, crossed - past @ own, signal)
    return VarFit(weights, errors_of(weights)[0])


def _cross_weights(past: FloatArray, crossed: FloatArray, signal: Signal | None) -> FloatArray:
    """Weights on all lags. With a ``signal``, the noise around it follows only the signal's lags, as in a FAVAR."""
    weights = np.linalg.solve(past, crossed)
    if signal is None:
        return weights
    scores = np.kron(np.eye(len(past) // crossed.shape[1]), signal.weights)
    on_scores = scores @ np.linalg.solve(scores.T @ past @ scores, scores.T @ crossed)
    return on_scores + signal.part_of(weights - on_scores)


def _own_weights(past: FloatArray, crossed: FloatArray, precision: FloatArray) -> FloatArray:
    """Seemingly unrelated regressions (Zellner 1962) of each channel on its own lags, for errors of this precision."""
    m, lags = len(precision), len(past) // len(precision)
    target = (crossed @ precision).reshape(lags, m, m).diagonal(axis1=1, axis2=2).ravel()
    own = np.linalg.solve(past * np.tile(precision, (lags, lags)), target)
    return own[:, None] * np.tile(np.eye(m), (lags, 1))
