"""Linear interpolation."""

import numpy as np

from rdfa_core.support.arrays import FloatArray, runs


def interpolated(values: FloatArray) -> FloatArray:
    """Lines across all gaps, and the nearest value before a channel's first and after its last."""
    result = values.copy()
    for column, missing in zip(result.T, np.isnan(values).T, strict=True):
        if missing.any() and not missing.all():
            column[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), column[~missing])
    return result


def fill_short_gaps(values: FloatArray, longest: int) -> None:
    """Interpolate, in place, gaps of at most ``longest`` rows that have a value on each side."""
    for channel in np.flatnonzero(np.isnan(values).any(axis=0)):
        missing = np.isnan(values[:, channel])
        starts, stops = runs(missing)
        short = (stops - starts <= longest) & (starts > 0) & (stops < len(values))
        rows = np.flatnonzero(missing)[np.repeat(short, stops - starts)]
        if len(rows):
            values[rows, channel] = interpolated(values[:, [channel]])[rows, 0]
