"""Complete a series for estimation with one draw of its gaps, so that every measured value counts.

Unlike a line or a conditional mean, a draw has the variance, the memory and the cross-correlations of real values.
It comes from the imputer's VAR, and so depends on no order or number of factors.
"""

import hashlib
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from rdfa_core.imputation import em
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import complete_windows
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, complete_rows, runs

# A longer run of wholly empty rows is left out. Drawing it would add no information, and dilute what there is.
LONGEST_EMPTY_RUN = 24
# Each lag costs time, and with this many the draws serve even models with p = 26. The ridge grows with the number of
# coefficients. It can be light, since clipping removes most of them.
_ORDER, _RIDGE_PER_CHANNEL = 4, 1.0
# EM converges at the rate of the missing information (Dempster, Laird and Rubin 1977): if the share s of the pairs of
# values lacks one, k steps leave s^k of the links to learn. They end when that is this small, or they are this many.
_UNLEARNT, _MOST_STEPS = 0.003, 12
# With more than this share missing, a channel's links rest on few values, and EM may not have learnt them.
_SPARSE = 0.75
# A differenced channel has many gaps if one follows every twenty values.
_MANY_GAPS = 0.05
# The precision matrix of the levels in a gap of L rows, differenced d times, has a condition number of about L^(2d).
_WORST_CONDITION = 1e12

# The draws that something else still holds, by a digest of all that they depend on. This keeps no data alive.
_in_use: WeakValueDictionary[bytes, FloatArray] = WeakValueDictionary()


class Completion(NamedTuple):
    """``series`` is differenced and complete, but for long empty runs and the rows lost to differencing, which are NaN.

    Attributes:
        pair_share: the share of the pairs of values in a row that were measured. Evidence of factors comes from those.
        sparse: the channels with so few values that their links to the others are uncertain.
    """

    series: FloatArray
    pair_share: float
    sparse: BoolArray


def complete(levels: FloatArray, differences: IntArray, seed: int) -> Completion:
    """``levels`` is ``(N, m)``. The same gaps are not drawn again while an earlier ``series`` is in use."""
    left_out = _long_empty_runs(levels)
    measured = ~np.isnan(levels)[~left_out]
    sparse = 1 - measured.mean(axis=0) > _SPARSE
    if measured.all():
        return Completion(_whole_rows(polynomials.differenced(levels, differences)), 1.0, sparse)

    digest = hashlib.sha256(repr((differences.tolist(), seed)).encode())
    digest.update(np.ascontiguousarray(levels).data)
    if (series := _in_use.get(digest.digest())) is None:
        series = _drawn(levels, differences, left_out, np.random.default_rng([seed, 2]))
        series.flags.writeable = False
        _in_use[digest.digest()] = series
    return Completion(series, _pair_share(measured), sparse)


def _pair_share(measured: BoolArray) -> float:
    """At least that of one whole row."""
    (rows, channels), per_row = measured.shape, measured.sum(axis=1)
    return max(float(np.mean(per_row * (per_row - 1)) / (channels * (channels - 1))), 1 / rows)


def _drawn(levels: FloatArray, differences: IntArray, left_out: BoolArray, rng: np.random.Generator) -> FloatArray:
    crossed = _crossed_rows(left_out)
    in_levels = [_is_drawn_in_levels(*each) for each in zip(np.isnan(levels[crossed]).T, differences, strict=True)]
    beforehand = np.where(in_levels, 0, differences)
    values, differences = polynomials.differenced(levels, beforehand)[crossed], differences - beforehand

    counted = ~left_out[crossed]
    measured = ~np.isnan(values[counted])
    rows, channels = measured.shape
    spec = em.Specification(
        order=min(_ORDER, em.highest_order(rows, channels)),
        ridge=_RIDGE_PER_CHANNEL * channels,
        shrinkage=channels / (rows + channels),
        differences=tuple(differences),
        clipping_rows=round(rows * _pair_share(measured)),
        heteroskedastic=False,
    )
    steps = _steps_for(1 - measured.mean(axis=0).min())
    progress.report("Drawing the gaps", 0)
    imputation = em.from_own_lags(values, spec, rng)
    for done in range(1, steps + 1):
        progress.report("Drawing the gaps", done / (steps + 1))
        imputation = em.step(values, spec, imputation, rng, rows=counted)

    drawn = np.full(levels.shape, np.nan)
    drawn[~left_out] = imputation.draw[counted]
    return _whole_rows(polynomials.differenced(drawn, differences))


def _is_drawn_in_levels(gaps: BoolArray, differences: int) -> bool:
    """In levels, the change across each gap counts. That is worth the risk of a jump there only if gaps are many."""
    starts, stops = runs(gaps)
    condition = float((stops - starts).max(initial=0)) ** (2 * differences)
    has_steps = complete_windows(~gaps, differences).any()
    return not has_steps or bool(len(starts) > _MANY_GAPS * (~gaps).sum() and condition <= _WORST_CONDITION)


def _steps_for(missing: float) -> int:
    """For a channel that lacks this share of its values."""
    rate = 1 - (1 - missing) ** 2
    return next((steps for steps in range(1, _MOST_STEPS) if rate**steps <= _UNLEARNT), _MOST_STEPS)


def _long_empty_runs(levels: FloatArray) -> BoolArray:
    """The rows to leave out. A run at either end is left out however short it is."""
    left_out = np.zeros(len(levels), dtype=bool)
    for start, stop in zip(*runs(np.asarray(np.isnan(levels).all(axis=1))), strict=True):
        left_out[start:stop] = stop - start > LONGEST_EMPTY_RUN or start == 0 or stop == len(levels)
    return left_out


def _crossed_rows(left_out: BoolArray) -> BoolArray:
    """The rows that are kept, and enough of each run between them for the model to forget what came before it."""
    crossed = ~left_out
    for start, stop in zip(*runs(left_out), strict=True):
        if start > 0 and stop < len(left_out):
            crossed[start : start + LONGEST_EMPTY_RUN] = True
    return crossed


def _whole_rows(series: FloatArray) -> FloatArray:
    complete = complete_rows(series)
    return series if complete.all() else np.where(complete[:, None], series, np.nan)
