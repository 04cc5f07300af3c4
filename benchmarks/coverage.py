"""How often the ball holds the true spectrum: ``python -m benchmarks.coverage``."""

from functools import partial

import joblib
import numpy as np

from benchmarks.common import FIRST_SEED, label, print_table
from rdfa_core import Preparation, Scenario, simulate
from rdfa_core.analysis.ball import build_ball
from rdfa_core.preparing.series import prepare
from rdfa_core.settings import Settings
from rdfa_core.simulation.studies import true_divergence
from rdfa_core.support.parallel import run_tasks

DRAWS, ALPHAS = 100, (0.5, 0.9)
SCENARIOS = [
    Scenario(10, 2, 1, 0, 1000, 3),
    Scenario(20, 3, 2, 0, 3000, 4.5),
    Scenario(40, 2, 2, 0, 5000, 4.5),
    Scenario(10, 2, 1, 1, 1000, 3),
    Scenario(20, 3, 2, 1, 3000, 4.5),
    Scenario(20, 3, 2, 1, 500, 4.5),
    Scenario(40, 2, 2, 2, 5000, 4.5),
    Scenario(20, 3, 2, 1, 3000, 4.5, tails=4),
]


def covered(scenario: Scenario, seed: int) -> list[bool]:
    truth, held = simulate(scenario, seed=seed), []
    for options in ({}, {"method": "paper", "draws": 20, "max_factors": 1}):
        settings = Settings(n=scenario.n, p=scenario.p, seed=seed, **options).resolved()
        ball = build_ball(prepare(truth.frame, Preparation(), ignore_outliers=settings.ignores_outliers), settings)
        held += [true_divergence(ball, truth) <= ball.radius(alpha) for alpha in ALPHAS]
    return held


def row(scenario: Scenario) -> list[str]:
    held = run_tasks(partial(covered, scenario), range(FIRST_SEED, FIRST_SEED + DRAWS), "")
    return [label(scenario), *(f"{share:.2f}" for share in np.mean(held, axis=0))]


def main() -> None:
    header = [
        "m, r, n, p, N, ratio, spread",
        *(f"{who}, α = {a}" for who in ("Default", "Paper") for a in ALPHAS),
    ]
    with joblib.parallel_config(n_jobs=-1):
        print_table(f"Share of {DRAWS} draws in which the ball holds the truth", header, map(row, SCENARIOS))


if __name__ == "__main__":
    main()
