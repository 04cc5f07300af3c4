"""The paper's matrix problem (11), reduced to m variables at each λ.

With R the Schur complement of ``T + I/λ`` and ``c_i`` that of ``T_ii``, the Lagrangian is
``<Q, R> + c'q - log|Q + diag q|`` over ``Q ⪰ 0, q ≥ 0``, and Q follows from q in closed form.
"""

from dataclasses import dataclass

import numpy as np

from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.spectra.toeplitz import schur_complement
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, log_det

# Every third try halves the bracket on log λ, so this many narrow even a jump by a factor of 10⁸.
_MAX_MULTIPLIERS = 80
# The next λ aims this far past the radius, so that it brackets it, and moves by a factor between these two.
_OVERSHOOT, _LEAST_MOVE, _MOST_MOVE = 1.2, 1.5, 30
# A secant step keeps this share of the bracket from each end, where it would gain almost nothing.
_EDGE = 0.02
# Newton's method converges quadratically, so more steps than this mean that it is stuck.
_MAX_NEWTON_STEPS = 100
# The variables are of the order of 1, so a gradient this small is far below any tolerance on the gap.
_FLAT = 1e-9
# Damping stays above the first, as the Hessian may be singular. Past the second, a step moves nothing.
_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e12
# The share of the predicted fall that a step must give, and the rounding of the value for each channel.
_ARMIJO, _ROUNDING = 1e-4, 1e-13


@dataclass(frozen=True, eq=False)
class Point:
    """``L = stacked stacked'``, with ``noise[i] = c_i q_i`` times the nearest diagonal spectrum."""

    stacked: FloatArray
    noise: FloatArray
    divergence: float

    @classmethod
    def at(cls, centre: Spectrum, stacked: FloatArray, noise: FloatArray) -> "Point":
        """With the divergence as the last constraint of (11) has it, which takes ``log|X_00|`` from (10)."""
        first = stacked[: centre.channels]
        corner = first @ first.T + np.diag(noise * centre.nearest_diagonal[0] ** 2)
        linear = np.vdot(stacked, centre.toeplitz @ stacked) + noise.sum()
        return cls(stacked, noise, float(centre.log_det - log_det(corner) + linear - centre.channels))

    @classmethod
    def without_factors(cls, centre: Spectrum) -> "Point":
        return cls.at(centre, np.zeros((len(centre.toeplitz), 0)), np.ones(centre.channels))

    @property
    def trace(self) -> float:
        return float(np.square(self.stacked).sum())

    def decomposition(
        self, centre: Spectrum, solver: str, *, lower_bound: float, multiplier: float, converged: bool
    ) -> Decomposition:
        return Decomposition(
            solver=solver,
            loadings=self.stacked.reshape(centre.order + 1, centre.channels, self.stacked.shape[1]),
            noise_lags=scalar_lags(centre.nearest_diagonal[:, :, None]) * self.noise,
            lower_bound=lower_bound,
            divergence=self.divergence,
            multiplier=multiplier,
            converged=converged,
        )


def solve_matrix(centre: Spectrum, radius: float, tolerance: float) -> Decomposition:
    """Bracket λ, and blend the solutions on both sides of ``radius``.

    The minimiser at one λ need not be unique, so the divergence can jump past the radius. A blend
    lands on it all the same, and stays inside the ball because the problem is convex.
    """
    outside, inside = Point.without_factors(centre), None
    low, high = 0.0, np.inf
    multiplier, noise = first_multiplier(centre, radius), np.full(centre.channels, 0.5)
    bound, best_multiplier, converged = 0.0, multiplier, False
    for step in range(_MAX_MULTIPLIERS):
        progress.pulse()
        point, log_det_dual = _solve_at(centre, multiplier, noise)
        noise = point.noise
        if (dual := multiplier * (centre.log_det + log_det_dual - radius)) > bound:  # -J of (33), with W = λY
            bound, best_multiplier = dual, multiplier
        if point.divergence > radius:
            outside, low = point, multiplier
        else:
            inside, high = point, multiplier
        if inside is None:
            multiplier *= np.clip(_OVERSHOOT * point.divergence / radius, _LEAST_MOVE, _MOST_MOVE)
            continue
        if converged := bound >= (1 - tolerance) * blended_trace(inside, outside, radius):
            break
        if low == 0:
            multiplier *= np.clip(point.divergence / radius / _OVERSHOOT, 1 / _MOST_MOVE, 1 / _LEAST_MOVE)
        else:
            # The secant is quick where the divergence is smooth; bisection closes in on a jump.
            share = 0.5 if step % 3 == 2 else np.clip(_share(inside, outside, radius), _EDGE, 1 - _EDGE)
            multiplier = high * (low / high) ** share
    result = blend(centre, inside or exact_point(centre), outside, radius)
    return result.decomposition(
        centre, "matrix", lower_bound=bound, multiplier=float(best_multiplier), converged=bool(converged)
    )


def first_multiplier(centre: Spectrum, radius: float) -> float:
    """A first λ in the data's units, from ``S ≈ ‖Φ̂‖² / 2λ²`` over the noise directions."""
    return float(np.linalg.norm(centre.nearest_diagonal[0] ** 2) / np.sqrt(radius))


def exact_point(centre: Spectrum) -> Point:
    """The centre itself, with no noise part: a point inside every ball."""
    return Point.at(centre, centre.factor.reshape(-1, centre.channels), np.zeros(centre.channels))


def blend(centre: Spectrum, inside: Point, outside: Point, radius: float) -> Point:
    """The mixture of two points whose divergences, mixed alike, give ``radius``."""
    share = _share(inside, outside, radius)
    stacked = np.hstack([np.sqrt(share) * outside.stacked, np.sqrt(1 - share) * inside.stacked])
    return Point.at(centre, stacked, share * outside.noise + (1 - share) * inside.noise)


def blended_trace(inside: Point, outside: Point, radius: float) -> float:
    share = _share(inside, outside, radius)
    return share * outside.trace + (1 - share) * inside.trace


def _share(inside: Point, outside: Point, radius: float) -> float:
    return (radius - inside.divergence) / (outside.divergence - inside.divergence)


def _solve_at(centre: Spectrum, multiplier: float, noise: FloatArray) -> tuple[Point, float]:
    """The minimiser at one λ, and ``log|Y|`` for a feasible dual point Y."""
    shifted = centre.toeplitz + np.eye(len(centre.toeplitz)) / multiplier
    schur = schur_complement(shifted, centre.channels)
    unit = centre.nearest_diagonal[0]  # 1 / √c
    root = np.linalg.cholesky(schur.value * np.outer(unit, unit))
    noise = _newton(root, noise)
    _, gradient, kappa, vectors = _reduced(root, noise)
    common = kappa < 1
    first = np.linalg.solve(root @ root.T, vectors[:, common]) * np.sqrt(1 - kappa[common])
    point = Point.at(centre, schur.basis @ (unit[:, None] * first), noise)
    # Y = (Q + diag q)⁻¹ is below R. Shrinking it makes Y_ii ≤ c_i hold too.
    excess = max(1.0, float((1 - gradient).max()))
    return point, float(log_det(schur.value) - np.log(kappa.clip(min=1) * excess).sum())


def _reduced(root: FloatArray, noise: FloatArray) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """The Lagrangian with Q minimised out, its gradient, and the eigenpairs behind both."""
    kappa, rotation = np.linalg.eigh(root.T @ (noise[:, None] * root))
    vectors = root @ rotation
    above = kappa.clip(min=1)
    value = noise.sum() + (1 - kappa).clip(min=0).sum() - np.log(above).sum()
    return float(value), 1 - vectors**2 @ (1 / above), kappa, vectors


def _hessian(kappa: FloatArray, vectors: FloatArray) -> FloatArray:
    common = kappa < 1
    idiosyncratic, large = vectors[:, ~common], kappa[~common]
    hessian = ((idiosyncratic / large) @ idiosyncratic.T) ** 2
    for value, vector in zip(kappa[common], vectors[:, common].T, strict=True):
        weighted = idiosyncratic * vector[:, None]
        hessian += 2 * (weighted * ((1 - 1 / large) / (large - value))) @ weighted.T
    return hessian


def _newton(root: FloatArray, noise: FloatArray) -> FloatArray:
    """Projected Newton steps, damped because the Hessian is singular where Q has a high rank."""
    value, gradient, kappa, vectors = _reduced(root, noise)
    damping = 0.1
    for _ in range(_MAX_NEWTON_STEPS):
        progress.pulse()
        free = (noise > 0) | (gradient < 0)
        size = np.abs(gradient[free]).max(initial=0)
        if size < _FLAT:
            break
        hessian = _hessian(kappa, vectors)[np.ix_(free, free)]
        while damping < _MOST_DAMPING:
            trial = noise.copy()
            trial[free] -= np.linalg.solve(hessian + damping * size * np.eye(len(hessian)), gradient[free])
            trial = trial.clip(min=0)
            state = _reduced(root, trial)
            if state[0] <= value + _ARMIJO * gradient @ (trial - noise) + _ROUNDING * len(noise):
                break
            damping *= 5
        else:
            break
        noise, (value, gradient, kappa, vectors) = trial, state
        damping = max(damping / 4, _LEAST_DAMPING)
    return noise
