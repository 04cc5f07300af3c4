"""A model of the fast channels, joined to the slow ones by their bridge equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.smoother import run_smoother
from rdfa_core.mixed_frequency.current import Nowcast, nowcast_of
from rdfa_core.mixed_frequency.joint import JointModel
from rdfa_core.mixed_frequency.links import Links
from rdfa_core.mixed_frequency.news import News, news_between
from rdfa_core.mixed_frequency.target import Target
from rdfa_core.mixed_frequency.timeline import Timeline
from rdfa_core.mixed_frequency.vintage import Vintage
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
        vintage = Vintage.of(self.fast.observe(data))
        target = Target.of(vintage, channel, when)
        last = max(target.end, Target.of(vintage, target.channel, None).end)
        timeline = self._timeline(vintage, vintage.first, max(last, vintage.last))
        parts = [timeline.to_units(part) for part in bounds(*self._smoothed(timeline, vintage, level))]
        return nowcast_of(timeline, vintage, target, last, parts, level, self._nowcast_notes(vintage, target))

    @one_blas_thread()
    def news(self, before: Data, after: Data, channel: str | None, when: Any) -> News:
        """As ``FactorModel.news``."""
        later = Vintage.of(self.fast.observe(after))
        try:
            earlier = Vintage.of(self.fast.observe(before))
        except RdfaError as error:
            raise RdfaError(Message.of(error).after("The earlier version cannot be used.")) from error
        earlier, later = earlier.counted_like(later), later.counted_like(earlier)
        if earlier.last < later.first or later.last < earlier.first:
            raise RdfaError("The two versions share no row, so they are not versions of one file.")
        target = Target.of(later, channel, when)
        timeline = self._timeline(later, min(earlier.first, later.first), max(earlier.last, later.last, target.end))
        return news_between(timeline, earlier, later, target)

    def fill(self, observed: Observed, level: float) -> Interval:
        """The gaps of all channels, since a slow value tells of the fast ones too."""
        vintage = Vintage.of(observed)
        timeline = self._timeline(vintage, vintage.first, vintage.last)
        (mean, half_width), rows = self._smoothed(timeline, vintage, level), timeline.rows(vintage)
        fast = observed.with_gaps_filled(mean[rows, : timeline.fast], half_width[rows, : timeline.fast])
        slow = _slow_parts(timeline, mean, half_width, timeline.ticks[rows])
        return _beside(fast, [np.where(vintage.slow.isna(), part, vintage.slow) for part in slow], self.names)

    def extend_forecast(self, fast: Interval, observed: Observed, steps: int, level: float) -> Interval:
        """The forecast of the fast channels, with a column for each slow one."""
        vintage = Vintage.of(observed)
        timeline = self._timeline(vintage, vintage.first, vintage.last + steps)
        slow = _slow_parts(timeline, *self._smoothed(timeline, vintage, level), observed.future(steps)[0])
        return _beside(fast, slow, self.names)

    @one_blas_thread()
    def extend_predictions(self, fast: Interval, observed: Observed, horizon: int, level: float) -> Interval:
        """The predictions of the fast channels, with those of the slow ones if the data has any."""
        if set(channel_names(observed.source)).isdisjoint(self.names):
            return fast
        vintage = Vintage.of(observed)
        timeline = self._timeline(vintage, vintage.first, vintage.last)
        mean, variance, origins = _predicted(timeline, vintage, horizon)
        half_width = self._half_widths(observed, origins, level) * np.sqrt(timeline.with_unknown(variance))
        return _beside(fast, _slow_parts(timeline, mean, half_width, observed.regular.ticks), self.names)

    def notes(self, observed: Observed) -> list[str]:
        """Which slow values are not used."""
        return Vintage.of(observed).notes() if self.names else []

    @cached_property
    def _joint(self) -> JointModel:
        differenced = [channel.differenced for channel in self.fast.transform.slow]
        return JointModel.of(self.fast.system, len(self.fast.channels), self.links, differenced)

    def _timeline(self, vintage: Vintage, first: int, last: int) -> Timeline:
        return Timeline.around(vintage, self.links, self._joint, first, last)

    @one_blas_thread()
    def _smoothed(self, timeline: Timeline, vintage: Vintage, level: float) -> tuple[FloatArray, FloatArray]:
        """The mean of every cell of the timeline, and the half-width of its interval."""
        values = timeline.values(vintage)
        origins = np.tile((timeline.ticks - vintage.first)[:, None], len(timeline.names))
        origins[:, timeline.fast :] += 1  # the errors in its last row tell of a period too
        widths = self._half_widths(vintage.observed, origins, level)
        if not timeline.periods:  # the fast model's own smoother gives the same, and sooner
            alone = run_smoother(self.fast.system, values)
            return alone.mean, widths * np.sqrt(alone.variance)
        smoothed = timeline.system.smooth(values)
        unfixed = np.isnan(values) & ((~np.isnan(values)).sum(axis=0) < timeline.joint.differences)
        return smoothed.mean, widths * np.sqrt(timeline.with_unknown(np.where(unfixed, np.inf, smoothed.variance)))

    def _half_widths(self, observed: Observed, origins: IntArray, level: float) -> FloatArray:
        """Half-widths in standard deviations, by the errors before the row of ``observed`` that each cell names.

        A slow channel has too few errors to show a rise in volatility in time, so it follows that of the fast channels.
        Student's t allows for how few values tell the size of its noise.
        """
        recent, origins = self.fast.recent_errors(observed), origins.clip(0, len(observed.levels))
        fast = self.fast.widths(recent, origins[:, 0], 1, level)
        volatility = np.ones(len(observed.levels) + 1) if recent is None else recent[1].mean(axis=1).clip(min=1)
        slow = stdtrit(np.array([equation.freedom for equation in self.links.each]), (1 + level) / 2)
        return np.hstack([fast, slow * volatility[origins[:, len(self.fast.channels) :]]])

    def _nowcast_notes(self, vintage: Vintage, target: Target) -> list[str]:
        clock, observed = self.fast.transform.clock, vintage.observed
        asked = [each for each in self.fast.transform.slow if each.name == target.channel]
        notes = [f"{quote(each.name)} is taken as {each.describe(clock)}." for each in asked]
        given = pd.concat([observed.measured[list(self.fast.channels)], vintage.slow], axis=1)
        if len(empty := given.columns[given.isna().all()]):
            notes.append(f"These rows hold no value of {listing(empty)}.")
        return [*notes, *observed.notes, *vintage.notes()]


def _predicted(timeline: Timeline, vintage: Vintage, horizon: int) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each slow value's mean and variance from the rows ``horizon`` before its stamp; and the first row not used."""
    shape = len(timeline.ticks), len(timeline.names)
    origins, (mean, variance) = np.zeros(shape, dtype=np.int64), np.full((2, *shape), np.nan)
    for column, periods in enumerate(timeline.periods, timeline.fast):
        due = periods.stamps <= vintage.last
        origins[periods.ends[due] - timeline.first, column] = periods.stamps[due] - vintage.first - horizon + 1
    cells = np.nonzero(origins > 0)
    wanted = np.column_stack([origins[cells] + timeline.rows(vintage).start, *cells])
    mean[cells], variance[cells] = timeline.system.predict(timeline.values(vintage), wanted)
    return mean, variance, origins


def _slow_parts(timeline: Timeline, mean: FloatArray, half_width: FloatArray, ticks: IntArray) -> list[FloatArray]:
    """The slow channels' estimate, lower and upper at these ticks, in the rows where they are stamped."""
    parts = (timeline.at_stamps(timeline.to_units(part)) for part in bounds(mean, half_width))
    return [part[ticks - timeline.first, timeline.fast :] for part in parts]


def _beside(fast: Interval, slow: list[FloatArray], names: tuple[str, ...]) -> Interval:
    """With further columns in the estimate and in each bound."""
    parts = zip((fast.estimate, fast.lower, fast.upper), slow, strict=True)
    return Interval(*(pd.concat([part, pd.DataFrame(more, part.index, list(names))], axis=1) for part, more in parts))
