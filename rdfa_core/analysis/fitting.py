"""The parameters of the model with r factors, in the one form in which they are shown and saved."""

from collections.abc import Callable

import numpy as np

from rdfa_core.analysis.identification import Identification
from rdfa_core.estimation import refit
from rdfa_core.estimation.fitter import Estimate, Fitter
from rdfa_core.models import structure
from rdfa_core.settings import Settings

# A final fit stops at this gain in the loss for each channel: under a hundredth of a percent of the error.
_TOLERANCE = 1e-4


def fit_parameters(
    r: int, shrinkage: float, settings: Settings, identification: Identification | None, fitter: Callable[[], Fitter]
) -> tuple[Estimate, bool]:
    """The estimate, and whether its fit settled. The paper's unshrunk model needs no ``fitter``."""
    if identification and shrinkage == 0 and settings.q == 0 and settings.loss == "squared":
        fit = identification.fit(r)
        estimate = Estimate.of(identification.periodogram, fit.parameters)
    else:
        start = refit.with_orders(fitter().without_factors(settings.n), settings.n, settings.q)
        fit = fitter().fit(start, r, shrinkage, _TOLERANCE * start.ar.shape[1])
        estimate = fitter().estimate(fit)
    dynamics = estimate.dynamics if estimate.dynamics.size else np.zeros((settings.q, r, r))
    loadings, dynamics = structure.rotate(estimate.loadings, estimate.noise, dynamics, varimax=False)
    # One memory layout, so that a saved and reloaded model rounds exactly alike.
    return Estimate(*map(np.ascontiguousarray, (estimate.ar, loadings, estimate.noise, dynamics))), fit.converged
