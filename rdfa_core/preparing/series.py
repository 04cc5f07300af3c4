"""From a table to the series that the estimators take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import gaps, outliers, remarks, screening
from rdfa_core.preparing.choices import ALL, SLOW_FIELDS, Preparation, is_named, select
from rdfa_core.preparing.clock import CALENDAR_CYCLES, Clock, on_clock
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.preparing.frames import Data, channel_names, labelled
from rdfa_core.preparing.jumps import JumpRule
from rdfa_core.preparing.mixes import Mix, find_mixes, recover_sources
from rdfa_core.preparing.regression import Regression, harmonics
from rdfa_core.preparing.schedule import Schedule, find_slow
from rdfa_core.preparing.transform import Transform, take_logs
from rdfa_core.preparing.zones import Lead
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing

FEWEST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Prepared:
    """Training data, ready for estimation.

    Attributes:
        source: the chosen channels and period, as they were given.
        levels: ``(N, m)``, centred and scaled but not differenced. Gaps and ignored outliers are NaN.
        series: the same after differencing: stationary, with unit variance.
        index: the time of each row.
        set_aside: the reason for each channel that is neither analysed nor predicted.
        outliers: the time, channel and value of each spike, and of each value in an outlying row.
        notes: all that was added, filled or left out, in plain words.
        slow: the channels at a slower step, on the same rows and in the user's units, less ignored outliers.
        schedules: when each of them reports.
        pair_share: once gaps are imputed, the share of the pairs of values in a row that were measured.
    """

    source: pd.DataFrame
    levels: FloatArray
    series: FloatArray
    index: pd.Index
    transform: Transform
    preparation: Preparation
    set_aside: dict[str, str]
    outliers: pd.DataFrame
    notes: list[str]
    slow: pd.DataFrame
    schedules: dict[str, Schedule]
    pair_share: float = 1.0

    @property
    def samples(self) -> int:
        """The rows in which something was measured."""
        return int((~np.isnan(self.series)).any(axis=1).sum())


@dataclass(frozen=True, eq=False)
class Screened:
    """The usable channels on their clock, in the user's units, with ``flagged`` outliers still in.

    Those at a slower step are apart, in ``slow``.
    """

    source: pd.DataFrame
    frame: pd.DataFrame
    clock: Clock
    first: int
    log: BoolArray
    flagged: BoolArray
    mixes: tuple[Mix, ...]
    set_aside: dict[str, str]
    notes: list[str]
    slow: pd.DataFrame
    schedules: dict[str, Schedule]

    @property
    def lead(self) -> Lead | None:
        """That of the wall clock in each row."""
        return self.clock.lead(self.first + np.arange(len(self.frame)))


def prepare(data: Data, preparation: Preparation, *, ignore_outliers: bool = True) -> Prepared:
    """``ignore_outliers`` applies where the preparation leaves that open."""
    if preparation.drop_outliers is not None:
        ignore_outliers = preparation.drop_outliers
    screened = screen(data, preparation)
    names, values = tuple(screened.frame.columns), screened.frame.to_numpy()
    logged = take_logs(values, screened.log, names)
    gross_limits = outliers.gross_limits(logged) if preparation.drop_outliers else np.zeros(len(names))
    flagged = screened.flagged | outliers.far_from_neighbours(logged, gross_limits)
    if ignore_outliers:
        logged[flagged] = np.nan
    gappy = np.isnan(logged)
    gaps.fill_short_gaps(logged, preparation.max_gap)
    interpolated = (gappy & ~np.isnan(logged)).sum(axis=0)

    transform = _fit_transform(logged, screened, preparation)
    levels = transform.to_levels(logged, screened.first + np.arange(len(logged)))
    transform = replace(transform, outlier_limits=gross_limits)
    del logged
    series = transform.differenced(levels)

    set_aside = screened.set_aside | screening.deterministic(series, names)
    kept = np.array([name not in set_aside for name in names])
    transform = transform.keep(kept)
    set_aside |= {mix.name: mix.reason for mix in screened.mixes if mix not in transform.mixes}
    _require_channels(transform.channels, set_aside)
    index, slow, listed = screened.frame.index, screened.slow, remarks.listed_cells(screened.frame, flagged & kept)
    if screened.schedules and (spikes := outliers.find_outliers(slow.to_numpy())).any():
        listed = pd.concat([listed, remarks.listed_cells(slow, spikes)]).sort_values(
            "time", kind="stable", ignore_index=True
        )
        slow = slow.mask(spikes & ignore_outliers)
    notes = [
        *screened.notes,
        *remarks.channel_notes(set_aside, transform.mixes),
        *remarks.value_notes(listed, ignore_outliers, int(interpolated[kept].sum()), preparation),
    ]
    levels, series = (np.ascontiguousarray(part if kept.all() else part[:, kept]) for part in (levels, series))
    if ignore_outliers:
        transform = replace(transform, jumps=JumpRule.learn(levels))
    return Prepared(
        screened.source,
        levels,
        series,
        index,
        transform,
        preparation,
        set_aside,
        listed,
        notes,
        slow,
        screened.schedules,
    )


def screen(data: Data, preparation: Preparation) -> Screened:
    """Choose the rows, put them on their clock, and find outliers, slow channels and those that add nothing."""
    progress.report("Preparing the data")
    source = frame = select(data, preparation)
    known = {ALL, *channel_names(labelled(data))}
    lists = ("log", "difference", "difference_twice", "without_cycles", *SLOW_FIELDS)
    named = {name for field in lists for name in getattr(preparation, field)}
    if preparation.channels is None and (unknown := named - known):
        raise RdfaError(f"The data has no channel named {listing(sorted(unknown))} to transform.")
    _require_channels(frame.columns, {})
    _require_rows(len(frame), "rows")
    clock = infer_clock(frame, preparation.step)
    regular = on_clock(frame, clock)
    _require_rows(len(regular.frame), f"steps of {clock.describe()}")
    _require_rows(int(regular.frame.notna().any(axis=1).sum()), "rows with a value")

    set_aside = screening.empty_or_constant(regular.frame.to_numpy(), list(frame.columns))
    frame, notes = regular.frame.drop(columns=list(set_aside)), list(regular.notes)
    _require_channels(frame.columns, set_aside)
    schedules = find_slow(frame, regular.first, clock, preparation, notes)
    slow = frame[list(schedules)]
    frame = frame.drop(columns=list(schedules)) if schedules else frame
    if clock.unit == "seconds" and clock.zone and not clock.wall_clock:
        notes.append(f"These rows do not move with summer time in {clock.zone}, so their cycles follow UTC.")
    names, values = tuple(frame.columns), frame.to_numpy()
    log = _log_choice(preparation, names, values, notes)
    # Outliers are found without logarithms, so that a dropout to nearly zero is judged by its real size.
    flagged = outliers.without_scheduled(
        outliers.find_outliers(values), ~np.isnan(values), _spike_periods(preparation, clock), clock.lead(regular.ticks)
    )
    sound = np.where(flagged, np.nan, values)
    mixes = _mixes(sound, names, log)
    kept = ~np.isin(names, [mix.name for mix in mixes])
    _require_channels(frame.columns[kept], set_aside | {mix.name: mix.reason for mix in mixes})
    if mixes:
        values = np.where(np.isnan(values), recover_sources(mixes, sound, names), values)
        frame = pd.DataFrame(values[:, kept], frame.index, frame.columns[kept])
    return Screened(
        source, frame, clock, regular.first, log[kept], flagged[:, kept], mixes, set_aside, notes, slow, schedules
    )


def _spike_periods(preparation: Preparation, clock: Clock) -> list[float]:
    """The lengths, in steps, after which a spike may be due again."""
    calendar = () if clock.unit == "rows" else CALENDAR_CYCLES
    return [steps for text in (*preparation.cycles, *calendar) if (steps := clock.steps_in(text)) >= 2]


def _mixes(values: FloatArray, names: tuple[str, ...], log: BoolArray) -> tuple[Mix, ...]:
    """Exact relations in the user's units, and then among the logarithms of the channels that have one."""
    varying = np.nanstd(values, axis=0) > 0
    mixes = find_mixes(values[:, varying], np.array(names)[varying].tolist())
    involved = [name for mix in mixes for name in (mix.name, *mix.sources)]
    if (rest := log & varying & (np.nanmin(values, axis=0) > 0) & ~np.isin(names, involved)).sum() > 1:
        mixes += find_mixes(np.log(values[:, rest]), np.array(names)[rest].tolist(), log=True)
    return tuple(mixes)


def _fit_transform(logged: FloatArray, screened: Screened, preparation: Preparation) -> Transform:
    """With no limits for outliers yet."""
    names, clock = tuple(screened.frame.columns), screened.clock
    differences = np.maximum(_named(preparation.difference, names), 2 * _named(preparation.difference_twice, names))
    periods = [_cycle_length(text, clock, len(logged)) for text in preparation.cycles]
    frequencies, cyclic = harmonics(periods, shrink=preparation.shrink), ~_named(preparation.without_cycles, names)
    fitting = Regression(
        len(logged), frequencies, detrend=preparation.detrend, shrink=preparation.shrink, lead=screened.lead
    )
    regression, scale = fitting.fit(logged, differences, cyclic)
    used = regression[2:].any(axis=1).reshape(2, -1).any(axis=0)
    return Transform(
        channels=names,
        clock=clock,
        log=screened.log,
        differences=differences,
        frequencies=frequencies[used],
        reference=screened.first,
        regression=regression[np.concatenate([[True, True], used, used])],
        scale=scale,
        outlier_limits=np.zeros(len(names)),
        jumps=JumpRule.accept_all(len(names)),
        log_floor=np.where(screened.log, screened.frame.min() / 2, 0),
        mixes=screened.mixes,
    )


def _named(chosen: tuple[str, ...], names: tuple[str, ...]) -> BoolArray:
    return np.array([is_named(chosen, name) for name in names])


def _log_choice(preparation: Preparation, names: tuple[str, ...], values: FloatArray, notes: list[str]) -> BoolArray:
    log = _named(preparation.log, names)
    if ALL in preparation.log and (skipped := (values <= 0).any(axis=0)).any():
        notes.append(f"No logarithm, for zero or negative values: {listing(np.array(names)[skipped])}.")
        return log & ~skipped
    return log


def _cycle_length(text: str, clock: Clock, rows: int) -> float:
    steps = clock.steps_in(text)
    if not 2 <= steps <= rows / 2:
        raise RdfaError(
            Message(
                f"A cycle of “{text}” is {steps:.4g} steps of {clock.describe()}. To be removed it must span "
                f"at least 2 steps, and fit twice into the {rows:,} that train.",
                "cycle out of range",
                Remedy.NO_CYCLES,
            )
        )
    return steps


def _require_rows(rows: int, what: str) -> None:
    if rows < FEWEST_ROWS:
        raise RdfaError(
            Message(
                f"There are too few rows to train on: {rows} {what}, and at least {FEWEST_ROWS} are needed. "
                "Use a longer period, or another step.",
                "too few rows",
                Remedy.WHOLE_PERIOD,
                Remedy.OWN_STEP,
                Remedy.CHOOSE_DATA,
            )
        )


def _require_channels(names: Sequence[str], set_aside: dict[str, str]) -> None:
    if len(names) < 2:
        reasons = "; ".join(f"“{name}” is {reason}" for name, reason in list(set_aside.items())[:6])
        raise RdfaError(
            Message(
                f"Factor analysis needs at least two channels, and this data has {count(len(names), 'usable channel')}"
                + (f": {reasons}." if reasons else ". Add channels, or check the separator and the layout."),
                "too few channels",
                Remedy.ALL_CHANNELS,
                Remedy.CHOOSE_DATA,
                channels=set_aside,
            )
        )
