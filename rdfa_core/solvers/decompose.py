"""The entry point of the solvers."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from rdfa_core.errors import RdfaError
from rdfa_core.solvers.admm import PAPER_TOLERANCE, solve_admm
from rdfa_core.solvers.matrix import Point, solve_matrix
from rdfa_core.solvers.result import Decomposition
from rdfa_core.solvers.spectral import solve_spectral
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.support.options import checked
from rdfa_core.support.parallel import one_blas_thread

# The spectral gap leaves room within 0.1% for the error of the quadrature. A small matrix gap costs next to nothing.
TOLERANCES = {"spectral": 8e-4, "matrix": 1e-5, "admm": PAPER_TOLERANCE}
# Lags that passed through text or single precision are symmetric only to about this share of their size.
_ASYMMETRY = 1e-6
# A radius this near to the one at which factors vanish differs from it only by rounding.
_ROUNDING = 1e-9


def decompose(
    lags: ArrayLike, delta: float, solver: str = "spectral", *, tolerance: float | None = None
) -> Decomposition:
    """Find the least ``∫tr Φ_L`` such that ``Φ_L + Φ_D`` lies within ``delta`` of a given spectrum.

    This is problem (5) of Falconi, Ferrante and Zorzi (arXiv 2107.03873), or its matrix form (11).

    Args:
        lags: ``R_0 … R_n`` of a positive definite spectrum, ``(n + 1, m, m)``, with ``R_k = E[y(t+k) y(t)']``.
        delta: the radius of the ball, in Itakura-Saito divergence.
        solver: ``"spectral"`` for the paper's problem over spectra; ``"matrix"`` for its matrix form,
            which is a restriction; ``"admm"`` for the matrix form by the paper's Algorithm 1.
        tolerance: the relative gap to certify. For ``"admm"``, its ε_ABS and ε_REL.

    Returns:
        A point in the ball, with its ``objective``, ``singular_values`` and a ``lower_bound`` on the optimum.

    Example:
        One factor with a loading of 1 on four channels, each with noise of variance 1:

        >>> import numpy as np
        >>> import rdfa_core as rdfa
        >>> result = rdfa.decompose([np.ones((4, 4)) + np.eye(4)], delta=0.01)
        >>> result.singular_values.round(2).tolist()
        [1.0, 0.0, 0.0, 0.0]
        >>> bool(result.converged and result.objective < 4)
        True
    """
    try:
        lags = np.array(lags, dtype=float)
    except (TypeError, ValueError) as error:
        raise RdfaError("lags must be an array of numbers, of shape (n + 1, m, m).") from error
    if lags.ndim != 3 or lags.shape[1] != lags.shape[2] or lags.size == 0 or not np.isfinite(lags).all():
        raise RdfaError(f"lags must be finite and of shape (n + 1, m, m); this has shape {lags.shape}.")
    if np.abs(lags[0] - lags[0].T).max() > _ASYMMETRY * np.abs(lags[0]).max():
        raise RdfaError("The lag-0 matrix must be symmetric.")
    if not isinstance(delta, Real) or not 0 < delta < np.inf:
        raise RdfaError(f"delta must be a positive number, not {delta!r}.")
    solver = checked("solver", solver, str, choices=tuple(TOLERANCES))
    if tolerance is not None and not 0 < checked("tolerance", tolerance, float) < 1:
        raise RdfaError(f"tolerance must be between 0 and 1, not {tolerance!r}.")
    lags[0] = (lags[0] + lags[0].T) / 2
    with one_blas_thread():
        return solve(Spectrum.from_lags(lags), float(delta), solver, tolerance=tolerance)


def solve(
    centre: Spectrum,
    radius: float,
    solver: str,
    *,
    tolerance: float | None = None,
    warm: Decomposition | None = None,
) -> Decomposition:
    if radius >= centre.trivial_radius * (1 - _ROUNDING):
        trivial = Point.without_factors(centre)
        return trivial.decomposition(centre, solver, lower_bound=0.0, multiplier=0.0, converged=True)
    tolerance = tolerance or TOLERANCES[solver]
    if solver == "spectral":
        return solve_spectral(centre, radius, tolerance, warm)
    return (solve_matrix if solver == "matrix" else solve_admm)(centre, radius, tolerance)
