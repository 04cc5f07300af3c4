"""The Fisher information of the Whittle likelihood. Below, S is the inverse of the spectrum of ``a y``."""

import numpy as np

from rdfa_core.estimation.whittle import Parameters, on_grid
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.toeplitz import block_toeplitz
from rdfa_core.support.arrays import ComplexArray, FloatArray, IntArray, adjoint


class Information:
    """The parts of it that a search needs, at one point."""

    def __init__(self, data: Periodogram, parameters: Parameters) -> None:
        self.grid, self._values = data.grid, on_grid(data, parameters)
        self._count, self._ar_order = len(parameters.noise), len(parameters.ar) - 1
        # L H* and S L H*: how a change in W moves the spectrum, and its inverse.
        self._moved, self._pulled = map(self._values.back, (self._values.loadings, self._values.inverse.gain))
        self._between_factors = adjoint(self._moved) @ self._pulled

    def factor_certainty(self) -> FloatArray:
        """``∫L* S L``: the identity if the channels reveal the factors' shocks, and zero if they hide them."""
        return self.grid.coefficients(adjoint(self._values.loadings) @ self._values.inverse.gain, 1)[0]

    def precision_lags(self) -> FloatArray:
        """The Fourier coefficients 0 … n of the diagonal of S, ``(n + 1, m)``."""
        return self.grid.coefficients(self._values.inverse.diagonal, self._count)

    def of_loadings(self, span: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``∫v* S v`` among the columns of ``span`` at the lags 0 … n, and the same with the diagonal of S alone.

        Frequencies count by the factors' power in them.
        """
        inverse = self._values.inverse
        power = np.einsum("gkk->g", self._between_factors).real + 1e-300
        power /= self.grid.weights @ power

        def diagonal(values: FloatArray) -> FloatArray:
            return span.T * self.grid.coefficients(values * power[:, None], self._count)[:, None] @ span

        shared = (span.T @ inverse.gain) @ adjoint(span.T @ inverse.scaled) * power[:, None, None]
        together = diagonal(1 / inverse.noise) - self.grid.coefficients(shared, self._count)
        return block_toeplitz(together), block_toeplitz(diagonal(inverse.diagonal))

    def by_channel(self, factors: IntArray) -> FloatArray:
        """Among the parameters of each channel, ``(m, size, size)``. A row of ``factors`` lists those of its loadings.

        The order is: by column (loadings, then noise) and lag within it, then ``a_1 … a_p``. Each parameter
        moves Φ by ``e_i v* + v e_i'`` for some v, so an entry is ``2 Re ∫ S_ii v*Sv' + (Sv)_i (Sv')_i``. Over the
        lags of two columns, the first term is a Toeplitz matrix and the second a Hankel matrix.
        """
        values, s_ii = self._values, self._values.inverse.diagonal[:, :, None]
        lags, ar_lags = np.arange(self._count), np.arange(1, self._ar_order + 1)
        # Each v is a power of z times a column of L H*, d_j e_i or -Φ e_i / conj(a); "own" is v_i, "pulled" (Sv)_i.
        own = np.concatenate([np.take_along_axis(self._moved, factors[None], 2), values.noise], axis=2)
        pulled = np.concatenate([np.take_along_axis(self._pulled, factors[None], 2), s_ii * values.noise], axis=2)
        towards_ar = -1 / values.ar.conj()[:, :, None]

        moving = self._of_moving_average(pulled, factors)
        crossed = self._at(ar_lags - lags[:, None], own.conj() * (s_ii * towards_ar))
        crossed += self._at(ar_lags + lags[:, None], pulled * towards_ar)
        crossed = crossed.transpose(2, 3, 0, 1).reshape(*moving.shape[:2], len(ar_lags))
        of_ar = self._at(ar_lags - ar_lags[:, None], s_ii * values.spectra[:, :, None] * np.abs(towards_ar) ** 2)
        of_ar += self._at(ar_lags + ar_lags[:, None], towards_ar**2)
        return 2 * np.block([[moving, crossed], [crossed.mT, of_ar[..., 0].transpose(2, 0, 1)]])

    def _of_moving_average(self, pulled: ComplexArray, factors: IntArray) -> FloatArray:
        count, (_, channels, columns) = self._count, pulled.shape
        r, lags, shifts = columns - 2, np.arange(count), np.arange(1 - count, count)
        toeplitz = np.empty((len(shifts), channels, columns, columns))
        between_factors = (self._waves(shifts)[:, :, None, None] * self._between_factors).real
        between_factors = np.tensordot(self._values.inverse.diagonal, between_factors, (0, 1)).swapaxes(0, 1)
        toeplitz[:, :, :r, :r] = between_factors[
            :, np.arange(channels)[:, None, None], factors[:, :, None], factors[:, None]
        ]
        for column in (r, r + 1):
            toeplitz[..., column] = self._at(shifts, pulled.conj() * pulled[:, :, column, None])
        toeplitz[:, :, r:, :r] = toeplitz[::-1, :, :r, r:].mT
        rows = np.ascontiguousarray(pulled.transpose(1, 2, 0))
        hankel = np.stack([((rows * wave) @ rows.mT).real for wave in self._waves(np.arange(2 * count - 1))])
        both = toeplitz[count - 1 + lags - lags[:, None]] + hankel[lags + lags[:, None]]
        return both.transpose(2, 3, 0, 4, 1).reshape(channels, count * columns, -1)

    def _at(self, shifts: IntArray, values: ComplexArray) -> FloatArray:
        """``Re ∫ values exp(ikθ)`` for each k of ``shifts``, whose axes take the place of the first."""
        distinct, places = np.unique(shifts, return_inverse=True)
        return np.tensordot(self._waves(distinct), values, 1).real[places]

    def _waves(self, shifts: IntArray) -> ComplexArray:
        return np.asarray(np.exp(1j * np.outer(shifts, self.grid.angles)) * self.grid.weights, dtype=complex)
