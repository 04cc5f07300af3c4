"""The Kalman filter, exact under any pattern of missing values and from an unknown level.

While the pattern stays the same the covariance settles, and the rest of that run takes one gain. Elsewhere a step
costs little more than the update by the measured values, since only the missing ones feed their doubt back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.layout import Layout, Layouts
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray

# This bounds the memory of one settled run to 16 MB an array.
_CELLS_PER_STRETCH = 2_000_000
_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)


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


class Stretch(NamedTuple):
    """Rows ``start`` to ``stop``, which share one covariance of the predicted state."""

    start: int
    stop: int
    states: FloatArray  # predicted from the rows before each
    layout: Layout
    covariance: FloatArray  # of the states in doubt
    unmeasured: IntArray  # the channels that are missing, or anchors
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
    predictions = Predictions(system, series, horizons)
    for part in stretches(system, padded(series, system)):
        predictions.add(part)
    return predictions.result()


class Predictions:
    """Gathers a ``Filtered`` from the stretches of a forward pass."""

    def __init__(self, system: StateSpace, series: FloatArray, horizons: Sequence[int]) -> None:
        self.system, self.series = system, series
        rows, shown = series.shape
        self.readouts = {horizon: system.readout(horizon) for horizon in horizons}
        self.means, self.variances = ({h: np.full((rows + h - 1, shown), np.nan) for h in horizons} for _ in range(2))
        self.log_constant, self.distance, self.correlation = np.empty(rows), np.empty(rows), np.zeros((shown, shown))

    def add(self, part: Stretch) -> None:
        shown = self.series.shape[1]
        own, here = part.covariance[:shown, :shown], slice(part.start, part.stop)
        for horizon, (readout, added) in self.readouts.items():
            target = slice(part.start + horizon - 1, part.stop + horizon - 1)
            if horizon == 1:
                self.means[1][target], self.variances[1][target] = part.states[:, :shown], own.diagonal()
            else:
                leading = readout[:shown, part.layout.before]
                self.means[horizon][target] = part.states @ readout[:shown].T
                self.variances[horizon][target] = (leading @ part.covariance * leading).sum(axis=1) + added[:shown]
        self.distance[here] = np.vecdot(part.errors @ part.precision, part.errors)
        self.log_constant[here] = part.log_constant
        scale = np.sqrt((part.stop - part.start) / own.diagonal())
        self.correlation += own * scale * scale[:, None]

    def result(self) -> Filtered:
        (rows, shown), present = self.series.shape, ~np.isnan(self.series)
        unknown = np.cumsum(present, axis=0) - present < self.system.differences[:shown]
        for horizon, variance in self.variances.items():
            variance[horizon - 1 :][unknown] = np.inf
        means, variances = ({h: values[:rows] for h, values in each.items()} for each in (self.means, self.variances))
        return Filtered(means, variances, self.log_constant - self.distance / 2, self.distance, self.correlation / rows)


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
        covariance = system.initial[doubted][:, doubted]
    else:
        row, state, covariance, depth = resume.start, resume.states[0], resume.covariance, resume.layout.depth
    layouts = Layouts(system)
    anchors_at = _anchors(system, series)
    last_anchor = max(anchors_at, default=-1)
    missing = np.isnan(series[row:])
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1 + row
    for end in [*changes.tolist(), len(series)]:
        present = ~np.isnan(series[row])
        while row < end:
            progress.pulse()
            anchors, informative = anchors_at.get(row, []), present.copy()
            for anchor in anchors:
                informative[anchor.channel] = False
            unmeasured = (~informative).nonzero()[0]
            layout, noise = layouts.following(depth, informative)
            whitening, log_constant = _whitening(covariance[:channels, :channels], unmeasured)
            links = whitening @ covariance[:channels]
            precision, update = whitening.T @ whitening, links.T @ whitening
            closed, following = _step(system, layout, covariance, links, update, unmeasured)
            if anchors:
                closed -= _anchor_gain(system, update, anchors)[layout.after]
                following = layout.forward(closed, layout.forward(closed, covariance).T)
                following = (following + following.T) / 2
            following[: len(noise), : len(noise)] += noise

            can_settle = row > last_anchor and row + 1 < end and layout.is_steady
            settled = can_settle and _is_settled(covariance, following, layout, system)
            stop = min(end, row + _CELLS_PER_STRETCH // size + 1) if settled else row + 1
            values = np.where(present, series[row:stop], 0)
            path = _mean_path(system, layout, closed, state, values)
            errors = (values - path[:-1, :channels]) * present
            yield Stretch(
                row, stop, path[:-1], layout, covariance, unmeasured, errors, precision, log_constant, closed, anchors
            )
            row, state, covariance, depth = stop, path[-1], following, layout.next_depth


def _anchors(system: StateSpace, series: FloatArray) -> dict[int, list[Anchor]]:
    found: dict[int, list[Anchor]] = {}
    for channel in np.flatnonzero(system.differences):
        rows = np.flatnonzero(~np.isnan(series[:, channel]))[: system.differences[channel]].tolist()
        for row in rows:
            found.setdefault(row, []).append(Anchor(row, int(channel), rows[0] if row > rows[0] else None))
    return found


def _step(
    system: StateSpace,
    layout: Layout,
    covariance: FloatArray,
    links: FloatArray,
    update: FloatArray,
    unmeasured: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """The first block column of ``T - KZ``, and the next covariance but for the shocks.

    ``update`` moves the states by the errors. After it, of the first block only the ``unmeasured`` are in doubt.
    What it explains is taken from the ``links`` of the whitened errors to the states. Taken from the precision,
    it would lose twice as many digits, and near copies would leave a negative variance.
    """
    m = layout.channels
    feedback, moved = system.feedback[layout.after].take(unmeasured, axis=1), update.take(unmeasured, axis=0)
    left = covariance.take(unmeasured, axis=0) - links.take(unmeasured, axis=1).T @ links
    # With half of the unmeasured values' own doubt in it, this product and its transpose hold all that they feed back.
    half = feedback @ (left.take(unmeasured, axis=1) / 2)
    half[layout.up] += left[:, m:].T
    following = np.concatenate([feedback, half], axis=1) @ np.concatenate([half, feedback], axis=1).T
    explained = links[:, m:].T @ links[:, m:]
    following[layout.up_square] += np.subtract(covariance[m:, m:], explained, out=explained)
    moved[np.arange(len(unmeasured)), unmeasured] = -1
    closed = feedback @ -moved
    closed[layout.up] -= update[m:]
    return closed, following


def _anchor_gain(system: StateSpace, update: FloatArray, anchors: list[Anchor]) -> FloatArray:
    """What the other values leave of an anchor's error moves the channel's whole path."""
    channels, gain = system.channels, np.zeros_like(system.feedback)
    for anchor in anchors:
        ahead = anchor.row + 1.0 + np.arange(len(gain) // channels)
        left = np.eye(channels)[anchor.channel] - update[anchor.channel]
        gain += np.outer(system.state_of_path(anchor.channel, anchor.path(ahead)), left)
    return gain


def _is_settled(covariance: FloatArray, following: FloatArray, layout: Layout, system: StateSpace) -> bool:
    variances = covariance.diagonal()
    limits = system.tolerance * variances[np.arange(len(system.feedback))[layout.before] % system.channels]
    return bool((np.abs(following.diagonal() - variances) <= limits).all())


def _mean_path(
    system: StateSpace, layout: Layout, closed: FloatArray, start: FloatArray, values: FloatArray
) -> FloatArray:
    """``x(t+1) = (T - KZ) x(t) + K values[t]``. States that are not in doubt only hand their value up a block."""
    channels = layout.channels
    path = np.empty((len(values) + 1, len(start)))
    path[0], path[1:] = start, values @ system.feedback.T
    if len(values) == 1:
        path[1, layout.after] += closed @ (start[:channels] - values[0])
        path[1, :-channels] += start[channels:]
        return path
    path[1:, layout.after] -= values @ closed.T
    for block in range(len(start) // channels - 1, 0, -1):
        edge = block * channels
        path[1:, edge - channels : edge] += np.where(layout.depth <= block, path[:-1, edge : edge + channels], 0)
    doubted = layout.before
    path[:, doubted] = recursion(layout.forward(closed, np.eye(len(closed))), start[doubted], path[1:, doubted])
    return path


def _whitening(covariance: FloatArray, unmeasured: IntArray) -> tuple[FloatArray, float]:
    """The inverse root over the measured channels, with zeros for the others; and their density's log constant."""
    masked = covariance.copy()
    masked[unmeasured] = masked[:, unmeasured] = 0
    masked[unmeasured, unmeasured] = 1
    root, failure = lapack.dpotrf(masked.T, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the prediction errors is singular")
    log_constant = -float(np.log(root.diagonal()).sum()) - (len(root) - len(unmeasured)) * _LOG_ROOT_TWO_PI
    inverse = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    inverse[unmeasured, unmeasured] = 0
    return inverse, log_constant
