"""False alarms and faults found: ``python -m benchmarks.monitoring [simulated] [plant] [panels]``.

The plant and the panels are read from ``$RDFA_DATA_DIR``.
"""

import sys

import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from benchmarks.forecast import panels, plant
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.settings import Settings

# Channels, training rows, Student-t tails, whether the channels wander, and draws.
PLANTS = [
    (3, 1000, None, False, 20),
    (8, 100, None, False, 20),
    (10, 1000, None, False, 20),
    (10, 1000, 4, False, 20),
    (10, 1000, None, True, 20),
    (40, 500, None, False, 8),
    (120, 200, None, False, 4),
]
PANELS = [
    "smart_building", "irish_wind", "industry_returns", "danube_discharge", "exchange_rate", "ETTh1", "pems_traffic",
    "vibration",
]  # fmt: skip
FAULTS = ("step", "drift", "noise", "stuck", "spike")
FRESH_ROWS, GAPPY_ROWS, HIDDEN_SHARE = 2000, 600, 0.2
TRAINING_ROWS, BEFORE_FAULT, FAULTY_ROWS, BLOCK = 2500, 50, 100, 50


def with_fault(frame, kind, channel, size, rng):
    """From row ``BEFORE_FAULT`` on, in units of ``size``."""
    column = frame[channel].to_numpy().copy()
    later = column[BEFORE_FAULT:]
    later += {
        "step": 2 * size,
        "drift": np.linspace(0, 4 * size, len(later)),
        "noise": size * rng.standard_normal(len(later)),
        "stuck": later[0] - later,
        "spike": 6 * size * (np.arange(len(later)) == 0),
    }[kind]
    return frame.assign(**{channel: column})


def faults_found(model, train, fresh, rng):
    """For each fault of one random channel: the share of its rows in alarm, and whether that channel is blamed."""
    channel, found = rng.choice(model.channels), []
    for kind in FAULTS:
        faulty = with_fault(fresh.iloc[: BEFORE_FAULT + FAULTY_ROWS], kind, channel, train[channel].std(), rng)
        watch, rows = model.monitor(faulty), slice(BEFORE_FAULT, BEFORE_FAULT + 1 if kind == "spike" else None)
        found.append([watch.alarm.iloc[rows].mean(), watch.contributions.iloc[rows].mean().idxmax() == channel])
    return found


def rate(watch):
    return watch.alarm.sum() / watch.score.count()


def gappy(frame, rng):
    return frame.mask(rng.random(frame.shape) < HIDDEN_SHARE)


def simulated_run(channels, rows, tails, wanders, seed):
    scenario, rng = (
        rdfa.Scenario(channels, 2, samples=rows + 1000 + FRESH_ROWS, tails=tails),
        np.random.default_rng(seed),
    )
    frame = rdfa.simulate(scenario, seed=seed).frame
    frame = frame.cumsum() if wanders else frame
    train, reference, fresh = frame[:rows], frame[rows:-FRESH_ROWS], frame[-FRESH_ROWS:]
    # The alarm takes only the preparation from a model, so the quickest one will do.
    model = fit_model(train, rdfa.Preparation(difference="*" if wanders else ()), Settings(n=0, p=1), 0)
    watches = model.monitor(fresh), model.monitor(gappy(fresh[:GAPPY_ROWS], rng)), model.monitor(fresh, reference)
    return [rate(watch) for watch in watches], faults_found(model, train, fresh, rng)


def cells(rates, faults):
    shares = np.mean(faults, axis=0)
    return [
        *(f"{100 * each:.1f}" for each in rates),
        *(f"{100 * seen:.0f} ({100 * right:.0f})" for seen, right in shares),
    ]


def simulated():
    def rows():
        for *sizes, draws in PLANTS:
            rates, faults = zip(*(simulated_run(*sizes, FIRST_SEED + draw) for draw in range(draws)), strict=True)
            kind = f"{', t(4)' if sizes[2] else ''}{', wandering' if sizes[3] else ''}"
            yield [f"{sizes[0]}, {sizes[1]}{kind}", draws, *cells(np.mean(rates, axis=0), faults)]

    print_table("Simulated plants", ["m, N", "Draws", "Cross-validated", "With gaps", "Reference", *FAULTS], rows())


def panel_row(name):
    train, later = panels()[name]()
    train, later, rng = train.iloc[-TRAINING_ROWS:], later.iloc[:FRESH_ROWS], np.random.default_rng(FIRST_SEED)
    model = rdfa.auto_model(train)
    # Alternate blocks make a reference and fresh rows of the same season.
    odd = pd.Series(np.arange(len(later)) // BLOCK % 2 == 1, later.index)
    referred = model.monitor(later.where(odd, axis=0), normal=later.mask(odd, axis=0))
    rates = [rate(watch) for watch in (model.monitor(later), model.monitor(gappy(later, rng)), referred)]
    starts = rng.integers(len(later) - BEFORE_FAULT - FAULTY_ROWS, size=10)
    return [name, *cells(rates, [faults_found(model, train, later.iloc[start:], rng) for start in starts])]


def real_panels():
    print_table("Real panels", ["Panel", "Cross-validated", "With gaps", "Reference", *FAULTS], map(panel_row, PANELS))


def tennessee_eastman():
    model, onset = rdfa.auto_model(plant("d00")), 160

    def row(name, normal):
        runs = [model.monitor(plant(f"d{fault:02}_te"), normal) for fault in range(1, 22)]
        alarms = np.array([run.alarm for run in runs])
        missed = ", ".join(map(str, np.flatnonzero(alarms[:, onset:].mean(axis=1) < 0.8) + 1))
        blamed = runs[3].contributions[onset:].mean().idxmax()
        return [name, f"{alarms[:, onset:].mean():.1%}", f"{alarms[:, :onset].mean():.1%}", missed, blamed]

    header = ["Limit from", "Detected", "False alarms", "Faults under 80%", "Fault 4 blamed on"]
    print_table("Tennessee Eastman", header, [row("d00_te", plant("d00_te")), row("Cross-validation", None)])


if __name__ == "__main__":
    parts = {"simulated": simulated, "plant": tennessee_eastman, "panels": real_panels}
    for part in sys.argv[1:] or parts:
        parts[part]()
