"""Find the channels that no estimator can use. Each function maps such channels to the reason."""

from collections.abc import Sequence

import numpy as np

from rdfa_core.preparing.mixes import find_mixes
from rdfa_core.support.arrays import FloatArray, columns
from rdfa_core.support.text import count

# With fewer values, a channel's mean, size and memory are all guesses.
FEWEST_VALUES = 10
# Below these shares, a range, a standard deviation and a variance are rounding.
_FLAT_RANGE, _FLAT_SPREAD, _NO_VARIANCE = 1e-14, 1e-9, 1e-16
# This many rows show that nearly any channel has a random part, and save a pass over all.
_FIRST_ROWS = 200


def empty_or_constant(values: FloatArray, names: Sequence[str]) -> dict[str, str]:
    reasons = {}
    for name, column in zip(names, columns(values), strict=True):
        measured = column[~np.isnan(column)]
        if not len(measured):
            reasons[name] = "empty"
        elif len(measured) < FEWEST_VALUES:
            reasons[name] = f"nearly empty ({count(len(measured), 'value')})"
        elif np.ptp(measured) <= _FLAT_RANGE * abs(measured.max()):
            reasons[name] = "constant"
    return reasons


def deterministic(series: FloatArray, names: Sequence[str]) -> dict[str, str]:
    """Channels in which the transforms leave nothing random of their own."""
    reasons, counts = {}, (~np.isnan(series)).sum(axis=0)
    for name, column, measured in zip(names, columns(series), counts, strict=True):
        if measured > 2 and np.nanstd(column) <= _FLAT_SPREAD:
            reasons[name] = "constant in the rows that train"
        elif _is_deterministic(column):
            reasons[name] = "a counter or an exact wave"
    rest = [i for i, name in enumerate(names) if name not in reasons and counts[i] > 2]
    mixes = find_mixes(series if len(rest) == len(names) else series[:, rest], [names[i] for i in rest]) if rest else []
    return reasons | {mix.name: f"{mix.reason}, once transformed" for mix in mixes}


def _is_deterministic(column: FloatArray) -> bool:
    rows = np.flatnonzero(~np.isnan(column[2:] + column[1:-1] + column[:-2]))
    for chosen in (rows[:_FIRST_ROWS], rows):
        if len(chosen) < FEWEST_VALUES:
            return False
        now, past = column[chosen + 2], np.column_stack([column[chosen + 1], column[chosen], np.ones(len(chosen))])
        if np.var(now - past @ np.linalg.lstsq(past, now)[0]) > _NO_VARIANCE * np.var(now):
            return False
    return True
