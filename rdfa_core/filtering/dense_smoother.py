"""The backward pass over the stretches of ``dense``."""

import numpy as np

from rdfa_core.filtering.anchors import Anchor
from rdfa_core.filtering.dense import Stretch
from rdfa_core.filtering.mixing import Mixing
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray


class DenseBackward:
    """Takes the trimmed stretches last first, and writes the moments of their gaps and the means of their shocks."""

    def __init__(self, system: StateSpace, rows: int, variances: bool) -> None:
        self.system, self._variances = system, _Variances(system) if variances else None
        self.mean, self.variance = np.zeros((2, rows, system.channels))
        self.shocks = np.empty((rows, system.shocks.shape[1]))
        self.adjoint: FloatArray = np.zeros(0)

    def step_back(self, part: Stretch) -> FloatArray:
        """Returns the adjoint of each row's state."""
        rows = slice(part.start, part.stop)
        adjoints = _adjoints(part, self.adjoint if len(self.adjoint) else np.zeros(len(part.closed)))
        corrections = adjoints @ part.covariance.T
        self.mean[rows, part.unmeasured] += part.states[:, part.unmeasured] + corrections
        for anchor in part.anchors:
            weight = part.errors[0, anchor.channel] - corrections[0, np.searchsorted(part.unmeasured, anchor.channel)]
            self.mean[: anchor.row, anchor.channel] += weight * anchor.path(np.arange(anchor.row, dtype=float))
        if self._variances:
            self._variances.step_back(part, self.variance[rows])
        unmixed = self._unmixed(part.mixing, adjoints) if part.mixing else adjoints
        self.adjoint, self.shocks[rows] = unmixed[0], unmixed @ self.system.shocks[part.layout.before]
        return adjoints

    def _unmixed(self, mixing: Mixing, adjoints: FloatArray) -> FloatArray:
        """The adjoints of the states as they were before their mixing, to which the information goes back too."""
        adjoints = adjoints.copy()
        mixing.backward(adjoints.T)
        if self._variances:
            mixing.backward(self._variances.information)
            mixing.backward(self._variances.information.T)
        return adjoints


def trimmed(part: Stretch) -> Stretch:
    """With what the backward pass needs: the first block of the states, and the covariance's unmeasured rows."""
    states, covariance = part.states[:, : part.layout.channels].copy(), part.covariance.take(part.unmeasured, axis=0)
    return part._replace(states=states, covariance=covariance)


def _adjoints(part: Stretch, later: FloatArray) -> FloatArray:
    channels = len(part.precision)
    inputs = np.zeros((len(part.errors), part.covariance.shape[1]))
    inputs[:, :channels] = part.errors[::-1] @ part.precision
    if len(inputs) == 1:
        return inputs + _pulled_back(part, later)
    return recursion(_pulled_back(part, np.eye(len(later))), later, inputs)[:0:-1]


def _pulled_back(part: Stretch, later: FloatArray) -> FloatArray:
    return part.layout.backward(part.closed, later)


class _Variances:
    """The backward pass for the variances, whose ``information`` is Durbin and Koopman's N.

    Before its anchors, a differenced channel is also uncertain by the weights of their paths. ``anchor_adjoints`` has
    a column c for each anchor passed, such that ``P c`` is the covariance of the state with that weight.
    """

    def __init__(self, system: StateSpace) -> None:
        self.tolerance = system.tolerance
        self.information: FloatArray = np.zeros((0, 0))
        self.anchor_adjoints: FloatArray = np.zeros((0, 0))
        self.anchors: list[Anchor] = []
        self.weight_covariance = np.zeros((system.channels, 2, 2))  # of the level's and the slope's weight

    def step_back(self, part: Stretch, variance: FloatArray) -> None:
        """Write the variance of the unmeasured values at each row of a trimmed stretch."""
        channels, own = len(part.precision), part.covariance
        before = own[np.arange(len(own)), part.unmeasured]
        information = self.information if len(self.information) else np.zeros((len(part.closed),) * 2)
        for row in range(len(variance) - 1, -1, -1):
            progress.pulse()
            later = information
            information = part.layout.backward_square(part.closed, later)
            information[:channels, :channels] += part.precision
            variance[row, part.unmeasured] = before - np.vecdot(own @ information, own)
            if row and np.abs(information - later).max() <= self.tolerance * information.diagonal().max():
                variance[:row] = variance[row]
                break
        self.information = information
        if self.anchors or part.anchors:  # up to the last anchor, every stretch is one row
            variance[0] += self._from_anchors(part)

    def _from_anchors(self, part: Stretch) -> FloatArray:
        channels, active = len(part.precision), part.covariance.shape[1]
        own, anchored = np.zeros((channels, active)), [anchor.channel for anchor in part.anchors]
        own[part.unmeasured] = part.covariance
        added = self.information @ own[anchored].T - np.eye(active)[:, anchored]
        self.anchor_adjoints = np.hstack([_pulled_back(part, self.anchor_adjoints), added]) if self.anchors else added
        self.anchors += part.anchors
        paths, crossed = np.zeros((2, channels, 2))
        for anchor, adjoint in zip(self.anchors, self.anchor_adjoints.T, strict=True):
            place = anchor.channel, anchor.degree
            paths[place], crossed[place] = anchor.path(np.array([part.start]))[0], own[anchor.channel] @ adjoint
        for anchor in part.anchors:
            kind, covariance = anchor.degree, self.weight_covariance[anchor.channel]
            covariance[kind, :] = covariance[:, kind] = -crossed[anchor.channel]
        return 2 * (paths * crossed).sum(axis=1) + np.einsum("ij,ijk,ik->i", paths, self.weight_covariance, paths)
