"""A search for orders and shrinkage by hold-out validation: fit to the early training rows, and score on the rest."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rdfa_core.estimation import refit
from rdfa_core.estimation.fitter import Fitter
from rdfa_core.estimation.held_back import BLOCKS, HeldBack, Score, horizons_for
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.parallel import run_tasks, workers

# From most to least. Even the least keeps a pair of near copies from being trusted without limit.
SHRINKAGES = (0.5, 0.2, 0.05, 0.01, 0.002, 0.0003)
# Forecasts come first. The likelihood has this weight beside them, so that of two models that forecast alike,
# the one wins that also knows how the channels move together, which filling a gap needs. Gaps in training
# foretell gaps in use, so the share of the typical channel that is missing is added to it.
_LIKELIHOOD_WEIGHT = 0.2
# A larger model must cut the cost by this much, a tenth of a percent of the error, and by its standard error.
_LEAST_GAIN = 0.001
# A gain of half a percent that is not yet significant may become so with the next value.
_PROMISING_GAIN = 0.005
# Candidates are compared to a tenth of a percent, so a fit can stop at this gain in the loss for each channel.
TOLERANCE = 3e-4


class Form(NamedTuple):
    """The specification of a candidate model."""

    n: int
    q: int
    r: int
    shrinkage: float


class Trials:
    """``fitter`` has seen only the rows before those of ``held_back``."""

    def __init__(self, fitter: Fitter, held_back: HeldBack) -> None:
        self.fitter, self.held_back = fitter, held_back
        self._likelihood_weight = _LIKELIHOOD_WEIGHT + held_back.missing_share
        self._fitted: dict[Form, Parameters] = {}
        self._scores: dict[Form, Score] = {}
        self._ahead: dict[tuple[Form, Form | None], tuple[Parameters, Score]] = {}

    @property
    def channels(self) -> int:
        return self.fitter.channels

    def score(self, form: Form) -> Score:
        if form not in self._scores:
            progress.report(f"Trying r = {form.r}, n = {form.n} and q = {form.q} on held-back rows")
            start = self._nearest(form)
            tried = self._ahead.pop((form, start), None)
            self._fitted[form], self._scores[form] = tried or _fit_and_score(
                self.fitter, self.held_back, self._task(form, start)
            )
        return self._scores[form]

    def _look_ahead(self, forms: Sequence[Form]) -> None:
        """Let idle workers try forms that the search may come to.

        A result is used only if the search would have started from the same fit, so workers change no choice.
        """
        keys = [(form, self._nearest(form)) for form in forms if form not in self._scores][: workers()]
        if len(keys) > 1:
            task, tasks = partial(_fit_and_score, self.fitter, self.held_back), [self._task(*key) for key in keys]
            self._ahead.update(zip(keys, run_tasks(task, tasks, "Trying models on held-back rows"), strict=True))

    def walk(self, form: Form, field: str, values: Sequence[int], patience: int = 1) -> Form:
        """Move one field along ``values``, which run from simple to complex, for as long as that pays.

        It goes up only for a significant gain, and gives up after ``patience`` values without one, unless the last was
        promising. If it cannot go up, it goes down for as long as nothing significant is lost.
        """
        place, best, misses = values.index(getattr(form, field)), form, 0
        # A larger r or q starts from the fit before it. Each n starts afresh, and so can be tried beside the others.
        if field == "n":
            self._look_ahead([form._replace(n=value) for value in values])
        for value in values[place + 1 :]:
            larger = form._replace(**{field: value})
            best, misses = (larger, 0) if self._significantly_better(larger, best) else (best, misses + 1)
            if misses >= patience and self._cost(best)[0] - self._cost(larger)[0] < _PROMISING_GAIN:
                break
        if best != form:
            return best
        for value in reversed(values[:place]):
            simpler = form._replace(**{field: value})
            if self._significantly_better(min(form, best, key=lambda each: self._cost(each)[0]), simpler):
                break
            best = simpler
        return best

    def best_shrinkage(self, form: Form) -> Form:
        """Follow the cost downhill. Neither side is the simple one: too much shrinkage understates correlations."""
        if form in self._fitted:  # both neighbours start from it
            place = SHRINKAGES.index(form.shrinkage)
            self._look_ahead([form._replace(shrinkage=value) for value in SHRINKAGES[max(place - 1, 0) : place + 2]])
        for direction in (1, -1):
            place = SHRINKAGES.index(form.shrinkage)
            for value in SHRINKAGES[place + 1 :] if direction > 0 else reversed(SHRINKAGES[:place]):
                if self._cost(other := form._replace(shrinkage=value))[0] > self._cost(form)[0] - _LEAST_GAIN / 5:
                    break
                form = other
        return form

    def _cost(self, form: Form) -> FloatArray:
        score = self.score(form)
        return score.forecast_cost() + self._likelihood_weight * score.likelihood_cost()

    def _significantly_better(self, form: Form, other: Form) -> bool:
        gains = self._cost(other) - self._cost(form)
        standard_error = np.sqrt((BLOCKS - 1) * np.var(gains[1:]))  # by the jackknife over blocks
        return bool(gains[0] > max(_LEAST_GAIN, standard_error))

    def _nearest(self, form: Form) -> Form | None:
        """The largest model fitted so far that this one contains, at the nearest shrinkage."""
        least = 0 if self.fitter.confined.count else 1
        inside = [each for each in self._fitted if each.n == form.n and each.q <= form.q and least <= each.r <= form.r]
        return max(
            inside, key=lambda each: (each.r, each.q, -abs(np.log(each.shrinkage / form.shrinkage))), default=None
        )

    def _task(self, form: Form, start: Form | None) -> tuple[Form, Parameters]:
        parameters = self._fitted[start] if start else self.fitter.without_factors(form.n)
        return form, refit.with_orders(parameters, form.n, form.q)


def _fit_and_score(fitter: Fitter, held_back: HeldBack, task: tuple[Form, Parameters]) -> tuple[Parameters, Score]:
    form, start = task
    fit = fitter.fit(start, form.r, form.shrinkage)
    return fit.parameters, held_back.score(fitter.estimate(fit), horizons_for(len(held_back.series)))


def first_shrinkage(n: int, r: int, rows: int) -> float:
    """Where the search starts: near three times the loadings of a channel over the number of rows."""
    guess = 3 * (n + 1) * max(r, 1) / rows
    return min(SHRINKAGES[1:], key=lambda value: abs(np.log(value / guess)))
