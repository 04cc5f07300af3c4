"""Samples that share a stamp, because they came in one packet or the clock is coarser than the sampling."""

import numpy as np
import pandas as pd

from rdfa_core.reading.columns import Integers
from rdfa_core.reading.times.microseconds import MINUTE, microseconds

# A spreadsheet drops the seconds of a stamp, but nothing drops more.
_LONGEST_PACKET = MINUTE
# The rate is measured over this many parts of the record, so that neither bursts nor a few pauses bend it.
_PARTS = 20
# A delay is a pause in the record if it is this many times the usual delay, which this share of packets keep within.
_PAUSE, _USUAL_SHARE = 3, 0.9
# Series that take turns differ this many times more from row to row than from turn to turn.
_TAKING_TURNS = 2
# These many rows and channels show it, and keep the check quick.
_PROBED_ROWS, _PROBED_CHANNELS = 10_000, 20


def are_packets(frame: pd.DataFrame) -> bool:
    """Whether the rows that share a stamp follow each other in time, and are not series without a name."""
    if frame.index.is_unique:
        return True
    stamps, sizes = np.unique(microseconds(frame.index), return_counts=True)
    is_sorted = frame.index.is_monotonic_increasing or frame.index.is_monotonic_decreasing
    if len(stamps) < 2 or not is_sorted or np.median(np.diff(stamps)) > _LONGEST_PACKET:
        return False
    probe = frame.iloc[:_PROBED_ROWS, :_PROBED_CHANNELS]
    with np.errstate(over="ignore", invalid="ignore"):
        by_row, by_turn = (probe.diff(lag).abs().mean() for lag in (1, int(np.median(sizes))))
    return bool(2 * (by_row > _TAKING_TURNS * by_turn).sum() < probe.shape[1])


def spread(index: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Sorted stamps, evenly spaced from each pause to the next."""
    stamps, starts, sizes = np.unique(microseconds(index), return_index=True, return_counts=True)
    if len(stamps) in (1, len(index)):
        return index
    marks = np.unique(np.linspace(0, len(stamps) - 1, _PARTS + 1).astype(np.int64))
    step = float(np.median(np.diff(stamps[marks]) / np.diff(starts[marks])))
    delays = np.diff(stamps) - sizes[:-1] * step
    limit = max(_PAUSE * np.quantile(abs(delays), _USUAL_SHARE, method="lower"), step / 2)
    firsts = np.flatnonzero(np.r_[True, delays > limit])
    lasts = np.r_[firsts[1:], len(stamps)] - 1
    begin, end = stamps[firsts], stamps[lasts] + np.round(sizes[lasts] * step).astype(np.int64)
    counts: Integers = np.add.reduceat(sizes, firsts)
    if len(firsts) > 1 and firsts[1] == 1 and sizes[0] < np.median(sizes):
        # The record started in the middle of its first second, so those samples end where the next begin.
        late = min(stamps[1] - end[0], round((np.median(sizes) - sizes[0]) * step))
        begin[0], end[0] = begin[0] + late, end[0] + late
    places = np.arange(len(index)) - np.repeat(starts[firsts], counts)
    even = np.repeat(begin, counts) + np.round(places * np.repeat((end - begin) / counts, counts)).astype(np.int64)
    result = pd.DatetimeIndex(even.astype("datetime64[us]"))
    return result.tz_localize("UTC") if index.tz else result
