"""The Kalman filter with a dense covariance, for any system.

While the pattern stays the same the covariance settles in its steady state, and the rest of that run takes one gain.
Elsewhere a step costs little more than the update by the measured values, since only the variance of the missing ones
is fed back.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from rdfa_core.filtering.anchors import Anchor, anchors_by_row
from rdfa_core.filtering.layout import Layout, Layouts
from rdfa_core.filtering.mixing import Mixing
from rdfa_core.filtering.predictions import LOG_ROOT_TWO_PI, Predictions
from rdfa_core.filtering.statespace import StateSpace, recursion
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, IntArray

# This bounds the memory of one settled run to 16 MB an array.
_CELLS_PER_STRETCH = 2_000_000


class Stretch(NamedTuple):
    """Rows ``start`` to ``stop``, which share one covariance of the predicted state."""

    start: int
    stop: int
    states: FloatArray  # predicted from the rows before each
    layout: Layout
    covariance: FloatArray  # of the uncertain states
    unmeasured: IntArray  # the channels that are missing, or anchors
    errors: FloatArray  # zero where missing
    precision: FloatArray  # of the errors; zero in the rows and columns of missing values and anchors
    log_constant: float  # of the density of those errors
    closed: FloatArray  # the first block column of T - KZ, in the rows of the states then uncertain
    anchors: list[Anchor]
    mixing: Mixing | None  # which the states have been through

    @property
    def cells(self) -> int:
        mixing = self.mixing.added.size if self.mixing else 0
        return 2 * self.states.size + self.covariance.size + self.closed.size + self.precision.size + mixing


class DensePredictor:
    """Fills ``into`` from the stretches."""

    def __init__(self, system: StateSpace, into: Predictions) -> None:
        self.into, self.readouts = into, system.readouts(into.horizons)

    def add(self, part: Stretch) -> None:
        into, shown = self.into, self.into.shown
        own, here = part.covariance[:shown, :shown], slice(part.start, part.stop)
        for place, (readout, added) in enumerate(self.readouts):
            is_next = into.horizons[place] == 1
            into.means[place, here] = part.states[:, :shown] if is_next else part.states @ readout[:shown].T
            if into.variances.size and is_next:
                into.variances[place, here] = own.diagonal()
            elif into.variances.size:
                leading = readout[:shown, part.layout.before]
                into.variances[place, here] = np.vecdot(leading @ part.covariance, leading) + added[:shown]
        into.distance[here] = np.vecdot(part.errors @ part.precision, part.errors)
        into.log_constant[here] = part.log_constant
        if into.correlation.size:
            scale = np.sqrt((part.stop - part.start) / own.diagonal())
            into.correlation += own * scale * scale[:, None]


def stretches(
    system: StateSpace,
    series: FloatArray,
    resume: Stretch | None = None,
    mixings: Callable[[int], Mixing] | None = None,
) -> Iterator[Stretch]:
    """The forward pass, from row 0 or from the start of an earlier stretch.

    With ``mixings``, the state of each row is mixed before it is measured. Then each stretch is one row.
    """
    channels, size = system.channels, len(system.feedback)
    state: FloatArray = np.zeros(size)
    if resume is None:
        row, depth = 0, system.initial_depth
        uncertain = Layout(depth, depth).before
        covariance = system.initial[uncertain][:, uncertain].copy()
    else:
        row, state, covariance, depth = resume.start, resume.states[0], resume.covariance, resume.layout.depth
    layouts = Layouts(system)
    anchors_at = anchors_by_row(system, series)
    last_anchor = max(anchors_at, default=-1)
    missing = np.isnan(series[row:])
    changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1 + row
    for end in [*changes.tolist(), len(series)]:
        present = ~np.isnan(series[row])
        while row < end:
            progress.pulse()
            mixing = mixings(row) if mixings else None
            if mixing and not (resume and row == resume.start):
                state, covariance = mixing.moved(state, covariance)
            anchors, informative = anchors_at.get(row, []), present.copy()
            for anchor in anchors:
                informative[anchor.channel] = False
            unmeasured = (~informative).nonzero()[0]
            layout, noise = layouts.following(depth, informative)
            whitening, log_constant = _whitening(covariance[:channels, :channels], unmeasured)
            cross = whitening @ covariance[:channels]
            precision, update = whitening.T @ whitening, cross.T @ whitening
            closed, following = _step(system, layout, covariance, cross, update, unmeasured)
            if anchors:
                closed -= _anchor_gain(system, update, anchors)[layout.after]
                following = layout.forward(closed, layout.forward(closed, covariance).T)
                following = (following + following.T) / 2
            following[: len(noise), : len(noise)] += noise

            can_settle = not mixing and row > last_anchor and row + 1 < end and layout.is_steady
            settled = can_settle and _is_settled(covariance, following, layout, system)
            stop = min(end, row + _CELLS_PER_STRETCH // size + 1) if settled else row + 1
            values = np.where(present, series[row:stop], 0)
            path = _mean_path(system, layout, closed, state, values)
            errors = (values - path[:-1, :channels]) * present
            yield Stretch(
                row, stop, path[:-1], layout, covariance, unmeasured, errors, precision, log_constant, closed,
                anchors, mixing,
            )  # fmt: skip
            row, state, covariance, depth = stop, path[-1], following, layout.next_depth


def _step(
    system: StateSpace,
    layout: Layout,
    covariance: FloatArray,
    cross: FloatArray,
    update: FloatArray,
    unmeasured: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """The first block column of ``T - KZ``, and the next covariance but for the shocks.

    ``update`` moves the states by the errors. After it, of the first block only the ``unmeasured`` are uncertain.
    What it explains is taken from ``cross``, the covariance of the whitened errors with the states. Taken from the
    precision, it would lose twice as many digits, and near copies would leave a negative variance.
    """
    m = layout.channels
    feedback, moved = system.feedback[layout.after].take(unmeasured, axis=1), update.take(unmeasured, axis=0)
    left = covariance.take(unmeasured, axis=0) - cross.take(unmeasured, axis=1).T @ cross
    # With half of the unmeasured values' covariance in it, this product and its transpose hold all that they feed back.
    half = feedback @ (left.take(unmeasured, axis=1) / 2)
    half[layout.up] += left[:, m:].T
    following = np.concatenate([feedback, half], axis=1) @ np.concatenate([half, feedback], axis=1).T
    explained = cross[:, m:].T @ cross[:, m:]
    following[layout.up_square] += np.subtract(covariance[m:, m:], explained, out=explained)
    moved[np.arange(len(unmeasured)), unmeasured] = -1
    closed = feedback @ -moved
    closed[layout.up] -= update[m:]
    return closed, following


def _anchor_gain(system: StateSpace, update: FloatArray, anchors: list[Anchor]) -> FloatArray:
    """What the other values leave of an anchor's error moves the channel's whole path."""
    channels, gain = system.channels, np.zeros_like(system.feedback)
    for anchor in anchors:
        left = np.eye(channels)[anchor.channel] - update[anchor.channel]
        gain += np.outer(anchor.gain(system), left)
    return gain


def _is_settled(covariance: FloatArray, following: FloatArray, layout: Layout, system: StateSpace) -> bool:
    variances = covariance.diagonal()
    limits = system.tolerance * variances[np.arange(len(system.feedback))[layout.before] % system.channels]
    return bool((np.abs(following.diagonal() - variances) <= limits).all())


def _mean_path(
    system: StateSpace, layout: Layout, closed: FloatArray, start: FloatArray, values: FloatArray
) -> FloatArray:
    """``x(t+1) = (T - KZ) x(t) + K values[t]``. States that are known only hand their value up a block."""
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
    uncertain = layout.before
    path[:, uncertain] = recursion(layout.forward(closed, np.eye(len(closed))), start[uncertain], path[1:, uncertain])
    return path


def _whitening(covariance: FloatArray, unmeasured: IntArray) -> tuple[FloatArray, float]:
    """The inverse root over the measured channels, with zeros for the others; and their density's log constant."""
    masked = covariance.copy()
    masked[unmeasured] = masked[:, unmeasured] = 0
    masked[unmeasured, unmeasured] = 1
    root, failure = lapack.dpotrf(masked.T, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("the covariance of the prediction errors is singular")
    log_constant = -float(np.log(root.diagonal()).sum()) - (len(root) - len(unmeasured)) * LOG_ROOT_TWO_PI
    inverse = lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
    inverse[unmeasured, unmeasured] = 0
    return inverse, log_constant
