"""Filling gaps, on public data and against the clock: ``python -m benchmarks.filling [accuracy] [air] [speed]``.

The files are read from ``$RDFA_DATA_DIR``.
"""

import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV, KalmanSmoother

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from benchmarks.forecast import DATA
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.uses.filling.checking import error_ratio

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


def with_holes(channels, rows):
    frame = rdfa.simulate(rdfa.Scenario(m=channels, r=4, n=2, p=2, samples=rows), seed=FIRST_SEED).frame
    return frame, frame.mask(np.random.default_rng(FIRST_SEED).random(frame.shape) < 0.1)


def statsmodels_smoother(system, series):
    size = len(system.shocks)
    peer = KalmanSmoother(series.shape[1], size, system.shocks.shape[1])
    peer.bind(series.copy())
    peer["design"], peer["transition"] = np.eye(series.shape[1], size), system.transition()
    peer["selection"], peer["state_cov"] = system.shocks, np.eye(system.shocks.shape[1])
    peer.initialize_known(np.zeros(size), system.initial)
    return peer.smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV)


def scale_row(rows):
    given = with_holes(10, rows)[1]
    seconds = cpu_timed(lambda: rdfa.fill_gaps(given))[0]
    tracemalloc.start()
    rdfa.fill_gaps(given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{rows:,}", f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"


@one_blas_thread()
def speed():
    whole, given = with_holes(40, 5000)
    unit, model = cpu_timed(lambda: rdfa.analyze(whole).model(4))
    work = {
        "`model.fill`": lambda: model.fill(given),
        "statsmodels' smoother": lambda: statsmodels_smoother(model.state_space(), model.observe(given).levels),
        "`fill_gaps`": lambda: rdfa.fill_gaps(given),
    }
    times = {"`analyze` and `model`": unit} | {name: cpu_timed(each)[0] for name, each in work.items()}
    print_table("m = 40, N = 5,000, 10% missing", ["Work", "Time"], ((k, f"{v:.1f} s") for k, v in times.items()))
    print_table("`fill_gaps`, m = 10, 10% missing", ["Rows", "Time", "Memory"], map(scale_row, (3000, 30_000)))


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "air": air, "speed": speed}
    for name in sys.argv[1:] or parts:
        parts[name]()
