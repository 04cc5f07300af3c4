"""Check one sensor against the factor model's Kalman smoother of it, given all other channels."""

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.observed import Observed, gaussian_width
from rdfa_core.preparing.outliers import far_from_neighbours, find_outliers
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, runs
from rdfa_core.support.options import checked
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import listing, quote

# A value this many training standard deviations from its neighbours is a spike, however heavy the channel's tails.
_SPIKE = 8.0
# A differenced channel is compared with where it stood this many accepted readings ago. The nearest shows a spike or a
# step, and the further ones a drift.
_LOOK_BACKS = (1, 16, 128)
# A further one takes over from this many standard deviations on, which sampling error seldom reaches.
_SIGNIFICANT = 3.0
# A reading that departs by more than this is rejected, and nothing later is measured from it.
_REJECTED = 4.0
# The autocovariance of a channel's changes given the others is taken as zero beyond this lag.
_MEMORY = 150


def column_of(model: LinearModel, channel: str) -> int:
    """The place of a channel that can be checked against the others."""
    if mix := next((mix for mix in model.transform.mixes if mix.name == channel), None):
        raise RdfaError(f"{quote(channel)} is {mix.reason}, so check its sources instead.")
    if any(slow.name == channel for slow in model.transform.slow):
        raise RdfaError(f"{quote(channel)} comes at a slower step, so it cannot be checked row by row.")
    if channel not in model.channels:
        raise RdfaError(f"The model has no channel {quote(channel)}. It has {listing(model.channels)}.")
    return model.channels.index(channel)


@one_blas_thread()
def implied(model: LinearModel, observed: Observed, channel: int, level: float) -> pd.DataFrame:
    """Smooth with the channel hidden. ``observed`` holds every value, and the channel is judged on all of its own."""
    width, transform, system = gaussian_width(level), model.transform, model.state_space(differenced=True)
    # A spike in another channel would be passed on to this one, and spread over the rows around it.
    spikes = far_from_neighbours(observed.levels, np.full(len(model.channels), _SPIKE))
    accepted = np.where(spikes | find_outliers(observed.levels), np.nan, observed.levels)
    smoothed = run_smoother(system, _hidden(transform.differenced(accepted), channel))
    own, mean, variance = observed.levels[:, channel], smoothed.mean[:, channel], smoothed.variance[:, channel]
    if order := transform.differences[channel]:
        if np.isnan(_hidden(accepted, channel, 0)[:, transform.differences > 0]).any():
            # What the others moved across their gaps must count too, or it would stay as a lasting departure.
            whole = transform.differenced(run_smoother(model.state_space(), accepted, variances=False).mean)
            mean = run_smoother(system, _hidden(whole, channel), variances=False).mean[:, channel]
        path = own if order == 1 else np.diff(own, prepend=np.nan)
        departure, variance = _departure_of_integrated(
            path - np.cumsum(mean), variance, _autocovariance(system, channel)
        )
        mean = own - departure
    means, variances = np.zeros((2, *accepted.shape))
    means[:, channel], variances[:, channel] = mean, variance
    interval = observed.interval(means, width * np.sqrt(variances))
    parts = (observed.measured, interval.estimate, interval.lower, interval.upper)
    columns = zip(("measured", "implied", "lower", "upper"), parts, strict=True)
    return pd.DataFrame({name: part.iloc[:, channel] for name, part in columns}).assign(z=(own - mean) / variance**0.5)


def departures(implied: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """One row for each stretch with ``|z| > threshold``, described at its worst point."""
    if not checked("threshold", threshold, float) >= 0:
        raise RdfaError(f"threshold must be a number of standard deviations, such as 4, not {threshold!r}.")
    size = implied["z"].abs().to_numpy()
    starts, stops = runs(size > threshold)
    worst = [start + int(np.argmax(size[start:stop])) for start, stop in zip(starts, stops, strict=True)]
    spans = pd.DataFrame({"from": implied.index[starts], "to": implied.index[stops - 1], "steps": stops - starts})
    return spans.join(implied.iloc[worst][["measured", "implied", "z"]].reset_index(drop=True))


def _hidden(series: FloatArray, channel: int, value: float = np.nan) -> FloatArray:
    return np.where(np.arange(series.shape[1]) == channel, value, series)


def _autocovariance(system: StateSpace, channel: int) -> FloatArray:
    """Of the channel given all the others: one value of 1 among zeros pulls those around it by their correlation."""
    series = _hidden(np.zeros((3 * _MEMORY, system.channels)), channel)
    variance = run_smoother(system, series).variance[_MEMORY, channel]
    series[_MEMORY, channel] = 1
    return variance * run_smoother(system, series, variances=False).mean[_MEMORY : 2 * _MEMORY, channel]


def _departure_of_integrated(
    discrepancy: FloatArray, variance: FloatArray, autocovariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """How far ``discrepancy`` has moved since an earlier accepted reading, and the variance of that move.

    ``discrepancy`` is the channel less the summed changes that the others imply. Their errors have ``variance``.
    """
    lags = np.pad(autocovariance, (0, len(discrepancy)))
    # The variance of a sum of k changes. Cutting the lags off must not let it fall below that of one.
    summed = np.cumsum(2 * np.cumsum(lags) - lags[0]).clip(min=lags[0]).tolist()
    # Where the others have gaps, a change has a larger variance than that.
    further = np.cumsum((variance - lags[0]).clip(min=0)).tolist()
    moves, variances = np.full((2, len(discrepancy)), np.nan)
    rows, values = np.flatnonzero(~np.isnan(discrepancy)).tolist(), discrepancy.tolist()
    accepted = rows[:1]
    for row in rows[1:]:
        progress.pulse()
        best = None
        for back in _LOOK_BACKS:
            earlier = accepted[max(len(accepted) - back, 0)]
            move = values[row] - values[earlier]
            move_variance = summed[row - earlier - 1] + further[row] - further[earlier]
            size = abs(move) / move_variance**0.5
            if best is None or size > max(best, _SIGNIFICANT):
                best, moves[row], variances[row] = size, move, move_variance
        if best is not None and best <= _REJECTED:
            accepted.append(row)
    return moves, variances
