"""The periodogram, averaged in bands: all that the Whittle likelihood needs of the data."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, rfft

from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray, adjoint, complete_rows, runs

# Enough bands to follow a low-order spectrum; fewer in a wide panel, where each costs m² values.
_FEWEST_BANDS, _FEWEST_BANDS_IF_WIDE, _WIDE = 64, 40, 150
# A ramp takes an eighth of its stretch, but no more rows than it needs to stop leakage.
_LONGEST_RAMP = 24


@dataclass(frozen=True, eq=False)
class Periodogram:
    """Band means of the periodogram of a series after the filter ``prefilter``: ``roots roots* + diag(added)``.

    The prefilter flattens each channel, so that a band holds nearly equal values and peaks do not leak.
    ``roots`` is ``(bands, m, k)``. In a short, wide panel k is far below m, and products are cheap.
    """

    grid: Grid
    roots: ComplexArray
    added: FloatArray
    prefilter: FloatArray
    samples: int

    @cached_property
    def matrices(self) -> ComplexArray:
        matrices = self.roots @ self._adjoint_roots
        np.einsum("gii->gi", matrices)[...] += self.added
        return matrices

    @cached_property
    def power(self) -> FloatArray:
        """The diagonal, ``(bands, m)``."""
        return (self.roots.real**2 + self.roots.imag**2).sum(axis=2) + self.added

    @cached_property
    def variance(self) -> FloatArray:
        return self.grid.weights @ self.power

    @cached_property
    def inverse_prefilter(self) -> ComplexArray:
        return 1 / self.grid.values(self.prefilter)

    def times(self, columns: ComplexArray) -> ComplexArray:
        """``matrices @ columns``."""
        _, channels, rank = self.roots.shape
        if 2 * rank > channels:
            return self.matrices @ columns
        return self.roots @ (self._adjoint_roots @ columns) + self.added[:, :, None] * columns

    def towards(self, spectra: FloatArray, weight: float) -> "Periodogram":
        """As if the share ``weight`` of the rows came from unrelated channels with these spectra."""
        added = (1 - weight) * self.added + weight * spectra
        return replace(self, roots=np.sqrt(1 - weight) * self.roots, added=added)

    @cached_property
    def _adjoint_roots(self) -> ComplexArray:
        return np.ascontiguousarray(adjoint(self.roots))


def band_periodogram(filtered: FloatArray, prefilter: FloatArray, degree: int) -> Periodogram:
    """The periodogram of a series that has passed ``prefilter``, for models with polynomials up to ``degree``.

    Rows with a gap count as zeros, behind a taper.
    """
    present = complete_rows(filtered)
    taper = _taper(present)
    tapered = np.where(present[:, None], filtered, 0)
    tapered *= taper[:, None] / np.linalg.norm(taper)
    length = next_fast_len(len(filtered), real=True)
    transform = rfft(tapered, length, axis=0)[1 : (length + 1) // 2]
    del tapered

    channels = filtered.shape[1]
    edges = _band_edges(len(transform), _band_count(degree, channels)) if degree else np.array([0, len(transform)])
    roots = np.zeros((len(edges) - 1, channels, min(channels, np.diff(edges).max())), dtype=complex)
    for band, (start, stop) in enumerate(pairwise(edges)):
        progress.pulse()
        rows = transform[start:stop] / np.sqrt(stop - start)
        if len(rows) > channels:
            rows = np.linalg.qr(rows, mode="r")
        roots[band, :, : len(rows)] = rows.T
    angles = np.pi * (edges[:-1] + edges[1:] + 1) / length
    grid = Grid(angles, np.diff(edges) / len(transform), degree)
    return Periodogram(grid, roots, np.zeros(roots.shape[:2]), prefilter, int(present.sum()))


def _band_count(degree: int, channels: int) -> int:
    """Sixteen bands for each lag; fewer for a long AR part, which its prefilter has already flattened."""
    fewest = _FEWEST_BANDS if channels <= _WIDE else _FEWEST_BANDS_IF_WIDE
    return max(min(16 * degree, 80 + 6 * degree), fewest)


def _taper(present: BoolArray) -> FloatArray:
    """Cosine ramps at both ends of each stretch. A sharp edge would show as further factors."""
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
