"""How time and memory grow with the data: ``python -m benchmarks.scale``."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table, timed
from rdfa_core.simulation.studies import PAPER_SCENARIOS

PAPER = PAPER_SCENARIOS["arma"]
SIZES = [(PAPER, 5), (replace(PAPER, samples=50_000), 5), (replace(PAPER, m=300, samples=50_000), 1)]


def measure(scenario: rdfa.Scenario, draws: int) -> tuple[float, float, dict[str, float]]:
    """The mean seconds over ``draws`` samples, this process's peak in MB, and the stages of the last one."""
    rdfa.analyze(rdfa.simulate(rdfa.Scenario(m=4, r=1, samples=300)).frame)  # loads every library
    times = []
    for seed in range(FIRST_SEED, FIRST_SEED + draws):
        frame = rdfa.simulate(scenario, seed=seed).frame
        seconds, analysis = timed(lambda frame=frame: rdfa.analyze(frame).solved())
        assert analysis.r == scenario.r and analysis.decomposition.gap < 1e-3
        times.append(seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return float(np.mean(times)), peak, analysis.seconds


def main() -> None:
    results = []
    for scenario, draws in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            results.append(fresh.submit(measure, scenario, draws).result())
    base_seconds, base_peak, stages = results[0]
    sizes = [f"m = {scenario.m}, N = {scenario.samples:,}" for scenario, _ in SIZES]
    print_table(
        "Growth of a whole analysis",
        ["Size", "Time", "Ratio", "Peak memory", "Ratio"],
        (
            [
                size,
                f"{seconds:.3g} s",
                f"{seconds / base_seconds:.1f}×",
                f"{peak:.0f} MB",
                f"{peak / base_peak:.1f}×",
            ]
            for size, (seconds, peak, _) in zip(sizes, results, strict=True)
        ),
    )
    rows = ([stage, *(f"{result[2][stage]:.2f}" for result in results)] for stage in stages)
    print_table("Seconds by stage, in one sample", ["Stage", *sizes], rows)


if __name__ == "__main__":
    main()
