"""Put samples in time order, one to a stamp."""

from collections import Counter

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import collapse
from rdfa_core.reading.columns import Mask
from rdfa_core.reading.context import Context
from rdfa_core.reading.times import packets
from rdfa_core.reading.times.zones import named_zone
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import count, moment

_KEPT = {"mean": "their mean", "first": "the first", "last": "the last"}


def put_in_order(frames: list[pd.DataFrame], context: Context) -> list[pd.DataFrame]:
    """Sort each frame and resolve its repeated stamps, with one set of notes for all."""
    tally: Counter[str] = Counter()
    first: dict[str, pd.Timestamp] = {}
    how = context.used["repeats"] = context.options.repeats or "mean"
    result = [_settle(frame, how, tally, first, context) for frame in frames]
    rows = tally["merged"] + sum(map(len, result))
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
) -> pd.DataFrame:
    steps = np.diff(frame.index.asi8)
    if (steps < 0).sum() > (steps > 0).sum():
        frame = frame.iloc[::-1]
        tally["reversed"] += 1
    if how == "spread":
        tally["spread"] += int(frame.index.duplicated().sum())
        tally["sorted"] += not frame.index.is_monotonic_increasing
        frame = frame.sort_index(kind="stable")
        frame = frame.set_axis(packets.spread(frame.index))
    if context.options.time_zone and frame.index.tz is None:
        frame = frame.set_axis(_to_utc(frame.index, context.options.time_zone))
        context.note(f"Converted the times from {context.options.time_zone} to UTC.")
    if not frame.index.is_unique:
        frame = _without_copies(frame, tally)
        second_pass = _second_pass(frame.index)
        if context.options.repeats is None and second_pass.any():
            first.setdefault("clock", frame.index[second_pass][0])
            tally["clock"] += int(second_pass.sum())
            context.used["repeats"] = None
            frame = frame[~second_pass]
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


def _without_copies(frame: pd.DataFrame, tally: Counter[str]) -> pd.DataFrame:
    shared = frame.index.duplicated(keep=False)
    rows = frame[shared]
    copies = np.zeros(len(frame), dtype=bool)
    copies[shared] = rows.set_axis(range(rows.shape[1]), axis=1).reset_index(names="time").duplicated()
    tally["copies"] += int(copies.sum())
    return frame[~copies]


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
