"""Estimates, intervals and news, against the joint Gaussian law written out in full."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rdfa_core as rdfa
from rdfa_core.filtering import dense, smoother
from tests.helpers.slow_channels import DenseJoint, panel, quarterly

FIRST, ROWS = 300, 30
CASES = {
    "growth and last": {"kinds": ("growth", "last"), "settings": {"q": 1}, "choices": {}},
    "levels": {
        "kinds": ("mean", "sum"),
        "settings": {"q": 0},
        "choices": {"log": ("x1", "a"), "difference": ("x0", "x1", "a"), "difference_twice": "x2", "cycles": "12"},
    },
    "no slow channel": {"kinds": (), "settings": {"q": 1}, "choices": {"difference": "x0"}},
}


class Case:
    """A model, later rows with gaps and a ragged edge, and their law."""

    def __init__(self, kinds, settings, choices):
        frame, series = panel(FIRST + ROWS, seed=1)
        other = 0.7 * series + 0.3 * panel(FIRST + ROWS, seed=2)[1]
        if "difference" in choices:
            frame["x0"] = frame["x0"].cumsum()
        if "log" in choices:
            frame["x1"], frame["x2"] = np.exp(0.02 * frame["x1"].cumsum()), frame["x2"].cumsum().cumsum()
            series = np.exp(0.02 * (series + 0.3).cumsum())
        for name, kind, fast in zip("ab", kinds, (series, other), strict=False):
            frame[name] = quarterly(fast, kind)
            choices = choices | {f"slow_{kind}": name, "stamped_at_end": "*"}
        preparation = rdfa.Preparation(drop_outliers=False, **choices)
        settings = {"n": 1, "p": 2, "shrinkage": 0.01, "intervals": "gaussian"} | settings
        self.model = rdfa.analyze(frame[:FIRST], preparation=preparation, **settings).model(1)
        self.logged = frame.columns.isin(choices.get("log", ()))
        self.multiples = np.array([1] * 4 + [3 if kind == "sum" else 1 for kind in kinds])
        self.whole, self.law = frame[FIRST:], DenseJoint(self.model, FIRST, ROWS)
        self.ragged = self.whole.mask(np.random.default_rng(0).random(self.whole.shape) < 0.15)
        for column, missing in enumerate([1, 2, 4, 0, 6, 3][: frame.shape[1]]):
            self.ragged.iloc[ROWS - missing :, column] = np.nan
        self.ragged.iloc[:4, 0] = np.nan  # a differenced channel that starts late
        self.stamped = np.column_stack([np.ones((ROWS, 4), bool), *[np.arange(ROWS) % 3 == 2] * len(kinds)])

    def linear(self, frame):
        values = frame.to_numpy() / self.multiples
        return np.log(values, where=self.logged, out=values.copy())

    def units(self, values):
        return np.exp(values, where=self.logged, out=values.copy()) * self.multiples

    def widths(self, level):
        slow = [stats.t.ppf((1 + level) / 2, link.freedom) for link in self.model.links.each]
        return np.array([stats.norm.ppf((1 + level) / 2)] * 4 + slow)

    def estimate(self, frame):
        return self.units(self.law.given(self.linear(frame))[0])


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return Case(**CASES[request.param])


def test_fill_is_the_conditional_law(case):
    filled, (mean, variance) = case.model.fill(case.ragged, level=0.8), case.law.given(case.linear(case.ragged))
    upper = case.units(mean + case.widths(0.8) * np.sqrt(variance.clip(min=0)))
    gaps = case.stamped & case.ragged.isna().to_numpy()
    assert filled.estimate.to_numpy()[case.stamped] == pytest.approx(case.units(mean)[case.stamped], rel=1e-5, abs=1e-5)
    assert filled.upper.to_numpy()[gaps] == pytest.approx(upper[gaps], rel=1e-5, abs=1e-5)
    assert filled.lower.where(case.ragged.notna()).equals(case.ragged)


def test_the_result_is_the_same_when_the_forward_pass_is_held_in_parts(case, monkeypatch):
    whole = case.model.fill(case.ragged)
    monkeypatch.setattr(smoother, "_CELLS_PER_PASS", 5000)
    assert case.model.fill(case.ragged).upper.to_numpy() == pytest.approx(whole.upper.to_numpy(), nan_ok=True)


def test_a_period_past_the_end_is_nowcast_and_forecast(case):
    known, name = case.ragged[:-5], case.whole.columns[-1]
    mean, variance = case.law.given(case.linear(known.reindex(case.whole.index)))
    lower = case.units(mean - case.widths(0.9) * np.sqrt(variance.clip(min=0)))
    now, forecast = case.model.nowcast(known, name, FIRST + ROWS - 1), case.model.forecast(known, 5)
    assert (now.estimate, now.lower) == pytest.approx((case.units(mean)[-1, -1], lower[-1, -1]), rel=1e-5)
    assert forecast.lower[name].iloc[-1] == pytest.approx(lower[-1, -1], rel=1e-5)


@pytest.mark.parametrize("horizon", [1, 4])
def test_a_prediction_uses_the_earlier_rows_alone(case, horizon):
    predicted, row = case.model.predict_interval(case.ragged, horizon), 20
    mean, variance = case.law.given(case.linear(case.ragged[: row - horizon + 1].reindex(case.whole.index)))
    upper = case.units(mean + case.widths(0.9) * np.sqrt(variance.clip(min=0)))
    assert predicted.upper.iloc[row, -1] == pytest.approx(upper[row, -1], rel=1e-5)


def versions(case):
    """The later one has new, revised and withdrawn values, in fast and slow channels."""
    before, after = case.ragged.copy(), case.ragged.copy()
    after.iloc[-6:-1] = case.whole.iloc[-6:-1]
    after.iloc[18:24] *= 1.01
    after.iloc[:2] = after.iloc[14, -1] = np.nan
    before.iloc[14, -1] = case.whole.iloc[14, -1]
    after.iloc[-1, 2] = np.nan
    return before, after


@pytest.mark.parametrize("column", [1, -2, -1])
def test_news_is_the_closed_form(case, column):
    (before, after), name = versions(case), case.whole.columns[column]
    news = case.model.news(before, after, name, FIRST + ROWS - 1)
    first, last = (case.estimate(frame)[-1, column] for frame in (before, after))
    assert (news.before, news.after) == pytest.approx((first, last), rel=1e-5)
    assert news.table["impact"].sum() == pytest.approx(news.change, rel=1e-7)
    assert news.table["impact"].to_numpy() == pytest.approx(news.table["weight"] * news.table["surprise"])

    old, new = case.linear(before), case.linear(after)
    kept_old, kept_new = np.where(np.isnan(new), np.nan, old), np.where(np.isnan(old), np.nan, new)
    moves = {
        "withdrawn": (old, np.isnan(new), old, case.law.given(kept_old)[0]),
        "revised": (kept_old, old != new, old, new),
        "new": (new, np.isnan(old), case.law.given(kept_new)[0], new),
    }
    logs = case.logged[column]
    slope = (last - first) / np.log(last / first) if logs else case.multiples[column]
    for kind, (present, changed, start, end) in moves.items():
        weights = np.full(old.shape, np.nan)
        weights[~np.isnan(present)] = case.law.weights(present)[0].reshape(-1, *old.shape)[:, -1, column]
        cells = changed & ~np.isnan(present)
        found = news.table[news.table["kind"] == kind].pivot(index="time", columns="channel").reindex(after.index)
        impact, expected = (found[part].reindex(columns=after.columns).to_numpy() for part in ("impact", "expected"))
        assert cells.any() and (cells == ~np.isnan(impact)).all()
        assert impact[cells] == pytest.approx((slope * weights * (end - start))[cells], rel=1e-4, abs=1e-6)
        assert expected[cells] == pytest.approx(case.units(start)[cells], rel=1e-5, abs=1e-5)


def test_a_release_of_the_value_itself_is_all_the_news(case):
    name = case.whole.columns[-1]
    before = case.ragged.assign(**{name: case.ragged[name][:-1]})
    news = case.model.news(before, case.ragged.fillna(case.whole[-1:]), name, FIRST + ROWS - 1)
    assert news.after == pytest.approx(case.whole.iloc[-1, -1])
    assert news.table.loc[0, ["channel", "weight"]].tolist() == [name, pytest.approx(1)]
    assert not news.table["impact"][1:].any()


def test_the_runs_of_the_smoother_do_not_grow_with_the_news(case, monkeypatch):
    runs, forward = [], dense.stretches
    monkeypatch.setattr(dense, "stretches", lambda *given: runs.append(1) or forward(*given))
    news = case.model.news(case.whole[:12], case.whole[:-1], case.whole.columns[-1], FIRST + ROWS - 1)
    assert len(news.table) >= 68 and len(runs) == 2


def test_equal_versions_have_no_news(case):
    news = case.model.news(case.ragged, pd.DataFrame(case.ragged.to_dict()))
    assert news.table.empty and news.change == 0 and "the same values" in news.headline
    assert news.after == pytest.approx(case.model.nowcast(case.ragged).estimate, rel=1e-6)
