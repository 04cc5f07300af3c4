"""Join channels that have time stamps of their own."""

import numpy as np
import pandas as pd

from rdfa_core.reading import limits
from rdfa_core.reading.columns import Integers
from rdfa_core.reading.context import Context
from rdfa_core.reading.options import NONE, alignment_step
from rdfa_core.reading.wording import setting
from rdfa_core.support.durations import Duration
from rdfa_core.support.text import count

_STEPS = [
    *(f"{n}{unit}" for unit in ("us", "ms") for n in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)),
    *(f"{n}{unit}" for unit in ("s", "min") for n in (1, 2, 3, 4, 5, 6, 10, 15, 20, 30)),
    *(f"{n}h" for n in (1, 2, 3, 4, 6, 8, 12)),
    *("1D", "7D", "month", "quarter", "year"),
]
_DAY = 86_400 * 10**6
_FIRST_MONDAY = 4 * _DAY
# Channels share their stamps if the typical one has a value at two in three of the stamps in its period.
_SHARED = 1.5
# A round step may be this share of the usual spacing, which jitter and delays stretch a little.
_NEARLY = 0.9


def align(frames: list[pd.DataFrame], context: Context) -> pd.DataFrame:
    """Join sorted frames on their stamps, or on a common step if they share too few.

    Only the steps that hold a value become rows, so a stray stamp costs no memory.
    """
    stamps = [frame.index.as_unit("us").asi8 for frame in frames]
    zone = frames[0].index.tz
    step = context.options.align_step or _guess_step(stamps)
    context.used["align_step"] = step
    if step != NONE:
        snapped = [_snap(own, alignment_step(step)) for own in stamps]
        merged = sum(len(own) - len(np.unique(own)) for own in snapped)
        if context.options.align_step is None:
            context.note(
                f"The channels do not share their time stamps, so they were aligned on a step of {step}. "
                f"To change, set {setting('align_step')}."
            )
        if merged:
            context.note(f"Averaged {count(merged, 'value')} with others of the same channel and step.")
        frames = [frame.groupby(own).mean() for frame, own in zip(frames, snapped, strict=True)]
        stamps = [frame.index.to_numpy() for frame in frames]
    union = np.unique(np.concatenate(stamps))
    names = [name for frame in frames for name in frame.columns]
    limits.check_shape(len(union), len(names), f"Set a longer {setting('align_step')}.")
    values, row = np.full((len(names), len(union)), np.nan), 0
    for frame, own in zip(frames, stamps, strict=True):
        values[row : row + frame.shape[1], np.searchsorted(union, own)] = frame.to_numpy().T
        row += frame.shape[1]
    index = pd.DatetimeIndex(union.astype("datetime64[us]")).tz_localize(zone)
    return pd.DataFrame(values.T, index=index, columns=names, copy=False)


def _guess_step(stamps: list[Integers]) -> str:
    """No step if the stamps are shared, else a round one near the typical channel's."""
    union = np.unique(np.concatenate(stamps))
    series = [own for own in stamps if len(own) > 1]
    crowding = [(np.searchsorted(union, own[-1]) - np.searchsorted(union, own[0]) + 1) / len(own) for own in series]
    if not series or np.median(crowding) <= _SHARED:
        return NONE
    usual = np.quantile([np.median(np.diff(own)) for own in series], 0.5, method="higher")
    long_enough = (step for step in _STEPS if alignment_step(step).seconds * 1e6 >= _NEARLY * usual)
    return next(long_enough, _STEPS[-1])


def _snap(stamps: Integers, step: Duration) -> Integers:
    """The nearest multiple of a step below a day; the start of the day, week or month otherwise."""
    if step.unit == "months":
        months = stamps.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        return (months - months % int(step.size)).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
    length = round(step.size * 1e6)
    if length < _DAY:
        return (stamps + length // 2) // length * length
    return stamps - (stamps - _FIRST_MONDAY) % length
