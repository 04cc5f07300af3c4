"""Rows in which most channels leap away and back, each in its own way.

A large shock to a factor moves the channels together, and one to a channel's noise moves that channel alone.
Neither is a wild row, so heavy but genuine tails stay in.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from rdfa_core.spectra.autoregression import complete_windows
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, complete_rows

# With fewer rows than this, the 95% quantile says nothing about the tail.
_FEWEST_ROWS = 40
# Each value is compared with what the other channels, and up to this many rows on each side, imply for it ...
_REACH = 2
# ... as far as there are this many complete rows for each value in such a window.
_ROWS_PER_VALUE = 4
# A huge table is thinned to evenly spaced rows for that, but keeps this many for each value, and this many cells.
_AMPLE_ROWS_PER_VALUE, _AMPLE_CELLS = 10, 20_000_000
# A row is wild past this multiple of the usual size, or further if the sizes spread widely, as in calm and stormy
# times: then past this power of the ratio of their 95% quantile to their median.
_LEAST_LIMIT, _SPREAD_POWER = 2.3, 3.3
# Without the other channels' word, the sizes are noisier, and shocks to factors count too.
_LEAST_LIMIT_ALONE = 3.5
# A wild row hides a milder one next to it, so the search is repeated without those found.
_PASSES = 3
_CELLS_PER_PIECE = 2_000_000  # windows repeat each value five times, so they are made 16 MB at a time
# With fewer channels, "most of them" means nothing. A row is judged if it has these, and a quarter of all.
_FEWEST_CHANNELS = 3
# The rows with the largest leaps may be the wild ones, which would explain themselves.
# So relations are learnt from this share of the rows.
_CALM_SHARE = 0.98
# No relation is trusted to better than a tenth of a usual step, whose square this is.
_RIDGE = 0.01


def wild_rows(values: FloatArray, sound: FloatArray) -> BoolArray:
    """``sound`` is ``values`` with its spikes missing, to learn the usual sizes from."""
    wild, steps = np.zeros(len(values), dtype=bool), np.abs(np.diff(sound, axis=0))
    moving = (steps > 0).sum(axis=0) > np.maximum((~np.isnan(steps)).sum(axis=0) / 2, _FEWEST_ROWS / 2)
    if moving.sum() < _FEWEST_CHANNELS:
        return wild
    centre, scale = np.nanmean(sound[:, moving], axis=0), np.nanmean(steps[:, moving], axis=0)
    del steps
    values, sound = ((part[:, moving] - centre) / scale for part in (values, sound))
    leaps = _leaps(values)
    if (leaps > 0).sum() < _FEWEST_ROWS:
        return wild
    usual_leap, far = np.median(leaps[leaps > 0]), leaps > _limit(leaps, _LEAST_LIMIT_ALONE)
    sound[leaps > np.nanquantile(leaps, _CALM_SHARE)] = np.nan
    weights = _unexplained(sound)
    if weights is None:
        return far
    reach = len(weights) // values.shape[1] // 2
    middle = weights[reach * values.shape[1] : (reach + 1) * values.shape[1]]
    decorrelation = np.linalg.inv(middle / middle.diagonal()[:, None])
    in_single_precision = weights.astype(np.float32)
    for _ in range(_PASSES):
        errors = ((piece @ in_single_precision).astype(float) for piece in _windows(values, reach))
        scores = [(_trimmed_size(piece), (piece @ decorrelation * piece).sum(axis=1)) for piece in errors]
        sizes, explained = np.hstack(scores)
        if (sizes > 0).sum() < _FEWEST_ROWS:
            break
        # A wild row makes its neighbours look wrong too. It is the one whose removal explains most.
        explained = np.nan_to_num(explained)
        peaks = explained >= maximum_filter1d(explained, 2 * reach + 1)
        found = peaks & (sizes > _limit(sizes, _LEAST_LIMIT)) & (leaps > usual_leap)
        # A shock to a factor makes a large leap, of which the other channels explain most.
        found &= sizes / np.nanmedian(sizes) > leaps / usual_leap
        wild |= found | (far & np.isnan(sizes))
        if not found.any():
            break
        values[found] = np.nan
    return wild


def _leaps(values: FloatArray) -> FloatArray:
    """For each row, the smaller of the typical channel's steps into it and out of it."""
    steps = np.abs(np.diff(values, axis=0))
    sizes = np.full(len(steps) + 2, np.nan)
    # Sorting puts gaps last, and is far quicker than NumPy's median that skips them.
    counts = (~np.isnan(steps)).sum(axis=1)
    steps.sort(axis=1)
    middles = np.take_along_axis(steps, np.column_stack([(counts - 1) // 2, counts // 2]), axis=1).mean(axis=1)
    sizes[1:-1] = np.where(counts >= max(_FEWEST_CHANNELS, values.shape[1] / 4), middles, np.nan)
    sizes[[0, -1]] = sizes[[1, -2]]
    leaps = np.minimum(sizes[:-1], sizes[1:])
    # An end has one neighbour, and must not be blamed for it.
    leaps[[0, -1]] = np.where(sizes[[2, -3]] < sizes[[1, -2]] / 2, leaps[[0, -1]], 0)
    return leaps


def _limit(sizes: FloatArray, least: float) -> float:
    if (sizes > 0).sum() < _FEWEST_ROWS:
        return np.inf
    middle, high = np.quantile(sizes[sizes > 0], [0.5, 0.95])
    return float(middle * max((high / middle) ** _SPREAD_POWER, least))


def _windows(values: FloatArray, reach: int, chosen: IntArray | None = None) -> Iterator[FloatArray]:
    """Each row, or each ``chosen`` one, between its neighbours, oldest first: in pieces, and in single precision."""
    channels = values.shape[1]
    padded = np.full((len(values) + 2 * reach, channels), np.nan, dtype=np.float32)
    padded[reach:-reach] = values
    windows = sliding_window_view(padded.ravel(), (2 * reach + 1) * channels)[::channels]
    chosen = np.arange(len(values)) if chosen is None else chosen
    for rows in np.array_split(chosen, len(chosen) * windows.shape[1] // _CELLS_PER_PIECE + 1):
        progress.pulse()
        yield windows[rows]


def _unexplained(values: FloatArray) -> FloatArray | None:
    """The matrix that takes a window to its middle row less what all else implies, in standard deviations."""
    channels, complete = values.shape[1], complete_rows(values)
    for reach in range(_REACH, 0, -1):
        size, rows = (2 * reach + 1) * channels, np.flatnonzero(complete_windows(complete, 2 * reach)) - reach
        if len(rows) >= max(_ROWS_PER_VALUE * size, _FEWEST_ROWS):
            rows = rows[:: max(len(rows) // max(_AMPLE_ROWS_PER_VALUE * size, _AMPLE_CELLS // size), 1)]
            pieces = (piece.astype(float) for piece in _windows(values, reach, rows))
            precision = np.linalg.inv(sum(piece.T @ piece for piece in pieces) / len(rows) + _RIDGE * np.eye(size))
            middle = slice(reach * channels, (reach + 1) * channels)
            return precision[:, middle] / np.sqrt(precision.diagonal()[middle])
    return None


def _trimmed_size(errors: FloatArray) -> FloatArray:
    """The root mean square of each row, without its largest fifth."""
    kept = errors.shape[1] - max(errors.shape[1] // 5, 1)
    return np.sqrt(np.sort(np.square(errors), axis=1)[:, :kept].mean(axis=1))
