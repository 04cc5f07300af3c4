"""The missing values of a vector autoregression, solved for directly.

The log density of the whole series is a quadratic form in which only rows within p of each other meet. Its part
for the missing values is therefore a banded system, with an unknown for each gap and none for a measured value.
Cut into blocks that span at least p rows, it is block tridiagonal, and Cholesky's method takes linear time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, lapack

from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# A smaller block costs more in calls than it saves in arithmetic.
_SMALLEST_BLOCK = 48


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

    def summed(self, differenced: BoolArray) -> "Autoregression":
        """The model of a series whose ``changes`` follow this one. The level of a differenced channel is diffuse."""
        if not differenced.any():
            return self
        m, order = len(differenced), self.order
        taps = np.pad(self.taps, ((0, 1), (0, 0), (0, 0)))
        taps[1:] -= self.taps * differenced
        # The start now has one more row, whose equation joins it.
        last = np.hstack([*self.taps[::-1]])
        start = np.pad(self.start, (0, m)) + last.T @ last
        for _ in range(2):
            start = gradient_in_levels(start.reshape(order + 1, m, -1).mT, differenced).mT.reshape(start.shape).T
        return Autoregression(taps, start)

    def errors(self, series: FloatArray) -> FloatArray:
        """The white series, for the rows from p on."""
        rows = len(series)
        return np.asarray(sum(series[self.order - lag : rows - lag] @ tap.T for lag, tap in enumerate(self.taps)))

    def gradient(self, series: FloatArray, weights: FloatArray) -> FloatArray:
        """The gradient of minus the log density, where each row's errors have the precision in ``weights``."""
        errors, gradient = self.errors(series) * weights[self.order :, None], np.zeros_like(series)
        for lag, tap in enumerate(self.taps):
            gradient[self.order - lag : len(series) - lag] += errors @ tap
        gradient[: self.order] += (self.start @ series[: self.order].ravel()).reshape(-1, series.shape[1])
        return gradient


def changes(series: FloatArray, differenced: BoolArray) -> FloatArray:
    """With the ``differenced`` channels as steps from the row before, and as zero in the first row."""
    return np.where(differenced, np.diff(series, axis=0, prepend=series[:1]), series)


def gradient_in_levels(gradient: FloatArray, differenced: BoolArray) -> FloatArray:
    """The transpose of ``changes``, which turns a gradient in the changes into one in the series."""
    steps = np.concatenate([np.zeros_like(gradient[:1]), gradient[1:]])
    return np.where(differenced, -np.diff(steps, axis=0, append=steps[:1]), gradient)


class Conditional:
    """The Gaussian law of the gaps of ``series``, given all its other values. It needs more than p rows.

    ``weights`` has the precision of each row's errors. ``prior`` has, for each channel, that of a prior which
    holds each gap to zero.
    """

    def __init__(self, model: Autoregression, series: FloatArray, weights: FloatArray, prior: FloatArray) -> None:
        self._gaps = np.isnan(series)
        self._rows, self._channels = np.nonzero(self._gaps)
        self._blocks = _blocks(self._rows, model.order)
        precision = _Precision(model, weights, self._rows, self._channels)
        # The factor has the lower triangles ``roots`` on its diagonal, and ``links`` below them.
        self._roots: list[FloatArray] = []
        self._links: list[FloatArray] = []
        for place, block in enumerate(self._blocks):
            progress.pulse()
            both = slice(self._blocks[max(place - 1, 0)].start, block.stop)
            link, own = np.hsplit(precision.between(block, both), [block.start - both.start])
            own = own + np.diag(prior[self._channels[block]])
            if place:
                link = blas.dtrsm(1.0, self._roots[-1], link, side=1, lower=1, trans_a=1)
                own -= link @ link.T
            root, failure = lapack.dpotrf(own, lower=True)
            if failure:
                raise np.linalg.LinAlgError("the precision of the missing values is singular")
            self._roots.append(root)
            self._links.append(link)
        self.mean = np.where(self._gaps, 0, series)
        self.mean[self._gaps] = self.solve(-model.gradient(self.mean, weights)[self._gaps])

    def solve(self, values: FloatArray) -> FloatArray:
        """The covariance of the gaps, in the order of the rows, times ``values``."""
        return self._backward(self._forward(values.copy()))

    def deviation(self, rng: np.random.Generator) -> FloatArray:
        """A random draw of the series, less its mean."""
        return self._spread(self._backward(rng.standard_normal(len(self._rows))))

    def variance(self) -> FloatArray:
        """The diagonal of the inverse, by Takahashi's recursion over its diagonal blocks."""
        variances, covariance = np.empty(len(self._rows)), np.zeros((0, 0))
        for place in reversed(range(len(self._blocks))):
            progress.pulse()
            inverse = lapack.dtrtri(self._roots[place], lower=True)[0]
            later, covariance = covariance, inverse.T @ inverse
            if later.size:
                carried = self._links[place + 1] @ inverse
                covariance += carried.T @ later @ carried
            variances[self._blocks[place]] = covariance.diagonal()
        return self._spread(variances)

    def _spread(self, unknowns: FloatArray) -> FloatArray:
        series = np.zeros(self._gaps.shape)
        series[self._gaps] = unknowns
        return series

    def _forward(self, values: FloatArray) -> FloatArray:
        solved = np.zeros(0)
        for block, root, link in zip(self._blocks, self._roots, self._links, strict=True):
            values[block] = solved = blas.dtrsv(root, values[block] - link @ solved, lower=1)
        return values

    def _backward(self, values: FloatArray) -> FloatArray:
        carried: FloatArray | float = 0.0
        for block, root, link in zip(self._blocks[::-1], self._roots[::-1], self._links[::-1], strict=True):
            values[block] = blas.dtrsv(root, values[block] - carried, lower=1, trans=1)
            carried = values[block] @ link
        return values


def _blocks(rows: IntArray, order: int) -> list[slice]:
    """Stretches of the unknowns, each of which meets only the one before and the one after."""
    blocks, start = [], 0
    while start < len(rows):
        reached = np.searchsorted(rows, rows[start - 1] + order, side="right") if start else 0
        blocks.append(slice(start, min(max(int(reached), start + _SMALLEST_BLOCK), len(rows))))
        start = blocks[-1].stop
    return blocks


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
