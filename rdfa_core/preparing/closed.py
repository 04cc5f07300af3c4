"""The days and hours of the week in which nothing is measured, such as a market's nights and weekends.

A week is cut into slots of one step each, counted from the clock's origin. ``Closed`` lists the stretches of
closed slots, each from its first slot to the one after its last.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from rdfa_core.support.arrays import BoolArray, IntArray
from rdfa_core.support.durations import DAY

Closed = tuple[tuple[int, int], ...]

WEEK = 7 * DAY
# In seconds from the start of 1970, which was a Thursday.
FIRST_MONDAY = 4 * DAY
# Below this step, a week has too many slots to count through, and a record seldom spans days.
_SHORTEST_STEP = 1.0
# A shorter pause is a gap, even if it recurs, as when a logger sends its data.
_SHORTEST_CLOSURE = 1800.0
# A closed slot may have a value this share as often as the fullest one: the odd Saturday session.
_RARELY = 0.05
# A closure must be seen this many times, and a whole closed day once less.
_FEWEST_PASSES = 3
# Values may be absent by chance, at least this often. A closure is accepted if chance would explain it less often
# than the second number, where absences further apart than the third are no longer taken as separate evidence.
_LEAST_ABSENT, _CHANCE, _INDEPENDENT_SLOTS = 0.05, 0.01, 3


def slots_in(seconds: float, step: float) -> int:
    """How many steps make up a day or a week; 0 if they do not divide it or are too short."""
    return round(seconds / step) if step >= _SHORTEST_STEP and seconds % step == 0 else 0


def checked(closed: Any, slots: int) -> Closed:
    """The stretches as tuples. Raises ``ValueError`` unless they are in order and leave part of the week open."""
    are_pairs = isinstance(closed, list | tuple) and all(
        isinstance(pair, list | tuple) and [type(end) for end in pair] == [int, int] for pair in closed
    )
    if not are_pairs:
        raise ValueError("closed must hold pairs of whole numbers.")
    ends = [end for pair in closed for end in pair]
    if ends and (ends[0] < 0 or ends[-1] > slots or ends == [0, slots] or any(a >= b for a, b in pairwise(ends))):
        raise ValueError("closed must hold separate stretches, in order, of a week that is a whole number of steps.")
    return tuple((start, stop) for start, stop in closed)


def open_slots(closed: Closed, step: float) -> BoolArray:
    """Mark the slots of the week that are open."""
    is_open = np.ones(slots_in(WEEK, step), dtype=bool)
    for start, stop in closed:
        is_open[start:stop] = False
    return is_open


def count_open(steps: IntArray, is_open: BoolArray) -> IntArray:
    """How many open steps lie between the origin and each step. A closed step so joins the next open one."""
    weeks, slots = np.divmod(steps, len(is_open))
    return weeks * int(is_open.sum()) + (np.cumsum(is_open) - is_open)[slots]


def nth_open(ticks: IntArray, is_open: BoolArray) -> IntArray:
    """The inverse of ``count_open``: the step of each open one."""
    weeks, places = np.divmod(ticks, int(is_open.sum()))
    return weeks * len(is_open) + np.flatnonzero(is_open)[places]


def learn_closed(steps: IntArray, step: float) -> Closed:
    """The times of day, and then the times of the week, that keep going by without any of these sorted steps."""
    week, day = slots_in(WEEK, step), slots_in(DAY, step)
    if not day or len(steps) < 2 or np.ptp(steps) < len(steps):
        return ()
    daily = np.tile(_absent(steps, np.zeros(day, dtype=bool), step), week // day)
    edges = np.flatnonzero(np.diff(np.r_[False, daily | _absent(steps, daily, step), False])).tolist()
    return tuple(zip(edges[::2], edges[1::2], strict=True))


def _absent(steps: IntArray, known: BoolArray, step: float) -> BoolArray:
    """The slots of a period as long as ``known`` that are empty too often for chance. ``known`` are closed already."""
    period = len(known)
    seen = np.bincount(steps % period, minlength=period)
    passes = (steps[-1] - np.arange(period)) // period - (steps[0] - 1 - np.arange(period)) // period
    is_empty = (seen <= _RARELY * seen.max()) | known
    absent = max(_LEAST_ABSENT, 1 - seen[~is_empty].sum() / passes[~is_empty].sum())
    # Start at an open slot, so that no stretch runs over the end of the period.
    order = np.roll(np.arange(period), -int(is_empty.argmin()))
    edges = np.flatnonzero(np.diff(np.r_[False, is_empty[order], False]))
    result = np.zeros(period, dtype=bool)
    for start, stop in edges.reshape(-1, 2):
        new = order[start:stop][~known[order[start:stop]]]
        if len(new) * step < _SHORTEST_CLOSURE:
            continue
        times = int(passes[new].min())
        is_seen = times >= _FEWEST_PASSES - ((stop - start) * step >= DAY)
        result[new] = is_seen and absent ** (times * min(len(new), _INDEPENDENT_SLOTS)) * period < _CHANCE
    return result
