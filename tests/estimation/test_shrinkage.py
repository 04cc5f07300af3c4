"""Shrinkage, and intervals that follow the real errors."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rdfa_core as rdfa
from rdfa_core.analysis import modelling
from rdfa_core.estimation.prior import Prior
from rdfa_core.estimation.whittle import Parameters
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.spectra.periodogram import band_periodogram
from tests.helpers.common import matrices, sample, slope


def surprise(model, data):
    """The squared one-step errors over what the model expects."""
    return model.filter(model.observe(data), [1]).distance[10:].mean() / len(model.channels)


def test_too_many_factors_do_not_wreck_a_short_wide_panel():
    frame = sample(m=30, r=1, n=2, samples=1120)
    shrunk, plain = (rdfa.analyze(frame[:120], n=2, p=1, draws=5, shrinkage=w).model(6) for w in (None, 0))
    assert surprise(shrunk, frame[120:]) < 1.5 < 2 < surprise(plain, frame[120:])


def test_shrinkage_is_strong_for_few_rows_and_weak_for_tiny_noise():
    short = rdfa.analyze(sample(m=30, r=1, samples=120), n=1, p=1, draws=5).model(4)
    tight = rdfa.analyze(sample(m=10, r=2, samples=600, ratio=3000), n=1, p=1, draws=5).model(2)
    assert short.shrinkage >= 0.2 and tight.shrinkage <= 0.002


def test_a_model_does_not_depend_on_those_asked_for_before_it(truth):
    first, second = (rdfa.analyze(truth.frame[:500], n=1, p=1, draws=5) for _ in range(2))
    first.model(1)
    assert first.model(2).to_json() == second.model(2).to_json()


@pytest.mark.parametrize("channels", [3, 40], ids=["dense", "by its roots"])
def test_the_mixed_periodogram_is_the_weighted_mean(channels):
    rng = np.random.default_rng(0)
    data = band_periodogram(rng.standard_normal((600, channels)), np.ones((1, channels)), 2)
    spectra = rng.random(data.power.shape)
    expected = 0.7 * matrices(data) + 0.3 * spectra[:, :, None] * np.eye(channels)
    assert matrices(data.towards(spectra, 0.3)) == pytest.approx(expected)


@pytest.mark.parametrize("channels", [3, 16, 40], ids=["dense", "dense once merged", "by its roots"])
def test_a_coarser_periodogram_has_the_weighted_means_of_its_bands(channels):
    data = band_periodogram(np.random.default_rng(0).standard_normal((600, channels)), np.ones((1, channels)), 2)
    data = data.towards(data.power, 0.3)
    coarse, starts = data.coarser(3), np.arange(0, len(data.grid), 3)
    sums = np.add.reduceat(data.grid.weights[:, None, None] * matrices(data), starts)
    assert coarse.grid.weights[:, None, None] * matrices(coarse) == pytest.approx(sums)
    assert coarse.variance == pytest.approx(data.variance)
    assert coarse.grid.weights @ coarse.grid.angles == pytest.approx(data.grid.weights @ data.grid.angles)


def test_the_gradient_of_the_prior():
    rng = np.random.default_rng(0)
    shapes = (3, 4), (2, 4, 2), (2, 4, 2), (2, 2, 2)
    point, direction = ([rng.standard_normal(shape) for shape in shapes] for _ in range(2))
    roots = rng.standard_normal((4, 2, 2))
    prior = Prior(roots @ roots.mT, rng.random(4) + 1, 0.3, 0.2, 0.5)
    expected = slope(
        lambda t: prior.penalty(Parameters(*(a + t * b for a, b in zip(point, direction, strict=True))))[0], 0, 1
    )
    assert sum(map(np.vdot, prior.penalty(Parameters(*point))[1], direction)) == pytest.approx(expected)


def test_long_lags_are_shrunk_where_they_are_idle_and_kept_where_they_matter():
    shocks = np.random.default_rng(0).standard_normal((600, 4))
    idle = own_past(lfilter([1], [1, -0.5], shocks, axis=0), 24).ar
    seasonal = own_past(lfilter([1], [1, *[0] * 23, -0.7], shocks, axis=0), 24).ar
    assert np.abs(idle[2:]).max() < 0.04 and idle[1] == pytest.approx(-0.5, abs=0.1)
    assert seasonal[24].mean() == pytest.approx(-0.7, abs=0.1)


@pytest.mark.parametrize("horizon", [1, 6])
def test_intervals_hold_on_heavy_tails_and_after_a_change_of_regime(horizon):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(3, (5000, 4)) * np.where(np.arange(5000) < 3000, 1, 3)[:, None]
    frame = pd.DataFrame(lfilter([1], [1, -0.7], shocks, axis=0))
    calibrated, gaussian = (
        rdfa.analyze(frame[:2000], n=0, p=1, draws=5, intervals=kind).model(0) for kind in (None, "gaussian")
    )
    for rows in (frame[2000:3000], frame[3200:]):
        for level in (0.5, 0.9):
            found = calibrated.predict_interval(frame, horizon, level=level).rows(
                slice(rows.index[0], rows.index[-1] + 1)
            )
            assert found.coverage(rows) == pytest.approx(level, abs=0.04)
    assert gaussian.predict_interval(frame[3200:], horizon).coverage(frame[3200:]) < 0.7


def test_the_trials_of_a_huge_table_take_its_latest_rows_that_hold_values(monkeypatch):
    monkeypatch.setattr(modelling, "_AMPLE_ROWS", 400)
    monkeypatch.setattr(modelling, "_AMPLE_CELLS", 1000)
    frame = sample(m=5, r=1, samples=1500)
    frame.iloc[1200:1400] = np.nan
    prepared = rdfa.analyze(frame, n=1, p=1).prepared
    trials = modelling.trials_for(prepared, 1, pooled=False, robust=False)
    np.testing.assert_array_equal(trials.held_back.series, prepared.series[900:])
