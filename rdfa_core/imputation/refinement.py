"""The conditional mean of the gaps under a VAR with distant and seasonal lags, whose band is too wide to factorise.

Conjugate gradients need only the model's gradient, and the factor of the VAR without those lags preconditions them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from rdfa_core.filtering.banded import Autoregression, Conditional, changes, gradient_in_levels
from rdfa_core.imputation.regression import Spans, reach_of, span_means
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# Each step moves the short model's answer towards the refined one. Going on past these limits changes little,
# and it is this answer that hidden values judge.
_TOLERANCE, _MOST_STEPS = 0.02, 25


@dataclass(frozen=True, eq=False)
class LongMemory:
    """The ``whitener`` turns the ``span_means`` of the changes into white errors. The first rows follow ``short``."""

    short: Autoregression
    spans: Spans
    whitener: FloatArray
    differences: IntArray

    def gradient(self, levels: FloatArray, weights: FloatArray) -> FloatArray:
        """Of minus the log density, where each row's errors have the precision in ``weights``."""
        series, reach, rows = changes(levels, self.differences), reach_of(self.spans), len(levels)
        errors = span_means(series, self.spans) @ np.hstack([*self.whitener]).T * weights[reach:, None]
        # A span's share is spread over its rows by marking where it starts and stops, and summing up.
        marks = np.zeros((rows + 1, series.shape[1]))
        for (first, last), tap in zip(((0, 0), *self.spans), self.whitener, strict=True):
            share = errors @ (tap / (last - first + 1))
            marks[reach - last : rows - last] += share
            marks[reach - first + 1 : rows - first + 1] -= share
        gradient = marks[:-1].cumsum(axis=0)
        gradient[:reach] += self.short.gradient(series[:reach], weights[:reach])
        return gradient_in_levels(gradient, self.differences)

    def mean(self, start: Conditional, gaps: BoolArray, weights: FloatArray, prior: FloatArray) -> FloatArray:
        """``start`` is the law of the gaps under the short model, with the same ``weights`` and ``prior``."""

        def gradient_at_gaps(levels: FloatArray) -> FloatArray:
            progress.pulse()
            return (self.gradient(levels, weights) + prior * levels)[gaps]

        def precision_times(values: FloatArray) -> FloatArray:
            levels = np.zeros(gaps.shape)
            levels[gaps] = values
            return gradient_at_gaps(levels)

        mean, shape = start.mean.copy(), (int(gaps.sum()),) * 2
        mean[gaps] += cg(
            LinearOperator(shape, precision_times, dtype=float),
            -gradient_at_gaps(mean),
            M=LinearOperator(shape, start.solve, dtype=float),
            rtol=_TOLERANCE,
            maxiter=_MOST_STEPS,
        )[0]
        return mean
