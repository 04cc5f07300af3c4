"""Variance decomposition, loadings and delays, in numbers that do not depend on how the model splits AR from MA.

The raw loadings ``W`` mislead where AR parts differ: a lagged one may only cancel the channel's own AR part. So all
here comes from the impulse response ``g_ij = (W H)_ij / a_i`` of standardised channel i to the shock of factor j.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from rdfa_core.estimation.fitter import Estimate
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models import structure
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
        loadings: the correlation of the channel, at its delay, with the factor's shocks through its common filter.
        delays: the steps by which the channel's peak follows the modal lag; negative if it leads.
        by_lag: ``(2n + 1, m, r)``, the channel's response less the common filter, at the delays −n … n.
        modal_lag: ``(r,)``, the steps from the shock to the peak of most channels, weighted by share.
        periods: ``(3, r)``, in steps: the quartiles of the variance that the factor carries, shortest first.
        common_filter: ``(steps, r)``, its impulse response, delayed by the modal lag.
        correction: ``(m,)``, the multiplier of each channel's responses that undoes the shrinkage.
        variance: ``(m,)``, of each channel under the model. In the training rows it is 1.
    """

    shares: FloatArray
    loadings: FloatArray
    delays: IntArray
    by_lag: FloatArray
    modal_lag: IntArray
    periods: FloatArray
    common_filter: FloatArray
    correction: FloatArray
    variance: FloatArray


def effects_of(model: FactorModel) -> Effects:
    return effects(Estimate(model.ar, model.loadings, model.noise, model.dynamics), model.shrinkage)


def effects(estimate: Estimate, shrinkage: float, *, lags: IntArray | None = None) -> Effects:
    """With ``lags``, the loadings are taken that many steps after the shocks, so that two fits can be compared."""
    count, channels, r = estimate.loadings.shape
    slowest = structure.slowest_pole(estimate.ar, estimate.dynamics)
    size = 2 * next_fast_len(max(_FEWEST_STEPS, int(_DECAYS / (1 - slowest))) // 2, real=True)
    weights = np.r_[1, np.full(size // 2 - 1, 2), 1] / size
    inverse_ar = 1 / rfft(estimate.ar, size, axis=0)
    response = _Response(estimate, size, inverse_ar)
    carried = np.array([weights @ _power(response.to(j)) for j in range(r)]).reshape(r, channels).T
    total = carried.sum(axis=1) + weights @ _power(rfft(estimate.noise, size, axis=0) * inverse_ar)
    correction = _shrinkage_correction(carried.sum(axis=1) / total, shrinkage)
    scale = correction / np.sqrt(total)
    shares = carried * scale[:, None] ** 2

    loadings, delays = np.zeros((channels, r)), np.zeros((channels, r), dtype=np.int64)
    by_lag, modal_lag, periods = np.zeros((2 * count - 1, channels, r)), np.zeros(r, dtype=np.int64), np.zeros((3, r))
    common_filter = np.zeros((size, r))
    for j in range(r):
        progress.pulse()
        transfer = response.to(j) * scale
        power = _power(transfer)
        common = _common_filter(power, shares[:, j], weights)
        # Deconvolving by the common filter leaves a single spike for a channel that is merely late.
        spikes = irfft(transfer / common[:, None], size, axis=0)
        spikes *= np.sqrt(shares[:, j] / (np.square(spikes).sum(axis=0) + _TINY))
        modal_lag[j], delays[:, j] = _timing(spikes[:count], shares[:, j])
        by_lag[:, :, j] = spikes[modal_lag[j] + np.arange(1 - count, count)]
        correlations = irfft(transfer * common.conj()[:, None], size, axis=0)
        loadings[:, j] = correlations[modal_lag[j] + delays[:, j] if lags is None else lags[:, j], np.arange(channels)]
        periods[:, j] = _period_quartiles(weights * power.sum(axis=1))
        common_filter[modal_lag[j] :, j] = irfft(common, size)[: size - modal_lag[j]]
    return Effects(shares, loadings, delays, by_lag, modal_lag, periods, common_filter, correction, total)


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

    def to(self, factor: int) -> ComplexArray:
        lagged = self.powers[:, :, None] * self.transfer[:, None, :, factor]
        return lagged.reshape(len(lagged), -1) @ self.loadings * self.inverse_ar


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


def _timing(spikes: FloatArray, shares: FloatArray) -> tuple[int, IntArray]:
    """The lag at which most of the factor's variance peaks, and each channel's steps after that."""
    sizes = np.abs(spikes)
    peaks = sizes.argmax(axis=0)
    modal_lag = int(np.bincount(peaks, shares).argmax())
    is_clear = sizes.max(axis=0) > np.maximum(_CLEAR_PEAK * sizes[modal_lag], MOVED)
    return modal_lag, np.where(is_clear, peaks - modal_lag, 0)


def _period_quartiles(variances: FloatArray) -> FloatArray:
    """``variances`` belong to equally spaced frequencies, from zero to half a turn a step."""
    step = 0.5 / (len(variances) - 1)
    edges = np.r_[0, np.minimum((np.arange(len(variances)) + 0.5) * step, 0.5)]
    below = np.r_[0, np.cumsum(variances + _TINY)]
    return 1 / np.interp(_QUARTILES[::-1], below / below[-1], edges)
