"""How often each rule finds the true r: ``python -m benchmarks.selection``."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import joblib
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, label, print_table
from rdfa_core import Scenario
from rdfa_core.analysis import diagnostics
from rdfa_core.selection.criteria import CRITERIA
from rdfa_core.support.parallel import run_tasks

DRAWS = 20
REGIMES = [
    Scenario(40, 2, 2, 0, 5000, 4.5),
    Scenario(40, 4, 2, 0, 5000, 9),
    Scenario(40, 2, 2, 2, 5000, 4.5),
    Scenario(17, 4, 2, 2, 2764, 4.5),
    Scenario(10, 2, 1, 1, 1000, 3),
    Scenario(20, 3, 2, 1, 500, 4.5),
    Scenario(40, 3, 2, 2, 400, 4.5),
    Scenario(20, 3, 2, 1, 3000, 0.7),
    Scenario(20, 3, 2, 1, 3000, 2, 0.8),
    Scenario(20, 0, 2, 1, 2000),
    Scenario(12, 3, 0, 0, 500, 3, 0.5),
]
HARDER = [Scenario(120, 3, 1, 1, 700, 4.5), replace(REGIMES[2], tails=4)]
COLUMNS = ["Default", "Paper", "Knee", "Inside", *(each.short for each in CRITERIA)]


def answers(scenario: Scenario, seed: int) -> list[int | None]:
    frame = rdfa.simulate(scenario, seed=seed).frame
    analysis = rdfa.analyze(frame, n=scenario.n, p=scenario.p)
    # The paper's own rule, with no help from the count where its ball is useless.
    paper = rdfa.analyze(frame, n=scenario.n, p=scenario.p, method="paper", draws=20, max_factors=1)
    knee = diagnostics.ball_rules(paper)[diagnostics.KNEE]
    return [analysis.r, knee, *diagnostics.second_opinions(analysis)]


def rows(scenarios: list[Scenario], *, total: bool) -> Iterator[list[object]]:
    counts = []
    for scenario in scenarios:
        seeds = range(FIRST_SEED, FIRST_SEED + DRAWS)
        found = pd.DataFrame(run_tasks(partial(answers, scenario), seeds, ""), dtype="Int64")
        counts.append((found == scenario.r).sum())
        yield [label(scenario), *counts[-1]]
    if total:
        yield [f"**All {DRAWS * len(scenarios)}**", *(f"**{count}**" for count in sum(counts))]


def main() -> None:
    header = ["m, r, n, p, N, ratio, spread", *COLUMNS]
    with joblib.parallel_config(n_jobs=-1):
        print_table(f"Right of {DRAWS} draws", header, rows(REGIMES, total=True))
        print_table(f"A wide panel and heavy tails: right of {DRAWS} draws", header, rows(HARDER, total=False))


if __name__ == "__main__":
    main()
