"""Variance decomposition, loadings and delays, in numbers that do not depend on how the model splits AR from MA.

The raw loadings ``W`` mislead where AR parts differ: a lagged one may only cancel the channel's own AR part. So all
here comes from the impulse response ``g_ij = (W H)_ij / a_i`` of standardised channel i to the shock of factor j.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfft

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.models import structure
from rdfa_core.models.factor import FittedModel
from rdfa_core.models.series import SeriesFilter
from rdfa_core.support import progress
from rdfa_core.support.arrays import ComplexArray, FloatArray, IntArray

# A response is followed until its slowest pole has decayed this many times, which leaves e⁻⁶ of it.
_DECAYS, _FEWEST_STEPS = 6, 256
# Keeps the logarithm of a spectrum finite where the spectrum is zero.
_TINY = 1e-30
# With a smaller correlation, a factor accounts for less than a tenth of a channel. That is too little to tell its
# timing by: it is three standard errors in a hundred rows.
MOVED = 0.3
# A channel is out of step only if its effect at that lag is this many times its effect in step. Otherwise a response
# that is spread evenly over two lags would lead in one sample and follow in the next.
_CLEAR_PEAK = 1.5
_QUARTILES = (0.25, 0.5, 0.75)


@dataclass(frozen=True, eq=False)
class Effects:
    """Arrays of channels by factors, corrected for the attenuation by shrinkage.

    A factor's common filter is the minimum-phase filter that its channels' responses share.

    Attributes:
        shares: of the channel's variance that the factor carries. A row sums to the common share.
        loadings: the correlation of the channel, at its delay, with the factor's series.
        delays: the steps by which the channel's peak follows that of the series; negative if it leads.
        by_lag: ``(2n + 1, m, r)``, the channel's response less the common filter, at the delays −n … n.
        series_lag: ``(r,)``, the steps from the shock to the peak of the series, and of the channels in step with it.
        periods: ``(3, r)``, in steps: the quartiles of the variance that the factor carries, shortest first.
        correction: ``(m,)``, the multiplier of each channel's responses that undoes the shrinkage.
        variance: ``(m,)``, of each channel under the model. In the training rows it is 1.
    """

    shares: FloatArray
    loadings: FloatArray
    delays: IntArray
    by_lag: FloatArray
    series_lag: IntArray
    periods: FloatArray
    correction: FloatArray
    variance: FloatArray


def effects_of(model: FittedModel, *, at_delays: IntArray | None = None) -> Effects:
    """With ``at_delays``, the loadings are taken at those in place of the model's own, to compare two fits."""
    estimate, shrinkage = model.described, model.shrinkage
    count, channels, r = estimate.loadings.shape
    slowest = structure.slowest_pole(estimate.ar, estimate.dynamics)
    size = 2 * next_fast_len(max(_FEWEST_STEPS, int(_DECAYS / (1 - slowest))) // 2, real=True)
    weights = np.r_[1, np.full(size // 2 - 1, 2), 1] / size
    inverse_ar = 1 / rfft(estimate.ar, size, axis=0)
    response = _Response(estimate, size, inverse_ar)
    carried = np.array([weights @ _power(response.to(np.eye(r)[j])) for j in range(r)]).reshape(r, channels).T
    total = carried.sum(axis=1) + weights @ _power(rfft(estimate.noise, size, axis=0) * inverse_ar)
    correction = _shrinkage_correction(carried.sum(axis=1) / total, shrinkage)
    scale = correction / np.sqrt(total)
    shares = carried * scale[:, None] ** 2

    loadings, delays = np.zeros((channels, r)), np.zeros((channels, r), dtype=np.int64)
    by_lag, series_lag, periods = np.zeros((2 * count - 1, channels, r)), np.zeros(r, dtype=np.int64), np.zeros((3, r))
    of_series = _series_transfer(model.series_filter, size) if r else np.zeros(0, dtype=complex)
    for j in range(r):
        progress.pulse()
        transfer = response.to(np.eye(r)[j]) * scale
        power = _power(transfer)
        common = _common_filter(power, shares[:, j], weights)
        # Deconvolving by the common filter leaves a single spike for a channel that is merely late.
        spikes = irfft(transfer / common[:, None], size, axis=0)
        spikes *= np.sqrt(shares[:, j] / (np.square(spikes).sum(axis=0) + _TINY))
        series_lag[j] = in_step = int(np.abs(irfft(of_series[:, j, j] / common, size)[:count]).argmax())
        delays[:, j] = _delays(np.abs(spikes[:count]), in_step)
        by_lag[:, :, j] = spikes[in_step + np.arange(1 - count, count)]
        correlations = irfft(response.to(of_series[:, j].conj()) * scale, size, axis=0)
        loadings[:, j] = correlations[(delays if at_delays is None else at_delays)[:, j], np.arange(channels)]
        periods[:, j] = period_quartiles(weights * power.sum(axis=1))
    return Effects(shares, loadings, delays, by_lag, series_lag, periods, correction, total)


def corrected_responses(model: FittedModel, effects: Effects, steps: int) -> pd.DataFrame:
    """The model's impulse responses, with the attenuation by shrinkage undone."""
    return model.impulse_response(steps) * np.tile(effects.correction, len(model.factor_names))


def _shrinkage_correction(common_share: FloatArray, shrinkage: float) -> FloatArray:
    """A shrinkage w multiplies every cross-spectrum by 1 − w, and keeps each channel's own spectrum.

    So it multiplies the common spectrum by 1 − w. But no channel can be more than wholly common.
    """
    return np.maximum(common_share, max(1 - shrinkage, _TINY)) ** -0.5


class _Response:
    """The responses to one factor at a time, since those to all could exhaust memory."""

    def __init__(self, estimate: Estimate, size: int, inverse_ar: ComplexArray) -> None:
        count, _, r = estimate.loadings.shape
        var = np.concatenate([np.eye(r)[None], -estimate.dynamics]) if estimate.dynamics.size else None
        self.transfer = np.eye(r)[None] if var is None else np.linalg.inv(rfft(var, size, axis=0))
        self.powers, self.inverse_ar = rfft(np.eye(count), size, axis=0), inverse_ar
        self.loadings = np.concatenate(list(estimate.loadings.mT))

    def to(self, shocks: FloatArray | ComplexArray) -> ComplexArray:
        """``shocks`` weighs the r shocks, alike at every frequency or by frequency."""
        lagged = self.powers[:, :, None] * (self.transfer @ shocks[..., None]).mT
        return lagged.reshape(len(lagged), -1) @ self.loadings * self.inverse_ar


def _series_transfer(source: SeriesFilter, size: int) -> ComplexArray:
    """Frequencies by series by shocks."""
    polynomial = np.concatenate([np.eye(source.gains.shape[1])[None], -source.feedback])
    return np.linalg.solve(rfft(polynomial, size, axis=0), rfft(source.gains, size, axis=0))


def _power(values: ComplexArray) -> FloatArray:
    return values.real**2 + values.imag**2


def _common_filter(power: FloatArray, shares: FloatArray, weights: FloatArray) -> ComplexArray:
    """The minimum-phase filter of unit variance whose spectrum is the channels' geometric mean, weighted by share.

    This is Kolmogorov's spectral factorisation, by way of the cepstrum.
    """
    cepstrum = irfft(np.log(power + _TINY) @ (shares / (shares.sum() + _TINY)))
    cepstrum[[0, len(power) - 1]] /= 2
    cepstrum[len(power) :] = 0
    common = np.exp(rfft(cepstrum))
    return common / np.sqrt(weights @ _power(common))


def _delays(sizes: FloatArray, in_step: int) -> IntArray:
    """The steps from the lag ``in_step`` to each channel's peak, where that is clear."""
    is_clear = sizes.max(axis=0) > np.maximum(_CLEAR_PEAK * sizes[in_step], MOVED)
    return np.where(is_clear, sizes.argmax(axis=0) - in_step, 0)


def period_quartiles(variances: FloatArray) -> FloatArray:
    """``variances`` belong to equally spaced frequencies, from zero to half a turn a step."""
    step = 0.5 / (len(variances) - 1)
    edges = np.r_[0, np.minimum((np.arange(len(variances)) + 0.5) * step, 0.5)]
    below = np.r_[0, np.cumsum(variances + _TINY)]
    return 1 / np.interp(_QUARTILES[::-1], below / below[-1], edges)
