"""Static factor analysis in each band of frequencies, with one more factor at a time.

Factors are the dynamic principal components (Brillinger 1981) of the channels, each scaled by its idiosyncratic
variance, which the code calls noise. A further factor is tested by the Tracy-Widom law of the largest eigenvalue of
pure noise (Johnstone 2001).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackError, eigsh

from rdfa_core.selection.bands import Bands
from rdfa_core.support import progress
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint, gram

# No channel's noise counts as less than this share of its spectrum, so that none outweighs fifty others.
_LEAST_NOISE = 0.02
# Of the Tracy-Widom law for complex data.
_TRACY_WIDOM_MEAN, _TRACY_WIDOM_DEVIATION = -1.77, 0.90
# Up to this side, all eigenvalues of all bands in one call are quicker than the leading ones of each.
_ALL_AT_ONCE = 24
# From this side on, and this much more for each eigenvalue, ARPACK's iterations are quicker than a direct method.
_ITERATE_FROM, _SIDE_PER_VALUE = 120, 15
# The error of an eigenvalue is about the square of its relative residual.
_RESIDUAL = 1e-4
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class BandFit:
    """k factors in each band, and how far a further one stands out of what they leave.

    Attributes:
        noise: ``(bands, m)``, the noise levels. The eigenvalues and vectors are in these units.
        values: ``(bands, k)``, and ``vectors``: ``(bands, m, k)``, of the k factors.
        excess: ``(bands,)``, the largest eigenvalue left over the one that pure noise would give, less 1.
        standard_error: the standard error of ``excess`` in one band, if only noise is left.
    """

    bands: Bands
    noise: FloatArray
    values: FloatArray
    vectors: ComplexArray
    excess: FloatArray
    standard_error: float

    def shares(self) -> FloatArray:
        """``(k, m)``: the share of each channel's variance that each principal axis of the common part holds."""
        ratio = (self.bands.channels - self.values.shape[1]) / self.bands.width
        # A factor of strength s gives the eigenvalue (1 + s)(1 + ratio / s), and the root below is s − ratio / s.
        # That is s for a strong factor, and fades to zero where pure noise gives such an eigenvalue.
        strengths = np.sqrt(((self.values - 1 - ratio).clip(min=0) ** 2 - 4 * ratio).clip(min=0))
        loadings = self.vectors * np.sqrt(strengths)[:, None, :]
        spectrum = np.maximum(self.bands.power / self.noise, np.square(np.abs(loadings)).sum(axis=2))
        axes, sizes, _ = np.linalg.svd(
            loadings * np.sqrt(self.bands.variance / spectrum)[:, :, None], full_matrices=False
        )
        return np.square(np.abs(axes) * sizes[:, None, :]).sum(axis=0).T

    def relative_sizes(self) -> FloatArray:
        """``(k,)``: the eigenvalues of the common spectrum over the largest, averaged over the bands."""
        in_own_units = np.sqrt(self.noise / self.bands.power.mean(axis=0))
        loadings = self.vectors * in_own_units[:, :, None] * np.sqrt((self.values - 1).clip(min=_TINY))[:, None, :]
        sizes = np.linalg.svdvals(loadings) ** 2
        return (sizes / sizes[:, :1]).mean(axis=0)

    def coherence_left(self) -> FloatArray:
        """Between each two channels, given the factors: a root mean square over the bands, less its bias."""
        total = np.zeros((self.bands.channels,) * 2)
        for roots, noise, values, vectors in zip(self.bands.roots, self.noise, self.values, self.vectors, strict=True):
            progress.pulse()
            scaled = roots / np.sqrt(noise)
            left = adjoint(scaled) @ scaled - (vectors * (values - 1).clip(min=0)) @ adjoint(vectors)
            own = left.diagonal().real.clip(min=_TINY)
            total += ((left.real**2 + left.imag**2) / np.outer(own, own)).clip(max=1)
        bias = 1 / (self.bands.width - self.values.shape[1])
        return np.sqrt(((total / len(self.noise) - bias) / (1 - bias)).clip(0, 1))


def extract_factors(bands: Bands) -> Iterator[BandFit]:
    """The fits for k = 0, 1, …, for as long as a channel and two samples a band are left."""
    noise = _shrunk(bands.power, bands.width)
    for k in range(min(bands.channels, bands.width - 1)):
        progress.pulse()
        values, vectors = _leading(bands.roots / np.sqrt(noise)[:, None, :], k + 1)
        left = np.maximum((bands.power / noise).sum(axis=1) - values[:, :k].sum(axis=1), _TINY) / (bands.channels - k)
        mean, deviation = _tracy_widom(bands.channels - k, bands.width - k)
        yield BandFit(bands, noise, values[:, :k], vectors[:, :, :k], values[:, k] / left / mean - 1, deviation / mean)

        renewed = _noise_left(bands, noise, values, vectors)
        start = vectors * np.sqrt(noise / renewed)[:, :, None]
        # A second round is enough. Run to the end, the rounds make one channel a factor (a Heywood case).
        noise = _noise_left(bands, renewed, *_followed(bands.roots / np.sqrt(renewed)[:, None, :], start))


def _noise_left(bands: Bands, noise: FloatArray, values: FloatArray, vectors: ComplexArray) -> FloatArray:
    """The residual of each channel, with the degrees of freedom that the factors took given back."""
    power, width = bands.power, bands.width
    leverage, samples = np.abs(vectors) ** 2, width - values.shape[1]
    residual = power - noise * (leverage * values[:, None, :]).sum(axis=2)
    unbiased = residual / (1 - leverage.sum(axis=2)).clip(min=_LEAST_NOISE) * width / samples
    return _shrunk(np.maximum(unbiased, _LEAST_NOISE * power), samples)


def _shrunk(levels: FloatArray, samples: int) -> FloatArray:
    """Shrink ``(bands, m)`` levels towards a band effect times a channel effect, as far as sampling error explains."""
    logs = np.log(levels)
    usual = logs.mean(axis=1, keepdims=True) + logs.mean(axis=0) - logs.mean()
    real = max(0.0, 1 - 1 / samples / max(float((logs - usual).var()), _TINY))
    shrunk = np.exp(usual + real * (logs - usual))
    return shrunk * (levels / shrunk).mean(axis=1, keepdims=True)


def _leading(roots: ComplexArray, count: int) -> tuple[FloatArray, ComplexArray]:
    """The largest eigenvalues of ``roots* roots`` in each band, and their vectors, from the smaller Gram matrix."""
    is_wide, side = roots.shape[1] < roots.shape[2], min(roots.shape[1:])
    factors = roots if is_wide else adjoint(roots)
    if side <= _ALL_AT_ONCE:
        values, vectors = np.linalg.eigh(factors @ adjoint(factors))
    else:
        values, vectors = map(np.stack, zip(*(_largest(gram(band), count) for band in factors), strict=True))
    values, vectors = values[:, ::-1][:, :count].clip(min=_TINY), vectors[:, :, ::-1][:, :, :count]
    return values, adjoint(roots) @ vectors / np.sqrt(values)[:, None, :] if is_wide else vectors


def _largest(matrix: ComplexArray, count: int) -> tuple[FloatArray, ComplexArray]:
    """The largest eigenvalues of a Hermitian matrix, rising, and their vectors."""
    side = len(matrix)
    if side >= _ITERATE_FROM + _SIDE_PER_VALUE * count:
        start = np.random.default_rng(0).standard_normal(side)
        with suppress(ArpackError):  # the direct method serves then too
            # For complex matrices, ARPACK's vectors are neither sorted nor quite orthogonal.
            basis = np.linalg.qr(eigsh(matrix, count, which="LA", v0=start, tol=_RESIDUAL)[1]).Q
            values, vectors = np.linalg.eigh(adjoint(basis) @ matrix @ basis)
            return values, basis @ vectors
    return eigh(matrix, subset_by_index=(side - count, side - 1), check_finite=False)


def _followed(roots: ComplexArray, start: ComplexArray) -> tuple[FloatArray, ComplexArray]:
    """As ``_leading``, by one step of subspace iteration from vectors that are nearly right."""
    basis = np.linalg.qr(roots @ start).Q
    return _leading(adjoint(basis) @ roots, start.shape[2])


def _tracy_widom(channels: int, samples: int) -> tuple[float, float]:
    """The mean and deviation of the largest eigenvalue of the sample covariance of complex white noise."""
    root = np.sqrt(channels) + np.sqrt(samples)
    spread = root * (channels**-0.5 + samples**-0.5) ** (1 / 3)
    return float((root**2 + _TRACY_WIDOM_MEAN * spread) / samples), float(_TRACY_WIDOM_DEVIATION * spread / samples)
