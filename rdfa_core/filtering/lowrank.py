"""The Kalman filter of a factor model, in time that is linear in the channels whatever their gaps.

Given the factors, each channel has a filter of its own, which takes care of its gaps and its start. Its predictions
are linear in the factors' shocks. So a few rows together are a regression, on the shocks of those rows and on the
few mixes of earlier shocks that still matter. These are the *unknowns*, each with a standard normal prior.
The state's covariance, a small block for each channel plus a part of low rank, is never formed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from rdfa_core.filtering.anchors import Anchor, anchors_by_row
from rdfa_core.filtering.channelwise import Channelwise, OwnFilter
from rdfa_core.filtering.predictions import LOG_ROOT_TWO_PI, Predictions
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray

# A span has about this many shocks. More make each row dearer, and fewer leave more of the work between spans.
_SHOCKS_PER_SPAN, _FEWEST_ROWS, _MOST_ROWS = 24, 6, 16


class Prior(NamedTuple):
    """The state at ``row`` given the rows before, but for the factors' shocks in that row."""

    row: int
    mean: FloatArray
    covariance: FloatArray  # each channel's own
    root: FloatArray  # of the covariance that earlier shocks of the factors add


class Span(NamedTuple):
    """Some rows. The unknowns are the shocks of these rows and then the columns of ``prior.root``.

    The last axis of ``states`` and ``errors`` has the slope in each unknown, and then the value if all are zero.
    """

    prior: Prior
    own: OwnFilter
    anchors: list[list[Anchor]]  # of each row
    states: FloatArray  # as each channel's own filter predicts them
    errors: FloatArray  # of those predictions; as if the value were zero where it is missing
    estimate: FloatArray  # of the unknowns, given the rows up to the last of these
    root: FloatArray  # the lower Cholesky factor of their precision
    spread: FloatArray  # the slopes of the next state in the whitened unknowns
    kept: FloatArray  # the mixes of the whitened unknowns that the next span takes over

    @property
    def start(self) -> int:
        return self.prior.row

    @property
    def cells(self) -> int:
        own = self.own.covariance.size + self.own.closed.size
        return own + self.states.size + self.errors.size + self.root.size + 2 * self.spread.size + self.kept.size

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + len(self.errors))


def spans(system: Channelwise, series: FloatArray, resume: Span | None = None) -> Iterator[Span]:
    """The forward pass, from row 0 or from the start of an earlier span."""
    prior, own = (resume.prior, resume.own) if resume else (Prior(0, np.zeros(system.shape), *system.start), None)
    length = span_length(system.common_shocks.shape[2])
    anchors_at = anchors_by_row(system.system, series)
    for start in range(prior.row, len(series), length):
        progress.pulse()
        values = series[start : start + length]
        present, anchors = ~np.isnan(values), [anchors_at.get(start + row, []) for row in range(len(values))]
        if own is None or not own.is_settled or any(anchors) or not np.array_equal(present, own.present):
            own = system.own_filter(prior.covariance, present, anchors)
        values = np.where(present, values, 0)
        states = _states(system, prior, own, values)
        errors = -states[:-1, :, 0]
        errors[:, :, -1] += values

        whitened = (errors * np.sqrt(own.weights)[:, :, None]).reshape(-1, errors.shape[2])
        gram = whitened.T @ whitened
        root = cholesky(gram[:-1, :-1] + np.eye(len(gram) - 1))
        estimate = lapack.dpotrs(root, -gram[-1, :-1], lower=True)[0]
        slopes = states[-1, :, :, :-1].reshape(-1, len(root))
        spread = blas.dtrsm(1.0, root, slopes.T, lower=True).T.reshape(*system.shape, -1)
        kept = system.directions(spread)
        yield Span(prior, own, anchors, states[:-1], errors, estimate, root, spread, kept)
        mean = states[-1, :, :, -1] + (slopes @ estimate).reshape(system.shape)
        carried = (spread.reshape(slopes.shape) @ kept).reshape(*system.shape, kept.shape[1])
        prior = Prior(start + len(values), mean, own.covariance[-1], carried)


def span_length(factors: int) -> int:
    return min(max(_SHOCKS_PER_SPAN // max(factors, 1), _FEWEST_ROWS), _MOST_ROWS)


def cholesky(precision: FloatArray) -> FloatArray:
    root, failure = lapack.dpotrf(precision.T, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the precision of the factors is singular")
    return np.asarray(root)


def _states(system: Channelwise, prior: Prior, own: OwnFilter, values: FloatArray) -> FloatArray:
    """In each row and the one after the last."""
    rows, r = len(values), system.common_shocks.shape[2]
    shocks = max(rows * r, 1)  # LAPACK takes no empty matrix, so without factors one unknown moves nothing
    states = np.empty((rows + 1, *system.shape, shocks + prior.root.shape[2] + 1))
    states[0, :, :, :shocks], states[0, :, :, shocks:-1], states[0, :, :, -1] = 0, prior.root, prior.mean
    pushes, means = own.gain * values[:, :, None], states[..., -1]
    for row in range(rows):
        states[row, :, :, row * r : (row + 1) * r] = system.common_shocks
        system.step(own.closed[row], states[row], states[row + 1])
        means[row + 1] += pushes[row]
    return states


class Predictor:
    """Fills ``into`` from the spans. Each row is predicted by the regression on the rows before it."""

    def __init__(self, system: Channelwise, into: Predictions) -> None:
        self.system, self.into, self.readouts = system, into, system.readouts(into.horizons)

    def add(self, span: Span) -> None:
        into, own, shown = self.into, span.own, self.into.shown
        rows, unknowns = len(span.errors), len(span.root)
        means, slopes, variances = self._given_the_unknowns(span)
        whitened = span.errors * np.sqrt(own.weights)[:, :, None]
        squares, products = np.square(whitened[:, :, -1]).sum(axis=1), whitened[:, None, :, -1] @ whitened[:, :, :-1]
        # With R the root of the precision, each row's slopes are turned into R⁻¹ slopes, and its last into R' estimate.
        slopes[0, -1], slopes[1:, -1] = 0, -products[:-1, 0].cumsum(axis=0)
        design, pivots = np.ascontiguousarray(whitened[:, :, :-1]), np.ones((rows + 1, unknowns))
        precision = np.eye(unknowns, order="F")
        for row in range(1, rows):
            precision = blas.dsyrk(1.0, design[row - 1].T, 1.0, precision, lower=True, overwrite_c=True)
            root = cholesky(precision.T)
            pivots[row], slopes[row] = root.diagonal(), blas.dtrsm(1.0, root, slopes[row].T, lower=True).T
        slopes, estimates = slopes[:, :-1], np.vstack([slopes[:, -1], span.estimate @ span.root])
        pivots[-1] = span.root.diagonal()

        means += (slopes @ estimates[:-1, :, None]).reshape(means.shape)
        variances += np.vecdot(slopes, slopes).reshape(means.shape)
        into.means[:, span.rows], into.variances[:, span.rows] = means.swapaxes(0, 1), variances.swapaxes(0, 1)
        into.distance[span.rows] = (squares - np.diff(np.vecdot(estimates, estimates))).clip(min=0)
        counted = own.weights > 0
        own_constant = np.log(np.where(counted, own.weights, 1)).sum(axis=1) / 2 - counted.sum(axis=1) * LOG_ROOT_TWO_PI
        into.log_constant[span.rows] = own_constant - np.diff(np.log(pivots).sum(axis=1))
        if into.correlation.size:
            place = into.horizons.index(1)
            shared = slopes[:, place * shown : (place + 1) * shown] / np.sqrt(variances[:, place, :, None])
            shared = shared.swapaxes(0, 1).reshape(shown, -1)
            into.correlation += shared @ shared.T
            np.fill_diagonal(into.correlation, span.rows.stop)

    def _given_the_unknowns(self, span: Span) -> tuple[FloatArray, FloatArray, FloatArray]:
        """By row, horizon and channel: the means, their slopes (flat, with one to spare), and the variances."""
        shown, rows = self.into.shown, len(span.errors)
        states, covariance = span.states[:, :shown], span.own.covariance[:-1, :shown]
        means, variances = np.empty((2, rows, len(self.readouts), shown))
        slopes = np.empty((rows, len(self.readouts) * shown + 1, len(span.root)))
        for place, (own, common, added) in enumerate(self.readouts):
            if self.into.horizons[place] == 1:
                read, variances[:, place] = states[:, :, 0], covariance[:, :, 0, 0]
            else:
                own, of_factors = own[:shown], span.states[:, self.system.first_factor :]
                read = (own @ states)[:, :, 0]
                if common.size:
                    read += common[:shown] @ of_factors.reshape(rows, common.shape[1], -1)
                variances[:, place] = np.einsum("tijk,ijk->ti", covariance, own.mT * own) + added[:shown]
            means[:, place], slopes[:, place * shown : (place + 1) * shown] = read[:, :, -1], read[:, :, :-1]
        return means, slopes, variances
