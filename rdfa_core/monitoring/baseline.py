"""The in-control state, from training rows or from a reference: Phase I of a control chart."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.monitoring import charts
from rdfa_core.monitoring.covariance import FOLDS, estimate_groups
from rdfa_core.monitoring.stuck import count_repeats
from rdfa_core.monitoring.windows import WIDTH, Group, WindowStatistics, window_statistics
from rdfa_core.preparing.transform import Transform
from rdfa_core.support.arrays import FloatArray, IntArray

# The charts are also measured with these shares of the values hidden, so that gaps keep the rate of false alarms.
_HIDDEN_SHARES = (0.15, 0.45, 0.8)
# The hidden cells repeat after this many rows, which saves time. It is prime, to fall in step with no cycle.
_HIDING_PERIOD = 13
# Longer data is sampled. This many rows fix a limit well, and a row with gaps costs as much as ten without.
MOST_ROWS, _COST_OF_GAPS = 20_000, 10
# If in-sample rows lie closer than held-out ones by less than this many standard deviations, either will set a limit.
_HARMLESS = 0.15
# With fewer rows, not even the spread of a chart is known.
_FEWEST_ROWS = 12


@dataclass(frozen=True, eq=False)
class Baseline:
    """All that a watch needs to know of normal running.

    Attributes:
        groups: the law of the windows.
        scale: of the charts, with the limits.
        repeats: the most that each channel repeated a reading.
        familiar: below this median standardised T², rows fit so well that they may be in-sample.
            ``None`` if that would make little difference.
    """

    groups: list[Group]
    scale: charts.ChartScale
    repeats: FloatArray
    familiar: float | None


def learn(transform: Transform, levels: FloatArray, completed: FloatArray, ticks: IntArray) -> Baseline:
    """The covariance from all rows, and the charts' scale by cross-validation.

    ``completed`` is the differenced series with its gaps imputed.
    """
    repeats, rows = count_repeats(transform, levels, ticks).max(axis=0), _sampled(levels)
    levels, completed = _taken(levels, rows), _taken(completed, rows)
    series = transform.differenced(levels)
    groups, folds = estimate_groups(series, np.where(np.isnan(series), completed, series))

    def cross_validated(series: FloatArray) -> WindowStatistics:
        parts = []
        for fold in folds:
            before = min(fold.start, WIDTH - 1)
            found = window_statistics(fold.groups, series[fold.start - before : fold.stop])
            parts.append(WindowStatistics(*(part[before:] for part in vars(found).values())))
        return WindowStatistics.joined(parts)

    held_out, in_sample = cross_validated(series), window_statistics(groups, series)
    _require_rows(held_out)
    # T² is biased down in sample about as much as it is biased up out of sample, by one over the rows fitted. The
    # final covariance has one more fold than those that scored these rows, so new rows lie a little closer.
    excess = np.median(held_out.distance[held_out.cells > 0]) / np.median(in_sample.distance[in_sample.cells > 0])
    scale = _scale(transform, levels, held_out, cross_validated, max(float(excess), 1.0) ** (-0.5 / FOLDS))
    optimism = _typical(held_out) - _typical(in_sample)
    return Baseline(groups, scale, repeats, _typical(in_sample) + optimism / 2 if optimism > _HARMLESS else None)


def rescaled(known: Baseline, transform: Transform, levels: FloatArray, ticks: IntArray) -> Baseline | None:
    """With the scale of these normal rows; ``None`` if they may be in-sample, and so would set too low a limit."""
    repeats = np.maximum(known.repeats, count_repeats(transform, levels, ticks).max(axis=0))
    levels = _taken(levels, _sampled(levels))
    statistics = window_statistics(known.groups, transform.differenced(levels))
    _require_rows(statistics)
    if known.familiar is not None and _typical(statistics) < known.familiar:
        return None
    scale = _scale(transform, levels, statistics, lambda series: window_statistics(known.groups, series), 1.0)
    return replace(known, scale=scale, repeats=repeats)


def _scale(
    transform: Transform,
    levels: FloatArray,
    whole: WindowStatistics,
    statistics_for: Callable[[FloatArray], WindowStatistics],
    shrinking: float,
) -> charts.ChartScale:
    """``statistics_for`` a series is what gave ``whole``. All distances are multiplied by ``shrinking``."""
    rng, rows = np.random.default_rng(0), np.arange(len(levels))
    # Each tenth of the rows has its own pattern of hidden cells, so that no single one decides.
    draws = rng.random((FOLDS, _HIDING_PERIOD, levels.shape[1]))[rows * FOLDS // len(rows), rows % _HIDING_PERIOD]
    thinned = [
        statistics_for(transform.differenced(np.where(draws < share, np.nan, levels))) for share in _HIDDEN_SHARES
    ]
    whole, *thinned = (replace(each, distance=each.distance * shrinking) for each in (whole, *thinned))
    return charts.calibrate(whole, [each for each in thinned if np.count_nonzero(each.cells) >= _FEWEST_ROWS])


def _sampled(levels: FloatArray) -> IntArray:
    """All rows, or evenly spaced stretches of them with -1 for a break in between."""
    missing = np.isnan(levels)
    rows = np.flatnonzero(~missing.all(axis=1))
    changing = (missing[rows[1:]] != missing[rows[:-1]]).any(axis=1).sum() / max(len(rows), 1)
    most = int(MOST_ROWS / (1 + (_COST_OF_GAPS - 1) * changing))
    if len(rows) <= most:
        return np.arange(len(levels))
    stretches = (part[-(most // FOLDS) :] for part in np.array_split(rows, FOLDS))
    return np.concatenate([np.r_[part[0] : part[-1] + 1, [-1] * WIDTH] for part in stretches])


def _taken(values: FloatArray, rows: IntArray) -> FloatArray:
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def _typical(statistics: WindowStatistics) -> float:
    return float(np.nanmedian(charts.standard_distance(statistics)))


def _require_rows(statistics: WindowStatistics) -> None:
    if (rows := np.count_nonzero(statistics.cells)) < _FEWEST_ROWS:
        raise RdfaError(f"There are too few normal rows to set a limit: {rows} can be scored, and {_FEWEST_ROWS} must.")
