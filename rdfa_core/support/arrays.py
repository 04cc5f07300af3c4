"""Array types, and the few array operations that every stage needs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import zherk

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

_COLUMNS_AT_ONCE = 16  # two lines of the cache


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    """Conjugate transpose over the last two axes."""
    return matrices.conj().mT


def gram(root: ComplexArray) -> ComplexArray:
    """``root root*``, in half the time of a product."""
    upper = zherk(1.0, root) if root.flags.f_contiguous else zherk(1.0, root.T, trans=2).conj()
    return upper + adjoint(np.triu(upper, 1))


def columns(series: FloatArray) -> Iterator[FloatArray]:
    """Each column in one piece of memory. Read in place, a column of a wide table misses the cache at every row."""
    for first in range(0, series.shape[1], _COLUMNS_AT_ONCE):
        part = series[:, first : first + _COLUMNS_AT_ONCE]
        yield from part.T if part.flags.f_contiguous else part.copy().T.copy()


def log_det(matrices: NDArray[Any]) -> FloatArray:
    """Log determinants of positive definite matrices. Raises ``LinAlgError`` for others."""
    return 2 * np.log(np.diagonal(np.linalg.cholesky(matrices), axis1=-2, axis2=-1).real).sum(axis=-1)


def complete_rows(series: FloatArray) -> BoolArray:
    return np.asarray(~np.isnan(series).any(axis=1))


def sums_where_measured(values: FloatArray | BoolArray, missing: BoolArray) -> FloatArray:
    """``[i, j]``: the sum of column i over the rows in which channel j is not ``missing``. Whole rows cost little."""
    gappy = np.asarray(missing.any(axis=1))
    return values.sum(axis=0, where=~gappy[:, None])[:, None] + values[gappy].T @ (~missing[gappy]).astype(float)


def present_rows(series: FloatArray) -> BoolArray:
    """As ``complete_rows``, at the cost of one column, where a row with a gap is wholly NaN."""
    return ~np.isnan(series[:, 0])


def runs(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """Starts and (exclusive) stops of the stretches where ``mask`` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def symmetric_power(matrix: FloatArray, power: float) -> FloatArray:
    """Of a covariance. Eigenvalues that are lost in rounding count as the least that is not."""
    values, axes = np.linalg.eigh(matrix)
    return (axes * values.clip(min=max(1e-12 * values.max(initial=0), 1e-100)) ** power) @ axes.T
