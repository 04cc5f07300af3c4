"""The parameters of the model with r factors, in the one form in which they are shown and saved."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rdfa_core.analysis.identification import Identification
from rdfa_core.estimation import refit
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
    r: int, shrinkage: float, settings: Settings, identification: Identification | None, fitter: Callable[[], Fitter]
) -> tuple[Estimate, bool]:
    """The estimate, and whether its fit settled. The paper's unshrunk model needs no ``fitter``."""
    if identification and shrinkage == 0 and settings.q == 0 and settings.loss == "squared":
        data, fit = identification.periodogram, identification.fit(r)
        fit = _earliest_timing(data, fit, partial(refit.refit, data, pooled=fit.pooled))
    else:
        data = fitter().periodogram(settings.n, settings.q)
        fit = _shrunk(fitter(), settings.n, settings.q, r, shrinkage)
    estimate = Estimate.of(data, fit.parameters)
    dynamics = estimate.dynamics if estimate.dynamics.size else np.zeros((settings.q, r, r))
    loadings, dynamics = structure.by_share(estimate.ar, estimate.loadings, estimate.noise, dynamics)
    # One memory layout, so that a saved and reloaded model rounds exactly alike.
    return Estimate(*map(np.ascontiguousarray, (estimate.ar, loadings, estimate.noise, dynamics))), fit.converged


def _shrunk(fitter: Fitter, n: int, q: int, r: int, shrinkage: float) -> Fit:
    """Where a fit is costly, the timings of its factors are compared roughly, and only the chosen one is finished."""
    roughly = fitter.is_costly(n, q, r)
    climb = partial(fitter.fit, r=r, shrinkage=shrinkage, roughly=roughly)
    fit = _earliest_timing(fitter.periodogram(n, q), climb(refit.with_orders(fitter.without_factors(n), n, q)), climb)
    return fitter.fit(fit.parameters, r, shrinkage) if roughly else fit


def _earliest_timing(data: Periodogram, fit: Fit, climb: Callable[[Parameters], Fit]) -> Fit:
    """The fit with its factors moved as early as the likelihood allows, so that only delays in the data are left.

    Each timing is a local maximum of its own, and a search tends to end in one with a spare lag on either side.
    """
    count, channels, r = fit.parameters.loadings.shape
    highest = fit.loss + _SAME_FIT * 2 * np.sqrt(channels * r * (count - 1)) / data.samples
    for multiple in _UNSEEN:
        now = Estimate.of(data, fit.parameters)
        moved = structure.earliest(now.loadings, now.noise, now.dynamics, multiple * channels / data.samples)
        if moved is None:
            break
        trial = climb(fit.parameters._replace(loadings=moved[0], dynamics=moved[1]))
        if trial.loss <= highest and (trial.converged or not fit.converged):
            return trial
    return fit
