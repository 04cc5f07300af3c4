"""How the work on gappy data grows with ten times the rows: ``python -m benchmarks.linearity``."""

import time
from dataclasses import replace

import numpy as np

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, in_fresh_process, peak_megabytes, print_table
from rdfa_core.simulation.studies import PAPER_SCENARIOS

PAPER = PAPER_SCENARIOS["arma"]
GROWTH, MISSING, TRAINING_ROWS = 10, 0.1, 2000
# Each work, from a model and a gappy frame, with its usual size.
WORK = {
    "`model.fill`": (lambda model, frame: model.fill(frame), PAPER),
    "`model.monitor`": (lambda model, frame: model.monitor(frame), PAPER),
    "`analyze` and `model`": (lambda _, frame: rdfa.analyze(frame).model(), PAPER),
    "`fill_gaps`": (lambda _, frame: rdfa.fill_gaps(frame), replace(PAPER, m=10, samples=3000)),
}


def measure(name: str, rows: int) -> tuple[float, float]:
    """The CPU seconds of the work, and this process's peak in MB."""
    work, scenario = WORK[name]
    frame = rdfa.simulate(replace(scenario, samples=TRAINING_ROWS + rows), seed=FIRST_SEED).frame
    train, new = frame.iloc[:TRAINING_ROWS], frame.iloc[TRAINING_ROWS:]
    model = rdfa.analyze(train).model(scenario.r)
    model.monitor(train.tail(100))  # works out what is normal, which does not depend on the new rows
    gappy = new.mask(np.random.default_rng(FIRST_SEED).random(new.shape) < MISSING)
    start = time.process_time()
    work(model, gappy)
    seconds = time.process_time() - start
    return seconds, peak_megabytes()


def growth(name: str) -> list[str]:
    scenario = WORK[name][1]
    seconds, peak = in_fresh_process(measure, name, scenario.samples)
    more_seconds, more_peak = in_fresh_process(measure, name, GROWTH * scenario.samples)
    return [
        name,
        f"m = {scenario.m}, N = {scenario.samples:,}",
        f"{seconds:.3g} s",
        f"{more_seconds / seconds:.1f}×",
        f"{peak:.0f} MB",
        f"{more_peak / peak:.1f}×",
    ]


def main() -> None:
    longer = f"With {GROWTH}× the rows"
    header = ["Work", "Size", "Time", longer, "Peak memory", longer]
    print_table(f"Growth with the rows, {MISSING:.0%} of the values missing", header, map(growth, WORK))


if __name__ == "__main__":
    main()
