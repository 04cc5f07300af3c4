"""From the evidence of each row to one score, and its limit for each rate of false alarms.

The score is the highest of three charts, each in its own standard deviations on normal rows:

- overall: the smoothed distance of all channels, for faults that touch many or break a relation;
- sudden: the largest surprise of one channel, for spikes and jumps;
- lasting: the largest slowly smoothed offset of one channel, for small shifts and drifts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtri

from rdfa_core.monitoring.windows import Evidence
from rdfa_core.support.arrays import FloatArray

# The limit is kept for these rates of false alarms, and is linear in the logarithm of the rate between them.
RATES = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 1e-3, 1e-4, 1e-6)
# This many charts, the overall and the sudden one, are centred and scaled by a table.
TABLED = 2
# The weights of the latest row. The first is usual for a control chart, and the second remembers about 10 rows.
_OVERALL_WEIGHT, _LASTING_WEIGHT = 0.2, 0.1
# A row counts for at most this many standard deviations in those charts, so that an alarm ends soon after its cause.
_OVERALL_CAP, _LASTING_CAP = 10.0, 4.0
# The sudden chart counts this much less, which leaves most false alarms to the overall one.
_HANDICAP = 0.5
# The usual size of a slow mean is as doubtful as it is large with this many rows, and is widened by that doubt.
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
class Scale:
    """What the charts are like on normal rows that did not shape the pattern.

    Attributes:
        sizes: ``(4, m)``, each channel's usual surprise, offset, blame and smoothed offset.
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

    def score(self, evidence: Evidence) -> FloatArray:
        """NaN for a row in which nothing was measured."""
        centres, spreads = (
            np.array([np.interp(evidence.cells, self.cells, row) for row in table])
            for table in (self.centres, self.spreads)
        )
        overall, sudden = (_raw_charts(evidence, self.sizes) - centres) / spreads
        # What the cap takes off still counts in its own row, so that no limit is out of reach.
        beyond = np.log1p(_OVERALL_WEIGHT * (overall - _OVERALL_CAP).clip(min=0))
        overall = smoothed(overall.clip(-_OVERALL_CAP, _OVERALL_CAP), _OVERALL_WEIGHT) + beyond
        # Slow means are too few to tabulate, so this chart starts from the median of the largest of m Gaussian ones.
        lasting = np.fmax.reduce(np.abs(_lasting(evidence, self.sizes[1])) / self.sizes[3], axis=1)
        lasting -= ndtri((1 + 0.5 ** (1 / self.sizes.shape[1])) / 2)
        return np.max([overall, sudden - _HANDICAP, lasting], axis=0)

    def contributions(self, evidence: Evidence) -> FloatArray:
        """Rows by channels, in squared standard deviations: a little over 1 on normal rows."""
        return np.maximum(evidence.blame / self.sizes[2], np.square(_lasting(evidence, self.sizes[1]) / self.sizes[3]))


def calibrate(normal: Evidence, thinned: Sequence[Evidence]) -> Scale:
    """From the evidence of normal rows, and of the same rows with more and more of their values hidden."""
    surprise, offset, blame = (
        _usual_size(part).clip(min=1) for part in (normal.surprise, normal.offset, np.sqrt(normal.blame.clip(min=0)))
    )
    # A slow mean has few independent values. So no channel is held to less than the typical one, or than white noise.
    lasting = _usual_size(_lasting(normal, offset))
    lasting = lasting.clip(min=max(np.median(lasting), np.sqrt(_LASTING_WEIGHT / (2 - _LASTING_WEIGHT))))
    rows = int(np.count_nonzero(normal.cells))
    sizes = np.array([surprise, offset, np.square(blame), lasting * (1 + np.sqrt(_ROWS_TO_KNOW_A_SIZE / rows))])
    table = np.array(sorted(_moments(each, sizes) for each in (normal, *thinned) if each.cells.any())).T
    cells, centres, spreads = table[0], table[1 : 1 + TABLED], table[1 + TABLED :]
    scale = Scale(sizes, cells, centres, spreads, np.zeros(len(RATES)), rows)
    scores = scale.score(normal)[normal.cells > 0]
    quantiles, centre = np.array([_upper_quantile(scores, rate) for rate in RATES]), np.median(scores)
    # A limit that errs low costs more false alarms than one that errs high saves. So it is widened as Student's is.
    widening = 1 + (1 + ndtri(RATES) ** 2) / (4 * rows / _ROWS_PER_FREEDOM)
    return replace(scale, limits=np.maximum.accumulate(centre + (quantiles - centre) * widening))


def standard_distance(evidence: Evidence) -> FloatArray:
    """By Wilson and Hilferty's cube root, a chi-squared distance is standard normal for any number of cells."""
    cells = np.where(evidence.cells > 0, evidence.cells, np.nan)
    variance = 2 / (9 * cells)
    return (np.cbrt(evidence.distance / cells) - 1 + variance) / np.sqrt(variance)


def smoothed(values: FloatArray, weight: float) -> FloatArray:
    """The exponentially weighted mean, from 0. It stands still during a gap, and is NaN there."""
    present, means = ~np.isnan(values), values.copy()
    if present.any():
        means[present] = lfilter([weight], [1, weight - 1], values[present])
    return means


def _raw_charts(evidence: Evidence, sizes: FloatArray) -> FloatArray:
    """The overall chart is not yet smoothed."""
    sudden = np.fmax.reduce(np.abs(evidence.surprise) / sizes[0], axis=1)
    # The logarithm tames heavy tails, so that they do not raise the limit for all charts.
    return np.array([standard_distance(evidence), np.log1p(sudden)])


def _lasting(evidence: Evidence, usual: FloatArray) -> FloatArray:
    capped = (evidence.offset / usual).clip(-_LASTING_CAP, _LASTING_CAP)
    return np.column_stack([smoothed(column, _LASTING_WEIGHT) for column in capped.T])


def _moments(evidence: Evidence, sizes: FloatArray) -> tuple[float, ...]:
    """The mean number of cells, then the centre of each chart, then its spread."""
    scored = evidence.cells > 0
    charts = _raw_charts(evidence, sizes)[:, scored]
    charts = charts.clip(max=np.quantile(charts, 1 - _TRIMMED, axis=1, keepdims=True))
    centres = charts.mean(axis=1)
    charts[0] = smoothed(charts[0] - centres[0], _OVERALL_WEIGHT)
    return evidence.cells[scored].mean(), *centres, *charts.std(axis=1).clip(min=_LEAST_SPREAD)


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
