"""Factors with dynamics of their own, against statsmodels and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.api import DynamicFactor

import rdfa_core as rdfa
from rdfa_core.filtering import kalman
from rdfa_core.filtering.statespace import StateSpace
from rdfa_core.spectra import dynamics
from rdfa_core.spectra.grid import Grid

POLE, LOADINGS = 0.85, np.array([1.0, 0.8, -0.6, 0.5, 0.9])


@pytest.fixture(scope="module")
def persistent():
    """One AR(1) factor under white noise, and its maximum-likelihood model."""
    rng = np.random.default_rng(0)
    factor = lfilter([1], [1, -POLE], rng.standard_normal(2000))
    frame = pd.DataFrame(np.outer(factor, LOADINGS) + rng.standard_normal((2000, 5)), columns=list("abcde"))
    frame = (frame - frame.mean()) / frame.std(ddof=0)
    return frame, factor, rdfa.analyze(frame, n=0, p=0, q=1, shrinkage=0, intervals="gaussian").model(1)


@pytest.mark.slow
def test_the_fit_likelihood_and_predictions_are_those_of_statsmodels(persistent):
    frame, _, model = persistent
    theirs = DynamicFactor(frame, k_factors=1, factor_order=1)
    ours = theirs.smooth(np.concatenate([model.loadings.ravel(), model.noise[0] ** 2, model.dynamics.ravel()]))
    assert model.filter(model.observe(frame), [1]).log_density[1:] == pytest.approx(ours.llf_obs[1:], rel=1e-6)
    assert model.predict(frame)[1:].to_numpy() == pytest.approx(ours.predict()[1:].to_numpy(), abs=1e-6)
    expected = ours.get_forecast(6).conf_int(alpha=0.1).iloc[:, 5:]
    assert model.forecast(frame, 6).upper.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-6)
    best = theirs.fit(disp=False)
    assert best.llf - ours.llf < 1 and model.dynamics.item() == pytest.approx(best.params.iloc[-1], abs=0.005)


def test_two_factors_with_ar_noise_and_gaps_filter_as_in_statsmodels():
    rng = np.random.default_rng(1)
    loadings, poles, sizes = rng.standard_normal((4, 2)), rng.uniform(-0.8, 0.8, 4), rng.uniform(0.5, 1, 4)
    own = np.array([[[0.5, 0.3], [-0.2, 0.6]]])
    series = rng.standard_normal((200, 4))
    series[rng.random(series.shape) < 0.2] = np.nan
    # Their y = Λf + e with AR(1) errors is our (1 − ρz) y = (1 − ρz) Λ f + noise.
    lagged, noise = np.stack([loadings, -poles[:, None] * loadings]), np.stack([sizes, 0 * sizes])
    ours = kalman.run_filter(StateSpace.of_factors(np.stack([np.ones(4), -poles]), lagged, noise, own), series)
    theirs = DynamicFactor(series, k_factors=2, factor_order=1, error_order=1)
    expected = theirs.filter(np.concatenate([loadings.ravel(), sizes**2, own.ravel(), poles]))
    assert ours.log_density == pytest.approx(expected.llf_obs, rel=1e-6)
    assert ours.means[1] == pytest.approx(expected.predict(), abs=1e-6)


def test_structure_follows_the_dynamics(persistent):
    frame, factor, model = persistent
    common = LOADINGS**2 / (1 - POLE**2)
    assert model.common_share().to_numpy() == pytest.approx(common / (common + 1), abs=0.04)
    response = model.impulse_response(5)["Factor 1"]["a"].to_numpy()
    assert response == pytest.approx(response[0] * model.dynamics.item() ** np.arange(5))
    by_period = model.common_share_by_period()["a"]
    assert by_period.iloc[0] < 0.3 and by_period.iloc[-1] > 0.95
    series = model.factors(frame).estimate["Factor 1"]
    assert np.corrcoef(series, factor)[0, 1] > 0.95 and series.std() == pytest.approx(1, abs=0.08)
    assert model.components(frame)[0]["a"].corr(series) == pytest.approx(1)
    assert model.forecast_factors(frame, 200).upper.iloc[-1].item() == pytest.approx(1.645, abs=1e-3)


def test_dynamics_predict_better_and_survive_rotation_and_saving(persistent):
    frame = persistent[0]
    white, own = (rdfa.analyze(frame[:1500], n=0, p=1, q=q).model(2) for q in (0, 2))
    errors = [((model.predict(frame, 3) - frame)[1500:] ** 2).mean().mean() for model in (white, own)]
    assert errors[1] < 0.93 * errors[0] and own.parameter_count == white.parameter_count + 8
    assert own.varimax().predict(frame)[1:].to_numpy() == pytest.approx(own.predict(frame)[1:].to_numpy(), abs=1e-8)
    assert rdfa.load_model(own.to_json().encode()).predict(frame).equals(own.predict(frame))


@pytest.mark.parametrize("seed", range(5))
def test_unstable_dynamics_become_stable_with_the_same_spectrum(seed):
    unstable, grid = 1.5 * np.random.default_rng(seed).standard_normal((2, 3, 3)), Grid.uniform(50, 2)
    stable, gain = dynamics.stabilise(unstable)
    assert dynamics.largest_pole(stable) < 1 < dynamics.largest_pole(unstable)
    before, after = dynamics.transfer(grid, unstable), gain @ dynamics.transfer(grid, stable)
    assert after @ after.conj().mT == pytest.approx(before @ before.conj().mT, rel=1e-5, abs=1e-8)


def test_exploding_data_still_gets_stable_dynamics(persistent):
    exploding = persistent[0][:400].cumsum().mul(1.01 ** np.arange(400), axis=0)
    model = rdfa.analyze(exploding, n=0, p=0, q=2, draws=5, shrinkage=0).model(2)
    assert dynamics.largest_pole(model.dynamics) < 1 and np.isfinite(model.forecast(exploding, 50).upper).all().all()
