"""What each r buys, worked out in the background for the Factors page, one job at a time."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import rdfa_core as rdfa
from pages.common.session import jobs, state
from rdfa_core.analysis import validation

_MEASURING = "Measuring the factors"


class Gains(NamedTuple):
    """By r, what is known: ``shares`` are the totals of the Structure page. ``waiting`` are those with more to come."""

    shares: dict[int, float]
    comparisons: list[validation.Comparison]
    waiting: list[int]


def so_far(choices: Sequence[int]) -> Gains:
    """At the visitor's horizon."""
    found, has_no_rivals = Gains({}, [], []), _fails(state.BASELINES, state.ball_key())
    for r in choices:
        measuring, scoring = (_MEASURING, _measuring_key(r)), (state.SCORING, _scoring_key(r))
        if (share := jobs.result_if_known(*measuring)) is not None:
            found.shares[r] = share
        found.comparisons.extend(jobs.result_if_known(*scoring) or [])
        if not (_has_ended(*measuring) and (has_no_rivals or _has_ended(*scoring))):
            found.waiting.append(r)
    return found


def work_on(analysis: rdfa.Analysis, split: state.Split, r: int) -> None:
    """Start the jobs that ``so_far`` needs for this r, as far as they can start."""
    varimax = state.is_varimax()

    def share() -> float:
        return float(rdfa.interpret(analysis.model(r), data=split.train, varimax=varimax).common_share.mean())

    # Both jobs need the model, which the first one fits.
    if not jobs.in_background(_MEASURING, _measuring_key(r), share).finished.is_set():
        return
    if rivals := jobs.in_background(state.BASELINES, state.ball_key(), partial(validation.fit_rivals, analysis)).result:
        work = partial(validation.compare_with, analysis, rivals, split.validation, r, (state.horizon(),))
        jobs.in_background(state.SCORING, _scoring_key(r), work)


def _measuring_key(r: int) -> Hashable:
    return state.ball_key(), state.split_key(), r, state.is_varimax()


def _scoring_key(r: int) -> Hashable:
    return state.scoring_key(r, (state.horizon(),))


def _has_ended(stage: str, inputs: Hashable) -> bool:
    return jobs.result_if_known(stage, inputs) is not None or _fails(stage, inputs)


def _fails(stage: str, inputs: Hashable) -> bool:
    job = jobs.workbench().find(stage, inputs)
    return job is not None and (job.error is not None or (job.cancelled and not job.was_abandoned))
