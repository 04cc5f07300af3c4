"""Learn a model and the gaps together, by expectation-maximisation.

The model is a vector autoregression whose errors have a full covariance: the factor model with as many factors as
channels, and shrinkage in place of a choice of r. For a gap, every link counts, however weak.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from rdfa_core.filtering.banded import Conditional, changes
from rdfa_core.imputation.refinement import Refinement, moments_by_era
from rdfa_core.imputation.regression import Spans, WeightedMoments
from rdfa_core.preparing.regression import basis, harmonics
from rdfa_core.support.arrays import BoolArray, FloatArray, runs

# The size of the errors is followed over a row or two on each side, and where few values tell of it, over this many.
_GUST_ROWS, _STORM_ROWS = 1.5, 24.0
# The slower estimate counts as this many values.
_PRIOR_VALUES = 4.0
# However calm a stretch, its errors keep this share of their usual variance. A stuck logger must not decide the fit.
_CALMEST = 0.05
# Learning ends once a round moves the gaps by under this share of their doubt, which changes errors by under 1%.
_SETTLED, _MOST_ROUNDS = 0.12, 20
# Each round rests on a random draw, so a small table keeps moving a little. Past this share it has not settled.
_UNSETTLED = 0.4
# Nineteen random walks in twenty have a variance above this share of their rows times that of a step.
_WANDERING_SPREAD = 0.035
# A gap is very long if it spans this share of the rows. Its first guess rests on this many channels at most, whose
# steps have at least this correlation with its own. Each needs this many values.
_LONG_GAP, _MOST_SIMILAR, _SIMILAR, _VALUES_PER_WEIGHT = 0.1, 3, 0.3, 10
# A contrast of those channels with under this share of their size may be far larger inside the gap, and gets no weight.
_NEARLY_ALIKE = 0.02
# Waves that the rows at hand cannot tell apart are left out.
_INDISTINCT = 1e-8


@dataclass(frozen=True)
class Specification:
    """What is chosen before a model is learnt.

    Attributes:
        order: how many single lags the model has.
        ridge, shrinkage: how far the links between channels are weakened; see ``WeightedMoments.whitening``.
        power: skewed channels that are never negative are raised to this. A fill is then a median.
        differenced: whether the channels that wander are modelled by their changes.
        periods: the cycles whose mean pattern is removed, in steps.
        heteroskedastic: whether the size of the errors changes with time.
        memory: further spans of lags.
        eras: in how many stretches of time the links may differ.
    """

    order: int
    ridge: float
    shrinkage: float
    power: float = 1.0
    differenced: bool = False
    periods: tuple[float, ...] = ()
    heteroskedastic: bool = True
    memory: Spans = ()
    eras: int = 1


@dataclass(frozen=True, eq=False)
class Imputation:
    """The values with their gaps at a best ``estimate``, and at a random ``draw``, in the user's units.

    Attributes:
        weights: the precision of each row's errors.
        spread: the standard deviation of each estimate, in the units raised to their powers; zero unless asked for.
        moved: how far the last round moved the gaps, as a share of their doubt.
    """

    estimate: FloatArray
    draw: FloatArray
    weights: FloatArray
    spread: FloatArray
    moved: float

    @property
    def is_unconverged(self) -> bool:
        return self.moved > _UNSETTLED


def lines(values: FloatArray) -> FloatArray:
    """Linear interpolation, with the nearest value before a channel's first and after its last."""
    return pd.DataFrame(values).interpolate(limit_direction="both").to_numpy()


def initial_imputation(values: FloatArray, rng: np.random.Generator) -> Imputation:
    """Lines; and in a channel with a very long gap, what the most similar of the fuller channels imply.

    Learning mostly confirms what it starts from where little was measured, so there the start must be sound.
    """
    estimate, gaps = lines(values).copy(), np.isnan(values)
    order, steps = np.argsort(gaps.sum(axis=0), kind="stable"), np.empty(values.shape[1])
    for place, channel in enumerate(order):
        starts, stops = runs(gaps[:, channel])
        is_long = place > 0 and (stops - starts).max(initial=0) > _LONG_GAP * len(values)
        implied = _implied(values[:, channel], estimate[:, order[:place]]) if is_long else 0
        left = values[:, channel] - implied
        estimate[:, channel], steps[channel] = implied + lines(left)[:, 0], np.diff(left[~gaps[:, channel]]).std()
    # Without noise, a long straight line would pass for a channel that is easy to predict, and stay one.
    draw = estimate + gaps * steps * rng.standard_normal(values.shape) / 2
    return Imputation(estimate, draw, np.ones(len(values)), np.zeros_like(values), np.inf)


def _implied(column: FloatArray, others: FloatArray) -> FloatArray:
    """A regression on the few ``others`` whose steps go most with the column's; unrelated trends agree in level too."""
    rows = ~np.isnan(column)
    steps, other_steps = (np.diff(each[rows], axis=0) for each in (column, others))
    sizes = np.linalg.norm(other_steps, axis=0) * np.linalg.norm(steps)
    likeness = np.abs(steps @ other_steps) / np.where(sizes > 0, sizes, 1)
    best = np.argsort(-likeness)[: min(_MOST_SIMILAR, rows.sum() // _VALUES_PER_WEIGHT)]
    chosen = others[:, best[likeness[best] > _SIMILAR]]
    chosen = (chosen - chosen[rows].mean(axis=0)) / chosen[rows].std(axis=0)
    return chosen @ np.linalg.lstsq(chosen[rows], column[rows] - column[rows].mean(), rcond=_NEARLY_ALIKE)[0]


def skewed(values: FloatArray) -> BoolArray:
    """The channels that a power below 1 suits."""
    centred = values - np.nanmean(values, axis=0)
    return (np.nanmin(values, axis=0) >= 0) & (np.nanmean(centred**3, axis=0) > 0)


def integrated(values: FloatArray) -> BoolArray:
    """The channels that stray as far from their mean as a random walk with their steps could."""
    measured = (column[~np.isnan(column)] for column in values.T)
    # In a few dozen values even white noise strays that far, so a step must also be smaller than the spread.
    return np.array([own.var() > max(_WANDERING_SPREAD * len(own), 1) * np.mean(np.diff(own) ** 2) for own in measured])


def raised(values: FloatArray, powers: FloatArray) -> FloatArray:
    """Each column to its power. The sign is kept, so that a draw below zero has a way back."""
    return values if (powers == 1).all() else np.copysign(np.abs(values) ** powers, values)


def powers_for(values: FloatArray, spec: Specification) -> FloatArray:
    return np.where(skewed(values), spec.power, 1.0)


def run_em(values: FloatArray, spec: Specification, guess: Imputation, rng: np.random.Generator) -> Imputation:
    """After as many rounds as move the gaps noticeably, with its spread."""
    for _ in range(_MOST_ROUNDS):
        guess = em_step(values, spec, guess, rng, spread=True)
        if guess.moved <= _SETTLED:
            break
    return guess


def em_step(
    values: FloatArray, spec: Specification, guess: Imputation, rng: np.random.Generator, *, spread: bool = False
) -> Imputation:
    """One round: fit the model to the guess, and guess anew."""
    gaps, powers = np.isnan(values), powers_for(values, spec)
    before, draw = (raised(np.where(gaps, part, values), powers) for part in (guess.estimate, guess.draw))
    differenced = integrated(values) & spec.differenced
    pattern, scale = _pattern(before, differenced, spec.periods)
    before, deviation = (before - pattern) / scale, (draw - before) / scale

    weights = guess.weights if spec.heteroskedastic else np.ones(len(values))
    spans = (*((lag, lag) for lag in range(1, spec.order + 1)), *spec.memory)
    eras = moments_by_era(changes(before, differenced), changes(deviation, differenced), weights, spans, spec.eras)
    short = WeightedMoments.blend(eras, np.ones(spec.eras)).autoregression(spec.order, spec.ridge, spec.shrinkage)
    model = short.summed(differenced)
    # As if each channel's mean had been seen once in all the rows. That keeps an unstable model from running away.
    prior = 1 / (len(values) * before.var(axis=0).clip(min=1))
    law = Conditional(model, np.where(gaps, np.nan, before), weights, prior)
    mean: FloatArray = law.mean
    if spec.memory or spec.eras > 1:
        refinement = Refinement.of(short, spans, eras, spec.ridge, spec.shrinkage)
        mean = refinement.mean(law, gaps, differenced, weights, prior)

    noise = law.deviation(rng)
    estimate, draw = (
        np.where(gaps, raised(part * scale + pattern, 1 / powers), values) for part in (mean, mean + noise)
    )
    return Imputation(
        estimate,
        draw,
        weights=_weights(model.errors(law.mean), gaps),
        spread=np.sqrt(law.variance()) * scale if spread else np.zeros_like(values),
        moved=float(np.abs(mean - before).sum() / np.abs(noise).sum()),
    )


def _pattern(series: FloatArray, differenced: BoolArray, periods: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """The mean or the drift, with the cycles; and the size of each channel, or of its changes.

    The waves are not shrunk channel by channel, so that what the channels have in common stays so.
    """
    steps, terms = changes(series, differenced), basis(np.arange(len(series)), harmonics(list(periods), shrink=False))
    terms = np.delete(terms, 1, axis=1)  # no trend
    pattern = terms @ np.linalg.lstsq(terms.T @ terms, terms.T @ steps, rcond=_INDISTINCT)[0]
    pattern = np.where(differenced, pattern.cumsum(axis=0), pattern)
    return pattern + (series - pattern).mean(axis=0), np.where(np.ptp(steps, axis=0) > 0, steps.std(axis=0), 1)


def _weights(errors: FloatArray, gaps: BoolArray) -> FloatArray:
    """The precision of each row's errors, with a mean of 1. A row tells of it as far as it was measured."""
    first = len(gaps) - len(errors)
    squares, counts = (
        np.pad(each, (first, 0)) for each in (np.square(errors).sum(axis=1), (~gaps[first:]).sum(axis=1))
    )
    variance = np.full(len(gaps), squares.sum() / counts.sum() + 1e-100)
    least = _CALMEST * variance[0]
    for rows in (_STORM_ROWS, _GUST_ROWS):
        near_squares, near_counts = (gaussian_filter1d(each.astype(float), rows) for each in (squares, counts))
        prior = _PRIOR_VALUES / rows
        variance = (near_squares + prior * variance) / (near_counts + prior)
    weights = 1 / np.maximum(variance, least)
    return weights / weights.mean()
