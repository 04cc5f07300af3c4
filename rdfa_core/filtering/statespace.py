"""A vector ARMA process in state-space form."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt

import numpy as np
from scipy.linalg import toeplitz

from rdfa_core.support.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class StateSpace:
    """``x(t) = T x(t-1) + shocks η(t)`` with white η of unit variance, and ``y(t)`` the first m states.

    T is a companion matrix: ``feedback`` is its first block column, and the rest shifts blocks up.
    ``initial`` is the covariance of ``x(0)``, whose mean is zero, if all levels before row 0 are zero. To a
    channel with ``differences`` d, a polynomial in time with d wholly unknown (diffuse) coefficients is added.
    """

    feedback: FloatArray
    shocks: FloatArray
    initial: FloatArray
    differences: IntArray

    @classmethod
    def of_arma(cls, ar: FloatArray, ma: FloatArray, differences: IntArray | None = None) -> "StateSpace":
        """``A(z) Δ^d y = B(z) η``, for a stable ``(p + 1, m, m)`` A with ``A_0 = I`` and ``(n + 1, m, q)`` B."""
        channels = ar.shape[1]
        differences = np.zeros(channels, dtype=int) if differences is None else differences
        blocks = max(len(ar) - 1 + differences.max(), len(ma))
        polynomial = np.zeros((blocks + 1, channels, channels))
        polynomial[: len(ar)] = ar
        shocks = np.vstack([*ma, np.zeros(((blocks - len(ma)) * channels, ma.shape[2]))])
        initial = _stationary_covariance(companion(-polynomial[1:].reshape(-1, channels)), shocks @ shocks.T)
        for order in range(differences.max()):
            polynomial[1:, :, differences > order] -= polynomial[:-1, :, differences > order]
        return cls(-polynomial[1:].reshape(-1, channels), shocks, initial, differences)

    @property
    def channels(self) -> int:
        return self.feedback.shape[1]

    @cached_property
    def noise(self) -> FloatArray:
        return self.shocks @ self.shocks.T

    @cached_property
    def reach(self) -> IntArray:
        """For each channel, how many leading states the shocks and its own value can move in one step."""
        used = (self.feedback != 0) | self.shocks.any(axis=1, keepdims=True)
        last = (used * np.arange(len(used))[:, None]).max(axis=0)
        return (last // self.channels + 1) * self.channels

    def state_of_path(self, channel: int, path: FloatArray) -> FloatArray:
        """The state from which, with no shocks, one channel follows ``path`` and the others stay at zero.

        ``path`` has a value for each block, and is a polynomial that the channel's differences remove.
        """
        column = np.concatenate([np.eye(self.channels)[channel], -self.feedback[: -self.channels, channel]])
        return (np.tril(toeplitz(path)) @ column.reshape(-1, self.channels)).ravel()

    def transition(self) -> FloatArray:
        return companion(self.feedback)

    def readout(self, horizon: int) -> tuple[FloatArray, FloatArray]:
        """The map from ``x(t)`` to the mean of ``y(t + horizon - 1)``, and the variance that shocks add."""
        channels = self.channels
        rows, added = np.eye(channels, len(self.feedback)), np.zeros(channels)
        for _ in range(horizon - 1):
            added += np.square(rows @ self.shocks).sum(axis=1)
            rows = np.hstack([rows @ self.feedback, rows[:, :-channels]])
        return rows, added


def diagonal(polynomials: FloatArray) -> FloatArray:
    """One scalar polynomial a channel, ``(k, m)``, as a matrix polynomial."""
    return polynomials[:, :, None] * np.eye(polynomials.shape[1])


def companion(first_columns: FloatArray) -> FloatArray:
    size, width = first_columns.shape
    return np.hstack([first_columns, np.eye(size, size - width)])


def companion_product(first_columns: FloatArray, states: FloatArray) -> FloatArray:
    width = first_columns.shape[1]
    result = first_columns @ states[:width]
    result[:-width] += states[width:]
    return result


def recursion(matrix: FloatArray, start: FloatArray, inputs: FloatArray) -> FloatArray:
    """``x(0) … x(N)`` for ``x(t+1) = matrix x(t) + inputs[t]``, in about 3√N matrix products.

    The rows are cut into blocks that run side by side: once from rest, which gives the state at which
    each block starts, and once from there.
    """
    rows, size = inputs.shape
    length = isqrt(rows) if rows > max(64, 2 * size) else rows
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


def _stationary_covariance(transition: FloatArray, noise: FloatArray) -> FloatArray:
    """``Σ T^k noise T'^k``, by doubling."""
    total = noise.copy()
    for _ in range(24):
        if np.abs(transition).max() < 1e-9:
            break
        total += transition @ total @ transition.T
        transition = transition @ transition
    return (total + total.T) / 2
