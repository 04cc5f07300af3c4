"""How long users wait, in analyses of the paper's size: ``python -m benchmarks.waiting [NAME ...]``.

Each work runs in a fresh process on one BLAS thread, which times the unit before and after it. The public files are
read from ``$RDFA_DATA_DIR``, and work on them is skipped if they are absent.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from statsmodels.tsa.api import DynamicFactorMQ
from statsmodels.tsa.statespace.kalman_smoother import SMOOTHER_STATE, SMOOTHER_STATE_COV, KalmanSmoother

import rdfa_core as rdfa
from benchmarks import forecast, nowcasting
from benchmarks.common import FIRST_SEED, in_fresh_process, peak_megabytes, print_table, timed
from rdfa_core.simulation.studies import PAPER_SCENARIOS
from rdfa_core.support.parallel import one_blas_thread

PAPER = PAPER_SCENARIOS["arma"]
UNIT_SAMPLES, MISSING = 5, 0.1


@dataclass
class Measured:
    """``seconds`` has one time, or one for each panel. ``peer`` is another tool's time for the same work."""

    seconds: dict[str, float]
    peer: float | None = None
    remark: str = ""
    stages: dict[str, float] = field(default_factory=dict)


def sample(seed: int = FIRST_SEED, **size: int):
    return rdfa.simulate(replace(PAPER, **size), seed=seed).frame


def unit() -> float:
    """The mean time of ``analyze`` and its s_j at the paper's size."""
    frames = (sample(seed) for seed in range(FIRST_SEED, FIRST_SEED + UNIT_SAMPLES))
    return float(np.mean([timed(lambda frame=frame: rdfa.analyze(frame).singular_values)[0] for frame in frames]))


def with_model(**size: int) -> Measured:
    frame = sample(**size)
    seconds, model = timed(lambda: rdfa.analyze(frame).model())
    assert model.r == PAPER.r and model.converged
    return Measured({"": seconds})


def with_singular_values(**size: int) -> Measured:
    frame = sample(**size)
    first, analysis = timed(lambda: rdfa.analyze(frame))
    fitting, _ = timed(analysis.model)
    solving, _ = timed(lambda: analysis.singular_values)
    assert analysis.r == PAPER.r and analysis.decomposition.gap < 1e-3
    stages = {stage: seconds for stage, seconds in analysis.seconds.items() if stage != "Ladder"} | {"Model": fitting}
    return Measured({"": first + fitting + solving}, stages=stages)


def fred() -> Measured:
    train = forecast.panels()["fred_md"]()[0]
    return Measured({"": timed(lambda: rdfa.analyze(train).model(), 2)[0]})


def fill() -> Measured:
    frame = rdfa.simulate(rdfa.Scenario(m=40, r=4, n=2, p=2, samples=5000), seed=FIRST_SEED).frame
    model = rdfa.analyze(frame).model(4)
    gappy = frame.mask(np.random.default_rng(FIRST_SEED).random(frame.shape) < MISSING)
    ours = timed(lambda: model.fill(gappy), 3)[0]
    theirs = timed(lambda: statsmodels_smoother(model.state_space(), model.observe(gappy).levels))[0]
    return Measured({"": ours}, theirs, "statsmodels' smoother, for the means and covariances of the same states")


def statsmodels_smoother(system, series):
    size = len(system.shocks)
    peer = KalmanSmoother(series.shape[1], size, system.shocks.shape[1])
    peer.bind(series.copy())
    peer["design"], peer["transition"] = np.eye(series.shape[1], size), system.transition()
    peer["selection"], peer["state_cov"] = system.shocks, np.eye(system.shocks.shape[1])
    peer.initialize_known(np.zeros(size), system.initial)
    return peer.smooth(SMOOTHER_STATE | SMOOTHER_STATE_COV)


def panels() -> Measured:
    trains = {name: load()[0] for name, load in forecast.panels().items()}
    return Measured({name: timed(partial(rdfa.auto_model, train))[0] for name, train in trains.items()})


def building() -> Measured:
    train, validation = rdfa.load_smart_building(download=True)
    ours, model = timed(lambda: rdfa.analyze(train).model(r=4), 3)
    plain, later = train.reset_index(drop=True), validation.reset_index(drop=True)
    theirs, fitted = timed(lambda: DynamicFactorMQ(plain, factor_multiplicities=4, factor_orders=2).fit(disp=False))
    predictions = model.predict(validation), fitted.apply(later).predict()
    fits = [rdfa.fit_percent(later[10:], each.to_numpy()[10:]).mean() for each in predictions]
    return Measured({"": ours}, theirs, f"DynamicFactorMQ, with a fit of {fits[1]:.1f}% to RDFA's {fits[0]:.1f}%")


def nowcast() -> Measured:
    frame, _, slow = nowcasting.us_releases()
    train = frame[: nowcasting.US_CUT]
    ours = timed(lambda: rdfa.auto_model(train), 3)[0]
    return Measured({"": ours}, timed(lambda: nowcasting.fitted_peer(train, slow), 3)[0], "DynamicFactorMQ")


# Each work by name: its description, the function, and whether it needs the public files.
WORK: dict[str, tuple[str, Callable[[], Measured], bool]] = {
    "paper": ("m = 40, N = 5,000: r, its model and the s_j", with_singular_values, False),
    "long": ("m = 40, N = 50,000: r, its model and the s_j", partial(with_singular_values, samples=50_000), False),
    "wide": ("m = 300, N = 50,000: r and its model", partial(with_model, m=300, samples=50_000), False),
    "knee": ("m = 300, N = 50,000: with the s_j too", partial(with_singular_values, m=300, samples=50_000), False),
    "widest": ("m = 1,000, N = 20,000: r and its model", partial(with_model, m=1000, samples=20_000), False),
    "fred": ("FRED-MD: r and its model", fred, True),
    "fill": (f"`fill` at the paper's size with r = 4, {MISSING:.0%} missing", fill, False),
    "panels": ("`auto_model` on the public panels", panels, True),
    "building": ("Building: `analyze` and `model(r=4)`", building, False),
    "nowcast": ("US releases: `auto_model`", nowcast, True),
}


@one_blas_thread()
def measure(name: str) -> tuple[Measured, float, float]:
    """The work, the seconds of a unit, and this process's peak in MB."""
    rdfa.analyze(sample(m=4, samples=300)).solved().model()  # loads every library
    before = unit()
    with warnings.catch_warnings(action="ignore"):
        measured = WORK[name][1]()
    return measured, (before + unit()) / 2, peak_megabytes()


def row(name: str, measured: Measured, unit_seconds: float, peak: float) -> list[str]:
    times = list(measured.seconds.values())
    figures = {"": times[0]} if len(times) == 1 else {"median ": np.median(times), "worst ": max(times)}
    units = ", ".join(f"{word}{seconds / unit_seconds:.3g}" for word, seconds in figures.items())
    seconds = ", ".join(f"{seconds:.3g} s" for seconds in figures.values())
    if measured.peer is None:
        return [WORK[name][0], units, seconds, f"{peak:.0f} MB", ""]
    against = f"{measured.peer / times[0]:.3g}× as fast as {measured.remark} ({measured.peer / unit_seconds:.3g} units)"
    return [WORK[name][0], units, seconds, "", against]


def main() -> None:
    names = sys.argv[1:] or list(WORK)
    if not (forecast.DATA / "panels").is_dir():
        print(f"Skipped, as RDFA_DATA_DIR has no public files: {', '.join(name for name in names if WORK[name][2])}.")
        names = [name for name in names if not WORK[name][2]]
    results = {}

    def rows():
        for name in names:
            results[name] = in_fresh_process(measure, name)
            yield row(name, *results[name])

    print_table("Waiting", ["Work", "Units", "Time", "Peak memory", "Against a peer"], rows())
    if staged := {name: measured.stages for name, (measured, _, _) in results.items() if measured.stages}:
        stages = next(iter(staged.values()))
        lines = ([stage, *(f"{each[stage]:.2f}" for each in staged.values())] for stage in stages)
        print_table("Seconds by stage", ["Stage", *(WORK[name][0].split(":")[0] for name in staged)], lines)
    if "panels" in results:
        measured, unit_seconds, _ = results["panels"]
        lines = ([panel, f"{seconds / unit_seconds:.1f}"] for panel, seconds in measured.seconds.items())
        print_table("`auto_model` by panel", ["Panel", "Units"], lines)


if __name__ == "__main__":
    main()
