"""Analyses of simulated data, compared with the truth."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.analysis.ball import Ball
from rdfa_core.analysis.pipeline import Analysis, analyze
from rdfa_core.filtering.statespace import diagonal
from rdfa_core.models import structure
from rdfa_core.settings import Settings
from rdfa_core.simulation.scenarios import Scenario, Simulation, simulate
from rdfa_core.spectra.grid import Grid
from rdfa_core.support.arrays import adjoint, log_det
from rdfa_core.support.options import whole_number
from rdfa_core.support.parallel import one_blas_thread, run_tasks
from rdfa_core.support.text import count

# The paper's three synthetic set-ups. It gives no ratio for the third.
PAPER_SCENARIOS = {
    "ma2": Scenario(m=40, r=2, n=2, p=0, samples=5000, ratio=4.5),
    "ma4": Scenario(m=40, r=4, n=2, p=0, samples=5000, ratio=9.0),
    "arma": Scenario(m=40, r=2, n=2, p=2, samples=5000, ratio=4.5),
}
_VALUES_KEPT = 15


@dataclass(frozen=True, eq=False)
class AnalysedSample:
    """``shares`` holds the ``true`` and the ``estimated`` common share of each channel."""

    truth: Simulation
    analysis: Analysis
    divergence: float
    shares: pd.DataFrame


@one_blas_thread()
def run_trial(scenario: Scenario, settings: Settings, seed: int, model_seed: int | None = None) -> AnalysedSample:
    truth = simulate(scenario, seed=seed, model_seed=model_seed)
    analysis = analyze(truth.frame, **asdict(settings)).solved()
    true_share = structure.common_share(np.tile(truth.ar[:, None], scenario.m), truth.loadings, truth.noise)
    shares = {
        "true": pd.Series(true_share, truth.frame.columns),
        "estimated": analysis.model().common_share(),
    }
    return AnalysedSample(truth, analysis, true_divergence(analysis.ball, truth), pd.DataFrame(shares))


def run_study(scenario: Scenario, settings: Settings, *, runs: int, one_model: bool = False) -> pd.DataFrame:
    """A row for each run: the r found, the verdict, whether the ball held the truth, and the leading s_j.

    Run k has the seed ``settings.seed + k``. With ``one_model``, all runs sample the model of run 0.
    """
    seeds = range(settings.seed, settings.seed + whole_number("runs", runs, 1, 100_000))
    task = partial(_run, scenario, settings, settings.seed if one_model else None)
    return pd.DataFrame(run_tasks(task, seeds, "Simulating and analysing"), pd.Index(seeds, name="seed"))


def headline(runs: pd.DataFrame, scenario: Scenario, settings: Settings) -> str:
    return (
        f"The suggested r is the true {scenario.r} in {(runs['r'] == scenario.r).sum()} of {count(len(runs), 'run')}. "
        f"The ball held the true spectrum in {runs['covered'].mean():.0%} of them, at α = {settings.alpha:g}."
    )


def true_divergence(ball: Ball, truth: Simulation) -> float:
    """``S_IS`` of the true spectrum of the AR-filtered series from the centre. The ball holds it up to δ."""
    found, transform = ball.identification, ball.prepared.transform
    channels = truth.scenario.m
    if found.centre is None or len(transform.channels) < channels:
        return np.nan
    centre, total = found.centre.spectrum, 0.0
    ma = np.concatenate([truth.loadings, diagonal(truth.noise)], axis=2)
    degree = max(len(ma), len(truth.ar), len(found.ar), len(centre.lags)) - 1
    for grid in Grid.uniform(256, degree).pieces(2 * channels**2):
        gain = grid.values(found.ar) / grid.values(truth.ar)[:, None] * found.units / transform.scale
        whitened = np.linalg.solve(grid.values(centre.factor), gain[:, :, None] * grid.values(ma))
        ratio = whitened @ adjoint(whitened)
        total += grid.weights @ (np.trace(ratio, axis1=1, axis2=2).real - log_det(ratio) - channels)
    return float(total)


def _run(scenario: Scenario, settings: Settings, model_seed: int | None, seed: int) -> dict[str, Any]:
    truth = simulate(scenario, seed=seed, model_seed=model_seed)
    analysis = analyze(truth.frame, **asdict(replace(settings, seed=seed % 2**32)))
    return {
        "r": analysis.r,
        "verdict": analysis.suggestion.verdict,
        "covered": true_divergence(analysis.ball, truth) <= analysis.delta,
        **{f"s_{j}": value for j, value in enumerate(analysis.singular_values[:_VALUES_KEPT], start=1)},
    }
