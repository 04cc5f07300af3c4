"""Nowcasts as a user gets them: how good they are, which period is meant, the command, and the saved form."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.cli.dispatch import main
from tests.helpers.slow_channels import economy, monthly, panel, quarterly

FRAME = economy(seed=5)  # to December 2019


def fitted(frame, **choices):
    return rdfa.analyze(frame, n=0, p=1, q=1, shrinkage=0.01, preparation=rdfa.Preparation(**choices)).model(1)


@pytest.fixture(scope="module")
def model():
    return fitted(FRAME[:300])


@pytest.mark.slow
def test_intervals_hold_what_they_say_and_estimates_are_near_the_best_possible():
    held, errors = [], []
    for seed in range(6):
        frame = economy(900, seed)
        model, test = fitted(frame[:150]), frame[150:]
        wanted = np.arange(len(test)) % 15 == 14
        ragged = test.assign(gdp=test["gdp"].mask(wanted))
        ragged.loc[wanted, ["x0", "x1", "x2"]] = np.nan
        filled, truth = model.fill(ragged), test[["gdp"]][wanted]
        held.append(filled.coverage(truth.reindex(test.index)))
        errors += (filled.estimate["gdp"][wanted] - truth["gdp"]).tolist()
    assert 0.86 < np.mean(held) < 0.95
    # With the true factor known, the channel's own noise would leave 0.3 × √19 / 3 = 0.44. Its spread is 2.4.
    assert 0.44 < np.sqrt(np.mean(np.square(errors))) < 0.6


def test_a_slow_value_informs_the_gaps_of_its_period(model):
    blind = FRAME[300:].copy()
    gaps = np.arange(len(blind)) % 6 < 2
    blind.loc[gaps, list(model.channels)] = np.nan
    with_it, without = (
        (model.fill(data).estimate - FRAME)["x3"].dropna()[gaps].std() for data in (blind, blind.drop(columns="gdp"))
    )
    assert with_it < 0.8 * without


def test_one_slow_channel_informs_another():
    fast, series = panel(600, own=1.0)
    twin = series + 0.2 * np.random.default_rng(9).standard_normal(600)
    frame = monthly(fast.assign(a=quarterly(series), b=quarterly(twin)))
    model, test = fitted(frame[:300]), frame[300:]
    hidden = test.assign(a=test["a"].mask(np.arange(300) % 6 == 5))
    with_it, without = (
        (model.fill(data).estimate["a"] - test["a"])[5::6].std() for data in (hidden, hidden.assign(b=np.nan))
    )
    assert with_it < 0.5 * without


def test_seasons_of_its_own_and_an_outlier_do_not_mislead():
    frame = economy(kind="mean")
    frame["gdp"] += np.select([frame.index.month == 12, frame.index.month == 3], [3, -1], 0)
    spoilt = frame[:300].copy()
    spoilt.iloc[152, -1] = 40
    filled = fitted(spoilt).fill(frame[300:].drop(columns="gdp"))
    assert (filled.estimate["gdp"] - frame["gdp"]).std() < 0.35
    assert (filled.upper - filled.lower)["gdp"].mean() < 2.5


def test_high_volatility_in_the_fast_channels_widens_the_interval(model):
    usual, volatile = FRAME[300:-1], FRAME[300:-1].copy()
    volatile.iloc[-12:, :4] *= 2.5
    widths = [(now := model.nowcast(data)).upper - now.lower for data in (usual, volatile)]
    assert widths[1] > 1.3 * widths[0]


@pytest.mark.parametrize(("end", "period"), [("2019-10", "2019 Q4"), ("2019-11", "2019 Q4"), ("2019-12", "2020 Q1")])
def test_the_current_period_is_the_open_one_even_past_the_end(model, end, period):
    now = model.nowcast(FRAME[:end])
    padded = FRAME[:end].reindex(pd.date_range("1990-01-01", now.when, freq="MS"))
    filled = model.fill(padded)
    assert (now.channel, now.period, now.when.month % 3) == ("gdp", period, 0)
    assert (now.estimate, now.upper) == pytest.approx((filled.estimate["gdp"].iloc[-1], filled.upper["gdp"].iloc[-1]))
    assert filled.estimate["gdp"].notna().tolist() == (padded.index.month % 3 == 0).tolist()
    assert f"gdp for {period} is estimated at" in now.headline and now.table["period"].iloc[-1] == period


def test_the_stamp_moves_the_row_and_nothing_else(model):
    early = FRAME.assign(gdp=FRAME["gdp"].shift(-2))
    known = early[:-1].assign(gdp=early["gdp"][:-3])
    now, expected = fitted(early[:300]).nowcast(known[::-1]), model.nowcast(FRAME[:-1])
    assert (now.when, now.period) == (pd.Timestamp("2019-10-01"), "2019 Q4")
    assert (now.estimate, now.lower) == pytest.approx((expected.estimate, expected.lower))


@pytest.mark.parametrize("when", ["2018Q2", "2018 Q2", "2018-05-17", pd.Period("2018Q2"), pd.Timestamp("2018-06-01")])
def test_any_time_in_a_period_names_it(model, when):
    now = model.nowcast(FRAME, "gdp", when)
    assert (now.period, now.estimate, now.lower) == ("2018 Q2", *[FRAME.at["2018-06-01", "gdp"]] * 2)
    assert "was measured as" in now.headline


def test_a_file_without_times_may_start_anywhere_in_a_period():
    frame = FRAME.reset_index(drop=True)
    model, known = fitted(frame[:300]), frame[301:-1]
    assert model.nowcast(known.reset_index(drop=True)).estimate == pytest.approx(model.nowcast(known).estimate)


def test_without_slow_channels_the_one_furthest_behind_is_nowcast():
    ragged = FRAME.drop(columns="gdp")
    ragged.iloc[-2:, 2] = np.nan
    model = fitted(ragged[:300])
    now, filled = model.nowcast(ragged), model.fill(ragged)
    assert (now.channel, now.period) == ("x2", "2019-12")
    assert (now.estimate, now.upper) == pytest.approx((filled.estimate.iloc[-1, 2], filled.upper.iloc[-1, 2]))
    assert model.nowcast(ragged, "x0").period == "2020-01"


def test_a_rejected_jump_is_listed_without_weight(model):
    after = FRAME[:-1].copy()
    after.iloc[-1, 0] = 500
    news = model.news(FRAME[:-2], after)
    assert news.table.iloc[-1][["channel", "kind", "value", "impact"]].tolist() == ["x0", "doubted", 500, 0]
    assert news.after == pytest.approx(model.nowcast(after).estimate)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.nowcast(FRAME, "gpd"), "no channel “gpd”"),
        (lambda model: model.nowcast(FRAME, when="soon"), "must be given by a time"),
        (lambda model: model.nowcast(FRAME, when="1980"), "lies before the data"),
        (lambda model: model.nowcast(FRAME, level=90), "level must be between"),
        (lambda model: model.news(FRAME[:100], FRAME[200:]), "share no row"),
        (lambda model: model.news(FRAME[["x0", "x1"]], FRAME), "earlier version cannot be used.*“x2”"),
    ],
)
def test_bad_input_is_named(model, call, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        call(model)


def test_a_level_without_a_value_is_unknown():
    frame = FRAME.assign(gdp=FRAME["gdp"].cumsum())
    model, bare = fitted(frame[:300], difference="gdp"), frame[300:].drop(columns="gdp")
    assert model.fill(bare).estimate["gdp"].isna().all()
    with pytest.raises(rdfa.RdfaError, match="too few values of “gdp” to fix its level"):
        model.nowcast(bare)
    with pytest.raises(rdfa.RdfaError, match="earlier version has too few values"):
        model.news(bare, frame[300:])


def test_a_value_without_a_logarithm_is_named_and_not_used():
    frame = FRAME.assign(gdp=np.exp(FRAME["gdp"] / 10))
    model, zero, absent = fitted(frame[:300], log="gdp"), frame[300:].copy(), frame[300:].copy()
    zero.iloc[-4, -1], absent.iloc[-4, -1] = 0, np.nan
    assert model.nowcast(zero).estimate == model.nowcast(absent).estimate
    assert "Not used, as “gdp” is in logarithms: 1 zero or negative value." in model.notes(zero)


def test_the_fast_model_is_that_of_the_fast_channels_alone(model):
    alone = fitted(FRAME[:300].drop(columns="gdp"))
    assert model.predict(FRAME).drop(columns="gdp").equals(alone.predict(FRAME).drop(columns="gdp"))
    assert rdfa.refit(model, FRAME).slow_channels == model.slow_channels == ("gdp",)
    assert replace(model.varimax(), calibration=None).nowcast(FRAME).estimate == pytest.approx(
        model.nowcast(FRAME).estimate
    )


@pytest.mark.parametrize("wrong", ["text", [[1], 2], {"a": 1}, None, -1e200])
def test_damage_to_a_slow_channel_is_named(model, wrong):
    sections = [
        lambda document: document["transform"]["slow"][0],
        lambda document: document["transform"]["slow"][0]["schedule"],
        lambda document: document["links"],
        lambda document: document["links"]["each"][0],
    ]
    for section in sections:
        for key in section(json.loads(model.to_json())).keys() - ({"name"} if wrong == "text" else set()):
            document = json.loads(model.to_json())
            section(document)[key] = wrong
            with pytest.raises(rdfa.RdfaError, match="damaged"):
                rdfa.load_model(json.dumps(document).encode())


@pytest.mark.slow
def test_the_commands_fit_predict_and_nowcast(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FRAME[:-1].drop(columns="gdp").to_csv("months.csv")
    FRAME[["gdp"]][:-1].dropna().to_csv("quarters.csv")
    FRAME[:-2].to_csv("old.csv")
    files = ["months.csv", "quarters.csv"]
    outputs = "--save-final model.json --report report.html --tables tables.zip"
    assert main(["fit", *files, *f"--n 0 --p 1 --slow-growth gdp {outputs}".split()]) == 0
    assert "the growth rate of each quarter, stamped at its end (stamp guessed)" in capsys.readouterr().out
    assert "--slow-growth gdp" in (tmp_path / "report.html").read_text(encoding="utf-8")
    model = rdfa.load_model("model.json")
    now, news = model.nowcast(FRAME[:-1], level=0.8), model.news(FRAME[:-2], FRAME[:-1])

    assert main(["predict", "model.json", *files, "--forecast", "1", "--output", "next.csv"]) == 0
    assert pd.read_csv("next.csv")["gdp"].item() == pytest.approx(now.estimate)
    command = ["nowcast", "model.json", *files, "--level", "0.8", "--before", "old.csv"]
    assert main([*command, "--news", "news.csv", "--output", "periods.csv"]) == 0
    printed = capsys.readouterr().out
    assert now.headline in printed and news.headline in printed
    assert pd.read_csv("news.csv")["impact"].sum() == pytest.approx(news.change)
    assert pd.read_csv("periods.csv")["upper"].iloc[-1] == pytest.approx(now.upper)
    assert main([*command, "--json"]) == 0
    document = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (document["when"], len(document["news"]["values"])) == ("2019-12-01T00:00:00", 4)
    assert main(["nowcast", "model.json", "old.csv", "--news", "news.csv"]) == 2
    assert main([*command, "--output", "old.csv"]) == 2 and "replace an input" in capsys.readouterr().err
    assert main([*command, "--output", "a.csv", "--news", "./a.csv"]) == 2 and "same file" in capsys.readouterr().err


def test_a_month_that_ends_on_a_weekend_counts_as_measured():
    fast, series = panel(520)
    days = pd.bdate_range("2020-01-01", periods=len(fast))
    frame = fast.set_axis(days).join(series.set_axis(days).resample("ME").mean().rename("sales"), how="outer")
    model = fitted(frame, slow_mean=("sales",))
    now = model.nowcast(frame[:"2021-10-31"], when="2021-10")
    assert now.table["measured"].dropna().tolist() == frame["sales"][:"2021-10-31"].dropna().tolist()
    assert now.lower == now.upper and any("nearest stamp: 7 values of “sales”" in note for note in now.notes)
    later = model.nowcast(frame["2021-10-31":"2021-11-15"])
    assert later.table["measured"].isna().all() and any("Left out: 1 value" in note for note in later.notes)


def test_the_value_of_a_closed_day_is_named_and_not_given_to_another():
    fast, series = panel(4 * 70)
    frame = fast.assign(daily=series.rolling(4).mean()[3::4]).set_axis(pd.date_range("2024", periods=280, freq="6h"))
    weekdays = frame[frame.index.day_of_week < 5]
    model, given = fitted(weekdays), frame.copy()
    given.loc[frame.index.day_of_week >= 5, fast.columns] = np.nan
    given.loc["2024-03-01", "daily"] = np.nan
    now = model.nowcast(given[:"2024-03-05"], when="2024-03-01")
    assert now.lower < now.upper and any("Left out: 18 values of “daily”" in note for note in now.notes)
