"""Faults that need no statistics: a sensor that is stuck, and an exact copy or mix that no longer is one."""

import numpy as np
import pandas as pd

from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# A sensor is stuck once it has repeated itself this many times as long as it ever normally did, and this much more.
# The longest run grows only with the logarithm of the rows, and any sensor may repeat a few readings by chance.
_STUCK_TIMES, _STUCK_MORE = 3, 5
# Readings are equal if they differ by less than this share of their size: taking cycles off and on rounds them.
_EQUAL = 1e-12
# A mix is broken if it misses by more than this share of its terms, which rounding does not.
_BROKEN = 1e-4


def repeats(transform: Transform, levels: FloatArray, ticks: IntArray) -> FloatArray:
    """For each reading, how many before it in a row were the same. Gaps neither count nor end a run."""
    regular = transform.deterministic(ticks)
    values, found = levels * transform.scale + regular, np.zeros(levels.shape)
    sizes = np.abs(values) + np.abs(regular)
    for channel, column in enumerate(values.T):
        rows = np.flatnonzero(~np.isnan(column))
        moved = np.abs(np.diff(column[rows], prepend=np.inf)) > _EQUAL * (
            sizes[rows, channel] + transform.scale[channel]
        )
        counted = np.arange(len(rows))
        found[rows, channel] = counted - np.maximum.accumulate(np.where(moved, counted, 0))
    return found


def stuck(repeated: FloatArray, normally: FloatArray) -> BoolArray:
    """``normally`` is each channel's largest number of repeats in normal rows."""
    return repeated >= _STUCK_TIMES * normally + _STUCK_MORE


def broken(transform: Transform, frame: pd.DataFrame) -> BoolArray:
    """Rows by mixes: where the measured mix is not what its measured sources give. Each row is judged by itself."""
    found = np.zeros((len(frame), len(transform.mixes)), dtype=bool)
    # A term may pass through zero, so each counts as at least one usual step of its channel.
    usual = transform.to_units(np.outer([0, 1], np.ones(len(transform.channels))), np.full(2, transform.reference))
    steps = pd.Series(usual[1] - usual[0], transform.channels)
    for number, mix in enumerate(transform.mixes):
        sources = frame[list(mix.sources)].to_numpy()
        expected = mix.combine(sources, sources, sources)[0]
        size = expected if mix.log else (np.abs(sources) + steps[list(mix.sources)].to_numpy()) @ np.abs(mix.weights)
        found[:, number] = np.abs(frame[mix.name].to_numpy() - expected) > _BROKEN * size
    return found
