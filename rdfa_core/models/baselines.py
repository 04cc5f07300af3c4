"""Models without factors, to compare with. All take the prepared training series."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.errors import RdfaError
from rdfa_core.filtering.statespace import companion, diagonal
from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.series import Prepared
from rdfa_core.spectra import estimate, polynomials
from rdfa_core.support.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Varma(LinearModel):
    ar: FloatArray
    ma: FloatArray
    parameter_count: int
    converged: bool = True

    def _polynomials(self) -> tuple[FloatArray, FloatArray]:
        return self.ar, self.ma


def channel_ar(prepared: Prepared, order: int) -> Varma:
    """An AR model for each channel alone, by least squares."""
    ar = polynomials.least_squares_ar(prepared.series, order, pooled=False)
    spread = np.sqrt(np.nanmean(polynomials.apply(ar, prepared.series) ** 2, axis=0))
    return Varma(prepared.transform, diagonal(ar), diagonal(spread[None]), ar.size)


def var(prepared: Prepared, order: int) -> Varma:
    """A VAR by least squares, damped just enough to be stable if it is not."""
    channels = prepared.series.shape[1]
    gram, windows = estimate.window_gram(prepared.series, order)
    if windows < channels * (order + 1) + 10:
        raise RdfaError(f"A VAR({order}) of {channels} channels cannot be fitted to {windows} rows.")
    try:
        whitener = estimate.var_whitener(np.linalg.cholesky(gram / windows), channels)
    except np.linalg.LinAlgError as error:
        raise RdfaError("A VAR cannot be fitted: a channel follows exactly from the past of others.") from error
    blocks = whitener.reshape(channels, order + 1, channels).transpose(1, 0, 2)[::-1]
    shock = np.linalg.inv(blocks[0])
    ar = shock @ blocks
    transition = companion(-ar[1:].reshape(-1, channels))
    damping = min(1.0, polynomials.LARGEST_POLE / np.abs(np.linalg.eigvals(transition)).max())
    ar *= (damping ** np.arange(order + 1))[:, None, None]
    return Varma(prepared.transform, ar, shock[None], ar.size)
