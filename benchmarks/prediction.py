"""Predictions, intervals and gap filling: ``python -m benchmarks.prediction``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, label, print_table
from rdfa_core.filtering import kalman
from rdfa_core.filtering.statespace import StateSpace, diagonal

DRAWS, SIMULATED_BLOCK = 10, 24
SCENARIOS = [rdfa.Scenario(10, 2, 1, 1, 2000, 3), rdfa.Scenario(17, 4, 2, 2, 5528), rdfa.Scenario(40, 2, 2, 2, 10_000)]


def relative_error(truth: pd.DataFrame, guess: pd.DataFrame) -> float:
    """The root mean square error of each channel over its standard deviation, averaged over channels."""
    return float((((truth - guess) ** 2).mean() ** 0.5 / truth.std()).mean())


def gap_errors(analysis: rdfa.Analysis, r: int, data: pd.DataFrame, block: int) -> list[float]:
    """The channels take turns to be hidden for ``block`` rows. Errors with r factors, with none, and of a line."""
    turn = np.arange(len(data))[:, None] // block % data.shape[1]
    hidden = pd.DataFrame(turn == np.arange(data.shape[1]), data.index, data.columns)
    hidden.iloc[[0, -1]] = False
    holed = data.mask(hidden)
    guesses = [analysis.model(k).fill(holed).estimate.loc[data.index] for k in (r, 0)] + [holed.interpolate()]
    return [relative_error(data, guess.where(hidden)) for guess in guesses]


def one_draw(scenario: rdfa.Scenario, seed: int) -> list[float]:
    truth = rdfa.simulate(scenario, seed=seed)
    train, new = rdfa.hold_out(truth.frame, 0.5)
    analysis = rdfa.analyze(train, n=scenario.n, p=scenario.p)
    predicted = analysis.model().predict_interval(new)
    ma = np.concatenate([truth.loadings, diagonal(truth.noise)], axis=2)
    system = StateSpace.of_arma(diagonal(np.tile(truth.ar[:, None], scenario.m)), ma)
    best = pd.DataFrame(kalman.run_filter(system, new.to_numpy()).means[1], new.index, new.columns)
    excess = relative_error(new[10:], predicted.estimate[10:]) / relative_error(new[10:], best[10:]) - 1
    return [predicted.coverage(new), excess, *gap_errors(analysis, analysis.r, new, SIMULATED_BLOCK)]


def simulated_rows() -> Iterator[list[str]]:
    for scenario in SCENARIOS:
        covered, excess, *gaps = np.array([one_draw(scenario, FIRST_SEED + draw) for draw in range(DRAWS)]).T
        ranges = [f"{values.min():.1%} to {values.max():.1%}" for values in (covered, excess)]
        yield [label(scenario), *ranges, *(f"{values.mean():.2f}" for values in gaps)]


def main() -> None:
    header = ["m, r, n, p, N, ratio, spread", "90% interval holds", "Error above the true model's"]
    gaps = ["Gap error: factors", "r = 0", "Interpolation"]
    print_table(f"Simulated data, {DRAWS} draws, half of N to train", header + gaps, simulated_rows())

    train, validation = rdfa.load_smart_building(download=True)
    analyses = {"AR per channel (default)": rdfa.analyze(train), "One AR polynomial": rdfa.analyze(train, ar="pooled")}
    rows = []
    for name, analysis in analyses.items():
        result = rdfa.compare(analysis, validation, r=4, full_arma=True)
        rows.append([name, *(f"{fit:.2f} ({result.parameters[model]})" for model, fit in result.fits.mean().items())])
    print_table("Smart building, r = 4: mean one-step fit in % (parameters)", ["", *result.fits.columns], rows)

    default = next(iter(analyses.values()))
    rows = [
        [f"{block // 4} h", *(f"{e:.3f}" for e in gap_errors(default, 4, validation, block))]
        for block in (4, 24, 48, 80)
    ]
    print_table("Smart building, r = 4: gap filling", ["Length of a gap", *gaps], rows)


if __name__ == "__main__":
    main()
