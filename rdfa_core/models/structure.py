"""What the polynomials of a factor model say: rotations, responses and shares."""

import numpy as np
from scipy.signal import lfilter

from rdfa_core.spectra.dynamics import WHITE, largest_pole, transfer
from rdfa_core.spectra.grid import Grid
from rdfa_core.support.arrays import FloatArray

# A variance is summed on enough angles for the slowest pole to decay this many times: an error of e⁻²⁴.
_DECAYS = 12
# Varimax has converged when no pair of factors turns by more than this angle.
_LEAST_TURN, _MOST_SWEEPS = 1e-10, 500


def channel_sizes(loadings: FloatArray, noise: FloatArray) -> FloatArray:
    """The standard deviation of each channel's MA part, by which its loadings are compared with others'."""
    return np.sqrt(np.square(loadings).sum(axis=(0, 2)) + np.square(noise).sum(axis=0))


def rotate(
    loadings: FloatArray, noise: FloatArray, dynamics: FloatArray, *, varimax: bool
) -> tuple[FloatArray, FloatArray]:
    """The loadings and dynamics of the factors turned to their principal axes, or on to varimax.

    The spectrum does not change. Factors are ordered by their sum of squared standardised loadings, and the
    largest of each is positive.
    """
    if loadings.shape[2] == 0:
        return loadings, dynamics
    standardised = loadings / channel_sizes(loadings, noise)[:, None]
    stacked = standardised.reshape(-1, loadings.shape[2])
    rotation = np.linalg.eigh(stacked.T @ stacked)[1]
    if varimax:
        rotation = rotation @ _varimax(stacked @ rotation)
    turned = stacked @ rotation
    signs = np.where(turned.max(axis=0) >= -turned.min(axis=0), 1, -1)
    rotation = (rotation * signs)[:, np.argsort(-np.square(turned).sum(axis=0))]
    return loadings @ rotation, rotation.T @ dynamics @ rotation


def responses(ar: FloatArray, loadings: FloatArray, dynamics: FloatArray, steps: int) -> FloatArray:
    """``(steps, m, r)``: each channel after a unit shock to each factor."""
    r = loadings.shape[2]
    factors = np.zeros((steps, r, r))
    factors[0] = np.eye(r)
    for step in range(1, steps if dynamics.size else 0):
        factors[step] = (dynamics[:step] @ factors[:step][::-1][: len(dynamics)]).sum(axis=0)
    moving = np.zeros((steps, *loadings.shape[1:]))
    for lag, block in enumerate(loadings[:steps]):
        moving[lag:] += block @ factors[: steps - lag]
    return np.stack([lfilter([1.0], own, moving[:, i], axis=0) for i, own in enumerate(ar.T)], axis=1)


def variance(ar: FloatArray, loadings: FloatArray, dynamics: FloatArray) -> FloatArray:
    """Of each channel of ``ar y = loadings f``, as the mean of its spectrum."""
    total = np.zeros(ar.shape[1])
    degree = max(len(ar) - 1, len(loadings) - 1, len(dynamics))
    # The midpoint rule errs by about the slowest pole to the power of twice the number of angles.
    slowest = max(largest_pole(dynamics), *(np.abs(np.roots(own)).max(initial=0.5) for own in ar.T))
    for grid in Grid.uniform(degree + int(_DECAYS / (1 - slowest)), degree).pieces(max(loadings[0].size, 1)):
        total += grid.weights @ (_power(grid, loadings, dynamics) / np.abs(grid.values(ar)) ** 2)
    return total


def common_share(ar: FloatArray, loadings: FloatArray, noise: FloatArray, dynamics: FloatArray = WHITE) -> FloatArray:
    common = variance(ar, loadings, dynamics)
    return common / (common + variance(ar, noise[:, :, None], WHITE))


def common_share_at(loadings: FloatArray, noise: FloatArray, dynamics: FloatArray, angles: FloatArray) -> FloatArray:
    """``Φ_L,ii / Φ_ii`` as ``(angles, m)``. The AR part cancels."""
    grid = Grid(angles, np.zeros_like(angles), max(len(noise) - 1, len(dynamics)))
    common = _power(grid, loadings, dynamics)
    return common / (common + np.abs(grid.values(noise)) ** 2)


def _power(grid: Grid, loadings: FloatArray, dynamics: FloatArray) -> FloatArray:
    values = grid.values(loadings)
    return np.square(np.abs(values @ transfer(grid, dynamics) if dynamics.size else values)).sum(axis=2)


def _varimax(loadings: FloatArray) -> FloatArray:
    """The rotation that maximises the variance of the squared loadings, one exact planar turn at a time."""
    columns = loadings.shape[1]
    both = np.vstack([loadings, np.eye(columns)])
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for i, j in zip(*np.triu_indices(columns, 1), strict=True):
            pair = both[:, i] + 1j * both[:, j]
            squares = pair[: len(loadings)] ** 2
            angle = np.angle(np.sum((squares - squares.mean()) ** 2)) / 4
            pair *= np.exp(-1j * angle)
            both[:, i], both[:, j], largest = pair.real, pair.imag, max(largest, abs(angle))
        if largest < _LEAST_TURN:
            break
    return both[len(loadings) :]
