"""The centre Φ̂ of the ball, estimated from a series in which a row with a gap is wholly NaN."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.spectra.autoregression import complete_windows as complete_windows
from rdfa_core.spectra.autoregression import lag_products, lagged_moments
from rdfa_core.spectra.grid import Grid
from rdfa_core.spectra.spectrum import Spectrum
from rdfa_core.support.arrays import FloatArray, present_rows

Estimator = Literal["var", "periodogram"]

# A shift that only just reaches zero makes Φ̂⁻¹ explode.
_SHIFT_MARGIN = 1.5
# Even a positive periodogram is lifted to this share of the smallest variance, so that it can be inverted.
_LEAST_EIGENVALUE = 1e-4
_MOST_SHIFTS = 12  # each doubles the last, so these cover any grid's error
_LARGEST_REGRESSION = 4000  # regressors; their Gram matrix then takes 128 MB
# With fewer rows for each coefficient of an equation, a longer VAR adds more noise than it removes bias.
ROWS_PER_COEFFICIENT = 8


@dataclass(frozen=True, eq=False)
class Centre:
    """Φ̂ and how it was estimated.

    ``shift`` is the paper's ε, and ``var_order`` the order of the long VAR. ``excess`` is the divergence
    from the truth that heavy tails and bursts add to that of Gaussian data.
    """

    spectrum: Spectrum
    estimator: Estimator
    samples: int
    shift: float = 0.0
    var_order: int = 0
    excess: float = 0.0


def sample_lags(series: FloatArray, order: int) -> FloatArray:
    """``R_k = Σ y(t+k) y(t)' / N``, where N counts the rows that are present."""
    return lag_products(series, order) / present_rows(series).sum()


def truncated_periodogram(series: FloatArray, order: int) -> Centre:
    """The paper's estimate."""
    spectrum, shift = shifted_spectrum(sample_lags(series, order), tolerance=1e-7)
    return Centre(spectrum, "periodogram", int(present_rows(series).sum()), shift=shift)


def shifted_spectrum(lags: FloatArray, *, tolerance: float) -> tuple[Spectrum, float]:
    """The spectrum with these lags, plus ``εI`` if it is not positive definite; and ε."""
    order = len(lags) - 1
    pieces = Grid.uniform(16 * (order + 1), order).pieces(lags[0].size)
    ends = Grid(np.array([0, np.pi]), np.zeros(2), order)
    lowest = min(np.linalg.eigvalsh(piece.spectrum(lags)).min() for piece in [*pieces, ends])
    least = _LEAST_EIGENVALUE * np.diag(lags[0]).min()
    shift = float(max(-_SHIFT_MARGIN * lowest, least - lowest, 0))
    for _ in range(_MOST_SHIFTS):
        shifted = np.concatenate([lags[:1] + shift * np.eye(lags.shape[1]), lags[1:]])
        try:
            return Spectrum.from_lags(shifted, tolerance=tolerance), shift
        except RdfaError:  # the lowest point lay between those of the grid
            shift = 2 * shift + 10 * least
    raise np.linalg.LinAlgError("no shift makes the periodogram positive definite")


def long_var_order(samples: int, channels: int, order: int) -> int:
    """Long enough to stand in for an MA(n), and short enough to estimate."""
    if order == 0:
        return 0
    longest = min(4 * order + 4, _LARGEST_REGRESSION // channels)
    return max(order + 1, min(samples // (ROWS_PER_COEFFICIENT * channels), longest))


def long_var(series: FloatArray, order: int, var_order: int) -> Centre:
    """Durbin's (1959) estimate: fit a long VAR, and take the MA(n) whose inverse has the same first lags."""
    moments = lagged_moments(series, var_order)
    whitener = moments.fit().whitener() * np.sqrt(moments.windows - moments.channels * var_order)
    excess = _excess(series, whitener, order) / moments.windows
    return Centre(var_spectrum(whitener, order), "var", moments.windows, var_order=var_order, excess=excess)


def _excess(series: FloatArray, whitener: FloatArray, order: int) -> float:
    """N times the mean divergence that fourth moments add.

    To second order the divergence is ``‖E_0‖² / 2 + Σ ‖E_k‖²`` in the errors of the sample lags of the white
    innovations. With d their squared length, N times its mean is ``E d² / 2 + Σ E d(t) d(t-k)`` less a constant.
    """
    channels = series.shape[1]
    rows = len(series) - len(whitener) + 1
    single, innovations = series.astype(np.float32), np.zeros((rows, channels), dtype=np.float32)
    for age, block in enumerate(whitener[::-1]):
        innovations += single[age : age + rows] @ block.T.astype(np.float32)
    length = np.square(innovations).sum(axis=1, dtype=float)
    length *= channels / np.nanmean(length)
    moments = [(np.nanmean(length**2) - channels * (channels + 2)) / 2]
    for lag in range(1, order + 1):
        if not np.isnan(products := length[lag:] * length[:-lag]).all():
            moments.append(np.nanmean(products) - channels**2)
    return max(0.0, float(sum(moments)))


def var_spectrum(whitener: FloatArray, order: int) -> Spectrum:
    """The MA(``order``) spectrum whose inverse starts like that of the VAR with this whitening filter."""
    channels = whitener.shape[1]
    stacked = whitener.reshape(-1, channels)
    rows = len(stacked)
    shifts = range(0, (order + 1) * channels, channels)
    return Spectrum(np.stack([stacked[: rows - shift].T @ stacked[shift:] for shift in shifts]))
