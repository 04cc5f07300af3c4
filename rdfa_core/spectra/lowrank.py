"""Spectra of the form ``W W* + diag(D)``, at O(mk²) a frequency."""

from typing import NamedTuple

import numpy as np

from rdfa_core.spectra.grid import Grid
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint, log_det


class LowRankInverse(NamedTuple):
    """``Φ⁻¹ = diag(1 / D) - gain scaled*`` at each angle, by Woodbury's identity."""

    noise: FloatArray
    scaled: ComplexArray  # W / D
    gain: ComplexArray  # Φ⁻¹ W
    diagonal: FloatArray  # of Φ⁻¹
    log_det: FloatArray  # of Φ

    def dense(self) -> ComplexArray:
        inverse = -self.gain @ adjoint(self.scaled)
        np.einsum("gii->gi", inverse)[...] = self.diagonal
        return inverse


def invert(loadings: ComplexArray, polynomials: ComplexArray, floor: FloatArray) -> LowRankInverse:
    """Invert ``W W* + diag(|d_1|² + |d_2|² + floor)``, given W as ``(angles, m, k)`` and d as ``(angles, m, 2)``."""
    power = polynomials.real**2 + polynomials.imag**2
    return _woodbury(loadings, power[..., 0] + power[..., 1] + floor)


def inverse_lags(loadings: FloatArray, noise_lags: FloatArray, grid: Grid) -> FloatArray:
    """The first lags of ``(W W* + D)⁻¹``, from the polynomial W and the lags ``(n + 1, m)`` of the diagonal D."""
    count, channels, columns = loadings.shape
    lags = np.zeros((count, channels, channels))
    for piece in grid.pieces(channels * max(columns, 1)):
        noise = 2 * piece.values(noise_lags).real - noise_lags[0]
        if columns:
            inverse = _woodbury(piece.values(loadings), noise)
            lags -= piece.outer_coefficients(inverse.gain, inverse.scaled, count)
        np.einsum("kii->ki", lags)[...] += piece.coefficients(1 / noise)
    lags[0] = (lags[0] + lags[0].T) / 2
    return lags


def _woodbury(loadings: ComplexArray, noise: FloatArray) -> LowRankInverse:
    precision = 1 / noise
    scaled = loadings * precision[:, :, None]
    conjugate = scaled.conj()
    core = conjugate.mT @ loadings + np.eye(loadings.shape[2])
    gain = scaled @ np.linalg.inv(core)
    diagonal = precision - np.einsum("gik,gik->gi", gain, conjugate).real
    return LowRankInverse(noise, scaled, gain, diagonal, np.log(noise).sum(axis=1) + log_det(core))


def singular_values(loadings: FloatArray) -> FloatArray:
    """The paper's ``s_j = ∫σ_j(Φ_L) / σ_1(Φ_L)`` for j = 1 … m, all zero where ``Φ_L = 0``."""
    count, channels, columns = loadings.shape
    result = np.zeros(channels)
    if not loadings.any():
        return result
    for piece in Grid.uniform(12 * count, count - 1).pieces(channels * columns):
        values = piece.values(loadings)
        gram = adjoint(values) @ values if columns <= channels else values @ adjoint(values)
        eigenvalues = np.linalg.eigvalsh(gram)[:, ::-1].clip(min=0)
        result[: eigenvalues.shape[1]] += piece.weights @ (eigenvalues / eigenvalues[:, :1])
    return result / result[0]
