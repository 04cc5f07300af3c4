"""Additive outliers in a recorded series of shape ``(N, m)``, judged from the values on both sides.

A spike is one value far from its running median: a Hampel filter, with a limit that follows the tail of the channel's
own steps. A multivariate outlier is a row in which most channels are off, each in its own way. A shock to a factor
moves the channels together, and an idiosyncratic one moves a single channel, so heavy but genuine tails are neither.

``jumps`` has the causal rule, for data as it arrives.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.special import stdtrit

from rdfa_core.preparing.zones import Lead
from rdfa_core.spectra.autoregression import complete_windows, lagged_moments, lagged_rows
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, columns, complete_rows

# A running median of seven values sees through up to three bad ones in a row, and follows a lasting shift.
_NEIGHBOURS = 7
# With fewer sizes than this, their 95% quantile says nothing about the tail.
_FEWEST_SIZES = 20
# Student-t laws, from nearly Gaussian to heavier than Cauchy, and how far their 95% quantile is above their median.
_FREEDOMS = np.geomspace(100, 0.5, 60)
_SPREADS = stdtrit(_FREEDOMS, 0.975) / stdtrit(_FREEDOMS, 0.75)
# Under the fitted law, one channel in this many has a genuine step past its limit.
_CHANNELS_PER_FALSE_ALARM = 50
# No limit is below six standard deviations of a Gaussian step, which is nine times their median size.
_LEAST_STEP_LIMIT = 9.0
# With t(4) tails, the largest value is over twice the next in one sample of sixteen.
_CLEARANCE = 2.0
# Two spikes at one time of day can be a coincidence. A phase stays in step only if the cycle is a whole number of rows.
_FEWEST_ROUNDS, _WHOLE_STEPS = 3, 1e-6
# Three times the 5-95% range is ten standard deviations of a Gaussian channel.
_GROSS_RANGES = 3

# A row is an outlier past this multiple of the median size. Changing volatility spreads the sizes, and the multiple
# is then this power of the ratio of their 95% quantile to their median.
_LEAST_ROW_LIMIT, _SPREAD_POWER = 2.3, 3.3
# Without the regression on other channels, sizes are noisier, and shocks to factors count too.
_LEAST_SPIKE_ROW_LIMIT = 3.5
# With fewer channels, "most of them" means nothing. A row is judged if it has these, and a quarter of all.
_FEWEST_CHANNELS = 3
# Each value is regressed on the other channels and on up to this many rows on each side, as far as there are this
# many complete windows for each value in one.
_REACH, _WINDOWS_PER_VALUE = 2, 4
# A huge table is thinned for that, but keeps this many windows for each value, and this many cells.
_AMPLE_WINDOWS_PER_VALUE, _AMPLE_CELLS = 10, 20_000_000
# Outliers would explain themselves, so this share of the rows, the furthest from their medians, is not regressed.
_TRIMMED = 0.02
# No regression is trusted to better than a tenth of a usual step, whose square this is.
_RIDGE = 0.01
# An outlier masks a milder one next to it, so the search is repeated without those found.
_PASSES = 3
# A row that is not this share as far from its medians as one in its window only echoes that one.
_LEAST_SHARE_NEARBY = 0.25
_CELLS_AT_ONCE = 2_000_000  # windows repeat each value five times, so they are made 8 MB at a time


def find_outliers(values: FloatArray) -> BoolArray:
    """Spikes, and all values of outlying rows. Low-frequency series have no adjacent rows, and so only spikes."""
    # A step spans two errors, and the distance from a median only one.
    limits = np.array([step_limit(column) or np.inf for column in columns(values)]) / np.sqrt(2)
    medians = _running_medians(values)
    far = np.abs(values - medians) > limits
    rows = _outlying_rows(values, medians, far)[:, None]
    distances = np.abs(np.subtract(values, medians, out=medians), out=medians)
    # A genuine tail thins out gradually, so a spike must also stand well clear of the values within the limit.
    largest_within = distances.max(axis=0, where=(distances <= limits) & ~rows, initial=0)
    return (far & (distances > _CLEARANCE * largest_within)) | (rows & ~np.isnan(values))


def far_from_neighbours(values: FloatArray, limits: FloatArray) -> BoolArray:
    """Spikes by given ``limits``, such as those of a saved model. A limit of zero flags nothing."""
    flagged = np.zeros(values.shape, dtype=bool)
    checked = values[:, limits > 0]
    flagged[:, limits > 0] = np.abs(checked - _running_medians(checked)) > limits[limits > 0]
    return flagged


def gross_limits(values: FloatArray) -> FloatArray:
    """The limits by which new data is cleaned on request. Zero for a channel that nearly always has one value."""
    ranges = [np.ptp(np.quantile(column[~np.isnan(column)], [0.05, 0.95])) for column in values.T]
    return _GROSS_RANGES * np.array(ranges)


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


def step_sizes(column: FloatArray) -> FloatArray:
    """Between successive readings, where the channel moves at all."""
    sizes = np.abs(np.diff(column[~np.isnan(column)]))
    return sizes[sizes > 1e-9 * sizes.mean()] if len(sizes) else sizes


def step_limit(column: FloatArray) -> float:
    """A size that no step should reach, from the Student-t law with the steps' quantiles; 0 if they are too few."""
    if len(sizes := step_sizes(column)) < _FEWEST_SIZES:
        return 0.0
    median, spread = _median_and_spread(sizes)
    freedom = np.interp(spread, _SPREADS, _FREEDOMS)
    extreme = stdtrit(freedom, 1 - 0.5 / (_CHANNELS_PER_FALSE_ALARM * len(sizes))) / stdtrit(freedom, 0.75)
    return float(median * max(extreme, _LEAST_STEP_LIMIT))


def _median_and_spread(sizes: FloatArray) -> tuple[float, float]:
    """The scale of these sizes, and the weight of their tail: the 95% quantile over the median."""
    # Sorting is several times quicker than NumPy's quantile.
    places = np.arange(len(sizes), dtype=float)
    median, high = np.interp(np.array([0.5, 0.95]) * places[-1], places, np.sort(sizes))
    return median, high / median


def _running_medians(values: FloatArray) -> FloatArray:
    """The median of the readings around each reading."""
    medians = values.copy(order="K")
    for channel, column in enumerate(columns(values)):
        present = ~np.isnan(column)
        if present.sum() > _NEIGHBOURS:
            readings = column[present]
            smooth = median_filter(readings, _NEIGHBOURS, mode="mirror")
            _follow_slope(smooth, readings)
            _follow_slope(smooth[::-1], readings[::-1])
            medians[present, channel] = smooth
    return medians


def _follow_slope(smooth: FloatArray, readings: FloatArray) -> None:
    """Tukey's end-point rule, in place: a mirrored median lags a slope, so the first readings may continue one."""
    half = _NEIGHBOURS // 2
    steps = np.diff(readings[: half + 2])
    if (steps > 0).all() or (steps < 0).all():
        line = readings[half] - steps[1:].mean() * np.arange(half + 1, 1, -1)
        smooth[:half] = np.median([readings[:half], smooth[:half], line], axis=0)


def _outlying_rows(values: FloatArray, medians: FloatArray, far: BoolArray) -> BoolArray:
    """By the interpolation errors of each row; and where those cannot be had, as a spike of the median channel."""
    outlying, steps = np.zeros(len(values), dtype=bool), np.abs(np.diff(values, axis=0))
    steps[far[1:] | far[:-1]] = np.nan
    moving = np.flatnonzero((steps > 0).sum(axis=0) > np.maximum((~np.isnan(steps)).sum(axis=0) / 2, _FEWEST_SIZES))
    if len(moving) < _FEWEST_CHANNELS:
        return outlying
    scale = np.nanmean(steps[:, moving], axis=0)
    del steps
    # A few huge spikes must not make their whole row an outlier, so their medians stand in for them.
    few = far.sum(axis=1) <= np.maximum((~np.isnan(values)).sum(axis=1) / 4, 2)
    series = np.where(far & few[:, None], medians, values).take(moving, axis=1) / scale
    row_steps = _median_channel(np.diff(series, axis=0)) / np.sqrt(2)
    distances = _median_channel(series - medians.take(moving, axis=1) / scale)
    # An outlier spoils two steps. It spoils the smaller of the steps into and out of a row only once.
    usual_step, limit = _usual_and_limit(np.minimum(row_steps[:-1], row_steps[1:]), _LEAST_SPIKE_ROW_LIMIT)
    if np.isinf(limit):
        return outlying
    is_spike, far = distances > limit, far[:, moving]
    series -= series.mean(axis=0, where=~far & ~np.isnan(series))
    trimmed = is_spike | (distances > np.nanquantile(distances, 1 - _TRIMMED))
    if (weights := _interpolator(np.where(far | trimmed[:, None], np.nan, series))) is None:
        return is_spike

    series = series.astype(np.float32)
    # Each outlier inflates the errors of a whole window, so a few in a hundred rows would set the limit.
    apart = ~maximum_filter1d(is_spike, len(weights))
    for _ in range(_PASSES):
        sizes, is_peak = _interpolation_errors(series, weights)
        usual_size, limit = _usual_and_limit(sizes[apart], _LEAST_ROW_LIMIT)
        # A shock to a factor takes a row far from its medians too, but the other channels explain most of that.
        found = is_peak & (sizes > limit) & (sizes / usual_size > distances / usual_step)
        found &= distances > _LEAST_SHARE_NEARBY * maximum_filter1d(np.nan_to_num(distances), len(weights))
        outlying |= found | (is_spike & np.isnan(sizes))
        if not found.any():
            break
        series[found] = distances[found] = np.nan
    return outlying


def _usual_and_limit(sizes: FloatArray, least: float) -> tuple[float, float]:
    """Of the sizes of whole rows, which spread far less than those of one channel. Infinite if they are too few."""
    if len(sizes := sizes[sizes > 0]) < 2 * _FEWEST_SIZES:
        return np.inf, np.inf
    median, spread = _median_and_spread(sizes)
    return median, median * max(spread**_SPREAD_POWER, least)


def _median_channel(values: FloatArray) -> FloatArray:
    """The median size in each row; NaN where it has too few values."""
    sizes, counts = np.abs(values), (~np.isnan(values)).sum(axis=1)
    sizes.sort(axis=1)  # this puts gaps last, and is far quicker than NumPy's median that skips them
    middles = np.take_along_axis(sizes, np.column_stack([(counts - 1) // 2, counts // 2]), axis=1).mean(axis=1)
    return np.where(counts >= max(_FEWEST_CHANNELS, values.shape[1] / 4), middles, np.nan)


def _interpolator(series: FloatArray) -> FloatArray | None:
    """``(rows of a window, m, m)``: takes a window to its middle row less what all else implies, standardised."""
    channels, complete = series.shape[1], complete_rows(series)
    for reach in range(_REACH, 0, -1):
        size = (2 * reach + 1) * channels
        if complete_windows(complete, 2 * reach).sum() >= _WINDOWS_PER_VALUE * size:
            moments = lagged_moments(series, 2 * reach, most=max(_AMPLE_WINDOWS_PER_VALUE * size, _AMPLE_CELLS // size))
            precision = np.linalg.inv(moments.sums / moments.windows + _RIDGE * np.eye(size))
            middle = slice(reach * channels, (reach + 1) * channels)
            return (precision[:, middle] / np.sqrt(precision.diagonal()[middle])).reshape(-1, channels, channels)
    return None


def _interpolation_errors(series: FloatArray, weights: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Each row's root mean square error, without its largest fifth; and whether it is to blame for those around it."""
    (width, channels, _), reach = weights.shape, len(weights) // 2
    decorrelation = np.linalg.inv(weights[reach] / weights[reach].diagonal()[:, None])
    flat, kept = weights.reshape(-1, channels).astype(series.dtype), channels - max(channels // 5, 1)
    sizes, explained = np.empty((2, len(series)))
    for rows in np.array_split(np.arange(len(series)), series.size * width // _CELLS_AT_ONCE + 1):
        progress.pulse()
        errors = (lagged_rows(series, width - 1, rows + reach) @ flat).astype(float)
        sizes[rows] = np.sqrt(np.sort(np.square(errors), axis=1)[:, :kept].mean(axis=1))
        explained[rows] = np.nan_to_num((errors @ decorrelation * errors).sum(axis=1))
    # An outlier makes its neighbours look wrong too. It is the row whose removal explains most.
    return sizes, explained >= maximum_filter1d(explained, width)
