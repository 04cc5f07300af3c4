"""The deterministic part of each channel: its mean, its trend or drift, and its cycles."""

import numpy as np
from scipy.fft import rfft

from rdfa_core.spectra import polynomials
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

_MOST_HARMONICS = 12
# Shrunk waves cost little, so there can be enough for each hour of a week to have its own level.
_MOST_SHRUNK_HARMONICS = 84
# A wave or a drift is kept in the share 1 − k / F, where F is its power over that of the noise around it.
# With k = 3, one wave of pure noise in twenty survives, and then only in part.
_NOISE_MULTIPLE = 3.0
# The noise near a frequency is the mean of this many periodogram values on each side.
_NEIGHBOURS = 8
# Lag-1 correlations above which the errors are whitened by 1 − 0.9z and by 1 − z. Slow swings would
# otherwise leak into every wave.
_PERSISTENT, _WANDERING = 0.7, 0.98
# With fewer steps than this, their size says nothing about the correlation.
_FEWEST_STEPS = 10
# A term below this norm is zero but for rounding, as the sine is at half a turn per step.
_VANISHING = 1e-6
# This ridge keeps waves that the rows at hand can hardly tell apart from getting large weights that cancel.
_RIDGE = 1e-3
# A channel of which the regression leaves less than this share is deterministic, and keeps its own scale.
_ROUNDING = 1e-10


def harmonics(periods: list[float], *, shrink: bool) -> FloatArray:
    """The frequencies that describe cycles of these lengths in steps."""
    most = _MOST_SHRUNK_HARMONICS if shrink else _MOST_HARMONICS
    each = [np.arange(1, min(int(period // 2), most) + 1) / period for period in periods]
    frequencies = np.concatenate([np.zeros(0), *each])
    return frequencies[np.unique(frequencies.round(12), return_index=True)[1]]


def basis(steps: IntArray, frequencies: FloatArray) -> FloatArray:
    """A constant, the step, then a cosine and then a sine for each frequency."""
    angles = 2 * np.pi * (np.outer(steps, frequencies) % 1)
    return np.column_stack([np.ones(len(steps)), steps, np.cos(angles), np.sin(angles)])


def fit_regression(
    logged: FloatArray,
    differences: IntArray,
    frequencies: FloatArray,
    cyclic: BoolArray,
    *,
    detrend: bool,
    shrink: bool,
) -> tuple[FloatArray, FloatArray]:
    """The weights of the basis for each channel, with row 0 as the reference, and the scale of what is left.

    They are fitted to the differenced series. One difference implies a slope: the mean step. Only ``cyclic``
    channels get waves.
    """
    terms = basis(np.arange(len(logged)), frequencies)
    weights = np.zeros((terms.shape[1], logged.shape[1]))
    poles = [
        _pole(column) if shrink and not order else 0.0 for column, order in zip(logged.T, differences, strict=True)
    ]
    kinds = np.column_stack([differences, poles, cyclic])
    for kind in np.unique(kinds, axis=0):
        order, pole, waves = int(kind[0]), kind[1], bool(kind[2])
        used = np.full(terms.shape[1], waves)
        used[:2] = order == 0 and pole < 1, order == 1 or (order == 0 and detrend)
        chosen = (kinds == kind).all(axis=1)
        whitener = np.atleast_1d(np.poly([1.0] * order + ([pole] if pole else [])))[:, None]
        design, targets = (polynomials.apply(whitener, part) for part in (terms * used, logged[:, chosen]))
        first = len(whitener) - 1
        weights[:, chosen] = _least_squares(design[first:], targets[first:], frequencies if shrink else None)
    left = logged - terms @ weights
    weights[0] += np.nanmean(left, axis=0)
    scale = [_scale(*channel) for channel in zip(left.T, logged.T, differences, strict=True)]
    return weights, np.array(scale)


def _pole(column: FloatArray) -> float:
    steps = np.diff(column)
    steps = steps[~np.isnan(steps)]
    correlation = 1 - np.mean(steps**2) / (2 * np.nanvar(column) + 1e-300) if len(steps) > _FEWEST_STEPS else 0.0
    return 1.0 if correlation > _WANDERING else 0.9 if correlation > _PERSISTENT else 0.0


def _least_squares(design: FloatArray, targets: FloatArray, frequencies: FloatArray | None) -> FloatArray:
    """Each target on its own rows. Given ``frequencies``, the slope and the waves are shrunk."""
    norms = np.linalg.norm(design, axis=0)
    used = norms > _VANISHING
    design = design[:, used] / norms[used]
    gram, weights = design.T @ design, np.zeros((len(norms), targets.shape[1]))
    inverses: dict[bytes, FloatArray] = {}
    for channel, target in enumerate(targets.T):
        progress.pulse()
        gap = np.isnan(target)
        if gap.all() or not used.any():
            continue
        if (pattern := gap.tobytes()) not in inverses:  # channels mostly share their gaps
            own = gram - design[gap].T @ design[gap] if 2 * gap.sum() < len(gap) else design[~gap].T @ design[~gap]
            if frequencies is not None:
                own = own + np.diag(_RIDGE * (~gap).mean() * (np.flatnonzero(used) > 1))
            inverses[pattern] = np.linalg.pinv(own, rcond=_ROUNDING, hermitian=True)
        found = inverses[pattern] @ (np.nan_to_num(target) @ design)
        weights[used, channel] = found
        if frequencies is not None:
            power = np.square(weights[:, channel]) * (~gap).mean()
            weights[:, channel] *= _kept_shares(power, target - design @ found, frequencies, (~gap).sum() - used.sum())
            if np.nanmedian(np.abs(target)) == 0:  # a channel that mostly stands still has no steady drift
                weights[1, channel] = 0
    return weights / np.maximum(norms, _VANISHING)[:, None]


def _kept_shares(power: FloatArray, residuals: FloatArray, frequencies: FloatArray, freedom: int) -> FloatArray:
    """For each term, the share to keep. ``power`` is the sum of squares that it explains."""
    if freedom < 2 * _NEIGHBOURS:
        return np.eye(len(power))[0]
    periodogram = np.abs(rfft(np.nan_to_num(residuals))[1:]) ** 2 / freedom
    centres = np.concatenate([[0], frequencies * len(residuals)]).round().astype(int)
    noise = np.array([periodogram[max(k - 1 - _NEIGHBOURS, 0) : k + _NEIGHBOURS].mean() for k in centres])
    signal = np.concatenate([power[1:2], power[2:].reshape(2, -1).mean(axis=0)])
    shares = (1 - _NOISE_MULTIPLE * noise / np.maximum(signal, 1e-300 + noise)).clip(min=0)
    return np.concatenate([[1], shares, shares[1:]])


def _scale(left: FloatArray, logged: FloatArray, order: int) -> float:
    """The standard deviation after ``order`` differences, taken across gaps if no rows are adjacent."""
    changes = np.diff(left, order)
    if (~np.isnan(changes)).sum() < 3:
        changes = np.diff(left[~np.isnan(left)], order)
    size, whole = float(np.nanstd(changes)), float(np.nanstd(logged))
    return size if size > _ROUNDING * whole else max(whole, 1e-300)
