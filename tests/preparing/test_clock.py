"""Closed days and hours: they are learnt, and are neither gaps nor forecast."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.preparing.clock import Clock, on_clock
from rdfa_core.preparing.clock_inference import infer_clock

DAYS = pd.date_range("2024-01-01", periods=420, unit="us")
HOURS = pd.date_range("2024-01-01", periods=24 * 56, freq="h", unit="us")
QUARTERS = pd.date_range("2024-01-01", periods=96 * 35, freq="15min", unit="us")
OFFICE = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 8) & (HOURS.hour < 18)]
# The stamps, and the open steps in a day and in a week.
CALENDARS = {
    "Sunday to Thursday": (DAYS[~DAYS.day_of_week.isin([4, 5])], 1, 5),
    "Monday to Saturday": (DAYS[DAYS.day_of_week < 6], 1, 6),
    "Monday to Thursday": (DAYS[DAYS.day_of_week < 4], 1, 4),
    "office": (OFFICE, 10, 50),
    "lunch break": (OFFICE[OFFICE.hour != 12], 9, 45),
    "short Friday": (OFFICE[(OFFICE.day_of_week < 4) | (OFFICE.hour < 13)], 10, 45),
    "weekdays round the clock": (HOURS[HOURS.day_of_week < 5], 24, 120),
    "night shift": (QUARTERS[(QUARTERS.hour >= 22) | (QUARTERS.hour < 6)].tz_localize("UTC"), 32, 224),
}


def noise(index):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.normal(size=(len(index), 1)) + rng.normal(size=(len(index), 3)), index, list("abc"))


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("start", [0, 3])
def test_closed_times_are_no_gaps(name, start):
    index, day, week = CALENDARS[name]
    frame = noise(index[start:-20])
    clock = infer_clock(frame)
    regular = on_clock(frame, clock)
    assert regular.frame.equals(frame) and "closed" in regular.notes[0]
    assert (clock.steps_in("1 day"), clock.steps_in("1 week")) == (day, week)
    assert list(clock.times(np.arange(len(index)) - start, index)) == list(index)
    assert Clock(**json.loads(json.dumps(asdict(clock)))) in {clock}


@pytest.mark.parametrize("name", ["Sunday to Thursday", "office"])
def test_a_saved_model_forecasts_open_times(name, tmp_path):
    index = CALENDARS[name][0]
    frame = noise(index[:-12])
    rdfa.analyze(frame, n=1, p=1).model(1).save(tmp_path / "model")
    forecast = rdfa.load_model(tmp_path / "model").forecast(frame[-47:], 12)
    assert list(forecast.estimate.index) == list(index[-12:])


def test_a_holiday_is_a_gap_and_an_odd_session_is_reported():
    days = CALENDARS["Sunday to Thursday"][0]
    frame = noise(days.delete(10).union([pd.Timestamp("2024-02-03")]))
    regular = on_clock(frame, infer_clock(frame))
    pd.testing.assert_frame_equal(regular.frame, frame.reindex(days))
    assert "Left out 1 row at closed times, first at 2024-02-03" in regular.notes[1]
    with pytest.raises(rdfa.RdfaError, match="All rows"):
        on_clock(frame.loc[["2024-02-03"]], infer_clock(frame))


def test_a_row_at_a_closed_time_gets_no_prediction():
    days = CALENDARS["Sunday to Thursday"][0]
    model = rdfa.analyze(noise(days), n=0, p=1, draws=5).model(1)
    predicted = model.predict(noise(days[:60].union([pd.Timestamp("2024-02-03")])))
    assert list(predicted.index[1:][predicted[1:].isna().any(axis=1)]) == [pd.Timestamp("2024-02-03")]


def test_empty_rows_jitter_and_a_longer_step():
    frame = noise(OFFICE)
    padded = frame.reindex(HOURS[: HOURS.get_loc(OFFICE[-1]) + 1])
    assert on_clock(padded, infer_clock(padded)).frame.equals(frame)
    late = frame.set_axis(OFFICE + pd.to_timedelta(np.random.default_rng(0).integers(0, 20, len(OFFICE)), "s"))
    assert on_clock(late, infer_clock(late)).frame.equals(late)
    daily = on_clock(frame, infer_clock(frame, "1D")).frame
    pd.testing.assert_frame_equal(daily, frame.resample("1D").mean().dropna(), check_freq=False)


@pytest.mark.parametrize("index", [DAYS[:28], DAYS, HOURS[:96], HOURS[:504], HOURS, QUARTERS], ids=len)
@pytest.mark.parametrize("lost", [0.05, 0.3])
def test_chance_gaps_and_an_outage_close_nothing(index, lost):
    for seed in range(10):
        kept = np.random.default_rng(seed).random(len(index)) > lost
        kept[len(index) // 3 : len(index) // 2] = False
        assert infer_clock(noise(index[kept])).closed == ()


MONTH_STARTS = pd.date_range("2005-01-01", periods=100, freq="MS", unit="us")
PARTS_OF_MONTHS = {
    "1st and 15th": pd.date_range("2005-01-01", periods=200, freq="SMS", unit="us"),
    "15th and last": pd.date_range("2005-01-15", periods=200, freq="SME", unit="us"),
    "dekads": MONTH_STARTS.repeat(3) + pd.to_timedelta([0, 10, 20] * 100, "D"),
}


@pytest.mark.parametrize("name", PARTS_OF_MONTHS)
def test_parts_of_months_keep_their_days(name):
    index = PARTS_OF_MONTHS[name]
    model = rdfa.analyze(noise(index[:-10].delete(30)), n=0, p=1).model(0)
    model = rdfa.load_model(model.to_json().encode())
    clock = model.transform.clock
    assert list(model.forecast(noise(index[-40:-10]), 10).estimate.index) == list(index[-10:])
    assert clock.ticks(index[-3:]).tolist() == list(range(len(index)))[-3:]
    assert clock.steps_in("1 year") == pytest.approx((index.year == 2006).sum())
    on_working_days = pd.DatetimeIndex(np.busday_offset(index.to_numpy("datetime64[D]"), 0, roll="backward"))
    assert infer_clock(noise(on_working_days)).ticks(on_working_days).tolist() == list(range(len(index)))


@pytest.mark.parametrize("step", ["10D", "14D", "15D"])
def test_a_fixed_number_of_days_is_no_part_of_a_month(step):
    assert infer_clock(noise(pd.date_range("2005-01-01", periods=24, freq=step))).unit == "seconds"


def test_business_days_and_a_clock_without_the_field_stay_as_they_are():
    assert infer_clock(noise(DAYS[DAYS.day_of_week < 5])).unit == "business days"
    assert Clock("seconds", 3600.0, HOURS[0].timestamp(), False).ticks(OFFICE)[9:11].tolist() == [17, 32]


@pytest.mark.parametrize(
    "closed", [None, "ab", [1], [[1]], [[1.0, 2]], [[2, 1]], [[-1, 2]], [[5, 8]], [[0, 7]], [[0, 3], [3, 7]]], ids=str
)
def test_invalid_closed_times(closed):
    with pytest.raises(ValueError, match="closed must"):
        Clock("seconds", 86400.0, closed=closed)


@pytest.mark.parametrize(("unit", "step"), [("months", 1.0), ("seconds", 11.0), ("seconds", 1e-6), ("seconds", "x")])
def test_closed_times_need_a_week_of_whole_steps(unit, step):
    with pytest.raises(ValueError, match="closed must"):
        Clock(unit, step, closed=[[0, 1]])


def test_a_step_below_that_of_the_data_closes_nothing():
    assert infer_clock(noise(HOURS), "30min").closed == ()


def test_the_step_is_found_though_most_values_are_missing():
    frame = pd.DataFrame(1.0, pd.date_range("2024-01-01", periods=2000, freq="h"), ["a", "b", "c"])
    assert infer_clock(frame.mask(np.random.default_rng(0).random(frame.shape) < 0.7)).step == 3600


@pytest.mark.parametrize("digits", [12, 30, 400])
def test_a_cycle_of_very_many_steps_is_refused_in_words(digits):
    with pytest.raises(rdfa.RdfaError, match="steps is too long"):
        rdfa.analyze(noise(pd.RangeIndex(200)), preparation=rdfa.Preparation(cycles=("9" * digits,)))
