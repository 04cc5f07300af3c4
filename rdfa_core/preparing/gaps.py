"""Gaps and gross outliers in series of shape ``(N, m)``."""

import numpy as np
from scipy.ndimage import median_filter

from rdfa_core.support.arrays import BoolArray, FloatArray, runs

_OUTLIER_RANGES = 3
_NEIGHBOURS = 7


def fill_short_gaps(values: FloatArray, longest: int) -> None:
    """Interpolate, in place, gaps of at most ``longest`` rows that have a value on each side."""
    for channel in np.flatnonzero(np.isnan(values).any(axis=0)):
        column = values[:, channel]
        missing = np.isnan(column)
        starts, stops = runs(missing)
        short = (stops - starts <= longest) & (starts > 0) & (stops < len(column))
        rows = np.flatnonzero(missing)[np.repeat(short, stops - starts)]
        if len(rows):
            column[rows] = np.interp(rows, np.flatnonzero(~missing), column[~missing])


def outlier_limits(values: FloatArray) -> FloatArray:
    """Three times the 5-95% range of each channel: ten standard deviations of a Gaussian one.

    Zero, which turns the check off, for a channel that nearly always has one value.
    """
    ranges = [np.ptp(np.quantile(column[~np.isnan(column)], [0.05, 0.95])) for column in values.T]
    return _OUTLIER_RANGES * np.array(ranges)


def outliers(values: FloatArray, limits: FloatArray) -> BoolArray:
    """Values further than ``limits`` from the median of their neighbours. A lasting shift is none."""
    flagged = np.zeros(values.shape, dtype=bool)
    for channel in np.flatnonzero(limits > 0):
        present = ~np.isnan(values[:, channel])
        column = values[present, channel]
        if len(column) > _NEIGHBOURS and np.ptp(column) > limits[channel]:
            usual = median_filter(column, _NEIGHBOURS, mode="mirror")
            flagged[present, channel] = np.abs(column - usual) > limits[channel]
    return flagged
