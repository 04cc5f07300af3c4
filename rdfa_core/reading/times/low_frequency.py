"""Series that come far less often than the others, such as a monthly one beside daily ones."""

import numpy as np

from rdfa_core.reading.columns import Integers, Mask
from rdfa_core.reading.times.microseconds import DAY, SHORTEST_MONTH

# Daily and slower figures describe a period, and are not just logged more seldom. A day may have 23 hours.
_SHORTEST_PERIOD = 0.9 * DAY
# A quarter is the fewest steps that a period may span: three months, of uneven length.
_FEWEST_STEPS = 2.5
# The table keeps the step of its quickest channels if they are at least this share of all.
_QUICK_SHARE = 0.2


def find(stamps: list[Integers], channels: list[int]) -> Mask:
    """Mark the low-frequency series among groups of so many ``channels`` that share their stamps."""
    spacings = np.array([np.median(np.diff(own)) if len(own) > 1 else np.nan for own in stamps])
    if np.isnan(spacings).all():
        return np.zeros(len(stamps), dtype=bool)
    usual = np.nanquantile(np.repeat(spacings, channels), _QUICK_SHARE, method="inverted_cdf")
    return np.asarray(spacings >= max(_SHORTEST_PERIOD, _FEWEST_STEPS * usual))


def on_rows(slow: Integers, rows: Integers) -> Integers:
    """Move stamps to the first row of their period, or to the last if they are ends of months.

    The rows need not be complete: a stamp with no row within a step keeps its place, or takes that of an absent week.
    """
    step = int(np.median(np.diff(rows)))
    next_days = (slow + DAY).astype("datetime64[us]").astype("datetime64[D]")
    are_ends = bool((next_days == next_days.astype("datetime64[M]")).all())
    if are_ends:
        return -_to_next_row(-(slow + min(step, DAY) - 1), -slow, -rows[::-1], step)
    return _to_next_row(slow, slow, rows, step)


def _to_next_row(starts: Integers, stamps: Integers, rows: Integers, step: int) -> Integers:
    following = rows[np.minimum(np.searchsorted(rows, starts), len(rows) - 1)]
    if DAY < step < SHORTEST_MONTH and step % DAY == 0:
        return starts + (following - starts) % step
    return np.where((following >= starts) & (following - starts < step), following, stamps)
