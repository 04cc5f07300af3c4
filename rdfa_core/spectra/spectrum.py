"""A positive definite MA spectrum, and the Itakura-Saito divergence between two of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import lapack

from rdfa_core.errors import RdfaError
from rdfa_core.spectra import lowrank
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.toeplitz import block_toeplitz, channel_toeplitz, product_lags, schur_complement
from rdfa_core.support import progress
from rdfa_core.support.arrays import ComplexArray, FloatArray
from rdfa_core.support.lazy import cached_property

_FINEST_GRID = 2**15  # a spectrum that needs more angles has a zero on the unit circle, for all practical ends


@dataclass(frozen=True, eq=False)
class Spectrum:
    """An MA(n) spectrum Φ, known by the Fourier coefficients ``P_0 … P_n`` of its inverse.

    These fix Φ, and give its logarithmic integral and its factor in closed form.
    """

    inverse_lags: FloatArray

    @classmethod
    def from_lags(cls, lags: FloatArray, *, tolerance: float = 1e-9) -> "Spectrum":
        """Invert ``Σ R_k exp(-ikθ)`` on finer and finer grids, until the result gives back the lags."""
        return cls._refined(lags, lambda grid: invert_on_grid(lags, grid)[0], tolerance)

    @classmethod
    def from_factors(cls, loadings: FloatArray, noise_lags: FloatArray, *, tolerance: float = 1e-9) -> "Spectrum":
        """As ``from_lags`` for ``W W* + D``, at O(m²k) an angle and not O(m³). D's lags are ``(n + 1, m)``."""
        lags = product_lags(loadings)
        np.einsum("kii->ki", lags)[...] += noise_lags
        return cls._refined(lags, partial(lowrank.inverse_lags, loadings, noise_lags), tolerance)

    @classmethod
    def _refined(cls, lags: FloatArray, inverted: Callable[[Grid], FloatArray], tolerance: float) -> "Spectrum":
        scale = np.sqrt(np.abs(np.diag(lags[0])))
        size = 16 * len(lags)
        while size <= _FINEST_GRID:
            progress.pulse()
            try:
                spectrum = cls(inverted(Grid.uniform(size, len(lags) - 1)))
                if np.all(np.abs(spectrum.lags - lags) <= tolerance * np.outer(scale, scale)):
                    return spectrum
            except np.linalg.LinAlgError:
                break
            size *= 2
        raise RdfaError(
            "These lags do not give a spectrum that is positive definite at every frequency. "
            "Add a small multiple of the identity to the lag-0 matrix."
        )

    @property
    def channels(self) -> int:
        return self.inverse_lags.shape[1]

    @property
    def order(self) -> int:
        return len(self.inverse_lags) - 1

    @cached_property
    def toeplitz(self) -> FloatArray:
        """``T``, for which ``∫tr(Φ⁻¹ W W*) = tr(A' T A)`` with ``A = [W_0; …; W_n]``."""
        return block_toeplitz(self.inverse_lags)

    @cached_property
    def factor(self) -> FloatArray:
        """The minimum-phase ``W`` with ``W W* = Φ``; ``W_0`` is lower triangular."""
        schur = schur_complement(self.toeplitz, self.channels)
        stacked = schur.basis @ np.linalg.cholesky(np.linalg.inv(schur.value))
        return stacked.reshape(self.inverse_lags.shape)

    @cached_property
    def lags(self) -> FloatArray:
        return product_lags(self.factor)

    @cached_property
    def log_det(self) -> float:
        """``∫log|Φ|``."""
        return float(2 * np.log(np.diag(self.factor[0])).sum())

    @cached_property
    def nearest_diagonal(self) -> FloatArray:
        """The polynomials, ``(n + 1, m)``, of the diagonal MA(n) spectrum nearest to Φ."""
        schur = schur_complement(channel_toeplitz(self.inverse_lags), 1)
        return (schur.basis / np.sqrt(schur.value))[:, :, 0].T

    @property
    def trivial_radius(self) -> float:
        """The exact radius from which the ball around Φ holds a model without factors."""
        return max(0.0, self.log_det - float(2 * np.log(self.nearest_diagonal[0]).sum()))

    def max_radius(self) -> float:
        """The paper's ``δ_max = ∫log|Φ diag(Φ⁻¹)|``, in which the diagonal spectrum may have any order."""
        size, previous = 16, np.inf
        while True:
            value = self.log_det
            for piece in Grid.uniform(size, self.order).pieces(self.channels**2):
                precision = _invert(piece.spectrum(self.lags))[0]
                value += float(piece.weights @ np.log(np.einsum("gii->gi", precision).real).sum(axis=1))
            if abs(value - previous) < 1e-4 * abs(value) + 1e-9 or size >= _FINEST_GRID:
                return max(0.0, value)
            size, previous = 2 * size, value


def divergence(spectrum: Spectrum, centre: Spectrum) -> float:
    """``S_IS(spectrum ‖ centre)``, for spectra of one order."""
    trace = mean_trace(centre.inverse_lags, spectrum.lags)
    return centre.log_det - spectrum.log_det + trace - centre.channels


def mean_trace(first: FloatArray, second: FloatArray) -> float:
    """``∫tr(Φ Ψ)`` from lags 0 … n of both, where one of them has no others."""
    return float(2 * np.vdot(first, second) - np.vdot(first[0], second[0]))


def invert_on_grid(lags: FloatArray, grid: Grid) -> tuple[FloatArray, float]:
    """The first lags of ``Φ⁻¹``, and ``∫log|Φ|``. Raises ``LinAlgError`` unless Φ is positive definite."""
    inverse_lags, log_det = np.zeros_like(lags), 0.0
    for piece in grid.pieces(lags[0].size):
        lower, log_dets = _invert(piece.spectrum(lags))
        inverse_lags += piece.hermitian_coefficients(lower)
        log_det += float(piece.weights @ log_dets)
    return inverse_lags, log_det


def _invert(matrices: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """Overwrite Hermitian matrices with the lower triangles of their inverses; give their log determinants.

    LAPACK's Cholesky routines take a third of the time of NumPy's batched inverse and determinant.
    """
    pivots = np.empty(matrices.shape[:2])
    # A transposed slice is in LAPACK's memory order, so both routines work in place.
    for matrix, row in zip(matrices.mT, pivots, strict=True):
        if lapack.zpotrf(matrix, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("the spectrum is not positive definite")
        row[:] = matrix.diagonal().real
        lapack.zpotri(matrix, overwrite_c=True)
    return matrices, 2 * np.log(pivots).sum(axis=1)
