"""Random tables with quirks, and random options for them."""

import numpy as np
import pandas as pd

import rdfa_core as rdfa

QUIRKS = {
    "rounded": lambda x, rng: x.round(),
    "binary": lambda x, rng: (x > 1).astype(float),
    "rare": lambda x, rng: (rng.random(len(x)) < 0.01).astype(float),
    "step": lambda x, rng: (np.arange(len(x)) > rng.integers(len(x))).astype(float),
    "walk": lambda x, rng: x.cumsum(),
    "smooth": lambda x, rng: x.cumsum().cumsum(),
    "wave": lambda x, rng: np.sin(np.arange(len(x)) / 5).round(rng.integers(2, 12)),
    "huge": lambda x, rng: 1e12 * x + 1e15,
    "tiny": lambda x, rng: 1e-14 * x,
    "positive": lambda x, rng: np.exp(x),
    "holes": lambda x, rng: np.where(rng.random(len(x)) < rng.choice([0.05, 0.4]), np.nan, x),
    "ends": lambda x, rng: np.where(np.arange(len(x)) > 0.7 * len(x), np.nan, x),
    "spike": lambda x, rng: np.where(np.arange(len(x)) == rng.integers(len(x)), 1e7, x),
}
PREPARATIONS = {
    "log": "*",
    "difference": "*",
    "difference_twice": "Channel 1",
    "detrend": True,
    "cycles": "7",
    "drop_outliers": True,
    "max_gap": 0,
}
SETTINGS = {"method": "paper", "scale": "units", "ar": "channel", "estimator": "periodogram", "alpha": 0.95}


def awkward_case(seed):
    rng = np.random.default_rng(seed)
    channels, rows = int(rng.integers(2, 8)), int(rng.choice([40, 90, 300, 700]))
    frame = rdfa.simulate(rdfa.Scenario(m=channels, r=int(rng.integers(3)), samples=rows), seed=seed).frame
    for name in frame.columns[rng.random(channels) < 0.5]:
        frame[name] = QUIRKS[rng.choice(list(QUIRKS))](frame[name].to_numpy(), rng)
    if rng.random() < 0.5:
        frame.index = pd.date_range("2020", periods=rows, freq=rng.choice(["s", "h", "B", "MS"]))
        frame = frame[rng.random(rows) < rng.choice([0.8, 0.98, 1])]
    options, settings = (
        {k: v for k, v in choices.items() if rng.random() < 0.2} for choices in (PREPARATIONS, SETTINGS)
    )
    settings |= {"n": int(rng.integers(4)), "p": int(rng.integers(4)), "draws": 5}
    return frame, rdfa.Preparation(**options), settings
