"""Join channels that have time stamps of their own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rdfa_core.reading import limits
from rdfa_core.reading.columns import Integers
from rdfa_core.reading.context import Context
from rdfa_core.reading.options import NONE, alignment_step
from rdfa_core.reading.times import holding, low_frequency
from rdfa_core.reading.times.microseconds import DAY, SHORTEST_MONTH, microseconds, to_local, to_utc
from rdfa_core.reading.times.zones import local_zone
from rdfa_core.reading.wording import setting
from rdfa_core.support.durations import Duration
from rdfa_core.support.text import count, listing

_STEPS = [
    *(f"{n}{unit}" for unit in ("us", "ms") for n in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)),
    *(f"{n}{unit}" for unit in ("s", "min") for n in (1, 2, 3, 4, 5, 6, 10, 15, 20, 30)),
    *(f"{n}h" for n in (1, 2, 3, 4, 6, 8, 12)),
    *("1D", "7D", "month", "quarter", "year"),
]
_FIRST_MONDAY = 4 * DAY
# Channels share their stamps if the typical one has a value at two in three of the stamps in its period.
_SHARED = 1.5
# A round step may be this share of the usual spacing, which jitter and delays stretch a little.
_NEARLY = 0.9
# Changes come no quicker than the sensor is read, so this quantile of their spacings is its step. Bursts must
# not put more than this many steps between typical changes.
_QUICK_CHANGES, _MOST_STEPS_PER_CHANGE = 0.15, 5
# A table of changes has more than this share of empty cells, which this many rows show.
_EMPTY_SHARE, _PROBED_ROWS = 0.25, 1000


def align(frames: list[pd.DataFrame], context: Context) -> tuple[pd.DataFrame, list[Integers]]:
    """Join sorted frames on their stamps, or on a common step if they share too few.

    Only the steps that hold a value become rows, so a stray stamp costs no memory. But a held channel has a
    value at every step. Beside the table come the rows that the rows of each frame went into.
    """
    held = holding.held_channels(frames, context)
    context.used["hold"] = ",".join(held) or NONE
    # The zone is told of once, when the table is complete.
    zone = local_zone(replace(context, notes=[])) if frames[0].index.tz else None
    step, stamps = _common_stamps(frames, held, zone, context)
    if merged := sum(len(own) - len(np.unique(own)) for own in stamps):
        context.note(f"Averaged {count(merged, 'value')} with others of the same channel and step.")
    union = np.unique(np.concatenate(stamps))
    names = [name for frame in frames for name in frame.columns]
    if held and step != NONE:
        last = max(microseconds(frame.index)[-1] for frame in frames)
        union = np.union1d(union, _every_step(union[0], max(union[-1], last), alignment_step(step), zone, len(names)))
    limits.check_shape(len(union), len(names), f"Set a longer {setting('align_step')}.")
    values, row, filled = np.full((len(names), len(union)), np.nan), 0, 0
    for frame, own in zip(frames, stamps, strict=True):
        means = frame.groupby(own).mean() if len(np.unique(own)) < len(own) else frame
        values[row : row + frame.shape[1], np.searchsorted(union, np.unique(own))] = means.to_numpy().T
        for j in np.flatnonzero(frame.columns.isin(held)):
            gaps = np.isnan(values[row + j])
            values[row + j, gaps] = holding.carried(own, frame.iloc[:, j].to_numpy(), union[gaps])
            filled += int(np.count_nonzero(~np.isnan(values[row + j, gaps])))
        row += frame.shape[1]
    if filled:
        context.note(
            f"Took {listing(held)} as logged only on change: each value holds until the next, which fills "
            f"{count(filled, 'cell')}. To leave the gaps, set {setting('hold', NONE)}."
        )
    index = pd.DatetimeIndex(union.astype("datetime64[us]")).tz_localize(frames[0].index.tz)
    table = pd.DataFrame(values.T, index=index, columns=names, copy=False)
    return table, [np.searchsorted(union, own) for own in stamps]


def hold_in_wide(frame: pd.DataFrame, context: Context) -> tuple[pd.DataFrame, Integers]:
    """A historian's wide export fills only the cells that changed. Any other table is returned as it is.

    Beside the table comes the row that each row went into, or ``LEFT_OUT``.
    """
    unchanged = frame, np.arange(len(frame))
    is_sparse = frame.iloc[:: 1 + len(frame) // _PROBED_ROWS].isna().to_numpy().mean() > _EMPTY_SHARE
    if context.options.hold == NONE or not (is_sparse or context.options.hold):
        return unchanged
    records = [frame[[name]].dropna() for name in frame]
    if any(record.empty for record in records):
        return unchanged
    if not frame[holding.held_channels(records, context)].isna().any(axis=None):
        return unchanged
    table, moves = align(records, context)
    rows = np.asarray(table.index.get_indexer(frame.index))
    for record, own in zip(records, moves, strict=True):
        rows[frame.index.get_indexer(record.index)] = own
    return table, rows


def _common_stamps(
    frames: list[pd.DataFrame], held: list[str], zone: str | None, context: Context
) -> tuple[str, list[Integers]]:
    """The step, and the stamps of each frame on it. Low-frequency series have no say in the step."""
    stamps = [microseconds(frame.index) for frame in frames]
    if step := context.options.align_step:
        context.used["align_step"] = step
        return step, [_snap(own, step, zone) for own in stamps]
    is_held = np.array([frame.columns.isin(held).all() for frame in frames])
    is_slow = low_frequency.find(stamps, [frame.shape[1] for frame in frames]) & ~is_held
    quick = np.flatnonzero(~is_slow)
    step = context.used["align_step"] = _guess_step([stamps[k] for k in quick], is_held[quick].tolist())
    if step != NONE:
        context.note(
            f"The channels do not share their time stamps, so they were aligned on a step of {step}. "
            f"To change, set {setting('align_step')}."
        )
    result = [_snap(own, step, zone) for own in stamps]
    rows, moved = np.unique(np.concatenate([result[k] for k in quick])), []
    for k in np.flatnonzero(is_slow) if len(rows) > 1 else ():
        local = to_local(result[k], zone)
        placed = low_frequency.on_rows(local, np.unique(to_local(rows, zone)))
        if not np.array_equal(placed, local):
            result[k] = to_utc(placed, zone)
            moved += list(frames[k].columns)
    if moved:
        context.used["align_step"] = None  # No value of the option does the same.
        context.note(
            f"Put each value of {listing(moved)} in a row of the more frequent channels within its period. "
            f"To average those to a longer step, set {setting('align_step')}."
        )
    return step, result


def _guess_step(stamps: list[Integers], is_held: list[bool]) -> str:
    """No step if the stamps are shared, else a round one near the typical channel's."""
    union = np.unique(np.concatenate(stamps))
    series = [own for own in stamps if len(own) > 1]
    crowding = [(np.searchsorted(union, own[-1]) - np.searchsorted(union, own[0]) + 1) / len(own) for own in series]
    polled = [own for own, held in zip(stamps, is_held, strict=True) if len(own) > 1 and not held]
    are_periods = np.diff(union).min(initial=SHORTEST_MONTH) >= SHORTEST_MONTH  # Months, quarters and years nest.
    if not series or are_periods or (polled and np.median(crowding) <= _SHARED):
        return NONE
    if polled:
        usual = np.quantile([np.median(np.diff(own)) for own in polled], 0.5, method="higher")
    else:
        spacings = np.concatenate([np.diff(own) for own in series])
        usual = max(np.quantile(spacings, _QUICK_CHANGES), np.median(spacings) / _MOST_STEPS_PER_CHANGE)
    long_enough = (step for step in _STEPS if alignment_step(step).seconds * 1e6 >= _NEARLY * usual)
    return next(long_enough, _STEPS[-1])


def _every_step(first: int, last: int, step: Duration, zone: str | None, channels: int) -> Integers:
    """The steps from ``first`` until they cover ``last``. A day or a month covers the times within it."""
    advice = f"Set a longer {setting('align_step')}, or {setting('hold', NONE)}."
    limits.check_shape(int((last - first) / 1e6 / step.seconds), channels, advice)
    length = round(step.seconds * 1e6)
    if length < DAY:
        return np.arange(first, last + length, length)
    ends = to_local(np.array([first, last]), zone)
    if step.unit == "months":
        start, end = ends.astype("datetime64[us]").astype("datetime64[M]")
        return to_utc(np.arange(start, end + 1, int(step.size)).astype("datetime64[us]").astype(np.int64), zone)
    return to_utc(np.arange(ends[0], ends[1] + 1, length), zone)


def _snap(stamps: Integers, name: str, zone: str | None) -> Integers:
    """The nearest multiple of a step below a day; the start of the local day, week or month otherwise."""
    if name == NONE:
        return stamps
    step = alignment_step(name)
    length = round(step.seconds * 1e6)
    if length < DAY:
        return (stamps + length // 2) // length * length
    local = to_local(stamps, zone)
    if step.unit == "months":
        months = local.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)
        starts = (months - months % int(step.size)).astype("datetime64[M]")
        return to_utc(starts.astype("datetime64[us]").astype(np.int64), zone)
    return to_utc(local - (local - _FIRST_MONDAY) % length, zone)
