"""The Kalman filter, exact under any pattern of missing values and from an unknown level.

It has two forms with the same results. ``dense`` serves any system, and is quickest once its covariance has settled.
``lowrank`` serves factor models, and costs the same in every row.
"""

from collections.abc import Sequence

import numpy as np

from rdfa_core.filtering import dense, lowrank
from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.predictions import Filtered, Predictions
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import BoolArray, FloatArray

__all__ = ["Filtered", "channelwise_if_quicker", "padded", "run_filter"]

# Rough microseconds, from models of 6 to 1,000 channels. Only their ratios count, and only for the speed.
# A row of the dense form: the calls; each cell of the covariance, and again for each channel; or a settled cell.
_DENSE_ROW, _DENSE_CELL, _DENSE_CELL_AND_CHANNEL, _SETTLED_CELL = 70, 2e-3, 7e-5, 1.5e-4
# Its stationary covariance, for each cube of the states.
_DENSE_START = 1.5e-3
# A row of the low-rank form: the calls, and each pair of a state and an unknown.
_LOW_RANK_ROW, _LOW_RANK_CELL = 40, 0.012
# After the gaps change, the dense covariance takes about this many rows to settle by another digit.
_ROWS_PER_DIGIT = 4


def run_filter(
    system: StateSpace, series: FloatArray, horizons: Sequence[int] = (1,), *, correlation: bool = False
) -> Filtered:
    """Predict the columns of ``series``. Further channels of the system count as never measured.

    The ``correlation`` of the one-step errors is most of the work for a wide model, and needs the horizon 1.
    """
    predictions, split = Predictions(system, series, horizons, correlation), channelwise_if_quicker(system, series)
    series = padded(series, system)
    if split:
        by_spans = lowrank.Predictor(split, predictions)
        for span in lowrank.spans(split, series):
            by_spans.add(span)
    else:
        by_stretches = dense.Predictor(system, predictions)
        for part in dense.stretches(system, series):
            by_stretches.add(part)
    return predictions.result()


def padded(series: FloatArray, system: StateSpace) -> FloatArray:
    """With an empty column for each further channel of the system."""
    if series.shape[1] == system.channels:
        return series
    return np.pad(series, ((0, 0), (0, system.channels - series.shape[1])), constant_values=np.nan)


def channelwise_if_quicker(system: StateSpace, series: FloatArray) -> Channelwise | None:
    """The system as the low-rank form takes it, or ``None`` if the dense form should filter this series."""
    if system.factors is None:
        return None
    missing = np.isnan(series)
    if not _low_rank_is_quicker(system, system.factors, missing):
        return None
    split = Channelwise(system)
    return split if split.has_noise[: series.shape[1]][~missing.all(axis=0)].all() else None


def _low_rank_is_quicker(system: StateSpace, factors: int, missing: BoolArray) -> bool:
    rows, states, digits = len(missing), len(system.feedback), -np.log10(system.tolerance)
    blocks, changes = states // system.channels, np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    unsettled = np.diff(changes, prepend=0, append=rows).clip(max=blocks + _ROWS_PER_DIGIT * digits).sum()
    densely = unsettled * (_DENSE_ROW + states**2 * (_DENSE_CELL + _DENSE_CELL_AND_CHANNEL * system.channels))
    densely += rows * states**2 * _SETTLED_CELL + (0 if system.from_rest else states**3 * _DENSE_START)
    unknowns = min(states, factors * (lowrank.span_length(factors) + blocks + digits))
    return bool(rows * (_LOW_RANK_ROW + states * unknowns * _LOW_RANK_CELL) < densely)
