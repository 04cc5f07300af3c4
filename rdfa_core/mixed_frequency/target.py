"""Which value is asked for: a channel, and a period of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.calendar import PeriodTicks, period_names, tick_of
from rdfa_core.mixed_frequency.periods import Periods
from rdfa_core.mixed_frequency.vintage import Vintage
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
    def of(cls, vintage: Vintage, channel: str | None, when: Any) -> "Target":
        """By default the first slow channel, or else the one furthest behind; and its current period."""
        transform, slow = vintage.observed.transform, vintage.channels()
        names = [*transform.channels, *(each.name for each in slow)]
        name = default_channel(vintage) if channel is None else str(channel)
        if mix := next((mix for mix in transform.mixes if mix.name == name), None):
            raise RdfaError(f"{quote(name)} is {mix.reason}, so ask for its sources instead.")
        if name not in names:
            raise RdfaError(f"The model has no channel {quote(name)}. It has {listing(names, 20)}.")
        slow_channel = next((each for each in slow if each.name == name), None)
        tick = _current(vintage, name, slow_channel) if when is None else tick_of(vintage, slow_channel, when)
        period = PeriodTicks.of(vintage, slow_channel, tick, tick)
        return cls(name, slow_channel, names.index(name), int(period.ends[0]), int(period.stamps[0]))

    def period(self, vintage: Vintage) -> str:
        """Its name, in the form that all periods of the table have."""
        spans = PeriodTicks.of(vintage, self.slow, vintage.first, max(vintage.last, self.end))
        place = int(np.searchsorted(spans.ends, self.end))
        return period_names(vintage, spans, slice(place, place + 1))[0]


def default_channel(vintage: Vintage) -> str:
    transform, present = vintage.observed.transform, ~np.isnan(vintage.observed.levels)
    if transform.slow:
        return transform.slow[0].name
    behind = present[::-1].argmax(axis=0)  # zero for a channel without values
    return transform.channels[behind.argmax()]


def _current(vintage: Vintage, name: str, slow: SlowChannel | None) -> int:
    """A tick of the period that holds the latest fast value, or of the next one if that is already measured."""
    latest = vintage.latest
    if slow is None:
        return latest + int(pd.notna(vintage.observed.measured[name].iloc[latest - vintage.first]))
    periods = Periods.of(slow, vintage.clock, vintage.slow.index, vintage.first, vintage.last)
    values = periods.collect(vintage.slow[name].to_numpy(), vintage.first)[0]
    return max(latest, int(periods.ends[~np.isnan(values)].max(initial=latest - 1)) + 1)
