"""Faults that the charts cannot see: a stuck sensor, a leap across a gap, and an exact mix that no longer is one."""

import numpy as np
import pandas as pd

from rdfa_core.models.observed import Observed, own_columns
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# A sensor is stuck once it has repeated itself this many times as long as it ever normally did, and this much more.
# The longest run grows only with the logarithm of the rows, and any sensor may repeat a few readings by chance.
_STUCK_TIMES, _STUCK_MORE = 3, 5
# Readings are equal if they differ by less than this share of their size: taking cycles off and on rounds them.
_EQUAL = 1e-12
# A mean change for each step of a gap of this many standard deviations is no wandering, however the changes correlate.
_LEAP = 6.0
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


def leapt(transform: Transform, levels: FloatArray) -> BoolArray:
    """The readings of differenced channels that end a gap too far from where it began. They have no difference."""
    found = np.zeros(levels.shape, dtype=bool)
    for channel in np.flatnonzero(transform.differences == 1):
        rows = np.flatnonzero(~np.isnan(levels[:, channel]))
        steps, moves = np.diff(rows), np.abs(np.diff(levels[rows, channel]))
        # A channel with heavy tails has a higher limit for jumps, which grows as a random walk does.
        allowed = np.maximum(_LEAP * steps, transform.jumps.limits[channel] * np.sqrt(steps))
        found[rows[1:], channel] = (steps > 1) & (moves > allowed)
    return found


def broken(observed: Observed) -> BoolArray:
    """Steps by mixes: where the measured mix is not what its measured sources give.

    The rows are judged as they came, since means over rows with different gaps need not agree.
    """
    transform = observed.transform
    is_open = transform.clock.is_open(observed.times)
    frame = own_columns(transform, observed.source)[1].reindex(columns=list(transform.outputs))
    found = np.zeros((len(observed.levels), len(transform.mixes)), dtype=bool)
    # A term may pass through zero, so each counts as at least one usual step of its channel.
    usual = transform.to_units(np.outer([0, 1], np.ones(len(transform.channels))), np.full(2, transform.reference))
    steps = pd.Series(usual[1] - usual[0], transform.channels)
    for number, mix in enumerate(transform.mixes):
        sources = frame[list(mix.sources)].to_numpy()
        expected = mix.combine(sources, sources, sources)[0]
        size = expected if mix.log else (np.abs(sources) + steps[list(mix.sources)].to_numpy()) @ np.abs(mix.weights)
        missed = np.abs(frame[mix.name].to_numpy() - expected) > _BROKEN * size
        found[observed.regular.rows[missed & is_open], number] = True
    return found
