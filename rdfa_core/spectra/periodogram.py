"""The periodogram, averaged in bands: all that the Whittle likelihood needs of the data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import next_fast_len, rfft

from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray, IntArray, complete_rows, gram, runs
from rdfa_core.support.lazy import cached_property

# Enough bands to follow a low-order spectrum; fewer in a wide panel, where each costs m² values.
_FEWEST_BANDS, _FEWEST_BANDS_IF_WIDE, _WIDE = 64, 40, 150
# A ramp takes an eighth of its stretch, but no more rows than it needs to stop leakage.
_LONGEST_RAMP = 24


@dataclass(frozen=True, eq=False)
class _Dense:
    """A Hermitian matrix in each band."""

    matrices: ComplexArray

    def diagonal(self) -> FloatArray:
        return np.einsum("gii->gi", self.matrices).real

    def after(self, rows: ComplexArray) -> ComplexArray:
        return rows @ self.matrices

    def entries(self, rows: IntArray, columns: IntArray) -> ComplexArray:
        return self.matrices[:, rows, columns]

    def lags(self, grid: Grid, scales: ComplexArray, count: int) -> FloatArray:
        scaled = self.matrices * scales[:, :, None]
        scaled *= scales.conj()[:, None]
        return grid.coefficients(scaled, count)

    def mixed(self, kept: float, added: FloatArray) -> "_Dense":
        matrices = kept * self.matrices
        np.einsum("gii->gi", matrices)[...] += added
        return _Dense(matrices)

    def merged(self, starts: IntArray, shares: FloatArray) -> "_Dense":
        groups = zip(np.split(shares, starts[1:]), np.split(self.matrices, starts[1:]), strict=True)
        return _Dense(np.stack([np.tensordot(weights, group, 1) for weights, group in groups]))


@dataclass(frozen=True, eq=False)
class _LowRank:
    """``kept roots roots* + diag(added)`` in each band, where ``roots`` is ``(bands, m, k)`` and k is far below m."""

    roots: ComplexArray
    added: FloatArray
    kept: float = 1.0

    def diagonal(self) -> FloatArray:
        return self.kept * np.vecdot(self.roots, self.roots).real + self.added

    def after(self, rows: ComplexArray) -> ComplexArray:
        product = (self.kept * (rows @ self.roots).conj()) @ self.roots.mT
        np.conj(product, out=product)
        product += rows * self.added.astype(complex)[:, None]
        return product

    def entries(self, rows: IntArray, columns: IntArray) -> ComplexArray:
        products = np.stack([np.vecdot(band[columns], band[rows]) for band in self.roots])
        return self.kept * products + self.added[:, rows] * (rows == columns)

    def lags(self, grid: Grid, scales: ComplexArray, count: int) -> FloatArray:
        scaled = self.roots * scales[:, :, None]
        lags = self.kept * grid.outer_coefficients(scaled, scaled, count)
        np.einsum("kii->ki", lags)[...] += grid.coefficients(self.added * np.abs(scales) ** 2, count)
        return lags

    def mixed(self, kept: float, added: FloatArray) -> "_LowRank":
        return _LowRank(self.roots, kept * self.added + added, kept * self.kept)

    def merged(self, starts: IntArray, shares: FloatArray) -> "_Dense | _LowRank":
        groups = np.split(self.roots * np.sqrt(shares)[:, None, None], starts[1:])
        added = np.add.reduceat(self.added * shares[:, None], starts)
        return _from_roots([np.hstack(list(group)) for group in groups]).mixed(self.kept, added)


def _from_roots(roots: list[ComplexArray]) -> _Dense | _LowRank:
    """``root root*`` for each ``(m, k)`` root, in the form in which products are cheaper."""
    channels, rank = len(roots[0]), max(root.shape[1] for root in roots)
    is_dense = 2 * rank > channels
    stacked = np.zeros((len(roots), channels, channels if is_dense else rank), dtype=complex)
    for band, root in zip(stacked, roots, strict=True):
        progress.pulse()
        band[:, : channels if is_dense else root.shape[1]] = gram(root) if is_dense else root
    return _Dense(stacked) if is_dense else _LowRank(stacked, np.zeros(stacked.shape[:2]))


@dataclass(frozen=True, eq=False)
class Periodogram:
    """Band means of the periodogram of a series after the filter ``prefilter``: an m × m matrix I at each angle.

    The prefilter prewhitens each channel, so that a band holds nearly equal values and peaks do not leak.
    """

    grid: Grid
    _bands: _Dense | _LowRank
    prefilter: FloatArray
    samples: int

    @cached_property
    def power(self) -> FloatArray:
        """The diagonal, ``(bands, m)``."""
        return np.ascontiguousarray(self._bands.diagonal())

    @cached_property
    def variance(self) -> FloatArray:
        return self.grid.weights @ self.power

    @cached_property
    def inverse_prefilter(self) -> ComplexArray:
        return 1 / self.grid.values(self.prefilter)

    def after(self, rows: ComplexArray) -> ComplexArray:
        """``rows @ I``."""
        return self._bands.after(rows)

    def entries(self, rows: IntArray, columns: IntArray) -> ComplexArray:
        """``I[rows, columns]``, as ``(bands, len(rows))``."""
        return self._bands.entries(rows, columns)

    def lags(self, scales: ComplexArray, count: int) -> FloatArray:
        """The first Fourier coefficients of ``diag(scales) I diag(scales)*``."""
        return self._bands.lags(self.grid, scales, count)

    def towards(self, spectra: FloatArray, weight: float) -> "Periodogram":
        """As if the share ``weight`` of the rows came from unrelated channels with these spectra."""
        return replace(self, _bands=self._bands.mixed(1 - weight, weight * spectra))

    def coarser(self, merged: int) -> "Periodogram":
        """With each run of so many bands made one."""
        starts = np.arange(0, len(self.grid), merged)
        weights = np.add.reduceat(self.grid.weights, starts)
        shares = self.grid.weights / np.repeat(weights, merged)[: len(self.grid)]
        grid = Grid(np.add.reduceat(shares * self.grid.angles, starts), weights, self.grid.degree)
        return replace(self, grid=grid, _bands=self._bands.merged(starts, shares))


def band_periodogram(filtered: FloatArray, prefilter: FloatArray, degree: int) -> Periodogram:
    """The periodogram of a series that has passed ``prefilter``, for models with polynomials up to ``degree``.

    Rows with a gap count as zeros, behind a taper.
    """
    present = complete_rows(filtered)
    taper = _taper(present)
    tapered = filtered * (taper / np.linalg.norm(taper))[:, None]
    tapered[~present] = 0
    length = next_fast_len(len(filtered), real=True)
    transform = rfft(tapered, length, axis=0)[1 : (length + 1) // 2]
    del tapered

    channels = filtered.shape[1]
    edges = _band_edges(len(transform), _band_count(degree, channels)) if degree else np.array([0, len(transform)])
    widths = np.diff(edges)
    transform /= np.sqrt(np.repeat(widths, widths))[:, None]
    bands = _from_roots([rows.T for rows in np.split(transform, edges[1:-1])])
    grid = Grid(np.pi * (edges[:-1] + edges[1:] + 1) / length, widths / len(transform), degree)
    return Periodogram(grid, bands, prefilter, int(present.sum()))


def _band_count(degree: int, channels: int) -> int:
    """Sixteen bands for each lag; fewer for a long AR part, which its prefilter has already whitened."""
    fewest = _FEWEST_BANDS if channels <= _WIDE else _FEWEST_BANDS_IF_WIDE
    return max(min(16 * degree, 80 + 6 * degree), fewest)


def _taper(present: BoolArray) -> FloatArray:
    """A split cosine bell (Tukey taper) on each stretch. A sharp edge would show as further factors."""
    taper = present.astype(float)
    for start, stop in zip(*runs(present), strict=True):
        width = min((stop - start) // 8, _LONGEST_RAMP)
        ramp = np.sin(np.pi / 2 * np.arange(1, width + 1) / (width + 1)) ** 2
        taper[start : start + width] = ramp
        taper[stop - width : stop] = ramp[::-1]
    return taper


def _band_edges(frequencies: int, bands: int) -> np.ndarray:
    """Equal bands, but narrower near zero, where a pole close to one shapes the spectrum."""
    widest = -(-frequencies // bands)
    edges = [0]
    while edges[-1] < frequencies:
        edges.append(min(frequencies, edges[-1] + min(widest, max(1, edges[-1] // 3))))
    return np.array(edges)
