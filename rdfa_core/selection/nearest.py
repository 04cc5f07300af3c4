"""The model with k factors that is nearest to a spectrum, in Itakura-Saito divergence.

Each channel has two noise polynomials: with one, the search locks when a zero reaches the unit circle.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, solve_triangular

from rdfa_core.spectra import lowrank
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.spectra.toeplitz import block_toeplitz, channel_toeplitz
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.optimize import minimise

# Woodbury's identity needs Φ_D > 0. This share of 1 / P_0,ii is always part of it.
_NOISE_FLOOR = 1e-4


class MaPart(NamedTuple):
    loadings: FloatArray  # (n + 1, m, k)
    noise: FloatArray  # (n + 1, m, 2)


class Nearest:
    """Searches in variables whitened by ``T`` and ``T_ii``, where ``∫tr(Φ̂⁻¹ Φ)`` is ``‖x‖²``."""

    def __init__(self, centre: Spectrum) -> None:
        self.centre = centre
        self.grid = Grid.uniform(24 * centre.order, centre.order)
        self.floor = _NOISE_FLOOR / np.diag(centre.inverse_lags[0])
        self.root = np.linalg.cholesky(centre.toeplitz)
        self.inverse_root = solve_triangular(self.root, np.eye(len(self.root)), lower=True)
        self.noise_root = np.linalg.cholesky(channel_toeplitz(centre.inverse_lags))
        self.noise_inverse = np.linalg.inv(self.noise_root)

    def without_factors(self) -> MaPart:
        """The nearest diagonal spectrum. The second polynomials are small, not zero, which is stationary."""
        first = self.centre.nearest_diagonal
        second = 0.1 * first[0] * np.random.default_rng(0).standard_normal(first.shape) / len(first)
        return MaPart(np.zeros((*first.shape, 0)), np.stack([first, second], axis=2))

    def with_new_factor(self, factors: MaPart) -> MaPart:
        """Add the column along which the divergence falls most steeply."""
        toeplitz = block_toeplitz(self.grid.coefficients(self._invert(factors)[0].dense()))
        last = (len(toeplitz) - 1,) * 2
        values, vectors = eigh(self.inverse_root @ toeplitz @ self.inverse_root.T, subset_by_index=last)
        column = self.inverse_root.T @ vectors * np.sqrt(max(1 - 1 / values[0], 0.01))
        loadings = np.concatenate([factors.loadings, column.reshape(len(factors.noise), -1, 1)], axis=2)
        return factors._replace(loadings=loadings)

    def settle(self, start: MaPart, tolerance: float) -> tuple[MaPart, float, bool]:
        """The local minimum below ``start``, its divergence, and whether the search settled."""
        channels, size, split = self.centre.channels, len(self.root), start.loadings.size
        constant = self.centre.log_det - channels * (1 - _NOISE_FLOOR)

        def unpack(point: FloatArray) -> MaPart:
            loadings = self.inverse_root.T @ point[:split].reshape(size, -1)
            noise = self.noise_inverse.mT @ point[split:].reshape(channels, -1, 2)
            return MaPart(loadings.reshape(start.loadings.shape), noise.transpose(1, 0, 2))

        def pack(left: FloatArray, noise_left: FloatArray, factors: MaPart) -> FloatArray:
            loadings, noise = factors.loadings.reshape(size, -1), factors.noise.transpose(1, 0, 2)
            return np.concatenate([(left @ loadings).ravel(), (noise_left @ noise).ravel()])

        def objective(point: FloatArray) -> tuple[float, FloatArray]:
            inverse, noise = self._invert(unpack(point))
            pull = MaPart(*map(self.grid.coefficients, (inverse.gain, noise * inverse.diagonal[:, :, None])))
            value = float(point @ point - self.grid.weights @ inverse.log_det + constant)
            return value, 2 * (point - pack(self.inverse_root, self.noise_inverse, pull))

        point = pack(self.root.T, self.noise_root.mT, start)
        found = minimise(objective, point, tolerance=tolerance, max_steps=1000)
        return unpack(found.point), max(found.value, 0.0), found.settled

    def _invert(self, factors: MaPart) -> tuple[lowrank.LowRankInverse, np.ndarray]:
        noise = self.grid.values(factors.noise)
        return lowrank.invert(self.grid.values(factors.loadings), noise, self.floor), noise
