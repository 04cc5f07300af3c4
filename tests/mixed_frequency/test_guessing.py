"""Which channels are slow, what they are taken to measure, and over which rows."""

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis.training import prepare_training
from rdfa_core.mixed_frequency import averaging
from tests.helpers.slow_channels import economy, monthly, panel, quarterly


def prepared(frame, **choices):
    return prepare_training(frame, rdfa.Preparation(**choices))


def taken(frame, **choices):
    return [(each.name, each.kind, each.stamp) for each in prepared(frame, **choices).transform.slow]


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("kind", ["last", "mean", "growth"])
def test_the_kind_and_the_stamp_are_guessed(kind, stamp, dated):
    frame = economy(kind=kind, stamp=stamp)
    found = prepared(frame if dated else frame.reset_index(drop=True))
    assert [(each.kind, each.stamp) for each in found.transform.slow] == [(kind, stamp)]
    assert found.transform.channels == ("x0", "x1", "x2", "x3") and found.series.shape[1] == 4
    assert any(f"stamped at its {stamp} (kind and stamp guessed): “gdp”" in note for note in found.notes)


def test_the_data_overrules_the_calendar_and_the_calendar_decides_without_it():
    fiscal = economy(kind="mean").shift(1, freq="MS")  # quarters that end in January, April and so on
    assert taken(fiscal) == [("gdp", "mean", "end")]
    for stamp in ("start", "middle", "end"):
        assert taken(economy(kind="mean", stamp=stamp, own=1000))[0][2] == stamp


def test_a_name_tells_a_sum_from_a_mean():
    frame = economy(kind="sum")
    assert taken(frame)[0][1] == "mean" and taken(frame.rename(columns={"gdp": "Total sales"}))[0][1] == "sum"


def test_guesses_can_be_overridden():
    frame = economy()
    assert taken(frame, slow_last="gdp", stamped_at_start="gdp") == [("gdp", "last", "start")]
    assert taken(frame, slow_sum="*", slow_mean="gdp")[0][1] == "mean"
    assert any("(stamp guessed)" in note for note in prepared(frame, slow_last="gdp").notes)
    assert "gdp" in prepared(frame, not_slow="gdp").transform.channels


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"slow_sum": "gdp", "slow_mean": "gdp"}, "one kind, but the choices for “gdp” conflict"),
        ({"stamped_at_end": "gdp", "not_slow": "gdp"}, "one stamp"),
        ({"slow_sum": "x0"}, "given for “x0”, but only a slow channel has one"),
        ({"slow_sum": "gpd"}, "no channel named “gpd”"),
        ({"log": "gdp"}, "zero or negative values in “gdp”"),
    ],
)
def test_a_wrong_choice_is_named(choices, message):
    with pytest.raises(rdfa.RdfaError, match=message):
        prepared(economy(), **choices)


def test_gappy_channels_are_not_slow():
    frame, series = panel(600)
    rng, rows = np.random.default_rng(0), series.index
    for number, share in enumerate(np.linspace(0.4, 0.98, 60)):
        frame[f"gappy {number}"] = (series + rng.standard_normal(600)).mask(rng.random(600) < share)
    patterns = {"late": rows > 500, "bursts": rows % 24 < 3, "sped up": (rows % 3 == 0) | (rows > 500)}
    for name, present in patterns.items():
        frame[name] = (series + rng.standard_normal(600)).where(present)
    assert taken(frame) == taken(monthly(frame)) == []


def test_absent_and_stray_values_leave_a_channel_slow():
    frame = economy()
    frame.iloc[50:80, -1], frame.iloc[201, -1] = np.nan, 1
    found = prepared(frame)
    assert taken(frame) == [("gdp", "growth", "end")]
    assert any("1 further value, first at 2006-10-01" in note for note in found.notes)


def test_two_fast_channels_are_enough_and_one_is_not():
    frame = economy().assign(b=economy(seed=1)["gdp"], c=economy(seed=2)["gdp"])
    assert len(taken(frame[["x0", "x1", "gdp", "b", "c"]])) == 3
    lone = prepared(frame[["x0", "gdp"]])
    assert lone.transform.channels == ("x0", "gdp") and any("need two at the full step" in note for note in lone.notes)


HOURS = pd.date_range("2024-01-01", periods=70 * 24, freq="h")
CALENDARS = {
    "years in months": (pd.date_range("2000-01-31", periods=240, freq="ME"), "Y", "mean", "end", "2019"),
    "years in quarters": (pd.date_range("1985-03-31", periods=100, freq="QE"), "Y", "mean", "start", "2009"),
    "days in hours, over summer time": (
        pd.date_range("2024-03-20", "2024-04-09 23:00", freq="h", tz="Europe/Rome"), "D", "mean", "start", "2024-04-09",
    ),
    "days in office hours": (
        HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)], "D", "mean", "end", "2024-03-08",
    ),
    "months in days": (pd.date_range("2020-09-01", "2022-02-28"), "M", "sum", "end", "2022-02"),
    "months in business days": (pd.bdate_range("2020-09-01", "2022-04-29"), "M", "sum", "start", "2022-04"),
    "weeks in business days": (
        pd.bdate_range("2024-01-01", periods=300), "W", "mean", "end", "2025-02-17 to 2025-02-21",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CALENDARS)
def test_a_period_holds_the_rows_that_the_calendar_gives_it(name):
    """The channel is an exact summary of a fast one, so a row too many or too few would show."""
    index, unit, kind, stamp, last_period = CALENDARS[name]
    frame = panel(len(index))[0].set_axis(index) + 20
    groups = frame["x0"].groupby(index.tz_localize(None).to_period(unit))
    truth = groups.transform(kind).where(groups.cumcount(ascending=stamp == "start") == 0).dropna()
    frame["slow"] = truth
    model = rdfa.analyze(frame, n=0, p=1, q=0, shrinkage=0.01).model(1)
    assert [(each.kind, each.stamp) for each in model.transform.slow] == [(kind, stamp)]
    hidden = frame.assign(slow=truth[:5])
    assert model.fill(hidden).estimate["slow"].dropna().to_dict() == pytest.approx(truth.to_dict(), rel=1e-4)
    assert model.nowcast(hidden).period == last_period
    period = index.tz_localize(None).to_period(unit)[-1]
    for when in (period.start_time, min(period.end_time, index[-1].tz_localize(None) + pd.Timedelta(minutes=50))):
        assert model.nowcast(hidden, when=when).period == last_period
    assert rdfa.load_model(model.to_json().encode()).fill(hidden).upper.equals(model.fill(hidden).upper)


def test_a_level_gets_its_logarithm_and_its_difference():
    frame, series = panel(300)
    frame = np.exp(0.01 * (frame + 1).cumsum())
    frame["gdp"], frame["rate"] = quarterly(np.exp(0.01 * (series + 1).cumsum())), quarterly(series, "growth")
    advice = rdfa.recommend(monthly(frame), preparation=rdfa.Preparation(slow_mean="gdp"))
    chosen = advice.preparation
    assert chosen.slow_mean == ("gdp",) and "gdp" in set(chosen.log) & set(chosen.difference)
    assert "rate" not in (*chosen.log, *chosen.difference)
    assert any("logarithms of “gdp” and differences of “gdp”" in reason for reason in advice.reasons)


def test_the_averaged_regression_is_the_dense_one():
    rng = np.random.default_rng(0)
    design, roots = rng.standard_normal((12, 5)), [rng.standard_normal((5, 3)), np.eye(5)]
    target = design[:, 0] + rng.standard_normal(12)
    evidences, weights, errors = [], [], []
    for root in roots:
        for signal in averaging._SIGNALS.ravel():
            prior = signal * root @ root.T
            inverse = np.linalg.inv(np.eye(12) + design @ prior @ design.T)
            evidences.append(np.linalg.slogdet(inverse)[1] / 2 - 6 * np.log(target @ inverse @ target))
            weights.append(prior @ design.T @ inverse @ target)
            errors.append(inverse @ target / inverse.diagonal())
    found, shares = averaging.WhitenedRegression(target, design, 0.0), np.exp(evidences)
    assert found.evidence(roots) == pytest.approx(np.log(shares.mean()))
    for ours, dense in zip(found.averaged(roots), (weights, errors), strict=True):
        assert ours == pytest.approx(np.average(dense, axis=0, weights=shares))
