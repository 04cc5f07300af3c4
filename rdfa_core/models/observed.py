"""New data as a model sees it, and the way back to the caller's labels and units."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import outliers, zones
from rdfa_core.preparing.clock import Regular, on_clock
from rdfa_core.preparing.frames import Data, as_frame, channel_names, labelled, named
from rdfa_core.preparing.mixes import recover_sources
from rdfa_core.preparing.transform import Transform, take_logs
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing, moment, quote


@dataclass(frozen=True, eq=False)
class Interval:
    """An estimate with the bounds of its central interval, as frames of one shape."""

    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame

    def rows(self, positions: slice) -> "Interval":
        return Interval(self.estimate.iloc[positions], self.lower.iloc[positions], self.upper.iloc[positions])

    def coverage(self, measured: pd.DataFrame) -> float:
        """The share of the values of ``measured`` inside their interval, among those that have one."""
        measured = named(measured)
        lower, upper = (named(bound)[measured.columns] for bound in (self.lower, self.upper))
        inside = ((measured >= lower) & (measured <= upper)).to_numpy().sum()
        scored = (measured.notna() & lower.notna()).to_numpy().sum()
        return float(inside / scored) if scored else np.nan


@dataclass(frozen=True, eq=False)
class Observed:
    """``levels`` has a row per tick and a column per channel of the model, in the model's units.

    ``source`` is the data as it was given, and ``times`` the time or number of each of its rows.
    ``regular`` also has a column for each mix. ``dropped`` marks the outliers that count as missing, and
    ``rejected`` the jumps that are scored, but that no prediction rests on.
    """

    source: pd.DataFrame
    times: pd.Index
    regular: Regular
    levels: FloatArray
    transform: Transform
    dropped: BoolArray
    rejected: BoolArray

    @property
    def trusted(self) -> FloatArray:
        """The levels that a prediction may rest on."""
        return np.where(self.rejected, np.nan, self.levels)

    @property
    def measured(self) -> pd.DataFrame:
        """The values to score, in the user's units: none filled, outliers out if so asked."""
        return self.regular.frame.mask(np.pad(self.dropped, ((0, 0), (0, len(self.transform.mixes)))))

    @property
    def notes(self) -> list[str]:
        notes, frame = list(self.regular.notes), self.regular.frame.iloc[:, : len(self.transform.channels)]
        if self.dropped.any():
            notes.append(f"Treated as missing: {count(int(self.dropped.sum()), 'gross outlier')}.")
        if self.rejected.any():
            latest = frame.index[self.rejected.any(axis=1)][-1]
            notes.append(
                f"Scored, but not used to predict: {count(int(self.rejected.sum()), 'sudden jump')} in "
                f"{listing(frame.columns[self.rejected.any(axis=0)])}, the latest at {moment(latest)}."
            )
        if (floored := (frame <= 0).to_numpy() & self.transform.log).any():
            names = frame.columns[floored.any(axis=0)]
            notes.append(
                Message(
                    f"Under a logarithm, {count(int(floored.sum()), 'zero or negative value')} in "
                    f"{listing(names)} counted as half the lowest value in training.",
                    "floored under logarithm",
                    Remedy.NO_LOGARITHM,
                    channels=names,
                )
            )
        for mix, broken in zip(self.transform.mixes, self.broken_mixes().T, strict=True):
            if broken.any():
                notes.append(
                    f"{quote(mix.name)} is predicted as {mix.reason}, but is not one in "
                    f"{count(int(broken.sum()), 'row')}, first at {frame.index[broken][0]}. If that lasts, fit anew."
                )
        return notes

    def broken_mixes(self) -> BoolArray:
        """Ticks by mixes. Rows are judged as they came, since means over rows with different gaps need not agree."""
        transform = self.transform
        found = np.zeros((len(self.levels), len(transform.mixes)), dtype=bool)
        if not transform.mixes:
            return found
        frame = own_columns(transform, self.source)[1].reindex(columns=list(transform.outputs))
        usual = transform.to_units(np.outer([0, 1], np.ones(len(transform.channels))), np.full(2, transform.reference))
        steps, is_open = pd.Series(usual[1] - usual[0], transform.channels), transform.clock.is_open(self.times)
        for number, mix in enumerate(transform.mixes):
            sources = list(mix.sources)
            missed = mix.is_broken(frame[mix.name].to_numpy(), frame[sources].to_numpy(), steps[sources].to_numpy())
            found[self.regular.rows[missed & is_open], number] = True
        return found

    def in_units(self, levels: FloatArray) -> pd.DataFrame:
        return self.interval(levels, np.zeros_like(levels)).estimate

    def like_source(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame on the clock, with the rows and columns of the input. Unknown channels and closed times are NaN."""
        values = frame.reindex(columns=channel_names(self.source)).to_numpy()
        is_open = self.transform.clock.is_open(self.times)
        values = np.where(is_open[:, None], values[np.where(is_open, self.regular.rows, 0)], np.nan)
        return pd.DataFrame(values, self.source.index, self.source.columns)

    def interval(self, mean: FloatArray, half_width: FloatArray) -> Interval:
        """From levels on the rows of this data, for the channels and the mixes."""
        return to_interval(self.transform, mean, half_width, self.regular.ticks, self.regular.frame.index)

    def with_gaps_filled(self, mean: FloatArray, half_width: FloatArray) -> Interval:
        """The measured values, with this estimate of the levels and its interval in each gap."""
        gaps = np.isnan(self.levels)
        mean, half_width = np.where(gaps, mean, self.levels), np.where(gaps, half_width, 0)
        interval, measured = self.interval(mean, half_width), self.measured
        return Interval(*(measured.fillna(part) for part in (interval.estimate, interval.lower, interval.upper)))

    def future(self, steps: int) -> tuple[IntArray, pd.Index]:
        """The next ticks and their stamps."""
        ticks = self.regular.ticks[-1] + 1 + np.arange(steps)
        return ticks, self.transform.clock.continued(ticks, self.regular.frame.index, self.regular.first)


def own_columns(transform: Transform, data: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """``data`` with its labels, and of it the model's channels and such mixes and slow channels as it has.

    An array goes by position.
    """
    source = labelled(data)
    if isinstance(data, np.ndarray) and source.shape[1] == len(transform.channels):
        source = source.set_axis(transform.channels, axis=1)
    given = set(channel_names(source))
    further = [*(mix.name for mix in transform.mixes), *(channel.name for channel in transform.slow)]
    frame = as_frame(source, [*transform.channels, *(name for name in further if name in given)])
    follows_numbers = transform.clock.unit == "rows" and source.index.dtype.kind in "iu"
    return source, frame.set_axis(source.index) if follows_numbers else frame


def observe(transform: Transform, data: Data) -> Observed:
    """Match the channels by name, put the rows on the model's clock, and apply its transform."""
    source, frame = own_columns(transform, data)
    clock, notes = transform.clock.for_data(frame)
    transform = replace(transform, clock=clock)
    regular = on_clock(frame.reindex(columns=list(transform.outputs)), clock)
    regular = replace(regular, notes=[*notes, *_lacking_zone(transform, frame), *regular.notes])
    if len(source) > 2 and (spacing := np.diff(np.unique(regular.rows))).size and spacing.min() > 1:
        raise RdfaError(
            f"The model has one row every {transform.clock.describe()}, but this data has one every "
            f"{transform.clock.describe(spacing.min())} at most. Resample the training data to that step."
        )
    values = recover_sources(transform.mixes, regular.frame.to_numpy(), transform.outputs)[:, : len(transform.channels)]
    values = np.where((values <= 0) & (transform.log_floor > 0), transform.log_floor, values)
    logged = take_logs(values, transform.log, transform.channels)
    dropped = outliers.far_from_neighbours(logged, transform.outlier_limits)
    levels = transform.to_levels(np.where(dropped, np.nan, logged), regular.ticks)
    rejected = transform.jumps.rejected(levels)
    return Observed(source, frame.index, regular, levels, transform, dropped, rejected)


def _lacking_zone(transform: Transform, frame: pd.DataFrame) -> list[str]:
    """A note if a model that knows no zone has cycles or closed times, and the data has a local time."""
    clock, zone = transform.clock, zones.zone_of(frame)
    if clock.zone or not zone or clock.unit != "seconds" or not (clock.closed or len(transform.frequencies)):
        return []
    return [
        f"The model knows no time zone, so its cycles follow UTC, and not the local time of this data, {zone}. "
        "To follow that through summer time, fit it again on times that have their zone."
    ]


def to_interval(
    transform: Transform, mean: FloatArray, half_width: FloatArray, ticks: IntArray, index: pd.Index
) -> Interval:
    """From levels to the user's units, with the mixes added."""
    parts = [transform.to_units(part, ticks) for part in bounds(mean, half_width)]
    mixed = []
    for mix in transform.mixes:
        columns = [transform.channels.index(name) for name in mix.sources]
        mixed.append(mix.combine(*(part[:, columns] for part in parts)))
    frames = (np.column_stack(columns) for columns in zip(parts, *mixed, strict=True))
    return Interval(*(pd.DataFrame(frame, index, list(transform.outputs)) for frame in frames))


def bounds(mean: FloatArray, half_width: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The mean and the ends of its interval; NaN where nothing is known."""
    mean = np.where(np.isfinite(half_width), mean, np.nan)
    return mean, mean - half_width, mean + half_width


def gaussian_width(level: float) -> float:
    """The half-width, in standard deviations, of the Gaussian interval that holds ``level`` of the probability."""
    if not isinstance(level, Real) or not 0 < level < 1:
        raise RdfaError(f"level must be between 0 and 1, such as 0.9, not {level!r}.")
    return float(ndtri((1 + level) / 2))
