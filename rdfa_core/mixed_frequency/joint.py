"""The fast and the slow channels in one state-space model, whose transition changes with the place in a period."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.mixed_frequency.links import Links
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.lazy import cached_property

# The states of each slow channel: its own AR series; its fast series; what that has added so far to the next
# period's value, and to this period's; and the latter with the noise of a measurement.
OWN, SERIES, ONWARD, TOTAL, VALUE = range(5)
STATES_EACH = 5


@dataclass(frozen=True, eq=False)
class Joint:
    """``x(t) = M(t) (transition x(t − 1) + shocks η(t))``: the states of the fast model, then the slow channels'.

    M adds the fast series to the running totals, as in Harvey's cumulator, so a period of any length takes the same
    five states. Slow channels are in units of their ``scales``.

    Attributes:
        initial: the covariance of ``x(0)``, to which each column of ``diffuse`` is added with an unknown weight.
        shown: the state that each channel measures, fast ones first.
        differences: for each of them, the number of values that it takes to fix its level.
    """

    transition: sparse.csr_array
    shocks: FloatArray
    initial: FloatArray
    diffuse: FloatArray
    shown: IntArray
    differences: IntArray
    scales: FloatArray

    @classmethod
    def of(cls, fast: StateSpace, channels: int, links: Links, differenced: list[bool]) -> "Joint":
        """``fast`` is the model of the levels, whose first ``channels`` are measured."""
        size, count = len(fast.feedback), len(links.each)
        firsts = size + STATES_EACH * np.arange(count)
        scales = np.array([link.scale for link in links.each])
        poles = np.array([link.pole for link in links.each])
        root = np.linalg.cholesky(np.reshape(links.correlation, (count, count)))

        transition = block_diag(fast.transition(), np.zeros((STATES_EACH * count,) * 2))
        shocks = block_diag(fast.shocks, np.zeros((STATES_EACH * count, 2 * count)))
        first_own = fast.shocks.shape[1]
        for number, (link, first, scale) in enumerate(zip(links.each, firsts, scales, strict=True)):
            transition[first + OWN, first + OWN] = link.pole
            shocks[first + OWN, first_own : first_own + count] = link.shock / scale * root[number]
            shocks[first + VALUE, first_own + count :] = link.noise / scale * root[number]
            for matrix in (transition, shocks):
                on_present = (link.on_levels + link.on_changes) / scale
                matrix[first + SERIES] = on_present @ matrix[:channels] + matrix[first + OWN]
            transition[first + SERIES, :channels] -= link.on_changes / scale
            transition[first + SERIES, first + SERIES] = differenced[number]
            transition[first + ONWARD, first + ONWARD] = transition[first + TOTAL, first + TOTAL] = 1

        initial = block_diag(fast.initial, np.zeros((STATES_EACH * count,) * 2))
        own = shocks[firsts + OWN]
        initial[np.ix_(firsts + OWN, firsts + OWN)] = own @ own.T / (1 - np.outer(poles, poles))
        return cls(
            transition=sparse.csr_array(transition),
            shocks=shocks,
            initial=initial,
            diffuse=block_diag(
                _fast_diffuse(fast), np.kron(np.eye(count)[:, differenced], np.eye(STATES_EACH, 1, -SERIES))
            ),
            shown=np.concatenate([np.arange(channels), firsts + VALUE]),
            differences=np.concatenate([fast.differences[:channels], differenced]).astype(int),
            scales=scales,
        )

    @property
    def slow_states(self) -> int:
        return STATES_EACH * len(self.scales)

    @cached_property
    def backward(self) -> sparse.csr_array:
        return self.transition.T.tocsr()

    @cached_property
    def dense_transition(self) -> FloatArray:
        return self.transition.toarray()

    @cached_property
    def noise(self) -> FloatArray:
        return self.shocks @ self.shocks.T


def cumulator(weights: FloatArray) -> FloatArray:
    """The part of M for the slow states in one row.

    ``weights`` has a row for each slow channel: whether a period opens, and the weights of the fast series in this
    period's value and in the next one's.
    """
    matrix = np.eye(STATES_EACH * len(weights))
    for number, (opens, own, onward) in enumerate(weights.tolist()):
        states = slice(STATES_EACH * number, STATES_EACH * (number + 1))
        block = matrix[states, states]
        block[ONWARD, SERIES], block[ONWARD, ONWARD] = onward, 1 - opens
        block[TOTAL : VALUE + 1, SERIES : TOTAL + 1] = own, opens, 1 - opens
    return matrix


def _fast_diffuse(fast: StateSpace) -> FloatArray:
    """The first state for an unknown level of each differenced channel, and for an unknown slope if it is twice."""
    rows = np.arange(len(fast.feedback) // fast.channels, dtype=float)
    paths = [
        fast.state_of_path(channel, rows**power)
        for channel, order in enumerate(fast.differences)
        for power in range(order)
    ]
    return np.reshape(paths, (len(paths), len(fast.feedback))).T
