"""The data as independent samples in bands of frequency, which assumes no orders."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import rfft

from rdfa_core.selection import volatility
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import complete_windows, least_squares_ar
from rdfa_core.spectra.grid import Grid
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray, IntArray, present_rows
from rdfa_core.support.lazy import cached_property

# Each channel is first prewhitened by its own AR model, of one lag for this many rows. A longer one adds more
# noise to the phases than it takes out of the levels.
_ROWS_PER_LAG, _MOST_LAGS = 100, 8
# A band holds this many √N frequencies: few enough that loadings hardly turn within it.
_WIDTH = 1.5
# With fewer channels than this, factors are less significant and leak less, so bands are up to twice as wide.
_FEW_CHANNELS = 24
# More bands than this resolve nothing that matters to the count, and each costs an eigendecomposition a factor.
_MOST_BANDS = 24
# With fewer bands than this they overlap by half, so that a peak on a border is not missed.
_OVERLAP_BELOW = 8
# A short panel also gets a real band around zero, which sharpens its view of slow factors. In a long one, a cycle
# that reaches the channels at different times would count twice there.
_REAL_BAND_BELOW = 300
_FEWEST_SAMPLES = 4  # that a band counts as, however uneven the rows: enough to try two factors
_TINY = 1e-12  # of the largest value: anything less is rounding


@dataclass(frozen=True, eq=False)
class Prewhitened:
    """``errors`` is the series after the filter ``ar``, with its gaps closed up and high volatility scaled down.

    ``row_variance`` is the idiosyncratic variance of each row.
    """

    errors: FloatArray
    ar: FloatArray
    row_variance: FloatArray

    def of(self, kept: BoolArray) -> "Prewhitened":
        return replace(self, errors=self.errors[:, kept], ar=self.ar[:, kept])

    def rows(self, numbers: IntArray) -> "Prewhitened":
        return replace(self, errors=self.errors[numbers], row_variance=self.row_variance[numbers])


@dataclass(frozen=True, eq=False)
class Bands:
    """``roots[b]* roots[b]`` is the mean periodogram of band b, which is worth ``width`` independent samples.

    Attributes:
        roots: ``(bands, at most m, m)``.
        variance: ``(bands, m)``, the share of each channel's variance, before prewhitening, that lies in each band.
        independent: how many of the bands would fit side by side.
    """

    roots: ComplexArray
    width: int
    variance: FloatArray
    independent: float

    @property
    def channels(self) -> int:
        return self.roots.shape[2]

    @cached_property
    def power(self) -> FloatArray:
        """``(bands, m)``, each channel's own spectrum."""
        return (self.roots.real**2 + self.roots.imag**2).sum(axis=1).clip(min=_TINY)

    def of(self, kept: BoolArray) -> "Bands":
        return replace(self, roots=self.roots[:, :, kept], variance=self.variance[:, kept])


def prewhiten(series: FloatArray) -> Prewhitened:
    """``series`` is complete but for whole rows."""
    present = present_rows(series)
    series = series - series[present].mean(axis=0)
    order = int(np.clip(present.sum() // _ROWS_PER_LAG, 1, _MOST_LAGS))
    while order and 2 * complete_windows(present, order).sum() < present.sum():
        order -= 1  # short stretches between gaps
    ar = least_squares_ar(series, order, pooled=False)
    errors = polynomials.apply(ar, series)
    del series
    errors = errors[present_rows(errors)]
    errors, row_variance = volatility.stabilised(errors)
    return Prewhitened(errors, ar, row_variance)


def in_bands(prewhitened: Prewhitened) -> Bands:
    rows, channels = prewhitened.errors.shape
    transform = _transform(prewhitened.errors)
    count, widening = len(transform), np.clip(_FEW_CHANNELS / channels, 1, 2)
    width = min(count, 2 * int(max(widening * _WIDTH * np.sqrt(rows), count / _MOST_BANDS) / 2))
    side_by_side = count / width
    bands = round(side_by_side if side_by_side >= _OVERLAP_BELOW else 2 * side_by_side - 1)
    starts = np.linspace(0, count - width, bands).round().astype(int)
    samples, centres = [transform[start : start + width] for start in starts], starts + width / 2
    if rows < _REAL_BAND_BELOW:  # the spectrum is real there, so each frequency gives two samples
        slowest = transform[: (width + 1) // 2]
        samples.insert(0, np.sqrt(2) * np.vstack([slowest.real, slowest.imag])[:width])
        centres = np.insert(centres, 0, 0)
    roots = np.empty((len(samples), min(width, channels), channels), dtype=complex)
    for band, values in enumerate(samples):
        progress.pulse()
        roots[band] = (np.linalg.qr(values, mode="r") if width > channels else values) / np.sqrt(width)

    frequencies = Grid(2 * np.pi * np.arange(1, count + 1) / rows, np.full(count, 1 / count), len(prewhitened.ar) - 1)
    transform /= frequencies.values(prewhitened.ar)
    power = np.square(np.abs(transform))
    borders = np.concatenate([[0], np.ceil((centres[:-1] + centres[1:]) / 2).astype(int)])
    variance = np.add.reduceat(power, borders, axis=0)
    effective = max(round(width * volatility.effective_share(prewhitened.row_variance)), min(width, _FEWEST_SAMPLES))
    return Bands(roots, effective, variance / variance.sum(axis=0), side_by_side)


def _transform(errors: FloatArray) -> ComplexArray:
    """At the positive frequencies. A channel that is still in these rows gets noise, unrelated to the others."""
    rows, errors = len(errors), errors - errors.mean(axis=0)
    still = errors.std(axis=0) <= _TINY * np.abs(errors).max()
    errors[:, still] = np.random.default_rng(0).standard_normal((rows, int(still.sum())))
    errors /= np.sqrt(np.einsum("ti,ti->i", errors, errors))
    return rfft(errors, axis=0)[1 : (rows + 1) // 2]
