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
from rdfa_core.models.observed import Interval, Observed, bounds, gaussian_width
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
        mean, variance = self._smoothed(panel, version)
        widths = np.empty_like(mean)
        widths[:, : panel.fast] = self._gap_widths(version.observed, panel.ticks - version.first, level)
        widths[:, panel.fast :] = self._slow_widths(level)
        parts = [panel.to_units(part) for part in bounds(mean, widths * np.sqrt(variance))]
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
        (mean, variance), rows = self._smoothed(panel, version), panel.rows(version)
        fast = self._with_gaps_filled(observed, mean[rows, : panel.fast], variance[rows, : panel.fast], level)
        slow = self._slow_parts(panel, mean, variance, level, panel.ticks[rows])
        return _beside(fast, [np.where(version.slow.isna(), part, version.slow) for part in slow], self.slow_channels)

    def _forecast(self, observed: Observed, steps: int, level: float) -> Interval:
        fast = super()._forecast(observed, steps, level)
        if not self.transform.slow:
            return fast
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last + steps)
        slow = self._slow_parts(panel, *self._smoothed(panel, version), level, observed.future(steps)[0])
        return _beside(fast, slow, self.slow_channels)

    @one_blas_thread()
    def _predict(self, observed: Observed, horizon: int, level: float) -> Interval:
        fast = super()._predict(observed, horizon, level)
        if not observed.source.columns.map(str).isin(self.slow_channels).any():
            return fast
        version = Version.of(observed)
        panel = self._panel(version, version.first, version.last)
        values, wanted = panel.values(version), []
        for column, periods in enumerate(panel.periods, panel.fast):
            origins = periods.stamps - horizon + 1
            due = (origins > version.first) & (periods.stamps <= version.last)
            places = zip(origins[due] - panel.first, periods.ends[due] - panel.first, strict=True)
            wanted += [(int(origin), int(row), column) for origin, row in places]
        mean, variance = np.full((2, *values.shape), np.nan)
        cells = [row for _, row, _ in wanted], [column for _, _, column in wanted]
        mean[cells], variance[cells] = smoothing.predict(panel.joint, panel.weights, values, wanted)
        slow = self._slow_parts(panel, mean, panel.with_unknown(variance), level, observed.regular.ticks)
        return _beside(fast, slow, self.slow_channels)

    def _notes(self, observed: Observed) -> list[str]:
        return [*super()._notes(observed), *(Version.of(observed).notes() if self.transform.slow else [])]

    @cached_property
    def _joint(self) -> Joint:
        differenced = [channel.differenced for channel in self.transform.slow]
        return Joint.of(self._system, len(self.channels), self.links, differenced)

    def _panel(self, version: Version, first: int, last: int) -> Panel:
        return Panel.around(version, self.links, self._joint, first, last)

    @one_blas_thread()
    def _smoothed(self, panel: Panel, version: Version) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance of every cell of the panel."""
        values = panel.values(version)
        if not panel.periods:  # the fast model's own smoother gives the same, and sooner
            alone = run_smoother(self._system, values)
            return alone.mean, alone.variance
        smoothed = smoothing.smooth(panel.joint, panel.weights, values)
        unfixed = np.isnan(values) & ((~np.isnan(values)).sum(axis=0) < panel.joint.differences)
        return smoothed.mean, panel.with_unknown(np.where(unfixed, np.inf, smoothed.variance))

    def _slow_widths(self, level: float) -> FloatArray:
        """In standard deviations. Student's t allows for how few values tell the size of a slow channel's noise."""
        gaussian_width(level)  # checks the level
        return stdtrit(np.array([link.freedom for link in self.links.each]), (1 + level) / 2)

    def _slow_parts(
        self, panel: Panel, mean: FloatArray, variance: FloatArray, level: float, ticks: IntArray
    ) -> list[FloatArray]:
        """The slow channels' estimate, lower and upper at these ticks, in the rows where they are stamped."""
        half_width = np.pad(self._slow_widths(level), (panel.fast, 0), constant_values=1) * np.sqrt(variance)
        parts = (panel.at_stamps(panel.to_units(part)) for part in bounds(mean, half_width))
        return [part[ticks - panel.first, panel.fast :] for part in parts]

    def _nowcast_notes(self, version: Version, target: Target) -> list[str]:
        clock, observed = self.transform.clock, version.observed
        own = [each for each in self.transform.slow if each.name == target.channel]
        notes = [f"{quote(each.name)} is taken as {each.describe(clock)}." for each in own]
        given = pd.concat([observed.measured[list(self.channels)], version.slow], axis=1)
        if len(empty := given.columns[given.isna().all()]):
            notes.append(f"These rows hold no value of {listing(empty)}.")
        return [*notes, *observed.notes, *version.notes()]


def _beside(fast: Interval, slow: list[FloatArray], names: tuple[str, ...]) -> Interval:
    """With further columns in the estimate and in each bound."""
    parts = zip((fast.estimate, fast.lower, fast.upper), slow, strict=True)
    return Interval(*(pd.concat([part, pd.DataFrame(more, part.index, list(names))], axis=1) for part, more in parts))
