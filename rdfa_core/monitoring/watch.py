"""Watch data: a score, a limit and an alarm for each of its rows."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.smoother import draw_missing
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.observed import Observed, observe
from rdfa_core.monitoring import baseline
from rdfa_core.monitoring.baseline import Baseline
from rdfa_core.monitoring.charts import RATES
from rdfa_core.monitoring.episodes import find_episodes
from rdfa_core.monitoring.normal import Normal
from rdfa_core.monitoring.stuck import count_repeats, is_stuck
from rdfa_core.monitoring.windows import window_statistics
from rdfa_core.preparing.frames import Data, channel_names
from rdfa_core.preparing.outliers import find_outliers
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing, moment, quote

# False alarms come in runs of a few rows. A rate at which the normal rows hold fewer than this is an extrapolation.
_FEWEST_BEYOND = 5
# A fault that a rule finds scores this far above the limit, to stand out in a chart.
_RULE_MARGIN = 3.0
# It contributes like a departure of five standard deviations. The sources of a mix get half: one may be at fault.
_RULE_CONTRIBUTION = 25.0
# Any value this far out is an alarm. A larger one could overflow in a distance.
_FARTHEST = 1e50


@dataclass(frozen=True, eq=False)
class Watch:
    """The result of ``FactorModel.monitor``. The series and ``contributions`` have the index of the data.

    Attributes:
        score: how unusual the row is, given the rows before it. NaN if it is empty or lies at a closed time.
        limit: the score that normal rows pass at the rate ``false_alarms``.
        alarm: whether the score is above the limit.
        contributions: how far each channel is off, in squared standard deviations; NaN where it has no value.
        false_alarms: the rate that was asked for.
        basis: what the limit was set on, in plain words.
        warnings: why the rate or the watch may not be what it seems.
        notes: all that was averaged, left out or found stuck.
        ticks: the step of the model's clock that each row's score is for.
    """

    score: pd.Series
    limit: pd.Series
    alarm: pd.Series
    contributions: pd.DataFrame
    false_alarms: float
    basis: str
    warnings: list[str]
    notes: list[str]
    ticks: IntArray

    @cached_property
    def episodes(self) -> pd.DataFrame:
        """A row for each stretch of alarms: ``from``, ``to``, ``steps``, ``alarms``, ``peak`` and ``channels``."""
        rows = _in_time(self.score.index, self.ticks)
        rows = rows[self.score.notna().to_numpy()[rows]]
        alarm = self.alarm.to_numpy()[rows]
        return find_episodes(self.score.iloc[rows], alarm, self.contributions.iloc[rows], self.ticks[rows])


@one_blas_thread()
def monitor(model: LinearModel, own: Normal | None, data: Data, reference: Data | None, false_alarms: float) -> Watch:
    """``own`` is the baseline of the model's training rows. Of the model itself, the charts use only the transform."""
    if not isinstance(false_alarms, Real) or not RATES[-1] <= float(false_alarms) <= RATES[0]:
        raise RdfaError(
            f"The rate of false alarms must be a share from {RATES[-1]:f} to {RATES[0]}, such as 0.01, "
            f"not {false_alarms!r}."
        )
    observed, false_alarms = as_measured(model, data), float(false_alarms)
    progress.report("Learning what is normal")
    known, basis, notes = _baseline(model, own.baseline if own else None, reference)
    progress.report("Scoring the rows")
    limit = known.scale.limit(false_alarms)
    score, contributions, found = _scored(observed, known, limit)
    steps, late = _steps_shown(observed)
    index = observed.source.index
    names = dict(zip(channel_names(observed.source), observed.source.columns, strict=True))
    score, contributions = (np.concatenate([part, np.nan * part[:1]])[steps] for part in (score, contributions))
    if np.isnan(score).all():
        raise RdfaError("No row can be scored: the model's channels have no values, or too few in a row, in this data.")
    by_channel = pd.DataFrame(contributions, index, list(model.transform.outputs))
    by_channel = by_channel[[name for name in names if name in model.transform.outputs]].rename(columns=names)
    if others := [name for name in names if name not in model.transform.outputs]:
        notes.append(
            Message(
                f"Not watched, as they are not in the model or come at a slower step: {listing(others)}. To watch "
                "one, train a model that has it among its channels. For a slow one, resample to a longer step.",
                "not in the model",
                Remedy.CHOOSE_DATA,
                channels=others,
            )
        )
    return Watch(
        score=pd.Series(score, index, name="score"),
        limit=pd.Series(limit, index, name="limit"),
        alarm=pd.Series(score > limit, index, name="alarm"),
        contributions=by_channel,
        false_alarms=false_alarms,
        basis=basis,
        warnings=_warnings(known.scale.rows, false_alarms, by_channel),
        notes=[*found, *observed.regular.notes, *late, *notes],
        ticks=observed.regular.first + np.where(steps >= 0, steps, observed.regular.rows),
    )


def as_measured(model: LinearModel, data: Data) -> Observed:
    """``data`` with no outlier dropped. That rule looks ahead, and hides the very values that are sought."""
    return observe(replace(model.transform, outlier_limits=np.zeros(len(model.channels))), data)


def _baseline(model: LinearModel, own: Baseline | None, reference: Data | None) -> tuple[Baseline, str, list[str]]:
    """With the sentence that says where its limit comes from, and notes."""
    if reference is None:
        if own is None:
            raise RdfaError(
                Message(
                    "This model does not know what is normal: it was saved by an earlier RDFA, or had too few unbroken "
                    "rows to learn from. Give a reference of normal data, or fit the model again.",
                    "no baseline",
                    Remedy.CLOSE_SAVED_MODEL,
                )
            )
        return own, _cross_validated_basis(own, "training rows"), []
    try:
        observed = as_measured(model, reference)
        transform, levels, ticks = model.transform, observed.levels.clip(-_FARTHEST, _FARTHEST), observed.regular.ticks
        notes = [f"In the reference: {note}" for note in observed.regular.notes]
        if own and (known := baseline.rescaled(own, transform, levels, ticks)):
            return known, f"The limit is set on {known.scale.rows:,} rows of the reference.", notes
        familiar = "The reference fits so well that it may hold training rows"
        if own and (~np.isnan(levels)).any(axis=1).sum() <= own.scale.rows:
            return (
                own,
                _cross_validated_basis(own, "training rows"),
                [f"{familiar}, which would set too low a limit: it is not used."],
            )
        if (spikes := find_outliers(levels)).any():
            notes.append(f"Left out of the reference: {count(int(spikes.sum()), 'outlier')}.")
        levels = np.where(spikes, np.nan, levels)
        series = transform.differenced(levels)
        completed = draw_missing(model.state_space(differenced=True), series, np.random.default_rng(0))
        known = baseline.learn(transform, levels, completed, ticks)
    except (RdfaError, np.linalg.LinAlgError) as error:
        raise RdfaError(Message.of(error).after("The reference of normal data cannot be used.")) from error
    if own:
        known = replace(known, repeats=np.maximum(known.repeats, own.repeats))
        notes.append(f"{familiar}, so it alone says what is normal.")
    return known, _cross_validated_basis(known, "rows of the reference"), notes


def _cross_validated_basis(known: Baseline, rows: str) -> str:
    return f"The limit is set on {known.scale.rows:,} {rows}, each held back in turn."


def _scored(observed: Observed, known: Baseline, limit: float) -> tuple[FloatArray, FloatArray, list[str]]:
    """For each step of the clock: the score, and the contribution of each output. Then what the rules found."""
    transform, frame = observed.transform, observed.regular.frame
    levels = observed.levels.clip(-_FARTHEST, _FARTHEST)
    statistics = window_statistics(known.groups, transform.differenced(levels))
    score, by_channel = known.scale.score(statistics), known.scale.contributions(statistics)
    by_channel = np.pad(by_channel, ((0, 0), (0, len(transform.mixes))))
    by_channel[frame.isna().to_numpy() & (np.arange(frame.shape[1]) >= len(transform.channels))] = np.nan

    stuck = is_stuck(count_repeats(transform, levels, observed.regular.ticks), known.repeats)
    jumped, broken = transform.jumps.across_gaps(levels, transform.differences == 1), observed.broken_mixes()
    faulty = np.hstack([stuck | jumped, broken])
    added = _RULE_CONTRIBUTION * faulty
    notes = []
    for fault, cells in (("Stuck at one value", stuck), ("A leap across a gap", jumped)):
        if cells.any():
            names = listing(np.array(transform.channels)[cells.any(axis=0)])
            notes.append(_found(f"{fault}: {names},", np.asarray(cells.any(axis=1)), frame.index))
    for mix, rows in zip(transform.mixes, broken.T, strict=True):
        added[np.ix_(rows, [transform.channels.index(name) for name in mix.sources])] += _RULE_CONTRIBUTION / 2
        if rows.any():
            notes.append(_found(f"{quote(mix.name)} is no longer {mix.reason}", rows, frame.index))
    score = np.where(faulty.any(axis=1), np.fmax(score, limit + _RULE_MARGIN), score)
    return score, np.where(added > 0, np.nan_to_num(by_channel) + added, by_channel), notes


def _found(fault: str, rows: BoolArray, index: pd.Index) -> str:
    return f"{fault} in {count(int(rows.sum()), 'row')}, first at {moment(index[rows][0])}."


def _steps_shown(observed: Observed) -> tuple[IntArray, list[str]]:
    """For each row of the data, the step whose score it shows, or -1 for none; and a note if some show it late.

    A step that averages several rows is known only with the last of them. Until then the step before is shown.
    """
    clock, index, steps = observed.transform.clock, observed.times, observed.regular.rows
    rows = _in_time(index, steps)
    rows = rows[clock.is_open(index)[rows]]
    completes = np.diff(steps[rows], append=steps.max() + 1) > 0
    counts = np.diff(np.flatnonzero(completes), prepend=-1)
    if clock.average and len(counts) > 1 and counts[-1] < counts[-2]:  # the last step is still being measured
        completes[-1] = False
    shown = np.full(len(steps), -1)
    shown[rows] = np.maximum.accumulate(np.where(completes, steps[rows], -1))
    if completes.all():
        return shown, []
    return shown, ["A step of several rows is scored at its last row. Its earlier rows show the step before."]


def _in_time(index: pd.Index, ticks: IntArray) -> IntArray:
    """The positions of the rows, earliest first."""
    return np.lexsort((index.asi8, ticks)) if isinstance(index, pd.DatetimeIndex) else np.argsort(ticks, kind="stable")


def _warnings(rows: int, false_alarms: float, contributions: pd.DataFrame) -> list[str]:
    warnings: list[str] = []
    if rows * false_alarms < _FEWEST_BEYOND:
        needed = _FEWEST_BEYOND / false_alarms
        longer = f", or give a reference of at least {needed:,.0f} rows" if needed <= baseline.MOST_ROWS else ""
        warnings.append(
            Message(
                f"{rows:,} normal rows are too few to confirm {100 * false_alarms:g}% of false alarms, so the true "
                f"rate may be several times higher or lower. Allow more false alarms{longer}.",
                "too few normal rows",
                Remedy.MORE_FALSE_ALARMS,
            )
        )
    if len(silent := contributions.columns[contributions.isna().all()]):
        warnings.append(
            Message(
                f"Not watched, as they have no values or none in a row: {listing(silent)}. Check that the "
                "sensors report. If they do so seldom, resample to a longer step.",
                "no values to watch",
                Remedy.CHOOSE_DATA,
                channels=silent,
            )
        )
    return warnings
