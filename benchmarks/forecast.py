"""``auto_model`` against the best simple rival on public panels: ``python -m benchmarks.forecast [NAME ...]``.

The files are read from ``$RDFA_DATA_DIR``. The rivals are written out here, apart from the library's own.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rdfa_core as rdfa
from benchmarks.common import print_table

DATA = Path(os.environ.get("RDFA_DATA_DIR", ""))
HORIZONS, LONGEST_ORDER = (1, 6, 12), 24


def split(path):
    return rdfa.hold_out(rdfa.read_table(path))


def plant(run):
    values = np.loadtxt(DATA / f"tep/{run}.dat.gz")
    return pd.DataFrame(values.T if run == "d00" else values).add_prefix("x")


def plant_split():
    first, second = plant("d00"), plant("d00_te")
    return first, second.set_axis(second.index + len(first))


def panels():
    loose = ["AirQualityUCI.csv", "daily-treasury-rates.csv", "exchange_rate.txt.gz", "fred_md.csv", "occupancy.txt"]
    paths = [*(DATA / name for name in loose), *sorted((DATA / "panels").iterdir())]
    found = {path.name.split(".")[0]: lambda path=path: split(path) for path in paths}
    return {"smart_building": rdfa.load_smart_building, "tennessee_eastman": plant_split, **found}


def windows(series, order):
    """Row t holds rows t, t - 1, … of ``series``; the first row stands in for earlier ones."""
    padded = np.vstack([np.repeat(series[:1], order - 1, axis=0), series])
    return np.hstack([padded[order - 1 - k : len(padded) - k] for k in range(order)])


def var_by_aic(series):
    """Least-squares coefficients, or None where even one lag needs over a third of the rows."""
    rows, channels = series.shape
    most = min(LONGEST_ORDER, rows // (3 * channels), rows // 10)
    if not most:
        return None
    past, target = windows(series, most)[most - 1 : -1], series[most:]
    gram, cross = past.T @ past + 1e-6 * np.eye(most * channels), past.T @ target
    scored = []
    for size in range(channels, most * channels + 1, channels):
        weights = np.linalg.solve(gram[:size, :size], cross[:size])
        left = target.T @ target - weights.T @ cross[:size] + 1e-6 * np.eye(channels)
        scored.append((len(target) * np.linalg.slogdet(left)[1] + 2 * size * channels, weights))
    return min(scored, key=lambda pair: pair[0])[1]


def iterated(weights, series):
    """For each horizon h, the prediction of row t from the rows up to t - h."""
    channels, found = series.shape[1], {}
    state = windows(series, len(weights) // channels)
    for step in range(1, max(HORIZONS) + 1):
        state = np.hstack([state @ weights, state[:, :-channels]])
        found[step] = pd.DataFrame(state[:, :channels]).shift(step).to_numpy()
    return found


def rivals(train, everything):
    """Predictions in standard deviations of ``train``. Gaps are interpolated to fit, and carried forward to predict."""
    fitted = ((train - train.mean()) / train.std()).interpolate(limit_direction="both").to_numpy()
    known = ((everything - train.mean()) / train.std()).ffill().fillna(0).to_numpy()
    own = [iterated(var_by_aic(fitted[:, [i]]), known[:, [i]]) for i in range(known.shape[1])]
    found = {
        "last value": {h: pd.DataFrame(known).shift(h).to_numpy() for h in HORIZONS},
        "AR": {h: np.hstack([channel[h] for channel in own]) for h in HORIZONS},
    }
    if (weights := var_by_aic(fitted)) is not None:
        found["VAR"] = iterated(weights, known)
    return found


def forecast_row(train, validation):
    model = rdfa.auto_model(train)
    everything = pd.concat([train, validation])
    first = len(train) + (36 if len(validation) > 200 else 0)
    scored = train.columns[(train.count() >= 50) & (train.std() > 0) & (everything.iloc[first:].std() > 0)]
    standard = lambda frame: ((frame[scored] - train[scored].mean()) / train[scored].std()).to_numpy()  # noqa: E731
    truth, guesses = standard(everything)[first:], rivals(train[scored], everything[scored])
    intervals = {h: model.predict_interval(everything, h) for h in HORIZONS}
    ours = {h: standard(intervals[h].estimate) for h in HORIZONS}
    # Where RDFA gives nothing, the user is left with the last value.
    guesses["RDFA"] = {h: np.where(np.isnan(ours[h]), guesses["last value"][h], ours[h]) for h in HORIZONS}
    errors = {
        name: np.mean([np.log(np.nanmean(abs(guess[h][first:] - truth), axis=0)) for h in HORIZONS])
        for name, guess in guesses.items()
    }
    best = min((name for name in errors if name != "RDFA"), key=errors.get)
    lower, upper = standard(intervals[1].lower)[first:], standard(intervals[1].upper)[first:]
    return {
        "rows": len(train), "channels": len(scored), "lost": int(np.isnan(ours[1][first:]).all(axis=0).sum()),
        "r": model.r, "best rival": best, "error ratio": np.exp(errors["RDFA"] - errors[best]),
        "90% holds": ((truth >= lower) & (truth <= upper))[~np.isnan(truth + lower)].mean(),
    }  # fmt: skip


def plant_rows():
    """Squared one-step errors on fresh normal data, over what the model's own covariance expects."""
    train, fresh = plant_split()
    for name, model in (
        ("`analyze(train).model()`", rdfa.analyze(train).model()),
        ("`auto_model`", rdfa.auto_model(train)),
    ):
        observed = model.observe(fresh)
        filtered = model.filter(observed, [1])
        by_channel = np.nanmean((observed.levels - filtered.means[1]) ** 2 / filtered.variances[1])
        together = filtered.distance[~np.isnan(filtered.log_density)].mean() / len(model.channels)
        yield [name, model.r, f"{by_channel:.2f}", f"{together:.2f}"]


def main():
    if not (DATA / "panels").is_dir():
        sys.exit("Set RDFA_DATA_DIR to the folder of public data files.")
    chosen = {name: load for name, load in panels().items() if name in sys.argv[1:]} or panels()
    table = pd.DataFrame.from_dict({name: forecast_row(*load()) for name, load in chosen.items()}, orient="index")
    shown = table.map(lambda x: f"{x:.2f}" if isinstance(x, float) else x)
    print_table("Forecasts", ["panel", *table.columns], shown.reset_index().to_numpy())
    ratios = table["error ratio"]
    mean, outside = np.exp(np.log(ratios).mean()), (abs(table["90% holds"] - 0.9) > 0.05).sum()
    print(f"\nMean ratio {mean:.3f}, worst {ratios.max():.3f}, {(ratios > 1.05).sum()} above 1.05.")
    print(f"{table['lost'].sum()} channels lost, {outside} intervals outside 85-95%.")
    if "tennessee_eastman" in chosen:
        print_table(
            "Fresh normal data from the plant", ["Model", "r", "By channel", "All channels together"], plant_rows()
        )


if __name__ == "__main__":
    main()
