"""Recommendations, and the final model."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rdfa_core as rdfa
from rdfa_core.analysis.final import final_model
from rdfa_core.cli import main
from tests.helpers.awkward import awkward_case
from tests.helpers.common import hourly, sample


@pytest.fixture(scope="module")
def plant():
    """Two channels each that cycle daily, wander, grow in proportion, or do none of these."""
    frame = hourly(sample(m=8, r=1, p=0, samples=1500))
    frame /= frame.std()
    frame.iloc[:, :2] += 3 * (frame.index.hour.to_numpy()[:, None] % 24 < 8)
    frame.iloc[:, 2:4] = frame.iloc[:, 2:4].cumsum()
    frame.iloc[:, 4:6] = np.exp(1.2 * lfilter([0.3], [1, -0.95], frame.iloc[:, 4:6], axis=0))
    train, validation = rdfa.hold_out(frame)
    return train, validation, rdfa.recommend(train)


def test_each_channel_gets_the_transform_that_made_it_with_a_reason(plant):
    _, _, advice = plant
    preparation = advice.preparation
    assert preparation.log == ("Channel 5", "Channel 6")
    assert {"Channel 3", "Channel 4"} <= set(preparation.difference) <= {f"Channel {i}" for i in (3, 4, 5, 6)}
    assert preparation.cycles == ("1 day",) and len(preparation.without_cycles) == 6 and advice.r >= 1
    for start in ("Logarithms of", "Differences of", "A cycle of 1 day", "p = ", "n = ", "q = ", f"r = {advice.r}"):
        assert any(reason.startswith(start) for reason in advice.reasons)


def test_the_automatic_preparation_is_the_recommended_one_and_fits_no_factor_model(plant, monkeypatch):
    train, _, advice = plant
    monkeypatch.setattr("rdfa_core.estimation.fitter.Fitter.__init__", None)
    assert rdfa.auto_preparation(train) == advice.preparation
    kept = rdfa.auto_preparation(train, preparation=rdfa.Preparation(channels=train.columns[2:4], detrend=True))
    assert kept.channels == kept.difference == ("Channel 3", "Channel 4") and not kept.detrend


def test_the_automatic_model_is_the_recommended_analysis_and_beats_the_plain_one(plant):
    train, validation, advice = plant
    model = rdfa.analyze(train, preparation=advice.preparation, **advice.settings).model(advice.r)
    assert rdfa.auto_model(train).to_json() == model.to_json()
    errors = [
        (each.predict(validation, 6) - validation)[20:].abs().mean() for each in (model, rdfa.analyze(train).model())
    ]
    assert np.log(errors[0] / errors[1]).mean() < -0.1


@pytest.mark.parametrize("period", [30, 17.3])
def test_a_cycle_is_found_without_times(period):
    frame = sample(samples=2000)
    frame = frame.add(2 * np.sin(2 * np.pi * np.arange(2000) / period), axis=0)
    assert [float(text) for text in rdfa.recommend(frame).preparation.cycles] == pytest.approx([period], rel=1e-3)


def test_unrelated_noise_gets_nothing():
    advice = rdfa.recommend(hourly(pd.DataFrame(np.random.default_rng(0).standard_normal((1000, 6)))))
    assert (advice.r, advice.settings["p"], advice.preparation) == (0, 1, rdfa.Preparation(shrink=True))


def test_the_true_r_predicts_best_on_a_simulated_panel():
    assert rdfa.recommend(sample(m=12, r=3, samples=2500)).r == 3


@pytest.mark.slow
def test_nothing_from_the_validation_rows_reaches_the_command_lines_recommendation(plant, tmp_path, capsys):
    train, validation, advice = plant
    for other in (validation, 5 - 100 * validation[::-1].set_axis(validation.index)):
        pd.concat([train, other]).to_csv(tmp_path / "data.csv")
        assert main(["fit", str(tmp_path / "data.csv"), "--auto", "--json", "--draws", "5"]) == 0
        printed = json.loads(capsys.readouterr().out)
        assert (printed["reasons"], printed["model_r"]) == (advice.reasons, advice.r)
        assert rdfa.Preparation(**printed["preparation"]) == advice.preparation
        assert advice.settings.items() <= printed["settings"].items()


@pytest.mark.slow
def test_flags_override_the_recommendation_and_the_final_model_knows_all_rows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hourly(sample()).to_csv("data.csv")
    words = ["fit", "data.csv", "--auto", "--p", "3", "--r", "2", "--save", "a.json", "--save-final", "b.json"]
    assert main(words) == 0 and "Overridden by flags: r, p." in capsys.readouterr().out
    checked, final = rdfa.load_model("a.json"), rdfa.load_model("b.json")
    assert (final.r, final.settings.p, final.settings) == (2, 3, checked.settings)
    assert (checked.trained_on[1], final.trained_on[1]) == ("2024-01-20 23:00:00", "2024-01-25 23:00:00")
    assert main(["predict", "a.json", "data.csv", "--forecast", "2"]) == 0
    assert "to 2024-01-20 23:00:00" in capsys.readouterr().err


def test_a_files_transform_codes_are_followed(tmp_path):
    frame = np.exp(0.05 * sample(m=3, samples=200)).set_axis(pd.date_range("2000", periods=200, freq="MS", name="date"))
    head, body = frame.to_csv().split("\n", 1)
    (tmp_path / "codes.csv").write_text(f"{head}\nTransform:,1,5,6\n{body}")
    advice = rdfa.recommend(rdfa.hold_out(rdfa.read_table(tmp_path / "codes.csv"))[0])
    chosen = advice.preparation
    assert (chosen.log, chosen.difference, chosen.difference_twice) == (
        ("Channel 2", "Channel 3"),
        ("Channel 2",),
        ("Channel 3",),
    )
    assert "transform codes" in advice.reasons[0]


def test_a_zero_after_a_recommended_logarithm_is_noted_and_stops_nothing(plant):
    train, validation, advice = plant
    model = rdfa.analyze(train, preparation=advice.preparation, **advice.settings).model(advice.r)
    validation = validation.copy()
    validation.iloc[50, 4] = 0
    assert model.predict(validation)[20:].notna().all().all() and "zero or negative" in " ".join(
        model.notes(validation)
    )
    assert "refitted on all 1,500 rows" in final_model(model, train, validation).note


def test_the_final_model_learns_what_only_the_late_rows_show():
    frame = sample(samples=1000)
    frame.iloc[500:] += 2 * frame.std()
    model = rdfa.analyze(frame[:500], n=1, p=1, draws=5).model()
    for validation in (frame[500:], frame[500:].reset_index(drop=True)):
        final = final_model(model, frame[:500], validation)
        far = final.model.forecast(final.rows, 2000).estimate.iloc[-1]
        assert far.to_numpy() == pytest.approx(frame.mean(), rel=0.01)


@pytest.mark.parametrize("first", range(100, 130, 10))
@pytest.mark.slow
def test_awkward_tables_get_a_model_or_a_clear_error(first):
    built = 0
    for seed in range(first, first + 10):
        frame = awkward_case(seed)[0]
        try:
            model = rdfa.auto_model(frame)
        except rdfa.RdfaError:
            continue
        built += np.isfinite(model.forecast(frame, 5).upper).all().all()
    assert built >= 8


@pytest.mark.slow
def test_a_channel_that_wakes_up_late_decides_nothing():
    frame = sample(m=8, r=2, samples=640)
    late = np.arange(640) > 500
    for valve in (1.0 * late, 5 + late * np.random.default_rng(0).standard_normal(640)):
        assert rdfa.auto_model(frame.assign(valve=valve)).r == rdfa.recommend(frame).r == 2


def test_a_nightly_pulse_is_a_cycle_and_a_stray_one_an_outlier():
    frame = sample(samples=1000).set_axis(pd.date_range("2024", periods=1000, freq="30min"))
    frame.iloc[4::48, :2] += 40
    frame.iloc[300, 0] += 40
    model = rdfa.auto_model(frame[:800])
    assert (model.predict(frame) - frame).iloc[820::48, :2].abs().max().max() < 8
    assert rdfa.analyze(frame, n=1, p=1, draws=5).prepared.outliers["time"].tolist() == [frame.index[300]]


def test_a_refit_keeps_the_models_channels(analysis, truth):
    model = analysis.model()
    for data in (truth.frame.assign(extra=truth.frame["Channel 1"] ** 2), truth.frame[truth.frame.columns[::-1]]):
        assert rdfa.refit(model, data).channels == model.channels
    with pytest.raises(rdfa.RdfaError, match="no channel named “Channel 1”"):
        rdfa.refit(model, truth.frame.iloc[:, 1:])


def test_the_final_model_counts_no_row_twice_and_keeps_a_second_file_in_step():
    frame = sample()
    model = rdfa.analyze(frame[:300], n=1, p=1, draws=5, preparation=rdfa.Preparation(cycles="7.5")).model()
    assert final_model(model, frame[:300], frame[250:]).rows.equals(frame)
    start = final_model(model, frame[:300], frame[300:].to_numpy()).rows.index[300]
    assert start > 324 and start % 7.5 == 0
