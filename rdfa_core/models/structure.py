"""What the polynomials of a factor model say: rotations, responses and shares."""

import numpy as np
from scipy.signal import lfilter

from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.polynomials import scalar_lags
from rdfa_core.support.arrays import FloatArray

_RESPONSE_LENGTH = 30_000  # the slowest pole has died out by then


def channel_sizes(loadings: FloatArray, noise: FloatArray) -> FloatArray:
    """The standard deviation of each channel's MA part, by which its loadings are compared with others'."""
    return np.sqrt(np.square(loadings).sum(axis=(0, 2)) + np.square(noise).sum(axis=0))


def rotate(loadings: FloatArray, noise: FloatArray, *, varimax: bool) -> FloatArray:
    """Turn the factors to their principal axes, or on to varimax. The spectrum does not change.

    Factors are ordered by their sum of squared standardised loadings, and the largest of each is positive.
    """
    if loadings.shape[2] == 0:
        return loadings
    standardised = loadings / channel_sizes(loadings, noise)[:, None]
    stacked = standardised.reshape(-1, loadings.shape[2])
    rotation = np.linalg.eigh(stacked.T @ stacked)[1]
    if varimax:
        rotation = rotation @ _varimax(stacked @ rotation)
    turned = stacked @ rotation
    signs = np.where(turned.max(axis=0) >= -turned.min(axis=0), 1, -1)
    return loadings @ (rotation * signs)[:, np.argsort(-np.square(turned).sum(axis=0))]


def responses(ar: FloatArray, loadings: FloatArray, steps: int) -> FloatArray:
    """``(steps, m, r)``: each channel after a unit shock to each factor."""
    padded = np.zeros((max(steps, len(loadings)), *loadings.shape[1:]))
    padded[: len(loadings)] = loadings
    return np.stack([lfilter([1.0], own, padded[:steps, i], axis=0) for i, own in enumerate(ar.T)], axis=1)


def variance(ar: FloatArray, ma: FloatArray) -> FloatArray:
    """Of each channel of ``ar y = ma η``, for ``ma`` of shape ``(n + 1, m, q)``."""
    impulse = responses(ar, np.ones((1, ar.shape[1], 1)), _RESPONSE_LENGTH)[:, :, 0]
    lags = scalar_lags(ma)
    products = [lags[k] * (impulse[k:] * impulse[: len(impulse) - k]).sum(axis=0) for k in range(len(lags))]
    return 2 * np.sum(products, axis=0) - products[0]


def common_share(ar: FloatArray, loadings: FloatArray, noise: FloatArray) -> FloatArray:
    common = variance(ar, loadings)
    return common / (common + variance(ar, noise[:, :, None]))


def common_share_at(loadings: FloatArray, noise: FloatArray, angles: FloatArray) -> FloatArray:
    """``Φ_L,ii / Φ_ii`` as ``(angles, m)``. The AR part cancels."""
    grid = Grid(angles, np.zeros_like(angles), len(noise) - 1)
    common = np.square(np.abs(grid.values(loadings))).sum(axis=2)
    return common / (common + np.abs(grid.values(noise)) ** 2)


def _varimax(loadings: FloatArray) -> FloatArray:
    """The rotation that maximises the variance of the squared loadings, one exact planar turn at a time."""
    columns = loadings.shape[1]
    both = np.vstack([loadings, np.eye(columns)])
    for _ in range(500):
        largest = 0.0
        for i, j in zip(*np.triu_indices(columns, 1), strict=True):
            pair = both[:, i] + 1j * both[:, j]
            squares = pair[: len(loadings)] ** 2
            angle = np.angle(np.sum((squares - squares.mean()) ** 2)) / 4
            pair *= np.exp(-1j * angle)
            both[:, i], both[:, j], largest = pair.real, pair.imag, max(largest, abs(angle))
        if largest < 1e-10:
            break
    return both[len(loadings) :]
