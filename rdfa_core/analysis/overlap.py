"""Which rows of the validation data also trained the model."""

import numpy as np
import pandas as pd

from rdfa_core.models.observed import Observed
from rdfa_core.preparing.clock import STEP_TOLERANCE
from rdfa_core.preparing.series import Prepared
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, complete_rows, present_rows, runs
from rdfa_core.support.messages import Message, Remedy

# Values agree if they do to this many decimals of a standard deviation, far above the rounding of a transform.
_DECIMALS = 6
# Coarse readings repeat a single row by chance. They do not repeat this many rare rows in their order.
_SHORTEST_COPY = 4


def overlap_notes(prepared: Prepared, observed: Observed) -> list[str]:
    """A note if some validation rows lie in the training period, or else are copies of training rows."""
    measured = ~np.isnan(observed.levels).all(axis=1)
    timed, copied = _in_training_period(prepared, observed) & measured, _copied(prepared, observed)
    if not (shared := int((timed | copied).sum())):
        return []
    how = "lie in the training period" if timed.any() else "are identical to training rows"
    return [
        Message(
            f"The validation data overlaps the training data: at least {shared:,} of its {measured.sum():,} rows "
            f"{how}. That flatters the models with most parameters. Validate on rows that trained none of them.",
            "validation overlaps",
            Remedy.VALIDATE_ON_FINAL_SHARE,
        )
    ]


def _in_training_period(prepared: Prepared, observed: Observed) -> BoolArray:
    clock, rows = prepared.transform.clock, len(prepared.series)
    places = observed.regular.ticks - prepared.transform.reference
    if clock.unit == "rows":  # every file starts at row 0, so row numbers say nothing
        return np.zeros(len(places), dtype=bool)
    # A logger that runs fast fits more rows into the period than its round step says, and the rows that follow
    # them would then seem to lie inside it.
    unsure = int(np.ceil(STEP_TOLERANCE * rows)) if clock.unit == "seconds" and not clock.average else 0
    return np.isin(places, np.flatnonzero(present_rows(prepared.series[: rows - unsure])))


def _copied(prepared: Prepared, observed: Observed) -> BoolArray:
    """The stretches that repeat, in order, rows which occur once in training."""
    ticks = prepared.transform.reference + np.arange(len(prepared.series))
    training = _fingerprints(prepared, prepared.series, ticks).drop_duplicates(keep=False)
    validation = _fingerprints(prepared, prepared.transform.differenced(observed.levels), observed.regular.ticks)
    source = validation.map(pd.Series(training.index, training.to_numpy()))
    follows = source.diff().to_numpy() == np.diff(validation.index, prepend=0)
    copied = np.zeros(len(observed.levels), dtype=bool)
    for start, stop in zip(*runs(follows), strict=True):
        if stop - start + 1 >= _SHORTEST_COPY:
            copied[validation.index[start - 1 : stop]] = True
    return copied


def _fingerprints(prepared: Prepared, series: FloatArray, ticks: IntArray) -> pd.Series:
    """A hash of each complete row. Trend and cycles are put back, as they depend on where a row lies in its file."""
    transform = prepared.transform
    values = series + transform.differenced(transform.deterministic(ticks) / transform.scale)
    rounded = pd.DataFrame(values.round(_DECIMALS) + 0.0)  # adding zero turns -0.0 into 0.0
    return pd.util.hash_pandas_object(rounded[complete_rows(values)], index=False)
