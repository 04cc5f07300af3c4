"""Complete a series with gaps by stochastic EM, so that every measured value counts.

The gaps are drawn from a factor model given all measured values, the model is refitted to the result, and so on.
Unlike a line or a best guess, a draw has the variance, the memory and the links of real values.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from rdfa_core.estimation import refit
from rdfa_core.estimation.fitter import Estimate, Fitter
from rdfa_core.estimation.refit import Fit
from rdfa_core.filtering.smoother import draw_missing
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.spectra.dynamics import WHITE
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, complete_rows, runs

# A longer run of wholly empty rows is left out. Drawing it would add no information, and dilute what there is.
LONGEST_EMPTY_RUN = 24
# A differenced channel has many gaps if one follows every twenty values.
_MANY_GAPS = 0.05
# The model behind the draws is kept small, since the filter goes row by row under scattered gaps.
_MOST_P, _MOST_Q, _MOST_FACTORS = 4, 2, 10
# Above this many channels it is smaller still, and is fitted on the rough periodogram alone.
_WIDE, _MOST_P_IF_WIDE = 60, 2
# Where under one pair in five hundred is missing, the draws hardly matter, and a few factors will do.
_NEARLY_WHOLE, _FACTORS_IF_NEARLY_WHOLE = 0.998, 3
# After k rounds, a channel with the share s missing still has s^k of its links to the others to learn.
_UNLEARNT, _MOST_ROUNDS = 0.003, 8
_NOTICEABLY_UNLEARNT = 0.1
# A little shrinkage keeps a short panel's model sound. More would weaken the links in the draws.
_MOST_SHRINKAGE = 0.3
# A fit between two draws needs to be only this close to its optimum, for each channel.
_TOLERANCE, _TOLERANCE_IF_WIDE = 6e-4, 5e-3


@dataclass(frozen=True, eq=False)
class Completion:
    """``series`` is differenced and complete, but for long empty runs, which are wholly NaN.

    Attributes:
        pair_share: the share of the pairs of values in a row that were measured. Evidence of factors comes from those.
        unsettled: the channels with so few values that their links to the others are still understated.
    """

    series: FloatArray
    pair_share: float
    unsettled: BoolArray


def complete(levels: FloatArray, differences: IntArray, *, n: int, p: int, q: int, seed: int) -> Completion:
    """``levels`` is ``(N, m)``, centred, and of unit variance after ``differences``."""
    # The change across a gap is worth having where gaps are many. Elsewhere the filter is far quicker without it.
    in_levels = np.array(
        [len(runs(~np.isnan(column))[0]) > _MANY_GAPS * (~np.isnan(column)).sum() for column in levels.T]
    )
    levels, differences = polynomials.differenced(levels, differences * ~in_levels), differences * in_levels
    left_out, bridge = _long_empty_runs(levels)
    if not np.isnan(levels[2:][~left_out[2:]]).any():  # only differencing has left gaps, in the first two rows
        left_out |= ~complete_rows(levels)
    measured = ~np.isnan(levels[~left_out])
    missing_shares, per_row = 1 - measured.mean(axis=0), measured.sum(axis=1)
    pair_share = float(np.mean(per_row * (per_row - 1)) / (levels.shape[1] * (levels.shape[1] - 1)))
    if measured.all():
        return Completion(_whole_rows(polynomials.differenced(levels, differences)), 1.0, missing_shares > 0)
    pair_share = max(pair_share, 1 / len(measured))

    rng, q = np.random.default_rng([seed, 2]), min(q, _MOST_Q)
    p = min(p, _MOST_P if levels.shape[1] <= _WIDE else _MOST_P_IF_WIDE)
    rounds = int(np.clip(np.ceil(np.log(_UNLEARNT) / np.log(missing_shares.max())), 1, _MOST_ROUNDS))

    def drawn_from(estimate: Estimate) -> FloatArray:
        drawn = np.full(levels.shape, np.nan)
        drawn[~left_out | bridge] = draw_missing(estimate.system(differences), levels[~left_out | bridge], rng)
        drawn[left_out] = np.nan
        return _whole_rows(polynomials.differenced(drawn, differences))

    progress.report("Drawing the gaps from the model", 0)
    drawn, fit = drawn_from(_unrelated(polynomials.differenced(levels, differences), p)), None
    for done in range(rounds):
        with progress.as_step("Drawing the gaps from the model", (done + 1) / (rounds + 1)):
            fitter = Fitter(drawn, p, _TOLERANCE if levels.shape[1] <= _WIDE else _TOLERANCE_IF_WIDE)
            fit = _refitted(fitter, fit, n, q, pair_share)
            drawn = drawn_from(fitter.estimate(fit))
    return Completion(drawn, pair_share, missing_shares**rounds > _NOTICEABLY_UNLEARNT)


def _whole_rows(series: FloatArray) -> FloatArray:
    complete = complete_rows(series)
    return series if complete.all() else np.where(complete[:, None], series, np.nan)


def _long_empty_runs(levels: FloatArray) -> tuple[BoolArray, BoolArray]:
    """The rows to leave out, and the few of them that the filter crosses, to forget what came before."""
    left_out, bridge = np.zeros((2, len(levels)), dtype=bool)
    for start, stop in zip(*runs(np.asarray(np.isnan(levels).all(axis=1))), strict=True):
        if stop - start > LONGEST_EMPTY_RUN or start == 0 or stop == len(levels):
            left_out[start:stop] = bridge[start : min(stop, start + 4 * LONGEST_EMPTY_RUN)] = True
    return left_out, bridge


def _unrelated(series: FloatArray, p: int) -> Estimate:
    """An AR model for each channel from its measured values, or white noise where too few are adjacent."""
    ar = own_past(series, p).ar
    errors = polynomials.apply(ar, series)
    counts = (~np.isnan(errors)).sum(axis=0)
    enough = counts >= 5 * (p + 1)
    ar[1:, ~enough] = 0
    spread = np.where(enough, np.sqrt(np.nansum(errors**2, axis=0) / counts.clip(min=1)), 1.0)
    return Estimate(ar, np.zeros((1, len(spread), 0)), spread.clip(min=1e-6)[None], WHITE)


def _refitted(fitter: Fitter, earlier: Fit | None, n: int, q: int, pair_share: float) -> Fit:
    """The earlier model, refitted, with further factors for as long as each gains more than chance would."""
    channels, rows = fitter.channels, fitter.samples
    most = _FACTORS_IF_NEARLY_WHOLE if pair_share > _NEARLY_WHOLE else _MOST_FACTORS
    most = min(most, max(channels // 2, 1), rows // (4 * (n + 1)))
    weight = min((n + 1) * most / rows / 3, _MOST_SHRINKAGE)
    start = earlier.parameters if earlier else refit.with_orders(fitter.without_factors(n), n, q)
    climb = partial(fitter.fit, shrinkage=weight, roughly=channels > _WIDE)
    fit = climb(start, start.loadings.shape[2])
    while fit.r < most:
        wider = climb(fit.parameters, fit.r + 1)
        if fit.loss - wider.loss < refit.chance_drop(channels, n, rows * pair_share, fit.r):
            break
        fit = wider
    return fit
