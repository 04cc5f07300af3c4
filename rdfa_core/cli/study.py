"""Analyse many simulated samples, and compare with the truth."""

import argparse
from dataclasses import fields, replace

from rdfa_core.cli import flags, outputs
from rdfa_core.settings import Settings
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.simulation.studies import PAPER_SCENARIOS, headline, run_study


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--preset", choices=PAPER_SCENARIOS, help="Start from one of the paper's set-ups.")
    for item in fields(Scenario):
        if item.name not in ("n", "p"):  # these two are settings as well
            parser.add_argument(f"--{item.name}", type=item.metadata["type"], help=item.metadata["help"])
    parser.add_argument("--runs", type=int, default=20, help="How many samples. Default: 20.")
    parser.add_argument("--one-model", action="store_true", help="Draw all samples from one model.")
    parser.add_argument("--output", metavar="FILE", help="Write a row for each run: CSV, or .xlsx.")
    flags.add_options(
        parser,
        "analysis (n and p are also the true orders, and default to the preset's, or 2 and 1)",
        Settings,
    )
    flags.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    flags.protect([], [arguments.output])
    outputs.check_names([arguments.output])
    scenario = replace(PAPER_SCENARIOS.get(arguments.preset, Scenario()), **flags.given(arguments, Scenario))
    settings = replace(Settings(**flags.given(arguments, Settings)), n=scenario.n, p=scenario.p)
    with flags.workers(arguments):
        runs = run_study(scenario, settings, runs=arguments.runs, one_model=arguments.one_model)
    spread = runs.filter(like="s_").quantile([0, 0.5, 1]).set_axis(["least", "median", "most"])
    print(scenario, headline(runs, scenario, settings), spread.iloc[:, :8].round(3).to_string(), sep="\n")
    if arguments.output:
        outputs.write_table(arguments.output, "Runs", runs)
