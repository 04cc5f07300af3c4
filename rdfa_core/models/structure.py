"""What the polynomials of a factor model say: rotations, timing, responses and shares."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.spectra.dynamics import WHITE, largest_pole, transfer, yule_walker
from rdfa_core.spectra.grid import Grid
from rdfa_core.support.arrays import ComplexArray, FloatArray, adjoint

# A variance is summed on enough angles for the slowest pole to decay this many times: an error of e⁻²⁴.
_DECAYS = 12
# Varimax has converged when no pair of factors turns by more than this angle.
_LEAST_TURN, _MOST_SWEEPS = 1e-10, 500
# The filter that finds when shocks show has settled after this many steps, unless a zero is so near the unit circle
# that reflecting it would change little.
_FILTER_STEPS = 60
# Shocks that have this much of their size in the step where they first show are as early as they can be.
_PROMPT = 0.95
# Enough angles for the dynamics from which a fit starts.
_ROUGH_GRID = 512


def channel_sizes(loadings: FloatArray, noise: FloatArray) -> FloatArray:
    """The standard deviation of each channel's MA part, by which its loadings are compared with others'."""
    return np.sqrt(np.square(loadings).sum(axis=(0, 2)) + np.square(noise).sum(axis=0))


def varimax_axes(loadings: FloatArray) -> FloatArray:
    """The rotation of a table of standardised loadings to varimax (Kaiser 1958), from its principal axes.

    Factors are ordered by their sum of squared loadings, and the largest of each is positive.
    """
    axes = principal_axes(loadings)
    rotation = axes @ _varimax(loadings @ axes)
    turned = loadings @ rotation
    signs = np.where(turned.max(axis=0) >= -turned.min(axis=0), 1, -1)
    return (rotation * signs)[:, np.argsort(-np.square(turned).sum(axis=0))]


def principal_axes(loadings: FloatArray) -> FloatArray:
    return np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]


def coefficient_varimax(model: Estimate, r: int) -> FloatArray:
    """The varimax rotation of the first r factors, by their standardised coefficients at all lags."""
    coefficients = model.loadings / channel_sizes(model.loadings, model.noise)[:, None]
    return varimax_axes(np.concatenate(coefficients)[:, :r])


def share_axes(model: Estimate, r: int) -> FloatArray:
    """The rotation of the first r factors in which each carries as much variance as the earlier ones leave.

    Each channel counts alike. The sign makes the channels rise with a factor more than they fall.
    """
    if r == 0:
        return np.eye(0)
    parts = (np.tensordot(grid.weights, adjoint(each) @ each, 1) for grid, each in _transfers(standardised(model)))
    rotation = np.linalg.eigh(np.sum(list(parts), axis=0).real[:r, :r])[1][:, ::-1]
    early = responses(model.ar, model.loadings, model.dynamics, len(model.loadings)).sum(axis=0)[:, :r] @ rotation
    return rotation * rising_signs(early / channel_sizes(model.loadings, model.noise)[:, None])


def rising_signs(loadings: FloatArray) -> FloatArray:
    """For each factor, the sign with which the channels rise with it more than they fall."""
    return np.where((loadings * np.abs(loadings)).sum(axis=0) < 0, -1.0, 1.0)


def standardised(model: Estimate) -> Estimate:
    """With every channel scaled to unit variance under the model."""
    size = np.sqrt(
        variance(model.ar, model.loadings, model.dynamics) + variance(model.ar, model.noise[:, :, None], WHITE)
    )
    return replace(model, loadings=model.loadings / size[:, None], noise=model.noise / size)


def common_covariance(model: Estimate) -> FloatArray:
    """Of the channels' common components."""
    total = np.zeros((model.ar.shape[1],) * 2)
    for grid, response in _transfers(model):
        # Seen as reals, two rows give the real part of their inner product.
        rows = np.ascontiguousarray((response * np.sqrt(grid.weights)[:, None, None]).swapaxes(0, 1))
        flat = rows.reshape(len(total), -1).view(np.float64)
        total += flat @ flat.T
    return total


def common_lags(model: Estimate, weights: FloatArray, count: int) -> FloatArray:
    """The first autocovariances of ``weights`` times the common component."""
    mixed = ((grid, weights @ response) for grid, response in _transfers(model, count))
    return np.sum([grid.coefficients(each @ adjoint(each), count) for grid, each in mixed], axis=0)


def earliest(
    loadings: FloatArray, sizes: FloatArray, dynamics: FloatArray, unseen: float
) -> tuple[FloatArray, FloatArray] | None:
    """Loadings and dynamics of nearly the same spectrum, with each shock dated when it first shows in the channels.

    The spectrum is the same for ``W(z)`` and ``W(z) U(z)`` with any all-pass U, such as a delay. The innovations
    of a Kalman filter pick the U that makes W minimum phase. The filter is given noise of the variance ``unseen``,
    so that early loadings whose squares, over the channels' ``sizes``, sum to less than that are no first sign.
    ``None`` if the shocks are dated so already.
    """
    count, _, r = loadings.shape
    if r == 0 or count == 1:
        return None
    # The state is the factors now and at each lag.
    measure = np.hstack(list(loadings / sizes[:, None]))
    information, identity = measure.T @ measure / unseen, np.eye(count * r)
    before = identity.copy()
    for _ in range(_FILTER_STEPS):
        after = np.linalg.solve(identity + before @ information, before)
        revealed = before - after
        before[r:, r:] = after[:-r, :-r]
    shown, directions = (part[..., -r:] for part in np.linalg.eigh(revealed))
    if np.linalg.svd(directions[:r], compute_uv=False).min() > _PROMPT:
        return None
    # The new factors are Σ weights[k]' f(t − k).
    weights = (directions * np.sqrt(shown.clip(min=0))).reshape(count, r, r)
    moved = np.stack([(loadings[lag:] @ weights[: count - lag]).sum(axis=0) for lag in range(count)])
    if not dynamics.size:
        return moved, dynamics
    grid = Grid.uniform(_ROUGH_GRID, max(len(dynamics), count - 1))
    response = grid.values(directions.reshape(count, r, r).mT) @ transfer(grid, dynamics)
    dynamics, gain = yule_walker(grid, response, len(dynamics))
    return moved @ gain, dynamics


def responses(ar: FloatArray, loadings: FloatArray, dynamics: FloatArray, steps: int) -> FloatArray:
    """``(steps, m, r)``: each channel after a unit shock to each factor."""
    r = loadings.shape[2]
    if r == 0:
        return np.zeros((steps, *loadings.shape[1:]))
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
    for grid in _fine_grid(ar, loadings, dynamics):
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


def slowest_pole(ar: FloatArray, dynamics: FloatArray) -> float:
    """The largest radius of a pole, and at least 0.5."""
    return max(largest_pole(dynamics), *(np.abs(np.roots(own)).max(initial=0.5) for own in ar.T))


def _fine_grid(ar: FloatArray, loadings: FloatArray, dynamics: FloatArray, lags: int = 0) -> list[Grid]:
    degree = max(len(ar) - 1, len(loadings) - 1, len(dynamics), lags)
    # The midpoint rule errs by about the slowest pole to the power of twice the number of angles.
    size = degree + int(_DECAYS / (1 - slowest_pole(ar, dynamics)))
    return Grid.uniform(size, degree).pieces(max(loadings[0].size, 1))


def _transfers(model: Estimate, lags: int = 0) -> Iterator[tuple[Grid, ComplexArray]]:
    """Each channel's response to each shock, ``(angles, m, r)``, on the pieces of a fine grid."""
    for grid in _fine_grid(model.ar, model.loadings, model.dynamics, lags):
        yield grid, _moving(grid, model.loadings, model.dynamics) / grid.values(model.ar)[:, :, None]


def _moving(grid: Grid, loadings: FloatArray, dynamics: FloatArray) -> ComplexArray:
    values = grid.values(loadings)
    return values @ transfer(grid, dynamics) if dynamics.size else values


def _power(grid: Grid, loadings: FloatArray, dynamics: FloatArray) -> FloatArray:
    return np.square(np.abs(_moving(grid, loadings, dynamics))).sum(axis=2)


def _varimax(loadings: FloatArray) -> FloatArray:
    """Maximise the variance of the squared loadings, by exact planar turns (Kaiser 1958)."""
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
