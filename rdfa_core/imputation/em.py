"""Estimate a vector autoregression and the gaps together, by stochastic EM (Celeux and Diebolt 1985).

The errors have a full covariance, which is regularised in place of a choice of r. A table is filled with the
conditional mean, and a series is completed for estimation with a draw.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rdfa_core.filtering.banded import Autoregression, Conditional, changes
from rdfa_core.imputation.refinement import LongMemory
from rdfa_core.imputation.regression import Regularisation, Spans, expected_moments, shrunk_fit, shrunk_var
from rdfa_core.preparing.gaps import interpolated
from rdfa_core.preparing.regression import basis, harmonics
from rdfa_core.preparing.zones import Lead
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.support.arrays import BoolArray, FloatArray

# Past this number of lags times channels, the band gets slow to factorise. Each lag also needs this many rows.
_WIDEST_BAND, ROWS_PER_LAG = 160, 15
# Volatility is a kernel mean of the squared errors over a row or two on each side. Where few values were measured it
# falls back on the mean of all rows, which counts as this many values in each row. That also keeps a stuck logger
# from deciding the fit.
_VOLATILITY_ROWS, _PRIOR_VALUES = 1.5, 2.7
# EM ends once a step moves the gaps by under this share of their random deviation, which changes errors by under 1%.
_CONVERGED, _MOST_STEPS = 0.12, 20
# Each step rests on a random draw, so a small table keeps moving a little. Past this share it has not converged.
_UNCONVERGED = 0.4
# Each coefficient of a channel's own AR model needs this many complete windows.
_WINDOWS_PER_COEFFICIENT = 5
# Waves that the rows at hand cannot tell apart are left out.
_INDISTINCT = 1e-8


@dataclass(frozen=True)
class Specification:
    """What is chosen before the model is estimated.

    Attributes:
        order: the number of consecutive lags.
        ridge, shrinkage, clipping_rows: as in ``Regularisation``.
        differences: how often each channel is differenced.
        power: skewed channels that are never negative are raised to this. A fill is then a median.
        periods: the cycles whose mean pattern is removed, in steps.
        lead: that of the wall clock, which the cycles follow.
        memory: further spans of lags, distant or seasonal. They refine the estimate, and not its variance.
        heteroskedastic: whether the errors have a common volatility that changes with time.
    """

    order: int
    ridge: float
    shrinkage: float
    differences: tuple[int, ...]
    clipping_rows: int | None = None
    power: float = 1.0
    periods: tuple[float, ...] = ()
    lead: Lead | None = field(default=None, compare=False)
    memory: Spans = ()
    heteroskedastic: bool = True


@dataclass(frozen=True, eq=False)
class Imputation:
    """The values with their gaps at a point ``estimate``, and at a random ``draw``, in the user's units.

    Attributes:
        weights: the precision of each row's errors, with a mean of 1.
        standard_errors: of each estimate, in the units raised to their powers; NaN unless asked for.
        change: how far the last step moved the estimates, as a share of the draw's deviation from them.
    """

    estimate: FloatArray
    draw: FloatArray
    weights: FloatArray
    standard_errors: FloatArray | float = np.nan
    change: float = np.inf

    @property
    def is_unconverged(self) -> bool:
        return self.change > _UNCONVERGED


def highest_order(rows: int, channels: int) -> int:
    return max(min(_WIDEST_BAND // channels, rows // ROWS_PER_LAG), 1)


def from_own_lags(values: FloatArray, spec: Specification, rng: np.random.Generator) -> Imputation:
    """A start whose draws already have each channel's variance and memory, from an AR model of its measured values."""
    lines, differences = interpolated(values), np.array(spec.differences)
    units = _Units.of(values, lines, spec, np.ones(len(values), dtype=bool))
    series = polynomials.differenced(units.standardised(values), differences)
    ar = own_past(series, spec.order).ar
    errors = polynomials.apply(ar, series)
    windows = (~np.isnan(errors)).sum(axis=0)
    enough = windows >= _WINDOWS_PER_COEFFICIENT * len(ar)
    ar[1:, ~enough] = 0
    sizes = np.where(enough, np.sqrt(np.nansum(errors**2, axis=0) / windows.clip(min=1)), 1.0).clip(min=1e-6)
    model = Autoregression((ar / sizes)[:, :, None] * np.eye(len(sizes)), np.eye(ar[1:].size))
    return _imputed(values, units, units.standardised(lines), model.integrated(differences), np.ones(len(values)), rng)


def converged(values: FloatArray, spec: Specification, start: Imputation, rng: np.random.Generator) -> Imputation:
    """After as many steps as move the gaps noticeably, with standard errors."""
    imputation = start
    for _ in range(_MOST_STEPS):
        imputation = step(values, spec, imputation, rng, standard_errors=True)
        if imputation.change <= _CONVERGED:
            break
    return imputation


def step(
    values: FloatArray,
    spec: Specification,
    last: Imputation,
    rng: np.random.Generator,
    *,
    rows: BoolArray | None = None,
    standard_errors: bool = False,
) -> Imputation:
    """Fit the model to the ``last`` imputation of these ``rows``, by default all, and impute every gap anew."""
    gaps, differences = np.isnan(values), np.array(spec.differences)
    rows = np.ones(len(values), dtype=bool) if rows is None else rows
    estimate, draw = (np.where(gaps, part, values) for part in (last.estimate, last.draw))
    units = _Units.of(values, estimate, spec, rows)
    mean = units.standardised(estimate)
    deviation = changes(units.standardised(draw) - mean, differences)
    weights = last.weights if spec.heteroskedastic else np.ones(len(values))
    spans = (*((lag, lag) for lag in range(1, spec.order + 1)), *spec.memory)
    moments = expected_moments(changes(mean, differences), deviation, weights * rows, spans)
    del estimate, draw, deviation

    regularisation = Regularisation(spec.ridge, spec.shrinkage, spec.clipping_rows)
    short, long = shrunk_var(moments, spec.order, regularisation), None
    if spec.memory:
        long = LongMemory(short, spans, shrunk_fit(moments, len(spans), regularisation).whitener(), differences)
    model = short.integrated(differences)
    return _imputed(values, units, mean, model, weights, rng, long=long, standard_errors=standard_errors)


def skewed(values: FloatArray) -> BoolArray:
    """The channels that a power below 1 suits."""
    centred = values - np.nanmean(values, axis=0)
    return (np.nanmin(values, axis=0) >= 0) & (np.nanmean(centred**3, axis=0) > 0)


def powers_for(values: FloatArray, spec: Specification) -> FloatArray:
    return np.ones(values.shape[1]) if spec.power == 1 else np.where(skewed(values), spec.power, 1.0)


def raised(values: FloatArray, powers: FloatArray) -> FloatArray:
    """Each column to its power. The sign is kept, so that a draw below zero has a way back."""
    return values if (powers == 1).all() else np.copysign(np.abs(values) ** powers, values)


class _Units(NamedTuple):
    """The model is of the values raised to their ``powers``, less their deterministic ``pattern``, over a ``scale``."""

    powers: FloatArray
    pattern: FloatArray
    scale: FloatArray

    @classmethod
    def of(cls, values: FloatArray, estimate: FloatArray, spec: Specification, rows: BoolArray) -> "_Units":
        """The mean or the drift, with the cycles, in these ``rows``; and the size of each channel's changes.

        The waves are not shrunk channel by channel, so that what the channels have in common stays so.
        """
        powers, differences = powers_for(values, spec), np.array(spec.differences)
        series = raised(estimate, powers)
        steps = changes(series, differences)
        terms = basis(np.arange(len(series)), harmonics(list(spec.periods), shrink=False), spec.lead)
        terms = np.delete(terms, 1, axis=1)  # no trend
        used = terms.T * rows
        pattern = terms @ np.linalg.lstsq(used @ terms, used @ steps, rcond=_INDISTINCT)[0]
        for done in range(differences.max()):
            pattern = np.where(differences > done, pattern.cumsum(axis=0), pattern)
        pattern += (differences > 0) * (series - pattern).mean(axis=0)
        return cls(powers, pattern, np.where(np.ptp(steps, axis=0) > 0, steps.std(axis=0), 1))

    def standardised(self, values: FloatArray) -> FloatArray:
        return (raised(values, self.powers) - self.pattern) / self.scale

    def restored(self, series: FloatArray) -> FloatArray:
        return raised(series * self.scale + self.pattern, 1 / self.powers)


def _imputed(
    values: FloatArray,
    units: _Units,
    last: FloatArray,
    model: Autoregression,
    weights: FloatArray,
    rng: np.random.Generator,
    *,
    long: LongMemory | None = None,
    standard_errors: bool = False,
) -> Imputation:
    """Under a ``model`` of the standardised values, whose ``last`` estimate is given."""
    gaps = np.isnan(values)
    # As if each channel's mean had been seen once in all the rows. That keeps an explosive model from running away.
    prior = 1 / (len(values) * last.var(axis=0).clip(min=1))
    law = Conditional(model, np.where(gaps, np.nan, last), weights, prior)
    mean = long.mean(law, gaps, weights, prior) if long else law.mean
    deviation = law.deviation(rng)
    return Imputation(
        estimate=np.where(gaps, units.restored(mean), values),
        draw=np.where(gaps, units.restored(mean + deviation), values),
        weights=_precisions(model.errors(law.mean), gaps),
        standard_errors=np.sqrt(law.variance()) * units.scale if standard_errors else np.nan,
        change=float(np.abs(mean - last).sum() / np.abs(deviation).sum()),
    )


def _precisions(errors: FloatArray, gaps: BoolArray) -> FloatArray:
    """The inverse of each row's volatility, with a mean of 1. A row tells of it as far as it was measured."""
    first = len(gaps) - len(errors)
    squares, counts = (
        np.pad(each, (first, 0)) for each in (np.square(errors).sum(axis=1), (~gaps[first:]).sum(axis=1))
    )
    usual = squares.sum() / counts.sum() + 1e-100
    squares, counts = (gaussian_filter1d(each.astype(float), _VOLATILITY_ROWS) for each in (squares, counts))
    weights = (counts + _PRIOR_VALUES) / (squares + _PRIOR_VALUES * usual)
    return weights / weights.mean()
