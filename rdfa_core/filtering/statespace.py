"""A vector ARMA process in state-space form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isqrt

import numpy as np
from scipy.linalg import toeplitz

from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.lazy import cached_property

# A power of T below this adds its square to a variance, which is lost in rounding.
# The slowest pole allowed takes 16 doublings to get there.
DIED_OUT, MOST_DOUBLINGS = 1e-8, 24
# On fewer rows, a plain loop is quicker than setting up blocks.
_FEWEST_BLOCKED_ROWS = 64


@dataclass(frozen=True, eq=False)
class StateSpace:
    """``x(t) = T x(t-1) + shocks η(t)`` with white η of unit variance, and ``y(t)`` the first m states.

    T is a companion matrix: ``feedback`` is its first block column, and the rest shifts blocks up.
    To a channel with ``differences`` d, a polynomial in time with d wholly unknown (diffuse) coefficients is
    added. ``stable_feedback`` is the feedback without the differences. ``from_rest`` takes all values before
    row 0 as zero, which saves solving for the stationary law where the first rows do not matter. The filter
    takes its variances as settled once they change by less than the share ``tolerance``. ``factors`` is r if the
    system is one ``of_factors``. ``start`` is the covariance of ``x(0)``, if that is given and not the stationary one.
    """

    feedback: FloatArray
    shocks: FloatArray
    differences: IntArray
    stable_feedback: FloatArray
    from_rest: bool = False
    tolerance: float = 1e-10
    factors: int | None = None
    start: FloatArray | None = None

    @classmethod
    def of_arma(cls, ar: FloatArray, ma: FloatArray, differences: IntArray | None = None) -> "StateSpace":
        """``A(z) Δ^d y = B(z) η``, for a stable ``(p + 1, m, m)`` A with ``A_0 = I`` and ``(n + 1, m, q)`` B."""
        channels = ar.shape[1]
        differences = np.zeros(channels, dtype=int) if differences is None else differences
        blocks = max(len(ar) - 1 + differences.max(), len(ma))
        polynomial = np.zeros((blocks + 1, channels, channels))
        polynomial[: len(ar)] = ar
        shocks = np.vstack([*ma, np.zeros(((blocks - len(ma)) * channels, ma.shape[2]))])
        stable_feedback = -polynomial[1:].reshape(-1, channels)
        for order in range(differences.max()):
            polynomial[1:, :, differences > order] -= polynomial[:-1, :, differences > order]
        return cls(-polynomial[1:].reshape(-1, channels), shocks, differences, stable_feedback)

    @classmethod
    def of_factors(
        cls,
        ar: FloatArray,
        loadings: FloatArray,
        noise: FloatArray,
        dynamics: FloatArray,
        differences: IntArray | None = None,
    ) -> "StateSpace":
        """``ar Δ^d y = loadings f + noise w``. The first r shocks are u, and the others w.

        Factors with dynamics are r further channels, which are never measured. They run one step ahead, so that
        their variance spreads into only n + 1 blocks of the other channels' states, however large q is.
        """
        count, channels, r = loadings.shape
        differences = np.zeros(channels, dtype=int) if differences is None else differences
        if not dynamics.size:
            ma = np.concatenate([loadings, diagonal(noise)], axis=2)
            return replace(cls.of_arma(diagonal(ar), ma, differences), factors=r)
        joint_ar = np.zeros((max(len(ar), count + 1, len(dynamics) + 1), channels + r, channels + r))
        joint_ar[0] = np.eye(channels + r)
        joint_ar[: len(ar), :channels, :channels] = diagonal(ar)
        joint_ar[1 : count + 1, :channels, channels:] = -loadings
        joint_ar[1 : len(dynamics) + 1, channels:, channels:] = -dynamics
        ma = np.zeros((count, channels + r, r + channels))
        ma[0, channels:, :r], ma[:, :channels, r:] = np.eye(r), diagonal(noise)
        return replace(cls.of_arma(joint_ar, ma, np.pad(differences, (0, r))), factors=r)

    def with_filtered_shocks(self, feedback: FloatArray, gains: FloatArray) -> "StateSpace":
        """With further channels, never measured: ``x(t) = feedback[0] x(t-1) + … + gains[0] η(t) + …``."""
        channels, added = self.channels, gains.shape[1]
        blocks = len(self.feedback) // channels
        longer = (0, max(len(feedback), len(gains), blocks) - blocks), (0, added)

        def grown(matrix: FloatArray, columns: int) -> FloatArray:
            return np.pad(matrix.reshape(blocks, channels, -1), (*longer, (0, columns)))

        whole, stable, shocks = grown(self.feedback, added), grown(self.stable_feedback, added), grown(self.shocks, 0)
        whole[: len(feedback), channels:, channels:] = stable[: len(feedback), channels:, channels:] = feedback
        shocks[: len(gains), channels:, : gains.shape[2]] = gains
        whole, stable, shocks = (each.reshape(-1, each.shape[2]) for each in (whole, stable, shocks))
        differences = np.pad(self.differences, (0, added))
        return replace(self, feedback=whole, stable_feedback=stable, shocks=shocks, differences=differences)

    @cached_property
    def initial(self) -> FloatArray:
        """The covariance of ``x(0)``, whose mean is zero, but for the diffuse part."""
        if self.start is not None:
            return self.start
        return self.noise if self.from_rest else _stationary_covariance(companion(self.stable_feedback), self.noise)

    @property
    def channels(self) -> int:
        return self.feedback.shape[1]

    @cached_property
    def noise(self) -> FloatArray:
        return self.shocks @ self.shocks.T

    @cached_property
    def reach(self) -> IntArray:
        """``[j, i]``: in how many blocks the value of channel i moves a state of channel j."""
        return _depths(self.feedback != 0, self.channels)

    @cached_property
    def shock_depth(self) -> IntArray:
        """For each channel, in how many blocks the shocks move its states; at least the first."""
        return _depths(self.shocks != 0, self.channels).max(axis=1, initial=1)

    @property
    def initial_depth(self) -> IntArray:
        """For each channel, in how many blocks ``x(0)`` is uncertain."""
        if self.start is not None:
            return np.maximum(_depths(self.start.diagonal()[:, None] != 0, self.channels)[:, 0], self.shock_depth)
        return self.shock_depth if self.from_rest else np.full(self.channels, len(self.feedback) // self.channels)

    def state_of_path(self, channel: int, path: FloatArray) -> FloatArray:
        """The state from which, with no shocks, one channel follows ``path`` and the others stay at zero.

        ``path`` has a value for each block, and is a polynomial that the channel's differences remove.
        """
        column = np.concatenate([np.eye(self.channels)[channel], -self.feedback[: -self.channels, channel]])
        return (np.tril(toeplitz(path)) @ column.reshape(-1, self.channels)).ravel()

    def transition(self) -> FloatArray:
        return companion(self.feedback)

    def readouts(self, horizons: Sequence[int]) -> list[tuple[FloatArray, FloatArray]]:
        """For each h, the map from ``x(t)`` to the mean of ``y(t + h - 1)``, and the variance that shocks add."""
        channels = self.channels
        rows, added = np.eye(channels, len(self.feedback)), np.zeros(channels)
        found = {1: (rows, added)}
        for horizon in range(2, max(horizons) + 1):
            added = added + np.square(rows @ self.shocks).sum(axis=1)
            rows = np.hstack([rows @ self.feedback, rows[:, :-channels]])
            if horizon in horizons:
                found[horizon] = rows, added
        return [found[horizon] for horizon in horizons]


def diagonal(polynomials: FloatArray) -> FloatArray:
    """One scalar polynomial a channel, ``(k, m)``, as a matrix polynomial."""
    return polynomials[:, :, None] * np.eye(polynomials.shape[1])


def companion(first_columns: FloatArray) -> FloatArray:
    size, width = first_columns.shape
    return np.hstack([first_columns, np.eye(size, size - width)])


def recursion(matrix: FloatArray, start: FloatArray, inputs: FloatArray) -> FloatArray:
    """``x(0) … x(N)`` for ``x(t+1) = matrix x(t) + inputs[t]``, in about 3√N matrix products.

    The rows are cut into blocks that run side by side: once from rest, which gives the state at which
    each block starts, and once from there.
    """
    rows, size = inputs.shape
    length = isqrt(rows) if rows > max(_FEWEST_BLOCKED_ROWS, 2 * size) else rows
    blocks = rows // max(length, 1)
    states = np.empty((rows + 1, size))
    states[0], done = start, 0
    if blocks > 1:
        done = blocks * length
        stacked, ends = inputs[:done].reshape(blocks, length, size), np.zeros((blocks, size))
        for step in range(length):
            ends = ends @ matrix.T + stacked[:, step]
        power = np.linalg.matrix_power(matrix, length)
        for block in range(1, blocks):
            states[block * length] = power @ states[(block - 1) * length] + ends[block - 1]
        current = states[:done:length].copy()
        for step in range(length):
            states[step + 1 : done + 1 : length] = current = current @ matrix.T + stacked[:, step]
    for row in range(done, rows):
        states[row + 1] = matrix @ states[row] + inputs[row]
    return states


def flushed(power: FloatArray) -> FloatArray:
    """With zero for entries that have long died out. Their products would underflow, which is very slow."""
    return np.where(np.abs(power) < DIED_OUT**4, 0, power)


def _depths(used: BoolArray, channels: int) -> IntArray:
    blocks = used.reshape(-1, channels, used.shape[1])
    return (blocks * np.arange(1, len(blocks) + 1)[:, None, None]).max(axis=0)


def _stationary_covariance(transition: FloatArray, noise: FloatArray) -> FloatArray:
    """``Σ T^k noise T'^k``, by doubling."""
    total = noise.copy()
    for _ in range(MOST_DOUBLINGS):
        if np.abs(transition).max() < DIED_OUT:
            break
        total += transition @ total @ transition.T
        transition = flushed(transition @ transition)
    return (total + total.T) / 2
