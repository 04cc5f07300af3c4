"""A factor model channel by channel: given the factors, each channel is a small, independent ARMA process.

States are held as ``(channels, blocks, columns)``, so that one batched product moves all channels a step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.anchors import Anchor
from rdfa_core.filtering.statespace import DIED_OUT, MOST_DOUBLINGS, StateSpace, flushed
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray
from rdfa_core.support.lazy import cached_property

# A direction with less than this share of the largest variance is lost in rounding.
_ROUNDING = 1e-15
# Errors are weighted by one over the idiosyncratic variance. Below this share of the common one, too few digits remain.
_LEAST_NOISE = 1e-9


class IdiosyncraticFilter(NamedTuple):
    """Each channel's Kalman filter over some rows, if the factors were known. The first axis is the row."""

    present: BoolArray
    covariance: FloatArray  # of the predicted state, in each row and the one after the last
    weights: FloatArray  # the precision of the errors; zero for missing values and anchors
    gain: FloatArray  # K
    closed: FloatArray  # T - KZ
    is_settled: bool  # whether it ends as it began, and so serves again for the same gaps


class Readout(NamedTuple):
    """From ``x(t)`` to the mean of a later row, and the variance that the shocks in between add."""

    own: FloatArray  # on a channel's own states
    common: FloatArray  # on the states of the factors
    added: FloatArray


class Channelwise:
    """A system of ``StateSpace.of_factors``. The channels from ``first_factor`` on are factors with dynamics.

    Attributes:
        shape: ``(channels, blocks)``, of one state.
        transition: each channel's own T.
        coupling: how the values of those factors move all states, with a row for each state.
        common_shocks, idiosyncratic_shocks: how the shocks of the r factors move the states, and how a channel's does.
        noise: the covariance that each channel's idiosyncratic shock adds to its states.
    """

    def __init__(self, system: StateSpace) -> None:
        assert system.factors is not None
        self.system, self.r, channels = system, system.factors, system.channels
        self.first_factor = system.shocks.shape[1] - self.r
        own = np.arange(self.first_factor)
        feedback, shocks = (
            each.reshape(-1, channels, each.shape[1]).transpose(1, 0, 2) for each in (system.feedback, system.shocks)
        )
        self.shape = feedback.shape[:2]
        self.transition = self._companions(system.feedback)
        self.coupling = feedback[:, :, self.first_factor :].reshape(len(system.feedback), -1)
        self.common_shocks = shocks[:, :, : self.r].copy()
        self.idiosyncratic_shocks = np.zeros(self.shape)
        self.idiosyncratic_shocks[own] = shocks[own, :, self.r + own]
        self.noise = self.idiosyncratic_shocks[:, :, None] * self.idiosyncratic_shocks[:, None]
        # A variance is judged beside a channel's idiosyncratic one, or beside the least one if it has none.
        sizes = np.abs(self.idiosyncratic_shocks[:, 0])
        self._units = np.where(sizes > 0, sizes, sizes.min(where=sizes > 0, initial=1))

    @property
    def has_noise(self) -> BoolArray:
        """Whether each channel has enough idiosyncratic noise to be filtered with the factors taken as known."""
        common = np.square(self.common_shocks).sum(axis=(1, 2))
        common += np.square(self.coupling).sum(axis=1).reshape(self.shape).sum(axis=1)
        return np.asarray(self.noise[:, 0, 0] > _LEAST_NOISE * common)

    def step(self, transition: FloatArray, states: FloatArray, out: FloatArray | None = None) -> FloatArray:
        """The states a row later, without shocks: each channel's by its ``transition``, and what the factors add."""
        moved: FloatArray = np.matmul(transition, states, out=out)
        if self.coupling.size:
            moved += (self.coupling @ states[self.first_factor :, 0]).reshape(moved.shape)
        return moved

    @cached_property
    def start(self) -> tuple[FloatArray, FloatArray]:
        """Of ``x(0)``: each channel's own covariance, and a root of what the factors' earlier shocks add."""
        if self.system.from_rest:
            return self.noise, np.zeros((*self.shape, 0))
        stable = self._companions(self.system.stable_feedback)
        own, common = self._identity()
        own, common = stable @ own, self.step(stable, common)
        covariance, root = self.noise, self.step(stable, self.common_shocks)
        for _ in range(MOST_DOUBLINGS):
            if max(np.abs(own).max(), np.abs(common).max(initial=0)) < DIED_OUT:
                break
            progress.pulse()
            covariance = covariance + own @ covariance @ own.mT
            root = np.concatenate([root, self._applied(own, common, root)], axis=2)
            root = np.tensordot(root, self.directions(root), 1)
            own, common = flushed(own @ own), flushed(self._applied(own, common, common))
        return covariance, root

    def directions(self, root: FloatArray) -> FloatArray:
        """Orthonormal mixes of the columns of ``root``, which hold its variance up to the system's tolerance."""
        negligible = self.system.tolerance
        # A channel deep in a gap gets a larger unit, or the rounding of its variance would swamp that of the others.
        units = np.maximum(self._units, np.sqrt(np.vecdot(root, root).max(axis=1) * _ROUNDING / negligible))
        scaled = (root * (1 / units)[:, None, None]).reshape(len(self.coupling), root.shape[2])
        gram = scaled.T @ scaled
        largest = gram.diagonal().max(initial=0)
        if largest <= negligible:
            return np.zeros((len(gram), 0))
        upper, order, rank, _ = lapack.dpstrf(gram.T, tol=max(negligible, _ROUNDING * largest), overwrite_a=True)
        span = np.empty((len(gram), rank), order="F")
        span[order - 1] = np.triu(upper[:rank]).T
        reflections, sizes, *_ = lapack.dgeqrf(span, overwrite_a=True)
        return np.asarray(lapack.dorgqr(reflections, sizes, overwrite_a=True)[0])

    def idiosyncratic_filter(
        self, covariance: FloatArray, present: BoolArray, anchors: list[list[Anchor]]
    ) -> IdiosyncraticFilter:
        """From the ``covariance`` of the first row. ``anchors`` has those of each row."""
        rows, channels = present.shape
        covariances, closed = np.empty((2, rows + 1, *covariance.shape))
        covariances[0], closed[:] = covariance, self.transition
        gain, weights = np.empty((rows, *self.shape, 1)), np.zeros(present.shape)
        first_column, first_columns = self.transition[:, :, :1], closed[..., :1]
        for row in range(rows):
            covariance = covariances[row]
            np.divide(1.0, covariance[:, 0, 0], out=weights[row], where=present[row])
            np.multiply(self.transition @ covariance[:, :, :1], weights[row, :, None, None], out=gain[row])
            for anchor in anchors[row]:
                gain[row, anchor.channel, :, 0] = anchor.gain(self.system)[anchor.channel :: channels]
                weights[row, anchor.channel] = 0
            np.subtract(first_column, gain[row], out=first_columns[row])
            np.add(closed[row] @ covariance @ closed[row].mT, self.noise, out=covariances[row + 1])
        first, last = covariances[[0, -1]].diagonal(axis1=2, axis2=3)
        is_settled = not any(anchors) and bool((np.abs(last - first) <= self.system.tolerance * first[:, :1]).all())
        return IdiosyncraticFilter(present, covariances, weights, gain[..., 0], closed[:-1], is_settled)

    def readouts(self, horizons: Sequence[int]) -> list[Readout]:
        (own, common), added, found = self._identity(), np.zeros(self.shape[0]), {}
        for horizon in range(1, max(horizons) + 1):
            if horizon in horizons:
                found[horizon] = Readout(own[:, :1], common[:, 0], added)
            from_factors = self._applied(own[:, :1], common[:, :1], self.common_shocks)[:, 0]
            added = added + np.vecdot(own[:, 0], self.idiosyncratic_shocks) ** 2 + np.vecdot(from_factors, from_factors)
            own, common = self.transition @ own, self.step(self.transition, common)
        return [found[horizon] for horizon in horizons]

    def sample(self, rows: int, rng: np.random.Generator) -> FloatArray:
        """A free run of all channels, from a random start."""
        (covariance, root), r = self.start, self.r
        variances, axes = np.linalg.eigh(covariance)
        root = np.concatenate([root, self.common_shocks], axis=2)
        state = axes @ (np.sqrt(variances.clip(min=0)) * rng.standard_normal(self.shape))[:, :, None]
        state += root @ rng.spawn(1)[0].standard_normal((root.shape[2], 1))
        shocks = rng.standard_normal((rows - 1, r + self.first_factor))
        inputs = np.tensordot(shocks[:, :r], self.common_shocks, (1, 2))
        inputs[:, : self.first_factor] += shocks[:, r:, None] * self.idiosyncratic_shocks[: self.first_factor]
        values = [state[:, 0, 0]]
        for pushed in inputs[..., None]:
            state = self.step(self.transition, state) + pushed
            values.append(state[:, 0, 0])
        return np.array(values)

    def _companions(self, feedback: FloatArray) -> FloatArray:
        """Each channel's T. That of a factor only shifts, since its feedback is part of the coupling."""
        (channels, blocks), own = self.shape, np.arange(self.first_factor)
        transition = np.tile(np.eye(blocks, k=1), (channels, 1, 1))
        transition[own, :, 0] = feedback.reshape(blocks, channels, channels)[:, own, own].T
        return transition

    def _identity(self) -> tuple[FloatArray, FloatArray]:
        """A map of the state is a pair: what it does to each channel's own states, and to those of the factors."""
        (channels, blocks), first = self.shape, self.first_factor
        own = np.eye(blocks) * (np.arange(channels) < first)[:, None, None]
        common = np.eye(channels * blocks, (channels - first) * blocks, -first * blocks)
        return own, common.reshape(channels, blocks, common.shape[1])

    def _applied(self, own: FloatArray, common: FloatArray, states: FloatArray) -> FloatArray:
        of_factors = states[self.first_factor :].reshape(common.shape[2], states.shape[2])
        return own @ states + np.tensordot(common, of_factors, 1)
