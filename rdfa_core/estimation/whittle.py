"""The Whittle likelihood of ``a y = W_L f + W_D w`` with ``A(z) f = u``, its gradient and its Fisher information."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rdfa_core.spectra import lowrank
from rdfa_core.spectra.dynamics import WHITE, transfer
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint

# The noise spectrum of a channel stays above this share of its prefiltered variance. Without a floor
# the likelihood can give one channel no noise at all, and the predictor then breaks on new data.
NOISE_FLOOR = 1e-4


class Parameters(NamedTuple):
    """``ar`` is monic, ``(p + 1, m)``; ``loadings`` is ``(n + 1, m, r)``; ``noise`` is ``(n + 1, m, 2)``.

    ``dynamics`` is ``(q, r, r)``, and empty for the paper's white factors.
    """

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray
    dynamics: FloatArray = WHITE


class _Terms(NamedTuple):
    """Values on the grid. ``loadings`` is ``L = W H``, which takes the place of W if the factors have dynamics."""

    inverse: lowrank.LowRankInverse
    loadings: ComplexArray
    noise: ComplexArray
    ar: ComplexArray
    response: ComplexArray | None  # H

    def back(self, along_loadings: ComplexArray) -> ComplexArray:
        """Turn a direction in L into one in W."""
        return along_loadings if self.response is None else along_loadings @ adjoint(self.response)


def _terms(data: Periodogram, parameters: Parameters) -> _Terms:
    loadings, noise = data.grid.values(parameters.loadings), data.grid.values(parameters.noise)
    response = None
    if parameters.dynamics.size:
        response = transfer(data.grid, parameters.dynamics)
        loadings = loadings @ response
    inverse = lowrank.invert(loadings, noise, NOISE_FLOOR * data.variance)
    return _Terms(inverse, loadings, noise, data.grid.values(parameters.ar), response)


def own_spectra(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The diagonal of the model's spectrum of the prefiltered series, ``(bands, m)``."""
    terms = _terms(data, parameters)
    moving = terms.inverse.noise + np.square(np.abs(terms.loadings)).sum(axis=2)
    return moving / np.abs(terms.ar * data.inverse_prefilter) ** 2


def factor_certainty(data: Periodogram, parameters: Parameters) -> FloatArray:
    """``∫L* Φ⁻¹ L``: the identity if the channels reveal the factors' shocks, and zero if they hide them."""
    terms = _terms(data, parameters)
    return data.grid.coefficients(adjoint(terms.loadings) @ terms.inverse.gain)[0]


def noise_lags(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The lags ``(n + 1, m)`` of the noise spectra, floor included."""
    lags = scalar_lags(parameters.noise)
    lags[0] += NOISE_FLOOR * data.variance
    return lags


def loss(data: Periodogram, parameters: Parameters) -> tuple[float, Parameters]:
    """``∫log|Φ| + tr(Φ⁻¹ I)``, which is -2/N times the log likelihood up to a constant, and its gradient.

    Below, S is the inverse of the MA spectrum and J the periodogram of ``a y``.
    """
    terms = _terms(data, parameters)
    inverse, noise, ar = terms.inverse, terms.noise, terms.ar
    scaled, gain, precision = inverse.scaled, inverse.gain, 1 / inverse.noise
    ratio = ar * data.inverse_prefilter
    ratio_power = ratio.real**2 + ratio.imag**2
    own = ratio_power * data.power * precision
    j_gain = ratio[:, :, None] * data.times(ratio.conj()[:, :, None] * gain)
    shared = np.einsum("gik,gik->gi", scaled, j_gain.conj())
    through = scaled @ (adjoint(gain) @ j_gain)
    s_j = own - shared
    s_j_s = precision * (own - 2 * shared.real) + np.einsum("gik,gik->gi", through, scaled.conj()).real

    grid, count = data.grid, len(parameters.noise)
    value = grid.weights @ (inverse.log_det + (s_j.real - np.log(ratio_power)).sum(axis=1))
    along_loadings = 2 * terms.back(gain - j_gain * precision[:, :, None] + through)
    along_dynamics = np.zeros_like(parameters.dynamics)
    if along_dynamics.size:
        along_dynamics = grid.coefficients(adjoint(terms.loadings) @ along_loadings)[1 : len(along_dynamics) + 1]
    return float(value), Parameters(
        ar=2 * grid.coefficients((s_j - 1) / ar.conj())[: len(parameters.ar)],
        loadings=grid.coefficients(along_loadings)[:count],
        noise=2 * grid.coefficients(noise * (inverse.diagonal - s_j_s)[:, :, None])[:count],
        dynamics=along_dynamics,
    )


def channel_information(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The Fisher information among the parameters of each channel, ``(m, size, size)``.

    The order is: by column (loadings, then noise) and lag within it, then ``a_1 … a_p``. Each parameter
    moves Φ by ``e_i v* + v e_i'`` for some v, so an entry is ``2 Re ∫ S_ii v*Sv' + (Sv)_i (Sv')_i``.
    """
    terms = _terms(data, parameters)
    inverse, noise, ar = terms.inverse, terms.noise, terms.ar
    loadings, gain = terms.back(terms.loadings), terms.back(inverse.gain)
    count, channels, r = parameters.loadings.shape
    grid, s_ii = data.grid, inverse.diagonal[:, :, None]
    spectrum = inverse.noise + np.square(np.abs(terms.loadings)).sum(axis=2)

    # Each v is a power of z times column c of L H*, d_j e_i or -Φ e_i / conj(a); "own" is v_i and "pulled" (Sv)_i.
    towards_ar = -1 / ar.conj()[:, :, None]
    own = np.concatenate([loadings, noise, towards_ar * spectrum[:, :, None]], axis=2)
    pulled = np.concatenate([gain, s_ii * noise, towards_ar], axis=2)
    inner = np.empty((len(grid), channels, r + 3, r + 3), dtype=complex)
    inner[:, :, :r, :r] = (adjoint(loadings) @ gain)[:, None]
    inner[:, :, :, r : r + 2] = pulled.conj()[..., None] * noise[:, :, None]
    inner[:, :, :, -1] = own.conj() * towards_ar
    inner[:, :, r:, :r] = adjoint(inner[:, :, :r, r:])
    inner *= s_ii[..., None]

    ar_order = len(parameters.ar) - 1
    column = np.concatenate([np.repeat(np.arange(r + 2), count), np.full(ar_order, r + 2)])
    lag = np.concatenate([np.tile(np.arange(count), r + 2), np.arange(1, ar_order + 1)])
    degree = int(lag.max())
    shifts = np.arange(-degree, 2 * degree + 1)
    waves = np.exp(1j * np.outer(shifts, grid.angles)) * grid.weights
    toeplitz = np.tensordot(waves, inner, 1).real
    hankel = np.tensordot(waves, pulled[..., None] * pulled[:, :, None], 1).real
    rows, columns = column[:, None], column[None, :]
    information = (
        toeplitz[degree + lag[None, :] - lag[:, None], :, rows, columns]
        + hankel[degree + lag[None, :] + lag[:, None], :, rows, columns]
    )
    return 2 * information.transpose(2, 0, 1)


def precision_lags(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The Fourier coefficients 0 … n of the diagonal of S, ``(n + 1, m)``."""
    return data.grid.coefficients(_terms(data, parameters).inverse.diagonal)[: len(parameters.noise)]


def residual_lags(data: Periodogram, parameters: Parameters) -> tuple[FloatArray, FloatArray]:
    """The Fourier coefficients 0 … n of ``S J S`` and of S, which agree where the model is right."""
    terms = _terms(data, parameters)
    inverse, ratio = terms.inverse, terms.ar * data.inverse_prefilter
    sample = ratio[:, :, None] * data.matrices * ratio.conj()[:, None, :]
    for _ in range(2):
        sample = adjoint(sample / inverse.noise[:, :, None] - inverse.gain @ (adjoint(inverse.scaled) @ sample))
    grid = replace(data.grid, degree=len(parameters.noise) - 1)
    return grid.coefficients(sample), grid.coefficients(inverse.dense())
