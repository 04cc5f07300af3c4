"""Several models on the very same values: those that validate all of them, and so trained none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.analysis.validation import LAST_VALUE, TIE, nothing_to_score
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models.scores import fit_percent, lead_margin
from rdfa_core.support import progress
from rdfa_core.support.text import count, quote

_HORIZONS = (1, 2, 4, 8, 16, 32, 64)
_ROWS_PER_STEP_AHEAD = 4  # a horizon past a quarter of the rows leaves too few to score


@dataclass(frozen=True, eq=False)
class Contest:
    """Models are known by their position among the entrants, so that a new name needs no new contest.

    Attributes:
        measured: the values that all are scored on.
        predicted: by model, its predictions ``horizon`` steps ahead.
        fits: horizons by models, the mean fit in percent. The last column is ``LAST_VALUE``.
        margin: the lead of the best over the second that sampling error alone could give.
        left_out: by model, why it cannot be scored with the others.
        narrowed: whether some model has validation rows or channels that are not scored here.
    """

    horizon: int
    measured: pd.DataFrame
    predicted: dict[int, pd.DataFrame]
    fits: pd.DataFrame
    margin: float
    left_out: dict[int, str]
    narrowed: bool

    @property
    def ranking(self) -> pd.Series:
        """The mean fit of each model at ``horizon``, the best first."""
        return _ranking(self.fits, self.horizon)

    def headline(self, names: Sequence[str]) -> str:
        ranking, ahead = self.ranking, f"{count(self.horizon, 'step')} ahead"
        first, best = quote(names[ranking.index[0]]), ranking.iloc[0]
        if len(ranking) == 1:
            return f"{first} has a mean fit of {best:.1f}%, {ahead}."
        second, next_best = quote(names[ranking.index[1]]), ranking.iloc[1]
        if best - next_best <= TIE:
            return f"{first} and {second} predict equally well {ahead}, with a mean fit of {best:.1f}%."
        lead = f"{first} predicts best {ahead}, with a mean fit of {best:.1f}% against {next_best:.1f}% for {second}"
        if np.isinf(self.margin):
            return f"{lead}, but the rows are too few to be sure."
        return f"{lead}, but that is within sampling error." if best - next_best <= self.margin else f"{lead}."


def hold_contest(entrants: Mapping[int, tuple[FactorModel, pd.DataFrame]], horizon: int) -> Contest:
    """Each entrant is a model and its own validation data. The first decides which of the others can take part."""
    seen = {number: model.observe(data) for number, (model, data) in entrants.items()}
    first, *others = entrants
    common, left_out = seen[first].measured, {}
    for number in others:
        theirs = seen[number].measured
        ours, theirs = common.align(theirs, join="inner") if _alike(common.index, theirs.index) else (None, theirs)
        step, their_step = (seen[each].transform.clock.describe() for each in (first, number))
        if step != their_step:
            left_out[number] = f"Its step is {their_step}, not {step}."
        elif ours is None or ours.empty:
            left_out[number] = "It shares no validation rows or channels with the others."
        elif not np.allclose(ours.fillna(theirs), theirs.fillna(ours), equal_nan=True):
            left_out[number] = "It is validated on other values."
        else:
            common = ours.where(theirs.notna())
    taking_part = [number for number in entrants if number not in left_out]
    horizons = sorted({horizon, *(each for each in _HORIZONS if each <= len(common) // _ROWS_PER_STEP_AHEAD)})

    guesses: dict[int, dict[int | str, pd.DataFrame]] = {each: {} for each in horizons}
    for number in taking_part:
        progress.report("Predicting the validation data")
        model, observed = entrants[number][0], seen[number]
        if not observed.measured.index.equals(common.index):  # no model may see more of the past than another
            observed = model.observe(observed.measured.loc[common.index])
        means = model.filter(observed, horizons).means
        for each in horizons:
            guesses[each][number] = observed.in_units(means[each]).reindex_like(common)
    rows, scored = {}, {}
    for each, guess in guesses.items():
        guess[LAST_VALUE] = common.ffill().shift(each)
        scored[each] = common.where(np.logical_and.reduce([frame.notna() for frame in guess.values()]))
        rows[each] = {name: fit_percent(scored[each], frame).mean() for name, frame in guess.items()}
    fits = pd.DataFrame.from_dict(rows, orient="index").dropna().rename_axis("horizon")
    if horizon not in fits.index:
        raise nothing_to_score(horizon, len(common))
    leaders = [guesses[horizon][number] for number in _ranking(fits, horizon).index[:2]]
    margin = lead_margin(scored[horizon], leaders[0], leaders[1], horizon) if len(leaders) > 1 else np.inf
    narrowed = any(seen[number].measured.shape != common.shape for number in taking_part)
    predicted = {number: guesses[horizon][number] for number in taking_part}
    return Contest(horizon, common, predicted, fits, margin, left_out, narrowed)


def _ranking(fits: pd.DataFrame, horizon: int) -> pd.Series:
    return fits.loc[horizon].drop(LAST_VALUE).sort_values(ascending=False, kind="stable")


def _alike(first: pd.Index, second: pd.Index) -> bool:
    """Whether both are row numbers, or both are times with a zone, or both times without one."""
    kinds = [(isinstance(index, pd.DatetimeIndex), getattr(index, "tz", None) is None) for index in (first, second)]
    return kinds[0] == kinds[1]
