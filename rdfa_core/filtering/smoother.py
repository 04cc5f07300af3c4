"""The Durbin-Koopman state smoother: each value given all rows, and random draws of the missing ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from rdfa_core.filtering import dense, dense_smoother, kalman, lowrank, lowrank_predictor, lowrank_smoother
from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.predictions import Filtered, Predictions
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support.arrays import FloatArray


class _Resumable(Protocol):
    """Some rows of a forward pass, from ``start`` on, whose arrays have this many ``cells``."""

    @property
    def start(self) -> int: ...
    @property
    def cells(self) -> int: ...


Part = TypeVar("Part", bound=_Resumable)

# The forward pass is held in parts of 320 MB.
_CELLS_PER_PASS = 40_000_000
# The Python objects of a part take about as much as this many cells.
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
    gathered = Predictions(system, series, [1], variances=True, correlation=False) if predictions else None
    split = kalman.channelwise_if_quicker(system, series, predicting=predictions)
    return _smoothed(system, split, series, variances, gathered)


def draw_missing(system: StateSpace, series: FloatArray, rng: np.random.Generator) -> FloatArray:
    """``series`` with its gaps drawn from their joint law given all other values.

    A free sample of the model, corrected by the smoother of what it misses, has that law. This is the simulation
    smoother of Durbin and Koopman (2002).
    """
    if split := kalman.channelwise_if_quicker(system, series, predicting=False):
        free = split.sample(len(series), rng)
    else:
        variances, axes = np.linalg.eigh(system.initial)
        start = axes @ (np.sqrt(variances.clip(min=0)) * rng.standard_normal(len(variances)))
        inputs = rng.standard_normal((len(series) - 1, system.shocks.shape[1])) @ system.shocks.T
        free = recursion(system.transition(), start, inputs)
    free = free[:, : series.shape[1]]
    drawn = free + _smoothed(system, split, series - free, False, None).mean
    return np.where(np.isnan(series), drawn, series)


def _smoothed(
    system: StateSpace, split: Channelwise | None, series: FloatArray, variances: bool, gathered: Predictions | None
) -> Smoothed:
    shown, series = series.shape[1], kalman.padded(series, system)
    back = _by_low_rank(split, series, variances, gathered) if split else _densely(system, series, variances, gathered)
    present = ~np.isnan(series)
    back.variance[:, present.sum(axis=0) < system.differences] = np.inf
    mean, variance = np.where(present, series, back.mean), np.where(present, 0, back.variance.clip(min=0))
    filtered = gathered.result() if gathered else None
    return Smoothed(mean[:, :shown], variance[:, :shown], back.shocks, back.adjoint, filtered)


def _densely(
    system: StateSpace, series: FloatArray, variances: bool, gathered: Predictions | None
) -> dense_smoother.DenseBackward:
    back = dense_smoother.DenseBackward(system, len(series), variances)
    predict = dense.DensePredictor(system, gathered).add if gathered else None
    for part in last_first(lambda first: dense.stretches(system, series, first), predict, dense_smoother.trimmed):
        back.step_back(part)
    return back


def _by_low_rank(
    split: Channelwise, series: FloatArray, variances: bool, gathered: Predictions | None
) -> lowrank_smoother.LowRankBackward:
    back = lowrank_smoother.LowRankBackward(split, len(series), variances)
    predict = lowrank_predictor.LowRankPredictor(split, gathered).add if gathered else None
    for span in last_first(lambda first: lowrank.spans(split, series, first), predict, lowrank_smoother.trimmed):
        back.step_back(span)
    return back


def last_first(
    forward: Callable[[Part | None], Iterator[Part]],
    visit: Callable[[Part], None] | None,
    trimmed: Callable[[Part], Part],
) -> Iterator[Part]:
    """The trimmed parts of a pass that can resume from any part. Long series are filtered twice, to bound memory.

    ``visit`` sees each whole part once, in order, before the first is yielded.
    """
    checkpoints: list[Part] = []
    parts: list[Part] = []
    cells = _CELLS_PER_PASS
    for part in forward(None):
        if visit:
            visit(part)
        if cells >= _CELLS_PER_PASS:
            checkpoints.append(part)
            parts, cells = [], 0
        parts.append(trimmed(part))
        cells += parts[-1].cells + _CELLS_OF_OVERHEAD
    while checkpoints:
        while parts:
            yield parts.pop()
        done = checkpoints.pop().start
        for part in forward(checkpoints[-1]) if checkpoints else ():
            if part.start >= done:
                break
            parts.append(trimmed(part))
