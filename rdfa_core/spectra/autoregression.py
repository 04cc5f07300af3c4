"""An AR model for each channel alone, with its later lags shrunk as far as the data asks."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rdfa_core.spectra import polynomials
from rdfa_core.spectra.estimate import complete_windows
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, columns

# The strengths on offer: how many rows' worth of evidence says that the second lag has no weight.
_STRENGTHS = np.array([1.0, 4.0, 16.0, 64.0, 256.0, 1024.0])
# A channel whose last value explains over half its variance is described better by its changes.
_PERSISTENT = 0.5
_REWEIGHTINGS = 4
_MOST_ROWS = 30_000  # the latest rows suffice for a few dozen coefficients


@dataclass(frozen=True, eq=False)
class OwnPast:
    """``ar`` is monic and stable, ``(p + 1, m)``. ``precision`` is the prior's, for ``a_1 … a_p``: ``(m, p, p)``."""

    ar: FloatArray
    precision: FloatArray


def own_past(series: FloatArray, order: int, *, robust: bool = False) -> OwnPast:
    """Ridge regression on the complete windows of each channel, with a strength chosen by marginal likelihood.

    With ``robust``, errors above their mean size count by that size and not by its square (Huber's loss).
    """
    channels = series.shape[1]
    ar, precision = np.eye(order + 1, 1) * np.ones(channels), np.zeros((channels, order, order))
    if order == 0:
        return OwnPast(ar, precision)
    regressions = [_Regression(column, order, robust) for column in columns(series[-_MOST_ROWS:])]
    costs = np.array([regression.costs() for regression in regressions])
    # The typical channel gets a vote, which steadies the choice where rows are few.
    strengths = _STRENGTHS[np.argmin(costs + np.median(costs - costs.min(axis=1, keepdims=True), axis=0), axis=1)]
    for channel, (regression, strength) in enumerate(zip(regressions, strengths, strict=True)):
        ar[1:, channel], precision[channel] = -regression.weights(strength), strength * regression.shape
    return OwnPast(polynomials.stabilise(ar)[0], precision)


class _Regression:
    """The moments of ``y(t) … y(t - p)`` for one channel, in units of its error."""

    def __init__(self, values: FloatArray, order: int, robust: bool) -> None:
        progress.pulse()
        # A row for each lag. A window with a gap is zero.
        complete = complete_windows(~np.isnan(values), order)[order : len(values)]
        windows = sliding_window_view(values, len(complete))[::-1].copy()
        windows[:, np.flatnonzero(~complete)] = 0
        self.rows, self.gram = int(complete.sum()), windows @ windows.T + 1e-12 * np.eye(order + 1)
        persistent = self.gram[0, 1] > np.sqrt(_PERSISTENT * self.gram[0, 0] * self.gram[1, 1])
        # The sums of the later coefficients are the coefficients on past changes.
        basis = np.triu(np.ones((order, order))) if persistent else np.eye(order)
        self.shape = basis.T @ np.diag(np.maximum(np.arange(order), 1e-3)) @ basis
        self.variance = self.gram[0, 0] / max(self.rows, 1)
        for _ in range(_REWEIGHTINGS if robust and self.rows else 0):
            self._update_variance()
            sizes = np.abs(np.concatenate([[1], -self.weights(_STRENGTHS[2])]) @ windows)
            weighted = windows * np.maximum(sizes / (sizes.sum() / self.rows + 1e-300), 1) ** -0.5
            self.gram = weighted @ weighted.T
        self._update_variance()

    def weights(self, strength: float) -> FloatArray:
        return np.linalg.solve(self.gram[1:, 1:] + strength * self.variance * self.shape, self.gram[1:, 0])

    def costs(self) -> FloatArray:
        """-2 times the log marginal likelihood of each strength, up to a constant."""
        strengths, past, towards = _STRENGTHS[:, None, None] * self.variance, self.gram[1:, 1:], self.gram[1:, 0]
        left = self.gram[0, 0] - np.linalg.solve(past + strengths * self.shape, towards) @ towards
        spread = np.linalg.slogdet(past / strengths + self.shape).logabsdet
        return self.rows * np.log(left.clip(min=max(1e-14 * self.gram[0, 0], 1e-300))) + spread

    def _update_variance(self) -> None:
        for _ in range(2):
            left = self.gram[0, 0] - self.weights(_STRENGTHS[0]) @ self.gram[1:, 0]
            self.variance = max(left, 1e-10 * self.gram[0, 0], 1e-12) / max(self.rows, 1)
