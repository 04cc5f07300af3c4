"""Array types, and the few array operations that every stage needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def adjoint(matrices: NDArray[Any]) -> NDArray[Any]:
    """Conjugate transpose over the last two axes."""
    return matrices.conj().mT


def log_det(matrices: NDArray[Any]) -> FloatArray:
    """Log determinants of positive definite matrices. Raises ``LinAlgError`` for others."""
    return 2 * np.log(np.diagonal(np.linalg.cholesky(matrices), axis1=-2, axis2=-1).real).sum(axis=-1)


def complete_rows(series: FloatArray) -> BoolArray:
    return np.asarray(~np.isnan(series).any(axis=1))


def present_rows(series: FloatArray) -> BoolArray:
    """As ``complete_rows``, at the cost of one column, where a row with a gap is wholly NaN."""
    return ~np.isnan(series[:, 0])


def runs(mask: BoolArray) -> tuple[IntArray, IntArray]:
    """Starts and (exclusive) stops of the stretches where ``mask`` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
