"""The in-control mean and covariance of the windows: from all rows, and without each fold of a cross-validation."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.linalg import solve_triangular

from rdfa_core.errors import RdfaError
from rdfa_core.monitoring.windows import WIDTH, Group, windows
from rdfa_core.spectra.autoregression import complete_windows
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray, complete_rows

# A law that lacks a tenth of the rows is nearly the final one, and a tenth is long enough to stray as new data does.
FOLDS = 10
# Each fold then has a window, and the smallest group twice as many windows as cells.
_FEWEST_WINDOWS = 12
# A covariance needs this many windows for each of its cells. That also keeps it from giving its rows away.
_WINDOWS_PER_CELL = 2
# Time and file size grow with the square of a group. This many channels show their common factors well enough.
_LARGEST_GROUP = 60
# The weights tried for the shrinkage target, in which channels are unrelated.
# The least keeps the tightest relations, such as a controller's.
_SHRINKAGES = (1e-6, 1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.3, 0.6, 1.0)
# A channel that moves in one fold alone keeps this share of its variance without it, or that fold would set the limit.
_LEAST_VARIANCE_SHARE = 0.1
# Added to unit variances, so that a channel whose past gives it exactly still has a law.
_RIDGE = 1e-9
# An imputed value blurs tight relations, so windows with one are left out if this share of the windows has none.
_MOSTLY_MEASURED = 0.7


@dataclass(frozen=True, eq=False)
class Fold:
    """``groups`` were estimated without any value of the rows from ``start`` to ``stop``."""

    start: int
    stop: int
    groups: list[Group]


def estimate_groups(series: FloatArray, completed: FloatArray) -> tuple[list[Group], list[Fold]]:
    """From a stationary series of unit variance, and the same with its gaps imputed."""
    usable = np.flatnonzero(complete_windows(complete_rows(completed), WIDTH - 1))
    if len(usable) < _FEWEST_WINDOWS:
        raise RdfaError(
            f"There are too few rows to learn what is normal: {len(usable)} follow two others without a break, "
            f"and at least {_FEWEST_WINDOWS} must."
        )
    edges = [0, *(int(part[0]) for part in np.array_split(usable, FOLDS)[1:]), len(series)]
    spans = list(pairwise(edges))
    size = min(_LARGEST_GROUP, len(usable) // (_WINDOWS_PER_CELL * WIDTH))
    whole, partial = [], []
    for channels in _related(completed[usable], size):
        measured = usable[complete_windows(complete_rows(series[:, channels]), WIDTH - 1)[usable]]
        enough = max(_MOSTLY_MEASURED * len(usable), _WINDOWS_PER_CELL * WIDTH * len(channels))
        rows = measured if len(measured) >= enough else usable
        group, without = _laws(channels, windows(completed.take(channels, axis=1), rows), rows, spans)
        whole.append(group)
        partial.append(without)
    return whole, [Fold(*span, [each[number] for each in partial]) for number, span in enumerate(spans)]


def _related(rows: FloatArray, size: int) -> list[IntArray]:
    """Groups of at most ``size`` channels, cut from an order in which those that correlate lie side by side."""
    channels = rows.shape[1]
    if channels <= size:
        return [np.arange(channels)]
    centred = rows - rows.mean(axis=0)
    unit = centred / np.sqrt(np.square(centred).sum(axis=0) + _RIDGE)
    unlike = (1 - np.abs(unit.T @ unit)).clip(min=0)
    order = leaves_list(linkage(unlike[np.triu_indices(channels, 1)], "average"))
    return [np.sort(part) for part in np.array_split(order, -(-channels // size))]


def _laws(
    channels: IntArray, cells: FloatArray, rows: IntArray, spans: list[tuple[int, int]]
) -> tuple[Group, list[Group]]:
    """The law of all ``cells`` and those without each span, shrunk by the weight that suits the spans best."""
    mean = cells.mean(axis=0)
    centred = cells - mean
    products = centred.T @ centred
    within_channel = np.kron(np.eye(len(channels)), np.ones((WIDTH, WIDTH)))

    def law(centre: FloatArray, covariance: FloatArray, weight: float) -> Group:
        unrelated = within_channel * (
            (1 - _LEAST_VARIANCE_SHARE) * covariance + _LEAST_VARIANCE_SHARE * products / len(cells)
        )
        shrunk = (1 - weight) * covariance + weight * unrelated + _RIDGE * np.eye(len(mean))
        return Group(channels, centre, np.linalg.cholesky(shrunk))

    moments, costs = [], np.zeros(len(_SHRINKAGES))
    for start, stop in spans:
        progress.pulse()
        # The windows that overlap those of the span go too.
        out = centred[(rows > start - WIDTH) & (rows < stop + WIDTH - 1)]
        left = len(cells) - len(out)
        shift = -out.sum(axis=0) / left
        moments.append((mean + shift, (products - out.T @ out) / left - np.outer(shift, shift)))
        held_out = cells[(rows >= start) & (rows < stop)]
        costs += [_cost(law(*moments[-1], weight), held_out) for weight in _SHRINKAGES]
    best = _SHRINKAGES[int(costs.argmin())]
    return law(mean, products / len(cells), best), [law(*each, best) for each in moments]


def _cost(group: Group, cells: FloatArray) -> float:
    """Minus the log likelihood if each window may have its own size, so that no burst or spike decides."""
    distances = np.square(solve_triangular(group.root, (cells - group.mean).T, lower=True)).sum(axis=0)
    return float(np.sum(len(group.mean) / 2 * np.log(distances + _RIDGE) + np.log(group.root.diagonal()).sum()))
