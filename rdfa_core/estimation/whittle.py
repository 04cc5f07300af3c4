"""The Whittle (1953) likelihood of ``a y = W_L f + W_D w`` with ``A(z) f = u``, and its gradient.

``W_L f`` is the common component, and ``W_D w`` the idiosyncratic one, which the code calls noise.
"""

from typing import NamedTuple

import numpy as np

from rdfa_core.estimation.link_noise import LinkNoise, LinkPattern
from rdfa_core.spectra import dynamics, lowrank
from rdfa_core.spectra.dynamics import WHITE
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint, log_det

# The noise spectrum of a channel stays above this share of its prefiltered variance. Without a floor
# the likelihood can give one channel no noise at all (a Heywood case), and the predictor then breaks on new data.
NOISE_FLOOR = 1e-4


class Parameters(NamedTuple):
    """``ar`` is monic, ``(p + 1, m)``; ``loadings`` is ``(n + 1, m, r)``; ``noise`` is ``(n + 1, m, 2)``.

    A channel's noise spectrum is the sum of those of its two polynomials, and of a floor.
    ``dynamics`` is ``(q, r, r)``, and empty for the paper's white factors.
    """

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray
    dynamics: FloatArray = WHITE


class GridValues(NamedTuple):
    """A model on the grid. ``loadings`` is ``L = W H``, which takes the place of W if the factors have dynamics."""

    inverse: lowrank.LowRankInverse
    loadings: ComplexArray
    noise: ComplexArray
    ar: ComplexArray
    response: ComplexArray | None  # H

    @property
    def spectra(self) -> FloatArray:
        """The diagonal of the spectrum of ``a y``."""
        return self.inverse.noise + np.square(np.abs(self.loadings)).sum(axis=2)

    def back(self, along_loadings: ComplexArray) -> ComplexArray:
        """Turn a direction in L into one in W."""
        return along_loadings if self.response is None else along_loadings @ adjoint(self.response)


def on_grid(data: Periodogram, parameters: Parameters) -> GridValues:
    loadings, noise = data.grid.values(parameters.loadings), data.grid.values(parameters.noise)
    response = None
    if parameters.dynamics.size:
        response = dynamics.transfer(data.grid, parameters.dynamics)
        loadings = loadings @ response
    inverse = lowrank.invert(loadings, noise, NOISE_FLOOR * data.variance)
    return GridValues(inverse, loadings, noise, data.grid.values(parameters.ar), response)


def marginal_spectra(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The diagonal of the model's spectrum of the prefiltered series, ``(bands, m)``."""
    values = on_grid(data, parameters)
    return values.spectra / np.abs(values.ar * data.inverse_prefilter) ** 2


def noise_lags(data: Periodogram, parameters: Parameters) -> FloatArray:
    """The lags ``(n + 1, m)`` of the noise spectra, floor included."""
    lags = scalar_lags(parameters.noise)
    lags[0] += NOISE_FLOOR * data.variance
    return lags


def loss(data: Periodogram, parameters: Parameters, links: LinkPattern | None = None) -> tuple[float, Parameters]:
    """``∫log|Φ| + tr(Φ⁻¹ I)``, which is -2/N times the log likelihood up to a constant, and its gradient.

    Below, J is the periodogram of ``a y``, and S the inverse of its spectrum ``W (A* A)⁻¹ W* + D``. By Woodbury's
    identity ``S = D⁻¹ − K W* D⁻¹``, with ``K = D⁻¹ W C⁻¹`` and the core ``C = A* A + W* D⁻¹ W``.

    With ``links``, the last factors are those, and count as part of D. That gives the same value far sooner, and the
    gradient of all but the coefficients that are held at zero.

    Nearly all the time of a fit is spent here. So tall matrices are held as adjoints, ``(bands, r, m)``, in which
    the long axis is the fast one, and are changed in place.
    """
    grid, (count, _, factors) = data.grid, parameters.loadings.shape
    r = factors - (links.count if links else 0)
    transposed, noise, ar = map(grid.values, (parameters.loadings[:, :, :r].mT, parameters.noise.mT, parameters.ar))
    precision = 1 / ((noise.real**2 + noise.imag**2).sum(axis=1) + NOISE_FLOOR * data.variance)
    ratio = ar * data.inverse_prefilter
    weighted = (ratio.real**2 + ratio.imag**2) * precision
    own_dynamics = parameters.dynamics[:, :r, :r]
    factor_polynomial = dynamics.polynomial(grid, own_dynamics) if own_dynamics.size else None
    linked = None
    if links:
        linked = LinkNoise(
            links, grid.values(parameters.loadings[:, links.channels, r + links.link_of]), precision, ratio
        )

    scaled = transposed.conj()  # W* D⁻¹
    scaled *= precision.astype(complex)[:, None]
    if linked:
        linked.complete(scaled)
    core = scaled @ transposed.mT + (
        np.eye(r) if factor_polynomial is None else adjoint(factor_polynomial) @ factor_polynomial
    )
    inverse_core = np.linalg.inv(core)
    gain = inverse_core @ scaled
    gain *= ratio[:, None]
    explained = data.after(gain)  # K* J D⁻¹
    explained *= (ratio.conj() * precision)[:, None]
    s_j = weighted * data.power - np.einsum("gki,gki->gi", transposed, explained)
    value = log_det(core)
    if linked:
        s_j[:, linked.pattern.channels] += linked.on_the_diagonal(scaled, explained, transposed)
        linked.complete(explained)
        value += linked.log_det
    value += (s_j.real - np.log(weighted)).sum(axis=1)

    # The gradient in the spectrum is G = S − S J S. Its diagonal follows from G Φ = I − S J.
    along_core = inverse_core + explained @ transposed.mT @ inverse_core
    along_loadings = np.matmul(along_core, scaled, out=gain)  # (G W (A* A)⁻¹)*
    along_loadings -= explained
    along_noise = 1 - s_j.real - np.einsum("gki,gki->gi", transposed, along_loadings).real
    of_loadings, of_dynamics = np.zeros_like(parameters.loadings), np.zeros_like(parameters.dynamics)
    if linked and links:
        along_links = linked.along_loadings(scaled, explained, along_loadings)
        along_noise[:, links.channels] -= (along_links * linked.loadings.conj()).real
        of_loadings[:, links.channels, r + links.link_of] = 2 * grid.coefficients(along_links, count)
    of_loadings[:, :, :r] = 2 * grid.coefficients(np.conj(along_loadings, out=along_loadings), count).mT
    if factor_polynomial is not None:
        value -= 2 * np.linalg.slogdet(factor_polynomial).logabsdet
        along_polynomial = adjoint(np.linalg.inv(factor_polynomial)) - factor_polynomial @ along_core
        of_dynamics[:, :r, :r] = 2 * grid.coefficients(along_polynomial, len(of_dynamics) + 1)[1:]
    return float(grid.weights @ value), Parameters(
        ar=2 * grid.coefficients((s_j - 1) / ar.conj(), len(parameters.ar)),
        loadings=of_loadings,
        noise=2 * grid.coefficients(noise * (precision * along_noise)[:, None], count).mT,
        dynamics=of_dynamics,
    )


def residual_lags(data: Periodogram, parameters: Parameters) -> tuple[FloatArray, FloatArray]:
    """The Fourier coefficients 0 … n of ``S J S`` and of S, which agree where the model is right."""
    values = on_grid(data, parameters)
    inverse, ratio = values.inverse, values.ar * data.inverse_prefilter
    grid, count, gain, precision = data.grid, len(parameters.noise), inverse.gain, 1 / inverse.noise
    # With S = D⁻¹ − K U* and U = D⁻¹ L, this is D⁻¹ J D⁻¹ less two terms of low rank, each the other's adjoint.
    j_scaled = adjoint(data.after(adjoint(inverse.scaled) * ratio[:, None])) * ratio[:, :, None]
    half = j_scaled * precision[:, :, None] - gain @ (adjoint(inverse.scaled) @ j_scaled) / 2
    sample = data.lags(ratio * precision, count)
    sample -= grid.outer_coefficients(np.dstack([gain, half]), np.dstack([half, gain]), count)
    expected = -grid.outer_coefficients(gain, inverse.scaled, count)
    np.einsum("kii->ki", expected)[...] = grid.coefficients(inverse.diagonal, count)
    return sample, expected
