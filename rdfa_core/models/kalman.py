"""The Kalman filter and smoother, exact under any pattern of missing values.

While the pattern stays the same the covariance settles, and the rest of that run takes one gain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from rdfa_core.models.statespace import StateSpace, companion, companion_product, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

_SETTLED = 1e-10
_CELLS_PER_STRETCH = 2_000_000
_CELLS_PER_PASS = 20_000_000


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows ``start`` to ``stop``, which share one covariance of the predicted state."""

    start: int
    stop: int
    states: FloatArray  # predicted from the rows before each
    covariance: FloatArray
    errors: FloatArray  # zero where missing
    precision: FloatArray  # of the errors; zero in the rows and columns of missing values
    log_det: float  # of the covariance of the errors that exist
    closed: FloatArray  # the first block column of T - KZ


@dataclass(frozen=True, eq=False)
class Filtered:
    """``means[h]`` and ``variances[h]`` describe ``y(t)`` given the rows up to ``t - h``; NaN before row h - 1."""

    means: dict[int, FloatArray]
    variances: dict[int, FloatArray]
    log_density: FloatArray  # of each row, given those before
    error_correlation: FloatArray  # of the one-step errors, as the model expects it


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Moments given all rows. ``adjoint`` is the vector for which ``E[x(0)] = initial @ adjoint``."""

    mean: FloatArray
    variance: FloatArray
    shocks: FloatArray
    adjoint: FloatArray


def run_filter(system: StateSpace, series: FloatArray, horizons: Sequence[int] = (1,)) -> Filtered:
    rows, channels = series.shape
    readouts = {horizon: system.readout(horizon) for horizon in horizons}
    means, variances = ({h: np.full((rows + h - 1, channels), np.nan) for h in horizons} for _ in range(2))
    log_density, correlation = (
        -np.log(2 * np.pi) / 2 * (~np.isnan(series)).sum(axis=1),
        np.zeros((channels,) * 2),
    )
    for part in _stretches(system, series):
        own = part.covariance[:channels, :channels]
        for horizon, (readout, added) in readouts.items():
            target = slice(part.start + horizon - 1, part.stop + horizon - 1)
            if horizon == 1:
                means[1][target], variances[1][target] = part.states[:, :channels], own.diagonal()
            else:
                means[horizon][target] = part.states @ readout.T
                variances[horizon][target] = (readout @ part.covariance * readout).sum(axis=1) + added
        distance = (part.errors @ part.precision * part.errors).sum(axis=1)
        log_density[part.start : part.stop] -= (distance + part.log_det) / 2
        size = np.sqrt(own.diagonal())
        correlation += (part.stop - part.start) / rows * own / size / size[:, None]
    means, variances = ({h: values[:rows] for h, values in moments.items()} for moments in (means, variances))
    return Filtered(means, variances, log_density, correlation)


def run_smoother(system: StateSpace, series: FloatArray) -> Smoothed:
    """Durbin and Koopman's backward recursion. Long series are filtered twice, to bound the memory."""
    channels, size = system.channels, len(system.feedback)
    checkpoints: list[Stretch] = []
    parts: list[Stretch] = []
    cells = _CELLS_PER_PASS
    for part in _stretches(system, series):
        if cells >= _CELLS_PER_PASS:
            checkpoints.append(part)
            parts, cells = [], 0
        parts.append(part)
        cells += 2 * part.states.size + 2 * part.covariance.size + 200

    mean, variance = np.empty_like(series), np.empty_like(series)
    shocks = np.empty((len(series), system.shocks.shape[1]))
    adjoint: FloatArray = np.zeros(size)
    information: FloatArray = np.zeros((size, size))
    while checkpoints:
        checkpoints.pop()
        for part in reversed(parts):
            rows, own = slice(part.start, part.stop), part.covariance[:channels]
            inputs = np.zeros_like(part.states)
            inputs[:, :channels] = part.errors[::-1] @ part.precision
            adjoints = recursion(companion(part.closed).T, adjoint, inputs)[:0:-1]
            adjoint = adjoints[0]
            mean[rows], shocks[rows] = part.states[:, :channels] + adjoints @ own.T, adjoints @ system.shocks
            information = _fill_variance(part, information, variance[rows])
        if checkpoints:
            parts = list(_stretches(system, series[: parts[0].start], checkpoints[-1]))
    present = ~np.isnan(series)
    return Smoothed(np.where(present, series, mean), np.where(present, 0, variance.clip(min=0)), shocks, adjoint)


def _fill_variance(part: Stretch, information: FloatArray, variance: FloatArray) -> FloatArray:
    """Step the information matrix back through a stretch, writing the variance of y at each row."""
    channels = len(part.precision)
    own = part.covariance[:channels]
    for row in range(len(variance) - 1, -1, -1):
        progress.pulse()
        later = information
        for _ in range(2):
            information = np.vstack([part.closed.T @ information, information[:-channels]]).T
        information[:channels, :channels] += part.precision
        variance[row] = own.diagonal() - (own @ information * own).sum(axis=1)
        if row and np.abs(information - later).max() <= _SETTLED * information.diagonal().max():
            variance[:row] = variance[row]
            break
    return information


def _stretches(system: StateSpace, series: FloatArray, resume: Stretch | None = None) -> Iterator[Stretch]:
    channels, size = system.channels, len(system.feedback)
    state: FloatArray = np.zeros(size)
    row, covariance = 0, system.initial
    if resume is not None:
        row, state, covariance = resume.start, resume.states[0], resume.covariance
    missing = np.isnan(series[row:])
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1 + row
    for end in [*changes, len(series)]:
        present = ~np.isnan(series[row])
        while row < end:
            progress.pulse()
            precision, log_det = _precision(covariance[:channels, :channels], present)
            moved = system.advance(covariance)
            gain = moved[:, :channels] @ precision
            closed = system.feedback - gain
            following = companion_product(closed, moved.T) + system.noise
            change = np.abs(following.diagonal() - covariance.diagonal()).reshape(-1, channels)
            settled = (change <= _SETTLED * covariance.diagonal()[:channels]).all()
            stop = min(end, row + _CELLS_PER_STRETCH // size) if settled else row + 1

            values = np.where(present, series[row:stop], 0)
            if stop == row + 1:
                states, state = state[None], companion_product(closed, state) + gain @ values[0]
            else:
                path = recursion(companion(closed), state, values @ gain.T)
                states, state = path[:-1], path[-1]
            errors = (values - states[:, :channels]) * present
            yield Stretch(row, stop, states, covariance, errors, precision, log_det, closed)
            row, covariance = stop, (following + following.T) / 2


def _precision(covariance: FloatArray, present: BoolArray) -> tuple[FloatArray, float]:
    """The inverse and the log determinant over the present channels, with zeros for the others."""
    both = present[:, None] & present
    root, failure = lapack.dpotrf(np.where(both, covariance, np.eye(len(present))), lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the prediction errors is singular")
    inverse = lapack.dtrtri(root, lower=True)[0]
    return (inverse.T @ inverse) * both, 2 * float(np.log(root.diagonal()).sum())
