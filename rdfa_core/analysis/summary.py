"""An analysis in plain words, shared by the dashboard, the command line and the report."""

from collections.abc import Sequence

import numpy as np

from rdfa_core.analysis.ball import Ball
from rdfa_core.analysis.identification import ROWS_PER_DIMENSION
from rdfa_core.selection.counting import Count
from rdfa_core.selection.strengths import MATTERS
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.settings import Settings
from rdfa_core.solvers.result import Decomposition
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count

# Past this gap to the least trace, the small s_j can be off by as much as their size.
_LOOSE_GAP = 0.01
# A channel wanders if it remembers for a tenth of the rows, or has a pole as near to 1 as a fit allows.
_MEMORIES_IN_SAMPLE, _NEARLY_ONE = 10, 0.999


def headline(found: Suggestion, channels: int, links: Sequence[Sequence[str]] = (), blocks: int = 0) -> str:
    factors = f"{count(found.r, 'general factor' if blocks else 'factor')} {'drives' if found.r == 1 else 'drive'}"
    factors += f" these {channels} channels{' beside your ' + count(blocks, 'block') if blocks else ''}"
    span = f"{found.low} {'or' if found.high == found.low + 1 else 'to'} {found.high} would fit the evidence"
    if found.verdict == "no common factors":
        answer = f"These {channels} channels show no common factors."
    elif found.verdict == "clear":
        answer = f"{factors}, and the evidence is clear."
    elif found.low == found.high:
        answer = f"{factors}, but a search did not converge, so this is not certain."
    elif found.verdict == "too little data":
        answer = f"There is too little data to be sure: the best guess is {count(found.r, 'factor')}, and {span}."
    elif found.r == 0:
        answer = f"What these {channels} channels share is too weak to count as a factor, though {span}."
    else:
        answer = f"About {factors}: {span}."
    return f"{answer} {_about_links(links, found.r)}".strip()


def _about_links(links: Sequence[Sequence[str]], r: int) -> str:
    if not links:
        return ""
    pairs = sum(len(link) == 2 for link in links)
    kinds = [count(number, kind) for number, kind in ((pairs, "pair"), (len(links) - pairs, "small group")) if number]
    verb = "shares noise of its own" if len(links) == 1 else "share noise of their own"
    return f"{' and '.join(kinds)} {'also ' if r else ''}{verb}."


def sizes(found: Count) -> str:
    """Why the count ends where it does."""
    strengths, r = found.strengths, found.r
    if r == len(strengths.excess) - 1 and strengths.excess[r] > strengths.chance[r]:
        return "No more were tried."
    which = "A further factor" if r else "A factor"
    if strengths.real == r:
        return f"{which} would add no more than chance does."
    if strengths.shares[r] >= MATTERS:
        return f"{which} would be too close to chance to count."
    return f"{which} beats chance, but is too weak to count."


def why_another_r(explains: int, r: int, predicts: int | None) -> str:
    """Why a model has r factors where another number ``explains`` the data; empty if it has that number.

    ``predicts`` is the r of the recommendation, if there is one.
    """
    if r == explains:
        return ""
    start = f"The model has {count(r, 'factor')}, although the count that explains the data is {explains}."
    if r != predicts:
        return f"{start} Its number was set by hand."
    return f"{start} {why_r_predicts_best(explains, r)}"


def why_r_predicts_best(explains: int, predicts: int) -> str:
    """For two numbers that differ."""
    if predicts > explains:
        reason = "factors that are too small or too local to count can still help a prediction"
    else:
        reason = "a factor can be real and yet too hard to estimate to help a prediction"
    return f"In trials on the training rows, r = {predicts} predicted best: {reason}."


def about_the_count(ball: Ball) -> list[str]:
    """The reasons to doubt r."""
    if names := wandering(ball):
        return [
            Message(
                f"{len(names)} channels wander like random walks. If they have no level to return to, as with "
                "prices or growth, difference them.",
                "unit roots",
                channels=names,
            )
        ]
    return []


def about_the_ball(ball: Ball, settings: Settings, decomposition: Decomposition | None, r: int) -> list[str]:
    """The reasons to doubt the s_j and the ladder."""
    found, draws = ball.identification, len(ball.divergences)
    messages = [_why_no_knee(ball, settings, decomposition, r)]
    if decomposition and (not decomposition.converged or decomposition.gap > _LOOSE_GAP):
        how = "stopped at a loose tolerance" if decomposition.converged else "stopped before it converged"
        messages.append(
            f"The {decomposition.solver} solver {how}. Its trace may be up to {decomposition.gap:.1%} above the "
            "least, so the small s_j are rough."
        )
    if found.ladder and not found.ladder.converged:
        messages.append("Some rungs of the ladder did not converge, so their drops are approximate.")
    if draws and not 1 <= settings.alpha * (draws + 1) <= draws:
        messages.append(
            Message(
                f"{draws} draws are too few for α = {settings.alpha:g}: δ is the most extreme one. Raise draws.",
                "too few draws",
                Remedy.MORE_DRAWS,
            )
        )
    if found.centre and found.centre.shift:
        messages.append(f"The periodogram was not positive definite, so ε = {found.centre.shift:.3g} was added to it.")
    if settings.scale == "units":
        variances = np.nanvar(found.filtered(), axis=0) * found.units**2
        messages.append(
            f"The units are kept, so s_j depends on them: “{ball.prepared.transform.channels[variances.argmax()]}”"
            f" alone holds {variances.max() / variances.sum():.0%} of the variance."
        )
    return [message for message in messages if message]


def _why_no_knee(ball: Ball, settings: Settings, decomposition: Decomposition | None, r: int) -> str:
    found, channels = ball.identification, ball.prepared.series.shape[1]
    unharmed = "The count of factors does not need them."
    if found.centre is None and not found.is_short:
        return (
            "The spectrum cannot be inverted: gaps leave too few unbroken stretches, or a channel follows "
            f"exactly from the past of others. So there is no ball and no s_j. {unharmed}"
        )
    needs = (
        f"For {channels} channels with n = {settings.n}, the paper's ball needs about "
        f"{ROWS_PER_DIMENSION * channels * (settings.n + 1):,} rows. With {found.periodogram.samples:,}"
    )
    if found.centre is None or decomposition is None:
        return f"{needs} there is no ball and no s_j. {unharmed}"
    if decomposition.objective == 0 and (r or found.is_short):
        wide = f"so wide (δ = {ball.radius(settings.alpha):.3g}) that it holds a model without factors"
        return f"{f'{needs} it' if found.is_short else 'The ball'} is {wide}, so all s_j are zero. {unharmed}"
    return f"{needs} the s_j are blurred. {unharmed}" if found.is_short else ""


def wandering(ball: Ball) -> list[str]:
    """The channels that remember for a tenth of the training period or more, if most do. A few do no harm."""
    limit = min(1 - _MEMORIES_IN_SAMPLE / ball.prepared.samples, _NEARLY_ONE)
    filters = dict(zip(ball.prepared.transform.channels, ball.identification.periodogram.prefilter.T, strict=True))
    names = [name for name, own in filters.items() if np.roots(own).real.max(initial=0) > limit]
    return names if len(names) > len(filters) / 2 else []
