"""Analyse many simulated samples, and compare with the truth."""

import argparse
from dataclasses import replace

from rdfa_core.cli import flags
from rdfa_core.export import sheets
from rdfa_core.settings import Settings
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.simulation.studies import PAPER_SCENARIOS, headline, run_study
from rdfa_core.support.files import write_atomically

_SCENARIO_FLAGS = {
    "m": (int, "The number of channels."),
    "r": (int, "The true number of factors."),
    "samples": (int, "The number of rows, N."),
    "ratio": (float, "How much stronger the factors are than the noise."),
    "spread": (float, "How much the noise differs between channels."),
    "tails": (float, "The degrees of freedom of Student-t shocks; Gaussian by default."),
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", choices=PAPER_SCENARIOS, help="Start from one of the paper's set-ups.")
    for name, (kind, text) in _SCENARIO_FLAGS.items():
        parser.add_argument(f"--{name}", type=kind, help=text)
    parser.add_argument("--runs", type=int, default=20, help="How many samples. Default: 20.")
    parser.add_argument("--one-model", action="store_true", help="Draw all samples from one model.")
    parser.add_argument("--output", metavar="FILE.csv", help="Write a row for each run.")
    flags.add_options(
        parser,
        "analysis (n and p are also the true orders, and default to the preset's, or 2 and 1)",
        Settings,
    )
    flags.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    flags.protect([], [arguments.output])
    chosen = {name: value for name in (*_SCENARIO_FLAGS, "n", "p") if (value := getattr(arguments, name)) is not None}
    scenario = replace(PAPER_SCENARIOS.get(arguments.preset, Scenario()), **chosen)
    settings = replace(Settings(**flags.given(arguments, Settings)), n=scenario.n, p=scenario.p)
    with flags.workers(arguments):
        runs = run_study(scenario, settings, runs=arguments.runs, one_model=arguments.one_model)
    spread = runs.filter(like="s_").quantile([0, 0.5, 1]).set_axis(["least", "median", "most"])
    print(scenario, headline(runs, scenario, settings), spread.iloc[:, :8].round(3).to_string(), sep="\n")
    if arguments.output:
        write_atomically(arguments.output, sheets.to_csv(runs))
