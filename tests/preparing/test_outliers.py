"""Bad readings steer neither r, nor the parameters, nor the next predictions."""

import numpy as np
import pytest

import rdfa_core as rdfa
from benchmarks import damage
from rdfa_core.preparing.outliers import find_outliers
from tests.helpers.common import sample

KEEPING = rdfa.Preparation(drop_outliers=False)


@pytest.fixture(scope="module")
def clean():
    frame = sample(m=12, r=2, samples=2000)
    return frame, rdfa.analyze(frame[:1500], n=1, p=1, draws=5).model()


def test_outlying_rows_steer_neither_r_nor_the_model_unless_kept(clean):
    frame, model = clean
    damaged = damage.outlying_rows(frame[:1500], np.random.default_rng(0), size=10)
    analysis = rdfa.analyze(damaged, n=1, p=1, draws=5)
    assert set(analysis.prepared.outliers["time"]) == set(damaged.index[(damaged != frame[:1500]).any(axis=1)])
    assert (analysis.r, analysis.suggestion.verdict) == (2, "clear")
    assert analysis.model().loadings == pytest.approx(model.loadings, abs=0.02)
    assert "Left out of estimation: 48 outliers in 4 rows" in analysis.warnings[0]
    keeping = rdfa.analyze(damaged, n=1, p=1, draws=5, preparation=KEEPING)
    assert "treat outliers as missing" in keeping.warnings[0]
    # The count scales volatile rows down by itself. The ladder and the model take them as they are.
    assert keeping.r == 2 and keeping.ladder.drops[2] > keeping.ladder.chance[2]
    assert keeping.model().loadings != pytest.approx(model.loadings, abs=0.02)


def test_the_papers_method_keeps_every_value_and_shrinks_nothing():
    frame = sample()
    frame.iloc[100, 0] = 50
    analysis = rdfa.analyze(frame, n=1, p=1, draws=5, method="paper")
    model = analysis.model(1)
    assert analysis.prepared.series[100, 0] > 5 and not model.notes(frame)
    assert (model.shrinkage, model.calibration) == (0, None)


@pytest.mark.parametrize("seed", range(4))
def test_gaussian_data_has_no_outliers_and_heavy_tails_hardly_any(seed):
    assert not find_outliers(sample(seed, m=12, r=2, samples=2000).to_numpy()).any()
    heavy = sample(seed, m=12, r=2, samples=2000, tails=4).to_numpy()
    assert find_outliers(heavy).any(axis=1).sum() <= 3 < (np.abs(heavy) > 5 * heavy.std(axis=0)).any(axis=1).sum()


def test_the_ends_of_a_steep_wave_are_no_outliers_but_a_spike_there_is():
    values = sample(samples=961).to_numpy() + 30 * np.sin(2 * np.pi * np.arange(961) / 24)[:, None]
    assert not find_outliers(values).any()
    values[0, 0] -= 500
    assert np.argwhere(find_outliers(values)).tolist() == [[0, 0]]


def test_many_outlying_rows_do_not_mask_each_other():
    values, rows = sample(m=12, r=2, samples=1000).to_numpy().copy(), np.arange(10, 1000, 50)
    values[rows] += 15 * values.std(axis=0) * np.random.default_rng(0).standard_normal((len(rows), 12))
    found = find_outliers(values).all(axis=1)
    assert found[rows].mean() > 0.85 and found.sum() == found[rows].sum()


def test_a_switch_and_a_lasting_shift_are_no_outliers():
    values = sample(samples=1000).to_numpy().copy()
    values[:, 0] = np.random.default_rng(0).random(1000) < 0.03
    values[500:, 1:] += 100
    assert not find_outliers(values).any()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["long", "wide", "gappy"])
def test_exactly_the_outlying_rows_are_found_even_at_the_ends_and_beside_spikes(kind, seed):
    rng = np.random.default_rng(seed)
    channels, length = {"long": (12, 1000), "wide": (80, 200), "gappy": (20, 200)}[kind]
    values = sample(m=channels, r=2, samples=length).to_numpy().copy()
    rows = [0, 50, 120, len(values) - 1]
    values[rows] += 15 * values.std(axis=0) * rng.standard_normal((len(rows), values.shape[1]))
    values[rng.random(values.shape) < 0.2 * (kind == "gappy")] = np.nan
    values[80, :2] = 1e6
    expected = np.isin(np.arange(len(values)), rows)[:, None] & ~np.isnan(values)
    expected[80, :2] = True
    assert (find_outliers(values) == expected).all()


def test_a_broken_mix_is_noted_and_alarms_in_the_same_rows_however_large_another_row_is():
    frame = sample().assign(Total=lambda each: each["Channel 1"] + each["Channel 2"])
    model, new = rdfa.analyze(frame[:500], n=1, p=1).model(), frame[500:].copy()
    new.loc[520, ["Channel 1", "Total"]] += 1e6
    new.loc[560, "Total"] += 0.5
    assert any("is not one in 1 row, first at 560" in note for note in model.notes(new))
    assert any("no longer" in note and "1 row, first at row 560" in note for note in model.monitor(new).notes)


@pytest.mark.parametrize("columns", [[3], slice(None)], ids=["spike", "outlying row"])
def test_one_bad_reading_is_predicted_past_as_if_it_were_missing(clean, columns):
    frame, model = clean
    bad, holed = frame[1500:].copy(), frame[1500:].copy()
    bad.iloc[100, columns], holed.iloc[100, columns] = 9999, np.nan
    assert model.predict(bad).equals(model.predict(holed))
    assert "sudden jump" in model.notes(bad)[0] and model.fill(bad).estimate.equals(bad)
    keeping = rdfa.analyze(frame[:1500], n=1, p=1, draws=5, preparation=KEEPING).model()
    assert (keeping.predict(bad) - frame).abs().iloc[1601].max() > 100


def test_a_lasting_shift_is_followed_and_noted(clean):
    frame, model = clean
    shifted, size = frame[1500:].copy(), 30 * frame["Channel 1"].std()
    shifted.iloc[100:, 0] += size
    errors = (model.predict(shifted) - shifted).abs()
    assert errors.iloc[102:, 0].max() < size / 4
    assert (errors.iloc[102:, 1:].mean() < 2 * frame.std().iloc[1:]).all()
    assert "last value" in model.notes(shifted)[-1]
    assert model.forecast(shifted, 3).estimate.iloc[:, 0].to_numpy() == pytest.approx(shifted.iloc[-1, 0])


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("cut", [101, 102, 103, 151, 152, 160])
def test_predictions_and_intervals_stay_causal_around_spikes_and_shifts(clean, horizon, cut):
    frame, model = clean
    new = frame[1500:1700].copy()
    new.iloc[100, 0] += 500
    new.iloc[150:, :4] += 50
    changed = new.copy()
    changed.iloc[cut:] = -3 * changed.iloc[cut:] + 70
    before, after = (model.predict_interval(each, horizon).upper[horizon : cut + horizon] for each in (new, changed))
    assert after.to_numpy() == pytest.approx(before.to_numpy(), nan_ok=True)
    assert model.forecast(new[:cut], horizon).upper.iloc[-1].to_numpy() == pytest.approx(before.iloc[-1].to_numpy())
