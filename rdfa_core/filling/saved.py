"""Fill with the Kalman smoother of a factor model that the user brings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdfa_core.analysis.pipeline import refit
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.filling.checking import UNTESTED, Fills, FillTest, to_hide
from rdfa_core.filling.grid import Placement
from rdfa_core.filling.limits import Estimates, like_measured, reconciled
from rdfa_core.preparing.mixes import Mix
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

# With fewer rows outside its training, a model is tested by fitting it anew.
_FEWEST_UNSEEN_ROWS = 50


def fill_saved(model: FactorModel, grid: Placement, level: float, *, test: bool) -> Fills:
    progress.report("Filling the gaps")
    found, notes = _fill_with(model, grid, grid.values, level), model.observe(grid.frame).notes
    doubts = [] if model.converged else ["The fit of this model did not converge, so a better one may exist."]
    fills = Fills(found, None, notes, doubts, _mixes(model, grid))
    if not test:
        return fills
    progress.report("Testing on known values")
    tested, about = _test(model, grid, level)
    return fills._replace(test=tested, notes=notes + about) if tested else fills._replace(doubts=doubts + about)


def _mixes(model: FactorModel, grid: Placement) -> list[Mix]:
    return [mix for mix in model.transform.mixes if mix.name in grid.names]


def _fill_with(model: FactorModel, grid: Placement, values: FloatArray, level: float) -> Estimates:
    """``values`` has the shape of the grid's. A channel that the model lacks stays as it is."""
    interval = model.fill(pd.DataFrame(values, grid.frame.index, grid.names), level=level)
    parts = (
        part.reindex(columns=grid.names).to_numpy() for part in (interval.estimate, interval.lower, interval.upper)
    )
    found = Estimates(*(np.where(np.isnan(values), part, values) for part in parts))
    return like_measured(reconciled(found, values, _mixes(model, grid), grid.names), values)


def _test(model: FactorModel, grid: Placement, level: float) -> tuple[FillTest | None, list[str]]:
    """The model's fills of values that did not train it, and what the user should know of that test."""
    known, unseen = ~np.isnan(grid.values) & np.isin(grid.names, model.outputs), _unseen(model, grid.frame.index)
    can_test_itself = unseen.sum() >= _FEWEST_UNSEEN_ROWS
    hidden = to_hide(grid.gaps, known & unseen[:, None] if can_test_itself else known, np.random.default_rng(0))
    if not hidden.any():
        return None, [UNTESTED]
    shown = np.where(hidden, np.nan, grid.values)
    notes = [] if unseen.all() else ["The test uses only rows outside the period that trained the model."]
    if not can_test_itself:
        notes = ["These rows may have trained the model, so the test is of a copy fitted without the hidden values."]
        # The period that trained the model may lie outside this table.
        anywhere = replace(model, preparation=replace(model.preparation, start=None, end=None))
        try:
            with progress.as_step("Fitting the model anew, to test it", 0.3):
                model = refit(anywhere, pd.DataFrame(shown, grid.frame.index, grid.names))
        except RdfaError as error:
            return None, [f"These rows may have trained the model, and a copy cannot be fitted to test it. {error}"]
    return FillTest(hidden, _fill_with(model, grid, shown, level)), notes


def _unseen(model: FactorModel, index: pd.Index) -> BoolArray:
    """The rows that surely did not train the model. Row numbers prove nothing, since each file starts them anew."""
    if model.trained_on is None or not isinstance(index, pd.DatetimeIndex):
        return np.zeros(len(index), dtype=bool)
    first, last = pd.to_datetime(list(model.trained_on), utc=True, format="ISO8601", errors="coerce")
    times = pd.to_datetime(index, utc=True)
    return np.asarray((times < first) | (times > last))
