"""A model of the fast channels, joined to the slow ones by their bridge equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.mixed_frequency.current import Nowcast, nowcast_of
from rdfa_core.mixed_frequency.joint import Joint
from rdfa_core.mixed_frequency.links import Links
from rdfa_core.mixed_frequency.news import News, news_between
from rdfa_core.mixed_frequency.panel import Panel
from rdfa_core.mixed_frequency.target import Target
from rdfa_core.mixed_frequency.vintage import Version
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.observed import Interval, Observed, bounds
from rdfa_core.preparing.frames import Data, channel_names
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.messages import Message
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import listing, quote


@dataclass(frozen=True, eq=False)
class MixedFrequencyModel:
    """``links`` ties each slow channel of the transform to the channels of ``fast``."""

    fast: LinearModel
    links: Links

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the slow channels."""
        return tuple(channel.name for channel in self.fast.transform.slow)

    @one_blas_thread()
    def nowcast(self, data: Data, channel: str | None, when: Any, level: float) -> Nowcast:
        """As ``FactorModel.nowcast``."""
        version = Version.of(self.fast.observe(data))
        target = Target.of(version, channel, when)
        last = max(target.end, Target.of(version, target.channel, None).end)
        panel = self._panel(version, version.first, max(last, version.last))
        parts = [panel.to_units(part) for part in bounds(*self._smoothed(panel, version, level))]
        return nowcast_of(panel, version, target, last, parts, level, self._nowcast_notes(version, target))

    @one_blas_thread()
    def news(self, before: Data, after: Data, channel: str | None, when: Any) -> News:
        """As ``FactorModel.news``."""
        later = Version.of(self.fast.observe(after))
        try:
            earlier = Version.of(self.fast.observe(before))
        except RdfaError as error:
            raise RdfaError(Message.of(error).after("The earlier version cannot be used.")) from error
        earlier, later = earlier.counted_like(later), later.counted_like(earlier)
        if earlier.last < later.first or later.last < earlier.first:
            raise RdfaError("The two versions share no row, so they are not versions of one file.")
        target = Target.of(later, channel, when)
        panel = self._panel(later, min(earlier.first, later.first), max(earlier.last, later.last, target.end))
        return news_between(panel, earlier, later, target)

    def fill(self, observed: Observed, level: float) -> Interval:
        """The gaps of all channels, since a slow value tells of the fast ones too."""
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last)
        (mean, half_width), rows = self._smoothed(panel, version, level), panel.rows(version)
        fast = observed.with_gaps_filled(mean[rows, : panel.fast], half_width[rows, : panel.fast])
        slow = _slow_parts(panel, mean, half_width, panel.ticks[rows])
        return _beside(fast, [np.where(version.slow.isna(), part, version.slow) for part in slow], self.names)

    def extend_forecast(self, fast: Interval, observed: Observed, steps: int, level: float) -> Interval:
        """The forecast of the fast channels, with a column for each slow one."""
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last + steps)
        slow = _slow_parts(panel, *self._smoothed(panel, version, level), observed.future(steps)[0])
        return _beside(fast, slow, self.names)

    @one_blas_thread()
    def extend_predictions(self, fast: Interval, observed: Observed, horizon: int, level: float) -> Interval:
        """The predictions of the fast channels, with those of the slow ones if the data has any."""
        if set(channel_names(observed.source)).isdisjoint(self.names):
            return fast
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last)
        mean, variance, origins = _predicted(panel, version, horizon)
        half_width = self._panel_widths(observed, origins, level) * np.sqrt(panel.with_unknown(variance))
        return _beside(fast, _slow_parts(panel, mean, half_width, observed.regular.ticks), self.names)

    def notes(self, observed: Observed) -> list[str]:
        """Which slow values are not used."""
        return Version.of(observed).notes() if self.names else []

    @cached_property
    def _joint(self) -> Joint:
        differenced = [channel.differenced for channel in self.fast.transform.slow]
        return Joint.of(self.fast.system, len(self.fast.channels), self.links, differenced)

    def _panel(self, version: Version, first: int, last: int) -> Panel:
        return Panel.around(version, self.links, self._joint, first, last)

    @one_blas_thread()
    def _smoothed(self, panel: Panel, version: Version, level: float) -> tuple[FloatArray, FloatArray]:
        """The mean of every cell of the panel, and the half-width of its interval."""
        values = panel.values(version)
        origins = np.tile((panel.ticks - version.first)[:, None], len(panel.names))
        origins[:, panel.fast :] += 1  # the errors in its last row tell of a period too
        widths = self._panel_widths(version.observed, origins, level)
        if not panel.periods:  # the fast model's own smoother gives the same, and sooner
            alone = run_smoother(self.fast.system, values)
            return alone.mean, widths * np.sqrt(alone.variance)
        smoothed = panel.system.smooth(values)
        unfixed = np.isnan(values) & ((~np.isnan(values)).sum(axis=0) < panel.joint.differences)
        return smoothed.mean, widths * np.sqrt(panel.with_unknown(np.where(unfixed, np.inf, smoothed.variance)))

    def _panel_widths(self, observed: Observed, origins: IntArray, level: float) -> FloatArray:
        """Half-widths in standard deviations, by the errors before the row of ``observed`` that each cell names.

        A slow channel has too few errors of its own to show a storm in time, so it takes the fast channels' word.
        Student's t allows for how few values tell the size of its noise.
        """
        recent, origins = self.fast.recent_errors(observed), origins.clip(0, len(observed.levels))
        fast = self.fast.widths(recent, origins[:, 0], 1, level)
        storm = np.ones(len(observed.levels) + 1) if recent is None else recent[1].mean(axis=1).clip(min=1)
        slow = stdtrit(np.array([link.freedom for link in self.links.each]), (1 + level) / 2)
        return np.hstack([fast, slow * storm[origins[:, len(self.fast.channels) :]]])

    def _nowcast_notes(self, version: Version, target: Target) -> list[str]:
        clock, observed = self.fast.transform.clock, version.observed
        own = [each for each in self.fast.transform.slow if each.name == target.channel]
        notes = [f"{quote(each.name)} is taken as {each.describe(clock)}." for each in own]
        given = pd.concat([observed.measured[list(self.fast.channels)], version.slow], axis=1)
        if len(empty := given.columns[given.isna().all()]):
            notes.append(f"These rows hold no value of {listing(empty)}.")
        return [*notes, *observed.notes, *version.notes()]


def _predicted(panel: Panel, version: Version, horizon: int) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each slow value's mean and variance from the rows ``horizon`` before its stamp; and the first row not used."""
    shape = len(panel.ticks), len(panel.names)
    origins, (mean, variance) = np.zeros(shape, dtype=np.int64), np.full((2, *shape), np.nan)
    for column, periods in enumerate(panel.periods, panel.fast):
        due = periods.stamps <= version.last
        origins[periods.ends[due] - panel.first, column] = periods.stamps[due] - version.first - horizon + 1
    cells = np.nonzero(origins > 0)
    wanted = np.column_stack([origins[cells] + panel.rows(version).start, *cells])
    mean[cells], variance[cells] = panel.system.predict(panel.values(version), wanted)
    return mean, variance, origins


def _slow_parts(panel: Panel, mean: FloatArray, half_width: FloatArray, ticks: IntArray) -> list[FloatArray]:
    """The slow channels' estimate, lower and upper at these ticks, in the rows where they are stamped."""
    parts = (panel.at_stamps(panel.to_units(part)) for part in bounds(mean, half_width))
    return [part[ticks - panel.first, panel.fast :] for part in parts]


def _beside(fast: Interval, slow: list[FloatArray], names: tuple[str, ...]) -> Interval:
    """With further columns in the estimate and in each bound."""
    parts = zip((fast.estimate, fast.lower, fast.upper), slow, strict=True)
    return Interval(*(pd.concat([part, pd.DataFrame(more, part.index, list(names))], axis=1) for part, more in parts))
