"""The fast and the slow channels in one state-space model, whose transition changes with the place in a period."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.filtering.mixing import Mixing
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.filtering.time_varying import TimeVarying
from rdfa_core.mixed_frequency.links import Links
from rdfa_core.support.arrays import FloatArray, IntArray

# The states of each slow channel: its idiosyncratic AR(1) series; its latent fast series; what that has added so far
# to the next period's value, and to this period's; and the latter with measurement noise.
IDIOSYNCRATIC, SERIES, ONWARD, TOTAL, VALUE = range(5)
STATES_EACH = 5


@dataclass(frozen=True, eq=False)
class JointModel:
    """The channels of the fast model, and then the states of each slow channel as further ones, mostly unmeasured.

    After each step, a mixing completes the fast series with the present values of the fast channels, and adds it to
    the running totals, as in the cumulator of Harvey (1989). So a period of any length takes the same five states.
    Slow channels are in units of their ``scales``.

    Attributes:
        system, diffuse, measured: as in ``TimeVarying``.
        mixings: for each slow channel, what ``Mixing`` adds to its states: always, and for each of its three weights.
        differences: for each measured channel, the number of values that it takes to fix its level.
    """

    system: StateSpace
    diffuse: FloatArray
    measured: IntArray
    mixings: FloatArray
    differences: IntArray
    scales: FloatArray

    @classmethod
    def of(cls, fast: StateSpace, channels: int, links: Links, differenced: list[bool]) -> "JointModel":
        """``fast`` is the model of the levels, whose first ``channels`` are measured."""
        count, blocks = len(links.each), len(fast.feedback) // fast.channels
        width, firsts = fast.channels + STATES_EACH * count, fast.channels + STATES_EACH * np.arange(count)
        fast_states = (width * np.arange(blocks)[:, None] + np.arange(fast.channels)).ravel()
        scales = np.array([equation.scale for equation in links.each])
        poles = np.array([equation.pole for equation in links.each])
        root = np.linalg.cholesky(np.reshape(links.correlation, (count, count)))

        fast_shocks = fast.shocks.shape[1]
        feedback, shocks = np.zeros((blocks * width, width)), np.zeros((blocks * width, fast_shocks + 2 * count))
        feedback[fast_states, : fast.channels], shocks[fast_states, :fast_shocks] = fast.feedback, fast.shocks
        mixings = np.zeros((count, 4, STATES_EACH * width))
        for number, (equation, first, scale) in enumerate(zip(links.each, firsts.tolist(), scales, strict=True)):
            feedback[first + IDIOSYNCRATIC, first + IDIOSYNCRATIC] = equation.pole
            feedback[first + SERIES, :channels] = -equation.on_changes / scale
            feedback[first + SERIES, first + SERIES] = differenced[number]
            feedback[first + ONWARD, first + ONWARD] = feedback[first + TOTAL, first + TOTAL] = 1
            shocks[first + IDIOSYNCRATIC, fast_shocks : fast_shocks + count] = equation.shock / scale * root[number]
            shocks[first + VALUE, fast_shocks + count :] = equation.noise / scale * root[number]
            mixings[number] = _cumulator((equation.on_levels + equation.on_changes) / scale, first, width)

        start, ar_states = np.zeros((blocks * width,) * 2), firsts + IDIOSYNCRATIC
        start[np.ix_(fast_states, fast_states)] = fast.initial
        start[np.ix_(ar_states, ar_states)] = shocks[ar_states] @ shocks[ar_states].T / (1 - np.outer(poles, poles))
        fast_diffuse, wandering = _fast_diffuse(fast), firsts[differenced] + SERIES
        diffuse = np.zeros((blocks * width, fast_diffuse.shape[1] + len(wandering)))
        diffuse[fast_states, : fast_diffuse.shape[1]] = fast_diffuse
        diffuse[wandering, fast_diffuse.shape[1] :] = np.eye(len(wandering))
        return cls(
            system=StateSpace(feedback, shocks, np.zeros(width, dtype=int), feedback, start=start),
            diffuse=diffuse,
            measured=np.concatenate([np.arange(channels), firsts + VALUE]),
            mixings=mixings,
            differences=np.concatenate([fast.differences[:channels], differenced]).astype(int),
            scales=scales,
        )

    def over(self, weights: FloatArray) -> TimeVarying:
        """For rows with these ``weights``.

        For each row and slow channel they say whether a period opens, and what the fast series weighs in this period's
        value and in the next one's.
        """
        terms = np.concatenate([np.ones((*weights.shape[:2], 1)), weights], axis=2)[:, :, None]

        def mixing(row: int) -> Mixing:
            return Mixing((terms[row] @ self.mixings).reshape(-1, self.system.channels))

        return TimeVarying(self.system, mixing, self.diffuse, self.measured)


def _cumulator(on_present: FloatArray, first: int, width: int) -> FloatArray:
    """One slow channel's part of ``mixings``. Its states begin at ``first``, in a block of this ``width``."""
    state, terms = np.eye(STATES_EACH, width, first), np.zeros((4, STATES_EACH, width))
    always, opening, in_this_period, in_next_period = terms
    always[SERIES] = state[IDIOSYNCRATIC] + np.pad(on_present, (0, width - len(on_present)))
    always[VALUE] = state[TOTAL]
    # A period opens with what the one before has added to it.
    opening[ONWARD], opening[[TOTAL, VALUE]] = -state[ONWARD], state[ONWARD] - state[TOTAL]
    in_this_period[[TOTAL, VALUE]] = in_next_period[ONWARD] = state[SERIES] + always[SERIES]
    return terms.reshape(len(terms), -1)


def _fast_diffuse(fast: StateSpace) -> FloatArray:
    """The first state for an unknown level of each differenced channel, and for an unknown slope if it is twice."""
    rows = np.arange(len(fast.feedback) // fast.channels, dtype=float)
    paths = [
        fast.state_of_path(channel, rows**power)
        for channel, order in enumerate(fast.differences)
        for power in range(order)
    ]
    return np.reshape(paths, (len(paths), len(fast.feedback))).T
