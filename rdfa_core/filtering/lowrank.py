"""The Kalman filter of a factor model, in time that is linear in the channels whatever their gaps.

Given the factors, each channel has a filter of its own, which takes care of its gaps and its start. Its predictions
are linear in the factors' shocks. So a few rows together are a regression, on the shocks of those rows and on the
few mixes of earlier shocks that still matter. These are the *unknowns*, each with a standard normal prior.
The state's covariance, a small block for each channel plus a part of low rank, is never formed. Once it has settled,
one design serves every further span with the same gaps.

This second form earns its place on wide models: with 200 channels it smooths over ten times as fast as the dense one.
With scattered gaps it is ahead from about ten channels. On few channels without gaps, the dense one is far faster.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from rdfa_core.filtering.anchors import Anchor, anchors_by_row
from rdfa_core.filtering.channelwise import Channelwise, IdiosyncraticFilter
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray

# A span has about this many shocks. More make each row dearer, and fewer leave more of the work between spans.
_SHOCKS_PER_SPAN, _FEWEST_ROWS, _MOST_ROWS = 24, 6, 16


class Design(NamedTuple):
    """The regression of some rows, which depends on their gaps but not on their values.

    The unknowns are the factors' shocks in these rows, and then the ``inherited`` mixes of earlier ones.
    """

    inherited: int
    own: IdiosyncraticFilter
    states: FloatArray  # their slopes in the unknowns, in each row
    values: FloatArray  # the same for the first block alone
    root: FloatArray  # the lower Cholesky factor of the unknowns' precision, given the rows up to the last of these
    last: FloatArray  # the slopes of the state after the last row, flat
    kept: FloatArray  # the mixes of the whitened unknowns that the next span takes over
    carried: FloatArray  # the next state's slopes in those mixes, and so a root of the covariance that they add
    is_settled: bool


class Span(NamedTuple):
    """The rows from ``start`` on."""

    start: int
    design: Design
    anchors: list[list[Anchor]]  # of each row
    states: FloatArray  # as each channel's own filter predicts them, if the unknowns are zero
    errors: FloatArray  # of those predictions; as if the value were zero where it is missing
    estimate: FloatArray  # of the unknowns, given the rows up to the last of these

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + len(self.errors))

    @property
    def cells(self) -> int:
        arrays = [*self.design, *self.design.own, self.states, self.errors]
        return sum(each.size for each in arrays if isinstance(each, np.ndarray))


def spans(system: Channelwise, series: FloatArray, resume: Span | None = None) -> Iterator[Span]:
    """The forward pass, from row 0 or from the start of an earlier span."""
    first, state, design = (resume.start, resume.states[0], resume.design) if resume else (0, 0.0, None)
    length, anchors_at = span_length(system.r), anchors_by_row(system.system, series)
    for start in range(first, len(series), length):
        progress.pulse()
        values = series[start : start + length]
        present, anchors = ~np.isnan(values), [anchors_at.get(start + row, []) for row in range(len(values))]
        if design is None or start > first:
            design = _following(system, design, present, anchors)
        values = np.where(present, values, 0)
        states = np.empty((len(values) + 1, *system.shape, 1))
        states[0, :, :, 0], states[1:, :, :, 0] = state, design.own.gain * values[:, :, None]
        for closed, before, after in zip(design.own.closed, states, states[1:], strict=False):
            after += system.step(closed, before)
        errors = values - states[:-1, :, 0, 0]
        products = (errors * design.own.weights).ravel() @ design.values.reshape(errors.size, -1)
        estimate = lapack.dpotrs(design.root, products, lower=True)[0]
        yield Span(start, design, anchors, states[:-1, :, :, 0], errors, estimate)
        state = states[-1, :, :, 0] + (design.last @ estimate).reshape(system.shape)


def span_length(factors: int) -> int:
    return min(max(_SHOCKS_PER_SPAN // max(factors, 1), _FEWEST_ROWS), _MOST_ROWS)


def cholesky(precision: FloatArray) -> FloatArray:
    root, failure = lapack.dpotrf(precision.T, lower=True)
    if failure:
        raise np.linalg.LinAlgError("the precision of the factors is singular")
    return np.asarray(root)


def _following(system: Channelwise, before: Design | None, present: BoolArray, anchors: list[list[Anchor]]) -> Design:
    """The design of the next span, with as much of the one ``before`` as still holds."""
    if before is None:
        covariance, earlier = system.start
        return _design(system, system.idiosyncratic_filter(covariance, present, anchors), earlier)
    own = before.own
    if not own.is_settled or any(anchors) or not np.array_equal(present, own.present):
        own = system.idiosyncratic_filter(own.covariance[-1], present, anchors)
    return before if before.is_settled and own is before.own else _design(system, own, before.carried)


def _design(system: Channelwise, own: IdiosyncraticFilter, earlier: FloatArray) -> Design:
    """``earlier`` has the first state's slopes in the inherited unknowns."""
    rows, r = len(own.present), system.r
    shocks = max(rows * r, 1)  # LAPACK takes no empty matrix, so without factors one unknown moves nothing
    unknowns = shocks + earlier.shape[2]
    states = np.empty((rows + 1, *system.shape, unknowns))
    states[0, :, :, :shocks], states[0, :, :, shocks:] = 0, earlier
    for row in range(rows):
        states[row, :, :, row * r : (row + 1) * r] = system.common_shocks
        system.step(own.closed[row], states[row], states[row + 1])
    values, last = states[:-1, :, 0].copy(), states[-1].reshape(-1, unknowns).copy()
    whitened = (values * np.sqrt(own.weights)[:, :, None]).reshape(-1, unknowns)
    root = cholesky(whitened.T @ whitened + np.eye(unknowns))
    spread = blas.dtrsm(1.0, root, last.T, lower=True).T
    kept = system.directions(spread.reshape(states[0].shape))
    carried = (spread @ kept).reshape(*system.shape, kept.shape[1])

    is_settled = own.is_settled and _is_settled(system, own, earlier, carried)
    if is_settled and earlier.size:  # the same covariance must also have the same root
        turn, _, back = np.linalg.svd(np.tensordot(carried, earlier, ((0, 1), (0, 1))))
        kept, carried = kept @ turn @ back, earlier
    return Design(earlier.shape[2], own, states[:-1], values, root, last, kept, carried, is_settled)


def _is_settled(system: Channelwise, own: IdiosyncraticFilter, earlier: FloatArray, carried: FloatArray) -> bool:
    if earlier.shape != carried.shape:
        return False
    before, after, shocked = (np.vecdot(root, root) for root in (earlier, carried, system.common_shocks))
    variances = own.covariance[0, :, 0, 0] + before[:, 0] + shocked[:, 0]
    return bool((np.abs(after - before) <= system.system.tolerance * variances[:, None]).all())
