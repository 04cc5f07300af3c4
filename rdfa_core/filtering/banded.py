"""The conditional law of the missing values of a Gaussian vector autoregression, from its precision matrix.

The log density of the whole series is a quadratic form in which only rows within p of each other meet. Its part for
the missing values is therefore banded, with an unknown for each gap and none for a measured value. Cut into blocks
that span at least p rows, it is block tridiagonal, and Cholesky's method takes linear time. The same factor gives
random draws (Rue 2001; Chan, Poon and Zhu 2023) and variances (Takahashi, Fagan and Chen 1973).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, lapack

from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray

# A smaller block costs more in calls than it saves in arithmetic.
_SMALLEST_BLOCK = 48
# At most 320 MB of the Cholesky factor is held. A larger one is computed again, a segment at a time, for each pass.
_CELLS_HELD = 40_000_000


@dataclass(frozen=True, eq=False)
class Autoregression:
    """``Σ_k taps[k] y(t − k)`` is white with unit covariance, from row p on.

    Attributes:
        taps: ``(p + 1, m, m)``.
        start: ``(p m, p m)``, the precision of the first p rows, whose mean is zero.
    """

    taps: FloatArray
    start: FloatArray

    @property
    def order(self) -> int:
        return len(self.taps) - 1

    def integrated(self, differences: IntArray) -> "Autoregression":
        """The model of a series whose ``changes`` follow this one. Its first levels have a diffuse prior."""
        m, taps, start = len(differences), self.taps, self.start
        equation = np.hstack([*self.taps[::-1]])
        for done in range(differences.max()):
            taps = np.pad(taps, ((0, 1), (0, 0), (0, 0)))
            taps[1:] -= taps[:-1] * (differences > done)
            # The start now has one more row, whose equation joins it.
            start = np.pad(start, (0, m))
            start[done * m :, done * m :] += equation.T @ equation
        for _ in range(2):  # once for the rows of the precision, and once for its columns
            start = gradient_in_levels(start.reshape(len(taps) - 1, m, -1).mT, differences).mT.reshape(start.shape).T
        return Autoregression(taps, start)

    def errors(self, series: FloatArray) -> FloatArray:
        """The white series, for the rows from p on."""
        rows = len(series)
        return np.asarray(sum(series[self.order - lag : rows - lag] @ tap.T for lag, tap in enumerate(self.taps)))

    def gradient(self, series: FloatArray, weights: FloatArray) -> FloatArray:
        """Of minus the log density, where each row's errors have the precision in ``weights``."""
        errors, gradient = self.errors(series) * weights[self.order :, None], np.zeros_like(series)
        for lag, tap in enumerate(self.taps):
            gradient[self.order - lag : len(series) - lag] += errors @ tap
        gradient[: self.order] += (self.start @ series[: self.order].ravel()).reshape(-1, series.shape[1])
        return gradient


def changes(series: FloatArray, differences: IntArray) -> FloatArray:
    """Channel i differenced ``differences[i]`` times, and zero in as many first rows."""
    for done in range(differences.max()):
        steps = np.diff(series, axis=0, prepend=series[:1])
        steps[: done + 1] = 0
        series = np.where(differences > done, steps, series)
    return series


def gradient_in_levels(gradient: FloatArray, differences: IntArray) -> FloatArray:
    """The transpose of ``changes``, which turns a gradient in the changes into one in the series."""
    for done in reversed(range(differences.max())):
        steps = gradient.copy()
        steps[: done + 1] = 0
        gradient = np.where(differences > done, -np.diff(steps, axis=0, append=steps[:1]), gradient)
    return gradient


class _BlockRow(NamedTuple):
    """Of the Cholesky factor: the lower triangle on its ``diagonal``, and the block to the ``left`` of that."""

    unknowns: slice
    diagonal: FloatArray
    left: FloatArray


class Conditional:
    """The Gaussian law of the gaps of ``series``, given all its other values. It needs more than p rows.

    ``weights`` has the precision of each row's errors. ``prior`` has, for each channel, the precision of a prior
    with mean zero on each of its gaps.
    """

    def __init__(self, model: Autoregression, series: FloatArray, weights: FloatArray, prior: FloatArray) -> None:
        self._gaps = np.isnan(series)
        rows, channels = np.nonzero(self._gaps)
        self._precision, self._prior = _Precision(model, weights, rows, channels), prior[channels]
        self._segments = _segments(_blocks(rows, model.order))
        self._before: dict[int, _BlockRow] = {}  # the block row that precedes each segment but the first
        self._held: dict[int, list[_BlockRow]] = {}  # the latest segment
        self.mean = np.where(self._gaps, 0, series)
        self.mean[self._gaps] = self.solve(-model.gradient(self.mean, weights)[self._gaps])

    def solve(self, values: FloatArray) -> FloatArray:
        """The covariance of the gaps, in the order of the rows, times ``values``."""
        return self._backward(self._forward(values.copy()))

    def deviation(self, rng: np.random.Generator) -> FloatArray:
        """A random draw of the series, less its mean."""
        return self._in_gaps(self._backward(rng.standard_normal(len(self._prior))))

    def variance(self) -> FloatArray:
        """The diagonal of the covariance, by Takahashi's recursion over its diagonal blocks."""
        variances, covariance = np.empty(len(self._prior)), np.zeros((0, 0))
        below: FloatArray = covariance
        for unknowns, diagonal, left in self._upwards():
            progress.pulse()
            inverse = lapack.dtrtri(diagonal, lower=True)[0]
            later, covariance = covariance, inverse.T @ inverse
            if later.size:
                carried = below @ inverse
                covariance += carried.T @ later @ carried
            variances[unknowns], below = covariance.diagonal(), left
        return self._in_gaps(variances)

    def _in_gaps(self, unknowns: FloatArray) -> FloatArray:
        series = np.zeros(self._gaps.shape)
        series[self._gaps] = unknowns
        return series

    def _forward(self, values: FloatArray) -> FloatArray:
        solved = np.zeros(0)
        for segment in range(len(self._segments)):
            for unknowns, diagonal, left in self._factor(segment):
                values[unknowns] = solved = blas.dtrsv(diagonal, values[unknowns] - left @ solved, lower=1)
        return values

    def _backward(self, values: FloatArray) -> FloatArray:
        carried: FloatArray | float = 0.0
        for unknowns, diagonal, left in self._upwards():
            values[unknowns] = blas.dtrsv(diagonal, values[unknowns] - carried, lower=1, trans=1)
            carried = values[unknowns] @ left
        return values

    def _upwards(self) -> Iterator[_BlockRow]:
        for segment in reversed(range(len(self._segments))):
            yield from reversed(self._factor(segment))

    def _factor(self, segment: int) -> list[_BlockRow]:
        """The block rows of one segment. Those before it must have been computed once."""
        if segment not in self._held:
            self._held.clear()
            factor, last = [], self._before.get(segment)
            for unknowns in self._segments[segment]:
                factor.append(last := self._block_row(unknowns, last))
            self._held[segment], self._before[segment + 1] = factor, factor[-1]
        return self._held[segment]

    def _block_row(self, unknowns: slice, last: _BlockRow | None) -> _BlockRow:
        progress.pulse()
        first = last.unknowns.start if last else 0
        both = self._precision.between(unknowns, slice(first, unknowns.stop))
        left, own = both[:, : unknowns.start - first], both[:, unknowns.start - first :]
        own = own + np.diag(self._prior[unknowns])
        if last:
            left = blas.dtrsm(1.0, last.diagonal, left, side=1, lower=1, trans_a=1)
            own -= left @ left.T
        diagonal, failure = lapack.dpotrf(own, lower=True)
        if failure:
            raise np.linalg.LinAlgError("the precision of the missing values is singular")
        return _BlockRow(unknowns, diagonal, left)


def _blocks(rows: IntArray, order: int) -> list[slice]:
    """Stretches of the unknowns, each of which meets only the one before and the one after."""
    blocks, start = [], 0
    while start < len(rows):
        reached = np.searchsorted(rows, rows[start - 1] + order, side="right") if start else 0
        blocks.append(slice(start, min(max(int(reached), start + _SMALLEST_BLOCK), len(rows))))
        start = blocks[-1].stop
    return blocks


def _segments(blocks: list[slice]) -> list[list[slice]]:
    """Runs of blocks whose part of the factor is small enough to hold."""
    segments: dict[int, list[slice]] = {}
    cells = 0
    for block in blocks:
        segments.setdefault(cells // _CELLS_HELD, []).append(block)
        cells += 2 * (block.stop - block.start) ** 2
    return list(segments.values())


class _Precision:
    """The entries of the quadratic form that join each unknown to those before it."""

    def __init__(self, model: Autoregression, weights: FloatArray, rows: IntArray, channels: IntArray) -> None:
        self.model, self.rows, self.channels = model, rows, channels
        order, width = model.order, model.taps.shape[1]
        # ``products[i, d, j, k]`` joins channel i to channel j of d rows before, in the equation of k rows later.
        products = np.zeros((width, order + 1, width, order + 1))
        for lag, tap in enumerate(model.taps):
            products[:, : order + 1 - lag, :, lag] = (tap.T @ model.taps[lag:]).transpose(1, 0, 2)
        self.products, self.band = products.reshape(-1, order + 1), (order + 1) * width
        # The first p rows have no equation, and none follows the last row.
        self.weights = sliding_window_view(np.pad(weights[order:], order), order + 1)

    def between(self, these: slice, those: slice) -> FloatArray:
        """Right on and below the diagonal."""
        order, width = self.model.order, self.model.taps.shape[1]
        places = self.rows[these, None] * width + (self.channels[those] - self.rows[those] * width)  # d m + j
        terms = self.products.take(places + self.channels[these, None] * self.band, axis=0, mode="clip")
        found: FloatArray = (terms @ self.weights[self.rows[these], :, None])[:, :, 0] * (places < self.band)
        if self.rows[these.start] < order:
            down, across = (
                (self.rows[part] * width + self.channels[part])[self.rows[part] < order] for part in (these, those)
            )
            found[: len(down), : len(across)] += self.model.start[np.ix_(down, across)]
        return found
