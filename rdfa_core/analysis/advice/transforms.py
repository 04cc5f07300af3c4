"""Choose logarithms, differences, cycles and p by how well each channel then predicts itself."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rdfa_core.estimation.held_back import FITTING_SHARE, horizons_for
from rdfa_core.preparing.regression import Regression, harmonics
from rdfa_core.preparing.zones import Lead
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, columns
from rdfa_core.support.parallel import run_tasks

Key = tuple[object, ...]  # one channel, tried in one way

# Costs are logarithms of errors, so 0.01 is one percent. Each transform must gain more than its price,
# but for a difference: in a near tie it is the safer choice, since a level that is taken as fixed may move.
_LOG_PRICE, _CYCLE_PRICE, _DIFFERENCE_PRICE = 0.005, 0.005, -0.005
# Nineteen random walks in twenty have a variance above this share of the rows times that of a step. Such a channel
# keeps its level only for a large gain, since in a sample even a random walk seems to return to its mean.
_RANDOM_WALK_SPREAD, _RANDOM_WALK_PRICE = 0.035, -0.04
# A shorter memory is preferred if it costs no more than this.
_ORDER_TIE = 0.004
# Hold-out errors are unbiased but few, and in-sample ones many but optimistic.
_HOLD_OUT_WEIGHT = 0.7
# Channels of one file tend to be alike, so the typical channel has this much of each channel's vote.
_TYPICAL_WEIGHT = 0.3
# Over a narrower range than this, the logarithm is nearly a straight line.
_LEAST_RANGE_FOR_LOG = 1.2
# Two lags more than a year of months, or a day of hours, let a cycle's pattern adapt from one round to the next.
_ORDERS = (1, 2, 4, 8, 14, 26)
# The filter's state has m × (p + 1) values. Past this many it gets slow.
_LARGEST_STATE = 800
_ROWS_PER_LAG = 12
# This share of a channel's spread is added to each mean error, so that one still stretch decides nothing.
_LEAST_ERROR = 1e-4
# The search goes back and forth between the cycles kept so far and one other set. Each holds its waves for all rows.
_REGRESSIONS_KEPT = 2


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
    """``cycle_gains`` are the shares by which each cycle that is kept cuts the error."""

    choice: Choice
    cycle_gains: dict[float, float]


@dataclass(frozen=True)
class Memory:
    """``gain`` is the share by which this p cuts the error of p = 1."""

    p: int
    gain: float


def choose_transforms(
    values: FloatArray,
    periods: list[float],
    positive: BoolArray,
    given: tuple[BoolArray, IntArray] | None = None,
    lead: Lead | None = None,
) -> Outcome:
    """``values`` is ``(N, m)`` in the user's units. Only ``positive`` channels can have a logarithm.

    ``given`` fixes the logarithms and differences, and ``lead`` moves the cycles with summer time.
    """
    none = np.zeros(values.shape[1], dtype=bool)
    log, differences = given or (none, none.astype(int))
    known, choice = _Costs(values, lead), Choice(log, differences, none, (), longest_memory(values))

    choice = choice if given else known.best_transforms(choice, positive)
    gains = {}
    for period in periods:
        wider = replace(choice, cyclic=~none, periods=(*choice.periods, period))
        plain = known.costs(replace(choice, cyclic=none, periods=()))
        wider = replace(wider, cyclic=_with_typical(known.costs(wider) - plain) + _CYCLE_PRICE < 0)
        if (gain := np.mean(known.costs(choice) - known.costs(wider))) > _CYCLE_PRICE:
            choice, gains[period] = wider, float(-np.expm1(-gain))
    if gains and not given:
        choice = known.best_transforms(choice, positive)
    return Outcome(choice, gains)


def longest_memory(values: FloatArray) -> int:
    """The highest p to try. Transforms are compared at it, so that none stands in for a memory that is too short."""
    rows, channels = values.shape
    return max(min(rows // _ROWS_PER_LAG, _LARGEST_STATE // channels - 1, _ORDERS[-1]), 1)


def choose_memory(values: FloatArray, choice: Choice, lead: Lead | None = None) -> Memory:
    """The lowest p, up to that of ``choice``, that predicts about as well as any under its transforms."""
    orders = [*(order for order in _ORDERS if order < choice.p), choice.p]
    costs = _Costs(values, lead).all_costs([replace(choice, p=order) for order in orders]).mean(axis=1)
    best = int(np.argmax(costs <= costs.min() + _ORDER_TIE))
    return Memory(orders[best], float(-np.expm1(costs[best] - costs[0])))


class _Costs:
    """Compares choices. No channel is tried twice in one way."""

    def __init__(self, values: FloatArray, lead: Lead | None) -> None:
        self.values, self._scorer = values, _Scorer(values, lead)
        self.known: dict[Key, float] = {}

    def best_transforms(self, choice: Choice, positive: BoolArray) -> Choice:
        lowest, highest = np.nanmin(self.values, axis=0), np.nanmax(self.values, axis=0)
        can_log = positive & (highest > _LEAST_RANGE_FOR_LOG * lowest)
        options = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        costs = self.all_costs(
            [replace(choice, log=can_log & bool(log), differences=np.full(len(can_log), d)) for log, d in options]
        )
        difference_price = np.where(self._may_have_unit_root(), _RANDOM_WALK_PRICE, _DIFFERENCE_PRICE)
        prices = [log * _LOG_PRICE + order * difference_price for log, order in options]
        best = options[
            np.argmin(
                [_with_typical(cost - costs[0]) + price for cost, price in zip(costs, prices, strict=True)], axis=0
            )
        ]
        return replace(choice, log=can_log & (best[:, 0] == 1), differences=best[:, 1])

    def _may_have_unit_root(self) -> BoolArray:
        """Whether a channel strays as far from its mean as a random walk with its changes could."""
        span = max(self._scorer.horizons)
        changes = pd.DataFrame(self.values).ffill().diff(span).pow(2).mean().to_numpy() / span
        return np.nanvar(self.values, axis=0) > _RANDOM_WALK_SPREAD * changes * (~np.isnan(self.values)).sum(axis=0)

    def costs(self, choice: Choice) -> FloatArray:
        """The logarithm of each channel's mean absolute error, averaged over the horizons."""
        return self.all_costs([choice])[0]

    def all_costs(self, choices: list[Choice]) -> FloatArray:
        """``costs`` of several choices, which joblib's workers can try side by side."""
        keys, tasks, planned = [_keys(choice) for choice in choices], [], list[Key]()
        for choice, own in zip(choices, keys, strict=True):
            taken = {*self.known, *planned}
            if (new := np.flatnonzero([key not in taken for key in own])).size:
                tasks.append((choice, new))
                planned += [own[channel] for channel in new]
        if tasks:
            scores = run_tasks(self._scorer, tasks, "Trying each channel on its own past")
            self.known.update(zip(planned, np.concatenate(scores), strict=True))
        return np.array([[self.known[key] for key in own] for own in keys])


def _keys(choice: Choice) -> list[Key]:
    """All that the cost of each channel depends on."""
    ways = zip(choice.log, choice.differences, choice.cyclic, strict=True)
    return [(i, log, order, choice.periods if cyclic else (), choice.p) for i, (log, order, cyclic) in enumerate(ways)]


class _Scorer:
    """Fits channels to the first part of their values, and scores them."""

    def __init__(self, values: FloatArray, lead: Lead | None) -> None:
        self.values, self.lead, present = values, lead, ~np.isnan(values)
        self.early = np.cumsum(present, axis=0) <= FITTING_SHARE * present.sum(axis=0)
        self.early_rows = int(self.early.sum(axis=0).max())
        self.least_error = _LEAST_ERROR * np.nanstd(values, axis=0)
        self.horizons = horizons_for(len(values))
        self._regression = lru_cache(_REGRESSIONS_KEPT)(partial(_regression, len(values), lead))

    def __reduce__(self) -> tuple[type["_Scorer"], tuple[FloatArray, Lead | None]]:
        """A worker gets the values alone, since the regressions are far larger."""
        return _Scorer, (self.values, self.lead)

    def __call__(self, task: tuple[Choice, IntArray]) -> FloatArray:
        choice, channels = task
        values, early = self.values[:, channels], self.early[:, channels]
        log, differences = choice.log[channels], choice.differences[channels]
        logged = np.log(values, where=log, out=values.copy())
        fitting = self._regression(choice.periods if choice.cyclic[channels].any() else ())
        weights, scale = fitting.fit(np.where(early, logged, np.nan), differences, choice.cyclic[channels])
        pattern = (weights.T @ fitting.terms.T).T
        levels = (logged - pattern) / scale
        changes = polynomials.differenced(np.where(early, levels, np.nan)[: self.early_rows], differences)
        ar = polynomials.difference(own_past(changes, choice.p, robust=True).ar, differences)

        costs, floor = np.zeros(len(channels)), self.least_error[channels]
        for predicted in _ahead(ar, levels, self.horizons):
            predicted = predicted * scale + pattern
            errors = np.abs(np.exp(predicted.clip(max=700), where=log, out=predicted) - values)
            fitted, held_out = (_log_mean(errors, rows, floor) for rows in (early, ~early))
            costs += _HOLD_OUT_WEIGHT * held_out + (1 - _HOLD_OUT_WEIGHT) * fitted
        return costs / len(self.horizons)


def _regression(rows: int, lead: Lead | None, periods: tuple[float, ...]) -> Regression:
    return Regression(rows, harmonics(list(periods), shrink=True), detrend=False, shrink=True, lead=lead)


def _ahead(ar: FloatArray, levels: FloatArray, horizons: tuple[int, ...]) -> list[FloatArray]:
    """What the AR model predicts at each horizon. The latest value stands in for a gap, the first for the past."""
    order, weights, by_horizon = len(ar) - 1, -ar[1:], []
    for step in range(1, max(horizons) + 1):
        if step in horizons:
            by_horizon.append(weights[::-1])
        weights = np.vstack([weights[1:], np.zeros(ar.shape[1])]) - weights[0] * ar[1:]
    (rows, channels), taps = levels.shape, np.array(by_horizon)
    found = np.full((len(horizons), channels, rows), np.nan)
    for channel, column in enumerate(columns(levels)):
        present = ~np.isnan(column)
        first = int(present.argmax())
        latest = np.maximum.accumulate(np.where(present, np.arange(rows), first))
        known = column[np.pad(latest, (order - 1, 0), mode="edge")]
        made = taps[:, :, channel] @ np.ascontiguousarray(sliding_window_view(known, rows))
        for place, step in enumerate(sorted(horizons)):
            found[place, channel, first + step :] = made[place, first:-step]
    return list(found.mT)


def _log_mean(errors: FloatArray, rows: BoolArray, floor: FloatArray) -> FloatArray:
    rows = rows & ~np.isnan(errors)
    return np.log(errors.sum(axis=0, where=rows) / rows.sum(axis=0).clip(min=1) + floor)


def _with_typical(changes: FloatArray) -> FloatArray:
    """The typical channel can tip a close call, but cannot overrule a channel's clear result."""
    vote = np.clip(np.median(changes), -0.05, 0.05)
    return (1 - _TYPICAL_WEIGHT) * changes + _TYPICAL_WEIGHT * vote
