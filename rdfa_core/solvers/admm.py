"""Algorithm 1 of the paper, for the matrix problem (11): ADMM on its dual (33), in a dichotomous search on λ."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from rdfa_core.solvers import matrix
from rdfa_core.solvers.matrix import Point
from rdfa_core.solvers.result import Decomposition
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.spectra.toeplitz import SchurComplement, block_toeplitz, schur_complement
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, log_det

PAPER_TOLERANCE = 1e-4  # ε_ABS and ε_REL
PAPER_PENALTY = 0.05  # ρ
_WIDTH, _OFFSET = 7.0, 3.0  # l and h
# The paper's ρ, l and h suit λ in the tens, so the centre is scaled to put the first guess here.
_WORKING_MULTIPLIER = 50.0
# A run that needs more steps than this is reported as not converged.
_MAX_ITERATIONS = 20_000
# Each try doubles or halves λ, so this many cover eight orders of magnitude around the first guess.
_MOST_BRACKETS = 30
# The usual constants of Armijo's rule: the share of the predicted fall that a step must give, and how it shrinks.
_ARMIJO, _BACKTRACK = 1e-4, 0.5
# A change of this relative size is lost in the rounding of the Lagrangian.
_ROUNDING = 1e-12
# The projection makes the slack of an active constraint zero but for rounding, far below this share of the trace.
_NO_SLACK = 1e-9
# The weight of M in the recovered noise: enough to settle what (28) leaves open, and too little to move the rest.
_ANCHOR = 1e-2
# Recovered noise is at least this share of its channel, so that X_00 stays positive definite.
_LEAST_NOISE = 1e-9


class _Iterate(NamedTuple):
    w: FloatArray
    z: FloatArray
    y: FloatArray
    m: FloatArray


class _Run(NamedTuple):
    multiplier: float
    iterate: _Iterate
    value: float  # g(λ)
    converged: bool
    point: Point
    lower_bound: float


def solve_admm(centre: Spectrum, radius: float, tolerance: float, *, penalty: float = PAPER_PENALTY) -> Decomposition:
    """Run Algorithm 1. ``tolerance`` is both ε_ABS and ε_REL; l and h shrink with its square root."""
    scale = _WORKING_MULTIPLIER / matrix.first_multiplier(centre, radius)
    scaled = Spectrum(centre.inverse_lags / scale)
    runs: list[_Run] = []

    def g(multiplier: float) -> float:
        nearest = min(runs, key=lambda run: abs(np.log(run.multiplier / multiplier)), default=None)
        runs.append(_Dual(scaled, radius, multiplier, penalty).solve(nearest, tolerance))
        return runs[-1].value

    middle, here, above = _WORKING_MULTIPLIER, g(_WORKING_MULTIPLIER), g(2 * _WORKING_MULTIPLIER)
    factor = 2.0 if above < here else 0.5
    if above < here:
        middle, here = 2 * middle, above
    while len(runs) < _MOST_BRACKETS and (further := g(factor * middle)) < here:
        middle, here = factor * middle, further

    unit = middle / _WORKING_MULTIPLIER * min(1.0, np.sqrt(tolerance / PAPER_TOLERANCE))
    a, b, offset = middle / 2, 2 * middle, _OFFSET * unit
    while b - a >= _WIDTH * unit:
        left, right = (a + b) / 2 - offset, (a + b) / 2 + offset
        a, b = (a, right) if g(left) < g(right) else (left, b)
    g((a + b) / 2)

    point = _landed(scaled, [run.point for run in runs], radius)
    return replace(point, stacked=point.stacked / np.sqrt(scale)).decomposition(
        centre,
        "admm",
        lower_bound=max(0.0, *(run.lower_bound for run in runs)) / scale,
        multiplier=runs[-1].multiplier / scale,
        converged=all(run.converged for run in runs),
    )


def _landed(centre: Spectrum, points: list[Point], radius: float) -> Point:
    """λ is known only to within l, so blend the best pair of recovered points onto the ball."""
    inside = [point for point in [*points, matrix.exact_point(centre)] if point.divergence <= radius]
    outside = [point for point in [*points, Point.without_factors(centre)] if point.divergence > radius]
    near, far = min(product(inside, outside), key=lambda pair: matrix.blended_trace(pair[0], pair[1], radius))
    return matrix.blend(centre, near, far, radius)


@dataclass(frozen=True, eq=False)
class _Dual:
    """The dual problem at one λ, equation (34), in the form (35) that ADMM takes."""

    centre: Spectrum
    radius: float
    multiplier: float
    penalty: float

    def solve(self, warm: _Run | None, tolerance: float) -> _Run:
        channels, toeplitz = self.centre.channels, self.centre.toeplitz
        ceiling = schur_complement(np.eye(len(toeplitz)) + self.multiplier * toeplitz, channels)  # R(λ)
        iterate, converged = self._start(warm, ceiling.value), False
        schur = self._q(iterate.z)
        for _ in range(_MAX_ITERATIONS):
            progress.pulse()
            before, q_before = iterate, schur.value
            (w, z, _, _), schur = self._gradient_step(iterate, schur, ceiling.value)  # for equation (36)
            y = _positive_part(schur.value - w - before.m / self.penalty)  # equation (37)
            primal = y - schur.value + w
            iterate = _Iterate(w, z, y, before.m + self.penalty * primal)
            norm = np.linalg.norm
            if norm(primal) <= tolerance * (channels + max(norm(before.w), norm(q_before), norm(before.y))):
                dual = self._pull_back(schur, self.penalty * (y - before.y))
                allowed = channels * np.sqrt(len(z)) + norm(self._pull_back(schur, before.m))
                if converged := bool(norm(dual) <= tolerance * allowed):
                    break
        value, point = self._lagrangian(iterate, schur.value), self._primal(iterate, ceiling)
        return _Run(self.multiplier, iterate, value, converged, point, self._lower_bound(iterate.w))

    def _start(self, warm: _Run | None, ceiling: FloatArray) -> _Iterate:
        if warm is None:
            z = np.zeros_like(self.centre.inverse_lags)
            w = self._q(z).value
            return _Iterate(w, z, np.zeros_like(w), np.zeros_like(w))
        w, z, y, m = warm.iterate
        growth = self.multiplier / warm.multiplier
        # Scaling keeps T(Z + λP) positive definite; shrinking towards Z = 0 does too.
        shrink = min(growth, 1.0)
        w = shrink * w + (growth - shrink) * warm.multiplier * self._q_of(self.centre.inverse_lags).value
        below = ceiling - _positive_part(ceiling - w)
        return _Iterate(below if np.linalg.eigvalsh(below)[0] > 0 else ceiling, shrink * z, growth * y, m)

    def _q(self, z: FloatArray) -> SchurComplement:
        """``Q(λ, Z)``. Raises ``LinAlgError`` unless ``T_1:n,1:n(Z + λP) ≻ 0``."""
        return self._q_of(z + self.multiplier * self.centre.inverse_lags)

    def _q_of(self, blocks: FloatArray) -> SchurComplement:
        toeplitz, channels = block_toeplitz(blocks), self.centre.channels
        np.linalg.cholesky(toeplitz[channels:, channels:])
        return schur_complement(toeplitz, channels)

    def _objective(self, log_det_w: float) -> float:
        """J of equation (33)."""
        log_det_ratio = log_det_w - self.centre.channels * np.log(self.multiplier)
        return float(self.multiplier * (self.radius - log_det_ratio - self.centre.log_det))

    def _lagrangian(self, iterate: _Iterate, q: FloatArray) -> float:
        residual = iterate.y - q + iterate.w
        coupling = np.vdot(iterate.m + self.penalty / 2 * residual, residual)
        return self._objective(float(log_det(iterate.w))) + float(coupling)

    def _pull_back(self, schur: SchurComplement, middle: FloatArray) -> FloatArray:
        """``D(B middle B')``: the adjoint of the derivative of Q with respect to Z."""
        basis = schur.basis.reshape(self.centre.inverse_lags.shape)
        left, count = basis @ middle, len(basis)
        sums = np.stack([(left[k:] @ basis[: count - k].mT).sum(axis=0) for k in range(count)])
        sums[1:] *= 2
        return sums

    def gradients(self, iterate: _Iterate, schur: SchurComplement) -> tuple[FloatArray, FloatArray]:
        """Of the augmented Lagrangian, with respect to W and to Z (projected onto zero diagonals)."""
        pull = iterate.m + self.penalty * (iterate.y - schur.value + iterate.w)
        along_z = self._pull_back(schur, -pull) * (1 - np.eye(self.centre.channels))
        along_w = pull - self.multiplier * np.linalg.inv(iterate.w)
        along_z[0] = (along_z[0] + along_z[0].T) / 2
        return (along_w + along_w.T) / 2, along_z

    def _gradient_step(
        self, iterate: _Iterate, schur: SchurComplement, ceiling: FloatArray
    ) -> tuple[_Iterate, SchurComplement]:
        along_w, along_z = self.gradients(iterate, schur)
        value, step = self._lagrangian(iterate, schur.value), 1.0
        while step > _ROUNDING:
            w = ceiling - _positive_part(ceiling - iterate.w + step * along_w)
            trial = iterate._replace(w=w, z=iterate.z - step * along_z)
            slope = np.vdot(along_w, w - iterate.w) - step * np.vdot(along_z, along_z)
            try:
                trial_schur = self._q(trial.z)
                if self._lagrangian(trial, trial_schur.value) <= value + _ARMIJO * slope + _ROUNDING * abs(value):
                    return trial, trial_schur
            except np.linalg.LinAlgError:
                pass  # the step left the cone
            step *= _BACKTRACK
        return iterate, schur

    def _primal(self, iterate: _Iterate, ceiling: SchurComplement) -> Point:
        """Section IV: ``X_00 = λW⁻¹`` (15), L lies in the kernel of U (27), and ``X_00 - L_00`` is diagonal (28).

        The linear system is solved for that diagonal. Where it is underdetermined, the multiplier M,
        which is block 0 of ``X - L``, settles it.
        """
        corner = self.multiplier * np.linalg.inv(iterate.w)
        slack, vectors = np.linalg.eigh(ceiling.value - iterate.w)
        kernel = vectors[:, slack < _NO_SLACK * np.trace(ceiling.value)]
        projector = kernel @ kernel.T
        system = (1 + _ANCHOR) * np.eye(len(corner)) - projector**2
        outside = np.diag(corner - projector @ corner @ projector)
        diagonal = np.linalg.solve(system, outside + _ANCHOR * np.diag(iterate.m)).clip(min=0)
        weights, rotation = np.linalg.eigh(kernel.T @ (corner - np.diag(diagonal)) @ kernel)
        first = kernel @ rotation[:, weights > 0] * np.sqrt(weights[weights > 0])
        noise = np.maximum(diagonal, _LEAST_NOISE * np.diag(corner)) / self.centre.nearest_diagonal[0] ** 2
        return Point.at(self.centre, ceiling.basis @ first, noise)

    def _lower_bound(self, w: FloatArray) -> float:
        """-J at W, shrunk until some Z makes it feasible, which is when ``W_ii ≤ λ c_i``."""
        excess = max(1.0, (np.diag(w) * self.centre.nearest_diagonal[0] ** 2).max() / self.multiplier)
        return -self._objective(float(log_det(w / excess)))


def _positive_part(symmetric: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(symmetric)
    return (vectors * values.clip(min=0)) @ vectors.T
