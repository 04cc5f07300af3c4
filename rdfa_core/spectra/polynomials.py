"""Scalar polynomials in the lag, one a channel, stored as ``(degree + 1, m)``."""

import numpy as np

from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# Poles stay this far inside the unit circle, so that every model has a finite variance.
LARGEST_POLE = 0.9995
_CELLS_IN_CACHE = 30_000  # a piece of a series that stays in the cache while each lag passes over it


def apply(polynomials: FloatArray, series: FloatArray) -> FloatArray:
    """Filter each channel. A result that needs a missing or an earlier value is NaN."""
    degree, rows = len(polynomials) - 1, len(series)
    filtered, step = np.empty(series.shape), _CELLS_IN_CACHE // max(series.shape[1], 1) + 1
    for start in range(degree, rows, step):
        stop = min(start + step, rows)
        piece = np.ascontiguousarray(series[start - degree : stop])
        total = np.multiply(piece[degree:], polynomials[0], out=filtered[start:stop])
        for lag in range(1, degree + 1):
            total += polynomials[lag] * piece[degree - lag : len(piece) - lag]
    filtered[:degree] = np.nan
    return filtered


def stabilise(polynomials: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Reflect and pull the zeros of monic polynomials into the circle of radius ``LARGEST_POLE``.

    Also returns, for each channel, ``|new| / |old|`` on the unit circle as far as reflection changes it.
    """
    stable, gain = polynomials.copy(), np.ones(polynomials.shape[1])
    if (outside := ~_zeros_within(polynomials, LARGEST_POLE)).any():
        zeros = _zeros(polynomials[:, outside])
        size = np.abs(zeros).clip(min=LARGEST_POLE)
        gain[outside] = 1 / size.clip(min=1).prod(axis=0)
        stable[:, outside] = _with_zeros(zeros * np.minimum(1 / size, LARGEST_POLE) / size)
    return stable, gain


def _zeros_within(polynomials: FloatArray, radius: float) -> BoolArray:
    """The Schur-Cohn test of monic polynomials, which is far quicker than finding their zeros."""
    reduced = polynomials / radius ** np.arange(len(polynomials))[:, None]
    within = np.ones(polynomials.shape[1], dtype=bool)
    while len(reduced) > 1:
        within &= np.abs(reduced[-1]) < 1
        reflection = np.where(within, reduced[-1], 0)
        reduced = (reduced[:-1] - reflection * reduced[:0:-1]) / (1 - reflection**2)
    return within


def scalar_lags(polynomials: FloatArray) -> FloatArray:
    """Lags ``(n + 1, m)`` of ``Σ_j |d_ij|²``, for several polynomials a channel, ``(n + 1, m, j)``."""
    count = len(polynomials)
    return np.stack([(polynomials[k:] * polynomials[: count - k]).sum(axis=(0, 2)) for k in range(count)])


def minimum_phase(lags: FloatArray) -> FloatArray:
    """For each channel, the minimum-phase polynomial whose positive spectrum has these lags."""
    factors = np.zeros_like(lags)
    degrees = len(lags) - 1 - (np.abs(lags[::-1]) > 1e-13 * lags[0]).argmax(axis=0)
    for degree in np.unique(degrees):
        own = lags[: degree + 1, degrees == degree]
        zeros = _zeros(np.vstack([own[:0:-1], own]))
        monic = _with_zeros(np.take_along_axis(zeros, np.argsort(np.abs(zeros), axis=0)[:degree], 0))
        factors[: degree + 1, degrees == degree] = monic * np.sqrt(own[0] / np.square(monic).sum(axis=0))
    return factors


def _zeros(polynomials: FloatArray) -> np.ndarray:
    """``(degree, m)``, as ``np.roots`` finds them, for all channels at once."""
    degree, channels = len(polynomials) - 1, polynomials.shape[1]
    companions = np.tile(np.eye(degree, k=-1), (channels, 1, 1))
    companions[:, :1] = -(polynomials[1:] / polynomials[0]).T[:, None]
    return np.linalg.eigvals(companions).T


def _with_zeros(zeros: np.ndarray) -> FloatArray:
    """The real, monic polynomials."""
    monic = np.zeros((len(zeros) + 1, zeros.shape[1]), dtype=zeros.dtype)
    monic[0] = 1
    for zero in zeros:
        monic[1:] -= zero * monic[:-1]
    return monic.real


def differenced(series: FloatArray, orders: IntArray) -> FloatArray:
    """Difference channel i ``orders[i]`` times. A result that needs a missing or an earlier value is NaN.

    With nothing to difference, the result is ``series`` itself.
    """
    result = series.copy() if orders.any() else series
    for step in range(orders.max(initial=0)):
        result[:, orders > step] = np.diff(result[:, orders > step], axis=0, prepend=np.nan)
    return result


def difference(polynomials: FloatArray, orders: IntArray) -> FloatArray:
    """Multiply the polynomial of channel i by ``(1 - z⁻¹)`` ``orders[i]`` times."""
    result = np.vstack([polynomials, np.zeros((orders.max(initial=0), len(orders)))])
    for step in range(orders.max(initial=0)):
        result[1:, orders > step] -= result[:-1, orders > step]
    return result
