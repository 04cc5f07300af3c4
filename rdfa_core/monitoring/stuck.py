"""A stuck sensor, which the control charts cannot see."""

import numpy as np

from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# A sensor is stuck once it has repeated itself this many times as long as it ever normally did, and this much more.
# The longest run grows only with the logarithm of the rows, and any sensor may repeat a few readings by chance.
_STUCK_TIMES, _STUCK_MORE = 3, 5
# Readings are equal if they differ by less than this share of their size: taking cycles off and on rounds them.
_EQUAL = 1e-12


def count_repeats(transform: Transform, levels: FloatArray, ticks: IntArray) -> FloatArray:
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


def is_stuck(repeated: FloatArray, normally: FloatArray) -> BoolArray:
    """``normally`` is each channel's largest number of repeats in normal rows."""
    return repeated >= _STUCK_TIMES * normally + _STUCK_MORE
