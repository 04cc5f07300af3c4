"""Durbin and Koopman's smoother: each value given all rows, and random draws of the missing ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rdfa_core.filtering import kalman
from rdfa_core.filtering.kalman import Anchor, Filtered, Predictions, Stretch
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# The forward pass is held in parts of 320 MB.
_CELLS_PER_PASS = 40_000_000
# The Python objects of a stretch take about as much as this many cells.
_CELLS_OF_OVERHEAD = 200


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Moments given all rows. ``adjoint`` is the vector for which ``E[x(0)] = initial @ adjoint``.

    A differenced channel with too few values to fix its level has an infinite variance. ``filtered`` holds the
    one-step predictions of the forward pass, if they were asked for.
    """

    mean: FloatArray
    variance: FloatArray
    shocks: FloatArray
    adjoint: FloatArray
    filtered: Filtered | None = None


def run_smoother(
    system: StateSpace, series: FloatArray, *, variances: bool = True, predictions: bool = False
) -> Smoothed:
    """Smooth the columns of ``series``. Without ``variances``, which take half of the time, those are zero."""
    gathered = Predictions(system, series, [1]) if predictions else None
    shown, series = series.shape[1], kalman.padded(series, system)
    mean, variance = np.empty_like(series), np.zeros_like(series)
    shocks = np.empty((len(series), system.shocks.shape[1]))
    adjoint, doubt = np.zeros(0), _Doubt(system)
    levels: list[tuple[Anchor, float]] = []
    for part in _backwards(system, series, gathered):
        rows = slice(part.start, part.stop)
        adjoints = _adjoints(part, adjoint if len(adjoint) else np.zeros(len(part.closed)))
        adjoint, mean[rows], shocks[rows] = adjoints[0], part.states, adjoints @ system.shocks[part.layout.before]
        mean[rows, part.unmeasured] += adjoints @ part.covariance.T
        levels += [(anchor, (series[rows] - mean[rows])[0, anchor.channel]) for anchor in part.anchors]
        if variances:
            doubt.step_back(part, variance[rows])
    for anchor, weight in levels:
        mean[: anchor.row, anchor.channel] += weight * anchor.path(np.arange(anchor.row, dtype=float))

    present = ~np.isnan(series)
    variance[:, present.sum(axis=0) < system.differences] = np.inf
    mean, variance = np.where(present, series, mean), np.where(present, 0, variance.clip(min=0))
    return Smoothed(mean[:, :shown], variance[:, :shown], shocks, adjoint, gathered.result() if gathered else None)


def draw_missing(system: StateSpace, series: FloatArray, rng: np.random.Generator) -> FloatArray:
    """``series`` with its gaps drawn from their joint law given all other values.

    A free sample of the model, corrected by the smoother of what it misses, has that law.
    """
    variances, axes = np.linalg.eigh(system.initial)
    start = axes @ (np.sqrt(variances.clip(min=0)) * rng.standard_normal(len(variances)))
    inputs = rng.standard_normal((len(series) - 1, system.shocks.shape[1])) @ system.shocks.T
    free = recursion(system.transition(), start, inputs)[:, : series.shape[1]]
    drawn = free + run_smoother(system, series - free, variances=False).mean
    return np.where(np.isnan(series), drawn, series)


def _backwards(system: StateSpace, series: FloatArray, gathered: Predictions | None) -> Iterator[Stretch]:
    """The trimmed stretches, last first. Long series are filtered twice, to bound the memory."""
    checkpoints: list[Stretch] = []
    parts: list[Stretch] = []
    cells = _CELLS_PER_PASS
    for part in kalman.stretches(system, series):
        if gathered:
            gathered.add(part)
        if cells >= _CELLS_PER_PASS:
            checkpoints.append(part)
            parts, cells = [], 0
        parts.append(kept := _trimmed(part))
        cells += 2 * kept.states.size + kept.covariance.size + kept.closed.size + kept.precision.size
        cells += _CELLS_OF_OVERHEAD
    while parts:
        yield parts.pop()
    for checkpoint, following in zip(checkpoints[-2::-1], checkpoints[:0:-1], strict=True):
        yield from reversed([*map(_trimmed, kalman.stretches(system, series[: following.start], checkpoint))])


def _trimmed(part: Stretch) -> Stretch:
    """With what the backward pass needs: the first block of the states, and the covariance's unmeasured rows."""
    states, covariance = part.states[:, : part.layout.channels].copy(), part.covariance.take(part.unmeasured, axis=0)
    return part._replace(states=states, covariance=covariance)


def _adjoints(part: Stretch, later: FloatArray) -> FloatArray:
    channels = len(part.precision)
    inputs = np.zeros((len(part.errors), part.covariance.shape[1]))
    inputs[:, :channels] = part.errors[::-1] @ part.precision
    if len(inputs) == 1:
        return inputs + _pulled_back(part, later)
    return recursion(_pulled_back(part, np.eye(len(later))), later, inputs)[:0:-1]


def _pulled_back(part: Stretch, later: FloatArray) -> FloatArray:
    return part.layout.backward(part.closed, later)


class _Doubt:
    """The backward pass for the variances.

    Before its anchors, a differenced channel is also in doubt by the weights of their paths. ``links`` has a
    column c for each anchor passed, such that ``P c`` is the covariance of the state with that weight.
    """

    def __init__(self, system: StateSpace) -> None:
        self.tolerance = system.tolerance
        self.information: FloatArray = np.zeros((0, 0))
        self.links: FloatArray = np.zeros((0, 0))
        self.anchors: list[Anchor] = []
        self.weight_covariance = np.zeros((system.channels, 2, 2))  # of the level's and the slope's weight

    def step_back(self, part: Stretch, variance: FloatArray) -> None:
        """Write the variance of the unmeasured values at each row of a trimmed stretch."""
        channels, own = len(part.precision), part.covariance
        before = own[np.arange(len(own)), part.unmeasured]
        information = self.information if len(self.information) else np.zeros((len(part.closed),) * 2)
        for row in range(len(variance) - 1, -1, -1):
            progress.pulse()
            later = information
            information = part.layout.backward_square(part.closed, later)
            information[:channels, :channels] += part.precision
            variance[row, part.unmeasured] = before - np.vecdot(own @ information, own)
            if row and np.abs(information - later).max() <= self.tolerance * information.diagonal().max():
                variance[:row] = variance[row]
                break
        self.information = information
        if self.anchors or part.anchors:  # up to the last anchor, every stretch is one row
            variance[0] += self._from_anchors(part)

    def _from_anchors(self, part: Stretch) -> FloatArray:
        channels, active = len(part.precision), part.covariance.shape[1]
        own, anchored = np.zeros((channels, active)), [anchor.channel for anchor in part.anchors]
        own[part.unmeasured] = part.covariance
        added = self.information @ own[anchored].T - np.eye(active)[:, anchored]
        self.links = np.hstack([_pulled_back(part, self.links), added]) if self.anchors else added
        self.anchors += part.anchors
        paths, crossed = np.zeros((2, channels, 2))
        for anchor, link in zip(self.anchors, self.links.T, strict=True):
            place = anchor.channel, int(anchor.level_row is not None)
            paths[place], crossed[place] = anchor.path(np.array([part.start]))[0], own[anchor.channel] @ link
        for anchor in part.anchors:
            kind, covariance = int(anchor.level_row is not None), self.weight_covariance[anchor.channel]
            covariance[kind, :] = covariance[:, kind] = -crossed[anchor.channel]
        return 2 * (paths * crossed).sum(axis=1) + np.einsum("ij,ijk,ik->i", paths, self.weight_covariance, paths)
