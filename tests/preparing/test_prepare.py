import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.preparing.clock import on_clock
from rdfa_core.preparing.clock_inference import infer_clock
from rdfa_core.preparing.series import prepare
from tests.helpers.common import hourly, sample


def prepared(frame, **options):
    return prepare(frame, rdfa.Preparation(**options))


def fit(frame, **options):
    preparation = rdfa.Preparation(**options)
    train, validation = rdfa.hold_out(frame, preparation=preparation)
    return rdfa.analyze(train, n=1, p=1, preparation=preparation), validation


@pytest.mark.parametrize(
    ("frequency", "zone", "step"),
    [
        ("100ms", None, "100 milliseconds"),
        ("15min", "UTC", "15 minutes"),
        ("h", "Europe/Rome", "1 hour"),
        ("D", None, "1 day"),
        ("B", None, "1 business day"),
        ("W-FRI", None, "7 days"),
        ("28D", None, "28 days"),
        ("MS", None, "1 month"),
        ("ME", None, "1 month"),
        ("QS", None, "3 months"),
        ("YE", None, "12 months"),
    ],
)
def test_clocks_find_absent_rows_and_continue(frequency, zone, step):
    index = pd.date_range("2021-03-26", periods=103, freq=frequency, tz=zone, unit="us")
    frame = sample(samples=100).set_axis(index[:100]).drop(index[[7, 8, 50]])
    clock = infer_clock(frame)
    regular = on_clock(frame, clock)
    assert clock.describe() == step
    assert list(regular.frame.index) == list(index[:100])
    assert np.flatnonzero(regular.frame.isna().all(axis=1)).tolist() == [7, 8, 50]
    assert list(rdfa.analyze(frame, n=0, p=1).model().forecast(frame, 3).estimate.index) == list(index[100:])


@pytest.mark.parametrize("period", [60, 60.2, 61.7])
def test_jitter_and_drift_neither_merge_nor_invent_rows(period):
    seconds = period * np.arange(600) + np.random.default_rng(0).uniform(-3, 3, 600)
    frame = sample().set_axis(pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s"))
    assert np.array_equal(prepared(frame).series, prepared(sample()).series)


def test_resampling_averages_and_no_step_straddles_the_split():
    frame = hourly(sample(samples=1003))
    pd.testing.assert_frame_equal(
        on_clock(frame, infer_clock(frame, "6h")).frame, frame.resample("6h").mean(), check_freq=False
    )
    analysis, validation = fit(frame, step="6h")
    assert validation.index[0].hour % 6 == 0
    assert analysis.model().predict(validation).index.equals(validation.index)


def test_a_stray_time_stamp_is_refused_before_it_fills_memory():
    frame = sample().set_axis(pd.DatetimeIndex(["1970-01-01", *pd.date_range("2024", periods=599, freq="s")]))
    with pytest.raises(rdfa.RdfaError, match="longest gap follows 1970-01-01"):
        prepared(frame)
    assert prepared(frame, start="2024").samples == 599


def test_short_gaps_are_interpolated_only_on_request_and_counted():
    frame = sample()
    frame.iloc[10:13, 0] = frame.iloc[100:104, 1] = frame.iloc[-1, 2] = np.nan
    assert np.array_equal(np.isnan(prepared(frame).series), frame.isna())
    result = prepared(frame, max_gap=3)
    assert np.isnan(result.series).sum(axis=0).tolist() == [0, 4, 1, 0, 0]
    assert np.diff(result.series[9:14, 0], 2) == pytest.approx(0, abs=1e-12)
    assert "3 values" in result.notes[0]


def test_channels_that_add_nothing_are_named_and_change_nothing():
    clean = sample()
    extra = {
        "flat": 3.0,
        "void": np.nan,
        "sparse": clean["Channel 1"].shift(595),
        "twin": 2 * clean["Channel 2"] + 1,
        "total": clean["Channel 1"] + clean["Channel 3"],
        "counter": np.arange(600) * 0.25,
    }
    result = prepared(clean.assign(**extra))
    assert result.set_aside == {
        "flat": "constant",
        "void": "empty",
        "sparse": "nearly empty (5 values)",
        "counter": "a counter or an exact wave",
    }
    assert {mix.name: mix.reason for mix in result.transform.mixes} == {
        "twin": "a copy of “Channel 2”",
        "total": "an exact mix of “Channel 1” and “Channel 3”",
    }
    assert result.series == pytest.approx(prepared(clean).series)
    assert all(any(name in note for note in result.notes) for name in extra)


def test_a_delayed_copy_has_no_ball_but_still_a_model():
    frame = sample(samples=2000).assign(echo=lambda f: f["Channel 1"].shift(2))[2:]
    analysis = rdfa.analyze(frame, n=1, p=1)
    assert np.isfinite(rdfa.compare(analysis, frame).fits["Factor model"]).all()


def test_spikes_are_flagged_and_optionally_missing_but_shifts_are_not():
    frame = sample()
    frame.iloc[200, 0], frame.iloc[590:, 1] = 9999, frame.iloc[590:, 1] + 500
    assert prepared(frame).outliers.to_numpy().tolist() == [[200, "Channel 1", 9999]]
    assert np.isnan(prepared(frame).series[200, 0])
    assert prepared(frame, drop_outliers=False).series[200, 0] > 20
    analysis = rdfa.analyze(frame, n=1, p=1, preparation=rdfa.Preparation(drop_outliers=True))
    assert abs(analysis.model().fill(frame).estimate.iloc[200, 0]) < 20


def test_trend_and_cycle_are_removed_and_put_back():
    base, hours = hourly(sample(samples=2000)), np.arange(2000)
    pattern = 0.05 * hours + 30 * np.sin(2 * np.pi * hours / 24) + 10 * (hours % 24 == 7)
    errors = []
    for frame in (base, base.add(pattern, axis=0)):
        analysis, validation = fit(frame, detrend=True, cycles="1D")
        errors.append((validation - analysis.model().predict(validation, 3))[5:].to_numpy())
    assert errors[1] == pytest.approx(errors[0], abs=1e-4)


@pytest.mark.parametrize("order", [1, 2])
def test_logs_and_differences_predict_in_the_original_units(order):
    size = 1e-2**order
    changes = size * sample(samples=1500)
    changes -= changes[order:1200].mean()
    logs = changes.cumsum() if order == 1 else changes.cumsum().cumsum()
    analysis, validation = fit(np.exp(logs), log="*", **{"difference" if order == 1 else "difference_twice": "*"})
    direct = rdfa.analyze(changes[order:1200], n=1, p=1).model(1)
    errors = np.log(validation / analysis.model(1).predict(validation))
    assert errors[60:].to_numpy() == pytest.approx(
        (changes - direct.predict(changes))[1260:].to_numpy(), abs=0.002 * size
    )
    width = np.log(analysis.model(1).forecast(validation, 50).upper / analysis.model(1).forecast(validation, 50).lower)
    assert (width.iloc[-1] > 3 * width.iloc[0]).all()
    assert analysis.model(1).implied(validation, "Channel 1")["z"].std() == pytest.approx(1, abs=0.2)


def test_nothing_from_the_validation_period_reaches_the_model():
    frame = hourly(sample())
    frame.iloc[478:481, 0] = np.nan  # a short gap across the split
    other = frame.copy()
    other.iloc[480:] = 1000 * other.iloc[480:] + 5
    models = [fit(each, detrend=True, cycles="1D", drop_outliers=True)[0].model().to_json() for each in (frame, other)]
    assert models[0] == models[1]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (sample().iloc[:, :1], {}, "at least two channels"),
        (sample().iloc[:, :2].assign(**{"Channel 2": 0.0}), {}, "“Channel 2” is constant"),
        (sample()[:10], {}, "too few rows"),
        (sample()[:40], {}, "n = 2 and p = 2 need at least 50"),
        (sample()[:0], {}, "empty"),
        (sample().assign(x=np.inf), {}, "infinite.*“x”"),
        (sample().assign(x="word"), {}, "“x” must hold real numbers"),
        (sample().set_axis(list("aabcd"), axis=1), {}, "Several channels are named “a”"),
        (sample(), {"log": "Channel 1"}, "negative values in “Channel 1”"),
        (sample(), {"difference": "nope"}, "no channel named “nope”"),
        (sample(), {"cycles": "1D"}, "number of rows"),
        (hourly(sample()), {"cycles": "1 year"}, "fit twice"),
        (hourly(sample()), {"step": "often"}, "not a length of time"),
        (hourly(sample()), {"start": "soon"}, "period"),
        (hourly(sample()), {"start": "2030"}, "No row lies in that period"),
        (np.zeros((5, 5, 5)), {}, "a column per channel"),
    ],
)
def test_bad_data_is_named(frame, options, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        rdfa.analyze(frame, preparation=rdfa.Preparation(**options))


def test_orders_that_would_exhaust_memory_are_refused():
    with pytest.raises(rdfa.RdfaError, match="exhaust memory"):
        rdfa.analyze(sample(m=300, samples=400), n=12)
