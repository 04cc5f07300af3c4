"""The Whittle likelihood of ``a y = W_L u + W_D w``, its gradient and its Fisher information."""

from typing import NamedTuple

import numpy as np

from rdfa_core.spectra import lowrank
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint

# The noise spectrum of a channel stays above this share of its prefiltered variance. Without a floor
# the likelihood can give one channel no noise at all, and the predictor then breaks on new data.
NOISE_FLOOR = 1e-4


class Parameters(NamedTuple):
    """``ar`` is monic, ``(p + 1, m)``; ``loadings`` is ``(n + 1, m, r)``; ``noise`` is ``(n + 1, m, 2)``."""

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray


class _Terms(NamedTuple):
    inverse: lowrank.LowRankInverse
    loadings: ComplexArray
    noise: ComplexArray
    ar: ComplexArray


def _terms(data: Periodogram, parameters: Parameters) -> _Terms:
    loadings, noise = data.grid.values(parameters.loadings), data.grid.values(parameters.noise)
    inverse = lowrank.invert(loadings, noise, NOISE_FLOOR * data.variance)
    return _Terms(inverse, loadings, noise, data.grid.values(parameters.ar))


def noise_lags(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The lags ``(n + 1, m)`` of the noise spectra, floor included."""
    lags = scalar_lags(parameters.noise)
    lags[0] += NOISE_FLOOR * data.variance
    return lags


def loss(data: Periodogram, parameters: Parameters) -> tuple[float, Parameters]:
    """``∫log|Φ| + tr(Φ⁻¹ I)``, which is -2/N times the log likelihood up to a constant, and its gradient.

    Below, S is the inverse of the MA spectrum and J the periodogram of ``a y``.
    """
    inverse, _, noise, ar = _terms(data, parameters)
    scaled, gain, precision = inverse.scaled, inverse.gain, 1 / inverse.noise
    ratio = ar * data.inverse_prefilter
    ratio_power = ratio.real**2 + ratio.imag**2
    own = ratio_power * data.power * precision
    j_gain = ratio[:, :, None] * (data.matrices @ (ratio.conj()[:, :, None] * gain))
    shared = np.einsum("gik,gik->gi", scaled, j_gain.conj())
    through = scaled @ (adjoint(gain) @ j_gain)
    s_j = own - shared
    s_j_s = precision * (own - 2 * shared.real) + np.einsum("gik,gik->gi", through, scaled.conj()).real

    grid, count = data.grid, len(parameters.noise)
    value = grid.weights @ (inverse.log_det + (s_j.real - np.log(ratio_power)).sum(axis=1))
    return float(value), Parameters(
        ar=2 * grid.coefficients((s_j - 1) / ar.conj())[: len(parameters.ar)],
        loadings=2 * grid.coefficients(gain - j_gain * precision[:, :, None] + through)[:count],
        noise=2 * grid.coefficients(noise * (inverse.diagonal - s_j_s)[:, :, None])[:count],
    )


def channel_information(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The Fisher information among the parameters of each channel, ``(m, size, size)``.

    The order is: by column (loadings, then noise) and lag within it, then ``a_1 … a_p``. Each parameter
    moves Φ by ``e_i v* + v e_i'`` for some v, so an entry is ``2 Re ∫ S_ii v*Sv' + (Sv)_i (Sv')_i``.
    """
    inverse, loadings, noise, ar = _terms(data, parameters)
    count, channels, r = parameters.loadings.shape
    grid, s_ii = data.grid, inverse.diagonal[:, :, None]
    spectrum = inverse.noise + np.square(np.abs(loadings)).sum(axis=2)

    # Each v is a power of z times W_c, d_j e_i or -Φ e_i / conj(a); "own" is v_i and "pulled" (Sv)_i.
    towards_ar = -1 / ar.conj()[:, :, None]
    own = np.concatenate([loadings, noise, towards_ar * spectrum[:, :, None]], axis=2)
    pulled = np.concatenate([inverse.gain, s_ii * noise, towards_ar], axis=2)
    inner = np.empty((len(grid), channels, r + 3, r + 3), dtype=complex)
    inner[:, :, :r, :r] = (adjoint(loadings) @ inverse.gain)[:, None]
    inner[:, :, :, r : r + 2] = pulled.conj()[..., None] * noise[:, :, None]
    inner[:, :, :, -1] = own.conj() * towards_ar
    inner[:, :, r:, :r] = adjoint(inner[:, :, :r, r:])
    inner *= s_ii[..., None]

    ar_order = len(parameters.ar) - 1
    column = np.concatenate([np.repeat(np.arange(r + 2), count), np.full(ar_order, r + 2)])
    lag = np.concatenate([np.tile(np.arange(count), r + 2), np.arange(1, ar_order + 1)])
    shifts = np.arange(-grid.degree, 2 * grid.degree + 1)
    waves = np.exp(1j * np.outer(shifts, grid.angles)) * grid.weights
    toeplitz = np.tensordot(waves, inner, 1).real
    hankel = np.tensordot(waves, pulled[..., None] * pulled[:, :, None], 1).real
    rows, columns = column[:, None], column[None, :]
    information = (
        toeplitz[grid.degree + lag[None, :] - lag[:, None], :, rows, columns]
        + hankel[grid.degree + lag[None, :] + lag[:, None], :, rows, columns]
    )
    return 2 * information.transpose(2, 0, 1)


def precision_lags(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The Fourier coefficients 0 … n of the diagonal of S, ``(n + 1, m)``."""
    return data.grid.coefficients(_terms(data, parameters).inverse.diagonal)[: len(parameters.noise)]


def residual_lags(data: Periodogram, parameters: Parameters) -> tuple[FloatArray, FloatArray]:
    """The Fourier coefficients 0 … n of ``S J S`` and of S, which agree where the model is right."""
    inverse, _, _, ar = _terms(data, parameters)
    ratio, count = ar * data.inverse_prefilter, len(parameters.noise)
    sample = ratio[:, :, None] * data.matrices * ratio.conj()[:, None, :]
    for _ in range(2):
        sample = adjoint(sample / inverse.noise[:, :, None] - inverse.gain @ (adjoint(inverse.scaled) @ sample))
    return data.grid.coefficients(sample)[:count], data.grid.coefficients(inverse.dense())[:count]
