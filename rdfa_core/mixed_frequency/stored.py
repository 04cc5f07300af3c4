"""The slow channels of a saved model and their bridge equations, checked as they are read."""

from typing import Any, get_args

import numpy as np

from rdfa_core.mixed_frequency.links import BridgeEquation, Links
from rdfa_core.models.stored_values import is_tick, read_array, require
from rdfa_core.preparing.clock import Clock
from rdfa_core.preparing.low_frequency import KINDS, SlowChannel, Stamp
from rdfa_core.preparing.schedule import Schedule, Unit
from rdfa_core.support.durations import DAY, MONTH

# No table that RDFA accepts holds ten periods of more steps than this.
_LONGEST_PERIOD = 1e7
# Closed times leave a period fewer steps than its length would hold, but no schedule has this many times fewer.
_MOSTLY_CLOSED = 1000
# A period can be longer in steps than its length says only by the rounding of months and of working weeks.
_ROUNDING = 1.2


def read_slow(stored: Any, clock: Clock) -> tuple[SlowChannel, ...]:
    require(isinstance(stored, list), "its slow channels are not a list")
    channels = tuple(SlowChannel(**{**each, "schedule": _schedule(each["schedule"], clock)}) for each in stored)
    for each in channels:
        flags = isinstance(each.log, bool) and isinstance(each.differenced, bool)
        known = each.kind in list(KINDS) and each.stamp in get_args(Stamp)
        require(isinstance(each.name, str) and flags and known, "a slow channel has no name, kind or stamp")
    return channels


def read_links(stored: dict[str, Any], slow: int, fast: int) -> Links:
    require(isinstance(stored["each"], list) and len(stored["each"]) == slow, "a slow channel has no link")
    correlation = read_array(stored, "correlation", (slow, slow))
    valid = np.allclose(correlation, correlation.T) and (np.linalg.eigvalsh(correlation) > 0).all()
    require(valid, "the slow channels' correlation is not valid")
    return Links(tuple(_equation(each, fast) for each in stored["each"]), tuple(map(tuple, correlation.tolist())))


def _schedule(stored: dict[str, Any], clock: Clock) -> Schedule:
    length, phase, steps, delay = (float(read_array(stored, key, ())) for key in ("length", "phase", "steps", "delay"))
    unit, closing = stored["unit"], stored["closing"]
    known = unit in get_args(Unit) and isinstance(closing, bool) and (unit == "steps" or clock.unit != "rows")
    require(known and 2 <= steps <= _LONGEST_PERIOD, "a slow channel's schedule is not valid")
    seconds = {"seconds": 1.0, "business days": DAY, "months": MONTH}
    spanned = length if unit == "steps" else length * seconds[unit] / seconds[clock.unit] / clock.step
    fits = spanned / _MOSTLY_CLOSED <= steps <= spanned * _ROUNDING and 0 <= phase < length and 0 <= delay <= 31 * DAY
    require(fits, "a slow channel's schedule does not fit its clock")
    return Schedule(unit, length, phase, steps, delay, closing)


def _equation(stored: dict[str, Any], fast: int) -> BridgeEquation:
    offset, pole, shock, noise, scale, freedom = (
        float(read_array(stored, key, ())) for key in ("offset", "pole", "shock", "noise", "scale", "freedom")
    )
    valid = abs(pole) < 1 and min(shock, noise, scale) > 0 and freedom >= 1
    require(valid and is_tick(stored["reference"]), "the link of a slow channel is not valid")
    frequencies = read_array(stored, "frequencies", (None,))
    return BridgeEquation(
        on_levels=read_array(stored, "on_levels", (fast,)),
        on_changes=read_array(stored, "on_changes", (fast,)),
        offset=offset,
        pole=pole,
        shock=shock,
        noise=noise,
        frequencies=frequencies,
        reference=stored["reference"],
        regression=read_array(stored, "regression", (2 + 2 * len(frequencies),)),
        scale=scale,
        freedom=freedom,
    )
