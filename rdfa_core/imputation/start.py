"""Where EM starts for a table. In a long gap it mostly confirms its start, so that must be sound."""

import numpy as np

from rdfa_core.imputation.em import Imputation
from rdfa_core.preparing.gaps import interpolated
from rdfa_core.support.arrays import FloatArray, runs

# A gap is long if it spans this share of the rows.
_LONG_GAP = 0.1
# It starts from a regression on at most this many channels, whose steps have at least this correlation with its own.
# Each needs this many values.
_MOST_REGRESSORS, _LEAST_CORRELATION, _VALUES_PER_REGRESSOR = 3, 0.3, 10
# A contrast of those channels with under this share of their size may be far larger inside the gap, and gets no weight.
_NEARLY_COLLINEAR = 0.02


def initial_imputation(values: FloatArray, rng: np.random.Generator) -> Imputation:
    """Interpolation; and in a channel with a long gap, what the most similar of the fuller channels imply."""
    estimate, gaps = interpolated(values), np.isnan(values)
    order, steps = np.argsort(gaps.sum(axis=0), kind="stable"), np.empty(values.shape[1])
    for place, channel in enumerate(order):
        starts, stops = runs(gaps[:, channel])
        is_long = place > 0 and (stops - starts).max(initial=0) > _LONG_GAP * len(values)
        implied = _regressed(values[:, channel], estimate[:, order[:place]]) if is_long else 0
        residual = values[:, channel] - implied
        estimate[:, channel] = implied + interpolated(residual[:, None])[:, 0]
        steps[channel] = np.diff(residual[~gaps[:, channel]]).std()
    # Without noise, a long straight line would pass for a channel that is easy to predict, and stay one.
    return Imputation(estimate, estimate + gaps * steps * rng.standard_normal(values.shape) / 2, np.ones(len(values)))


def _regressed(column: FloatArray, others: FloatArray) -> FloatArray:
    """On the few ``others`` whose steps go most with the column's, since unrelated trends agree in level too."""
    rows = ~np.isnan(column)
    steps, other_steps = (np.diff(each[rows], axis=0) for each in (column, others))
    sizes = np.linalg.norm(other_steps, axis=0) * np.linalg.norm(steps)
    correlations = np.abs(steps @ other_steps) / np.where(sizes > 0, sizes, 1)
    best = np.argsort(-correlations)[: min(_MOST_REGRESSORS, rows.sum() // _VALUES_PER_REGRESSOR)]
    chosen = others[:, best[correlations[best] > _LEAST_CORRELATION]]
    chosen = (chosen - chosen[rows].mean(axis=0)) / chosen[rows].std(axis=0)
    return chosen @ np.linalg.lstsq(chosen[rows], column[rows] - column[rows].mean(), rcond=_NEARLY_COLLINEAR)[0]
