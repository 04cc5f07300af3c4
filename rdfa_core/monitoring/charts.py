"""Three control charts joined into one score, and its control limit for each rate of false alarms.

The score is the highest of the charts, each in its own standard deviations on normal rows:

- overall: an EWMA (Roberts 1959) of Hotelling's T², for faults that touch many channels or break a relation;
- sudden: a Shewhart chart of the largest regression residual of one channel, for spikes and jumps;
- lasting: the largest EWMA of one channel's offset, for small shifts and drifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from rdfa_core.monitoring.windows import WindowStatistics
from rdfa_core.support.arrays import FloatArray

# The limit is kept for these rates of false alarms, and is linear in the logarithm of the rate between them.
RATES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 1e-3, 1e-4, 1e-6)
# This many charts, the overall and the sudden one, are centred and scaled by a table.
TABLED = 2
# The EWMAs' weights of the latest row. The first is the usual one, and the second remembers about 10 rows.
_OVERALL_WEIGHT, _LASTING_WEIGHT = 0.2, 0.1
# A row counts for at most this many standard deviations in those charts, so that an alarm ends soon after its cause.
_OVERALL_CAP, _LASTING_CAP = 10.0, 4.0
# The sudden chart counts this much less, which leaves most false alarms to the overall one.
_HANDICAP = 0.5
# With this many rows, the standard error of an EWMA's usual size equals that size. It is widened by that error.
_ROWS_TO_KNOW_A_SIZE = 50
# A quantile is read off the scores if this many lie beyond it. Further out, their tail is taken as exponential.
_ROWS_IN_TAIL = 50
# Smoothed scores of overlapping windows give about one independent value for this many rows.
_ROWS_PER_FREEDOM = 10
# A channel's usual size leaves out this share of its largest values, so that a few spikes do not blind its charts.
_TRIMMED = 0.005
# A chart that hardly moves on normal rows must not make every wobble an alarm.
_LEAST_SPREAD = 0.05


@dataclass(frozen=True, eq=False)
class ChartScale:
    """What the charts are like on normal rows that were held out from the covariance.

    Attributes:
        sizes: ``(4, m)``, the usual size of each channel's residual, offset, contribution and EWMA of the offset.
        cells: rising numbers of measured cells in a window.
        centres: ``(TABLED, len(cells))``, each chart's mean with so many.
        spreads: the same for its standard deviation.
        limits: of the score, for each of ``RATES``.
        rows: how many rows all this rests on.
    """

    sizes: FloatArray
    cells: FloatArray
    centres: FloatArray
    spreads: FloatArray
    limits: FloatArray
    rows: int

    def limit(self, false_alarms: float) -> float:
        return float(np.interp(-np.log(false_alarms), -np.log(RATES), self.limits))

    def score(self, statistics: WindowStatistics) -> FloatArray:
        """NaN for a row in which nothing was measured."""
        centres, spreads = (
            np.array([np.interp(statistics.cells, self.cells, row) for row in table])
            for table in (self.centres, self.spreads)
        )
        overall, sudden = (_raw_charts(statistics, self.sizes) - centres) / spreads
        # What the cap takes off still counts in its own row, so that no limit is out of reach.
        beyond = np.log1p(_OVERALL_WEIGHT * (overall - _OVERALL_CAP).clip(min=0))
        overall = ewma(overall.clip(-_OVERALL_CAP, _OVERALL_CAP), _OVERALL_WEIGHT) + beyond
        # These EWMAs are too few to tabulate, so this chart starts from the median of the largest of m Gaussian ones.
        lasting = np.fmax.reduce(np.abs(_lasting(statistics, self.sizes[1])) / self.sizes[3], axis=1)
        lasting -= ndtri((1 + 0.5 ** (1 / self.sizes.shape[1])) / 2)
        return np.max([overall, sudden - _HANDICAP, lasting], axis=0)

    def contributions(self, statistics: WindowStatistics) -> FloatArray:
        """Rows by channels, in squared standard deviations: a little over 1 on normal rows."""
        return np.maximum(
            statistics.contribution / self.sizes[2], np.square(_lasting(statistics, self.sizes[1]) / self.sizes[3])
        )


def calibrate(normal: WindowStatistics, thinned: Sequence[WindowStatistics]) -> ChartScale:
    """From the statistics of normal rows, and of the same rows with more and more of their values hidden."""
    residual, offset, contribution = (
        _usual_size(part).clip(min=1)
        for part in (normal.residual, normal.offset, np.sqrt(normal.contribution.clip(min=0)))
    )
    # An EWMA has few independent values. So no channel is held to less than the typical one, or than white noise.
    lasting = _usual_size(_lasting(normal, offset))
    lasting = lasting.clip(min=max(np.median(lasting), np.sqrt(_LASTING_WEIGHT / (2 - _LASTING_WEIGHT))))
    rows = int(np.count_nonzero(normal.cells))
    sizes = np.array([residual, offset, np.square(contribution), lasting * (1 + np.sqrt(_ROWS_TO_KNOW_A_SIZE / rows))])
    table = np.array(sorted(_moments(each, sizes) for each in (normal, *thinned) if each.cells.any())).T
    cells, centres, spreads = table[0], table[1 : 1 + TABLED], table[1 + TABLED :]
    scale = ChartScale(sizes, cells, centres, spreads, np.zeros(len(RATES)), rows)
    scores = scale.score(normal)[normal.cells > 0]
    quantiles, centre = np.array([_upper_quantile(scores, rate) for rate in RATES]), np.median(scores)
    # A limit that errs low costs more false alarms than one that errs high saves. So it is widened as Student's is.
    widening = 1 + (1 + ndtri(RATES) ** 2) / (4 * rows / _ROWS_PER_FREEDOM)
    return replace(scale, limits=np.maximum.accumulate(centre + (quantiles - centre) * widening))


def standard_distance(statistics: WindowStatistics) -> FloatArray:
    """By the cube root of Wilson and Hilferty (1931), a χ² distance is standard normal for any number of cells."""
    cells = np.where(statistics.cells > 0, statistics.cells, np.nan)
    variance = 2 / (9 * cells)
    return (np.cbrt(statistics.distance / cells) - 1 + variance) / np.sqrt(variance)


def ewma(values: FloatArray, weight: float) -> FloatArray:
    """The exponentially weighted moving average, from 0. It stands still during a gap, and is NaN there."""
    present, means = ~np.isnan(values), values.copy()
    if present.any():
        means[present] = lfilter([weight], [1, weight - 1], values[present])
    return means


def _raw_charts(statistics: WindowStatistics, sizes: FloatArray) -> FloatArray:
    """The overall chart is not yet smoothed."""
    sudden = np.fmax.reduce(np.abs(statistics.residual) / sizes[0], axis=1)
    # The logarithm tames heavy tails, so that they do not raise the limit for all charts.
    return np.array([standard_distance(statistics), np.log1p(sudden)])


def _lasting(statistics: WindowStatistics, usual: FloatArray) -> FloatArray:
    capped = (statistics.offset / usual).clip(-_LASTING_CAP, _LASTING_CAP)
    return np.column_stack([ewma(column, _LASTING_WEIGHT) for column in capped.T])


def _moments(statistics: WindowStatistics, sizes: FloatArray) -> tuple[float, ...]:
    """The mean number of cells, then the centre of each chart, then its spread."""
    scored = statistics.cells > 0
    charts = _raw_charts(statistics, sizes)[:, scored]
    charts = charts.clip(max=np.quantile(charts, 1 - _TRIMMED, axis=1, keepdims=True))
    centres = charts.mean(axis=1)
    charts[0] = ewma(charts[0] - centres[0], _OVERALL_WEIGHT)
    return statistics.cells[scored].mean(), *centres, *charts.std(axis=1).clip(min=_LEAST_SPREAD)


def _usual_size(values: FloatArray) -> FloatArray:
    """The root mean square of each column, less its very largest values; 1 for an empty one."""
    sizes = np.ones(values.shape[1])
    for channel, column in enumerate(np.square(values).T):
        if len(squares := column[~np.isnan(column)]):
            sizes[channel] = np.sqrt(squares.clip(max=np.quantile(squares, 1 - _TRIMMED)).mean())
    return sizes


def _upper_quantile(scores: FloatArray, rate: float) -> float:
    known = min(_ROWS_IN_TAIL / len(scores), RATES[1])
    if rate >= known:
        return float(np.quantile(scores, 1 - rate))
    edge = np.quantile(scores, 1 - known)
    excess = max((scores - edge).clip(min=0).mean() / known, _LEAST_SPREAD)
    return float(edge + excess * np.log(known / rate))
