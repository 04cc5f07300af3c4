"""From a table to the series that the estimators take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.preparing import gaps, screening
from rdfa_core.preparing.choices import ALL, Preparation, select
from rdfa_core.preparing.clock import Clock, infer_clock, on_clock
from rdfa_core.preparing.frames import Data, labelled
from rdfa_core.preparing.transform import Transform, fit_regression, harmonics, take_logs
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, complete_rows, present_rows
from rdfa_core.support.text import count, listing

FEWEST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Prepared:
    """Training data, ready for estimation.

    Attributes:
        series: ``(N, m)``, stationary with unit variance. A row with a long gap is wholly NaN.
        set_aside: the reason for each channel that is not used.
        outliers: the time, channel and value of each gross outlier.
        notes: all that was added, filled or left out, in plain words.
    """

    series: FloatArray
    transform: Transform
    preparation: Preparation
    set_aside: dict[str, str]
    outliers: pd.DataFrame
    notes: list[str]

    @property
    def samples(self) -> int:
        return int(present_rows(self.series).sum())


def prepare(data: Data, preparation: Preparation) -> Prepared:
    progress.report("Preparing the data")
    frame = select(data, preparation)
    known = {ALL, *map(str, labelled(data).columns)}
    named = {*preparation.log, *preparation.difference, *preparation.difference_twice}
    if preparation.channels is None and (unknown := named - known):
        raise RdfaError(f"The data has no channel named {listing(sorted(unknown))} to transform.")
    _require_channels(frame.columns, {})
    _require_rows(len(frame), "rows")
    clock = infer_clock(frame, preparation.step)
    regular = on_clock(frame, clock)
    _require_rows(len(regular.frame), f"steps of {clock.describe()}")
    notes, set_aside = list(regular.notes), dict[str, str]()
    names, values = tuple(frame.columns), regular.frame.to_numpy()

    def screen(check: Callable[[FloatArray, Sequence[str]], dict[str, str]], series: FloatArray) -> BoolArray:
        nonlocal names
        set_aside.update(check(series, names))
        kept = np.array([name not in set_aside for name in names])
        names = tuple(name for name in names if name not in set_aside)
        _require_channels(names, set_aside)
        return kept

    values = values[:, screen(screening.empty_or_constant, values)]
    log = _log_choice(preparation, names, values, notes)
    logged = take_logs(values, log, names)
    limits = gaps.outlier_limits(logged)
    flagged = gaps.outliers(logged, limits)
    rows, columns = np.nonzero(flagged)
    outliers = pd.DataFrame(
        {"time": regular.frame.index[rows], "channel": np.array(names)[columns], "value": values[flagged]}
    )
    if preparation.drop_outliers:
        logged[flagged] = np.nan

    gappy = np.isnan(logged)
    gaps.fill_short_gaps(logged, preparation.max_gap)
    differences = np.maximum(_named(preparation.difference, names), 2 * _named(preparation.difference_twice, names))
    frequencies = harmonics([_cycle_length(text, clock, len(logged)) for text in preparation.cycles])
    regression, scale = fit_regression(logged, differences, frequencies, detrend=preparation.detrend)
    transform = Transform(
        names, clock, log, differences, frequencies, regular.first, regression, scale,
        limits * preparation.drop_outliers,
    )  # fmt: skip
    series = transform.differenced(transform.to_levels(logged, regular.ticks))
    filled = (gappy & ~np.isnan(logged)).sum(axis=0)

    series = series[:, screen(screening.costly_gaps, series)]
    broken = ~complete_rows(series)
    series[broken] = np.nan
    _require_rows(int((~broken).sum()), "rows in which every channel has a value")
    series = series[:, screen(screening.redundant, series)]
    kept = np.isin(transform.channels, names)

    outliers = outliers[outliers["channel"].isin(names)]
    notes += _notes(set_aside, outliers, int(filled[kept].sum()), broken[differences.max() :], preparation)
    return Prepared(np.ascontiguousarray(series), transform.keep(kept), preparation, set_aside, outliers, notes)


def _notes(
    set_aside: dict[str, str],
    outliers: pd.DataFrame,
    filled: int,
    broken: BoolArray,
    preparation: Preparation,
) -> list[str]:
    notes = [
        f"Set aside as {reason}: {listing([name for name in set_aside if set_aside[name] == reason], 20)}."
        for reason in dict.fromkeys(set_aside.values())
    ]
    if len(outliers):
        fate = "Treated as missing" if preparation.drop_outliers else "Kept, but worth a look"
        notes.append(f"{fate}: {count(len(outliers), 'gross outlier')} in {listing(outliers['channel'].unique())}.")
    if filled:
        notes.append(
            f"Interpolated for estimation, and never scored: {count(filled, 'value')} in gaps of up to "
            f"{count(preparation.max_gap, 'step')}."
        )
    if broken.any():
        notes.append(f"Left out of estimation for longer gaps: {broken.sum():,} of {len(broken):,} rows.")
    return notes


def _named(chosen: tuple[str, ...], names: tuple[str, ...]) -> BoolArray:
    return np.array([ALL in chosen or name in chosen for name in names])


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
            f"A cycle of “{text}” is {steps:.4g} steps of {clock.describe()}. To be removed it must span "
            f"at least 2 steps, and fit twice into the {rows:,} that train."
        )
    return steps


def _require_rows(rows: int, what: str) -> None:
    if rows < FEWEST_ROWS:
        raise RdfaError(
            f"There are too few rows to train on: {rows} {what}, and at least {FEWEST_ROWS} are needed. "
            "Use a longer period, another step, or fewer patchy channels."
        )


def _require_channels(names: Sequence[str], set_aside: dict[str, str]) -> None:
    if len(names) < 2:
        reasons = "; ".join(f"“{name}” is {reason}" for name, reason in list(set_aside.items())[:6])
        raise RdfaError(
            f"Factor analysis needs at least two channels, and this data has {count(len(names), 'usable channel')}"
            + (f": {reasons}." if reasons else ". Add channels, or check the separator and the layout.")
        )
