"""Widen or narrow the filter's Gaussian intervals, so that they hold what they say on real errors.

Real errors have heavy tails and changing volatility. So an interval is scaled by an EWMA of the channel's absolute
one-step errors, and its quantile is taken from the training errors after that same scaling. This is filtered
historical simulation (Barone-Adesi, Giannopoulos and Vosper 1999).
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from rdfa_core.support.arrays import FloatArray

LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)
HORIZONS = (1, 4, 16)
# The recent size of the errors blends two EWMAs, which remember this many values. The long one follows
# a change of regime, at a cost of 6% noise in the width if there is none. The short one follows a burst.
_LONG_MEMORY, _SHORT_MEMORY = 80, 10
_SHORT_SHARES = (0.0, 0.3, 0.6)
# However low the volatility, an interval keeps this share of its usual width.
_NARROWEST = 0.05
# An outlier counts as at most this many usual ones, so that it does not blow up the intervals for long.
_LARGEST_ERROR = 20.0
# A channel's own quantiles count as much as those of all channels once it has this many errors.
_POOLING = 300
_GAUSSIAN_SIZE = np.sqrt(2 / np.pi)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Errors are in the filter's standard deviations.

    Attributes:
        usual: ``(m,)``, the mean size of each channel's one-step errors in training.
        short_share: the weight of the short memory in their recent size.
        quantiles: ``(HORIZONS, LEVELS, m)``, of the errors' sizes over the recent size.
    """

    usual: FloatArray
    short_share: float
    quantiles: FloatArray

    def recent_sizes(self, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The long and the short EWMA of the one-step ``errors`` before each row, and after the last."""
        return _ewmas(errors, self.usual)

    def widths(self, recent: tuple[FloatArray, FloatArray], horizon: int, level: float) -> FloatArray:
        """The half-width of the interval in standard deviations, for predictions made at the rows of ``recent``."""
        return _blend(recent, self.short_share, horizon) * self._quantile(horizon, level)

    def _quantile(self, horizon: int, level: float) -> FloatArray:
        """Linear in the log horizon and in the Gaussian quantile; proportional to the latter past the table."""
        by_horizon = [np.interp(np.log(horizon), np.log(HORIZONS), unit) for unit in np.eye(len(HORIZONS))]
        knots, wanted = ndtri((1 + np.array(LEVELS)) / 2), ndtri((1 + level) / 2)
        by_level = [np.interp(wanted, knots, unit) for unit in np.eye(len(LEVELS))]
        beyond = wanted / np.clip(wanted, knots[0], knots[-1])
        return np.einsum("h,l,hli->i", by_horizon, by_level, self.quantiles) * beyond


def calibrate(errors: dict[int, FloatArray]) -> Calibration:
    """From the training errors at each of ``HORIZONS``, ``(N, m)`` with NaN where there is none."""
    sizes = np.abs(errors[1]).clip(max=_LARGEST_ERROR)
    counts = (~np.isnan(sizes)).sum(axis=0)
    usual = (np.nansum(sizes, axis=0) + _GAUSSIAN_SIZE) / (counts + 1)
    recent = _ewmas(errors[1], usual)

    def log_loss(share: float) -> float:
        """Minus the log likelihood of the errors under Laplace's law, with the recent size as its scale."""
        scale = _blend(recent, share, 1)[:-1] * usual
        return float(np.nansum(np.log(scale) + sizes / scale))

    short_share = min(_SHORT_SHARES, key=log_loss)
    quantiles = []
    for horizon in HORIZONS:
        ratios = np.abs(errors[horizon][horizon - 1 :]) / usual
        quantiles.append(
            _pooled_quantiles(ratios / _blend(recent, short_share, horizon)[: len(ratios)], horizon) * usual
        )
    return Calibration(usual, short_share, np.array(quantiles))


def _ewmas(errors: FloatArray, usual: FloatArray) -> tuple[FloatArray, FloatArray]:
    """As multiples of ``usual``, which is also where they start. A gap leaves them as they are."""
    means = np.ones((2, len(errors) + 1, errors.shape[1]))
    for channel, column in enumerate(errors.T):
        present = ~np.isnan(column)
        sizes = (np.abs(column[present]) / usual[channel]).clip(max=_LARGEST_ERROR)
        for mean, memory in zip(means, (_LONG_MEMORY, _SHORT_MEMORY), strict=True):
            after_each = 1 + lfilter([1 / memory], [1, 1 / memory - 1], sizes - 1) if len(sizes) else sizes
            mean[1:, channel] = np.concatenate([[1], after_each])[np.cumsum(present)]
    return means[0], means[1]


def _blend(recent: tuple[FloatArray, FloatArray], short_share: float, horizon: int) -> FloatArray:
    """The further ahead, the less a passing burst matters."""
    share = short_share / (1 + (horizon - 1) / _SHORT_MEMORY)
    return np.maximum((1 - share) * recent[0] + share * recent[1], _NARROWEST)


def _pooled_quantiles(ratios: FloatArray, horizon: int) -> FloatArray:
    """Each channel's quantiles, shrunk towards those of all channels, and those towards the Gaussian ones."""
    present = ~np.isnan(ratios)
    pooled = ndtri((1 + np.array(LEVELS)) / 2) / _GAUSSIAN_SIZE
    quantiles = np.empty((len(LEVELS), ratios.shape[1]))

    def shrunk(values: FloatArray, towards: FloatArray, pooling: float) -> FloatArray:
        # Errors h steps ahead overlap, so there are fewer independent ones.
        weight = len(values) / (len(values) + pooling * np.sqrt(horizon))
        return weight * np.quantile(values, LEVELS) + (1 - weight) * towards if len(values) else towards

    pooled = shrunk(ratios[present], pooled, _POOLING / 3)
    for channel, column in enumerate(ratios.T):
        quantiles[:, channel] = shrunk(column[present[:, channel]], pooled, _POOLING)
    return quantiles
