"""Spikes and wild rows in recorded series of shape ``(N, m)``.

Every limit follows the tail of the data's own steps, so heavy but genuine tails stay in.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import stdtrit

from rdfa_core.preparing.wild_rows import wild_rows
from rdfa_core.preparing.zones import Lead
from rdfa_core.support.arrays import BoolArray, FloatArray, columns

# A running median of seven values sees through up to three bad ones in a row, and follows a lasting shift.
_NEIGHBOURS = 7
# With fewer steps than this, the 95% quantile says nothing about the tail.
_FEWEST_STEPS = 20
# Student-t laws, from nearly Gaussian to wilder than Cauchy, and how far their 95% quantile is above their median.
_FREEDOMS = np.geomspace(100, 0.5, 60)
_SPREADS = stdtrit(_FREEDOMS, 0.975) / stdtrit(_FREEDOMS, 0.75)
# Under the fitted law, one channel in this many has a genuine step past its limit.
_CHANNELS_PER_FALSE_ALARM = 50
# No limit is below six standard deviations of a Gaussian step, which is nine times their median size.
_LEAST_LIMIT = 9.0
# With t(4) tails, the largest value is over twice the next in one sample of sixteen.
_CLEARANCE = 2.0
# Two spikes at one time of day can be chance. A phase stays in step only if the cycle is a whole number of rows.
_FEWEST_ROUNDS, _WHOLE_STEPS = 3, 1e-6
# Three times the 5-95% range is ten standard deviations of a Gaussian channel.
_GROSS_RANGES = 3


def find_outliers(values: FloatArray) -> BoolArray:
    """Spikes, and all values of wild rows. This looks at later rows too."""
    limits = np.array([step_limit(column) for column in columns(values)])
    usual = _running_medians(values)
    distances = values - usual
    np.fmax(np.abs(distances, out=distances), 0, out=distances)  # zero in a gap
    # A step spans two errors, and the distance from a median only one.
    limits = np.where(limits > 0, limits / np.sqrt(2), np.inf)
    far, measured = distances > limits, (~np.isnan(values)).sum(axis=1)
    # A few huge spikes must not make their whole row look wild.
    few = far.sum(axis=1) <= np.maximum(measured / 4, 2)
    calmed = np.where(far & few[:, None], usual, values) if far.any() else values
    del usual
    wild = wild_rows(calmed, np.where(far, np.nan, values) if far.any() else values)
    # A genuine tail thins out gradually, so a spike must also stand well clear of the values within the limit.
    largest_within = distances.max(axis=0, where=(distances <= limits) & ~wild[:, None], initial=0)
    spikes = distances > np.maximum(limits, _CLEARANCE * largest_within)
    return spikes | (wild[:, None] & ~np.isnan(values))


def lone_spikes(values: FloatArray) -> BoolArray:
    """For slow channels, whose rows hold too few values to be judged together."""
    return far_from_neighbours(values, np.array([step_limit(column) for column in values.T]) / np.sqrt(2))


def without_scheduled(
    flagged: BoolArray, measured: BoolArray, periods: Sequence[float], lead: Lead | None = None
) -> BoolArray:
    """Less the outliers that come at one phase of a cycle in most of its rounds, as a nightly job does."""
    flagged = flagged.copy()
    for period in (round(period) for period in periods if abs(period - round(period)) < _WHOLE_STEPS):
        ahead = (period * lead.turns(np.array([1 / period]))[:, 0]).round().astype(int) if lead else 0
        phases = (np.arange(len(flagged)) + ahead) % period
        for channel in np.flatnonzero(flagged.sum(axis=0) >= _FEWEST_ROUNDS):
            hits, rounds = (np.bincount(phases, each[:, channel], period) for each in (flagged, measured))
            flagged[:, channel] &= ~((hits >= _FEWEST_ROUNDS) & (2 * hits > rounds))[phases]
    return flagged


def far_from_neighbours(values: FloatArray, limits: FloatArray) -> BoolArray:
    """Values further than ``limits`` from the median of their neighbours. A limit of zero flags nothing."""
    flagged = np.zeros(values.shape, dtype=bool)
    checked = values[:, limits > 0]
    flagged[:, limits > 0] = np.abs(checked - _running_medians(checked)) > limits[limits > 0]
    return flagged


def gross_limits(values: FloatArray) -> FloatArray:
    """The limits by which new data is cleaned on request. Zero for a channel that nearly always has one value."""
    ranges = [np.ptp(np.quantile(column[~np.isnan(column)], [0.05, 0.95])) for column in values.T]
    return _GROSS_RANGES * np.array(ranges)


def _running_medians(values: FloatArray) -> FloatArray:
    """The median of the readings around each reading."""
    medians = values.copy(order="K")
    for channel, column in enumerate(columns(values)):
        present = ~np.isnan(column)
        if present.sum() > _NEIGHBOURS:
            medians[present, channel] = median_filter(column[present], _NEIGHBOURS, mode="mirror")
    return medians


def step_sizes(column: FloatArray) -> FloatArray:
    """Between successive readings, where the channel moves at all."""
    sizes = np.abs(np.diff(column[~np.isnan(column)]))
    return sizes[sizes > 1e-9 * sizes.mean()] if len(sizes) else sizes


def step_limit(column: FloatArray) -> float:
    """A size that no step should reach, from the Student-t law with the steps' median and 95% quantile."""
    sizes = step_sizes(column)
    if len(sizes) < _FEWEST_STEPS:
        return 0.0
    # Sorting is several times quicker than NumPy's quantile.
    middle, high = np.interp(
        np.array([0.5, 0.95]) * (len(sizes) - 1), np.arange(len(sizes), dtype=float), np.sort(sizes)
    )
    freedom = np.interp(high / middle, _SPREADS, _FREEDOMS)
    extreme = stdtrit(freedom, 1 - 0.5 / (_CHANNELS_PER_FALSE_ALARM * len(sizes))) / stdtrit(freedom, 0.75)
    return float(middle * max(extreme, _LEAST_LIMIT))
