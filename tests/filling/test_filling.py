"""``fill_gaps`` gives the user's own table back, and is honest about how well it filled."""

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.filling import fresh, saved
from rdfa_core.filling.grid import place
from rdfa_core.filling.limits import evident_bounds
from tests.helpers.common import hourly, sample
from tests.helpers.slow_channels import economy


def holed(frame, share=0.1, seed=0):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def error(filled, whole, given):
    return ((filled - whole).abs() / whole.std()).where(given.isna()).stack().mean()


@pytest.fixture(scope="module")
def whole():
    return hourly(sample(samples=700))


@pytest.fixture(scope="module")
def model(whole):
    return rdfa.analyze(whole[:400], n=1, p=1, draws=5).model(1)


def test_fills_are_nearly_as_good_as_a_model_of_the_whole_data_and_the_test_says_how_good():
    whole = sample(m=8, r=2, samples=1500)
    given = holed(whole, 0.2)
    report, best = rdfa.fill_report(given, level=0.8), rdfa.analyze(whole, n=1, p=1, draws=5).model(2).fill(given)
    assert error(report.filled, whole, given) < 1.08 * error(best.estimate, whole, given)
    assert report.mask.equals(given.isna()) and report.lower.notna().equals(report.mask)
    assert ((report.lower <= whole) & (whole <= report.upper)).sum().sum() / len(report.cells) == pytest.approx(
        0.8, abs=0.04
    )
    claimed = report.check[["error", "interpolation error"]].div(whole.std(), axis=0).mean().tolist()
    real = [error(each, whole, given) for each in (report.filled, given.interpolate(limit_direction="both"))]
    assert claimed == pytest.approx(real, rel=0.15) and "less error than interpolation" in report.headline


def test_the_values_of_the_test_reach_neither_the_choice_nor_the_fit(whole, monkeypatch):
    outcomes, fill_afresh = [], fresh.fill_afresh
    monkeypatch.setattr(
        "rdfa_core.filling.table.fill_afresh", lambda *a: outcomes.append(fill_afresh(*a)) or outcomes[-1]
    )
    given = holed(whole)
    rdfa.fill_gaps(given)
    hidden = outcomes[0].test.hidden
    rdfa.fill_gaps(given + 5 * hidden)
    assert hidden.sum() > 100 and np.array_equal(outcomes[0].test.found, outcomes[1].test.found)
    assert not np.array_equal(outcomes[0].found, outcomes[1].found)


def test_the_table_keeps_its_rows_columns_types_and_bits(whole):
    given = holed(whole[:300]).set_axis([3, "b", "c", "d", "e"], axis=1).tz_localize("Europe/Rome")
    given = given.assign(
        b=given["b"].astype("float32"), c=(10 * given["c"]).round().astype("Int64"), site="A", n=2**60 + 1
    )
    given = pd.concat([given.drop(given.index[50:60]), given.iloc[[7]] * 1]).iloc[::-1]
    before = given.copy()
    report = rdfa.fill_report(given)
    pd.testing.assert_frame_equal(given, before)
    pd.testing.assert_frame_equal(report.filled.mask(report.mask.to_numpy()), given, check_exact=True)
    assert report.filled.notna().all().all() and "“site”" in " ".join(report.notes)
    oldest_first = rdfa.fill_gaps(given.iloc[::-1])
    pd.testing.assert_frame_equal(oldest_first.iloc[::-1], report.filled)


def test_nested_names_and_uneven_row_numbers_are_kept(whole):
    numbers = np.cumsum([0, 1, *[1000] * 198])
    given = holed(whole[:200]).set_axis(numbers).set_axis(pd.MultiIndex.from_product([["x"], [*"abcde"]]), axis=1)
    report = rdfa.fill_report(given)
    assert report.filled.mask(report.mask).equals(given) and report.filled.notna().all().all()
    assert report.cells["channel"].tolist().count(("x", "a")) == given["x", "a"].isna().sum()


def test_a_gap_beside_a_value_of_the_same_time_takes_that_value(whole):
    given = pd.concat([whole[:100], whole.iloc[[40]] * np.nan])
    report = rdfa.fill_report(given)
    assert report.filled.iloc[-1].equals(whole.iloc[40]) and (report.upper.iloc[-1] > report.lower.iloc[-1]).all()


def test_each_row_gets_its_own_fill_though_most_values_are_missing():
    wave = np.sin(np.arange(600) / 3)
    whole = hourly(pd.DataFrame({"a": wave, "b": np.roll(wave, 2)}) + 0.01 * sample().iloc[:, :2].to_numpy())
    given = holed(whole, 0.65)
    assert error(rdfa.fill_gaps(given), whole, given) < 0.1


def test_a_daily_cycle_follows_the_local_clock_when_it_changes():
    index = pd.date_range("2024-03-17", periods=24 * 28, freq="h", tz="Europe/Rome")
    rng = np.random.default_rng(0)
    whole = pd.DataFrame(rng.standard_normal((24, 2))[index.hour] + 0.1 * rng.standard_normal((len(index), 2)), index)
    given = whole.copy()
    given.iloc[100:190] = given.iloc[500:590] = np.nan
    assert error(rdfa.fill_gaps(given), whole, given) < 0.15


def test_a_channel_with_nothing_to_learn_from_stays_empty_and_is_named(whole):
    given = holed(whole[:200].assign(flat=7.5, empty=np.nan, rare=np.where(np.arange(200) < 5, np.arange(200), np.nan)))
    report = rdfa.fill_report(given)
    assert report.filled[["empty", "rare"]].equals(given[["empty", "rare"]]) and (report.filled["flat"] == 7.5).all()
    assert report.doubts == ["Left with gaps, with under 10 values to learn from: “empty” and “rare”."]
    assert f"of {given.isna().sum().sum():,} missing values" in report.headline


def test_closed_times_are_not_invented():
    whole = hourly(sample(samples=24 * 35))
    is_open = (whole.index.hour >= 8) & (whole.index.hour < 18) & (whole.index.day_of_week < 5)
    given = holed(whole)
    given[~is_open] = np.nan
    report = rdfa.fill_report(given)
    assert report.filled.notna().all(axis=1).tolist() == is_open.tolist() and not report.mask[~is_open].any().any()
    assert f"{(~is_open).sum()} rows" in report.doubts[0]


def test_a_slow_channel_is_filled_with_a_warning(whole):
    given = whole[:300].copy()
    given.iloc[np.arange(300) % 6 > 0, 0] = np.nan
    report = rdfa.fill_report(given)
    assert report.filled.notna().all().all() and "slower step than the rows: “Channel 1”" in report.doubts[0]


def test_years_without_rows_cost_nothing(whole):
    given = holed(whole.set_axis(whole.index + pd.to_timedelta(700 * (np.arange(700) >= 350), "D")))
    assert len(place(given).frame) < 1100
    assert rdfa.fill_gaps(given).notna().all().all()


@pytest.mark.parametrize("brought", [False, True], ids=["chosen", "saved"])
def test_fills_keep_to_evident_bounds_and_to_the_channels_decimals(whole, brought):
    first = whole["Channel 1"] / whole["Channel 1"].std()
    whole = whole.assign(
        rain=first.clip(lower=0).round(1), damp=(90 + 20 * first).clip(upper=100), on=1.0 * (first > 0)
    )
    model = rdfa.analyze(whole, n=0, p=1, draws=5).model(2) if brought else None
    report = rdfa.fill_report(holed(whole), model=model)
    assert report.lower["rain"].min() == 0 and report.upper["damp"].max() == 100 and set(report.filled["on"]) == {0, 1}
    assert report.filled["rain"].equals(report.filled["rain"].round(1)) and report.filled["Channel 1"].min() < 0


def test_an_extreme_is_a_bound_only_where_values_pile_up():
    values = np.random.default_rng(0).triangular(5, 10, 15, 2000).round(0)
    assert evident_bounds(values) == (0, np.inf) and evident_bounds(-values) == (-np.inf, 0)
    assert evident_bounds((values + np.linspace(0, 0.9, 2000)).clip(8, 12)) == (8, 12)
    assert evident_bounds(np.tile([-2.0, 3, 3, 3, 7], 10)) == (-2, 7)


@pytest.mark.parametrize("brought", [False, True], ids=["chosen", "saved"])
def test_a_measured_total_binds_two_missing_parts(whole, brought):
    whole = whole.assign(total=whole["Channel 1"] + 2 * whole["Channel 2"])
    given = whole.copy()
    given.iloc[100:130, :2] = given.iloc[200:210, 0] = given.iloc[300:310, [1, 5]] = np.nan
    filled = rdfa.fill_gaps(given, model=rdfa.analyze(whole, n=1, p=1, draws=5).model(1) if brought else None)
    assert filled["total"].to_numpy() == pytest.approx(filled["Channel 1"] + 2 * filled["Channel 2"])
    assert filled[200:210].to_numpy() == pytest.approx(whole[200:210].to_numpy())


def test_a_spike_is_kept_but_does_not_spread(whole):
    given = whole.copy()
    given.iloc[200, 0], given.iloc[201:204, 0] = 9999, np.nan
    report = rdfa.fill_report(given)
    assert report.filled.iloc[200, 0] == 9999 and error(report.filled, whole, given) < 1
    assert "1 outlier in “Channel 1”" in " ".join(report.notes)


def test_a_trend_goes_on_past_a_channels_end():
    rng = np.random.default_rng(0)
    whole = pd.DataFrame((0.5 + rng.standard_normal((400, 1)) + 0.3 * rng.standard_normal((400, 4))).cumsum(axis=0))
    given = whole.copy()
    given.iloc[:80, 0] = given.iloc[-30:, 1] = np.nan
    assert error(rdfa.fill_gaps(given), whole, given) < 0.2 * error(given.ffill().bfill(), whole, given)


def test_a_late_starter_follows_its_neighbours_far_back_across_holidays():
    rng = np.random.default_rng(0)
    level = (rng.standard_normal(900) - 0.1).cumsum()
    whole = pd.DataFrame(level[:, None] + 0.1 * rng.standard_normal((900, 4)), pd.bdate_range("2020", periods=900))
    whole = whole[rng.random(900) > 0.04]
    given = whole.copy()
    given.iloc[:750, 1] = np.nan
    report = rdfa.fill_report(given)
    assert error(report.filled, whole, given) < 0.05 and "Far longer than any gap" in report.doubts[0]


def test_a_gap_that_no_test_can_match_is_named(whole):
    given = whole.copy()
    given.iloc[150:, 0] = given.iloc[300:320, 1] = np.nan
    assert [doubt.partition(": ")[2] for doubt in rdfa.fill_report(given).doubts] == ["the longest gap of “Channel 1”."]


def test_a_set_point_is_interpolated(whole):
    whole = whole.assign(set_point=np.repeat(np.pi * np.array([1, 3, 2, 5, 1]), 140))
    given = holed(whole)
    errors = (rdfa.fill_gaps(given) - whole)["set_point"][given["set_point"].isna()]
    assert errors.abs().quantile(0.9) < 1e-9


def test_a_saved_model_is_tested_on_rows_that_did_not_train_it(whole, model, monkeypatch):
    given, seen, fill_with = holed(whole).assign(other=np.nan), [], saved._fill_with
    monkeypatch.setattr(saved, "_fill_with", lambda *a: seen.append((a[0], np.isnan(a[2]))) or fill_with(*a))
    report = rdfa.fill_report(given.iloc[::-1], model=model)
    pd.testing.assert_frame_equal(report.filled.iloc[::-1, :5], model.fill(given).estimate, check_freq=False)
    assert report.doubts[0] == "Left with gaps, as the model lacks them: “other”."
    hidden = seen[1][1] & ~seen[0][1]
    assert seen[1][0] is model and hidden[400:].sum() == report.check["hidden"].sum() > 50 and not hidden[:400].any()

    report = rdfa.fill_report(given[:400], model=model)
    assert seen[3][0] is not model and "a copy fitted without the hidden values" in " ".join(report.notes)


@pytest.mark.parametrize("shape", [(12, 1), (15, 3), (25, 40), (200, 1)])
def test_small_tables_are_filled(shape):
    given = np.random.default_rng(0).standard_normal(shape).cumsum(axis=0)
    given[0, 0] = given[5, -1] = np.nan
    filled = rdfa.fill_gaps(given).to_numpy()
    assert np.abs(filled).max() < 2 * np.nanmax(np.abs(given))


def test_a_table_without_gaps_or_without_values_comes_back_as_it_is(whole):
    for given, words in ((whole, "nothing to fill"), (whole * np.nan, "Nothing could be filled")):
        report = rdfa.fill_report(given)
        assert report.filled.equals(given) and report.cells.empty and words in report.headline


def test_bad_input_is_named(whole, model):
    given = holed(whole)
    for data, options, words in [
        (given, {"level": 90}, "between 0 and 1"),
        (given, {"model": "model.json"}, "load_model"),
        (given.drop(columns="Channel 2"), {"model": model}, "no channel named “Channel 2”"),
        (given[::3], {"model": model}, "one every 3 hours"),
        (given.fillna(np.inf), {}, "infinite"),
        (given.astype(str), {}, "No column holds numbers"),
        (pd.DataFrame(), {}, "empty"),
    ]:
        with pytest.raises(rdfa.RdfaError, match=words):
            rdfa.fill_report(data, **options)


def test_a_saved_model_reports_on_a_single_row(whole, model):
    given = whole[-1:].copy()
    given.iloc[0, 0] = np.nan
    assert rdfa.fill_report(given, model=model).headline == "Filled 1 missing value in 1 channel."


def test_a_slow_channel_is_filled_at_its_stamps_and_not_called_unknown():
    given = economy(120)
    model = rdfa.analyze(given, n=0, p=1).model(1)
    given.iloc[59, -1] = np.nan
    report = rdfa.fill_report(given, model=model)
    assert report.mask["gdp"].iloc[58:61].tolist() == [False, True, False]
    assert report.doubts[0] == "Left with gaps, as a slow channel has one value a period: “gdp”."


@pytest.mark.parametrize("kind", [object, pd.SparseDtype(float)])
def test_numbers_held_as_objects_or_sparsely_are_filled(whole, kind):
    given = holed(whole[:60])
    held = given.astype("Float64").astype(object) if kind is object else given.astype(kind)
    filled = rdfa.fill_gaps(held)
    assert filled.dtypes.equals(held.dtypes) and np.array_equal(filled.to_numpy(float), rdfa.fill_gaps(given))


def test_fills_agree_with_a_total_in_rows_that_share_a_step(whole):
    first, second = whole.columns[:2]
    totalled = whole.assign(total=whole[first] + whole[second])
    model = rdfa.analyze(totalled, n=0, p=1, preparation=rdfa.Preparation(step="3h")).model(1)
    filled = rdfa.fill_gaps(holed(totalled[-90:], 0.2), model=model)
    assert filled["total"].to_numpy() == pytest.approx(filled[first] + filled[second])


def test_a_censored_reading_of_a_table_is_no_gap_to_fill():
    cells = (20 + sample(m=3, samples=60)).round(2).astype(object)
    cells.iloc[10, 0], cells.iloc[20, 0], cells.iloc[30, 1] = "<0.5", np.nan, ">40"
    table = rdfa.read_table(cells.to_csv(index=False).encode())
    report = rdfa.fill_report(table)
    assert np.argwhere(rdfa.fill_gaps(table).isna()).tolist() == [[10, 0], [30, 1]]
    assert np.argwhere(report.mask).tolist() == [[20, 0]] and any("<0.5" in doubt for doubt in report.doubts)
    told = rdfa.read_table(cells.to_csv(index=False).encode(), missing="<0.5,>40")
    assert rdfa.fill_gaps(told).notna().all(axis=None)
