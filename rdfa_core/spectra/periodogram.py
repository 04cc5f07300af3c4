"""The periodogram, averaged in bands: all that the Whittle likelihood needs of the data."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.fft import next_fast_len, rfft

from rdfa_core.spectra import polynomials
from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray, complete_rows, runs


@dataclass(frozen=True, eq=False)
class Periodogram:
    """Band means ``matrices`` of the periodogram of a series after the filter ``prefilter``.

    The prefilter flattens each channel, so that a band holds nearly equal values and peaks do not leak.
    """

    grid: Grid
    matrices: ComplexArray
    prefilter: FloatArray
    samples: int

    @cached_property
    def power(self) -> FloatArray:
        """The diagonal, ``(bands, m)``."""
        return np.einsum("gii->gi", self.matrices).real.copy()

    @cached_property
    def variance(self) -> FloatArray:
        return self.grid.weights @ self.power

    @cached_property
    def inverse_prefilter(self) -> ComplexArray:
        return 1 / self.grid.values(self.prefilter)


def band_periodogram(series: FloatArray, prefilter: FloatArray, degree: int) -> Periodogram:
    """The periodogram for models with polynomials up to ``degree``. Gaps count as zeros, behind a taper."""
    filtered = polynomials.apply(prefilter, series)
    present = complete_rows(filtered)
    taper = _taper(present)
    filtered[~present] = 0
    filtered *= taper[:, None] / np.linalg.norm(taper)
    length = next_fast_len(len(series), real=True)
    transform = rfft(filtered, length, axis=0)[1 : (length + 1) // 2]
    del filtered

    channels = series.shape[1]
    bands = max(16 * degree, 64 if channels <= 150 else 40)
    edges = _band_edges(len(transform), bands) if degree else np.array([0, len(transform)])
    matrices = np.empty((len(edges) - 1, channels, channels), dtype=complex)
    for band, (start, stop) in enumerate(pairwise(edges)):
        progress.pulse()
        matrices[band] = transform[start:stop].T @ transform[start:stop].conj() / (stop - start)
    angles = np.pi * (edges[:-1] + edges[1:] + 1) / length
    grid = Grid(angles, np.diff(edges) / len(transform), degree)
    return Periodogram(grid, matrices, prefilter, int(present.sum()))


def _taper(present: BoolArray) -> FloatArray:
    """Cosine ramps at both ends of each stretch. A sharp edge would show as further factors."""
    taper = present.astype(float)
    for start, stop in zip(*runs(present), strict=True):
        width = min((stop - start) // 8, 24)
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
