"""The Kalman filter, exact under any pattern of missing values and from an unknown level.

Two things keep it quick. While the pattern stays the same the covariance settles, and the rest of that run
takes one gain. And measured values leave no doubt about the states that only store them, so the covariance is
kept for the states in doubt alone, however long the AR part is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray

# This bounds the memory of one settled run to 16 MB an array.
_CELLS_PER_STRETCH = 2_000_000
_STATES_NOT_WORTH_SAVING = 40  # a new layout costs about as much as carrying these
_LAYOUTS_KEPT = 30  # enough for the way back from a gap, with the longest AR part


class Anchor(NamedTuple):
    """One of the first d values of a channel that is differenced d times.

    It fixes the unknown level, or with ``level_row`` the unknown slope, and says nothing about anything else.
    This is the exact diffuse start of Durbin and Koopman, for a diffuse part that lies in one channel.
    """

    row: int
    channel: int
    level_row: int | None

    def path(self, rows: FloatArray) -> FloatArray:
        """How the channel moves with this value, if its other anchor stays."""
        if self.level_row is None:
            return np.ones(len(rows))
        return (rows - self.level_row) / (self.row - self.level_row)


class Layout:
    """The states in doubt before and after one step: the first ``depth[i]`` blocks of each channel i.

    Both lists start with the whole first block. ``up`` says where the step shifts the other states of ``before``.
    """

    def __init__(self, depth: IntArray, next_depth: IntArray) -> None:
        self.depth, self.next_depth = depth, next_depth
        self.before, self.after = (
            np.flatnonzero(np.arange(each.max())[:, None] < each) for each in (depth, next_depth)
        )
        self.up = np.searchsorted(self.after, self.before[len(depth) :] - len(depth))
        self.is_steady = np.array_equal(depth, next_depth)

    def forward(self, closed: FloatArray, before: FloatArray) -> FloatArray:
        """``(T - KZ) before``, where ``closed`` is the first block column of that matrix."""
        result = closed @ before[: len(self.depth)]
        result[self.up] += before[len(self.depth) :]
        return result

    def backward(self, closed: FloatArray, after: FloatArray) -> FloatArray:
        """``(T - KZ)' after``."""
        return np.concatenate([closed.T @ after, after[self.up]])


@dataclass(frozen=True, eq=False)
class Stretch:
    """Rows ``start`` to ``stop``, which share one covariance of the predicted state."""

    start: int
    stop: int
    states: FloatArray  # predicted from the rows before each
    layout: Layout
    covariance: FloatArray  # of the states in doubt
    errors: FloatArray  # zero where missing
    precision: FloatArray  # of the errors; zero in the rows and columns of missing values and anchors
    log_constant: float  # of the density of those errors
    closed: FloatArray  # the first block column of T - KZ, in the rows of the states then in doubt
    anchors: list[Anchor]


@dataclass(frozen=True, eq=False)
class Filtered:
    """``means[h]`` and ``variances[h]`` describe ``y(t)`` given the rows up to ``t - h``; NaN before row h - 1.

    The variance is infinite for as long as the level of a differenced channel is unknown.
    """

    means: dict[int, FloatArray]
    variances: dict[int, FloatArray]
    log_density: FloatArray  # of each row, given those before
    distance: FloatArray  # the squared one-step errors of each row, over what the model expects of one
    error_correlation: FloatArray  # of the one-step errors, as the model expects it


def run_filter(system: StateSpace, series: FloatArray, horizons: Sequence[int] = (1,)) -> Filtered:
    """Predict the columns of ``series``. Further channels of the system count as never measured."""
    rows, shown = series.shape
    readouts = {horizon: system.readout(horizon) for horizon in horizons}
    means, variances = ({h: np.full((rows + h - 1, shown), np.nan) for h in horizons} for _ in range(2))
    log_density, distance, correlation = np.empty(rows), np.empty(rows), np.zeros((shown, shown))
    for part in stretches(system, padded(series, system)):
        own, here = part.covariance[:shown, :shown], slice(part.start, part.stop)
        for horizon, (readout, added) in readouts.items():
            target = slice(part.start + horizon - 1, part.stop + horizon - 1)
            if horizon == 1:
                means[1][target], variances[1][target] = part.states[:, :shown], own.diagonal()
            else:
                leading = readout[:shown, part.layout.before]
                means[horizon][target] = part.states @ readout[:shown].T
                variances[horizon][target] = (leading @ part.covariance * leading).sum(axis=1) + added[:shown]
        distance[here] = (part.errors @ part.precision * part.errors).sum(axis=1)
        log_density[here] = part.log_constant - distance[here] / 2
        size = np.sqrt(own.diagonal())
        correlation += (part.stop - part.start) / rows * own / size / size[:, None]

    present = ~np.isnan(series)
    unknown = np.cumsum(present, axis=0) - present < system.differences[:shown]
    for horizon in horizons:
        variances[horizon][horizon - 1 :][unknown] = np.inf
    means, variances = ({h: values[:rows] for h, values in moments.items()} for moments in (means, variances))
    return Filtered(means, variances, log_density, distance, correlation)


def padded(series: FloatArray, system: StateSpace) -> FloatArray:
    """With an empty column for each further channel of the system."""
    if series.shape[1] == system.channels:
        return series
    return np.pad(series, ((0, 0), (0, system.channels - series.shape[1])), constant_values=np.nan)


def stretches(system: StateSpace, series: FloatArray, resume: Stretch | None = None) -> Iterator[Stretch]:
    """The forward pass, from row 0 or from the start of an earlier stretch."""
    channels, size = system.channels, len(system.feedback)
    state: FloatArray = np.zeros(size)
    if resume is None:
        row, depth = 0, system.shock_depth if system.from_rest else np.full(channels, size // channels)
        doubted = Layout(depth, depth).before
        covariance = system.initial[np.ix_(doubted, doubted)]
    else:
        row, state, covariance, depth = resume.start, resume.states[0], resume.covariance, resume.layout.depth
    steps = _Steps(system)
    anchors_at = _anchors(system, series)
    last_anchor = max(anchors_at, default=-1)
    missing = np.isnan(series[row:])
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1 + row
    for end in [*changes, len(series)]:
        present = ~np.isnan(series[row])
        while row < end:
            progress.pulse()
            anchors, informative = anchors_at.get(row, []), present.copy()
            for anchor in anchors:
                informative[anchor.channel] = False
            layout, noise = steps.following(depth, informative)
            precision, log_constant = _precision(covariance[:channels, :channels], informative)
            gain = _gain(system, layout, covariance, precision, anchors)
            closed = (system.feedback - gain)[layout.after]
            following = layout.forward(closed, layout.forward(closed, covariance).T) + noise

            settled = row > last_anchor and layout.is_steady and _is_settled(covariance, following, layout, system)
            stop = min(end, row + _CELLS_PER_STRETCH // size + 1) if settled else row + 1
            values = np.where(present, series[row:stop], 0)
            path = _mean_path(layout, closed, state, values @ gain.T)
            errors = (values - path[:-1, :channels]) * present
            yield Stretch(row, stop, path[:-1], layout, covariance, errors, precision, log_constant, closed, anchors)
            row, state, covariance, depth = stop, path[-1], (following + following.T) / 2, layout.next_depth


class _Steps:
    """Works out which states are in doubt after a step, and remembers the latest answers."""

    def __init__(self, system: StateSpace) -> None:
        self.system = system
        self.known: dict[bytes, tuple[Layout, FloatArray]] = {}

    def following(self, depth: IntArray, informative: BoolArray) -> tuple[Layout, FloatArray]:
        """The layout of the step, and the covariance of its shocks among the states then in doubt."""
        unmeasured = self.system.reach.max(axis=1, where=~informative, initial=0)
        next_depth = np.maximum(np.maximum(depth - 1, self.system.shock_depth), unmeasured)
        # Under scattered gaps the depths change in every row. Where that saves little, one layout is quicker.
        if next_depth.max() * len(depth) <= next_depth.sum() + _STATES_NOT_WORTH_SAVING:
            next_depth = np.full(len(depth), next_depth.max())
        if (key := depth.tobytes() + next_depth.tobytes()) not in self.known:
            if len(self.known) > _LAYOUTS_KEPT:
                self.known.clear()
            layout = Layout(depth, next_depth)
            self.known[key] = layout, self.system.noise[layout.after][:, layout.after]
        return self.known[key]


def _anchors(system: StateSpace, series: FloatArray) -> dict[int, list[Anchor]]:
    found: dict[int, list[Anchor]] = {}
    for channel in np.flatnonzero(system.differences):
        rows = np.flatnonzero(~np.isnan(series[:, channel]))[: system.differences[channel]].tolist()
        for row in rows:
            found.setdefault(row, []).append(Anchor(row, int(channel), rows[0] if row > rows[0] else None))
    return found


def _gain(
    system: StateSpace, layout: Layout, covariance: FloatArray, precision: FloatArray, anchors: list[Anchor]
) -> FloatArray:
    channels = system.channels
    update = covariance[:, :channels] @ precision
    gain = system.feedback @ update[:channels]
    gain[layout.before[channels:] - channels] += update[channels:]
    for anchor in anchors:
        # What the other values leave of the anchor's error moves the channel's whole path.
        ahead = anchor.row + 1.0 + np.arange(len(gain) // channels)
        left = np.eye(channels)[anchor.channel] - update[anchor.channel]
        gain += np.outer(system.state_of_path(anchor.channel, anchor.path(ahead)), left)
    return gain


def _is_settled(covariance: FloatArray, following: FloatArray, layout: Layout, system: StateSpace) -> bool:
    variances = covariance.diagonal()
    limits = system.tolerance * variances[layout.before % system.channels]
    return bool((np.abs(following.diagonal() - variances) <= limits).all())


def _mean_path(layout: Layout, closed: FloatArray, start: FloatArray, inputs: FloatArray) -> FloatArray:
    """``x(t+1) = (T - KZ) x(t) + inputs[t]``. States that are not in doubt only hand their value up a block."""
    channels = closed.shape[1]
    path = np.empty((len(inputs) + 1, len(start)))
    path[0], path[1:] = start, inputs
    if len(inputs) == 1:
        path[1, layout.after] += closed @ start[:channels]
        path[1, :-channels] += start[channels:]
        return path
    for block in range(len(start) // channels - 1, 0, -1):
        edge = block * channels
        path[1:, edge - channels : edge] += np.where(layout.depth <= block, path[:-1, edge : edge + channels], 0)
    doubted = layout.before
    path[:, doubted] = recursion(layout.forward(closed, np.eye(len(doubted))), start[doubted], path[1:, doubted])
    return path


def _precision(covariance: FloatArray, present: BoolArray) -> tuple[FloatArray, float]:
    """The inverse over the present channels, with zeros for the others, and the log constant of their density."""
    both = present[:, None] & present
    root, failure = lapack.dpotrf(np.where(both, covariance, np.eye(len(present))), lower=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the prediction errors is singular")
    inverse = lapack.dtrtri(root, lower=True)[0]
    log_constant = -np.log(root.diagonal()).sum() - np.count_nonzero(present) * np.log(2 * np.pi) / 2
    return (inverse.T @ inverse) * both, float(log_constant)
