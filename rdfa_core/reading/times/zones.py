"""The time zone whose wall clock the data lives by."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading.context import Context
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import listing, quote

_AREAS = ("Africa", "America", "Asia", "Atlantic", "Australia", "Europe", "Indian", "Pacific")
# Of zones with the same rules, a reader knows these best. They decide the name only, never the rules.
_FAMILIAR = ("Berlin", "London", "Athens", "New_York", "Chicago", "Denver", "Los_Angeles", "Halifax", "Sydney")
# Zones that fit the data are compared over this many further days, which hold the next two changes of the clocks.
_DAYS_AHEAD = 366
# Offsets outside these years are not looked up: there were no zones before, and Python's dates end soon after.
_FIRST, _LAST = pd.Timestamp("1850", tz=UTC), pd.Timestamp("9000", tz=UTC)


def named_zone(name: str) -> tzinfo:
    """The zone of an IANA name, or of an offset such as +01:00."""
    if match := re.fullmatch(r"([-+])([01]\d):([0-5]\d)", name):
        return timezone(int(match[1] + "1") * timedelta(hours=int(match[2]), minutes=int(match[3])))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise RdfaError(f"{quote(name)} is no time zone. Give a name such as Europe/Rome or UTC.") from error


def fixed_zone(offset: float) -> str:
    """The name, such as ``+01:00``, of the zone that is always so many seconds ahead of UTC."""
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"


def local_zone(context: Context) -> str | None:
    """The zone that the option or the files state, or else one that gives their UTC offsets. None for UTC."""
    if name := context.options.time_zone:
        named_zone(name)
        return None if name == "UTC" else name
    stated = list(dict.fromkeys(name for name in context.zones if name != "UTC"))
    if stated:
        if len(stated) > 1:
            context.note(
                f"The files state the time zones {listing(stated)}. Took the first as local time. "
                f"To change, set {setting('time_zone')}."
            )
        return stated[0]
    local = [offsets for offsets in context.utc_offsets if offsets.any()]
    if not local:
        return None
    # A file in UTC beside a local one says nothing of the place, unless it is the winter of a zone such as London's.
    zone = _zone_of(context.utc_offsets) or _zone_of(local)
    if zone is None:
        shown = listing(map(fixed_zone, 60 * pd.concat(local).unique()))
        context.note(
            f"The offsets from UTC ({shown}) fit no time zone, so days and hours follow UTC. "
            f"To use local time, set {setting('time_zone')}."
        )
    elif "/" in zone:
        context.note(
            f"The offset from UTC changes as it does in {zone}, so days and hours follow that zone's clock. "
            f"To change, set {setting('time_zone')}."
        )
    return zone


def _zone_of(files: Sequence[pd.Series]) -> str | None:
    """A zone that has these offsets, in minutes, at their times."""
    offsets = pd.concat(files).sort_index()
    if offsets.nunique() == 1:
        return fixed_zone(60 * offsets.iloc[0])
    if offsets.index[0] < _FIRST or offsets.index[-1] > _LAST:
        return None
    # The stamps on either side of the first change rule out most zones at little cost.
    change = int(np.flatnonzero(np.diff(offsets))[0])
    probes = [
        (time.to_pydatetime(), timedelta(minutes=int(offset)))
        for time, offset in offsets.iloc[change : change + 2].items()
    ]
    names = [
        name
        for name in _zone_names()
        if all(time.astimezone(ZoneInfo(name)).utcoffset() == offset for time, offset in probes)
    ]
    days = pd.date_range(offsets.index[0], offsets.index[-1] + pd.Timedelta(days=_DAYS_AHEAD), freq="D")
    # No zone changes its clocks and back within a day, so the first and last stamp of a day stand for the others.
    runs = pd.MultiIndex.from_arrays([offsets.index.normalize(), offsets])
    offsets = offsets[~(runs.duplicated(keep="first") & runs.duplicated(keep="last"))]
    by_rules = defaultdict(list)
    for name in names:
        if np.array_equal(_offsets_in(name, offsets.index), offsets):
            by_rules[_offsets_in(name, days).tobytes()].append(name)
    return _best_known(max(by_rules.values(), key=len)) if by_rules else None


@cache
def _zone_names() -> list[str]:
    return sorted(name for name in available_timezones() if name.partition("/")[0] in _AREAS)


def _offsets_in(name: str, times: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((times.tz_convert(name).tz_localize(None) - times.tz_localize(None)) / pd.Timedelta(minutes=1))


def _best_known(names: list[str]) -> str:
    areas = Counter(name.partition("/")[0] for name in names)
    return max(names, key=lambda name: (name.rpartition("/")[2] in _FAMILIAR, areas[name.partition("/")[0]]))
