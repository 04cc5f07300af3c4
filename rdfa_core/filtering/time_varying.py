"""Smoothing and prediction for a system whose transition changes by row, through the dense filter and smoother.

An unknown level may move several channels of such a system, so no one value fixes it as an anchor would. The levels
are regression effects instead, as in the diffuse Kalman filter of de Jong (1991): their slopes go through the same
gains as the data, and they are estimated by generalised least squares.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from rdfa_core.filtering import dense, dense_smoother
from rdfa_core.filtering.mixing import Mixing
from rdfa_core.filtering.smoother import last_first
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import FloatArray, IntArray

# The prior precision of an unknown level: too small to move an estimate, but it keeps one without values solvable.
_NEARLY_DIFFUSE = 1e-10


class SmoothedValues(NamedTuple):
    """By row and column, given all values.

    ``smoothing_errors`` are the inverse covariance of the values times the values, and zero in a gap.
    """

    mean: FloatArray
    variance: FloatArray
    smoothing_errors: FloatArray


class _Row(NamedTuple):
    """One row of the forward pass, with the ``slopes`` of its predicted state in the unknown levels."""

    stretch: dense.Stretch
    slopes: FloatArray

    @property
    def start(self) -> int:
        return self.stretch.start

    @property
    def cells(self) -> int:
        return self.stretch.cells + self.slopes.size

    def trimmed(self) -> "_Row":
        return _Row(dense_smoother.trimmed(self.stretch), self.slopes[: self.stretch.layout.channels].copy())


class _Levels:
    """The least-squares estimate of the unknown levels, from the rows that were added."""

    def __init__(self, count: int) -> None:
        self._precision, self._products = _NEARLY_DIFFUSE * np.eye(count), np.zeros(count)

    def add(self, row: _Row) -> None:
        if len(self._products):
            slopes = row.slopes[: row.stretch.layout.channels]
            weighted = slopes.T @ row.stretch.precision
            self._precision += weighted @ slopes
            self._products += weighted @ row.stretch.errors[0]

    def estimate(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the covariance."""
        covariance = np.linalg.inv(self._precision)
        return covariance @ self._products, covariance


@dataclass(frozen=True, eq=False)
class TimeVarying:
    """``x(t) = M(t) (T x(t − 1) + shocks η(t))``, with M from ``mixing`` and the rest from ``system``.

    Attributes:
        diffuse: a column for each unknown level: what it adds to the first state. ``system`` has no ``differences``.
        measured: the channel of the system that each column of the values measures.
    """

    system: StateSpace
    mixing: Callable[[int], Mixing]
    diffuse: FloatArray
    measured: IntArray

    def smooth(self, values: FloatArray, *, variances: bool = True) -> SmoothedValues:
        """Without ``variances``, which take most of the time, those are zero."""
        system, series, levels = self.system, self._on_channels(values), _Levels(self.diffuse.shape[1])
        channels, back = system.channels, dense_smoother.DenseBackward(system, len(series), variances)
        # Of each row's first block: the adjoint of the state, and of the state before it is mixed.
        adjoints, unmixed = np.zeros((2, *series.shape))
        rows = last_first(lambda first: self._rows(series, first), levels.add, _Row.trimmed)
        last = next(rows)  # by which the forward pass is complete
        mean, covariance = levels.estimate()
        adjoint_slopes: FloatArray = np.zeros((len(last.stretch.closed), len(mean)))
        for stretch, slopes in chain([last], rows):
            row, gaps = stretch.start, stretch.unmeasured
            adjoints[row] = back.step_back(stretch)[0, :channels]
            unmixed[row] = back.adjoint[:channels]
            if not (slopes.size and stretch.mixing):
                continue
            adjoint_slopes = stretch.layout.backward(stretch.closed, adjoint_slopes)
            adjoint_slopes[:channels] -= stretch.precision @ slopes
            gap_slopes = slopes[gaps] + stretch.covariance @ adjoint_slopes
            back.mean[row, gaps] += gap_slopes @ mean
            if variances:
                back.variance[row, gaps] += np.vecdot(gap_slopes @ covariance, gap_slopes)
            adjoints[row] += adjoint_slopes[:channels] @ mean
            stretch.mixing.backward(adjoint_slopes)
            unmixed[row] += adjoint_slopes[:channels] @ mean

        # A value's adjoint is its smoothing error, plus what it feeds to the rows after it.
        for lag, feedback in enumerate(system.feedback.reshape(-1, channels, channels), 1):
            adjoints[:-lag] -= unmixed[lag:] @ feedback
        missing = np.isnan(values)
        return SmoothedValues(
            np.where(missing, back.mean[:, self.measured], values),
            np.where(missing, back.variance[:, self.measured].clip(min=0), 0),
            np.where(missing, 0, adjoints[:, self.measured]),
        )

    def predict(self, values: FloatArray, wanted: IntArray) -> tuple[FloatArray, FloatArray]:
        """For each (origin, row, column) that is ``wanted``: its mean and variance given the rows before the origin."""
        by_origin: dict[int, list[int]] = {}
        for number, origin in enumerate(wanted[:, 0].tolist()):
            by_origin.setdefault(origin, []).append(number)
        (means, variances), levels = np.full((2, len(wanted)), np.nan), _Levels(self.diffuse.shape[1])
        for row in self._rows(self._on_channels(values)):
            for number in by_origin.get(row.start, []):
                (readout, added), (mean, covariance) = self._readout(*wanted[number]), levels.estimate()
                uncertain, slopes = readout[row.stretch.layout.before], readout @ row.slopes
                means[number] = readout @ row.stretch.states[0] + slopes @ mean
                variances[number] = (
                    uncertain @ row.stretch.covariance @ uncertain + slopes @ covariance @ slopes + added
                )
            levels.add(row)
        return means, variances

    def _on_channels(self, values: FloatArray) -> FloatArray:
        series = np.full((len(values), self.system.channels), np.nan)
        series[:, self.measured] = values
        return series

    def _rows(self, series: FloatArray, resume: _Row | None = None) -> Iterator[_Row]:
        """The forward pass, from row 0 or from an earlier row."""
        channels, slopes = self.system.channels, resume.slopes if resume else self.diffuse.copy()
        for stretch in dense.stretches(self.system, series, resume.stretch if resume else None, self.mixing):
            if slopes.size and stretch.mixing and not (resume and stretch.start == resume.start):
                stretch.mixing.forward(slopes)
            yield _Row(stretch, slopes)
            if slopes.size:
                following = np.zeros_like(slopes)
                following[:-channels] = slopes[channels:]
                following[stretch.layout.after] += stretch.closed @ slopes[:channels]
                slopes = following

    def _readout(self, origin: int, row: int, column: int) -> tuple[FloatArray, float]:
        """The map from the state at ``origin`` to the mean of a later value, and the variance that shocks add."""
        system = self.system
        readout, added = np.eye(1, len(system.feedback), self.measured[column])[0], 0.0
        for later in range(row, origin, -1):
            self.mixing(later).backward(readout)
            added += float(np.square(readout @ system.shocks).sum())
            readout = np.concatenate([readout @ system.feedback, readout[: -system.channels]])
        return readout, added
