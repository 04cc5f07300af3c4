"""Interpolation of short gaps, for those who ask for it."""

import numpy as np

from rdfa_core.support.arrays import FloatArray, runs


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
