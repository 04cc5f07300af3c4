"""Values of polynomials and spectra on the upper half of the unit circle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rdfa_core.arrays import ComplexArray, FloatArray, adjoint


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
        both_sides = np.concatenate([lags, lags[1:].mT]).reshape(2 * len(lags) - 1, -1)
        powers = np.hstack([self.powers[:, : len(lags)], self.powers[:, 1 : len(lags)].conj()])
        return (powers @ both_sides).reshape(len(self), *lags.shape[1:])

    def coefficients(self, values: ComplexArray | FloatArray) -> FloatArray:
        """``∫ f(θ) exp(ikθ)`` for k = 0 … degree, where ``f(-θ)`` is the conjugate of ``f(θ)``."""
        flat = (self._quadrature @ values.reshape(len(self), -1)).real
        return flat.reshape(self.degree + 1, *values.shape[1:])

    def pieces(self, cells_per_angle: int) -> list["Grid"]:
        """Parts of this grid, each small enough to hold an array of that many cells per angle."""
        step = max(1, 2_000_000 // cells_per_angle)
        if step >= len(self):
            return [self]
        return [
            Grid(self.angles[i : i + step], self.weights[i : i + step], self.degree) for i in range(0, len(self), step)
        ]
