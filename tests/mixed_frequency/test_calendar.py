"""Which period a time names, and what periods and their stamps are called, on every kind of clock."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from tests.helpers.slow_channels import panel, summarised

HOURS = pd.date_range("2024-03-11", "2024-04-05 23:00", freq="h")
# The times of the rows, and the calendar unit of the slow channel. Each spans the Sunday on which 2024 Q1 ends.
CLOCKS = {
    "Fridays": (pd.date_range("2020-01-03", "2024-09-27", freq="W-FRI"), "Q"),
    "Mondays": (pd.date_range("2023-01-02", "2024-09-30", freq="W-MON"), "M"),
    "days at noon": (pd.date_range("2023-04-01 12:00", "2024-04-30 12:00"), "M"),
    "business days": (pd.bdate_range("2023-04-03", "2024-04-30"), "M"),
    "half past": (HOURS[24 * 12 :] + pd.Timedelta("30min"), "D"),
    "office hours": (HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)], "D"),
    "months' ends": (pd.date_range("2019-01-31", "2024-09-30", freq="ME"), "Q"),
    "1st and 15th": (pd.date_range("2022-07-01", "2024-09-15", freq="SMS"), "M"),
    "15th and end": (pd.date_range("2021-01-15", "2024-09-30", freq="SME"), "Q"),
}
FORMS = {"Q": "%Y Q%q", "M": "%Y-%m", "D": "%Y-%m-%d"}


def fitted(data, **choices):
    preparation = rdfa.Preparation(slow_mean="*", drop_outliers=False, **choices)
    return rdfa.analyze(data, n=0, p=1, q=0, shrinkage=0.01, intervals="gaussian", preparation=preparation).model(1)


@cache
def case(clock, stamp="end"):
    """A model, and the latest rows."""
    frame = summarised(*CLOCKS[clock], stamp)
    return fitted(frame), frame["2024":]


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_calendar_period_names_the_first_value_in_it(clock):
    model, frame = case(clock)
    for when in ("2024Q2", "2024-04", 2024):
        period = pd.Period(str(when))
        inside = frame[period.start_time : period.end_time]
        assert model.nowcast(frame, "x1", when).when == inside.index[0]
        expected = frame["slow"][period.start_time :].first_valid_index()
        now = model.nowcast(frame, "slow", when)
        assert (now.when, now.estimate) == (expected, frame.at[expected, "slow"])
        assert now.period == expected.to_period(CLOCKS[clock][1]).strftime(FORMS[CLOCKS[clock][1]])


@pytest.mark.parametrize(("clock", "stamp"), [*((clock, "end") for clock in CLOCKS), ("Fridays", "start")])
def test_a_time_between_two_rows_names_its_own_period_of_the_calendar(clock, stamp):
    (model, frame), unit = case(clock, stamp), CLOCKS[clock][1]
    last_of_march = "2024-03-29 23:50" if clock == "office hours" else "2024-03-31 23:50"
    for when in (last_of_march, last_of_march[:10], pd.Timestamp("2024-04-01"), date(2024, 4, 2)):
        assert model.nowcast(frame, "slow", when).period == pd.Period(str(when), unit).strftime(FORMS[unit])


@pytest.mark.parametrize("when", ["2024Q2", "Q2 2024", pd.Period("2024Q2"), "2024-04", "2024-06-30"])
def test_a_quarter_past_the_weekly_rows_is_nowcast_and_has_news(when):
    model, frame = case("Fridays")
    known = frame[:"2024-03-22"]
    now, news = model.nowcast(known, "slow", when), model.news(known[:-1], known, "slow", when)
    assert (now.period, now.when) == (news.period, news.when) == ("2024 Q2", pd.Timestamp("2024-06-28"))
    assert news.after == pytest.approx(now.estimate)


@pytest.mark.parametrize(
    ("clock", "when", "row"),
    [
        ("Mondays", "2024-04-05", "2024-04-01"),
        ("Fridays", "2024-04-01", "2024-04-05"),
        ("half past", "2024-04-02", "2024-04-02 00:30"),
        ("half past", "2024-04-02 10:20", "2024-04-02 09:30"),
        ("days at noon", "2024-04-02 01:00", "2024-04-02 12:00"),
        ("months' ends", "2024-04-01", "2024-04-30"),
    ],
)
def test_a_time_names_the_row_of_its_week_day_or_month(clock, when, row):
    model, frame = case(clock)
    assert model.nowcast(frame, "x1", when).when == pd.Timestamp(row)


@pytest.mark.parametrize(("clock", "noun"), [("1st and 15th", "month"), ("15th and end", "quarter")])
def test_every_method_works_on_two_rows_a_month(clock, noun):
    model, frame = case(clock)
    known, model = frame[:-1], rdfa.load_model(model.to_json().encode())
    now, forecast = model.nowcast(known), model.forecast(known, 1).estimate
    assert now.when == forecast.index[0] == frame.index[-1] and now.estimate == pytest.approx(forecast["slow"].item())
    assert model.news(known[:-1], known).when == now.when and f"of each {noun}, stamped at its end" in now.notes[0]
    assert model.fill(known).estimate.index.equals(known.index)
    assert model.predict(frame)["slow"].notna()[-6:].equals(frame["slow"].notna()[-6:])


def test_a_slow_channel_is_found_under_a_label_of_several_levels():
    frame = summarised(*CLOCKS["months' ends"])
    frame.columns = pd.MultiIndex.from_product([["US"], frame.columns])
    assert fitted(frame).predict(frame)["US", "slow"][-3:].notna().tolist() == [False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("trained", [100, 250], ids=["drift unseen in training", "drift seen"])
def test_labels_follow_a_drifting_logger_as_forecasts_do(trained):
    frame = panel(420)[0].set_axis(pd.date_range("2024-01-01", periods=420, freq="602500ms"))  # nearly two steps late
    frame["slow"] = frame["x0"].rolling(5).mean()[4::5]
    model, known = fitted(frame[:trained]), frame[:-3]
    forecast = model.forecast(known, 3).estimate
    now = model.nowcast(known)
    assert now.when == forecast.index[-1] == model.news(known[:-1], known).when
    assert now.period.endswith(str(forecast.index[-1]))
    for time, value in forecast["x1"][::2].items():
        asked = model.nowcast(known, "x1", time)
        assert (asked.when, asked.estimate) == (time, pytest.approx(value))
    assert model.nowcast(known, "x1", known.index[-9] + pd.Timedelta("5min")).when == known.index[-9]
    assert model.nowcast(known[350:]).when == now.when
    for before, after in ((known[:-1], known[350:]), (known[350:-1], known)):
        assert "revised" not in model.news(before, after).table["kind"].tolist()


def test_days_stay_those_of_the_calendar_while_a_logger_drifts():
    frame = summarised(pd.date_range("2024-01-01 00:10", "2024-01-31", freq="3610s"), "D")  # two steps late in all
    table = fitted(frame).nowcast(frame).table
    assert table["period"].tolist() == pd.period_range("2024-01-01", periods=len(table)).strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    ("zone", "first", "last", "step", "unit"),
    [
        ("Europe/Rome", "2024-10-15", "2024-10-31 23:00", "h", "D"),
        ("America/New_York", "2024-02-27", "2024-03-14 23:00", "h", "D"),
        ("Australia/Sydney", "2023-07-01", "2024-06-30", "D", "M"),
        ("Europe/Rome", "2021-01-01", "2024-06-01", "MS", "Q"),
    ],
)
def test_the_periods_of_a_file_with_offsets_are_local(zone, first, last, step, unit):
    local = summarised(pd.date_range(first, last, freq=step, tz=zone, name="time"), unit)
    table = rdfa.read_table(local.to_csv().encode(), time_zone=zone)
    model, truth = fitted(table), local["slow"].dropna()
    hidden = table.frame.assign(slow=table.frame["slow"][: len(local) // 2])
    now = model.nowcast(hidden, when=last[:10])
    names = truth.index.tz_localize(None).to_period(unit).strftime(FORMS[unit]).tolist()
    assert now.table["period"].tolist() == names and now.period == names[-1]
    assert now.table["estimate"].to_numpy() == pytest.approx(truth.to_numpy(), rel=1e-4)
    assert model.nowcast(hidden, "x1", last[:10]).when == local[last[:10] :].index[0]


def test_shifts_follow_the_wall_clock_and_a_repeated_hour_has_two_names():
    frame = summarised(pd.date_range("2024-10-23", "2024-10-30 23:00", freq="h", tz="Europe/Rome"), "8h")
    model, truth = fitted(frame), frame["slow"].dropna()
    filled = model.fill(frame.assign(slow=truth[:5])).estimate["slow"].dropna()
    assert filled.to_dict() == pytest.approx(truth.to_dict(), rel=1e-4)
    names = model.nowcast(frame, "x1").table["period"]
    assert names.is_unique and "2024-10-27 02:00:00+01:00" in names.tolist()


def test_the_seasons_of_a_slow_channel_follow_the_wall_clock():
    index = pd.date_range("2024-03-22", "2024-04-02 23:30", freq="30min", tz="Europe/Rome")
    frame = summarised(index, "1h", local=index.tz_convert(None))
    frame["slow"] += 3 * np.sin(2 * np.pi * index.hour / 24) + 0.05 * np.random.default_rng(0).normal(size=len(index))
    model, later = fitted(frame[:"2024-03-30"]), frame["2024-04-01":]
    assert (model.fill(later.assign(slow=np.nan)).estimate["slow"] - later["slow"]).std() < 0.15
