"""Values of polynomials and spectra on the upper half of the unit circle."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint
from rdfa_core.support.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Grid:
    """Angles in (0, π) with weights that sum to one, for polynomials up to ``degree``."""

    angles: FloatArray
    weights: FloatArray
    degree: int

    @classmethod
    def uniform(cls, size: int, degree: int) -> "Grid":
        """The midpoint rule. A constant needs one point."""
        size = size if degree else 1
        return cls(np.pi * (np.arange(size) + 0.5) / size, np.full(size, 1 / size), degree)

    def __len__(self) -> int:
        return len(self.angles)

    @cached_property
    def powers(self) -> ComplexArray:
        """``exp(-ikθ)``, as ``(len(self), degree + 1)``."""
        return np.exp(-1j * np.outer(self.angles, np.arange(self.degree + 1)))

    @cached_property
    def _quadrature(self) -> ComplexArray:
        return np.ascontiguousarray(adjoint(self.powers) * self.weights)

    def values(self, polynomial: FloatArray) -> ComplexArray:
        """``Σ W_k exp(-ikθ)``, with the first axis turned from lag to angle."""
        flat = self.powers[:, : len(polynomial)] @ polynomial.reshape(len(polynomial), -1)
        return flat.reshape(len(self), *polynomial.shape[1:])

    def spectrum(self, lags: FloatArray) -> ComplexArray:
        """``Φ(θ)`` from ``R_0 … R_n``."""
        # The real part comes from the symmetric parts of the lags, the imaginary part from the others.
        parts = np.concatenate([lags[:1], lags[1:] + lags[1:].mT, 1j * (lags[1:] - lags[1:].mT)])
        waves = np.hstack([self.powers.real[:, : len(lags)], self.powers.imag[:, 1 : len(lags)]])
        return (waves @ parts.reshape(len(parts), -1).view(float)).view(complex).reshape(len(self), *lags.shape[1:])

    def hermitian_coefficients(self, lower: ComplexArray) -> FloatArray:
        """As ``coefficients``, for Hermitian matrices given by their lower triangles, with zeros above."""
        waves = np.vstack([self._quadrature.real, self._quadrature.imag])
        sums = (waves @ lower.reshape(len(self), -1).view(float)).reshape(2, self.degree + 1, *lower.shape[1:], 2)
        symmetric, skew = sums[0, ..., 0], sums[1, ..., 1]
        result = symmetric - skew + (symmetric + skew).mT
        np.einsum("kii->ki", result)[...] /= 2
        return result

    def coefficients(self, values: ComplexArray | FloatArray, count: int | None = None) -> FloatArray:
        """``∫ f(θ) exp(ikθ)`` for k = 0 … degree, or the first ``count``; ``f(-θ)`` is the conjugate of ``f(θ)``."""
        flat = (self._quadrature[:count] @ values.reshape(len(self), -1)).real
        return flat.reshape(len(flat), *values.shape[1:])

    def outer_coefficients(self, left: ComplexArray, right: ComplexArray, count: int) -> FloatArray:
        """``coefficients(left right*, count)``, for ``(angles, m, k)`` factors, without a matrix for each angle."""
        left, right = (np.ascontiguousarray(part.swapaxes(0, 1)) for part in (left, right))
        # Seen as reals, two rows give the real part of their inner product.
        flat = right.reshape(len(right), -1).view(float)
        turned = ((left * wave[:, None]).reshape(len(left), -1).view(float) for wave in self._quadrature[:count])
        return np.stack([rows @ flat.T for rows in turned])

    def pieces(self, cells_per_angle: int) -> list["Grid"]:
        """Parts of this grid, each small enough to hold an array of that many cells per angle."""
        step = max(1, 1_000_000 // cells_per_angle)
        if step >= len(self):
            return [self]
        return [
            Grid(self.angles[i : i + step], self.weights[i : i + step], self.degree) for i in range(0, len(self), step)
        ]
