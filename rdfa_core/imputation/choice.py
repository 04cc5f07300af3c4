"""Choose the imputer's specification by hold-out validation: by how well it fills values that were hidden from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rdfa_core.imputation import em
from rdfa_core.imputation.em import Imputation, Specification
from rdfa_core.imputation.regression import Spans
from rdfa_core.imputation.start import initial_imputation
from rdfa_core.preparing.zones import Lead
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
# Past this number of lags times channels, the regression gets slow. The longest lag must fit into the rows this often.
_MOST_REGRESSORS, _REACHES_IN_THE_ROWS = 700, 8
# Spans of the distant past are each this many times as long as the one before, and there are this many.
_SPAN_GROWTH, _DISTANT_SPANS = 3, 3
# Nineteen random walks in twenty have a variance above this share of their rows times that of a step.
_RANDOM_WALK_VARIANCE = 0.035


def default_specification(values: FloatArray, lead: Lead | None) -> Specification:
    """Where the search starts, and what serves a table that is too small for one."""
    rows, channels = values.shape
    shrinkage = min(_SHRINKAGES, key=lambda value: abs(np.log(value * 2 * rows / channels)))
    differences = tuple(int(_is_integrated(column[~np.isnan(column)])) for column in values.T)
    return Specification(min(2, em.highest_order(rows, channels)), _RIDGES[2], shrinkage, differences, lead=lead)


def _is_integrated(measured: FloatArray) -> bool:
    """Whether it strays as far from its mean as a random walk with its steps could: Sargan and Bhargava's test."""
    # In a few dozen values even white noise strays that far, so a step must also be smaller than the spread.
    return bool(measured.var() > max(_RANDOM_WALK_VARIANCE * len(measured), 1) * np.mean(np.diff(measured) ** 2))


def choose(
    values: FloatArray, hidden: BoolArray, periods: Sequence[float], lead: Lead | None, rng: np.random.Generator
) -> tuple[Specification, Imputation]:
    """A coordinate search, for as long as it pays. The imputation is made without the ``hidden`` values."""
    rows, channels = values.shape
    search = _Search(values, hidden, lead, rng)
    integrated, none = search.spec.differences, (0,) * channels
    progress.report("Trying models on hidden values")
    if em.skewed(search.shown).any():
        search.walk("power", _POWERS)
    search.walk("shrinkage", _SHRINKAGES)
    search.attempt(differences=none)
    search.attempt(heteroskedastic=False)
    for period in periods:
        search.attempt(periods=(*search.spec.periods, period))
    search.walk("ridge", _RIDGES)
    first = search.spec
    search.walk("order", [order for order in _ORDERS if order <= em.highest_order(rows, channels)])
    most = min(_MOST_REGRESSORS // channels, rows // em.ROWS_PER_LAG)
    for spans in _memories(search.spec.order, periods, rows):
        memory = tuple(dict.fromkeys((*search.spec.memory, *spans)))
        if search.spec.order + len(memory) <= most:
            search.attempt(memory=memory)
    if search.spec != first:  # more coefficients may upset the earlier choices
        search.attempt(differences=integrated if first.differences == none else none)
        search.walk("ridge", _RIDGES)
    return search.spec, search.imputation


def _memories(order: int, periods: Sequence[float], rows: int) -> Iterable[Spans]:
    """Means over the more and more distant past; and for each cycle, the seasonal lags around its length."""
    ends = [order * _SPAN_GROWTH**number for number in range(_DISTANT_SPANS + 1)]
    offers = [tuple((near + 1, far) for near, far in pairwise(ends))]
    offers += [tuple((lag, lag) for lag in range(round(period) - 1, round(period) + 2)) for period in periods]
    kept = (tuple(span for span in offer if order < span[1] <= rows // _REACHES_IN_THE_ROWS) for offer in offers)
    return filter(None, kept)


class _Search:
    """Holds the best specification so far. It and each rival get one EM step from the same imputation."""

    def __init__(self, values: FloatArray, hidden: BoolArray, lead: Lead | None, rng: np.random.Generator) -> None:
        self.hidden, self.truth, self.rng = hidden.T, values.T[hidden.T], rng
        self.shown = np.where(hidden, np.nan, values)
        gaps = [runs(column) for column in hidden.T]
        self.lengths = np.concatenate([stops - starts for starts, stops in gaps])
        self.channels = np.repeat(np.arange(len(gaps)), [len(starts) for starts, _ in gaps])
        spec = default_specification(self.shown, lead)
        self._adopt(spec, em.converged(self.shown, spec, initial_imputation(self.shown, rng), rng))

    def attempt(self, **changes: Any) -> bool:
        if (spec := replace(self.spec, **changes)) == self.spec:
            return False
        imputation = em.step(self.shown, spec, self.imputation, self.rng)
        if is_better := self._is_significant_gain(self._errors(imputation)):
            self._adopt(spec, imputation)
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

    def _adopt(self, spec: Specification, imputation: Imputation) -> None:
        self.spec, self.imputation = spec, imputation
        self.errors = self._errors(em.step(self.shown, spec, imputation, self.rng))

    def _errors(self, imputation: Imputation) -> FloatArray:
        """The mean absolute error in each hidden gap. It is never quite zero, so that it can divide."""
        errors = np.abs(imputation.estimate.T[self.hidden] - self.truth)
        return np.add.reduceat(errors, self.lengths.cumsum() - self.lengths) / self.lengths + 1e-100

    def _is_significant_gain(self, errors: FloatArray) -> bool:
        """Each gap's gain is a share of its channel's mean error, so that units do not matter."""
        # The errors within one gap are highly correlated, so a long gap counts for less than its number of values.
        weights = np.sqrt(self.lengths) / np.sqrt(self.lengths).sum()
        sums, totals = (np.bincount(self.channels, each) for each in (weights * (errors + self.errors) / 2, weights))
        gains = weights * (self.errors - errors) * totals[self.channels] / sums[self.channels]
        return bool(gains.sum() > max(_LEAST_GAIN, _STANDARD_ERRORS * np.linalg.norm(gains - weights * gains.sum())))
