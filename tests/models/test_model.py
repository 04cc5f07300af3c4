import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.multivariate.factor_rotation import rotate_factors
from statsmodels.stats.diagnostic import acorr_ljungbox

import rdfa_core as rdfa
from rdfa_core.analysis import validation
from rdfa_core.filtering import kalman
from rdfa_core.filtering.statespace import StateSpace, diagonal
from rdfa_core.models import structure
from tests.helpers.common import on_circle, sample


@pytest.fixture(scope="module", params=[0, 1])
def big(request):
    """The truth, its analysis on 4000 rows, and 4000 further rows."""
    drawn = rdfa.simulate(rdfa.Scenario(m=12, r=2, n=2, p=2, samples=8000), seed=40 + request.param)
    return drawn, rdfa.analyze(drawn.frame[:4000]), drawn.frame[4000:]


def rms(errors):
    return np.sqrt(np.nanmean(np.square(np.asarray(errors))))


@pytest.mark.parametrize("horizon", [1, 4])
def test_intervals_cover_and_errors_are_near_the_true_models(big, horizon):
    drawn, analysis, new = big
    predicted = analysis.model().predict_interval(new, horizon)
    assert 0.87 <= predicted.coverage(new) <= 0.93
    ma = np.concatenate([drawn.loadings, diagonal(drawn.noise)], axis=2)
    best = kalman.run_filter(
        StateSpace.of_arma(diagonal(np.tile(drawn.ar[:, None], 12)), ma), new.to_numpy(), [horizon]
    )
    assert rms((new - predicted.estimate)[10:]) < 1.03 * rms((new - best.means[horizon])[10:])


def test_filling_a_hidden_block_beats_interpolation_and_no_factors(big):
    _, analysis, new = big
    hidden = pd.DataFrame(np.arange(4000)[:, None] // 50 % 12 == np.arange(12), new.index, new.columns)
    holed = new.mask(hidden)
    filled = analysis.model().fill(holed)
    rivals = analysis.model(0).fill(holed).estimate, holed.interpolate(limit_direction="both")
    ours, *others = (rms((guess - new).where(hidden)) for guess in (filled.estimate, *rivals))
    assert ours < 0.8 * min(others)
    assert 0.87 <= filled.coverage(new.where(hidden)) <= 0.93
    assert filled.estimate.mask(hidden).equals(holed)


def test_factors_and_common_parts_follow_the_true_ones(big):
    drawn, analysis, new = big
    model, true_factors = analysis.model(), lfilter([1], drawn.ar, drawn.factors, axis=0)[4000:]
    found = model.factors(new)
    mixing = np.linalg.lstsq(found.estimate, true_factors)[0]
    assert rms(true_factors - found.estimate.to_numpy() @ mixing) < 0.35 * rms(true_factors)
    assert found.estimate.std().to_numpy() == pytest.approx(1, abs=0.12)

    moving = sum(np.roll(drawn.factors, lag, axis=0) @ block.T for lag, block in enumerate(drawn.loadings))
    true_common = lfilter([1], drawn.ar, moving, axis=0)[4000:]
    common, own = model.components(new)
    assert rms(common - true_common) < 0.3 * rms(true_common)
    assert (common + own).to_numpy() == pytest.approx((new - drawn.frame[:4000].mean()).to_numpy())
    assert model.common_share().to_numpy() == pytest.approx(true_common.var(axis=0) / new.var(), abs=0.06)


def test_a_faulty_stretch_is_listed_and_a_sound_sensor_is_not(big):
    _, analysis, new = big
    model, faulty = analysis.model(), new.copy()
    name = model.common_share().idxmax()
    assert model.implied(new, name)["z"].std() == pytest.approx(1, abs=0.1)
    assert model.departures(new, name, threshold=5).empty
    faulty.loc[5000:5019, name] += 5 * new[name].std()
    assert model.departures(faulty, name, threshold=5)[["from", "to"]].to_numpy().tolist() == [[5000, 5019]]


def test_whiteness_tells_a_right_model_from_a_wrong_one(big):
    drawn, analysis, new = big
    right, no_factors = (rdfa.check_residuals(analysis.model(r), new) for r in (2, 0))
    assert (right.whiteness["p-value"] > 0.001).mean() > 0.8
    assert right.cross_correlation.abs().max().max() < 0.1 < 0.3 < no_factors.cross_correlation.abs().max().max()
    memoryless = rdfa.check_residuals(rdfa.analyze(drawn.frame[:4000], n=0, p=0).model(), new)
    assert (memoryless.whiteness["p-value"] < 0.001).mean() > 0.8
    expected = acorr_ljungbox(new.iloc[1:, 0], lags=[20]).iloc[0]  # with n = p = 0 the errors are the data
    assert memoryless.whiteness.iloc[0].tolist() == pytest.approx(expected.tolist())


def test_validation_likelihood_levels_off_at_the_true_r(big):
    gains = validation.across_r(big[1], big[2], 3)["log likelihood gain"]
    assert gains[0] == 0 < gains[1] < gains[2] > gains[3]


def test_runs_agree_on_the_order_and_sign_of_factors(big):
    drawn, analysis, _ = big
    other = rdfa.analyze(drawn.frame[:4000].iloc[:, ::-1], seed=5).model().standardised_loadings()
    assert other[::-1].to_numpy() == pytest.approx(analysis.model().standardised_loadings().to_numpy(), abs=0.02)


def test_varimax_is_that_of_statsmodels_and_changes_no_prediction(analysis, truth):
    model = analysis.model(3)
    assert model.varimax().predict(truth.frame)[1:].to_numpy() == pytest.approx(
        model.predict(truth.frame)[1:].to_numpy()
    )
    loadings = np.random.default_rng(0).standard_normal((20, 3))
    ours, theirs = loadings @ structure._varimax(loadings), rotate_factors(loadings, "varimax")[0]
    assert np.var(ours**2, axis=0).sum() == pytest.approx(np.var(theirs**2, axis=0).sum(), rel=1e-5)


def test_responses_and_shares_agree_with_the_spectrum(analysis, truth):
    model = analysis.model()
    common, own = (
        np.abs(on_circle(ma) / on_circle(model.ar)[:, :, None]) ** 2 for ma in (model.loadings, model.noise[:, :, None])
    )
    common, own = common.sum(axis=2), own[:, :, 0]
    assert model.common_share().to_numpy() == pytest.approx(common.mean(0) / (common + own).mean(0))
    energy = (model.impulse_response(300) ** 2).sum().groupby("channel", sort=False).sum()
    assert energy.to_numpy() == pytest.approx(common.mean(0) * truth.frame[:1200].var(ddof=0).to_numpy())
    by_period = model.common_share_by_period()
    assert (by_period.index.name, by_period.index[0]) == ("period (days)", pytest.approx(2 / 24))
    assert by_period.iloc[0].to_numpy() == pytest.approx((common / (common + own))[512], abs=1e-3)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_prediction_uses_nothing_later_than_its_horizon_allows(analysis, truth, horizon):
    changed = truth.frame.copy()
    changed.iloc[100:] += 50
    before, after = (analysis.model().predict(frame, horizon) for frame in (truth.frame, changed))
    assert after[horizon : 100 + horizon].to_numpy() == pytest.approx(before[horizon : 100 + horizon].to_numpy())
    assert not np.allclose(after.iloc[100 + horizon], before.iloc[100 + horizon])
    assert before[:horizon].isna().all().all()


def test_predictions_keep_the_callers_rows_and_columns(analysis, truth):
    model, new = analysis.model(), truth.frame[1200:]
    odd = new.drop(new.index[50]).iloc[::-1, ::-1].assign(remark="text")
    predicted = model.predict(odd)
    assert predicted.index.equals(odd.index) and predicted.columns.equals(odd.columns)
    expected = model.predict(new.mask(new.index.to_series() == new.index[50], axis=0)).loc[odd.index]
    pd.testing.assert_frame_equal(predicted[new.columns], expected, check_freq=False)
    assert rdfa.fit_percent(odd, predicted).isna().tolist() == [False] * 6 + [True]


def test_arrays_work_like_frames():
    values = sample().to_numpy()
    model = rdfa.analyze(values, n=1, p=1).model()
    from_array = rdfa.fit_percent(values, model.predict(values))
    assert from_array.tolist() == rdfa.fit_percent(pd.DataFrame(values), model.predict(pd.DataFrame(values))).tolist()
    assert from_array.notna().all()


def test_a_forecast_is_the_prediction_at_that_horizon(analysis, truth):
    model = analysis.model()
    forecast, predicted = model.forecast(truth.frame[:1300], 5), model.predict_interval(truth.frame, 5)
    assert forecast.estimate.index.equals(truth.frame.index[1300:1305])
    assert forecast.upper.iloc[-1].tolist() == pytest.approx(predicted.upper.iloc[1304].tolist())
    far = model.forecast_factors(truth.frame, 300).upper.iloc[-1]
    assert far.tolist() == pytest.approx([1.645] * 2, abs=1e-3)


@pytest.mark.parametrize("r", range(7))
def test_every_r_gives_a_stable_model_even_for_exploding_data(truth, r):
    exploding = truth.frame[:400].cumsum().mul(1.01 ** np.arange(400), axis=0)
    model = rdfa.analyze(exploding, n=1, p=2, draws=5, solver="matrix").model(r)
    assert model.r == r and all(np.abs(np.roots(own)).max() < 1 for own in model.ar.T)
    assert np.isfinite(model.predict(exploding)[2:]).all().all()


def test_fit_percent_by_hand():
    measured = pd.DataFrame({"a": [0.0, 2, 4, np.nan, 100], "flat": 1.0})
    predicted = pd.DataFrame({"a": [1.0, 2, 3, 7, np.nan], "flat": 1.0})
    fits = rdfa.fit_percent(measured, predicted)
    assert fits["a"] == pytest.approx(50) and np.isnan(fits["flat"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a, frame: a.model(7), "from 0 to 6"),
        (lambda a, frame: a.model().predict(frame, 0), "horizon"),
        (lambda a, frame: a.model().predict(frame.iloc[:, 1:]), "no channel named “Channel 1”"),
        (lambda a, frame: a.model().predict(frame[::3]), "one every 3 hours"),
        (lambda a, frame: a.model().fill(frame, level=90), "level"),
        (lambda a, frame: a.model().implied(frame, "x"), "no channel “x”"),
        (lambda a, frame: rdfa.compare(a, frame[:5], horizon=9), "Nothing can be scored"),
    ],
)
def test_misuse_is_named(analysis, truth, call, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        call(analysis, truth.frame)
