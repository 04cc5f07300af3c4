"""Hotelling's T² on lagged rows, and each channel's part in it. The factor model plays no part.

A window is a row of the stationary series with the two rows before it, as in dynamic PCA (Ku, Storer and Georgakis
1995), but with all components kept. Its T² sees a level that is off, a step that is too large and a relation between
channels that no longer holds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from rdfa_core.spectra.autoregression import lagged_rows
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# Three rows hold a level, its change and the change of that. More rows mostly add error to the covariance.
WIDTH = 3
# This bounds the memory of the windows at hand to about 25 MB.
_ROWS_AT_A_TIME = 20_000


@dataclass(frozen=True, eq=False)
class Group:
    """The in-control law of some channels' windows. Each channel has ``WIDTH`` cells in turn, the latest first.

    Attributes:
        channels: their positions in the model.
        mean: of each cell.
        root: the lower Cholesky factor of the cells' covariance.
    """

    channels: IntArray
    mean: FloatArray
    root: FloatArray


@dataclass(frozen=True, eq=False)
class WindowStatistics:
    """Of each row's window. The last three are rows by channels, and NaN where the channel has no value.

    Attributes:
        distance: T², the squared Mahalanobis distance of the measured cells.
        cells: how many those are; 0 if nothing was measured in the row itself.
        residual: the latest value less its regression on all other cells, standardised (Hawkins 1991).
        offset: the same for a shift in all of the channel's cells.
        contribution: how far T² falls without the channel, for each of its cells. This is the reconstruction-based
            contribution (Alcala and Qin 2009): if one channel alone is far off, no other lowers T² more.
    """

    distance: FloatArray
    cells: FloatArray
    residual: FloatArray
    offset: FloatArray
    contribution: FloatArray

    @classmethod
    def joined(cls, parts: Sequence["WindowStatistics"]) -> "WindowStatistics":
        return cls(*(np.concatenate(columns) for columns in zip(*(vars(part).values() for part in parts), strict=True)))


def windows(series: FloatArray, rows: IntArray) -> FloatArray:
    """Of these ``rows``, with the cells in the order of a ``Group``. Cells before the first row are missing."""
    cells = lagged_rows(series, WIDTH - 1, rows)
    return cells.reshape(len(cells), WIDTH, -1).mT.reshape(len(cells), -1)


def window_statistics(groups: Sequence[Group], series: FloatArray) -> WindowStatistics:
    """Missing cells are integrated out, and the T² of the groups add up."""
    distance, cells = np.zeros((2, len(series)))
    residual, offset, contribution = np.full((3, *series.shape), np.nan)
    for group in groups:
        covariance, own = group.root @ group.root.T, series.take(group.channels, axis=1)
        for start in range(0, len(series), _ROWS_AT_A_TIME):
            centred = windows(own, np.arange(start, min(start + _ROWS_AT_A_TIME, len(series)))) - group.mean
            for rows, present in _by_gaps(centred):
                progress.pulse()
                precision, values = _precision(covariance, present), np.where(present, centred[rows], 0)
                scores, here = values @ precision, np.ix_(start + rows, group.channels)
                distance[start + rows] += (scores * values).sum(axis=1)
                cells[start + rows] += present.sum()
                residual[here], offset[here], contribution[here] = _by_channel(scores, precision, present)
    missing = np.isnan(series)
    residual[missing] = offset[missing] = contribution[missing] = np.nan
    return WindowStatistics(distance, np.where(missing.all(axis=1), 0, cells), residual, offset, contribution)


def _by_gaps(cells: FloatArray) -> Iterator[tuple[IntArray, BoolArray]]:
    """The rows that share each pattern of gaps, and the cells that they have."""
    present = ~np.isnan(cells)
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    kinds = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)[1]
    order = np.argsort(kinds, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
        if present[rows[0]].any():
            yield rows, present[rows[0]]


def _precision(covariance: FloatArray, present: BoolArray) -> FloatArray:
    """The inverse over the present cells, with zeros for the others."""
    kept = np.flatnonzero(present)
    root, failure = lapack.dpotrf(covariance[kept][:, kept], lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of normal rows is singular")
    inverse = np.zeros((len(kept), len(present)))
    inverse[:, kept] = lapack.dtrtri(root, lower=True)[0]
    return inverse.T @ inverse


def _by_channel(scores: FloatArray, precision: FloatArray, present: BoolArray) -> tuple[FloatArray, ...]:
    """The residual, offset and contribution, from the ``scores``: the precision times each window."""
    present = present.reshape(-1, WIDTH)
    count, each = len(present), np.arange(len(present))
    scores = scores.reshape(-1, count, WIDTH)
    blocks = precision.reshape(count, WIDTH, count, WIDTH)[each, :, each]
    # Missing cells have a score of 0, so a 1 on their diagonal changes nothing and saves a division by zero.
    padded = blocks + np.eye(WIDTH) * ~present[:, None]
    residual = scores[:, :, 0] / np.sqrt(padded[:, 0, 0])
    offset = scores.sum(axis=2) / np.sqrt(np.where(present.any(axis=1), blocks.sum(axis=(1, 2)), 1))
    by_channel = scores.transpose(1, 0, 2)
    fall = (by_channel @ np.linalg.inv(padded) * by_channel).sum(axis=2).T
    return residual, offset, fall / present.sum(axis=1).clip(min=1)
