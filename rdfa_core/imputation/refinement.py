"""The gaps under a model with a long memory, or one that changes with time, whose band is too wide to factorise.

Conjugate gradients need only the model's gradient, and the factor of a short model makes them converge in few steps.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from rdfa_core.filtering.banded import Autoregression, Conditional, changes, gradient_in_levels
from rdfa_core.imputation.regression import Spans, WeightedMoments, reach_of, span_means
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

# Each step moves the short model's answer towards the refined one. Going on past these limits changes little,
# and it is this answer that hidden values judge.
_TOLERANCE, _MOST_STEPS = 0.02, 25
# An era learns from another with a weight that falls by e for each era between them, plus this much.
_DISTANT_WEIGHT = 0.06


def moments_by_era(
    mean: FloatArray, deviation: FloatArray, weights: FloatArray, spans: Spans, eras: int
) -> list[WeightedMoments]:
    parts = _eras(len(mean), reach_of(spans), eras)
    return [WeightedMoments.of(mean[rows], deviation[rows], weights[rows], spans) for rows in parts]


def _eras(rows: int, reach: int, eras: int) -> list[slice]:
    """Equal shares of the rows from ``reach`` on, each with the ``reach`` rows before it."""
    return [slice(start - reach, stop) for start, stop in pairwise(np.linspace(reach, rows, eras + 1).astype(int))]


@dataclass(frozen=True, eq=False)
class Refinement:
    """In each era, a matrix turns the ``span_means`` into white errors. Rows with too little past follow ``short``."""

    short: Autoregression
    spans: Spans
    whitenings: list[FloatArray]

    @classmethod
    def of(
        cls, short: Autoregression, spans: Spans, eras: list[WeightedMoments], ridge: float, shrinkage: float
    ) -> "Refinement":
        places = np.arange(len(eras))
        shares = np.exp(-np.abs(places - places[:, None])) + _DISTANT_WEIGHT
        blends = (WeightedMoments.blend(eras, own / own.max()) for own in shares)
        return cls(short, spans, [moments.whitening(len(spans), ridge, shrinkage) for moments in blends])

    def gradient(self, series: FloatArray, weights: FloatArray) -> FloatArray:
        """The gradient of minus the log density, where each row's errors have the precision in ``weights``."""
        reach, (rows, channels) = reach_of(self.spans), series.shape
        # A span's share is spread over its rows by marking where it starts and stops, and summing up.
        marks = np.zeros((rows + 1, channels))
        for era, whitening in zip(_eras(rows, reach, len(self.whitenings)), self.whitenings, strict=True):
            errors = span_means(series[era], self.spans) @ whitening.T * weights[era][reach:, None]
            start, stop = era.start + reach, era.stop
            blocks = np.hsplit(whitening, len(self.spans) + 1)
            for (first, last), block in zip(((0, 0), *self.spans), blocks, strict=True):
                share = errors @ (block / (last - first + 1))
                marks[start - last : stop - last] += share
                marks[start - first + 1 : stop - first + 1] -= share
        gradient = marks[:-1].cumsum(axis=0)
        gradient[:reach] += self.short.gradient(series[:reach], weights[:reach])
        return gradient

    def mean(
        self,
        short: Conditional,
        gaps: BoolArray,
        differenced: BoolArray,
        weights: FloatArray,
        prior: FloatArray,
    ) -> FloatArray:
        """The series with its gaps at their mean, if its ``changes`` follow this model. ``short`` is the start."""

        def gradient_at_gaps(series: FloatArray) -> FloatArray:
            progress.pulse()
            gradient = gradient_in_levels(self.gradient(changes(series, differenced), weights), differenced)
            return (gradient + prior * series)[gaps]

        def precision_times(values: FloatArray) -> FloatArray:
            series = np.zeros(gaps.shape)
            series[gaps] = values
            return gradient_at_gaps(series)

        mean, shape = short.mean.copy(), (int(gaps.sum()),) * 2
        mean[gaps] += cg(
            LinearOperator(shape, precision_times, dtype=float),
            -gradient_at_gaps(mean),
            M=LinearOperator(shape, short.solve, dtype=float),
            rtol=_TOLERANCE,
            maxiter=_MOST_STEPS,
        )[0]
        return mean
