"""Loadings and shares as anyone can measure them, from the factors' series and the prepared channels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from rdfa_core.errors import RdfaError
from rdfa_core.models.factor import FittedModel
from rdfa_core.preparing.frames import Data
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray, symmetric_power
from rdfa_core.support.lazy import cached_property
from rdfa_core.support.messages import Message, Remedy

# A correlation from fewer values is mostly chance: its standard error is a third.
FEWEST_VALUES = 10
# A ridge, against series of unit variance, so that one which repeats the others explains nothing more.
_RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class MeasuredRows:
    """Rows in which factors are measured.

    Attributes:
        prepared: each (log) channel less its mean, trend and cycles, differenced as in the model. Gaps stay empty.
            A change just after a gap is from the model's estimate of the missing value.
        levels: the same rows as the smoother takes them.
        series: of the model that they were prepared for.
    """

    prepared: pd.DataFrame
    levels: FloatArray
    series: FloatArray

    @classmethod
    def of(cls, model: FittedModel, data: Data) -> "MeasuredRows":
        observed, transform = model.observe(data), model.transform
        missing, smoothed = np.isnan(observed.levels), model.smoothed_series(observed.trusted, variances=False)
        levels = np.where(missing, smoothed.channels, observed.levels)
        values = np.where(missing, np.nan, transform.differenced(levels) * transform.scale)
        prepared = pd.DataFrame(values, observed.regular.frame.index, list(model.channels))
        if (rows := int(prepared.notna().any(axis=1).sum())) < FEWEST_VALUES:
            text = f"Factors cannot be measured in {rows} rows. It takes at least {FEWEST_VALUES}."
            raise RdfaError(Message(text, "too few rows to measure", Remedy.WHOLE_PERIOD, Remedy.CHOOSE_DATA))
        return cls(prepared, observed.trusted, smoothed.mean)

    @property
    def row_weights(self) -> FloatArray:
        """1 where anything was measured, and 0 elsewhere."""
        return np.asarray(self.prepared.notna().any(axis=1), dtype=float)

    @cached_property
    def unmeasured(self) -> pd.Index:
        """The channels that have too few values, or are constant. Their loadings and shares are zero."""
        return self.prepared.columns[(self.prepared.count() < FEWEST_VALUES) | ~(self.prepared.std() > 0)]

    def channels(self) -> Iterator[tuple[int, FloatArray]]:
        """The number and the values of each channel that can be measured."""
        for number in np.flatnonzero(~self.prepared.columns.isin(self.unmeasured)):
            progress.pulse()
            yield int(number), self.prepared.iloc[:, number].to_numpy()

    def series_of(self, refit: FittedModel) -> FloatArray:
        return refit.smoothed_series(self.levels, variances=False).mean


def whitening(series: FloatArray, groups: list[slice], row_weights: FloatArray) -> FloatArray:
    """The symmetric matrix that makes each group of series uncorrelated and of unit variance, and so turns none."""
    covariances = (np.atleast_2d(np.cov(series[:, group].T, aweights=row_weights)) for group in groups)
    return np.asarray(block_diag(np.eye(0), *(symmetric_power(each, -0.5) for each in covariances)))


def loadings_at(
    sample: MeasuredRows, series: FloatArray, delays: IntArray, row_weights: FloatArray | None = None
) -> FloatArray:
    """Channels by factors: the correlation with the series at the channel's delay, where the channel was measured."""
    loadings = np.zeros(delays.shape)
    for i, channel in sample.channels():
        loadings[i] = _correlation(_lagged(series, delays[i]), channel, row_weights)[-1, :-1]
    return loadings


def measure(
    model: FittedModel,
    sample: MeasuredRows,
    series: FloatArray,
    delays: IntArray,
    row_weights: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """The loadings and the shares, channels by factors.

    A share is what a series, at the channel's delay, adds to the R² of a regression on the series before it. For
    uncorrelated series that is the squared loading. If the model has a ``reach``, each series enters at all lags up to
    that, either way. Only the members of a block get a share of its factor.
    """
    members, reach = model.confinement.free_loadings(model.r)[:, : series.shape[1]], model.reach
    at_all_lags = np.dstack([_lagged(series, np.full(series.shape[1], lag)) for lag in range(-reach, reach + 1)])
    shares = np.zeros(delays.shape)
    for i, channel in sample.channels():
        terms = (at_all_lags if reach else _lagged(series, delays[i])[:, :, None])[:, members[i]]
        joint = _correlation(terms.reshape(len(terms), -1), channel, row_weights)
        # The last row of the Cholesky factor holds what each term explains beyond those before it.
        added = np.linalg.cholesky(joint + _RIDGE * np.eye(len(joint)))[-1, :-1] ** 2
        shares[i, members[i]] = added.reshape(terms.shape[1:]).sum(axis=1)
    return loadings_at(sample, series, delays, row_weights), shares


def principal_share(prepared: pd.DataFrame, components: int) -> float:
    """The share of the standardised channels' variance in their first principal components."""
    values = np.linalg.eigvalsh(prepared.corr().fillna(0).to_numpy())[::-1]
    return min(float(values[:components].sum()) / len(values), 1.0)


def _lagged(series: FloatArray, lags: IntArray) -> FloatArray:
    """Each series as it was so many steps before; NaN beyond the ends."""
    if not lags.any():
        return series
    rows = np.arange(len(series))[:, None] - lags
    return np.where((rows >= 0) & (rows < len(series)), np.take_along_axis(series, rows % len(series), 0), np.nan)


def _correlation(terms: FloatArray, channel: FloatArray, row_weights: FloatArray | None) -> FloatArray:
    """Of the terms and then the channel, in their complete rows. A constant correlates with nothing."""
    table = np.column_stack([terms, channel])
    complete = ~np.isnan(table).any(axis=1)
    table, weights = table[complete], np.ones(complete.sum()) if row_weights is None else row_weights[complete]
    table = (table - weights @ table / max(weights.sum(), 1)) * np.sqrt(weights)[:, None]
    sizes = np.linalg.norm(table, axis=0)
    table /= np.where(sizes > 0, sizes, 1)
    return np.asarray(table.T @ table)
