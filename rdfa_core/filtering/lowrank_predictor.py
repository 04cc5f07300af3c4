"""Predictions from the spans of ``lowrank``: each row's by the regression on the rows before it."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.lowrank import Design, Span, cholesky
from rdfa_core.filtering.predictions import LOG_ROOT_TWO_PI, Predictions
from rdfa_core.support.arrays import FloatArray


class _RowCovariances(NamedTuple):
    """What a design says of each of its rows, whatever their values."""

    design: Design
    roots: list[FloatArray]  # of the unknowns' precision, before each row and after the last
    slopes: FloatArray  # by row, horizon and channel: of the mean, in the unknowns as that row's root whitens them
    variances: FloatArray
    log_constant: FloatArray
    correlation: FloatArray  # summed over the rows


class LowRankPredictor:
    """Fills ``into`` from the spans."""

    def __init__(self, system: Channelwise, into: Predictions) -> None:
        self.system, self.into, self.readouts = system, into, system.readouts(into.horizons)
        self._latest: _RowCovariances | None = None

    def add(self, span: Span) -> None:
        into, design = self.into, span.design
        if self._latest is None or self._latest.design is not design:
            self._latest = self._covariances(design)
        covariances, weighted = self._latest, span.errors * design.own.weights
        estimates = np.zeros((len(weighted) + 1, len(design.root)))  # whitened, and from the rows before each
        for row, products in enumerate((weighted[:, None] @ design.values)[:, 0].cumsum(axis=0), 1):
            estimates[row] = blas.dtrsv(covariances.roots[row], products, lower=True)
        means = self._read(span.states[..., None]) + covariances.slopes @ estimates[:-1, None, :, None]
        into.means[:, span.rows] = means[..., 0].swapaxes(0, 1)
        if into.variances.size:
            into.variances[:, span.rows] = covariances.variances.swapaxes(0, 1)
        explained = np.diff(np.vecdot(estimates, estimates))
        into.distance[span.rows] = np.maximum(np.vecdot(weighted, span.errors) - explained, 0)
        into.log_constant[span.rows] = covariances.log_constant
        into.correlation += covariances.correlation

    def _covariances(self, design: Design) -> _RowCovariances:
        own, unknowns = design.own, len(design.root)
        slopes, whitened = self._read(design.states), design.values * np.sqrt(own.weights)[:, :, None]
        precision, by_row = np.eye(unknowns, order="F"), slopes.reshape(len(slopes), -1, unknowns)
        roots: list[FloatArray] = [np.eye(unknowns)]
        for row in range(1, len(slopes)):
            precision = blas.dsyrk(1.0, whitened[row - 1].T, 1.0, precision, lower=True, overwrite_c=True)
            roots.append(cholesky(precision.T))
            by_row[row] = blas.dtrsm(1.0, roots[row], by_row[row].T, lower=True, overwrite_b=True).T
        roots.append(design.root)
        variances = self._idiosyncratic_variances(own.covariance[:-1]) + np.vecdot(slopes, slopes)

        counted, log_roots = own.weights > 0, np.log([root.diagonal() for root in roots]).sum(axis=1)
        log_constant = np.log(np.where(counted, own.weights, 1)).sum(axis=1) / 2 - np.diff(log_roots)
        log_constant -= counted.sum(axis=1) * LOG_ROOT_TWO_PI
        return _RowCovariances(design, roots, slopes, variances, log_constant, self._correlation(slopes, variances))

    def _read(self, states: FloatArray) -> FloatArray:
        """What each column of the states predicts, by row, horizon and channel."""
        shown, (rows, *_, columns) = self.into.shown, states.shape
        read = np.empty((rows, len(self.readouts), shown, columns))
        for place, (own, common, _added) in enumerate(self.readouts):
            if self.into.horizons[place] == 1:
                read[:, place] = states[:, :shown, 0]
                continue
            np.einsum("ij,tijk->tik", own[:shown, 0], states[:, :shown], out=read[:, place])
            if common.size:
                read[:, place] += common[:shown] @ states[:, self.system.first_factor :].reshape(rows, -1, columns)
        return read

    def _idiosyncratic_variances(self, covariance: FloatArray) -> FloatArray:
        shown = self.into.shown
        each = (
            np.einsum("tijk,ijk->ti", covariance[:, :shown], (own.mT * own)[:shown]) + added[:shown]
            for own, _, added in self.readouts
        )
        return np.stack(list(each), axis=1)

    def _correlation(self, slopes: FloatArray, variances: FloatArray) -> FloatArray:
        if not self.into.correlation.size:
            return np.zeros((0, 0))
        place = self.into.horizons.index(1)
        shared = np.hstack(list(slopes[:, place] / np.sqrt(variances[:, place, :, None])))
        correlation = shared @ shared.T
        np.fill_diagonal(correlation, len(slopes))
        return correlation
