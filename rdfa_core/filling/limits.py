"""Make estimates look like their channel: within its evident bounds, at its resolution, and true to exact sums."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdfa_core.preparing.mixes import Mix
from rdfa_core.preparing.screening import FEWEST_VALUES
from rdfa_core.support.arrays import FloatArray, runs

# A channel saturates at an extreme that it comes back to this often, if values pile up there: it is this many times
# as common as the next few values. The top of a rounded channel recurs too, but less often than the values below it.
_VISITS_TO_A_BOUND, _PILE, _NEXT_VALUES = 4, 2, 5
# A share or a percentage shows itself by reaching its top exactly, once.
_FULL = (1.0, 100.0)
# A channel with more decimals than this was computed, and not read off an instrument.
_MOST_DECIMALS = 8


class Estimates(NamedTuple):
    """``(N, m)`` each, and NaN where there is none."""

    estimate: FloatArray
    lower: FloatArray
    upper: FloatArray


def evident_bounds(measured: FloatArray) -> tuple[float, float]:
    """The lowest and highest value that a channel seems able to take."""
    return -_ceiling(-measured), _ceiling(measured)


def _ceiling(measured: FloatArray) -> float:
    levels, counts = np.unique(measured, return_counts=True)
    top, is_switch = float(levels[-1]), len(levels) <= _NEXT_VALUES
    piles_up = is_switch or counts[-1] > _PILE * counts[-1 - _NEXT_VALUES : -1].mean()
    if (piles_up and len(runs(measured == top)[0]) >= _VISITS_TO_A_BOUND) or (top in _FULL and levels[0] >= 0):
        return top
    return 0.0 if top <= 0 else np.inf


def decimals(measured: FloatArray) -> int | None:
    """How many decimals the values have, or ``None`` if they are not rounded."""
    fitting = (places for places in range(_MOST_DECIMALS + 1) if np.array_equal(measured.round(places), measured))
    return next(fitting, None)


def like_measured(found: Estimates, values: FloatArray) -> Estimates:
    """Within the bounds of each channel of ``values``, and with its decimals. Intervals are rounded alike."""
    parts = np.array(found)
    for channel, column in enumerate(values.T):
        if len(measured := column[~np.isnan(column)]) < FEWEST_VALUES:
            continue
        own = parts[:, :, channel].clip(*evident_bounds(measured))
        places = decimals(measured)
        parts[:, :, channel] = own if places is None else own.round(places) + 0.0  # adding 0 turns -0 into 0
    return Estimates(*parts)


def reconciled(found: Estimates, values: FloatArray, mixes: Sequence[Mix], names: Sequence[str]) -> Estimates:
    """Where a mix was measured, its missing sources share what they lack of it, each by its variance.

    That is Gaussian conditioning on the sum, as if their errors were independent. A missing mix follows its sources.
    """
    parts = np.array(found)
    for mix in mixes:
        own, sources = names.index(mix.name), [names.index(name) for name in mix.sources]
        total, (estimate, lower, upper), weights = values[:, own], parts[:, :, sources], np.array(mix.weights)
        if mix.log:
            total, estimate, lower, upper = (
                np.log(np.where(x > 0, x, np.nan)) for x in (total, estimate, lower, upper)
            )
        variances = np.square((upper - lower) * weights)
        shares = variances / variances.sum(axis=1, keepdims=True).clip(min=1e-300)
        shift = shares * (total - mix.offset - estimate @ weights)[:, None] / weights
        moved = estimate + shift + (np.array([estimate, lower, upper]) - estimate) * np.sqrt(1 - shares)
        parts[:, :, sources] = np.where(np.isnan(moved), parts[:, :, sources], np.exp(moved) if mix.log else moved)
        parts[:, :, own] = np.where(np.isnan(values[:, own]), mix.combine(*parts[:, :, sources]), values[:, own])
    return Estimates(*parts)
