"""The paper's spectral problem (5): the least ``∫tr Φ_L`` with ``S_IS(Φ_L + Φ_D ‖ Φ̂) ≤ δ``."""

from dataclasses import replace
from itertools import islice

import numpy as np

from rdfa_core.solvers import certificate
from rdfa_core.solvers.lagrangian import Lagrangian, SquareRoots, State, state_of
from rdfa_core.solvers.matrix import exact_point, solve_matrix
from rdfa_core.solvers.quadrature import Integrals, Quadrature, finer, settled
from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.polynomials import minimum_phase
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.support.optimize import descend

# The steps of each round. Early rounds are short, since λ and the columns still change much between them.
_STEPS = (20, 30, 60, 90, 120, 150, 200, 200, 200, 300, 300, 300, 400, 400)
# A certificate costs several steps, so it is tried this often, on a running mean over about as many steps.
_CHECK_EVERY, _AVERAGING = 15, 0.07
_ROUGH_ROUNDS = 2  # too far from the optimum to try a certificate
# A solution for another radius is already near, and skips the short rounds.
_FIRST_WARM_ROUND = 3
# The first grid is coarse, as the anchor corrects it and it is refined where that fails.
_POINTS_PER_LAG = 6
# The matrix solution is only a start, so a gap this large is enough.
_GAP_OF_THE_START = 0.2
# The size of the spare noise polynomials at the start. Large ones would spoil a warm start.
_COLD_JITTER, _WARM_JITTER = 0.1, 0.001
# A round stops at this share of the tolerance, which leaves the rest for landing on the ball.
_SHARE_FOR_THE_SEARCH = 0.8


def solve_spectral(
    centre: Spectrum, radius: float, tolerance: float, warm: Decomposition | None = None
) -> Decomposition:
    """Search over the factors of Φ_L and Φ_D, by the method of multipliers.

    Each round descends, lands on the ball and bounds the optimum from below. The next one corrects λ,
    renews the columns and their scaling, and anchors the quadrature at the point reached.
    ``warm`` is a solution for the same centre and another radius.
    """
    if centre.order == 0:  # the two problems are then one
        return replace(solve_matrix(centre, radius, tolerance / 100), solver="spectral")
    first = warm if warm is not None and warm.multiplier > 0 else solve_matrix(centre, radius, _GAP_OF_THE_START)
    is_warm = first is warm
    multiplier = first.multiplier * first.divergence / radius
    factors = _start(centre, first, _WARM_JITTER if is_warm else _COLD_JITTER)
    anchor = Integrals(centre.lags, centre.inverse_lags, centre.log_det)
    grid = Grid.uniform(_POINTS_PER_LAG * centre.order, centre.order)
    if is_warm:
        anchor = settled(factors.lags(), grid, tolerance * first.objective / multiplier / 8)[0]
    quadrature = Quadrature.anchored(centre, grid, anchor)
    state, bound, last_error = state_of(centre, factors, quadrature(factors.lags())), 0.0, np.inf
    best = exact_point(centre).decomposition(centre, "spectral", lower_bound=0, multiplier=0, converged=False)
    for number in range(_FIRST_WARM_ROUND if is_warm else 0, len(_STEPS)):
        lagrangian = Lagrangian(centre, radius, multiplier, quadrature, state, refresh=number > 0)
        state, found = _descend(lagrangian, _STEPS[number], tolerance if number >= _ROUGH_ROUNDS else None)
        multiplier, bound = lagrangian.next_multiplier(), max(bound, found)
        if number < _ROUGH_ROUNDS - 1:
            continue

        allowed = tolerance * state.trace / multiplier  # the tolerance, in units of divergence
        anchor, doubt = settled(state.factors.lags(), quadrature.grid, allowed / 8)
        error, state = abs(anchor.divergence(centre) - state.divergence), state_of(centre, state.factors, anchor)
        if scale := certificate.landing_scale(centre, anchor.lags, state.divergence + doubt / 2, radius):
            loadings, noise = np.sqrt(scale) * state.factors.polynomial(), scale * state.factors.noise_lags()
            landed = Decomposition("spectral", loadings, noise, 0.0, radius, multiplier, False)
            best = min(best, landed, key=lambda result: result.objective)
        if converged := bound >= (1 - tolerance) * best.objective:
            break
        # Each new anchor should shrink the error. Where it does not, the grid is too coarse.
        grid = finer(quadrature.grid) if error > max(allowed / 4, last_error / 3) else quadrature.grid
        quadrature, last_error = Quadrature.anchored(centre, grid, anchor), error
    return replace(best, lower_bound=bound, converged=converged)


def _start(centre: Spectrum, result: Decomposition, jitter: float) -> SquareRoots:
    """The factors of another solution. Spare noise polynomials are small, not zero, which is stationary."""
    size = centre.nearest_diagonal[0]
    lags = result.noise_lags.copy()
    lags[0] += 1e-6 * (lags[0] + size**2)
    spare = np.random.default_rng(0).standard_normal((centre.channels, centre.order + 1, centre.order))
    noise = np.concatenate([minimum_phase(lags).T[:, :, None], jitter * size[:, None, None] * spare], axis=2)
    return SquareRoots(result.loadings.reshape(len(centre.toeplitz), -1), noise)


def _descend(lagrangian: Lagrangian, steps: int, tolerance: float | None) -> tuple[State, float]:
    """The state reached and the best lower bound seen. Given a tolerance, stop once the gap is within it."""
    centre, radius, bound = lagrangian.centre, lagrangian.radius, 0.0
    # The dual point jitters from step to step, so a running mean of it gives a much closer bound.
    mean_dual, mean_multiplier = np.zeros_like(centre.inverse_lags), 0.0
    for step, _ in enumerate(islice(descend(lagrangian, lagrangian.start), steps), start=1):
        state, multiplier = lagrangian.state, lagrangian.next_multiplier()
        weight = max(_AVERAGING, 1 / step)
        mean_dual += weight * (multiplier * state.dual - mean_dual)
        mean_multiplier += weight * (multiplier - mean_multiplier)
        if tolerance and step % _CHECK_EVERY == 0:
            bound = max(bound, certificate.lower_bound(centre, mean_dual / mean_multiplier, mean_multiplier, radius))
            if bound > (1 - _SHARE_FOR_THE_SEARCH * tolerance) * (
                state.trace + multiplier * (state.divergence - radius)
            ):
                return state, bound
    return state, max(bound, certificate.lower_bound(centre, state.dual, multiplier, radius))
