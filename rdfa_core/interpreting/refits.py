"""The model fitted again with its rows weighted in blocks, to see how far its parameters depend on the sample.

This is Fay's balanced repeated replication (Judkins 1990). Each refit gives half of the blocks more weight and the
others less, by a row of a Hadamard matrix. The spread of any statistic over the refits then gives its standard error,
whatever the distribution of the rows. Nothing is random, and every refit sees every row, so no rare event drops out.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

from rdfa_core.analysis.modelling import completed
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.estimation import refit
from rdfa_core.estimation.fitter import Estimate, Fitter
from rdfa_core.estimation.refit import Fit
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models.observed import own_columns
from rdfa_core.preparing.frames import Data, labelled
from rdfa_core.preparing.series import Prepared, prepare
from rdfa_core.spectra.periodogram import Periodogram, band_periodogram
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, complete_rows
from rdfa_core.support.text import listing

# A block's weight is about 1 ± this. More would blur the lags at the edges of the blocks; less would move the fit so
# little that its search might not follow.
PERTURBATION = 0.6
# With 32 fits, a standard error is itself good to 13%. Short data gets 16, so that a block is longer than the lags.
_FITS, _FEWER_FITS, _ROWS_IN_A_BLOCK = 32, 16, 10
# A panel with more channels than this gets 16 too, since each of its refits is slow.
_WIDE = 60
_FEWEST_ROWS = 4 * _FEWER_FITS
# Each idiosyncratic MA part is fitted as a sum of two. The second starts at this share of the first, since
# zero is a stationary point.
_SECOND_NOISE = 0.05


@dataclass(frozen=True, eq=False)
class Refits:
    """Fits in the units of the model. They share its shrinkage, but not its ridge on lagged coefficients.

    Attributes:
        centre: the fit with equal weights.
        replicates: the fits with unequal ones.
        weights: replicates by blocks of rows.
        rows: the data that was fitted.
        unconverged: how many of all these did not converge.
        imputed: for each channel, the share of its values that were missing.
    """

    centre: Estimate
    replicates: list[Estimate]
    weights: FloatArray
    rows: pd.DataFrame
    unconverged: int
    imputed: FloatArray


def refit_in_blocks(model: FactorModel, data: Data | Analysis) -> Refits:
    if not model.factor_names:
        raise RdfaError("With r = 0 there are no loadings, shares or responses to be uncertain of.")
    prepared, settings = _prepared(model, data), model.settings.resolved()
    fitter = Fitter(prepared.series, model.ar_order, 0, pooled=model.pooled, robust=settings.loss == "huber")
    whole = fitter.periodogram(len(model.loadings) - 1, len(model.dynamics))
    errors, prior = fitter.errors(), fitter.prior(whole, 0)
    used = complete_rows(errors)
    rows = int(used.sum())
    patterns = _weights(rows, len(model.channels))
    block_of_row = np.arange(rows) * patterns.shape[1] // rows

    def fitted(periodogram: Periodogram, start: Parameters) -> Fit:
        # The model's shrinkage keeps near-copies from taking over its factors, so it stays, and is undone later.
        shrunk = periodogram.towards(periodogram.power, model.shrinkage)
        return refit.refit(shrunk, start, pooled=model.pooled, confined=model.confinement, prior=prior)

    # Other rows than those that trained the model have another scale.
    units = (prepared.transform.scale / model.transform.scale)[:, None]

    def in_units(periodogram: Periodogram, fit: Fit) -> Estimate:
        found = Estimate.of(periodogram, fit.parameters)
        dynamics = found.dynamics.reshape(model.whole.dynamics.shape)
        return Estimate(found.ar, found.loadings * units, found.noise * units.T, dynamics)

    progress.report("Refitting the model", 0)
    noise = np.stack([model.noise, _SECOND_NOISE * model.noise[::-1]], axis=2)
    centre = fitted(whole, Parameters(model.ar, model.whole.loadings, noise, model.whole.dynamics))
    replicates, unconverged = [], int(not centre.converged)
    for done, pattern in enumerate(patterns):
        progress.report(f"Refitting with other weights, {done + 1} of {len(patterns)}", done / len(patterns))
        weighted = errors.copy()
        weighted[used] *= np.sqrt(pattern[block_of_row])[:, None]
        periodogram = band_periodogram(weighted, whole.prefilter, whole.grid.degree)
        fit = fitted(periodogram, centre.parameters)
        replicates.append(in_units(periodogram, fit))
        unconverged += not fit.converged
    imputed = np.isnan(prepared.levels[used]).mean(axis=0)
    rows_given = data.prepared.source if isinstance(data, Analysis) else labelled(data)
    return Refits(in_units(whole, centre), replicates, patterns, rows_given, unconverged, imputed)


def _prepared(model: FactorModel, data: Data | Analysis) -> Prepared:
    """With the gaps imputed, which can take longer than all the refits. An analysis has done that already."""
    if isinstance(data, Analysis):
        if (data.channels, data.preparation) != (model.channels, model.preparation):
            raise RdfaError("This analysis has other channels or another preparation than the model. Give the rows.")
        return data.prepared
    frame = own_columns(model.transform, data)[1]
    preparation = replace(model.preparation, channels=model.channels)
    prepared = prepare(frame, preparation, ignore_outliers=model.settings.ignores_outliers)
    if lost := [name for name in model.channels if name not in prepared.transform.channels]:
        raise RdfaError(f"The model cannot be refitted to these rows, which say nothing new of {listing(lost)}.")
    own, given = model.transform.clock, prepared.transform.clock
    if own.describe() != given.describe():
        raise RdfaError(f"The model has one row every {own.describe()}, but this data every {given.describe()}.")
    return completed(prepared, model.settings.resolved())


def _weights(rows: int, channels: int) -> FloatArray:
    """Refits by blocks. Each refit and each block has a mean weight of 1.

    The Hadamard matrix loses its constant column, which would favour one block in every refit, and its constant row,
    which is the fit with equal weights.
    """
    if rows < _FEWEST_ROWS:
        raise RdfaError(f"Intervals need at least {_FEWEST_ROWS} usable rows, and this data has {rows}.")
    signs = hadamard(_FITS if rows >= _FITS * _ROWS_IN_A_BLOCK and channels <= _WIDE else _FEWER_FITS)[1:, 1:]
    return 1 + PERTURBATION * (signs - signs.mean())
