"""Filling gaps in public data: ``python -m benchmarks.filling [accuracy] [air]``.

The files are read from ``$RDFA_DATA_DIR``.
"""

import sys
import time

import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from benchmarks.forecast import DATA
from rdfa_core.filling.checking import error_ratio

LATEST_ROWS = 3000


def cpu_timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def holes(shape, rng):
    """5% of the values at random, an outage of each channel every 200 rows, and one of all channels every 150."""
    rows, hidden = shape[0], rng.random(shape) < 0.05
    for column in hidden.T:
        for start in rng.integers(0, rows, rows // 200 + 1):
            column[start : start + rng.integers(3, min(40, rows // 15))] = True
    for start in rng.integers(0, rows, rows // 150):
        hidden[start : start + rng.integers(1, 8)] = True
    return hidden


def scores(truth, given, scored):
    """The mean errors of the fills and of interpolation by channel, the share in the intervals, and the report."""
    seconds, report = cpu_timed(lambda: rdfa.fill_report(given))
    errors = [(each - truth).abs().where(scored) for each in (report.filled, given.interpolate(limit_direction="both"))]
    held = ((report.lower <= truth) & (truth <= report.upper)).to_numpy()[scored].mean()
    return *errors, f"{held:.0%}", f"{seconds:.1f} s", report


def panel_row(path):
    truth = rdfa.read_table(path).frame.tail(LATEST_ROWS).T.drop_duplicates().T
    hidden = holes(truth.shape, np.random.default_rng(FIRST_SEED)) & truth.notna().to_numpy()
    ours, line, held, seconds, report = scores(truth, truth.mask(hidden), hidden)
    check = pd.DataFrame({"hidden": ours.count(), "error": ours.mean(), "interpolation error": line.mean()})
    ratios = (f"{error_ratio(each):.2f}" for each in (check, report.check))
    return path.name.split(".")[0], f"{len(truth):,} × {truth.shape[1]}", *ratios, held, seconds


def accuracy():
    header = ["Panel", "Size", "Error over interpolation's", "As its own test says", "In the 90% interval", "Time"]
    print_table("Holes made in public panels", header, map(panel_row, sorted((DATA / "panels").iterdir())))


def air():
    truth, given = (
        pd.read_csv(DATA / f"gaps/aqi36_{name}.csv.gz", index_col=0, parse_dates=True) for name in ("ground", "missing")
    )
    scored = (truth.notna() & given.isna()).to_numpy() & truth.index.month.isin([3, 6, 9, 12])[:, None]
    *errors, held, seconds, _ = scores(truth, given, scored)
    row = [*(f"{np.nanmean(each):.2f}" for each in errors), held, seconds]
    print_table("AQI-36", ["Error", "Interpolation's", "In the 90% interval", "Time"], [row])


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "air": air}
    for name in sys.argv[1:] or parts:
        parts[name]()
