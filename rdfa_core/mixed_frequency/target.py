"""Which value is asked for: a channel, and a period of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.calendar import Spans, period_names, tick_of
from rdfa_core.mixed_frequency.periods import Periods
from rdfa_core.mixed_frequency.vintage import Version
from rdfa_core.preparing.low_frequency import SlowChannel
from rdfa_core.support.text import listing, quote


@dataclass(frozen=True)
class Target:
    """The period that ends with the tick ``end`` and is stamped at ``stamp``, of the channel in this ``column``."""

    channel: str
    slow: SlowChannel | None
    column: int
    end: int
    stamp: int

    @classmethod
    def of(cls, version: Version, channel: str | None, when: Any) -> "Target":
        """By default the first slow channel, or else the one furthest behind; and its current period."""
        transform, slow = version.observed.transform, version.channels()
        names = [*transform.channels, *(each.name for each in slow)]
        name = default_channel(version) if channel is None else str(channel)
        if mix := next((mix for mix in transform.mixes if mix.name == name), None):
            raise RdfaError(f"{quote(name)} is {mix.reason}, so ask for its sources instead.")
        if name not in names:
            raise RdfaError(f"The model has no channel {quote(name)}. It has {listing(names, 20)}.")
        own = next((each for each in slow if each.name == name), None)
        tick = _current(version, name, own) if when is None else tick_of(version, own, when)
        period = Spans.of(version, own, tick, tick)
        return cls(name, own, names.index(name), int(period.ends[0]), int(period.stamps[0]))

    def period(self, version: Version) -> str:
        """Its name, in the form that all periods of the table have."""
        spans = Spans.of(version, self.slow, version.first, max(version.last, self.end))
        place = int(np.searchsorted(spans.ends, self.end))
        return period_names(version, spans, slice(place, place + 1))[0]


def default_channel(version: Version) -> str:
    transform, present = version.observed.transform, ~np.isnan(version.observed.levels)
    if transform.slow:
        return transform.slow[0].name
    behind = present[::-1].argmax(axis=0)  # zero for a channel without values
    return transform.channels[behind.argmax()]


def _current(version: Version, name: str, slow: SlowChannel | None) -> int:
    """A tick of the period that holds the latest fast value, or of the next one if that is already measured."""
    latest = version.latest
    if slow is None:
        return latest + int(pd.notna(version.observed.measured[name].iloc[latest - version.first]))
    periods = Periods.of(slow, version.clock, version.slow.index, version.first, version.last)
    values = periods.collect(version.slow[name].to_numpy(), version.first)[0]
    return max(latest, int(periods.ends[~np.isnan(values)].max(initial=latest - 1)) + 1)
