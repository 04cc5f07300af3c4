"""The methods of a model that know of slow channels."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rdfa_core.errors import RdfaError
from rdfa_core.estimation.links import Links
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.observed import Interval, Observed, bounds
from rdfa_core.preparing.frames import Data
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import listing, quote
from rdfa_core.uses.nowcasting import smoothing
from rdfa_core.uses.nowcasting.current import Nowcast, nowcast_of
from rdfa_core.uses.nowcasting.joint import Joint
from rdfa_core.uses.nowcasting.news import News, news_between
from rdfa_core.uses.nowcasting.panel import Panel, Version
from rdfa_core.uses.nowcasting.target import Target


@dataclass(frozen=True, eq=False, kw_only=True)
class NowcastingModel(LinearModel):
    """``links`` ties each slow channel of the transform to the fast ones."""

    links: Links = field(default=Links(), repr=False)

    @property
    def slow_channels(self) -> tuple[str, ...]:
        """The channels that report at a slower step. They are not among ``channels`` or ``outputs``."""
        return tuple(channel.name for channel in self.transform.slow)

    @one_blas_thread()
    def nowcast(self, data: Data, channel: str | None = None, when: Any = None, *, level: float = 0.9) -> Nowcast:
        """The value of a channel for a period that it has not yet reported, from all that the data holds.

        Args:
            data: the rows so far. Each channel may end where it likes.
            channel: by default the first slow one, or else the one that is furthest behind.
            when: a time or row in the period, which may lie past the data. By default it is the period of the latest
                fast value, or the next if that one is measured.
            level: the probability that the interval should hold.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=5, r=1, samples=400)).frame
            >>> frame["Slow"] = frame.pop("Channel 5").rolling(3).mean()[2::3]
            >>> now = rdfa.analyze(frame, p=1).model().nowcast(frame)
            >>> now.channel, now.period, now.lower < now.estimate < now.upper
            ('Slow', 'rows 399 to 401', True)
        """
        version = Version.of(self.observe(data))
        target = Target.of(version, channel, when)
        last = max(target.end, Target.of(version, target.channel, None).end)
        panel = self._panel(version, version.first, max(last, version.last))
        parts = [panel.to_units(part) for part in bounds(*self._smoothed(panel, version, level))]
        return nowcast_of(panel, version, target, last, parts, level, self._nowcast_notes(version, target))

    @one_blas_thread()
    def news(self, before: Data, after: Data, channel: str | None = None, when: Any = None) -> News:
        """Split the change of an estimate between two versions of a file among the values that differ.

        Args:
            before, after: the two versions. They are matched by time, or else by row number.
            channel, when: as in ``nowcast``, for ``after``.

        Example:
            >>> import rdfa_core as rdfa
            >>> frame = rdfa.simulate(rdfa.Scenario(m=5, r=1, samples=401)).frame
            >>> frame["Slow"] = frame.pop("Channel 5").rolling(3).mean()[2::3]
            >>> news = rdfa.analyze(frame, p=1).model().news(frame[:400], frame, "Slow", 401)
            >>> len(news.table), bool(abs(news.table["impact"].sum() - news.change) < 1e-9)
            (4, True)
        """
        later = Version.of(self.observe(after))
        try:
            earlier = Version.of(self.observe(before))
        except RdfaError as error:
            raise RdfaError(f"The earlier version cannot be used. {error}") from error
        if earlier.last < later.first or later.last < earlier.first:
            raise RdfaError("The two versions share no row, so they are not versions of one file.")
        target = Target.of(later, channel, when)
        panel = self._panel(later, min(earlier.first, later.first), max(earlier.last, later.last, target.end))
        return news_between(panel, earlier, later, target)

    def _fill(self, observed: Observed, level: float) -> Interval:
        if not self.transform.slow:
            return super()._fill(observed, level)
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last)
        (mean, half_width), rows = self._smoothed(panel, version, level), panel.rows(version)
        fast = self._with_gaps_filled(observed, mean[rows, : panel.fast], half_width[rows, : panel.fast])
        slow = _slow_parts(panel, mean, half_width, panel.ticks[rows])
        return _beside(fast, [np.where(version.slow.isna(), part, version.slow) for part in slow], self.slow_channels)

    def _forecast(self, observed: Observed, steps: int, level: float) -> Interval:
        fast = super()._forecast(observed, steps, level)
        if not self.transform.slow:
            return fast
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last + steps)
        slow = _slow_parts(panel, *self._smoothed(panel, version, level), observed.future(steps)[0])
        return _beside(fast, slow, self.slow_channels)

    @one_blas_thread()
    def _predict(self, observed: Observed, horizon: int, level: float) -> Interval:
        fast = super()._predict(observed, horizon, level)
        if not observed.source.columns.map(str).isin(self.slow_channels).any():
            return fast
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last)
        mean, variance, origins = _predicted(panel, version, horizon)
        half_width = self._panel_widths(observed, origins, level) * np.sqrt(panel.with_unknown(variance))
        return _beside(fast, _slow_parts(panel, mean, half_width, observed.regular.ticks), self.slow_channels)

    def _notes(self, observed: Observed) -> list[str]:
        return [*super()._notes(observed), *(Version.of(observed).notes() if self.transform.slow else [])]

    @cached_property
    def _joint(self) -> Joint:
        differenced = [channel.differenced for channel in self.transform.slow]
        return Joint.of(self._system, len(self.channels), self.links, differenced)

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
            alone = run_smoother(self._system, values)
            return alone.mean, widths * np.sqrt(alone.variance)
        smoothed = smoothing.smooth(panel.joint, panel.weights, values)
        unfixed = np.isnan(values) & ((~np.isnan(values)).sum(axis=0) < panel.joint.differences)
        return smoothed.mean, widths * np.sqrt(panel.with_unknown(np.where(unfixed, np.inf, smoothed.variance)))

    def _panel_widths(self, observed: Observed, origins: IntArray, level: float) -> FloatArray:
        """Half-widths in standard deviations, by the errors before the row of ``observed`` that each cell names.

        A slow channel has too few errors of its own to show a storm in time, so it takes the fast channels' word.
        Student's t allows for how few values tell the size of its noise.
        """
        recent, origins = self._recent_in(observed), origins.clip(0, len(observed.levels))
        fast = self._widths(recent, origins[:, 0], 1, level)
        storm = np.ones(len(observed.levels) + 1) if recent is None else recent[1].mean(axis=1).clip(min=1)
        slow = stdtrit(np.array([link.freedom for link in self.links.each]), (1 + level) / 2)
        return np.hstack([fast, slow * storm[origins[:, len(self.channels) :]]])

    def _nowcast_notes(self, version: Version, target: Target) -> list[str]:
        clock, observed = self.transform.clock, version.observed
        own = [each for each in self.transform.slow if each.name == target.channel]
        notes = [f"{quote(each.name)} is taken as {each.describe(clock)}." for each in own]
        given = pd.concat([observed.measured[list(self.channels)], version.slow], axis=1)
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
    mean[cells], variance[cells] = smoothing.predict(panel.joint, panel.weights, panel.values(version), wanted)
    return mean, variance, origins


def _slow_parts(panel: Panel, mean: FloatArray, half_width: FloatArray, ticks: IntArray) -> list[FloatArray]:
    """The slow channels' estimate, lower and upper at these ticks, in the rows where they are stamped."""
    parts = (panel.at_stamps(panel.to_units(part)) for part in bounds(mean, half_width))
    return [part[ticks - panel.first, panel.fast :] for part in parts]


def _beside(fast: Interval, slow: list[FloatArray], names: tuple[str, ...]) -> Interval:
    """With further columns in the estimate and in each bound."""
    parts = zip((fast.estimate, fast.lower, fast.upper), slow, strict=True)
    return Interval(*(pd.concat([part, pd.DataFrame(more, part.index, list(names))], axis=1) for part, more in parts))
