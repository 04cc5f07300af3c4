"""The Kalman filter, exact under any pattern of missing values and from an unknown level.

It has two forms with the same results. ``dense`` serves any system, and is the quicker for few channels with few gaps
or a long AR part. ``lowrank`` serves factor models, in time that is linear in the channels.
"""

from collections.abc import Sequence

import numpy as np

from rdfa_core.filtering import dense, lowrank, lowrank_predictor
from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.predictions import Filtered, Predictions
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import BoolArray, FloatArray

# Rough microseconds, from models of 6 to 1,000 channels. They decide only which form is used.
# A dense row: its calls, each cell of the covariance, and that again for each channel. Once settled: each cell.
_DENSE_ROW, _DENSE_CELL, _DENSE_CELL_AND_CHANNEL, _DENSE_SETTLED_CELL = 100, 2e-3, 7e-5, 1.5e-4
# The stationary start in either form, for each state and square of its rank.
_START = 1.5e-3
# A low-rank row: its calls, each slope of a state, and that again for each block. Once settled: calls, and each state.
_LOW_ROW, _LOW_SLOPE, _LOW_SLOPE_AND_BLOCK, _LOW_SETTLED_ROW, _LOW_SETTLED_STATE = 30, 3e-3, 5e-4, 10, 0.04
# A multiplication in its products of matrices.
_LOW_PRODUCT = 4e-5
# After the gaps change, the covariance takes about this many rows to settle by another digit.
_ROWS_PER_DIGIT = 4


def run_filter(
    system: StateSpace,
    series: FloatArray,
    horizons: Sequence[int] = (1,),
    *,
    variances: bool = True,
    correlation: bool = False,
) -> Filtered:
    """Predict the columns of ``series``. Further channels of the system count as never measured.

    The ``correlation`` of the one-step errors is most of the work for a wide model, and needs the horizon 1.
    """
    predictions = Predictions(system, series, horizons, variances=variances, correlation=correlation)
    split, series = channelwise_if_quicker(system, series, predicting=True), padded(series, system)
    if split:
        by_spans = lowrank_predictor.LowRankPredictor(split, predictions)
        for span in lowrank.spans(split, series):
            by_spans.add(span)
    else:
        by_stretches = dense.DensePredictor(system, predictions)
        for part in dense.stretches(system, series):
            by_stretches.add(part)
    return predictions.result()


def padded(series: FloatArray, system: StateSpace) -> FloatArray:
    """With an empty column for each further channel of the system."""
    if series.shape[1] == system.channels:
        return series
    return np.pad(series, ((0, 0), (0, system.channels - series.shape[1])), constant_values=np.nan)


def channelwise_if_quicker(system: StateSpace, series: FloatArray, *, predicting: bool) -> Channelwise | None:
    """The system as the low-rank form takes it, or ``None`` if the dense form should filter this series.

    The dense form also takes over if a measured channel has almost no idiosyncratic noise.
    """
    if system.factors is None:
        return None
    missing = np.isnan(series)
    if not _low_rank_is_quicker(system, system.factors, missing, predicting):
        return None
    split = Channelwise(system)
    return split if split.has_noise[: series.shape[1]][~missing.all(axis=0)].all() else None


def _low_rank_is_quicker(system: StateSpace, factors: int, missing: BoolArray, predicting: bool) -> bool:
    rows, states, digits = len(missing), len(system.feedback), -np.log10(system.tolerance)
    blocks, span = states // system.channels, lowrank.span_length(factors)
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
    runs, settling = np.diff(changes, prepend=0, append=rows), blocks + _ROWS_PER_DIGIT * digits

    dense_row = _DENSE_ROW + states**2 * (_DENSE_CELL + _DENSE_CELL_AND_CHANNEL * system.channels)
    dense_time = runs.clip(max=settling).sum() * dense_row + rows * states**2 * _DENSE_SETTLED_CELL

    # Earlier shocks matter for longer the more digits are asked for, but never add more unknowns than states.
    unknowns = factors * span + min(states - system.channels, factors * (blocks + digits) + 2 * digits)
    products = system.channels + (3 * states + 2 * unknowns) / span
    if predicting:
        products += 2 * system.channels + unknowns / 3
    low_row = _LOW_ROW + states * unknowns * (_LOW_SLOPE + _LOW_SLOPE_AND_BLOCK * blocks)
    low_row += unknowns**2 * products * _LOW_PRODUCT
    low_time = runs.clip(max=settling + span).sum() * low_row + rows * (_LOW_SETTLED_ROW + states * _LOW_SETTLED_STATE)
    if not system.from_rest:
        dense_time += states**3 * _START
        low_time += states * min(states, factors * blocks * digits) ** 2 * _START
    return bool(low_time < dense_time)
