"""One series for each factor, and numbers that anyone can repeat from it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.filtering.statespace import diagonal
from rdfa_core.models import structure
from tests.helpers.common import hourly
from tests.helpers.panels import explained, persistent, principal_components, standard_ar


def awkward_panel(seed):
    """Two factors, one of them nearly a random walk, in channels of unlike persistence, with gaps and a logarithm."""
    rng = np.random.default_rng(seed)
    values = standard_ar(rng, 500, [0.995, 0.5]) @ rng.standard_normal((2, 9))
    frame = pd.DataFrame(values + 0.7 * standard_ar(rng, 500, rng.uniform(0, 0.99, 9))).add_prefix("x")
    frame = frame.assign(x0=frame["x0"].cumsum(), x1=np.exp(frame["x1"]))
    return hourly(frame.mask(rng.random(frame.shape) < 0.05)), rdfa.Preparation(difference="x0", log="x1")


@pytest.mark.parametrize("seed", range(4))
def test_loadings_and_shares_can_be_repeated_from_the_series_and_the_prepared_table(seed):
    frame, preparation = awkward_panel(seed)
    model = rdfa.analyze(frame, preparation=preparation, n=1, q=seed % 2, ar="channel", shrinkage=0.05).model(2)
    factors = rdfa.interpret(model, data=frame, varimax=seed < 2)
    series, prepared = factors.model.factors(frame).estimate, factors.prepared
    assert factors.series.to_numpy() == pytest.approx(series.to_numpy(), abs=1e-3)
    assert series.cov().to_numpy() == pytest.approx(np.eye(2), abs=1e-3)
    assert prepared["x0"].corr(frame["x0"].diff()) == pytest.approx(1) == prepared["x1"].corr(np.log(frame["x1"]))
    for name, channel in prepared.items():
        delayed = pd.DataFrame(
            {factor: series[factor].shift(delay) for factor, delay in factors.delays.loc[name].items()}
        )
        assert factors.loadings.loc[name].to_numpy() == pytest.approx(delayed.corrwith(channel).to_numpy(), abs=1e-3)
        rows = delayed.notna().all(axis=1) & channel.notna()
        assert factors.common_share[name] == pytest.approx(explained(channel[rows], delayed[rows]), abs=1e-3)
    assert factors.shares.to_numpy() == pytest.approx(factors.loadings.to_numpy() ** 2, abs=0.06)
    assert factors.shares.mean().is_monotonic_decreasing


@pytest.fixture(scope="module", params=[0, 1], ids=["white", "q = 1"])
def panel(request):
    frame, true = persistent(seed=3, rows=1500)
    return frame, true, rdfa.analyze(frame, n=1, q=request.param, ar="channel", shrinkage=0.002).model(2)


def test_the_series_are_the_principal_components_of_the_common_part(panel):
    frame, true, model = panel
    series = model.factors(frame).estimate
    assert explained(principal_components(model.components(frame)[0], 2), series) > 0.995
    assert explained(true, series) > explained(true, principal_components(frame, 2))


def test_the_band_of_a_series_is_the_error_of_its_estimate(panel):
    """In a sample drawn from the model, the series of the true shocks is known."""
    frame, _, model = panel
    rng, rows, source = np.random.default_rng(0), 4000, model.series_filter
    shocks, true = rng.standard_normal((rows, 17)), np.zeros((rows, 2))
    for row in range(10, rows):
        true[row] = sum(weights @ true[row - 1 - lag] for lag, weights in enumerate(source.feedback))
        true[row] += sum(gain @ shocks[row - lag, :2] for lag, gain in enumerate(source.gains))
    common = structure.responses(model.ar, model.loadings, model.dynamics, 200)
    own = structure.responses(model.ar, diagonal(model.noise), np.zeros((0, 15, 15)), 200)
    levels = sum(np.roll(shocks, lag, axis=0) @ response.T for lag, response in enumerate(np.dstack([common, own])))
    drawn = pd.DataFrame(model.transform.to_units(levels, np.arange(rows)), columns=frame.columns)
    drawn.iloc[2000:3000, :12] = np.nan
    found = model.factors(drawn)
    inside = (found.lower < true) & (true < found.upper)
    assert [inside[part].to_numpy().mean() for part in np.s_[300:2000, 2000:3000]] == pytest.approx([0.9] * 2, abs=0.04)
    assert np.cov(true[300:].T) == pytest.approx(np.eye(2), abs=0.2)


def test_a_rotation_turns_the_series_and_nothing_else(panel):
    frame, _, model = panel
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((2, 2)))[0]
    turned = model.rotated(rotation).factors(frame[:200]).estimate.to_numpy()
    assert turned == pytest.approx(model.factors(frame[:200]).estimate.to_numpy() @ rotation, abs=1e-4)


def test_a_forecast_continues_the_series(panel):
    frame, _, model = panel
    shown, unseen = rdfa.interpret(model, data=frame).model, frame[:300].copy()
    unseen[295:] = np.nan
    expected = shown.factors(unseen).upper[295:].to_numpy()
    assert shown.forecast_factors(frame[:295], 5).upper.to_numpy() == pytest.approx(expected)


def test_intervals_surround_the_measured_numbers():
    frame, preparation = awkward_panel(0)
    analysis = rdfa.analyze(frame[:300], preparation=preparation, n=0, p=1, shrinkage=0.05)
    factors = rdfa.interpret(analysis.model(2), data=frame[:300])
    found = rdfa.uncertainty(factors.model, analysis)
    for interval, measured in (
        (found.loadings(), factors.loadings),
        (found.common_share(), factors.common_share.to_frame()),
    ):
        assert interval.estimate.to_numpy() == pytest.approx(measured.to_numpy(), abs=1e-4)
        assert (interval.lower < interval.estimate).all().all() and (interval.estimate < interval.upper).all().all()


def test_factors_that_act_over_several_steps_keep_their_whole_share(analysis, truth):
    factors = rdfa.interpret(analysis.model(2), data=truth.frame[:1200])
    true = structure.common_share(np.tile(truth.ar[:, None], truth.frame.shape[1]), truth.loadings, truth.noise)
    assert factors.common_share.mean() == pytest.approx(true.mean(), abs=0.07)
    assert (factors.loadings**2).sum(axis=1).mean() < factors.common_share.mean() - 0.03
    assert "act over several steps" in factors.remarks[-1]


def test_it_says_where_the_model_does_not_describe_the_data(panel):
    frame, _, model = panel
    assert rdfa.interpret(model, data=frame).doubts == []
    shuffled = frame.assign(x3=np.random.default_rng(0).permutation(frame["x3"]), x4=np.nan)
    unlike, empty = rdfa.interpret(model, data=shuffled).doubts
    assert unlike.channels == ("x3",) and unlike.remedies and "“x4”" in empty
    one = replace(model, loadings=model.loadings * [1, 0.01], dynamics=0 * model.dynamics)
    assert rdfa.interpret(one, data=frame).shares.notna().all().all()


def test_bad_data_names_its_cause(panel):
    frame, _, model = panel
    for data, cause in ((frame[:5], "in 5 rows"), (frame.drop(columns="x2"), "x2")):
        with pytest.raises(rdfa.RdfaError, match=cause):
            rdfa.interpret(model, data=data)
    with pytest.raises(rdfa.RdfaError, match="need data"):
        _ = rdfa.interpret(model).series
