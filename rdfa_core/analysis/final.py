"""The final model: once validated, the same model is fitted again to all rows, to forecast from their end."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.analysis.pipeline import refit
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.imputation.completion import LONGEST_EMPTY_RUN
from rdfa_core.models.observed import own_columns
from rdfa_core.preparing.choices import Preparation, select
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.frames import Data, labelled
from rdfa_core.reading.table import TIME_ZONE

# Within this many rounds of the longest cycle, some whole number of rows is nearly a multiple of every cycle.
_ROUNDS_TRIED = 10


@dataclass(frozen=True, eq=False)
class Final:
    """``rows`` is the data to forecast from, and ``note`` says what ``model`` was fitted to."""

    model: FactorModel
    rows: pd.DataFrame
    note: str


def final_model(model: FactorModel, train: pd.DataFrame, validation: Data) -> Final:
    """If the rows cannot be fitted together, the model stays as it is, and the note says why."""
    rows = all_rows(model, train, validation)
    # The period has already been applied to the training rows, and a validation file is used whole.
    whole = replace(model, preparation=replace(model.preparation, start=None, end=None))
    try:
        refitted = refit(whole, rows)
    except RdfaError as error:
        return Final(model, labelled(validation), f"{trained_on(model)} It cannot be refitted on all rows. {error}")
    return Final(refitted, rows, f"The model was refitted on all {len(rows):,} rows, {_period(refitted)}.")


def trained_on(model: FactorModel) -> str:
    if model.trained_on is None:
        return "The saved model does not say which rows trained it."
    return f"The model was trained on the rows {_period(model)}."


def all_rows(model: FactorModel, train: pd.DataFrame, validation: Data) -> pd.DataFrame:
    """The training and the validation rows as one table, in order of time."""
    later = select(own_columns(model.transform, validation)[1], Preparation()).reindex(columns=train.columns)
    if isinstance(train.index, pd.DatetimeIndex) and isinstance(later.index, pd.DatetimeIndex):
        rows = pd.concat([train, _in_zone(later, train.index, model.transform.clock)]).sort_index(kind="stable")
        if train.index.tz and (zone := model.transform.clock.for_data(later if later.index.tz else train)[0].zone):
            rows.attrs[TIME_ZONE] = zone
        return _without_repeats(rows)
    if isinstance(later.index, pd.DatetimeIndex) or isinstance(train.index, pd.DatetimeIndex):
        later = later.reset_index(drop=True)
    shared = later.index.intersection(train.index)
    if len(shared) and later.loc[shared, list(model.channels)].equals(train.loc[shared, list(model.channels)]):
        return pd.concat([train, later.drop(shared)]).sort_index()
    if later.index[0] <= train.index[-1]:
        later = later.set_axis(later.index + _offset(model, int(train.index[-1] - later.index[0])))
    return pd.concat([train, later])


def _offset(model: FactorModel, overlap: int) -> int:
    """A second file starts at row 0 again, at an unknown time. It follows a gap, with cycles and periods in step."""
    clock = model.transform.clock
    periods = [channel.schedule.steps for channel in model.transform.slow]
    lengths = np.array([*map(clock.steps_in, model.preparation.cycles), *periods])
    first = math.ceil(overlap / clock.step) + LONGEST_EMPTY_RUN + 2
    offsets = first + np.arange(_ROUNDS_TRIED * math.ceil(lengths.max(initial=1)))
    turns = offsets[:, None] / lengths
    return round(clock.step * offsets[np.argmin(np.abs(turns - turns.round()).sum(axis=1).round(2))])


def _in_zone(frame: pd.DataFrame, like: pd.DatetimeIndex, clock: Clock) -> pd.DataFrame:
    """Beside times that have a zone, those without count as they do in a prediction: as local ones, or as UTC."""
    if frame.index.tz is None:
        zone = clock.for_data(frame)[0].zone if clock.wall_clock else "UTC"
        return frame if like.tz is None else frame.tz_localize(zone).tz_convert(like.tz)
    return frame.tz_convert(like.tz)


def _without_repeats(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.groupby(level=0).mean() if frame.index.has_duplicates else frame


def _period(model: FactorModel) -> str:
    first, last = (text.removesuffix(" 00:00:00") for text in model.trained_on or ("", ""))
    return f"from {first} to {last}"
