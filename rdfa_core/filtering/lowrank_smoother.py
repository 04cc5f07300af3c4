"""The backward pass over the spans of ``lowrank``.

Given the unknowns, a smoothed value is that of the channel's own smoother, and linear in them. So its variance is
that smoother's, plus what the posterior variance of the unknowns adds.
"""

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.anchors import Anchor
from rdfa_core.filtering.channelwise import Channelwise
from rdfa_core.filtering.lowrank import Span, cholesky
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray


class LowRankBackward:
    """Takes the spans last first, and writes the moments of their missing values and the means of their shocks.

    A channel's adjoint is Durbin and Koopman's r, and its ``information`` their N. After the states, both have a
    place for each anchor of the channel, which holds the weight of its path.
    """

    def __init__(self, system: Channelwise, rows: int, variances: bool) -> None:
        self.system, self.variances = system, variances
        channels, self.blocks = system.shape
        places = self.blocks + int(system.system.differences.max())
        self.mean, self.variance = np.zeros((2, rows, channels))
        self.shocks = np.empty((rows, system.system.shocks.shape[1]))
        self._adjoint, self._information = np.zeros((channels, places)), np.zeros((channels, places, places))
        # Of the unknowns that the later span took over: the adjoint's slopes in them, and what later rows tell of them.
        self._slopes: FloatArray = np.zeros((channels, places, 0))
        self._evidence: FloatArray = np.zeros((0, 0))
        # The path of each anchor passed is its offset plus its rise times the row.
        self._offsets, self._rises = np.zeros((2, channels, places - self.blocks))

    @property
    def adjoint(self) -> FloatArray:
        """In the order of the system's states."""
        return self._adjoint[:, : self.blocks].T.ravel()

    def step_back(self, span: Span) -> None:
        progress.pulse()
        system, blocks, design = self.system, self.blocks, span.design
        pull = self._adjoint[:, :blocks].ravel() @ design.last
        unknowns = span.estimate + lapack.dpotrs(design.root, pull, lower=True)[0]
        closed, cross = self._extended(span)
        errors = span.errors - design.values @ unknowns
        adjoints = self._swept(span, closed, cross, self._adjoint[:, :, None], errors[:, :, None], coupled=True)[..., 0]
        self._adjoint = adjoints[0]
        # Where a value is missing, its error is minus its prediction.
        self.mean[span.rows] = np.vecdot(cross, adjoints) - errors
        of_states, r = adjoints[:, :, :blocks], system.r
        self.shocks[span.rows, :r] = of_states.reshape(len(errors), -1) @ system.common_shocks.reshape(
            len(system.coupling), r
        )
        self.shocks[span.rows, r:] = np.vecdot(of_states, system.idiosyncratic_shocks)[:, : system.first_factor]
        if self.variances:
            gaps = np.nonzero(~span.design.own.present)
            own = self._idiosyncratic_variances(span, closed, cross, gaps)
            self.variance[span.rows][gaps] = own + self._common_variances(span, closed, cross, gaps)

    def _extended(self, span: Span) -> tuple[FloatArray, FloatArray]:
        """``T - KZ`` and the covariance of each value with its states, with the places of the anchors."""
        closed, cross, extra = span.design.own.closed, span.design.own.covariance[:-1, :, 0], self._rises.shape[1]
        if not extra:
            return closed, cross
        for anchor in (anchor for anchors in span.anchors for anchor in anchors):
            offset, following = anchor.path(np.arange(2.0))
            place = anchor.channel, anchor.degree
            self._offsets[place], self._rises[place] = offset, following - offset
        paths = self._offsets + self._rises * np.arange(span.rows.start, span.rows.stop)[:, None, None]
        wider = np.tile(np.eye(self.blocks + extra), (*closed.shape[:2], 1, 1))
        wider[:, :, : self.blocks, : self.blocks] = closed
        return wider, np.concatenate([cross, paths], axis=2)

    def _swept(
        self, span: Span, closed: FloatArray, cross: FloatArray, later: FloatArray, errors: FloatArray, coupled: bool
    ) -> FloatArray:
        """The adjoints of each row, for each column of ``errors``. Only ``coupled`` ones reach the factors' states."""
        coupling, pulls = self.system.coupling, errors * span.design.own.weights[:, :, None]
        adjoints, back = np.empty((len(errors), *later.shape)), closed.mT
        firsts = adjoints[:, :, 0]
        for row in reversed(range(len(errors))):
            np.matmul(back[row], later, out=adjoints[row])
            firsts[row] += pulls[row]
            if coupled and coupling.size:
                firsts[row, self.system.first_factor :, 0] += later[:, : self.blocks].ravel() @ coupling
            later = adjoints[row]
            for anchor in span.anchors[row]:
                own = anchor.channel
                later[own, self._place(anchor)] = errors[row, own] - cross[row, own] @ later[own]
        return adjoints

    def _idiosyncratic_variances(
        self, span: Span, closed: FloatArray, cross: FloatArray, gaps: tuple[np.ndarray, ...]
    ) -> FloatArray:
        before, later = span.design.own.covariance[:-1, :, 0, 0], self._information
        information, back = np.empty(closed.shape), np.ascontiguousarray(closed.mT)
        corners = information[:, :, 0, 0]
        for row in reversed(range(len(closed))):
            later = np.matmul(back[row] @ later, closed[row], out=information[row])
            corners[row] += span.design.own.weights[row]
            for anchor in span.anchors[row]:
                own, place = anchor.channel, self._place(anchor)
                pulled = later[own] @ cross[row, own]
                later[own, place] = later[own, :, place] = np.eye(len(pulled))[0] - pulled
                later[own, place, place] = pulled @ cross[row, own] - before[row, own]
        self._information = later
        return np.asarray(before[gaps] - np.einsum("gi,gij,gj->g", cross[gaps], information[gaps], cross[gaps]))

    def _common_variances(
        self, span: Span, closed: FloatArray, cross: FloatArray, gaps: tuple[np.ndarray, ...]
    ) -> FloatArray:
        """What the unknowns of this span add. Those of later spans are by now taken off the ``information``."""
        design = span.design
        unknowns, (channels, places, taken) = len(design.root), self._slopes.shape
        onward = (design.root @ design.kept[:, :taken]).T
        root = cholesky(design.root @ design.root.T + onward.T @ self._evidence @ onward)
        whitening = lapack.dtrtri(root, lower=True)[0].T
        later = (self._slopes.reshape(channels * places, taken) @ onward).reshape(channels, places, unknowns)
        errors = -design.values
        adjoints = self._swept(span, closed, cross, later, errors, coupled=False)
        slopes = ((cross[gaps][:, None] @ adjoints[gaps])[:, 0] - errors[gaps]) @ whitening

        # The whitened shocks of this span are independent of all earlier unknowns, so only their variance goes back.
        shocks = unknowns - design.inherited
        first = adjoints[0].reshape(-1, unknowns) @ whitening
        alone, earlier = first[:, :shocks].reshape(channels, places, shocks), root[shocks:, shocks:]
        self._information = self._information - alone @ alone.mT
        self._slopes = (first[:, shocks:] @ earlier.T).reshape(channels, places, len(earlier))
        self._evidence = earlier @ earlier.T - np.eye(len(earlier))
        return np.asarray(np.vecdot(slopes, slopes))

    def _place(self, anchor: Anchor) -> int:
        return self.blocks + anchor.degree


def trimmed(span: Span) -> Span:
    """With what the backward pass needs: no states, and only the first row of each covariance."""
    own = span.design.own._replace(covariance=span.design.own.covariance[:, :, :1].copy())
    return span._replace(design=span.design._replace(own=own, states=np.zeros(0), carried=np.zeros(0)))
