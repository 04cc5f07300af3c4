"""One factor in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import periodogram

from rdfa_core.interpreting.effects import MOVED
from rdfa_core.preparing.clock import Clock
from rdfa_core.support.arrays import FloatArray
from rdfa_core.support.text import count

_ON_A_CARD, _IN_A_SENTENCE = 8, 3  # channels: as many as are taken in at a glance
# A card keeps this many places for channels that go against the rest, which often say most of what a factor is.
_OPPOSED = 2
_TOO_FAINT_TO_DRAW = 0.1  # a correlation that stands for one percent of the variance
# A series repeats if it has this share of its variance within a tenth of one frequency, over at least this many
# cycles. White noise has at most a fifth there, but in fewer rows than these it could have enough.
_IN_THE_PEAK, _PEAK_WIDTH, _FEWEST_CYCLES, _FEWEST_ROWS = 0.45, 0.1, 8, 100
# A factor with this share of its variance in two channels is only their cross-correlated idiosyncratic noise.
_PAIR = 0.85
# Among fewer channels than this, two are a large part of the whole.
_FEWEST_FOR_A_PAIR = 5
# Longer spans in these units are easier to grasp in years: from two years on.
_IN_A_YEAR, _FEWEST_YEARS = {"month": 12.0, "day": 365.25, "business day": 365.25 * 5 / 7}, 2


@dataclass(frozen=True, eq=False)
class Card:
    """What one factor is. The series have a value for each channel, the largest loading first.

    Attributes:
        loadings: the channel's correlation with the factor.
        shares: the share of the channel's variance that the factor carries.
        delays: the steps by which the channel follows the bulk of the factor's channels; negative if it leads.
        periods: in steps, the quartiles of the variance that it carries, shortest first.
        cycle: in steps, if its series plainly repeats.
    """

    name: str
    loadings: pd.Series
    shares: pd.Series
    delays: pd.Series
    periods: tuple[float, float, float]
    clock: Clock
    cycle: float | None = None

    @property
    def share(self) -> float:
        """The share of the variance that the factor carries, as a mean over all channels."""
        return float(self.shares.mean())

    @property
    def top(self) -> pd.Series:
        """The loadings of the channels that it moves most."""
        moved = self._moved
        opposed = moved.index[moved * self.loadings.iloc[0] < 0][:_OPPOSED]
        others = self.loadings.drop(opposed).head(_ON_A_CARD - len(opposed))
        drawn = max(int((others.abs() >= _TOO_FAINT_TO_DRAW).sum()), _IN_A_SENTENCE)
        return self.loadings[[*others.index[:drawn], *opposed]].sort_values(ascending=False)

    @property
    def line(self) -> str:
        """``carries 15% of the variance, and mostly moves A and B, with C going the other way``."""
        moved = self._moved.head(_IN_A_SENTENCE)
        start = f"carries {percent(self.share)} of the variance"
        if moved.empty:
            return f"{start}, and moves no channel much"
        with_first = (moved > 0) == (moved.iloc[0] > 0)
        opposed = "" if with_first.all() else f", with {_and(moved.index[~with_first])} going the other way"
        return f"{start}, and mostly moves {_and(moved.index[with_first])}{opposed}"

    @property
    def reach(self) -> str:
        """How many channels it moves."""
        moved, channels = self._moved, len(self.loadings)
        if moved.empty:
            return f"It is faint: no channel has a correlation of {MOVED} with it."
        if len(narrow := self.narrow) == 1:
            return f"It is little more than {narrow[0]} itself."
        if narrow:
            return f"It is little more than a link between {_and(narrow)}."
        falling = int((moved < 0).sum())
        signs = f": {len(moved) - falling} up and {falling} down" if 0 < falling < len(moved) else ", all the same way"
        return f"It moves {len(moved)} of the {channels} channels{signs if len(moved) > 1 else ''}."

    @property
    def narrow(self) -> list[str]:
        """The one or two channels that hold nearly all of the factor, if any do."""
        if len(self._moved) not in (1, 2) or len(self.loadings) < _FEWEST_FOR_A_PAIR:
            return []
        held = self.shares.nlargest(2).cumsum() / self.shares.sum()
        return list(held.index[: 1 + (held.iloc[0] < _PAIR)]) if held.iloc[1] >= _PAIR else []

    @property
    def pace(self) -> str:
        """The periods that it lives at."""
        if self.cycle:
            return f"It repeats about every {span(self.clock, self.cycle)}."
        shortest, _, longest = (span(self.clock, steps) for steps in self.periods)
        if shortest == longest:
            return f"At least half of its variance is in swings that take about {longest}."
        number, _, unit = shortest.partition(" ")
        shortest = number if longest.partition(" ")[2] == unit else shortest
        return f"The middle half of its variance is in swings that take {shortest} to {longest}."

    @property
    def timing(self) -> str:
        """Which channels lead, and which follow; empty if all move in step."""
        sentences = []
        for delay in sorted(set(self.delays) - {0}):
            names = self.delays.index[self.delays == delay]
            verb = ("lead" if delay < 0 else "follow") + ("s" if len(names) == 1 else "")
            sentences.append(f"{_and(names)} {verb} by {self.clock.describe(abs(delay))}.")
        return " ".join(sentences)

    @property
    def text(self) -> str:
        return f"{self.reach} {self.pace} {self.timing}".strip()

    @property
    def _moved(self) -> pd.Series:
        return self.loadings[self.loadings.abs() >= MOVED]


def percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def span(clock: Clock, steps: float) -> str:
    """A number of steps in real time, to two digits: ``15 hours``, ``2.5 years``."""
    # Two of a unit before the next is used, so that a day's cycle reads as 24 hours on either side of a day.
    length, unit = clock.scale(steps / 2)
    size = length * steps
    if unit in _IN_A_YEAR and size >= _FEWEST_YEARS * _IN_A_YEAR[unit]:
        size, unit = size / _IN_A_YEAR[unit], "year"
    size = float(f"{size:.2g}")
    return count(int(size), unit) if size.is_integer() else f"{size:g} {unit}s"


def cycle_of(values: FloatArray) -> float | None:
    """In steps, if the series plainly repeats."""
    if len(values) < _FEWEST_ROWS:
        return None
    frequencies, power = periodogram(values)
    peak = frequencies[_FEWEST_CYCLES + power[_FEWEST_CYCLES:].argmax()]
    near = np.abs(frequencies - peak) <= _PEAK_WIDTH * peak
    if power[near].sum() <= _IN_THE_PEAK * power.sum():
        return None
    return float(1 / np.average(frequencies[near], weights=power[near] ** 2))


def _and(names: Iterable[str]) -> str:
    """``A, B, C and 2 more``. Unlike a message, a description reads better without quotation marks."""
    shown = list(names)
    if len(shown) > _IN_A_SENTENCE + 1:
        shown[_IN_A_SENTENCE:] = [f"{len(shown) - _IN_A_SENTENCE} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
