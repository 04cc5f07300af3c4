"""Penalised Whittle estimates, shrunk towards the model without factors so that they hold on new data."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from rdfa_core.estimation import refit, whittle
from rdfa_core.estimation.confined import Confinement
from rdfa_core.estimation.prior import Prior
from rdfa_core.estimation.refit import Fit
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import complete_windows, least_squares_ar, own_past
from rdfa_core.spectra.periodogram import Periodogram, band_periodogram
from rdfa_core.support.arrays import FloatArray, IntArray, complete_rows

# Even the least shrinkage holds this many rows' worth of evidence that a lagged coefficient is zero. That settles
# directions which the likelihood leaves free, such as a factor's shift in time.
_PRIOR_ROWS = 5.0
# The mean size of Gaussian errors is 0.80 of their root mean square. Below this share, tails are heavy.
_HEAVY_TAILS = 0.75
# Huber's loss caps a heavy-tailed error at this multiple of the mean size.
_CAP = 2.0
# Draws and scores do not change visibly once the filter's variances move by less than this share.
_ROUGHLY_SETTLED = 3e-4
# The way to a fit is found on a rough periodogram, in which this many bands are one, if enough are left for each lag.
_MERGED, _ROUGH_BANDS_PER_LAG = 3, 3
# Past this many loadings on the grid, a step costs so much that even the last climb starts on the rough one.
_COSTLY = 8_000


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

    def with_links_as_noise(self, links: int) -> "Estimate":
        """The same spectrum for each channel, with the last ``links`` factors counted as its noise."""
        if not links:
            return self
        noise = np.concatenate([self.noise[:, :, None], self.loadings[:, :, -links:]], axis=2)
        own = polynomials.minimum_phase(polynomials.scalar_lags(noise))
        return Estimate(self.ar, self.loadings[:, :, :-links], own, self.dynamics[:, :-links, :-links])

    def rotated(self, rotation: FloatArray) -> "Estimate":
        """With the first factors turned by an orthogonal matrix, which leaves the spectrum as it is."""
        whole = block_diag(rotation, np.eye(self.loadings.shape[2] - len(rotation)))
        dynamics = whole.T @ self.dynamics @ whole if self.dynamics.size else self.dynamics
        return Estimate(self.ar, self.loadings @ whole, self.noise, dynamics)

    def system(self, differences: IntArray) -> StateSpace:
        """For use within estimation, where the filter's variances need only be near their limit."""
        system = StateSpace.of_factors(self.ar, self.loadings, self.noise, self.dynamics, differences)
        return replace(system, tolerance=_ROUGHLY_SETTLED)


class Fitter:
    """Fits of one series without scattered gaps at one p, for any r, n, q and shrinkage.

    A shrinkage w mixes the periodogram with the spectrum of the model without factors, ``(1 − w) I + w Φ_0``, and
    puts a ridge on the lagged loadings and the factors' dynamics. At w = 0 a fit is by maximum likelihood.
    A fit stops at a gain in the loss of ``tolerance`` for each channel. r counts the general factors, and every
    fit has the ``confined`` ones besides.
    """

    def __init__(
        self,
        series: FloatArray,
        p: int,
        tolerance: float,
        *,
        pooled: bool = False,
        robust: bool = False,
        confined: Confinement | None = None,
    ) -> None:
        self.confined = confined or Confinement.none(series.shape[1])
        self.channel_ar, self.pooled, self.channels = own_past(series, p, robust=robust), pooled, series.shape[1]
        self.samples = int(complete_windows(complete_rows(series), p).sum())
        self._series, self._tolerance, self._robust = series, tolerance * self.channels, robust
        self._first_ar = least_squares_ar(series, p, pooled=True) if pooled else self.channel_ar.ar
        self._periodograms: dict[int, Periodogram] = {}
        self._without_factors: dict[int, Parameters] = {}

    def errors(self) -> FloatArray:
        """The residuals of each channel's AR model. The periodogram is taken of these."""
        errors = polynomials.apply(self.channel_ar.ar, self._series)
        return _capped(errors) if self._robust else errors

    def periodogram(self, n: int, q: int) -> Periodogram:
        """With as many bands as these orders need."""
        degree = max(len(self.channel_ar.ar) - 1, n, q)
        if degree not in self._periodograms:
            self._periodograms[degree] = band_periodogram(self.errors(), self.channel_ar.ar, degree)
        return self._periodograms[degree]

    def without_factors(self, n: int) -> Parameters:
        if n not in self._without_factors:
            data = self.periodogram(n, 0)
            start = refit.white_start(data, self._first_ar, n)
            fit = refit.refit(data, start, pooled=self.pooled, tolerance=self._tolerance, prior=self.prior(data, 0))
            self._without_factors[n] = fit.parameters
        return self._without_factors[n]

    def is_costly(self, n: int, q: int, r: int) -> bool:
        """Whether a fit of this size should do as much as it can on the rough periodogram."""
        return self.periodogram(n, q).power.size * (r + self.confined.count) > _COSTLY

    def fit(self, start: Parameters, r: int, shrinkage: float, *, roughly: bool = False) -> Fit:
        """Climb from ``start``, adding factors a few at a time until there are r.

        ``roughly`` stays on the rough periodogram. The loss can then be compared only with that of other rough fits.
        """
        n, q = len(start.noise) - 1, len(start.dynamics)
        data = self.periodogram(n, q)
        prior = self.prior(data, shrinkage) if shrinkage else None
        data = data.towards(whittle.marginal_spectra(data, self.without_factors(n)), shrinkage)
        rough, confined = _roughened(data), self.confined.count
        if start.loadings.shape[2] < confined:
            above = whittle.loss(rough, start)[0]
            start = self._refit(
                rough, refit.with_confined_factors(rough, start, self.confined), prior, above
            ).parameters
        while (present := start.loadings.shape[2] - confined) < r:
            above = whittle.loss(rough, start)[0]
            # The first factors come one by one, since the next best column is often the same factor a lag later.
            start = refit.with_new_factor(rough, start, min(r - present, 1 + present // 4), confined)
            if start.loadings.shape[2] - confined < r:
                start = self._refit(rough, start, prior, above).parameters
        if roughly:
            return self._refit(rough, start, prior)
        if self.is_costly(n, q, r) and rough is not data:
            start = self._refit(rough, start, prior).parameters
        return self._refit(data, start, prior)

    def _refit(self, data: Periodogram, start: Parameters, prior: Prior | None, above: float | None = None) -> Fit:
        return refit.refit(
            data, start, pooled=self.pooled, confined=self.confined, tolerance=self._tolerance, above=above, prior=prior
        )

    def estimate(self, fit: Fit) -> Estimate:
        parameters = fit.parameters
        return Estimate.of(self.periodogram(len(parameters.noise) - 1, len(parameters.dynamics)), parameters)

    def prior(self, data: Periodogram, shrinkage: float) -> Prior:
        least = _PRIOR_ROWS / data.samples
        # A shared AR polynomial rests on all channels, and needs no help.
        ar = self.channel_ar.precision * (0 if self.pooled else 1 / data.samples)
        return Prior(ar, data.variance, loadings=least + shrinkage, noise=least, dynamics=least + shrinkage)


def _roughened(data: Periodogram) -> Periodogram:
    return data.coarser(_MERGED) if len(data.grid) >= _MERGED * _ROUGH_BANDS_PER_LAG * data.grid.degree else data


def heavy_tailed(errors: FloatArray) -> np.ndarray:
    """For each channel, whether a few large errors would dominate a sum of squares."""
    return np.nanmean(np.abs(errors), axis=0) < _HEAVY_TAILS * np.sqrt(np.nanmean(errors**2, axis=0))


def _capped(errors: FloatArray) -> FloatArray:
    """Heavy-tailed errors winsorised, and scaled back up to their variance."""
    limit = np.where(heavy_tailed(errors), _CAP * np.nanmean(np.abs(errors), axis=0), np.inf)
    capped = errors.clip(-limit, limit)
    return capped * np.sqrt(np.nanmean(errors**2, axis=0) / np.nanmean(capped**2, axis=0).clip(min=1e-300))
