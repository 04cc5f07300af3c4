"""The deterministic part of each channel: its mean, its trend or drift, and its cycles, by harmonic regression."""

from functools import reduce

import numpy as np
from scipy.fft import rfft

from rdfa_core.preparing.zones import Lead
from rdfa_core.spectra import polynomials
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

_MOST_HARMONICS = 12
_FINE_STEPS = 256  # about the square root of a long table's rows; and so many rows of waves stay in the cache
# Shrunk waves cost little, so there can be enough for each hour of a week to have its own level.
_MOST_SHRUNK_HARMONICS = 84
# A wave or a drift is kept in the share 1 − k / F, where F is its power over that of the noise around it: the
# positive-part James-Stein rule.
# With k = 3, one wave of pure noise in twenty survives, and then only in part.
_NOISE_MULTIPLE = 3.0
# The noise near a frequency is the mean of this many periodogram values on each side.
_NEIGHBOURS = 8
# Lag-1 correlations above which the errors are whitened by 1 − 0.9z and by 1 − z, as in feasible GLS.
# Slow swings would otherwise leak into every wave.
_PERSISTENT, _UNIT_ROOT = 0.7, 0.98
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


def basis(steps: IntArray, frequencies: FloatArray, lead: Lead | None = None) -> FloatArray:
    """A constant, the step, then a cosine and then a sine for each frequency, moved by the wall clock's ``lead``."""
    terms, count = np.empty((len(steps), 2 + 2 * len(frequencies))), len(frequencies)
    terms[:, 0], terms[:, 1] = 1, steps
    if not count:
        return terms
    # A wave is the product of those of a step's coarse and fine parts, which are few. That spares most of the sines.
    fine = steps % _FINE_STEPS
    parts: list[tuple[IntArray | FloatArray, FloatArray]] = [(steps - fine, frequencies), (fine, frequencies)]
    if lead:
        parts.append((lead.steps, lead._replace(steps=np.ones(1)).turns(frequencies)[0]))
    tables = []
    for part, turns in parts:
        values, places = np.unique(part, return_inverse=True)
        tables.append((np.exp(2j * np.pi * (np.outer(values, turns) % 1)), places))
    for start in range(0, len(steps), _FINE_STEPS):
        rows = slice(start, start + _FINE_STEPS)
        waves = reduce(np.multiply, (table[places[rows]] for table, places in tables))
        terms[rows, 2 : 2 + count], terms[rows, 2 + count :] = waves.real, waves.imag
    return terms


class Regression:
    """Fits channels of so many rows on ``terms``, the basis. Work that other fits can share is kept."""

    def __init__(
        self, rows: int, frequencies: FloatArray, *, detrend: bool, shrink: bool, lead: Lead | None = None
    ) -> None:
        self.terms = basis(np.arange(rows), frequencies, lead)
        self._frequencies, self._detrend, self._shrink = frequencies, detrend, shrink
        self._designs: dict[tuple[int, float, bool], _Design] = {}

    def fit(self, logged: FloatArray, differences: IntArray, cyclic: BoolArray) -> tuple[FloatArray, FloatArray]:
        """The weights of the basis for each channel, with row 0 as the reference, and the scale of what is left.

        They are fitted to the differenced series. One difference implies a slope: the mean step. Only ``cyclic``
        channels get waves.
        """
        weights = np.zeros((self.terms.shape[1], logged.shape[1]))
        poles = [
            _pole(column) if self._shrink and not d else 0.0 for column, d in zip(logged.T, differences, strict=True)
        ]
        kinds = np.column_stack([differences, poles, cyclic])
        for order, pole, waves in np.unique(kinds, axis=0).tolist():
            chosen = (kinds == (order, pole, waves)).all(axis=1)
            design = self._design(int(order), pole, bool(waves))
            weights[:, chosen] = design.fit(logged if chosen.all() else logged[:, chosen])
        left = logged.T - weights.T @ self.terms.T
        weights[0] += [np.nanmean(channel) for channel in left]
        return weights, np.array([_scale(*channel) for channel in zip(left, logged.T, differences, strict=True)])

    def _design(self, order: int, pole: float, waves: bool) -> "_Design":
        if (order, pole, waves) not in self._designs:
            used = np.full(self.terms.shape[1], waves)
            used[:2] = order == 0 and pole < 1, order == 1 or (order == 0 and self._detrend)
            whitener = np.atleast_1d(np.poly([1.0] * order + ([pole] if pole else [])))
            frequencies = self._frequencies if self._shrink else None
            self._designs[order, pole, waves] = _Design(self.terms, used, whitener, frequencies)
        return self._designs[order, pole, waves]


class _Design:
    """The ``used`` terms after the filter ``whitener``. Given ``frequencies``, the slope and the waves are shrunk.

    Weights are found for terms of unit norm.
    """

    def __init__(
        self, terms: FloatArray, used: BoolArray, whitener: FloatArray, frequencies: FloatArray | None
    ) -> None:
        self._whitener, self._frequencies = whitener[:, None], frequencies
        self._design = self._whitened(terms if used[2:].any() else terms[:, :2])
        gram = self._design.T @ self._design
        norms = np.sqrt(gram.diagonal())
        self._used = np.flatnonzero(used[: len(norms)] & (norms > _VANISHING))
        self._norms, self._terms = norms[self._used], len(used)
        self._gram = self._normalised(gram)
        self._inverses: dict[bytes, FloatArray] = {}

    def fit(self, logged: FloatArray) -> FloatArray:
        """The weights of all terms for each channel, from the rows that it has."""
        targets = self._whitened(logged)
        gaps = np.isnan(targets)
        weights, fitted = np.zeros((self._terms, logged.shape[1])), np.flatnonzero(~gaps.all(axis=0))
        if not len(self._used):
            return weights
        crossed = (self._design.T @ np.where(gaps, 0, targets))[self._used]
        for channel in fitted:
            progress.pulse()
            weights[self._used, channel] = self._inverse(gaps[:, channel]) @ (crossed[:, channel] / self._norms)
        powers = np.square(weights)
        weights[self._used] /= self._norms[:, None]
        if self._frequencies is None:
            return weights
        residuals = targets.T - weights[: self._design.shape[1]].T @ self._design.T
        for channel in fitted:
            target = targets[~gaps[:, channel], channel]
            power, freedom = powers[:, channel] * len(target) / len(targets), len(target) - len(self._used)
            weights[:, channel] *= _kept_shares(power, residuals[channel], self._frequencies, freedom)
            if 2 * np.count_nonzero(target) < len(target):  # a channel that mostly stands still has no steady drift
                weights[1, channel] = 0
        return weights

    def _whitened(self, series: FloatArray) -> FloatArray:
        order = len(self._whitener) - 1
        return polynomials.apply(self._whitener, series)[order:] if order else series

    def _normalised(self, gram: FloatArray) -> FloatArray:
        return gram[np.ix_(self._used, self._used)] / np.outer(self._norms, self._norms)

    def _inverse(self, gap: BoolArray) -> FloatArray:
        if (pattern := np.packbits(gap).tobytes()) not in self._inverses:  # channels mostly share their gaps
            are_few = 2 * gap.sum() < len(gap)
            rows = self._design[gap if are_few else ~gap]
            own = self._gram - self._normalised(rows.T @ rows) if are_few else self._normalised(rows.T @ rows)
            if self._frequencies is not None:
                own = own + np.diag(_RIDGE * (~gap).mean() * (self._used > 1))
            self._inverses[pattern] = np.linalg.pinv(own, rcond=_ROUNDING, hermitian=True)
        return self._inverses[pattern]


def _present(column: FloatArray) -> FloatArray:
    """Statistics of these take a fraction of the time of NumPy's that skip gaps."""
    return column[~np.isnan(column)]


def _pole(column: FloatArray) -> float:
    steps = _present(np.diff(column))
    correlation = 1 - np.mean(steps**2) / (2 * _present(column).var() + 1e-300) if len(steps) > _FEWEST_STEPS else 0.0
    return 1.0 if correlation > _UNIT_ROOT else 0.9 if correlation > _PERSISTENT else 0.0


def _kept_shares(power: FloatArray, residuals: FloatArray, frequencies: FloatArray, freedom: int) -> FloatArray:
    """For each term, the share to keep. ``power`` is the sum of squares that it explains."""
    if freedom < 2 * _NEIGHBOURS:
        return np.eye(len(power))[0]
    periodogram = np.abs(rfft(np.nan_to_num(residuals))[1:]) ** 2 / freedom
    centres = np.concatenate([[0], frequencies * len(residuals)]).round().astype(int)
    around = centres[:, None] + np.arange(-1 - _NEIGHBOURS, _NEIGHBOURS)
    noise = periodogram.take(around, mode="clip").mean(axis=1, where=(around >= 0) & (around < len(periodogram)))
    signal = np.concatenate([power[1:2], power[2:].reshape(2, -1).mean(axis=0)])
    shares = (1 - _NOISE_MULTIPLE * noise / np.maximum(signal, 1e-300 + noise)).clip(min=0)
    return np.concatenate([[1], shares, shares[1:]])


def _scale(left: FloatArray, logged: FloatArray, order: int) -> float:
    """The standard deviation after ``order`` differences, taken across gaps if no rows are adjacent."""
    if len(changes := _present(np.diff(left, order))) < 3:
        changes = np.diff(_present(left), order)
    size, whole = float(changes.std()), float(_present(logged).std())
    return size if size > _ROUNDING * whole else max(whole, 1e-300)
