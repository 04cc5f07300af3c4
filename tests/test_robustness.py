"""Whatever the table and the options, the outcome is a finite result or an RdfaError."""

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from rdfa_core.export.results import gather_results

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


def outcome(seed):
    frame, preparation, settings = awkward_case(seed)
    try:
        train, validation = rdfa.hold_out(frame, preparation=preparation)
        analysis = rdfa.analyze(train, preparation=preparation, **settings)
        model = analysis.model(1 + seed % 2)
        results = gather_results(analysis, model, rdfa.compare(analysis, validation, r=model.r), validation)
    except rdfa.RdfaError:
        return None
    assert np.isfinite(analysis.singular_values).all()
    assert not results.tables["Forecast"].isna().any().any()
    assert rdfa.load_model(model.to_json().encode()).predict(validation).equals(model.predict(validation))
    assert np.isfinite(model.components(validation)[0]).all().all()
    assert np.isfinite(diagnostics.eigenvalues_by_period(analysis)).all().all()
    recipe = Recipe(("data.csv",), {}, 0.2, preparation, analysis.settings, model.r, 1)
    assert "Repeat it" in report(results, recipe, "data.csv", [])
    return analysis


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_awkward_tables(first):
    assert sum(outcome(seed) is not None for seed in range(first, first + 10)) >= 5
