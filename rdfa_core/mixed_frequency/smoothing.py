"""The Kalman filter and smoother of the joint model.

Every measurement is one state, which is then known and drops out of the covariance, along with the states that
only store known values. Unknown levels follow de Jong (1991): each has a column of the mean to itself, and their
weights are found by generalised least squares.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rdfa_core.mixed_frequency.joint import Joint, cumulator
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# The prior precision of an unknown level: too small to move an estimate, but it keeps one without values solvable.
_NEARLY_DIFFUSE = 1e-10
# The forward pass is held in parts of 160 MB.
_CELLS_PER_PASS = 20_000_000
# Enough for the way back from a gap, with the longest AR part, in each place of a short period.
_LAYOUTS_KEPT = 100
# With more states in doubt than this, a sparse transition is quicker than a dense one.
_FEW_STATES = 80


@dataclass(frozen=True, eq=False)
class Smoothed:
    """By row and channel, given all values. ``pulls`` is their inverse covariance times them, and zero in a gap."""

    mean: FloatArray
    variance: FloatArray
    pulls: FloatArray


class _Layout:
    """One step, from the states in ``doubt`` before the ``present`` channels are measured to those in the next row.

    ``seen`` and ``rest`` split ``doubt`` by position, and ``gaps`` are the other channels' positions in ``rest``.
    """

    def __init__(self, joint: Joint, doubt: IntArray, present: BoolArray) -> None:
        self.present, self.measured, self.unmeasured = present, joint.shown[present], joint.shown[~present]
        self.seen = np.searchsorted(doubt, self.measured)
        self.rest = np.delete(np.arange(len(doubt)), self.seen)
        self.left = doubt[self.rest]
        self.gaps = np.searchsorted(self.left, self.unmeasured)
        self.order = np.concatenate([self.seen, self.rest])
        self.inverse_order = np.argsort(self.order)
        moved = joint.dense_transition[:, self.left]
        following = np.logical_or(moved.any(axis=1), joint.shocks.any(axis=1))
        following[joint.shown] = following[len(following) - joint.slow_states :] = True
        self.following = np.flatnonzero(following)
        self.transition, self.noise = moved[following], joint.noise[self.following][:, self.following]
        if len(self.left) > _FEW_STATES:
            self.transition = sparse.csr_array(self.transition)
        self.backward = self.transition.T


class _State(NamedTuple):
    """The prediction for ``row``. The first column of ``mean`` follows the data, and the others the unknown levels."""

    row: int
    mean: FloatArray
    doubt: IntArray
    covariance: FloatArray


class _Step(NamedTuple):
    """What the way back needs of one row."""

    layout: _Layout
    errors: FloatArray
    precision: FloatArray
    gain: FloatArray
    gap_means: FloatArray
    gap_covariance: FloatArray  # with all states still in doubt
    onward: FloatArray  # the cumulator into the next row


def smooth(joint: Joint, weights: FloatArray, values: FloatArray, *, variances: bool = True) -> Smoothed:
    """``values`` has a column for each channel, and ``weights[t]`` describes the cumulator into row t.

    Without ``variances``, which take most of the time, those are zero.
    """
    information, checkpoints, steps, cells = _no_information(joint), list[_State](), list[_Step](), _CELLS_PER_PASS
    for state, step in _forward(joint, weights, values, _first_state(joint)):
        if cells >= _CELLS_PER_PASS:
            checkpoints.append(state)
            steps, cells = [], 0
        steps.append(step)
        cells += 3 * state.covariance.size + len(joint.shown) * state.mean.shape[1] + 200
        information += step.errors.T @ step.precision @ step.errors
    combination, level_covariance = _levels(information)

    def backwards() -> Iterator[_Step]:
        """Long series are filtered twice, to bound the memory."""
        yield from reversed(steps)
        for start, stop in zip(checkpoints[-2::-1], checkpoints[:0:-1], strict=True):
            again = islice(_forward(joint, weights, values, start), stop.row - start.row)
            yield from reversed([step for _, step in again])

    mean, variance, pulls = values.copy(), np.zeros_like(values), np.zeros_like(values)
    size = len(steps[-1].layout.following)
    adjoint: FloatArray = np.zeros((len(joint.initial), len(combination)))
    doubt: FloatArray = np.zeros((size, size))
    for row, step in zip(range(len(values) - 1, -1, -1), backwards(), strict=True):
        progress.pulse()
        layout = step.layout
        # The adjoint is kept for known states too, since a value also pulls through those that store it.
        adjoint = joint.backward @ _cumulated(step.onward.T, adjoint)
        gap_means = step.gap_means + step.gap_covariance @ adjoint[layout.left]
        pull = step.precision @ step.errors - step.gain.T @ adjoint[layout.left] - adjoint[layout.measured]
        mean[row, ~layout.present], pulls[row, layout.present] = gap_means @ combination, pull @ combination
        adjoint[layout.measured] += pull
        if variances:
            doubt = _cumulated(step.onward.T, _cumulated(step.onward.T, doubt).T)
            doubt = layout.backward @ (layout.backward @ doubt).T
            own, by_level = step.gap_covariance, gap_means[:, 1:]
            variance[row, ~layout.present] = (
                own[np.arange(len(own)), layout.gaps]
                - (own @ doubt * own).sum(axis=1)
                + (by_level @ level_covariance * by_level).sum(axis=1)
            )
            crossed = -step.gain.T @ doubt
            upper = np.hstack([step.precision - crossed @ step.gain, crossed])
            doubt = np.vstack([upper, np.hstack([crossed.T, doubt])])[layout.inverse_order][:, layout.inverse_order]
    return Smoothed(mean, variance.clip(min=0), pulls)


def predict(joint: Joint, weights: FloatArray, values: FloatArray, wanted: IntArray) -> tuple[FloatArray, FloatArray]:
    """For each (origin, row, channel) that is ``wanted``: its mean and variance given the rows before the origin."""
    by_origin: dict[int, list[int]] = {}
    for number, (origin, _, _) in enumerate(wanted.tolist()):
        by_origin.setdefault(origin, []).append(number)
    means, variances = np.full((2, len(wanted)), np.nan)
    information = _no_information(joint)
    for state, step in _forward(joint, weights, values, _first_state(joint)):
        for number in by_origin.get(state.row, []):
            _, row, channel = wanted[number]
            readout, added = np.eye(1, len(state.mean), joint.shown[channel])[0], 0.0
            for later in range(row, state.row, -1):
                readout = _cumulated(cumulator(weights[later]).T, readout)
                readout, added = joint.backward @ readout, added + np.sum((readout @ joint.shocks) ** 2)
            combination, level_covariance = _levels(information)
            mean, own = readout @ state.mean, readout[state.doubt]
            means[number] = mean @ combination
            variances[number] = own @ state.covariance @ own + added + mean[1:] @ level_covariance @ mean[1:]
        information += step.errors.T @ step.precision @ step.errors
    return means, variances


def _first_state(joint: Joint) -> _State:
    size = len(joint.initial)
    return _State(0, np.hstack([np.zeros((size, 1)), joint.diffuse]), np.arange(size), joint.initial)


def _forward(joint: Joint, weights: FloatArray, values: FloatArray, state: _State) -> Iterator[tuple[_State, _Step]]:
    layouts: dict[bytes, _Layout] = {}
    measured = ~np.isnan(values)
    for row in range(state.row, len(values)):
        progress.pulse()
        if (key := state.doubt.tobytes() + measured[row].tobytes()) not in layouts:
            if len(layouts) > _LAYOUTS_KEPT:
                layouts.clear()
            layouts[key] = _Layout(joint, state.doubt, measured[row])
        layout = layouts[key]
        count, ordered = len(layout.seen), state.covariance[layout.order][:, layout.order]
        precision = np.linalg.inv(ordered[:count, :count])
        gain = ordered[count:, :count] @ precision
        covariance = ordered[count:, count:] - gain @ ordered[:count, count:]
        errors = -state.mean[layout.measured]
        errors[:, 0] += values[row, layout.present]
        mean = state.mean.copy()
        mean[layout.measured] += errors
        mean[layout.left] += gain @ errors
        onward = cumulator(weights[min(row + 1, len(weights) - 1)])
        yield state, _Step(layout, errors, precision, gain, mean[layout.unmeasured], covariance[layout.gaps], onward)

        covariance = layout.transition @ (layout.transition @ covariance).T + layout.noise
        covariance = _cumulated(onward, _cumulated(onward, covariance).T)
        mean = _cumulated(onward, joint.transition @ mean)
        state = _State(row + 1, mean, layout.following, (covariance + covariance.T) / 2)


def _cumulated(matrix: FloatArray, states: FloatArray) -> FloatArray:
    """``states``, with ``matrix`` applied in place to its last rows, which are those of the slow channels."""
    first = len(states) - len(matrix)
    states[first:] = matrix @ states[first:]
    return states


def _no_information(joint: Joint) -> FloatArray:
    return _NEARLY_DIFFUSE * np.eye(1 + joint.diffuse.shape[1])


def _levels(information: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The best combination of the columns of a mean, and the covariance of the weights of the unknown levels."""
    covariance = np.linalg.inv(information[1:, 1:])
    return np.concatenate([[1], -covariance @ information[1:, 0]]), covariance
