"""Choose logarithms, differences, cycles and p by how well each channel then predicts itself."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.estimation.autoregression import own_past
from rdfa_core.estimation.held_back import FITTING_SHARE, horizons_for
from rdfa_core.preparing import regression
from rdfa_core.spectra import polynomials
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# Costs are logarithms of errors, so 0.01 is one percent. Each step away from the plain data must earn its keep,
# but for a difference: in a near tie it is the safer choice, since a level that is taken as fixed may move.
_LOG_PRICE, _CYCLE_PRICE, _DIFFERENCE_PRICE = 0.005, 0.005, -0.005
# Nineteen random walks in twenty have a variance above this share of the rows times that of a step. Such a channel
# keeps its level only for a large gain, since in a sample even a random walk seems to return to its mean.
_WANDERING_SPREAD, _WANDERING_PRICE = 0.035, -0.04
# A shorter memory is preferred if it costs no more than this.
_ORDER_TIE = 0.004
# The held-back rows are honest but few, and the fitted ones many but flattering.
_HELD_BACK_WEIGHT = 0.7
# Channels of one file tend to be alike, so the typical channel has this much of each channel's vote.
_TYPICAL_WEIGHT = 0.3
# Over a narrower range than this, the logarithm is nearly a straight line.
_LEAST_RANGE_FOR_LOG = 1.2
# Two lags more than a year of months, or a day of hours, let a cycle's pattern adapt from one round to the next.
_ORDERS = (1, 2, 4, 8, 14, 26)
# The filter's state has m × (p + 1) values. Past this many it gets slow.
_LARGEST_STATE = 800
_ROWS_PER_LAG = 12


@dataclass(frozen=True, eq=False)
class Choice:
    """For each channel: its logarithm, its number of differences, and whether ``periods`` are removed from it."""

    log: BoolArray
    differences: IntArray
    cyclic: BoolArray
    periods: tuple[float, ...]
    p: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """``cycle_gains`` and ``order_gain`` are the shares by which each cycle kept, and p against 1, cut the error."""

    choice: Choice
    cycle_gains: dict[float, float]
    order_gain: float


def choose_transforms(
    values: FloatArray, periods: list[float], positive: BoolArray, given: tuple[BoolArray, IntArray] | None = None
) -> Outcome:
    """``values`` is ``(N, m)`` in the user's units. Only ``positive`` channels can have a logarithm.

    ``given`` fixes the logarithms and differences.
    """
    rows, channels = values.shape
    longest = max(min(rows // _ROWS_PER_LAG, _LARGEST_STATE // channels - 1, _ORDERS[-1]), 1)
    none = np.zeros(channels, dtype=bool)
    log, differences = given or (none, np.zeros(channels, dtype=int))
    trials, choice = _Trials(values, positive), Choice(log, differences, none, (), longest)

    progress.report("Trying logarithms and differences")
    choice = choice if given else trials.best_forms(choice)
    gains = {}
    for period in periods:
        progress.report("Trying cycles")
        wider = replace(choice, cyclic=~none, periods=(*choice.periods, period))
        plain = trials.costs(replace(choice, cyclic=none, periods=()))
        wider = replace(wider, cyclic=_with_typical(trials.costs(wider) - plain) + _CYCLE_PRICE < 0)
        if (gain := np.mean(trials.costs(choice) - trials.costs(wider))) > _CYCLE_PRICE:
            choice, gains[period] = wider, float(-np.expm1(-gain))
    if gains and not given:
        choice = trials.best_forms(choice)

    progress.report("Trying values of p")
    orders = [*(order for order in _ORDERS if order < longest), longest]
    costs = np.array([trials.costs(replace(choice, p=order)).mean() for order in orders])
    best = int(np.argmax(costs <= costs.min() + _ORDER_TIE))
    return Outcome(replace(choice, p=orders[best]), gains, float(-np.expm1(costs[best] - costs[0])))


class _Trials:
    """Fits each channel to the first part of its values, and scores it. No channel is tried twice in one way."""

    def __init__(self, values: FloatArray, positive: BoolArray) -> None:
        self.values, self.positive, present = values, positive, ~np.isnan(values)
        self.early = np.cumsum(present, axis=0) <= FITTING_SHARE * present.sum(axis=0)
        self.horizons = horizons_for(len(values))
        self.known: dict[tuple[object, ...], float] = {}

    def best_forms(self, choice: Choice) -> Choice:
        lowest, highest = np.nanmin(self.values, axis=0), np.nanmax(self.values, axis=0)
        can_log = self.positive & (highest > _LEAST_RANGE_FOR_LOG * lowest)
        forms = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        costs = [
            self.costs(replace(choice, log=can_log & bool(log), differences=np.full(len(can_log), order)))
            for log, order in forms
        ]
        prices = [
            log * _LOG_PRICE + order * np.where(self._may_wander(), _WANDERING_PRICE, _DIFFERENCE_PRICE)
            for log, order in forms
        ]
        best = forms[
            np.argmin(
                [_with_typical(cost - costs[0]) + price for cost, price in zip(costs, prices, strict=True)], axis=0
            )
        ]
        return replace(choice, log=can_log & (best[:, 0] == 1), differences=best[:, 1])

    def _may_wander(self) -> BoolArray:
        """Whether a channel strays as far from its mean as a random walk with its changes could."""
        span = max(self.horizons)
        changes = pd.DataFrame(self.values).ffill().diff(span).pow(2).mean().to_numpy() / span
        return np.nanvar(self.values, axis=0) > _WANDERING_SPREAD * changes * (~np.isnan(self.values)).sum(axis=0)

    def costs(self, choice: Choice) -> FloatArray:
        """The logarithm of each channel's mean absolute error, averaged over the horizons."""
        keys = [
            (channel, log, order, choice.periods if cyclic else (), choice.p)
            for channel, (log, order, cyclic) in enumerate(
                zip(choice.log, choice.differences, choice.cyclic, strict=True)
            )
        ]
        if (new := np.flatnonzero([key not in self.known for key in keys])).size:
            self.known.update(zip((keys[channel] for channel in new), self._score(choice, new), strict=True))
        return np.array([self.known[key] for key in keys])

    def _score(self, choice: Choice, channels: IntArray) -> FloatArray:
        values, early = self.values[:, channels], self.early[:, channels]
        log, differences = choice.log[channels], choice.differences[channels]
        logged = np.log(values, where=log, out=values.copy())
        frequencies = regression.harmonics(list(choice.periods), shrink=True)
        weights, scale = regression.fit_regression(
            np.where(early, logged, np.nan),
            differences,
            frequencies,
            choice.cyclic[channels],
            detrend=False,
            shrink=True,
        )
        pattern = regression.basis(np.arange(len(values)), frequencies) @ weights
        levels = (logged - pattern) / scale
        changes = polynomials.differenced(np.where(early, levels, np.nan), differences)
        ar = polynomials.difference(own_past(changes, choice.p, robust=True).ar, differences)

        costs = np.zeros(len(channels))
        for predicted in _ahead(ar, levels, self.horizons):
            predicted = predicted * scale + pattern
            errors = np.abs(np.exp(predicted.clip(max=700), where=log, out=predicted) - values)
            fitted, held_back = (_log_mean(errors, rows, values) for rows in (early, ~early))
            costs += _HELD_BACK_WEIGHT * held_back + (1 - _HELD_BACK_WEIGHT) * fitted
        return costs / len(self.horizons)


def _ahead(ar: FloatArray, levels: FloatArray, horizons: tuple[int, ...]) -> list[FloatArray]:
    """What the AR model predicts at each horizon. The latest value stands in for a gap, the first for the past."""
    known = pd.DataFrame(levels).ffill()
    started, known = known.notna().to_numpy(), known.bfill().to_numpy()
    known = np.vstack([np.repeat(known[:1], len(ar) - 2, axis=0), known])
    weights, found = -ar[1:], []
    for step in range(1, max(horizons) + 1):
        if step in horizons:
            made = np.column_stack([np.convolve(*pair, mode="valid") for pair in zip(known.T, weights.T, strict=True)])
            found.append(np.full(levels.shape, np.nan))
            found[-1][step:] = np.where(started, made, np.nan)[:-step]
        weights = np.vstack([weights[1:], np.zeros(ar.shape[1])]) - weights[0] * ar[1:]
    return found


def _log_mean(errors: FloatArray, rows: BoolArray, values: FloatArray) -> FloatArray:
    """Errors below a ten-thousandth of a channel's spread count as that, so that one still stretch decides nothing."""
    rows = rows & ~np.isnan(errors)
    return np.log(errors.sum(axis=0, where=rows) / rows.sum(axis=0).clip(min=1) + 1e-4 * np.nanstd(values, axis=0))


def _with_typical(changes: FloatArray) -> FloatArray:
    """The typical channel can tip a close call, but cannot overrule a channel's clear result."""
    vote = np.clip(np.median(changes), -0.05, 0.05)
    return (1 - _TYPICAL_WEIGHT) * changes + _TYPICAL_WEIGHT * vote
