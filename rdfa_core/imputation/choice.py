"""Choose the form of the model by how well it fills values that were hidden from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rdfa_core.imputation.em import Imputation, Specification, em_step, initial_imputation, integrated, run_em, skewed
from rdfa_core.imputation.regression import Spans
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, runs

_ORDERS = (1, 2, 4, 8)
_RIDGES = (3.0, 30.0, 300.0, 3000.0, 1e5)
_SHRINKAGES = (1e-6, 1e-4, 0.003, 0.03, 0.15, 0.5)
# The last is nearly the logarithm, but allows a zero.
_POWERS = (1.0, 0.5, 0.2, 0.05)
# A change must cut the error by this share, as less is not worth the time. It must also gain this many standard
# errors, so that one hidden gap cannot decide. A stricter test would turn down many small but real gains.
_LEAST_GAIN, _STANDARD_ERRORS = 0.002, 0.5
# Errors below this share of a channel's spread count as that, so that one still stretch decides nothing.
_NEGLIGIBLE = 1e-4
# Past these numbers of lags times channels, the band gets slow to factorise, and the regression slow to fit.
_WIDEST_BAND, _MOST_REGRESSORS = 160, 700
# Each regressor of a channel's own past needs this many rows, and the longest lag must fit in this often.
_ROWS_PER_REGRESSOR, _ROWS_PER_LAG = 15, 8
# Spans of the distant past are each this many times as long as the one before, and there are this many.
_SPAN_GROWTH, _DISTANT_SPANS = 3, 3
# Links may differ between this many eras at most, and at least, each of which needs this many rows.
_MOST_ERAS, _FEWEST_ERAS, _ROWS_PER_ERA = 12, 4, 200


def default_specification(values: FloatArray) -> Specification:
    """Where the search starts, and the form of a table that is too small for one."""
    rows, channels = values.shape
    order = 2 if rows >= 4 * _ROWS_PER_REGRESSOR and 2 * channels <= _WIDEST_BAND else 1
    shrinkage = min(_SHRINKAGES, key=lambda value: abs(np.log(value * 2 * rows / channels)))
    return Specification(order, _RIDGES[2], shrinkage, differenced=bool(integrated(values).any()))


def choose(
    values: FloatArray, hidden: BoolArray, periods: Sequence[float], rng: np.random.Generator
) -> tuple[Specification, Imputation]:
    """Move one choice at a time, for as long as that pays. The guess is made without the ``hidden`` values."""
    rows, channels = values.shape
    search = _Search(values, hidden, rng)
    progress.report("Trying models on hidden values")
    if skewed(search.shown).any():
        search.walk("power", _POWERS)
    search.walk("shrinkage", _SHRINKAGES)
    if wanders := search.spec.differenced:
        search.attempt(differenced=False)
    search.attempt(heteroskedastic=False)
    for period in periods:
        search.attempt(periods=(*search.spec.periods, period))
    search.walk("ridge", _RIDGES)
    first = search.spec
    most = max(min(_WIDEST_BAND // channels, rows // _ROWS_PER_REGRESSOR), first.order)
    search.walk("order", [order for order in _ORDERS if order <= most])
    for spans in _memories(search.spec.order, periods, rows):
        memory = tuple(dict.fromkeys((*search.spec.memory, *spans)))
        if search.spec.order + len(memory) <= min(_MOST_REGRESSORS // channels, rows // _ROWS_PER_REGRESSOR):
            search.attempt(memory=memory)
    if (eras := min(rows // _ROWS_PER_ERA, _MOST_ERAS)) >= _FEWEST_ERAS:
        search.attempt(eras=eras)
    if search.spec != first:  # more coefficients may upset the earlier choices
        if wanders:
            search.attempt(differenced=not search.spec.differenced)
        search.walk("ridge", _RIDGES)
    return search.spec, search.guess


def _memories(order: int, periods: Sequence[float], rows: int) -> Iterable[Spans]:
    """Means over the more and more distant past; and for each cycle, the same time of its last round."""
    ends = [order * _SPAN_GROWTH**number for number in range(_DISTANT_SPANS + 1)]
    offers = [tuple((near + 1, far) for near, far in pairwise(ends))]
    offers += [tuple((lag, lag) for lag in range(round(period) - 1, round(period) + 2)) for period in periods]
    kept = (tuple(span for span in offer if order < span[1] <= rows // _ROWS_PER_LAG) for offer in offers)
    return filter(None, kept)


class _Search:
    """Holds the best specification so far. It and each rival get one round of learning from the same guess."""

    def __init__(self, values: FloatArray, hidden: BoolArray, rng: np.random.Generator) -> None:
        self.hidden, self.truth, self.rng = hidden.T, values.T[hidden.T], rng
        self.shown = np.where(hidden, np.nan, values)
        gaps = [runs(column) for column in hidden.T]
        self.lengths = np.concatenate([stops - starts for starts, stops in gaps])
        self.channels = np.repeat(np.arange(len(gaps)), [len(starts) for starts, _ in gaps])
        self.floors = _NEGLIGIBLE * np.nanstd(self.shown, axis=0)[self.channels] + 1e-100
        spec = default_specification(self.shown)
        self._adopt(spec, run_em(self.shown, spec, initial_imputation(self.shown, rng), rng))

    def attempt(self, **changes: Any) -> bool:
        spec = replace(self.spec, **changes)
        guess = em_step(self.shown, spec, self.guess, self.rng)
        if is_better := self._surely_better(self._errors(guess)):
            self._adopt(spec, guess)
        return is_better

    def walk(self, field: str, values: Sequence[object]) -> None:
        """Up ``values`` for as long as that pays, or else down."""
        place = values.index(getattr(self.spec, field))
        for direction in (values[place + 1 :], values[:place][::-1]):
            for value in direction:
                if not self.attempt(**{field: value}):
                    break
            if getattr(self.spec, field) != values[place]:
                return

    def _adopt(self, spec: Specification, guess: Imputation) -> None:
        self.spec, self.guess = spec, guess
        self.errors = self._errors(em_step(self.shown, spec, guess, self.rng))

    def _errors(self, guess: Imputation) -> FloatArray:
        """The mean absolute error in each hidden gap."""
        errors = np.abs(guess.estimate.T[self.hidden] - self.truth)
        return np.add.reduceat(errors, self.lengths.cumsum() - self.lengths) / self.lengths + self.floors

    def _surely_better(self, errors: FloatArray) -> bool:
        """Each gap's gain is a share of its channel's usual error, so that units do not matter."""
        # The errors within one gap are much alike, so a long gap counts for less than its number of values.
        votes = np.sqrt(self.lengths) / np.sqrt(self.lengths).sum()
        sums, totals = (np.bincount(self.channels, each) for each in (votes * (errors + self.errors) / 2, votes))
        gains = votes * (self.errors - errors) * totals[self.channels] / sums[self.channels]
        return bool(gains.sum() > max(_LEAST_GAIN, _STANDARD_ERRORS * np.linalg.norm(gains - votes * gains.sum())))
