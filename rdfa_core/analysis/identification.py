"""The paper's first steps: the AR part, the centre and the ladder, and its unshrunk model for any r."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.estimation import refit
from rdfa_core.estimation.refit import Fit
from rdfa_core.selection.ladder import Ladder, divergence_ladder
from rdfa_core.settings import MOST_DIMENSIONS, Settings
from rdfa_core.spectra import estimate, polynomials
from rdfa_core.spectra.autoregression import complete_windows, least_squares_ar
from rdfa_core.spectra.estimate import Centre
from rdfa_core.spectra.periodogram import Periodogram, band_periodogram
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, present_rows
from rdfa_core.support.lazy import on_first_use
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.timing import Stopwatch

# With fewer rows than this for each of the m(n + 1) dimensions, an inverted estimate is mostly noise.
ROWS_PER_DIMENSION = 8
# A channel's own ARMA model needs this many rows for each of its n + p + 1 coefficients.
ROWS_PER_LAG = 10
# The shortest VAR is fitted with this many rows for each value in a window, and these to spare. With fewer, its
# errors have no covariance to speak of.
_BARE_ROWS_PER_VALUE, _SPARE_ROWS = 1.25, 10
# A centre in which one value follows from the others to this share of its size is singular but for rounding.
_LEAST_PIVOT = 1e-13


@dataclass(frozen=True, eq=False)
class Identification:
    """The AR step, which every model needs. The centre and the ladder are worked out on first use.

    ``series × scale`` is in the user's units, and ``is_short`` says that there are too few rows to trust a centre.
    Where gaps were imputed, significance is judged by the ``pair_share`` of the rows alone.
    """

    series: FloatArray
    scale: FloatArray
    settings: Settings
    periodogram: Periodogram
    without_factors: Fit
    ar: FloatArray
    is_short: bool
    pair_share: float
    stopwatch: Stopwatch
    _fits: dict[int, Fit] = field(default_factory=dict, repr=False)

    def filtered(self) -> FloatArray:
        return polynomials.apply(self.ar, self.series)

    @on_first_use
    def units(self) -> FloatArray:
        return self.scale if self.settings.scale == "units" else 1 / np.nanstd(self.filtered(), axis=0)

    @on_first_use
    def centre(self) -> Centre | None:
        """Of the filtered series times ``units``; ``None`` if it cannot be had."""
        with self.stopwatch.stage("Estimate of the spectrum"):
            filtered = self.filtered()
            filtered *= self.units
            return _centre(filtered, self.settings)

    @on_first_use
    def ladder(self) -> Ladder | None:
        """``None`` without a centre that can be trusted."""
        if self.is_short or self.centre is None:
            return None
        with self.stopwatch.stage("Ladder"):
            ladder = divergence_ladder(self.centre, self.ar, self.units, self.settings.max_factors)
        return replace(ladder, chance=ladder.chance / self.pair_share)

    def fit(self, r: int) -> Fit:
        """The likelihood refit from rung r of the ladder, or from the highest rung there is with factors added."""
        if r == 0:
            return self.without_factors
        if r not in self._fits:
            start = self.without_factors.parameters
            if self.ladder:
                start = self.ladder.rungs[min(r, len(self.ladder.rungs) - 1)].parameters
            progress.report(f"Fitting the model with r = {r}")
            pooled = self.without_factors.pooled
            while start.loadings.shape[2] < r:
                start = refit.with_new_factor(self.periodogram, start)
                start = refit.refit(self.periodogram, start, pooled=pooled, tolerance=np.inf).parameters
            self._fits[r] = refit.refit(self.periodogram, start, pooled=pooled)
        return self._fits[r]


def identify(
    series: FloatArray,
    scale: FloatArray,
    settings: Settings,
    *,
    periodogram: Periodogram | None = None,
    stopwatch: Stopwatch | None = None,
    pair_share: float = 1.0,
) -> Identification:
    """``settings`` are resolved."""
    stopwatch = stopwatch or Stopwatch()
    n, p, channels = settings.n, settings.p, series.shape[1]
    is_short = check_size(series, n, p) < ROWS_PER_DIMENSION * channels * (n + 1)
    with stopwatch.stage("AR step"):
        periodogram = periodogram or periodogram_for(series, n, p)
        without_factors = _fit_without_factors(series, periodogram, settings)
        ar = without_factors.parameters.ar
        if settings.ar == "paper":
            ar = least_squares_ar(series * scale if settings.scale == "units" else series, p, pooled=True)
    return Identification(series, scale, settings, periodogram, without_factors, ar, is_short, pair_share, stopwatch)


def periodogram_for(series: FloatArray, n: int, p: int) -> Periodogram:
    """A periodogram that serves every model up to these orders."""
    prefilter = least_squares_ar(series, p, pooled=False)
    return band_periodogram(polynomials.apply(prefilter, series), prefilter, max(n, p))


def check_size(series: FloatArray, n: int, p: int) -> int:
    """The number of usable rows, or an error if these orders need more, or too much memory."""
    channels = series.shape[1]
    if channels * (max(n, p) + 1) > MOST_DIMENSIONS:
        raise RdfaError(
            Message(
                f"{channels} channels with n = {n} and p = {p} would exhaust memory: m × (max(n, p) + 1) can be "
                f"at most {MOST_DIMENSIONS:,}. Lower n and p, or choose fewer channels.",
                "orders too large",
                Remedy.LOWER_N_AND_P,
                Remedy.CHOOSE_DATA,
            )
        )
    samples = int(complete_windows(present_rows(series), p).sum())
    if samples < (needed := max(ROWS_PER_LAG * (n + p + 1), channels // 2)):
        raise RdfaError(
            Message(
                f"There are too few rows: {samples} can be used, and {channels} channels with n = {n} and p = {p} "
                f"need at least {needed}. Lower n or p, or use more rows or fewer channels.",
                "too few rows for the orders",
                Remedy.LOWER_N_AND_P,
                Remedy.CHOOSE_DATA,
            )
        )
    return samples


def _fit_without_factors(series: FloatArray, periodogram: Periodogram, settings: Settings) -> Fit:
    """Each channel alone is ARMA(p, n) whatever r is, so this fit gives an AR part free of MA bias."""
    candidates = {"channel": [False], "auto": [True, False] if settings.p else [True]}.get(str(settings.ar), [True])
    fits = []
    for pooled in candidates:
        ar = least_squares_ar(series, settings.p, pooled=pooled)
        fits.append(refit.refit(periodogram, refit.white_start(periodogram, ar, settings.n), pooled=pooled))
    return min(fits, key=lambda fit: refit.bic(periodogram, fit))


def _is_invertible(centre: Centre) -> bool:
    """Raises ``LinAlgError`` if it is not even positive definite."""
    toeplitz = centre.spectrum.toeplitz
    return bool((np.linalg.cholesky(toeplitz).diagonal() ** 2 > _LEAST_PIVOT * toeplitz.diagonal()).all())


def _centre(filtered: FloatArray, settings: Settings) -> Centre | None:
    present, channels, n = present_rows(filtered), filtered.shape[1], settings.n
    with suppress(np.linalg.LinAlgError):  # a channel follows exactly from the past of others
        if settings.estimator == "periodogram":
            return estimate.truncated_periodogram(filtered, n)
        # Many gaps leave few long windows, so try shorter ones.
        for order in range(estimate.long_var_order(int(present.sum()), channels, n), n - 1, -1):
            windows = int(complete_windows(present, order).sum())
            bare = _BARE_ROWS_PER_VALUE * channels * (order + 1) + _SPARE_ROWS
            if windows >= (estimate.ROWS_PER_COEFFICIENT * channels * order if order > n + 1 else bare):
                centre = estimate.long_var(filtered, n, order)
                return centre if _is_invertible(centre) else None
    return None
