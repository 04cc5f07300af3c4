"""Channels that are logged only when they change, and so hold their value until the next record."""

import re

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading.columns import Floats, Integers
from rdfa_core.reading.context import Context
from rdfa_core.reading.options import NONE
from rdfa_core.reading.times.microseconds import DAY, microseconds
from rdfa_core.reading.vocabulary import words_of
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import listing, quote

ALL = "all"
# A polled channel that often moves by its least amount would also often stand still. That it never does is
# hardly chance once this many of its moves, and this share of them, are the least.
_FEWEST_MOVES, _LEAST_SHARE = 12, 0.2
# Moves below this many times the least count as such: one or two digits, or just past a dead band.
_NEARLY_LEAST = 2.5
# A restart of the logger writes a value again, so this share of such moves may be repeats.
_RESTARTS = 0.1
# A polled channel has this share of its spacings within this much of the usual one.
_POLLED_SHARE, _JITTER = 0.7, 0.25
# A set point or a switch has at most this many levels, and takes each this many times on average.
_MOST_LEVELS, _VISITS = 5, 3


def held_channels(frames: list[pd.DataFrame], context: Context) -> list[str]:
    """The channels that the option names, or else those whose records look like changes."""
    names = [name for frame in frames for name in frame.columns]
    option = context.options.hold
    if option is not None:
        return [name for name in names if option == ALL or re.search(_as_item(name), f",{option},")]
    records = {name: (microseconds(frame.index), frame[name].to_numpy()) for frame in frames for name in frame.columns}
    spacings = [np.median(np.diff(stamps)) for stamps, _ in records.values() if len(stamps) > 1]
    if not spacings or min(spacings) >= DAY / 2:  # Daily and slower figures are published, not logged.
        return []
    unpolled = {name for name, (stamps, _) in records.items() if not _is_polled(stamps)}
    with np.errstate(over="ignore", invalid="ignore"):
        moves = {name: np.diff(values) for name, (_, values) in records.items()}
    restless = {name for name in unpolled if _never_rests(moves[name])}
    telling = [name for name in unpolled if len(moves[name]) >= _FEWEST_MOVES]
    # Where most channels are seen to be logged on change, so are the others, whose records are too few to show it.
    is_change_log = 2 * len(restless) > len(telling) and 2 * len(unpolled) > len(names)
    is_change_log |= "changed" in words_of(str(context.used.get("time_columns")))
    return [
        name
        for name in names
        if name in restless
        or _is_switched(records[name][1])
        or (is_change_log and name in unpolled and (moves[name] == 0).sum() <= 1 + _RESTARTS * len(moves[name]))
    ]


def _as_item(name: str) -> str:
    """The pattern of a name in a list that has commas around each. Names may hold commas themselves."""
    return rf",\s*{re.escape(name)}\s*(?=,)"


def _never_rests(moves: Floats) -> bool:
    """Whether a channel often makes its least move and never none. It must go both ways, as a meter does not."""
    sizes = abs(moves[(moves < 0) | (moves > 0)])
    least = np.count_nonzero(sizes / _NEARLY_LEAST < sizes.min(initial=np.inf))
    is_often = least >= max(_FEWEST_MOVES, _LEAST_SHARE * len(moves))
    return bool(is_often and (moves == 0).sum() <= _RESTARTS * least and (moves < 0).any() and (moves > 0).any())


def _is_switched(values: Floats) -> bool:
    """Whether a channel goes back and forth between a few levels, and never records one twice in a row."""
    if (values[1:] == values[:-1]).any():
        return False
    known = values[~np.isnan(values)]
    return 2 <= len(np.unique(known)) <= min(_MOST_LEVELS, len(known) / _VISITS)


def _is_polled(stamps: Integers) -> bool:
    steps = np.diff(stamps)
    return len(steps) > 1 and bool(
        np.mean(abs(steps - np.median(steps)) <= _JITTER * np.median(steps)) >= _POLLED_SHARE
    )


def carried(stamps: Integers, values: Floats, grid: Integers) -> Floats:
    """At each time of the grid, the last record before it. A record with no value ends the hold."""
    places = np.searchsorted(stamps, grid, side="right") - 1
    return np.where(places >= 0, values[places], np.nan)


def check_names(channels: list[str], option: str | None) -> None:
    """Refuse an option that lists what is no channel."""
    if option in (None, NONE, ALL):
        return
    left = f",{option},"
    for name in sorted(channels, key=len, reverse=True):
        left = re.sub(_as_item(name), "", left)
    if left.strip(", "):
        raise RdfaError(
            f"{setting('hold')} names {quote(left.strip(', '))}, which is no channel of the file. "
            f"Its channels are {listing(channels, 12)}."
        )
