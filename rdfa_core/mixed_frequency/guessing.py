"""Guess how each slow channel is aggregated, by the marginal likelihood of its bridge equation."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.mixed_frequency.bridge import BridgeRegression, ErrorProcess
from rdfa_core.mixed_frequency.periods import Periods, place_in_calendar, stray_notes
from rdfa_core.preparing.choices import ALL, SLOW_KINDS, SLOW_STAMPS, Preparation, is_named
from rdfa_core.preparing.clock import CALENDAR_CYCLES, Clock
from rdfa_core.preparing.low_frequency import KINDS, Kind, SlowChannel, Stamp
from rdfa_core.preparing.schedule import Schedule
from rdfa_core.preparing.series import Prepared
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing, quote

# This many periods tell the kinds apart, and the time grows with their cube.
_PERIODS_TO_GUESS = 200
# A guess needs only a rough error process, and one prior.
_PROCESSES = [ErrorProcess(persistence, white, seasonal=True) for persistence in (0.0, 0.85) for white in (0.05, 0.7)]
_POWERS = (0.5,)
# Log prior odds. The data must be twenty times likelier to overrule the calendar, and seven times
# to overrule a hint.
_CALENDAR_ODDS, _HINT_ODDS = 3.0, 2.0
# A sum differs from a mean only by the lengths of the periods, so it needs this much evidence, or a hint.
_SUM_HANDICAP = 1.5
_WORDS: dict[Kind, set[str]] = {
    "last": {"last", "close", "closing", "stock"},
    "mean": {"mean", "average", "avg"},
    "sum": {"sum", "total"},
    "growth": {"growth", "change", "qoq"},
}
# A stamp is at the start, the middle or the end of a calendar period if within this share of it.
_NEAR = 0.1
# Seasons need this many rounds to be told from noise, and get this many harmonics: all that twelve months have.
_FEWEST_ROUNDS, _MOST_HARMONICS = 3, 6
# Over a narrower range than this, the logarithm is nearly a straight line.
_LEAST_RANGE_FOR_LOG = 1.2
# The first two values and the last may reach past the rows. With fewer than this left, nothing can be fitted.
_FEWEST_USED = 4


@dataclass(frozen=True, eq=False)
class SlowTraining:
    """The training rows as the slow channels need them.

    Attributes:
        frame: the slow channels on the clock, in the user's units.
        fast: the fast channels without gaps: in logarithms if so chosen, scaled, and with trend and cycles left in.
    """

    frame: pd.DataFrame
    fast: FloatArray
    transform: Transform
    preparation: Preparation

    @classmethod
    def of(
        cls, frame: pd.DataFrame, levels: FloatArray, transform: Transform, preparation: Preparation
    ) -> "SlowTraining":
        """Gaps in ``levels`` are interpolated, which is enough for a guess."""
        lines = pd.DataFrame(levels).interpolate(limit_area="inside")
        filled = np.where(transform.differences > 0, lines.ffill().bfill(), lines.fillna(0))
        pattern = transform.deterministic(transform.reference + np.arange(len(levels))) / transform.scale
        return cls(frame, np.nan_to_num(filled) + pattern, transform, preparation)

    def periods(self, channel: SlowChannel, latest: int) -> Periods:
        """About the ``latest`` periods up to the channel's last value."""
        first, rows = self.transform.reference, np.flatnonzero(self.frame[channel.name].notna())
        start = max(rows[0], rows[-1] - round(latest * channel.schedule.steps))
        return Periods.of(channel, self.transform.clock, self.frame.index, first + int(start), first + int(rows[-1]))

    def bridge(self, periods: Periods, *, margins: bool = False) -> BridgeRegression:
        """Of the values whose steps all lie in the rows. With ``margins``, they would for any kind and stamp."""
        channel, first, rows = periods.channel, self.transform.reference, len(self.frame)
        column, ticks = self.frame[channel.name].to_numpy(), first + np.arange(rows)
        recent = ticks >= min(periods.starts[0], periods.stamps[0] - channel.schedule.steps / 2)
        values = periods.collect(np.where(recent, column, np.nan), first)[0]
        if margins:
            reach = channel.schedule.steps
            inside = (periods.stamps - 2 * reach + 1 >= first) & (periods.stamps + reach <= first + rows)
        else:
            starts = periods.edges[:-2] if channel.kind == "growth" else periods.starts
            inside = (starts >= first) & (periods.ends < first + rows)
        used: BoolArray = inside & ~np.isnan(values)
        if used.sum() < _FEWEST_USED:
            raise RdfaError(
                Message(
                    f"{quote(channel.name)} has too few recent values to be linked to the others. Leave it out.",
                    "too few slow values",
                    Remedy.CHOOSE_DATA,
                    channels=[channel.name],
                )
            )
        fast = self.fast[(np.arange(periods.edges[0], periods.edges[-1]) - first).clip(0, rows - 1)]
        seasons = self._seasons(periods)
        return BridgeRegression(
            periods, values, used, fast, seasons, self.transform.clock, trending=self.preparation.detrend
        )

    def guess(self, channel: SlowChannel) -> tuple[SlowChannel, float]:
        """With the likeliest kind and stamp that the preparation allows; and its log likelihood."""
        by_calendar = self._calendar_stamp(channel)
        kinds = _chosen(channel.name, SLOW_KINDS, self.preparation)
        # A growth rate is a change already, so a channel that is logged or differenced is a level.
        kinds = kinds or [kind for kind in KINDS if kind != "growth" or not (channel.log or channel.differenced)]
        stamps = _chosen(channel.name, SLOW_STAMPS, self.preparation) or sorted({"start", "end", by_calendar or "end"})
        hinted, scores = self._hinted_kinds(channel), {}
        for kind, stamp in product(kinds, stamps):
            candidate = replace(channel, kind=kind, stamp=stamp)
            bridge = self.bridge(self.periods(candidate, _PERIODS_TO_GUESS), margins=True)
            scores[candidate] = (
                bridge.best_fit(_PROCESSES, _POWERS).evidence
                + _CALENDAR_ODDS * (stamp == by_calendar)
                + _HINT_ODDS * (kind in hinted)
                - _SUM_HANDICAP * (kind == "sum")
            )
        best = max(scores, key=scores.__getitem__)
        return best, scores[best]

    def best_transform(self, channel: SlowChannel) -> SlowChannel:
        """With the logarithm and the difference that make its values likeliest."""
        is_growth = _chosen(channel.name, SLOW_KINDS, self.preparation) == ["growth"]
        lowest, highest = self.frame[channel.name].agg(["min", "max"])
        logs = (False, True) if 0 < _LEAST_RANGE_FOR_LOG * lowest < highest and not is_growth else (False,)
        forms = product(logs, (False,) if is_growth else (False, True))
        guesses = [self.guess(replace(channel, log=log, differenced=differenced)) for log, differenced in forms]
        return max(guesses, key=lambda guess: guess[1])[0]

    def _hinted_kinds(self, channel: SlowChannel) -> list[Kind]:
        """Those that the name suggests. Failing that, a quarterly or yearly figure of both signs suggests growth."""
        words, values = set(re.findall("[a-z]+", channel.name.lower())), self.frame[channel.name]
        if named := [kind for kind in KINDS if words & _WORDS[kind]]:
            return named
        return ["growth"] if self.transform.clock.unit == "months" and values.min() < 0 < values.max() else []

    def _calendar_stamp(self, channel: SlowChannel) -> Stamp | None:
        tick = int(self.periods(channel, 1).stamps[-1])
        place = place_in_calendar(channel.schedule, self.transform.clock, self.frame.index, tick)
        places: dict[Stamp, float] = {"start": 0.0, "middle": 0.5, "end": 1.0}
        return next((name for name, at in places.items() if place is not None and abs(place - at) <= _NEAR), None)

    def _seasons(self, periods: Periods) -> FloatArray:
        """The frequencies of the cycles that span at least two periods."""
        clock, steps = self.transform.clock, periods.channel.schedule.steps
        if is_named(self.preparation.without_cycles, periods.channel.name):
            return np.zeros(0)
        calendar = () if clock.unit == "rows" else CALENDAR_CYCLES
        found = [
            harmonic / length
            for length in map(clock.steps_in, (*self.preparation.cycles, *calendar))
            if _FEWEST_ROUNDS * length <= np.ptp(periods.stamps)
            for harmonic in range(1, min(round(length / steps) // 2, _MOST_HARMONICS) + 1)
        ]
        return np.unique(np.round(found, 12))


def with_slow_channels(prepared: Prepared) -> Prepared:
    """With a description of each slow channel in the transform, and notes on what was guessed."""
    if not prepared.schedules:
        return prepared
    training = SlowTraining.of(prepared.slow, prepared.levels, prepared.transform, prepared.preparation)
    channels, notes = _slow_channels(training, prepared.schedules)
    return replace(prepared, transform=replace(prepared.transform, slow=channels), notes=[*prepared.notes, *notes])


def _slow_channels(training: SlowTraining, schedules: dict[str, Schedule]) -> tuple[tuple[SlowChannel, ...], list[str]]:
    """Each channel as the preparation gives it or as it is guessed, and notes that say which."""
    preparation, channels, notes = training.preparation, [], []
    for name, schedule in schedules.items():
        log = is_named(preparation.log, name)
        if log and ALL in preparation.log and training.frame[name].min() <= 0:
            log = False
            notes.append(f"No logarithm, for zero or negative values: {quote(name)}.")
        if twice := is_named(preparation.difference_twice, name):
            notes.append(f"{quote(name)} is differenced once, not twice, as it is a slow channel.")
        differenced = twice or is_named(preparation.difference, name)
        channels.append(training.guess(SlowChannel(name, schedule, log=log, differenced=differenced))[0])
        periods = training.periods(channels[-1], len(training.frame))
        notes += stray_notes(periods, training.frame[name], training.transform.reference)
    return tuple(channels), [*_guess_notes(channels, training.transform.clock, preparation), *notes]


def _guess_notes(channels: Iterable[SlowChannel], clock: Clock, preparation: Preparation) -> list[str]:
    groups: dict[str, list[str]] = {}
    for channel in channels:
        parts = {"kind": SLOW_KINDS, "stamp": SLOW_STAMPS}
        guessed = [part for part, fields in parts.items() if not _chosen(channel.name, fields, preparation)]
        how = f"{' and '.join(guessed)} guessed" if guessed else "as given"
        groups.setdefault(f"{channel.describe(clock)} ({how})", []).append(channel.name)
    return [f"Slow, and taken as {text}: {listing(names, 20)}." for text, names in groups.items()]


def _chosen(name: str, fields: dict[str, str], preparation: Preparation) -> list[Any]:
    """The choice that the preparation makes for this channel, as a list of one or none. A name overrules ``*``."""
    named = [choice for choice, field in fields.items() if name in getattr(preparation, field)]
    return named or [choice for choice, field in fields.items() if ALL in getattr(preparation, field)]
