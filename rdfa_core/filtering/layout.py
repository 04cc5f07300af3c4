"""The states that are uncertain at one step of the dense filter.

States that only store measured values are known exactly. So a covariance is kept for the other states alone,
however long the AR part is.
"""

import numpy as np

from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# Whole blocks are moved by slices, and other layouts cell by cell. That pays only if it saves this many states,
# and this share of them.
_STATES_NOT_WORTH_SAVING, _SHARE_NOT_WORTH_SAVING = 40, 0.25
_LAYOUTS_KEPT = 30  # enough for the way back from a gap, with the longest AR part


class Layout:
    """The uncertain states before and after one step: the first ``depth[i]`` blocks of each channel i.

    Both ``before`` and ``after`` start with the whole first block. ``up`` says where in ``after`` the step shifts the
    other states of ``before``, and ``up_square`` is the same for a covariance. Each is a slice where it can be.
    """

    def __init__(self, depth: IntArray, next_depth: IntArray) -> None:
        self.depth, self.next_depth, self.channels = depth, next_depth, len(depth)
        before, after = (np.flatnonzero(np.arange(each.max())[:, None] < each) for each in (depth, next_depth))
        up = np.searchsorted(after, before[self.channels :] - self.channels)
        self.before, self.after, self.up = map(_as_slice, (before, after, up))
        self.up_square = (self.up, self.up) if isinstance(self.up, slice) else np.ix_(up, up)
        self.is_steady = np.array_equal(depth, next_depth)

    def forward(self, closed: FloatArray, before: FloatArray) -> FloatArray:
        """``(T - KZ) before``, where ``closed`` is the first block column of that matrix."""
        result = closed @ before[: self.channels]
        result[self.up] += before[self.channels :]
        return result

    def backward(self, closed: FloatArray, after: FloatArray) -> FloatArray:
        """``(T - KZ)' after``."""
        return np.concatenate([closed.T @ after, after[self.up]])

    def backward_square(self, closed: FloatArray, after: FloatArray) -> FloatArray:
        """``(T - KZ)' after (T - KZ)``, for a symmetric ``after``."""
        m, pulled = self.channels, after @ closed
        result = np.empty((self.depth.sum(),) * 2)
        corner = closed.T @ pulled
        result[:m, :m] = (corner + corner.T) / 2
        result[m:, :m] = pulled[self.up]
        result[:m, m:] = result[m:, :m].T
        result[m:, m:] = after[self.up_square]
        return result


class Layouts:
    """Works out which states are uncertain after a step, and remembers the latest answers."""

    def __init__(self, system: StateSpace) -> None:
        self.system = system
        self.known: dict[bytes, tuple[Layout, FloatArray]] = {}
        self._latest: tuple[bytes, tuple[Layout, FloatArray]] | None = None

    def following(self, depth: IntArray, informative: BoolArray) -> tuple[Layout, FloatArray]:
        """The layout of the step, and the covariance of its shocks among the leading states then uncertain."""
        question = depth.tobytes() + informative.tobytes()
        if self._latest is None or self._latest[0] != question:
            self._latest = question, self._worked_out(depth, informative)
        return self._latest[1]

    def _worked_out(self, depth: IntArray, informative: BoolArray) -> tuple[Layout, FloatArray]:
        system = self.system
        unmeasured = system.reach.max(axis=1, where=~informative, initial=0)
        next_depth = np.maximum(np.maximum(depth - 1, system.shock_depth), unmeasured)
        deepest = int(next_depth.max())
        whole = deepest * len(depth)
        if whole - int(next_depth.sum()) <= max(_STATES_NOT_WORTH_SAVING, _SHARE_NOT_WORTH_SAVING * whole):
            next_depth[:] = deepest
        if (key := depth.tobytes() + next_depth.tobytes()) not in self.known:
            if len(self.known) > _LAYOUTS_KEPT:
                self.known.clear()
            shocked = np.flatnonzero(np.arange(system.shock_depth.max())[:, None] < next_depth)
            self.known[key] = Layout(depth, next_depth), system.noise[shocked][:, shocked]
        return self.known[key]


def _as_slice(places: IntArray) -> IntArray | slice:
    """Rising places as a slice, if they are all from 0 on."""
    return slice(len(places)) if not len(places) or places[-1] == len(places) - 1 else places
