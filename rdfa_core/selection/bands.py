"""The data as independent samples in bands of frequency, which assumes no orders."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import rfft

from rdfa_core.spectra import polynomials
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, ComplexArray, FloatArray, complete_rows, present_rows

# Each channel is first flattened by its own AR model, of one lag for this many rows. A longer one adds more
# noise to the phases than it takes out of the levels.
_ROWS_PER_LAG, _MOST_LAGS = 100, 8
# A band holds this many √N frequencies: few enough that loadings hardly turn within it.
_WIDTH = 1.5
# With fewer channels than this, factors are weaker against chance and leak less, so bands are up to twice as wide.
_FEW_CHANNELS = 24
# More bands than this resolve nothing that matters to the count, and each costs an eigendecomposition a factor.
_MOST_BANDS = 24
# With fewer bands than this they overlap by half, so that a peak on a border is not missed.
_OVERLAP_BELOW = 8
_TINY = 1e-12  # of the largest value: anything less is rounding


@dataclass(frozen=True, eq=False)
class Flattened:
    """``errors`` is the series after the filter ``ar``, with its gaps closed up."""

    errors: FloatArray
    ar: FloatArray


@dataclass(frozen=True, eq=False)
class Bands:
    """``roots[b]* roots[b]`` is the mean periodogram of band b, over ``width`` frequencies.

    Attributes:
        roots: ``(bands, min(width, m), m)``.
        variance: ``(bands, m)``, the share of each channel's variance, before flattening, that lies in each band.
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


def flatten(series: FloatArray) -> Flattened:
    """``series`` is complete but for whole rows."""
    present = present_rows(series)
    series = series - series[present].mean(axis=0)
    order = int(np.clip(present.sum() // _ROWS_PER_LAG, 1, _MOST_LAGS))
    while order and 2 * complete_rows(polynomials.apply(np.ones((order + 1, 1)), series[:, :1])).sum() < present.sum():
        order -= 1  # short stretches between gaps
    ar = polynomials.least_squares_ar(series, order, pooled=False)
    errors = polynomials.apply(ar, series)
    return Flattened(errors[present_rows(errors)], ar)


def in_bands(errors: FloatArray, ar: FloatArray) -> Bands:
    """A channel that is still in these rows gets a little noise, so that it is unrelated to the others."""
    rows, channels = errors.shape
    errors = errors - errors.mean(axis=0)
    still = errors.std(axis=0) <= _TINY * np.abs(errors).max()
    errors[:, still] = np.random.default_rng(0).standard_normal((rows, int(still.sum())))
    transform = rfft(errors / np.linalg.norm(errors, axis=0), axis=0)[1 : (rows + 1) // 2]
    count = len(transform)
    widening = np.clip(_FEW_CHANNELS / channels, 1, 2)
    width = min(count, 2 * int(max(widening * _WIDTH * np.sqrt(rows), count / _MOST_BANDS) / 2))
    side_by_side = count / width
    starts = np.linspace(
        0, count - width, round(side_by_side if side_by_side >= _OVERLAP_BELOW else 2 * side_by_side - 1)
    )

    # Slow factors show best in a band around zero, where the spectrum is real: each frequency gives two samples.
    slowest = transform[: (width + 1) // 2]
    samples = [np.sqrt(2) * np.vstack([slowest.real, slowest.imag])[:width]]
    samples += [transform[start : start + width] for start in starts.round().astype(int)]
    roots = np.empty((len(samples), min(width, channels), channels), dtype=complex)
    for band, values in enumerate(samples):
        progress.pulse()
        roots[band] = (np.linalg.qr(values, mode="r") if width > channels else values) / np.sqrt(width)

    power = np.abs(transform) ** 2 / np.abs(rfft(ar, rows, axis=0)[1 : count + 1]) ** 2
    centres = np.concatenate([[0], starts + width / 2])
    borders = np.concatenate([[0], np.ceil((centres[:-1] + centres[1:]) / 2).astype(int)])
    variance = np.add.reduceat(power, borders.clip(max=count - 1), axis=0)
    return Bands(roots, width, variance / variance.sum(axis=0), side_by_side)
