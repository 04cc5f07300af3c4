"""Every measured value counts, and copies follow their sources."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rdfa_core as rdfa
from benchmarks import damage
from rdfa_core.estimation.fitter import Fitter
from rdfa_core.estimation.held_back import HeldBack
from rdfa_core.estimation.trials import Form, Trials
from rdfa_core.imputation import completion
from rdfa_core.imputation.completion import complete
from tests.helpers.common import ROOT, hourly, sample

CASES = ROOT / "tests" / "cases"


@pytest.fixture(scope="module")
def undamaged():
    whole = sample(m=10, r=2, samples=1200)
    return whole, rdfa.analyze(whole, n=1, p=1, draws=5).model().common_share()


@pytest.mark.parametrize("hurt", [damage.holes, damage.outages, damage.late_starters])
def test_gaps_cost_no_channel_and_no_row_and_leave_r_and_the_shares_right(undamaged, hurt):
    whole, expected = undamaged
    analysis = rdfa.analyze(hurt(whole, np.random.default_rng(0)), n=1, p=1, draws=5)
    assert (analysis.r, len(analysis.channels), analysis.prepared.samples) == (2, 10, 1200)
    assert (analysis.model().common_share() - expected).abs().mean() < 0.03
    assert any("Drawn from a model" in note for note in analysis.warnings)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_drawn_values_keep_the_spectrum_that_a_line_would_bias(order):
    rng = np.random.default_rng(1)
    steps = lfilter([0.8], [1, 0.6], rng.standard_normal((3000, 1)) + rng.standard_normal((3000, 4)), axis=0) / 2**0.5
    levels = lfilter([1], np.poly([1] * order), steps, axis=0)
    levels[rng.random(levels.shape) < 0.35] = np.nan
    drawn = pd.DataFrame(complete(levels, np.full(4, order), seed=0).series)
    assert drawn.var().mean() == pytest.approx(1, abs=0.08)
    assert drawn.corrwith(drawn.shift()).mean() == pytest.approx(-0.6, abs=0.04)
    assert drawn.corr().iloc[0, 1:].mean() == pytest.approx(0.5, abs=0.06)
    lined = pd.DataFrame(np.diff(pd.DataFrame(levels).interpolate(), order, axis=0))
    assert lined.corrwith(lined.shift()).mean() > -0.4


@pytest.mark.parametrize(("m", "r", "rows"), [(10, 0, 1000), (30, 0, 400), (100, 0, 200), (100, 4, 200)])
def test_gaps_neither_make_a_factor_nor_hide_one(m, r, rows):
    frame = damage.holes(sample(seed=4, m=m, r=r, samples=rows), np.random.default_rng(7), 0.4)
    assert rdfa.analyze(frame, n=1, p=1, draws=5).r == r


def test_a_very_long_gap_in_a_twice_differenced_channel_is_drawn_soundly():
    levels = np.random.default_rng(0).standard_normal((12_000, 2)).cumsum(axis=0).cumsum(axis=0)
    levels[6000:, 0] = levels[::10, 0] = np.nan
    assert np.nanstd(complete(levels, np.full(2, 2), seed=0).series, axis=0) == pytest.approx(1, abs=0.05)


def test_a_meter_that_is_reset_during_an_outage_leaves_no_jump_in_its_changes():
    levels = np.random.default_rng(0).standard_normal((500, 3)).cumsum(axis=0)
    levels[200:203, 0] = np.nan
    levels[203:, 0] -= 1000
    assert np.nanmax(np.abs(complete(levels, np.ones(3, dtype=int), seed=0).series)) < 5


@pytest.fixture
def draws(monkeypatch):
    """An entry for each time that gaps are drawn."""
    made, drawn = [], completion._drawn
    monkeypatch.setattr(completion, "_drawn", lambda *given: made.append(None) or drawn(*given))
    return made


def test_the_gaps_are_drawn_once_for_all_orders_and_again_for_other_data_or_another_seed(draws):
    frame = damage.holes(sample(samples=200), np.random.default_rng(0), 0.05)
    first = rdfa.analyze(frame, n=1, p=1)
    assert rdfa.analyze(frame, n=0, p=3, q=2).prepared.series is first.prepared.series and len(draws) == 1
    rdfa.analyze(frame, seed=1)
    rdfa.analyze(frame, preparation=rdfa.Preparation(difference="Channel 1"))
    rdfa.analyze(frame[1:])
    assert len(draws) == 4

    values, held = first.prepared.series.copy(), weakref.ref(first.prepared.series)
    del first
    gc.collect()
    assert held() is None
    assert np.array_equal(rdfa.analyze(frame, n=2, p=0).prepared.series, values, equal_nan=True)


def test_a_recommendation_and_its_model_share_their_draws(draws):
    frame = damage.holes(sample(seed=1, m=3, samples=150), np.random.default_rng(0), 0.05)
    advice = rdfa.recommend(frame)
    gc.collect()
    rdfa.analyze(frame, preparation=advice.preparation, **advice.settings)
    rdfa.auto_model(frame[1:])
    assert len(draws) == 2


def test_the_likelihood_weighs_more_where_the_typical_channel_has_gaps():
    series = sample(samples=400).to_numpy()
    scattered, late = np.random.default_rng(0).random(series.shape) > 0.4, np.ones(series.shape, dtype=bool)
    late[:200, 0] = False
    weights, form = [], Form(n=0, q=0, r=1, shrinkage=0.05)
    for measured in (late, scattered):
        trials = Trials(Fitter(series[:300], 1, 1e-4), HeldBack(series, measured, np.zeros(5, dtype=int)))
        score = trials.score(form)
        weights.append((trials._cost(form) - score.forecast_cost())[0] / score.likelihood_cost()[0])
    assert weights == pytest.approx([0.2, 0.6], abs=0.04)


def test_a_long_silence_is_left_out_and_said_so():
    frame = sample(samples=900)
    frame.iloc[300:500] = np.nan
    analysis = rdfa.analyze(frame, n=1, p=1, draws=5)
    assert analysis.prepared.samples == 700 and "200 of 900 rows" in " ".join(analysis.warnings)


def test_a_channel_with_few_values_is_kept_with_a_warning():
    frame = sample()
    frame.iloc[:560, 2] = np.nan
    analysis = rdfa.analyze(frame, n=1, p=1, draws=5)
    assert "Few values were measured of “Channel 3”" in " ".join(analysis.warnings)
    assert analysis.model().predict(frame)[570:].notna().all().all()


@pytest.fixture(scope="module")
def mixed():
    frame = hourly(sample(samples=1500))
    frame = frame.assign(twin=1 - 2 * frame["Channel 2"], total=frame["Channel 1"] + 3 * frame["Channel 3"])
    return frame, rdfa.load_model(rdfa.analyze(frame[:700], n=1, p=1, draws=5).model().to_json().encode())


def test_copies_and_mixes_are_predicted_from_their_sources(mixed):
    frame, model = mixed
    for found in (model.predict_interval(frame[700:], 2), model.forecast(frame, 5)):
        estimate = found.estimate.dropna()
        assert estimate["total"].to_numpy() == pytest.approx(estimate["Channel 1"] + 3 * estimate["Channel 3"])
        assert found.upper["twin"].dropna().to_numpy() == pytest.approx(1 - 2 * found.lower["Channel 2"].dropna())
    assert model.predict_interval(frame[700:]).coverage(frame[700:][["total"]]) == pytest.approx(0.9, abs=0.05)
    assert model.predict(frame.drop(columns="twin")).equals(model.predict(frame).drop(columns="twin"))


def test_a_copy_or_a_mix_gives_back_its_missing_source(mixed):
    frame, model = mixed
    holed = frame.copy()
    holed.iloc[100:150, [0, 1]] = holed.iloc[200:210, 6] = np.nan
    assert model.fill(holed).estimate.to_numpy() == pytest.approx(frame.to_numpy())


def test_a_ratio_is_a_mix_of_logarithms():
    frame = np.exp(0.2 * sample())
    frame["ratio"] = frame["Channel 1"] / frame["Channel 2"]
    predicted = rdfa.analyze(frame, n=1, p=1, draws=5, preparation=rdfa.Preparation(log="*")).model().predict(frame)[1:]
    assert predicted["ratio"].to_numpy() == pytest.approx(predicted["Channel 1"] / predicted["Channel 2"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["late_starters_set_aside", "outliers_no_remedy_named", "near_copy_shock"])
def test_hard_files_keep_every_channel_and_do_about_as_well_as_last_value(name):
    train, validation = rdfa.hold_out(rdfa.read_table(CASES / f"{name}.csv"))
    fits = rdfa.compare(rdfa.analyze(train), validation).fits
    assert list(fits.dropna().index) == list(train)
    automatic = rdfa.fit_percent(validation, rdfa.auto_model(train).predict(pd.concat([train, validation])))
    assert min(fits["Factor model"].mean(), automatic.mean(skipna=False)) > fits["Last value"].mean() - 2


def test_a_spike_in_a_copy_does_not_enter_its_source():
    frame = sample().assign(copy=lambda f: 2 * f["Channel 1"])
    expected = frame["Channel 1"].std()
    frame.iloc[100, [0, 5]] = np.nan, 9999
    assert rdfa.analyze(frame, n=1, p=1, draws=5).prepared.transform.scale[0] == pytest.approx(expected, rel=0.01)


def test_a_copy_that_stops_being_one_is_noted(mixed):
    frame, model = mixed
    parted = frame.copy()
    parted.iloc[1000:, 5] += 1
    assert model.notes(frame) == [] and "“twin” is predicted as a copy" in model.notes(parted)[0]
