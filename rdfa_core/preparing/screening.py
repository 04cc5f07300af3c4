"""Find the channels that no estimator can use. Each function maps such channels to the reason."""

from collections.abc import Sequence

import numpy as np

from rdfa_core.preparing.mixes import find_mixes
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.text import count

# With fewer values, a channel's mean, size and memory are all guesses.
FEWEST_VALUES = 10
# Below these shares, a range, a standard deviation and a variance are rounding.
_FLAT_RANGE, _FLAT_SPREAD, _NO_VARIANCE = 1e-14, 1e-9, 1e-16
# This many rows show that nearly any channel has chance in it, and save a pass over all.
_FIRST_ROWS = 200


def empty_or_constant(values: FloatArray, names: Sequence[str]) -> dict[str, str]:
    reasons = {}
    for name, column in zip(names, values.T, strict=True):
        measured = column[~np.isnan(column)]
        if not len(measured):
            reasons[name] = "empty"
        elif len(measured) < FEWEST_VALUES:
            reasons[name] = f"nearly empty ({count(len(measured), 'value')})"
        elif np.ptp(measured) <= _FLAT_RANGE * abs(measured.max()):
            reasons[name] = "constant"
    return reasons


def without_chance(series: FloatArray, names: Sequence[str]) -> dict[str, str]:
    """Channels in which the transforms leave nothing random of their own."""
    reasons = {}
    for name, column in zip(names, series.T, strict=True):
        if (~np.isnan(column)).sum() > 2 and np.nanstd(column) <= _FLAT_SPREAD:
            reasons[name] = "constant in the rows that train"
        elif _is_deterministic(column):
            reasons[name] = "a counter or an exact wave"
    rest = [i for i, name in enumerate(names) if name not in reasons and (~np.isnan(series[:, i])).sum() > 2]
    mixes = find_mixes(series[:, rest], [names[i] for i in rest]) if rest else []
    return reasons | {mix.name: f"{mix.reason}, once transformed" for mix in mixes}


def _is_deterministic(column: FloatArray) -> bool:
    windows = np.column_stack([column[2:], column[1:-1], column[:-2], np.ones(len(column) - 2)])
    windows = windows[~np.isnan(windows[:, :3]).any(axis=1)]
    for sample in (windows[:_FIRST_ROWS], windows):
        weights = np.linalg.lstsq(sample[:, 1:], sample[:, 0])[0]
        if len(sample) < FEWEST_VALUES or np.var(sample[:, 0] - sample[:, 1:] @ weights) > _NO_VARIANCE * np.var(
            sample[:, 0]
        ):
            return False
    return True
