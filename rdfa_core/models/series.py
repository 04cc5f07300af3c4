"""The one series of each factor: the principal components of the common component (Forni et al. 2005).

In the paper's model, channels can weigh a factor's lags so differently that no r components hold the common part. The
series are then the factors themselves, through the AR filter that all channels share.

Either way they are a filter of the factors' shocks. A short ARMA filter with the same first impulse responses and
autocovariances (Mullis and Roberts 1976) stands in for it, so that the Kalman smoother can carry them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import polar

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.models import structure
from rdfa_core.spectra.autoregression import Moments
from rdfa_core.support.arrays import FloatArray, IntArray, symmetric_power

# The variances of a series that is never measured settle slowly, and a band on a chart needs only a few digits.
_SETTLED_FOR_SHOW = 1e-6
# The filter has this many lags more than the model, for channels that differ in persistence.
_SPARE_LAGS = 2
# A ridge, against series of unit variance, that settles the lags which a filter does not need.
_RIDGE = 1e-9
# Channels weigh the lags differently if that is this share of the typical one's MA part: as much as a factor must add
# to count. Constant loadings, fitted with lags to short and noisy data, stay under two thirds of it.
_SPREAD_SHARE = 0.05
# Loadings whose squares sum to less than this share of those at another lag belong to a few leading channels.
_SIZEABLE = 1 / 3


@dataclass(frozen=True, eq=False)
class SeriesFilter:
    """``x(t) = feedback[0] x(t-1) + … + gains[0] u(t) + …``, in which each x has unit variance under the model."""

    feedback: FloatArray
    gains: FloatArray

    def then(self, weights: FloatArray) -> "SeriesFilter":
        """The filter of ``weights @ x``."""
        return SeriesFilter(weights @ self.feedback @ np.linalg.inv(weights), weights @ self.gains)


class SmoothedSeries(NamedTuple):
    """In each row, given all rows: the ``mean`` and ``variance`` of the series, and the mean of the ``channels``."""

    mean: FloatArray
    variance: FloatArray
    channels: FloatArray


def series_filter(described: Estimate, groups: list[slice], spread: tuple[bool, ...]) -> SeriesFilter:
    """Each group has its own components, unless it is ``spread``. Rotating its factors rotates their series alike."""
    count, _, factors = described.loadings.shape
    order = max(len(described.ar) - 1, len(described.dynamics), count - 1) + _SPARE_LAGS
    standardised = structure.standardised(described)
    feedback, gains = np.zeros((order, factors, factors)), np.zeros((order + 1, factors, factors))
    for group, is_spread in zip(groups, spread, strict=True):
        own = replace(standardised, loadings=standardised.loadings[:, :, group])
        own = replace(own, dynamics=own.dynamics[:, group, group])
        if is_spread:
            own = _through_the_ar_filter(own)
        responses = structure.responses(own.ar, own.loadings, own.dynamics, order + 1)
        weights = _component_weights(structure.common_covariance(own), responses[:count])
        lags = structure.common_lags(own, weights, order + 1)
        feedback[:, group, group], gains[:, group, group] = _mullis_roberts(weights @ responses, lags)
    return SeriesFilter(feedback, gains)


def smoothed_series(
    whole: Estimate, differences: IntArray, source: SeriesFilter, levels: FloatArray, *, variances: bool = True
) -> SmoothedSeries:
    system = StateSpace.of_factors(whole.ar, whole.loadings, whole.noise, whole.dynamics, differences)
    system = replace(system.with_filtered_shocks(source.feedback, source.gains), tolerance=_SETTLED_FOR_SHOW)
    ahead = int(whole.dynamics.size > 0)  # the state space runs factors with dynamics one step ahead
    padded = np.pad(levels, ((ahead, 0), (0, system.channels - levels.shape[1])), constant_values=np.nan)
    smoothed, cells = run_smoother(system, padded, variances=variances), np.s_[: len(levels), -source.gains.shape[1] :]
    return SmoothedSeries(smoothed.mean[cells], smoothed.variance[cells], smoothed.mean[ahead:, : levels.shape[1]])


def is_spread_over_lags(described: Estimate, group: slice) -> bool:
    """Whether these factors share one AR filter with channels whose loadings differ from lag to lag."""
    loadings = (described.loadings / structure.channel_sizes(described.loadings, described.noise)[:, None])[:, :, group]
    beyond = np.linalg.svd(np.hstack(list(loadings)), compute_uv=False)[loadings.shape[2] :]
    is_shared = (described.ar == described.ar[:, :1]).all()
    return bool(is_shared and np.square(beyond).sum() > _SPREAD_SHARE * loadings.any(axis=(0, 2)).sum())


def _through_the_ar_filter(own: Estimate) -> Estimate:
    """A channel for each factor, which shows it at the first lag at which the loadings are sizeable."""
    count, _, r = own.loadings.shape
    loadings = np.zeros((count, r, r))
    sizes = np.square(own.loadings).sum(axis=(1, 2))
    loadings[np.argmax(sizes >= _SIZEABLE * sizes.max())] = np.eye(r)
    return Estimate(np.repeat(own.ar[:, :1], r, axis=1), loadings, np.zeros((count, r)), own.dynamics)


def _component_weights(covariance: FloatArray, responses: FloatArray) -> FloatArray:
    """Factors by channels: the whitened principal components, each turned as near to one shock as it can be."""
    axes = np.linalg.eigh(covariance)[1][:, -responses.shape[2] :]
    weights = symmetric_power(axes.T @ covariance @ axes, -0.5) @ axes.T
    early = weights @ responses
    # Each lag counts by its size, since a plain sum of responses can cancel.
    return np.asarray(polar(np.tensordot(np.square(early).sum(axis=(1, 2)), early, 1))[0].T @ weights)


def _mullis_roberts(responses: FloatArray, lags: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The regression of a series on its own past and on the latest shocks. It is always stable."""
    count, r, _ = responses.shape
    # Block (i, k) is the covariance of x(t − i) with u(t − k).
    on_shocks = np.sum([np.kron(np.eye(count, k=lag), response) for lag, response in enumerate(responses)], axis=0)
    left = Moments.of_lags(lags).sums - on_shocks @ on_shocks.T
    weights = np.linalg.solve(left[r:, r:] + _RIDGE * np.eye(len(left) - r), left[r:, :r]).T
    gains = on_shocks[:r] - weights @ on_shocks[r:]
    return weights.reshape(r, -1, r).swapaxes(0, 1), gains.reshape(r, -1, r).swapaxes(0, 1)
