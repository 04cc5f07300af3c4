from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rdfa_core as rdfa
from rdfa_core.analysis.validation import compare_with, fit_rivals
from rdfa_core.cli.dispatch import main
from rdfa_core.models.scores import lead_margin
from tests.helpers.common import hourly, sample


def overlap(comparison):
    return " ".join(note for note in comparison.notes if "overlaps the training data" in note)


def test_the_headline_says_whether_factors_win():
    frame = sample(m=12, r=2, n=2, samples=3000)
    comparison = rdfa.compare(rdfa.analyze(frame[:600], n=2, p=1), frame[600:])
    assert "above the best baseline" in comparison.headline
    losing = replace(comparison, fits=comparison.fits.assign(**{"Last value": 99.0}))
    assert "behind last value (99.0%)" in losing.headline
    # The rival that is not beaten need not be the best one.
    unsure = replace(comparison, margins=comparison.margins.mask(comparison.margins.index == "No factors", 99))
    assert "level with the same model without factors" in unsure.headline and "within sampling" in unsure.headline
    close = replace(comparison, fits=comparison.fits.assign(VAR=comparison.fits["Factor model"] + 0.04))
    assert close.standing == ("level", "VAR") and close.headline.endswith("%).")


def test_a_forecaster_is_scored_and_is_no_rival(analysis, truth):
    validation, rivals = truth.frame[1200:], fit_rivals(analysis)
    alone, beside = (compare_with(analysis, rivals, validation, 1, [1], each)[0] for each in (None, analysis.model(2)))
    assert beside.fits["Tuned forecaster"].equals(rdfa.compare(analysis, validation, r=2).fits["Factor model"])
    assert beside.headline == alone.headline and beside.leads.equals(alone.leads)


def test_the_relative_error_by_hand(analysis, truth):
    validation = truth.frame[1200:]
    comparison = rdfa.compare(analysis, validation)
    expected = (validation - analysis.model().predict(validation)).abs().mean()
    assert comparison.errors["Factor model"].to_numpy() == pytest.approx(expected.to_numpy())
    errors = pd.DataFrame({"Factor model": [1, 2], "VAR": [2, 4], "Last value": [1, 18], "No factors": [1, 1]})
    made_up = replace(comparison, errors=errors)
    assert made_up.relative_errors.tolist() == pytest.approx([0.5, 1, 1.5, 8**-0.5])
    assert made_up.against_best_rival.endswith("50% below that of the best simple rival, VAR.")


def test_the_rival_without_factors_is_the_model_with_r_0(analysis, truth):
    validation = truth.frame[1200:]
    with_two, with_none = rdfa.compare(analysis, validation, r=2), rdfa.compare(analysis, validation, r=0)
    assert with_two.fits["No factors"].tolist() == with_none.fits["Factor model"].tolist()
    assert with_two.parameters["No factors"] == analysis.model(0).parameter_count
    assert "without factors" not in with_none.headline


def test_a_factor_gets_no_credit_for_what_the_ma_part_does():
    train, validation = rdfa.hold_out(sample(seed=1, r=0, n=2, p=0, samples=4000))
    comparison = rdfa.compare(rdfa.analyze(train, n=2, p=0, draws=5), validation, r=1)
    means = comparison.fits.mean()
    assert means["Factor model"] > means[["VAR", "AR per channel", "Last value"]].max() + 0.1
    assert "above" not in comparison.headline and "without factors" in comparison.headline


@pytest.mark.slow
def test_the_demo_claims_no_win_for_one_factor(data_dir):
    train, validation = rdfa.load_smart_building()
    comparison = rdfa.compare(rdfa.analyze(train, draws=5), validation, r=1)
    assert "above" not in comparison.headline and not overlap(comparison)


def test_a_few_rows_prove_nothing(analysis, truth):
    comparison = rdfa.compare(analysis, truth.frame[1200:1215])
    ahead = replace(comparison, fits=comparison.fits.assign(**{"Factor model": 99.0}))
    assert "too few validation rows" in ahead.headline


@pytest.mark.parametrize(("memory", "horizon"), [(0, 1), (0.9, 1), (0.8, 12)])
def test_the_margin_is_passed_by_chance_about_once_in_forty_on_each_side(memory, horizon):
    """Two equally good predictions, whose errors are dependent over time and across channels."""
    rng, passed, leads, margins = np.random.default_rng(0), [], [], []

    def noise():
        shocks = rng.standard_normal((500, 1)) + 0.5 * rng.standard_normal((500, 4))
        return pd.DataFrame(lfilter(np.ones(horizon), [1, -memory], shocks, axis=0)[100:])

    for _ in range(200):
        measured = 3 * noise()
        first, second = measured + noise(), measured + noise()
        errors = np.linalg.norm(np.array([first, second]) - measured.to_numpy(), axis=1)
        leads.append(100 * np.mean((errors[1] - errors[0]) / (np.sqrt(400) * measured.to_numpy().std(axis=0))))
        margins.append(lead_margin(measured, first, second, horizon))
        passed.append(abs(leads[-1]) > margins[-1])
    assert 0.01 <= np.mean(passed) <= 0.1
    assert np.mean(margins) == pytest.approx(2.1 * np.std(leads), rel=0.2)


def test_validation_in_the_training_period_is_reported(analysis, truth):
    comparison = rdfa.compare(analysis, truth.frame[1000:])
    assert "200 of its 500 rows lie in the training period" in overlap(comparison)
    assert "no fair test" in comparison.headline
    assert "300 of its 300 rows lie in" in overlap(rdfa.compare(analysis, truth.frame[:300] * 1.01))  # revised values
    assert not overlap(rdfa.compare(analysis, truth.frame[1200:]))


@pytest.mark.slow
def test_earlier_rows_and_a_fast_logger_are_no_overlap():
    frame = sample(samples=2000)
    assert not overlap(rdfa.compare(rdfa.analyze(hourly(frame)[500:], n=1, p=1, draws=5), hourly(frame)[:500]))
    train, validation = rdfa.hold_out(frame.set_axis(pd.date_range("2024", periods=2000, freq="59800ms")))
    assert not overlap(rdfa.compare(rdfa.analyze(train, n=1, p=1, draws=5), validation))


@pytest.mark.parametrize(
    ("choices", "rows"), [({}, 100), ({"detrend": True, "cycles": "24"}, 100), ({"difference": "*"}, 99)]
)
def test_without_times_overlap_is_found_by_identical_rows(choices, rows):
    frame = sample(samples=800) + 50
    analysis = rdfa.analyze(frame[:500], n=1, p=1, draws=5, preparation=rdfa.Preparation(**choices))
    copied, fresh = (frame[start:].reset_index(drop=True) for start in (400, 500))
    assert f"{rows} of its 400 rows are identical" in overlap(rdfa.compare(analysis, copied))
    assert not overlap(rdfa.compare(analysis, fresh))


def test_coarse_readings_that_repeat_by_chance_are_no_overlap():
    frame = sample(m=4, samples=3000)
    train, validation = rdfa.hold_out((frame / frame.std()).round())
    assert validation.merge(train.drop_duplicates()).shape[0] > 500
    assert not overlap(rdfa.compare(rdfa.analyze(train, n=1, p=1, draws=5), validation))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.add_prefix("Other "), "validation data cannot be used. The data has no channel named"),
        (lambda frame: frame[::2], "validation data cannot be used. The model has one row every 1 hour"),
    ],
)
def test_unusable_validation_data_is_refused_before_the_long_work(
    analysis, truth, spoil, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("rdfa_core.cli.fit.analyze", lambda *_, **__: pytest.fail("the analysis began"))
    monkeypatch.setattr("rdfa_core.analysis.validation.fit_rivals", lambda *_, **__: pytest.fail("the fits began"))
    truth.frame[:1200].to_csv(tmp_path / "train.csv")
    spoil(truth.frame[1200:]).to_csv(tmp_path / "other.csv")
    assert main(["fit", str(tmp_path / "train.csv"), "--validation", str(tmp_path / "other.csv")]) == 2
    assert message in capsys.readouterr().err
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.compare(analysis, spoil(truth.frame[1200:]))


def test_validation_data_without_values_is_refused(analysis, truth):
    with pytest.raises(rdfa.RdfaError, match="no value in any of"):
        rdfa.compare(analysis, truth.frame[1200:] * np.nan)
