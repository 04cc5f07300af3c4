"""An analysis in plain words, shared by the dashboard, the command line and the report."""

import numpy as np

from rdfa_core.analysis.ball import Ball
from rdfa_core.analysis.identification import ROWS_PER_DIMENSION
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.settings import Settings
from rdfa_core.solvers.result import Decomposition
from rdfa_core.support.text import count

IDENTIFIABILITY = (
    "The data fixes the common and own part of each channel, and so the common shares. It does not fix single "
    "factors: any rotation of them fits and predicts equally well, and so does a shift in time where n leaves "
    "a lag to spare. Factors are shown strongest first, each with its largest loading positive, so that runs "
    "agree. With nearly half as many factors as channels, even the split into common and own is uncertain."
)

# Past this gap to the least trace, the small s_j can be off by as much as their size.
_LOOSE_GAP = 0.01
# A channel wanders if it remembers for a tenth of the rows, or has a pole as near to 1 as a fit allows.
_MEMORIES_IN_SAMPLE, _NEARLY_ONE = 10, 0.999


def headline(found: Suggestion, channels: int) -> str:
    if found.verdict == "no common factors":
        return f"These {channels} channels show no common factors."
    if found.verdict == "clear":
        verb = "drives" if found.r == 1 else "drive"
        return f"{count(found.r, 'factor')} {verb} these {channels} channels, and the evidence is clear."
    span = f", and {found.low} to {found.high} are plausible" if found.high > found.low else ""
    if found.verdict == "ambiguous":
        return f"The number of factors is ambiguous: the best guess is {found.r}{span}."
    return f"There is too little data to be sure: the best guess is {count(found.r, 'factor')}{span}."


def doubts(ball: Ball, settings: Settings, decomposition: Decomposition | None, found: Suggestion) -> list[str]:
    ladder, centre = ball.identification.ladder, ball.identification.centre
    draws = len(ball.divergences)
    messages = [_about_the_ball(ball, settings, decomposition, found)]
    if decomposition and (not decomposition.converged or decomposition.gap > _LOOSE_GAP):
        how = "stopped at a loose tolerance" if decomposition.converged else "stopped before it converged"
        messages.append(
            f"The {decomposition.solver} solver {how}. Its trace may be up to {decomposition.gap:.1%} above the "
            "least, so the small s_j are rough."
        )
    if not ladder.converged:
        messages.append("Some rungs of the ladder did not converge, so their drops are approximate.")
    if ladder.drops[-1] > ladder.chance[-1]:
        messages.append(
            f"Factor {len(ladder.drops)}, the last one tried, still gains more than chance would. No small "
            "number of factors explains all that these channels share."
        )
    if draws and not 1 <= settings.alpha * (draws + 1) <= draws:
        messages.append(
            f"{draws} draws are too few for α = {settings.alpha:g}: δ is the most extreme one. Raise draws."
        )
    if centre and centre.shift:
        messages.append(f"The periodogram was not positive definite, so ε = {centre.shift:.3g} was added to it.")
    if (wandering := _wandering(ball)) > len(ball.identification.units) / 2:
        messages.append(
            f"{wandering} channels wander like random walks. If they have no level to return to, as with "
            "prices or growth, difference them."
        )
    if settings.scale == "units":
        variances = np.nanvar(ball.identification.filtered(), axis=0) * ball.identification.units**2
        messages.append(
            f"The units are kept, so s_j depends on them: “{ball.prepared.transform.channels[variances.argmax()]}”"
            f" alone holds {variances.max() / variances.sum():.0%} of the variance."
        )
    return [message for message in messages if message]


def _about_the_ball(ball: Ball, settings: Settings, decomposition: Decomposition | None, found: Suggestion) -> str:
    ladder, centre, rows = (
        ball.identification.ladder,
        ball.identification.centre,
        ball.identification.periodogram.samples,
    )
    channels, is_short = ball.prepared.series.shape[1], ball.identification.is_short
    enough = ROWS_PER_DIMENSION * channels * (settings.n + 1)
    instead = f"r comes from the {ladder.kind} ladder, which does not need the ball."
    if centre is None and not is_short:
        return (
            "The spectrum cannot be estimated: gaps leave too few unbroken stretches, or a channel follows "
            f"exactly from the past of others. So there is no ball and no s_j. {instead}"
        )
    short = (
        f"This is too little data for the paper's method: {rows:,} rows, where {channels} channels with "
        f"n = {settings.n} need about {enough:,}."
    )
    if centre is None or decomposition is None:
        return f"{short} The spectrum cannot be estimated, so there is no ball and no s_j. {instead}"
    if decomposition.objective == 0 and (found.r or is_short):
        wide = (
            f"The ball of plausible spectra (δ = {ball.radius(settings.alpha):.3g}) is so wide that it holds "
            f"a model without factors (from {centre.spectrum.trivial_radius:.3g} on), so every s_j is zero. "
            "That does not mean that there are none."
        )
        return f"{short} {wide} {instead}" if is_short else f"{wide} {instead}"
    return f"{short} The s_j are blurred. {instead}" if is_short else ""


def _wandering(ball: Ball) -> int:
    """How many channels remember for a tenth of the training period or more."""
    limit = min(1 - _MEMORIES_IN_SAMPLE / ball.prepared.samples, _NEARLY_ONE)
    return sum(np.roots(own).real.max(initial=0) > limit for own in ball.identification.periodogram.prefilter.T)
