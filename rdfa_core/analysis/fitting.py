"""The parameters of the model with r factors, in the one form in which they are shown and saved."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from rdfa_core.analysis.identification import Identification
from rdfa_core.estimation import refit
from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.fitter import Estimate, Fitter
from rdfa_core.estimation.refit import Fit
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.models import structure
from rdfa_core.settings import Settings
from rdfa_core.spectra.periodogram import Periodogram

# A final fit stops at this gain in the loss for each channel: under a hundredth of a percent of the error.
FINAL_TOLERANCE = 1e-4
# Sampling error alone gives m standardised loadings squares that sum to about m / N. Early loadings below these
# multiples of that are taken for error. The second is for a factor with both such loadings and a faint true lead.
_UNSEEN = (8.0, 2.0)
# Two timings of one factor fit different noise with their spare loadings. Their deviances then differ as two
# independent χ² do, and this many standard deviations of that difference count as no loss.
_SAME_FIT = 3.0


def fit_parameters(
    r: int,
    shrinkage: float,
    settings: Settings,
    confined: Confinement,
    identification: Identification | None,
    fitter: Callable[[], Fitter],
) -> tuple[Estimate, bool]:
    """The estimate with all factors, and whether its fit settled. The paper's unshrunk model needs no ``fitter``."""
    if identification and shrinkage == 0 and settings.q == 0 and settings.loss == "squared" and not confined.count:
        data, fit = identification.periodogram, identification.fit(r)
        fit = _earliest_timing(data, fit, confined.described(r), partial(refit.refit, data, pooled=fit.pooled))
    else:
        data = fitter().periodogram(settings.n, settings.q)
        fit = _shrunk(fitter(), settings.n, settings.q, r, shrinkage)
    estimate, total = Estimate.of(data, fit.parameters), r + confined.count
    if not estimate.dynamics.size:
        estimate = replace(estimate, dynamics=np.zeros((settings.q, total, total)))
    described = estimate.with_links_as_noise(confined.count - confined.blocks)
    signs = structure.rising_signs(described.loadings[:, :, r:].sum(axis=0))
    return estimate.rotated(block_diag(structure.share_axes(described, r), np.diag(signs))), fit.converged


def _shrunk(fitter: Fitter, n: int, q: int, r: int, shrinkage: float) -> Fit:
    """Where a fit is costly, the timings of its factors are compared roughly, and only the chosen one is finished."""
    roughly = fitter.is_costly(n, q, r)
    climb = partial(fitter.fit, r=r, shrinkage=shrinkage, roughly=roughly)
    fit = climb(refit.with_orders(fitter.without_factors(n), n, q))
    fit = _earliest_timing(fitter.periodogram(n, q), fit, fitter.confined.described(r), climb)
    return fitter.fit(fit.parameters, r, shrinkage) if roughly else fit


def _earliest_timing(data: Periodogram, fit: Fit, groups: list[slice], climb: Callable[[Parameters], Fit]) -> Fit:
    """The fit with its factors moved as early as the likelihood allows, so that only delays in the data are left.

    Each timing is a local maximum of its own, and a search tends to end in one with a spare lag on either side.
    """
    lagged = sum(np.count_nonzero(fit.parameters.loadings[1:, :, group]) for group in groups)
    highest = fit.loss + _SAME_FIT * 2 * np.sqrt(lagged) / data.samples
    for multiple in _UNSEEN:
        if (moved := _moved_early(data, fit.parameters, groups, multiple)) is None:
            break
        trial = climb(moved)
        if trial.loss <= highest and (trial.converged or not fit.converged):
            return trial
    return fit


def _moved_early(data: Periodogram, parameters: Parameters, groups: list[slice], multiple: float) -> Parameters | None:
    """``None`` if every group of factors is as early as it can be."""
    now, has_moved = Estimate.of(data, parameters), False
    sizes = structure.channel_sizes(now.loadings, now.noise)
    loadings, dynamics = now.loadings.copy(), now.dynamics.copy()
    for group in groups:
        own = loadings[:, :, group], dynamics[:, group, group]
        unseen = multiple * np.count_nonzero(own[0].any(axis=(0, 2))) / data.samples
        if (moved := structure.earliest(own[0], sizes, own[1], unseen)) is not None:
            loadings[:, :, group], dynamics[:, group, group], has_moved = *moved, True
    return parameters._replace(loadings=loadings, dynamics=dynamics) if has_moved else None
