"""The factors' own dynamics, ``f(t) = A_1 f(t-1) + … + A_q f(t-q) + u(t)``, stored as ``(q, r, r)``."""

import numpy as np

from rdfa_core.spectra.autoregression import Moments
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.polynomials import LARGEST_POLE
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint

WHITE = np.zeros((0, 0, 0))  # the dynamics of the paper's factors, for any r
# This many angles resolve the peak of a pole at the largest radius allowed.
_FINE_GRID = 8192


def polynomial(grid: Grid, dynamics: FloatArray) -> ComplexArray:
    """``A = I − Σ A_k exp(-ikθ)`` at each angle."""
    return grid.values(np.concatenate([np.eye(dynamics.shape[1])[None], -dynamics]))


def transfer(grid: Grid, dynamics: FloatArray) -> ComplexArray:
    """``H = A⁻¹`` at each angle."""
    return np.linalg.inv(polynomial(grid, dynamics))


def past_covariance(grid: Grid, dynamics: FloatArray, lags: int) -> FloatArray:
    """The covariance of ``[f(t); …; f(t - lags + 1)]``."""
    response = transfer(grid, dynamics)
    return Moments.of_lags(grid.coefficients(response @ adjoint(response), lags)).sums


def yule_walker(grid: Grid, response: ComplexArray, order: int) -> tuple[FloatArray, FloatArray]:
    """The dynamics of factors with unit shocks, and the gain by which they give white noise through ``response``."""
    weights, covariance = Moments.of_lags(grid.coefficients(response @ adjoint(response), order + 1)).fit()
    gain = np.linalg.cholesky(covariance)
    return np.linalg.solve(gain, weights.reshape(order, *gain.shape).mT) @ gain, gain


def largest_pole(dynamics: FloatArray) -> float:
    if not dynamics.size:
        return 0.0
    stacked, r = np.vstack(list(dynamics)), dynamics.shape[1]
    return float(np.abs(np.linalg.eigvals(np.hstack([stacked, np.eye(len(stacked), len(stacked) - r)]))).max())


def stabilise(dynamics: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Stable dynamics, and the matrix by which to multiply the loadings so that the spectrum stays.

    The likelihood sees only ``H H*``, which unstable coefficients can give too. The Yule-Walker equations
    give the stable ones with that spectrum. Poles are then pulled into the circle of radius ``LARGEST_POLE``.
    """
    order, r, _ = dynamics.shape
    gain: FloatArray = np.eye(r)
    if largest_pole(dynamics) >= 1:
        grid = Grid.uniform(_FINE_GRID, order)
        dynamics, gain = yule_walker(grid, transfer(grid, dynamics), order)
    if (pole := largest_pole(dynamics)) > LARGEST_POLE:
        dynamics = dynamics * ((LARGEST_POLE / pole) ** np.arange(1, order + 1))[:, None, None]
    return dynamics, gain
