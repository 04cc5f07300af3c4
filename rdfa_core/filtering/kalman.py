"""The Kalman filter, exact under any pattern of missing values and from an unknown level.

Two things keep it quick. While the pattern stays the same the covariance settles, and the rest of that run
takes one gain. And measured values leave no doubt about the states that only store them, so the covariance is
kept for the leading states alone, however long the AR part is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.statespace import StateSpace, companion, companion_product, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

# A relative change of the variances below this no longer shows in any result.
SETTLED = 1e-10
# This bounds the memory of one settled run to 16 MB an array.
_CELLS_PER_STRETCH = 2_000_000


class Anchor(NamedTuple):
    """One of the first d values of a channel that is differenced d times.

    It fixes the unknown level, or with ``level_row`` the unknown slope, and says nothing about anything else.
    This is the exact diffuse start of Durbin and Koopman, for a diffuse part that lies in one channel.
    """

    row: int
    channel: int
    level_row: int | None

    def path(self, rows: FloatArray) -> FloatArray:
        """How the channel moves with this value, if its other anchor stays."""
        if self.level_row is None:
            return np.ones(len(rows))
        return (rows - self.level_row) / (self.row - self.level_row)


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows ``start`` to ``stop``, which share one covariance of the predicted state."""

    start: int
    stop: int
    states: FloatArray  # predicted from the rows before each
    covariance: FloatArray  # of the leading states; the others are known
    errors: FloatArray  # zero where missing
    precision: FloatArray  # of the errors; zero in the rows and columns of missing values and anchors
    log_constant: float  # of the density of those errors
    closed: FloatArray  # the first block column of T - KZ, as far as the covariance goes
    anchors: list[Anchor]


@dataclass(frozen=True, eq=False)
class Filtered:
    """``means[h]`` and ``variances[h]`` describe ``y(t)`` given the rows up to ``t - h``; NaN before row h - 1.

    The variance is infinite for as long as the level of a differenced channel is unknown.
    """

    means: dict[int, FloatArray]
    variances: dict[int, FloatArray]
    log_density: FloatArray  # of each row, given those before
    distance: FloatArray  # the squared one-step errors of each row, over what the model expects of one
    error_correlation: FloatArray  # of the one-step errors, as the model expects it


def run_filter(system: StateSpace, series: FloatArray, horizons: Sequence[int] = (1,)) -> Filtered:
    """Predict the columns of ``series``. Further channels of the system count as never measured."""
    rows, shown = series.shape
    readouts = {horizon: system.readout(horizon) for horizon in horizons}
    means, variances = ({h: np.full((rows + h - 1, shown), np.nan) for h in horizons} for _ in range(2))
    log_density, distance, correlation = np.empty(rows), np.empty(rows), np.zeros((shown, shown))
    for part in stretches(system, padded(series, system)):
        own, here = part.covariance[:shown, :shown], slice(part.start, part.stop)
        for horizon, (readout, added) in readouts.items():
            target = slice(part.start + horizon - 1, part.stop + horizon - 1)
            if horizon == 1:
                means[1][target], variances[1][target] = part.states[:, :shown], own.diagonal()
            else:
                leading = readout[:shown, : len(part.covariance)]
                means[horizon][target] = part.states @ readout[:shown].T
                variances[horizon][target] = (leading @ part.covariance * leading).sum(axis=1) + added[:shown]
        distance[here] = (part.errors @ part.precision * part.errors).sum(axis=1)
        log_density[here] = part.log_constant - distance[here] / 2
        size = np.sqrt(own.diagonal())
        correlation += (part.stop - part.start) / rows * own / size / size[:, None]

    present = ~np.isnan(series)
    unknown = np.cumsum(present, axis=0) - present < system.differences[:shown]
    for horizon in horizons:
        variances[horizon][horizon - 1 :][unknown] = np.inf
    means, variances = ({h: values[:rows] for h, values in moments.items()} for moments in (means, variances))
    return Filtered(means, variances, log_density, distance, correlation)


def padded(series: FloatArray, system: StateSpace) -> FloatArray:
    """With an empty column for each further channel of the system."""
    if series.shape[1] == system.channels:
        return series
    return np.pad(series, ((0, 0), (0, system.channels - series.shape[1])), constant_values=np.nan)


def stretches(system: StateSpace, series: FloatArray, resume: Stretch | None = None) -> Iterator[Stretch]:
    """The forward pass, from row 0 or from the start of an earlier stretch."""
    channels, size = system.channels, len(system.feedback)
    state: FloatArray = np.zeros(size)
    row, covariance = 0, system.initial
    if resume is not None:
        row, state, covariance = resume.start, resume.states[0], resume.covariance
    anchors_at = _anchors(system, series)
    last_anchor = max(anchors_at, default=-1)
    missing = np.isnan(series[row:])
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1 + row
    for end in [*changes, len(series)]:
        present = ~np.isnan(series[row])
        while row < end:
            progress.pulse()
            anchors, informative = anchors_at.get(row, []), present.copy()
            for anchor in anchors:
                informative[anchor.channel] = False
            needed = int(system.reach.max(where=~informative, initial=system.reach.min()))
            covariance = resized(covariance, max(len(covariance), needed))
            precision, log_constant = _precision(covariance[:channels, :channels], informative)
            gain = _gain(system, covariance, precision, anchors)
            closed = (system.feedback - gain)[: len(covariance)]
            active = max(len(covariance) - channels, needed)
            following = companion_product(closed, companion_product(closed, covariance).T)[:active, :active]
            following += system.noise[:active, :active]

            settled = row > last_anchor and _is_settled(covariance, following, channels)
            stop = min(end, row + _CELLS_PER_STRETCH // size + 1) if settled else row + 1
            values = np.where(present, series[row:stop], 0)
            path = _mean_path(closed, state, values @ gain.T)
            errors = (values - path[:-1, :channels]) * present
            yield Stretch(row, stop, path[:-1], covariance, errors, precision, log_constant, closed, anchors)
            row, state, covariance = stop, path[-1], (following + following.T) / 2


def resized(matrix: FloatArray, size: int) -> FloatArray:
    """The leading part of a square matrix, or all of it with zeros added."""
    if size <= len(matrix):
        return matrix[:size, :size]
    result = np.zeros((size, size))
    result[: len(matrix), : len(matrix)] = matrix
    return result


def _anchors(system: StateSpace, series: FloatArray) -> dict[int, list[Anchor]]:
    found: dict[int, list[Anchor]] = {}
    for channel in np.flatnonzero(system.differences):
        rows = np.flatnonzero(~np.isnan(series[:, channel]))[: system.differences[channel]].tolist()
        for row in rows:
            found.setdefault(row, []).append(Anchor(row, int(channel), rows[0] if row > rows[0] else None))
    return found


def _gain(system: StateSpace, covariance: FloatArray, precision: FloatArray, anchors: list[Anchor]) -> FloatArray:
    channels = system.channels
    update = covariance[:, :channels] @ precision
    gain = system.feedback @ update[:channels]
    gain[: len(update) - channels] += update[channels:]
    for anchor in anchors:
        # What the other values leave of the anchor's error moves the channel's whole path.
        ahead = anchor.row + 1.0 + np.arange(len(gain) // channels)
        left = np.eye(channels)[anchor.channel] - update[anchor.channel]
        gain += np.outer(system.state_of_path(anchor.channel, anchor.path(ahead)), left)
    return gain


def _is_settled(covariance: FloatArray, following: FloatArray, channels: int) -> bool:
    if len(following) != len(covariance):
        return False
    change = np.abs(following.diagonal() - covariance.diagonal()).reshape(-1, channels)
    return bool((change <= SETTLED * covariance.diagonal()[:channels]).all())


def _mean_path(closed: FloatArray, start: FloatArray, inputs: FloatArray) -> FloatArray:
    """``x(t+1) = (T - KZ) x(t) + inputs[t]``. Past the rows of ``closed``, states only hand their value up."""
    active, channels = closed.shape
    path = np.empty((len(inputs) + 1, len(start)))
    path[0], path[1:] = start, inputs
    if len(inputs) == 1:
        path[1, :active] += closed @ start[:channels]
        path[1, :-channels] += start[channels:]
        return path
    for edge in range(len(start) - channels, active - 1, -channels):
        path[1:, edge - channels : edge] += path[:-1, edge : edge + channels]
    path[:, :active] = recursion(companion(closed), start[:active], path[1:, :active])
    return path


def _precision(covariance: FloatArray, present: BoolArray) -> tuple[FloatArray, float]:
    """The inverse over the present channels, with zeros for the others, and the log constant of their density."""
    both = present[:, None] & present
    root, failure = lapack.dpotrf(np.where(both, covariance, np.eye(len(present))), lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the prediction errors is singular")
    inverse = lapack.dtrtri(root, lower=True)[0]
    log_constant = -np.log(root.diagonal()).sum() - np.count_nonzero(present) * np.log(2 * np.pi) / 2
    return (inverse.T @ inverse) * both, float(log_constant)
