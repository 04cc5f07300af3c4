"""Put samples in time order, one to a stamp."""

from collections import Counter

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import collapse
from rdfa_core.reading.cell_map import LEFT_OUT
from rdfa_core.reading.columns import Integers, Mask, combined
from rdfa_core.reading.context import Context
from rdfa_core.reading.times import packets
from rdfa_core.reading.times.zones import named_zone
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, moment

_KEPT = {"mean": "their mean", "first": "the first", "last": "the last"}


def put_in_order(frames: list[pd.DataFrame], context: Context) -> list[tuple[pd.DataFrame, Integers]]:
    """Sort each frame and resolve its repeated stamps, with one set of notes for all.

    Beside each frame comes the row that each of its rows went into, or ``LEFT_OUT``.
    """
    tally: Counter[str] = Counter()
    first: dict[str, pd.Timestamp] = {}
    how = context.used["repeats"] = context.options.repeats or "mean"
    result = [_settle(frame, how, tally, first, context) for frame in frames]
    rows = tally["merged"] + sum(len(frame) for frame, _ in result)
    if context.options.repeats is None and collapse.loses_too_much(tally["merged"], rows):
        if not all(map(packets.are_packets, frames)):
            raise collapse.question(tally["merged"], rows, first["repeats"])
        tally.clear()
        how = context.used["repeats"] = "spread"
        result = [_settle(frame, how, tally, first, context) for frame in frames]
    if tally["spread"]:
        context.note(
            f"Samples share their time stamps, as in packets. Kept all and spaced them evenly, which saves "
            f"{count(tally['spread'], 'row')} from being averaged. To change, set {setting('repeats')}."
        )
    if tally["reversed"]:
        context.note("The newest row came first, so the order was reversed.")
    if tally["sorted"]:
        context.note("The rows were not in time order and were sorted.")
    if tally["copies"]:
        context.note(f"Left out {count(tally['copies'], 'row')} with the same time and values as another.")
    if tally["clock"]:
        context.note(
            f"The hour at {moment(first['clock'])} occurs twice, as when clocks go back. Kept its first pass and "
            f"left out {count(tally['clock'], 'row')}. To keep both, set {setting('time_zone')}."
        )
    if tally["repeats"]:
        context.note(
            f"Rows with different values share a time at {count(tally['repeats'], 'stamp')}, first at "
            f"{moment(first['repeats'])}. Kept {_KEPT[how]}, which leaves {count(tally['merged'], 'row')} fewer. "
            f"To change, set {setting('repeats')} or, if part of the time is missing, {setting('time_columns')}."
        )
    return result


def _settle(
    frame: pd.DataFrame, how: str, tally: Counter[str], first: dict[str, pd.Timestamp], context: Context
) -> tuple[pd.DataFrame, Integers]:
    origins, steps = np.arange(len(frame)), np.diff(frame.index.asi8)
    if (steps < 0).sum() > (steps > 0).sum():
        frame, origins = frame.iloc[::-1], origins[::-1]
        tally["reversed"] += 1
    if how == "spread":
        tally["spread"] += int(frame.index.duplicated().sum())
        tally["sorted"] += not frame.index.is_monotonic_increasing
        order = np.argsort(frame.index.asi8, kind="stable")
        frame, origins = frame.iloc[order].set_axis(packets.spread(frame.index[order])), origins[order]
    if context.options.time_zone and frame.index.tz is None:
        frame = frame.set_axis(_to_utc(frame.index, context.options.time_zone))
        context.note(f"Converted the times from {context.options.time_zone} to UTC.")
    stamps, is_left_out = frame.index, np.zeros(len(frame), dtype=bool)
    if not frame.index.is_unique:
        originals = _originals(frame)
        keep = originals == np.arange(len(frame))
        tally["copies"] += int((~keep).sum())
        if context.options.repeats is None:
            is_left_out[keep] = _second_pass(stamps[keep])
        if is_left_out.any():
            first.setdefault("clock", stamps[is_left_out][0])
            tally["clock"] += int(is_left_out.sum())
            context.used["repeats"] = None
        is_left_out = is_left_out[originals]
        frame = frame[keep & ~is_left_out]
    frame = _one_to_a_stamp(frame, how, tally, first)
    rows = np.empty(len(origins), dtype=np.int64)
    rows[origins] = np.where(is_left_out, LEFT_OUT, frame.index.searchsorted(stamps))
    return frame, rows


def _one_to_a_stamp(frame: pd.DataFrame, how: str, tally: Counter[str], first: dict[str, pd.Timestamp]) -> pd.DataFrame:
    if not frame.index.is_monotonic_increasing:
        tally["sorted"] += not frame.index.unique().is_monotonic_increasing
        frame = frame.sort_index(kind="stable")
    if frame.index.is_unique:
        return frame
    repeated = frame.index[frame.index.duplicated()].unique()
    if how == "spread":
        raise RdfaError(f"The rows at {moment(repeated[0])} leave no time to be spread over.")
    first.setdefault("repeats", repeated[0])
    tally["repeats"] += len(repeated)
    tally["merged"] += int(frame.index.duplicated().sum())
    return frame.groupby(level=0).agg(how)


def _originals(frame: pd.DataFrame) -> Integers:
    """For each row, the first row with the same time and values."""
    originals, shared = np.arange(len(frame)), np.flatnonzero(frame.index.duplicated(keep=False))
    rows = frame.iloc[shared]
    kinds = combined([pd.factorize(part, use_na_sentinel=False)[0] for part in (rows.index, *rows.to_numpy().T)])
    originals[shared] = shared[np.unique(kinds, return_index=True)[1]][kinds]
    return originals


def _second_pass(index: pd.DatetimeIndex) -> Mask:
    """Repeats within one hour of a weekend night in spring or autumn, on a day that has no others."""
    repeats = index.duplicated()
    if index.tz is not None:
        return np.zeros(len(index), dtype=bool)
    stamps = pd.Series(index[repeats])
    days = stamps.groupby(stamps.dt.normalize())
    is_change = (
        (days.transform("max") - days.transform("min") <= pd.Timedelta(hours=1))
        & stamps.dt.hour.between(1, 3)
        & (stamps.dt.day_of_week == 6)
        & stamps.dt.month.isin((3, 4, 9, 10, 11))
    )
    repeats[repeats.copy()] = is_change.to_numpy()
    return np.asarray(repeats)


def _to_utc(index: pd.DatetimeIndex, name: str) -> pd.DatetimeIndex:
    """Local stamps in file order as UTC. A repeated hour is summer time until the clock steps back."""
    zone = named_zone(name)
    try:
        summer, winter = (
            index.tz_localize(zone, ambiguous=np.full(len(index), flag), nonexistent="NaT") for flag in (True, False)
        )
    except (ValueError, OverflowError, NotImplementedError) as error:
        raise RdfaError(f"The times cannot be placed in {name}: {error}") from error
    if summer.hasnans:
        raise RdfaError(
            f"{moment(index[summer.isna()][0])} does not exist in {name}, where clocks skip that hour. "
            f"The file may keep standard time all year: leave {setting('time_zone')} unset."
        )
    twice = np.asarray(summer != winter)
    stamps = pd.Series(index[twice])
    days = stamps.dt.normalize()
    stepped_back = (stamps.groupby(days).diff() <= pd.Timedelta(0)).groupby(days).cummax()
    is_winter = np.zeros(len(index), dtype=bool)
    is_winter[twice] = stepped_back
    return summer.where(~is_winter, winter).tz_convert("UTC")
