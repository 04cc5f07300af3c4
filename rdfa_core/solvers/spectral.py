"""The paper's spectral problem: the least ``∫tr Φ_L`` with ``S_IS(Φ_L + Φ_D ‖ Φ̂) ≤ δ``."""

from dataclasses import replace
from itertools import islice

import numpy as np

from rdfa_core.optimize import descend
from rdfa_core.solvers import certificate
from rdfa_core.solvers.lagrangian import Factors, Lagrangian, State, evaluate
from rdfa_core.solvers.matrix import exact_point, solve_matrix
from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.polynomials import minimum_phase
from rdfa_core.spectra.spectrum import Spectrum

_STEPS = (20, 30, 60, 120, 200, 300, 300, 400, 400, 500, 500)  # of each round
_CHECK_EVERY = 12
_FINEST_GRID = 2048


def solve_spectral(
    centre: Spectrum, radius: float, tolerance: float, warm: Decomposition | None = None
) -> Decomposition:
    """Search over the factors of Φ_L and Φ_D, by the method of multipliers.

    Each round descends, lands on the ball and bounds the optimum from below. The next one corrects λ,
    renews the columns and their scaling, and refines the grid if that is what limits the accuracy.
    ``warm`` is a solution for the same centre and another radius.
    """
    if centre.order == 0:  # the two problems are then one
        return replace(solve_matrix(centre, radius, tolerance / 100), solver="spectral")
    first = warm if warm is not None and warm.multiplier > 0 else solve_matrix(centre, radius, 0.2)
    is_warm = first is warm
    multiplier, grid = (
        first.multiplier * first.divergence / radius,
        Grid.uniform(6 * centre.order, centre.order),
    )
    state, bound = evaluate(centre, _start(centre, first, 0.01 if is_warm else 0.1), grid), 0.0
    best = exact_point(centre).decomposition(centre, "spectral", lower_bound=0, multiplier=0, converged=False)
    for number, steps in enumerate(_STEPS):
        lagrangian = Lagrangian(centre, radius, multiplier, grid, state, refresh=is_warm or number > 0)
        state, found = _descend(lagrangian, steps, tolerance if number > 1 else None)
        multiplier, bound = lagrangian.next_multiplier(), max(bound, found)

        allowed = tolerance * state.trace / multiplier  # the tolerance, in units of divergence
        state, grid, divergence = _refined(centre, state, grid, allowed / 4)
        if scale := certificate.landing_scale(centre, state.factors.lags(), divergence, radius):
            loadings, noise = np.sqrt(scale) * state.factors.polynomial(), scale * state.factors.noise_lags()
            landed = Decomposition("spectral", loadings, noise, 0.0, radius, multiplier, False)
            best = min(best, landed, key=lambda result: result.objective)
        if converged := bound >= (1 - tolerance) * best.objective:
            break
    return replace(best, lower_bound=bound, converged=converged)


def _start(centre: Spectrum, result: Decomposition, jitter: float) -> Factors:
    """The factors of another solution. Spare noise polynomials are small, not zero, which is stationary."""
    size = centre.nearest_diagonal[0]
    lags = result.noise_lags.copy()
    lags[0] += 1e-4 * (lags[0] + size**2)
    spare = np.random.default_rng(0).standard_normal((centre.channels, centre.order + 1, centre.order))
    noise = np.concatenate([minimum_phase(lags).T[:, :, None], jitter * size[:, None, None] * spare], axis=2)
    return Factors(result.loadings.reshape(len(centre.toeplitz), -1), noise)


def _descend(lagrangian: Lagrangian, steps: int, tolerance: float | None) -> tuple[State, float]:
    """The state reached and the best lower bound seen. Given a tolerance, stop once the gap is within it."""
    centre, radius, bound = lagrangian.centre, lagrangian.radius, 0.0
    for step, _ in enumerate(islice(descend(lagrangian, lagrangian.start), steps + 1), start=1):
        state, multiplier = lagrangian.state, lagrangian.next_multiplier()
        if tolerance and step % _CHECK_EVERY == 0:
            bound = max(bound, certificate.lower_bound(centre, state.dual, multiplier, radius))
            if bound > (1 - 0.8 * tolerance) * (state.trace + multiplier * (state.divergence - radius)):
                return state, bound
    return state, max(bound, certificate.lower_bound(centre, state.dual, multiplier, radius))


def _refined(centre: Spectrum, state: State, grid: Grid, allowed: float) -> tuple[State, Grid, float]:
    """The state and grid for the next round, and the divergence with its remaining grid error added."""
    finer, chain = grid, [(state, grid)]
    while True:
        finer = Grid.uniform(2 * len(finer), centre.order)
        chain.append((evaluate(centre, state.factors, finer), finer))
        error = abs(chain[-1][0].divergence - chain[-2][0].divergence)
        if error <= allowed or len(finer) > _FINEST_GRID:
            break
    # Part of the error is the search fitting its own grid, so one doubling a round is enough.
    return *chain[min(len(chain) - 2, 1)], chain[-1][0].divergence + error / 4
