"""Fits that are drawn towards the model without factors, so that they hold on new data."""

from dataclasses import dataclass, replace

import numpy as np

from rdfa_core.estimation import refit, whittle
from rdfa_core.estimation.autoregression import own_past
from rdfa_core.estimation.prior import Prior
from rdfa_core.estimation.refit import Fit
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.periodogram import Periodogram, band_periodogram
from rdfa_core.support.arrays import FloatArray, IntArray

# Even the least shrinkage holds this many rows' worth of evidence that a lagged coefficient is zero. That settles
# directions which the likelihood leaves free, such as a factor's shift in time.
_PRIOR_ROWS = 5.0
# The mean size of Gaussian errors is 0.80 of their root mean square. Below this share, tails are heavy.
_HEAVY_TAILS = 0.75
# Huber's loss caps a heavy-tailed error at this multiple of the mean size.
_CAP = 2.0
# Draws and scores do not change visibly once the filter's variances move by less than this share.
_ROUGHLY_SETTLED = 3e-4


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model as the filter takes it: ``noise`` is ``(n + 1, m)``, and minimum phase."""

    ar: FloatArray
    loadings: FloatArray
    noise: FloatArray
    dynamics: FloatArray

    @classmethod
    def of(cls, data: Periodogram, parameters: Parameters) -> "Estimate":
        noise = polynomials.minimum_phase(whittle.noise_lags(data, parameters))
        return cls(parameters.ar, parameters.loadings, noise, parameters.dynamics)

    def system(self, differences: IntArray) -> StateSpace:
        """For use within estimation, where the filter's variances need only be near their limit."""
        system = StateSpace.of_factors(self.ar, self.loadings, self.noise, self.dynamics, differences)
        return replace(system, tolerance=_ROUGHLY_SETTLED)


class Fitter:
    """Fits of one series without scattered gaps at one p, for any r and shrinkage, and n and q up to ``degree``.

    A shrinkage w mixes the periodogram with the spectrum of the model without factors, ``(1 − w) I + w Φ_0``, and
    draws the lagged loadings and the factors' dynamics towards zero. At w = 0 a fit is by maximum likelihood.
    """

    def __init__(self, series: FloatArray, p: int, degree: int, *, pooled: bool = False, robust: bool = False) -> None:
        self.own, self.pooled = own_past(series, p, robust=robust), pooled
        self._robust = robust
        self.data = band_periodogram(self.errors(series), self.own.ar, max(p, degree))
        self._first_ar = polynomials.least_squares_ar(series, p, pooled=True) if pooled else self.own.ar
        self._without_factors: dict[int, Parameters] = {}

    def errors(self, series: FloatArray) -> FloatArray:
        """What each channel's own past leaves of it. The periodogram is taken of these."""
        errors = polynomials.apply(self.own.ar, series)
        return _capped(errors) if self._robust else errors

    def without_factors(self, n: int) -> Parameters:
        if n not in self._without_factors:
            start, prior = refit.white_start(self.data, self._first_ar, n), self.prior(0)
            self._without_factors[n] = refit.refit(self.data, start, pooled=self.pooled, prior=prior).parameters
        return self._without_factors[n]

    def fit(self, start: Parameters, r: int, shrinkage: float, tolerance: float) -> Fit:
        """Climb from ``start``, adding factors a few at a time until there are r."""
        data = self.data.towards(whittle.own_spectra(self.data, self.without_factors(len(start.noise) - 1)), shrinkage)
        prior = self.prior(shrinkage) if shrinkage else None
        while (present := start.loadings.shape[2]) < r:
            above = whittle.loss(data, start)[0]
            # The first factors come one by one, since the next best column is often the same factor a lag later.
            start = refit.with_new_factor(data, start, min(r - present, 1 + present // 4))
            if start.loadings.shape[2] < r:
                start = refit.refit(
                    data, start, pooled=self.pooled, tolerance=tolerance, above=above, prior=prior
                ).parameters
        return refit.refit(data, start, pooled=self.pooled, tolerance=tolerance, prior=prior)

    def estimate(self, fit: Fit) -> Estimate:
        return Estimate.of(self.data, fit.parameters)

    def prior(self, shrinkage: float) -> Prior:
        least = _PRIOR_ROWS / self.data.samples
        # A shared AR polynomial rests on all channels, and needs no help.
        ar = self.own.precision * (0 if self.pooled else 1 / self.data.samples)
        return Prior(ar, self.data.variance, loadings=least + shrinkage, noise=least, dynamics=least + shrinkage)


def heavy_tailed(errors: FloatArray) -> np.ndarray:
    """For each channel, whether a few large errors would dominate a sum of squares."""
    return np.nanmean(np.abs(errors), axis=0) < _HEAVY_TAILS * np.sqrt(np.nanmean(errors**2, axis=0))


def _capped(errors: FloatArray) -> FloatArray:
    """Heavy-tailed errors with their extremes cut off, and scaled back up to their variance."""
    limit = np.where(heavy_tailed(errors), _CAP * np.nanmean(np.abs(errors), axis=0), np.inf)
    capped = errors.clip(-limit, limit)
    return capped * np.sqrt(np.nanmean(errors**2, axis=0) / np.nanmean(capped**2, axis=0).clip(min=1e-300))
