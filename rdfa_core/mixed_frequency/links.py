"""The bridge equations, which link the slow channels to the fast ones, and their robust fit."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from rdfa_core.mixed_frequency.bridge import BridgeFit, BridgeRegression, ErrorProcess
from rdfa_core.mixed_frequency.guessing import SlowTraining
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# Older periods add little to so many, and the time grows with their cube.
_MOST_PERIODS = 600
# The error processes that are tried: their autocorrelation over one period, and their white share.
_PERSISTENCES, _WHITES = (0.0, 0.3, 0.6, 0.8, 0.9, 0.97), (0.01, 0.1, 0.3, 0.6, 0.85)
# From ridge regression to a prior that all but keeps the first few principal components.
_POWERS = (0.0, 1.0, 2.0)
# An error past this many standard deviations counts as if it were that large. One Gaussian error in 2,000 is.
_OUTLYING = 3.5
_MEDIAN_SIZE = 0.6745  # the median absolute value of a standard Gaussian
_REWEIGHTINGS = 2  # the first finds the outliers, and the second those that they had masked
# The size of the noise is an EWMA of its squares, with the same long memory as the intervals of fast channels.
_MEMORY = 80
# The noise is at least this share of a typical change, so that an exact summary cannot make the filter singular.
_LEAST_NOISE = 1e-3
# Two channels' correlation is shrunk towards zero as if by this many periods without any.
_UNRELATED_PERIODS = 10
# No mix of the channels' errors is taken to have less than this share of the variance of one.
_LEAST_EIGENVALUE = 0.01


@dataclass(frozen=True, eq=False)
class BridgeEquation:
    """How one slow channel follows the fast channels x, taken as ``SlowTraining.fast`` has them.

    Its fast series, or the change of it, is ``offset + on_levels · x(t) + on_changes · Δx(t) + e(t)``, where
    ``e(t) = pole e(t − 1)`` plus white noise of the size ``shock``. A value is the summary of that series over a
    period, plus ``regression`` on the basis at the period's end, plus white noise of the size ``noise``.

    Attributes:
        frequencies, reference: of that basis, as in a transform.
        scale: the typical change from one value to the next.
        freedom: the number of errors on which the size of the noise rests, for Student's t.
    """

    on_levels: FloatArray
    on_changes: FloatArray
    offset: float
    pole: float
    shock: float
    noise: float
    frequencies: FloatArray
    reference: int
    regression: FloatArray
    scale: float
    freedom: float


@dataclass(frozen=True, eq=False)
class Links:
    """An equation for each slow channel of a transform, and the ``correlation`` of their shocks and of their noises."""

    each: tuple[BridgeEquation, ...] = ()
    correlation: tuple[tuple[float, ...], ...] = ()


def fit_links(training: SlowTraining) -> Links:
    equations, errors = [], []
    for channel in training.transform.slow:
        progress.report("Linking the slow channels to the fast ones")
        bridge = training.bridge(training.periods(channel, _MOST_PERIODS))
        fit, capped = _robust_fit(bridge)
        equations.append(_equation(bridge, fit, capped))
        # Only errors over the same stretch of steps are compared.
        errors.append(pd.Series(capped, [np.full(len(capped), round(channel.schedule.steps)), bridge.ends[1:]]))
    correlation = _correlation(pd.concat(errors, axis=1).to_numpy())
    return Links(tuple(equations), tuple(map(tuple, correlation.tolist())))


def _robust_fit(bridge: BridgeRegression) -> tuple[BridgeFit, FloatArray]:
    """By iteratively reweighted least squares; and its errors, winsorised."""
    seasons = (False, True) if len(bridge.frequencies) else (False,)
    processes = [ErrorProcess(*each) for each in product(_PERSISTENCES, _WHITES, seasons)]
    fit = bridge.best_fit(processes, _POWERS)
    for _ in range(_REWEIGHTINGS):
        if ((robust_weights := _outlier_weights(fit.errors)) < 1).any():
            fit = bridge.best_fit(processes, _POWERS, robust_weights)
    return fit, fit.errors * _outlier_weights(fit.errors)


def _outlier_weights(errors: FloatArray) -> FloatArray:
    sizes = np.abs(errors)
    # A channel that mostly stands still has no typical error to judge the others by.
    limit = _OUTLYING * max(np.median(sizes) / _MEDIAN_SIZE, sizes.mean() / 2) + 1e-300
    return limit / np.maximum(sizes, limit)


def _equation(bridge: BridgeRegression, fit: BridgeFit, errors: FloatArray) -> BridgeEquation:
    """The errors are leave-one-out ones, so the size of the noise includes the estimation error of the weights."""
    recency = np.exp((np.arange(len(errors)) - len(errors)) / _MEMORY)
    scale = float(np.sqrt(np.mean(np.diff(bridge.values) ** 2))) or 1.0
    size = max(float(np.sqrt(np.average(errors**2, weights=recency))), _LEAST_NOISE * scale)
    (pole, shock), (on_levels, on_changes) = bridge.idiosyncratic_ar(fit.process), np.split(fit.weights, 2)
    return BridgeEquation(
        on_levels=on_levels,
        on_changes=on_changes,
        offset=-float(fit.weights @ bridge.centres),
        pole=pole,
        shock=size * shock,
        noise=size * float(np.sqrt(fit.process.white)),
        frequencies=bridge.frequencies,
        reference=int(bridge.ends[-1]),
        regression=bridge.regression(fit),
        scale=scale,
        freedom=float(recency.sum() ** 2 / np.sum(recency**2)),
    )


def _correlation(errors: FloatArray) -> FloatArray:
    """Of columns with gaps, each pair on the rows that both have."""
    present = (~np.isnan(errors)).astype(float)
    values, pairs = np.nan_to_num(errors), present.T @ present
    squares = np.square(values).T @ present
    found = values.T @ values / np.sqrt(squares * squares.T).clip(min=1e-300) * pairs / (pairs + _UNRELATED_PERIODS)
    np.fill_diagonal(found, 1)
    variances, axes = np.linalg.eigh(found)
    found = axes * variances.clip(min=_LEAST_EIGENVALUE) @ axes.T
    found = found / np.sqrt(np.outer(found.diagonal(), found.diagonal()))
    return (found + found.T) / 2
