"""Models without factors, to compare with. All take the completed training series, and choose their order by AIC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rdfa_core.errors import RdfaError
from rdfa_core.filtering import kalman
from rdfa_core.filtering.predictions import Filtered
from rdfa_core.filtering.statespace import StateSpace, companion, diagonal
from rdfa_core.models.linear import LinearModel
from rdfa_core.preparing.series import Prepared
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import complete_windows, lagged_moments, least_squares_ar
from rdfa_core.support.arrays import FloatArray, present_rows

# A day of hours, or two years of months.
_LONGEST_ORDER = 24
# An order is tried if each lag has ten rows, and each coefficient of an equation three.
_ROWS_PER_LAG, _ROWS_PER_COEFFICIENT = 10, 3
# A VAR's state has m × order values. Past this many, fitting and filtering take minutes.
_LARGEST_STATE = 1500
# A VAR needs this many rows more than it has coefficients in an equation, for its errors to have a covariance.
_SPARE_ROWS = 10
# Unrelated channels are filtered this many at a time, which balances the size of a step against their number.
_GROUP = 12
# Of the largest moment, so that orders can be compared even if a channel follows exactly from the past.
_RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Varma(LinearModel):
    """``ar(z) y = ma(z) w`` for white w, with an ``(m, m)`` matrix for each lag from 0."""

    ar: FloatArray
    ma: FloatArray
    parameter_count: int
    converged: bool = True

    @property
    def ar_order(self) -> int:
        # A baseline predicts as early as it can, so that its order takes no rows out of a comparison.
        return min(len(self.ar) - 1, 1)

    def state_space(self, *, differenced: bool = False) -> StateSpace:
        return StateSpace.of_arma(self.ar, self.ma, None if differenced else self.transform.differences)


class ChannelAr(Varma):
    """A Varma whose matrices are all diagonal."""

    def _run_filter(self, levels: FloatArray, horizons: Sequence[int], correlation: bool) -> Filtered:
        parts = []
        for first in range(0, levels.shape[1], _GROUP):
            group = slice(first, first + _GROUP)
            ar, ma = self.ar[:, group, group], self.ma[:, group, group]
            system = StateSpace.of_arma(
                ar[: np.flatnonzero(ar.any(axis=(1, 2)))[-1] + 1], ma, self.transform.differences[group]
            )
            parts.append(kalman.run_filter(system, levels[:, group], horizons, correlation=correlation))
        return Filtered(
            means={h: np.hstack([part.means[h] for part in parts]) for h in horizons},
            variances={h: np.hstack([part.variances[h] for part in parts]) for h in horizons},
            log_density=np.sum([part.log_density for part in parts], axis=0),
            distance=np.sum([part.distance for part in parts], axis=0),
            error_correlation=block_diag(*(part.error_correlation for part in parts)),
        )


def channel_ar(prepared: Prepared) -> ChannelAr:
    """An AR model for each channel alone, by least squares."""
    columns = [prepared.series[:, [channel]] for channel in range(prepared.series.shape[1])]
    orders = [order_by_aic(column) for column in columns]
    ar = np.zeros((max(orders) + 1, len(columns)))
    for channel, (column, order) in enumerate(zip(columns, orders, strict=True)):
        ar[: order + 1, channel] = least_squares_ar(column, order, pooled=False)[:, 0]
    spread = np.sqrt(np.nanmean(polynomials.apply(ar, prepared.series) ** 2, axis=0))
    return ChannelAr(prepared.transform, diagonal(ar), diagonal(spread[None]), sum(orders) + len(orders))


def var(prepared: Prepared) -> Varma:
    """A VAR by least squares, damped just enough to be stable if it is not."""
    channels, rows = prepared.series.shape[1], prepared.samples
    if complete_windows(present_rows(prepared.series), 1).sum() < 2 * channels + _SPARE_ROWS:
        raise RdfaError(f"A VAR of {channels} channels cannot be fitted to {rows} rows.")
    order = order_by_aic(prepared.series)
    moments = lagged_moments(prepared.series, order)
    try:
        fit = moments.fit()
        shock = np.linalg.cholesky(fit.residual / moments.windows)
    except np.linalg.LinAlgError as error:
        raise RdfaError("A VAR cannot be fitted: a channel follows exactly from the past of others.") from error
    ar = np.concatenate([np.eye(channels)[None], -fit.weights.reshape(order, channels, channels).mT])
    transition = companion(-ar[1:].reshape(-1, channels))
    damping = min(1.0, polynomials.LARGEST_POLE / np.abs(np.linalg.eigvals(transition)).max())
    ar *= (damping ** np.arange(order + 1))[:, None, None]
    return Varma(prepared.transform, ar, shock[None], ar.size)


def order_by_aic(series: FloatArray) -> int:
    """Akaike's choice from 1 up, with every order fitted to the same rows."""
    channels, present = series.shape[1], present_rows(series)
    most = max(min(_LONGEST_ORDER, _LARGEST_STATE // channels), 1)
    rows_per_lag = max(_ROWS_PER_LAG, _ROWS_PER_COEFFICIENT * channels)
    while most > 1 and min(present.sum(), 2 * complete_windows(present, most).sum()) < rows_per_lag * most:
        most -= 1
    moments = lagged_moments(series, most)
    moments.sums[np.diag_indices_from(moments.sums)] += _RIDGE * moments.sums.diagonal().max()
    costs = moments.windows * np.linalg.slogdet(moments.residuals_by_order()).logabsdet
    return int(np.argmin(costs + 2 * channels**2 * np.arange(1, most + 1))) + 1
