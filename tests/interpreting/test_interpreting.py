"""Cards, order, names and delays, against samples whose structure is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import rdfa_core as rdfa
from benchmarks.uncertainty import DELAYS, FITS, delayed, lags_found
from rdfa_core.analysis import fitting
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.interpreting import names, ordering
from rdfa_core.interpreting.cards import Card, cycle_of, span
from rdfa_core.interpreting.interpretation import interpret
from rdfa_core.models import structure
from rdfa_core.preparing.clock import Clock
from rdfa_core.settings import Settings
from tests.helpers.common import hourly

GAINS = {"a1": 1.5, "b1": 1.0, "a2": -1.2, "alone": 0.0, "a3": 0.8, "b2": 1.3, "a4": 2.0, "b3": 0.9}


def fit(frame, r, **settings):
    return fit_model(frame, rdfa.Preparation(), Settings(intervals="gaussian", **settings), r)


@pytest.fixture(scope="module")
def groups():
    """A slow factor for the a's and a white one for the b's: the sample, the factors, and its model."""
    rng = np.random.default_rng(0)
    true = {"a": lfilter([0.6], [1, -0.8], rng.standard_normal(5000)), "b": rng.standard_normal(5000)}
    columns = {name: gain * true[name[0]] + rng.standard_normal(5000) for name, gain in GAINS.items()}
    frame, true = hourly(pd.DataFrame(columns)), hourly(pd.DataFrame(true))
    return frame, true, fit(frame, 2, n=1, p=1, q=1, shrinkage=0.002)


def test_loadings_and_shares_are_those_of_the_true_factors(groups):
    frame, true, model = groups
    found = interpret(model, names=["a", "b"])
    correlations = pd.DataFrame({name: frame.corrwith(true[name]) for name in "ab"})
    assert found.loadings.to_numpy() == pytest.approx(correlations.to_numpy(), abs=0.04)
    assert found.shares.to_numpy() == pytest.approx(correlations.to_numpy() ** 2, abs=0.04)
    assert (interpret(model, data=frame, names=["a", "b"]).series.corrwith(true) > 0.85).all()
    assert found.model.predict(frame[:50])[1:].to_numpy() == pytest.approx(model.predict(frame[:50])[1:].to_numpy())


def test_the_series_keeps_step_with_the_bulk_of_the_channels():
    frame = delayed(2, np.array([0, 1, 1, 1, 1, 1]), 1)
    series = interpret(fit(frame, 1), data=frame).series["Factor 1"]
    assert pd.Series({lag: abs(series.shift(lag).corr(frame["y1"])) for lag in (-1, 0, 1)}).idxmax() == 0


def test_a_card_says_what_its_factor_is(groups):
    found = interpret(groups[2], names=["Slow"])
    slow, white = found.cards
    assert found.lines[0].endswith("mostly moves a4 and a1, with a2 going the other way.")
    assert found.headline.startswith("“Slow”, the larger of 2 factors, carries 3")
    assert (list(slow.top.index), slow.reach) == (
        ["a4", "a1", "a3", "a2"],
        "It moves 4 of the 8 channels: 3 up and 1 down.",
    )
    # The spectrum of an AR(1) has a closed integral, and that of white noise is flat.
    quartiles = [np.pi / np.arctan(np.tan(np.pi * share / 2) * 0.2 / 1.8) for share in (0.75, 0.5, 0.25)]
    assert slow.periods == pytest.approx(quartiles, rel=0.12)
    assert white.periods == pytest.approx([8 / 3, 4, 8], rel=0.08)
    assert white.pace.endswith(" hours.") and slow.timing == white.timing == ""


def test_the_principal_axes_carry_the_most_that_any_rotation_can(groups):
    model = groups[2]
    first = interpret(model, varimax=False).shares.mean().iloc[0]
    energies = []
    for angle in np.linspace(0, np.pi, 60):
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        turned = replace(model, loadings=model.loadings @ turn, dynamics=turn.T @ model.dynamics @ turn)
        energies.append((turned.impulse_response(80)["Factor 1"] ** 2).sum().div(groups[0].var()).mean())
    assert max(energies) == pytest.approx(first, rel=0.02) and np.argmax(energies) in (0, 59)


def test_shrinkage_is_undone(groups):
    frame, true, _ = groups
    b = frame.filter(like="b")
    model, expected = fit(b, 1, n=0, p=0, shrinkage=0.4), b.corrwith(true["b"]).to_numpy() ** 2
    found = interpret(model)
    assert model.common_share().to_numpy() == pytest.approx(0.6 * expected, abs=0.02)
    assert found.common_share.to_numpy() == pytest.approx(expected, abs=0.03)
    assert found.common_share_by_period().iloc[0].to_numpy() == pytest.approx(expected, abs=0.03)
    assert found.impulse_response(1).to_numpy()[0] == pytest.approx([1.0, 1.3, 0.9], abs=0.06)


def test_channels_come_in_groups_and_can_be_searched(groups):
    found = interpret(groups[2]).groups
    assert found.to_dict() == {"a4": 0, "a1": 0, "a3": 0, "a2": 0, "b2": 1, "b1": 1, "b3": 1, "alone": 2}
    assert list(found.index) == ["a4", "a1", "a3", "a2", "b2", "b1", "b3", "alone"]
    assert ordering.search(found.index, " B, 4,") == ["a4", "b2", "b1", "b3"]
    assert ordering.search(["S&P (x)", "y"], "(") == ["S&P (x)"] and ordering.search("xy", " ") == ["x", "y"]


def card(loadings):
    values = pd.Series(loadings, [f"c{i}" for i in range(len(loadings))], float)
    return Card("F", values, values**2, (0 * values).astype(int), (3.0, 6.0, 30.0), Clock("months"))


@pytest.mark.parametrize(
    ("loadings", "words"),
    [
        ([0.95, 0.9, 0.1, 0.1, 0], "a link between c0 and c1"),
        ([0.95, 0.1, 0.1, 0.1, 0], "c0 itself"),
        ([0.95, 0.9, 0.1], "2 of the 3 channels, all the same way"),
        ([0.2, 0.1, 0, 0, 0], "faint"),
        ([0, 0], "faint"),
    ],
)
def test_a_card_owns_up_to_a_factor_that_is_not_broad(loadings, words):
    assert words in card(loadings).reach


def test_a_card_keeps_room_for_channels_that_go_against_the_rest():
    assert card([0.9] * 12 + [-0.6, -0.5, -0.4]).top.tolist() == [0.9] * 6 + [-0.5, -0.6]


def test_a_card_tells_of_a_cycle_only_if_the_series_has_one():
    def told(series):
        return replace(card([0.9, 0.8]), cycle=cycle_of(series.to_numpy())).text

    noise = np.random.default_rng(0).standard_normal((50, 200))
    assert "repeats about every 12 months" in told(pd.Series(noise[0] + 3 * np.sin(np.arange(200) * np.pi / 6)))
    assert all("take 3 months to 2.5 years" in told(pd.Series(each)) for each in (*noise, *noise.cumsum(axis=1)))
    assert [span(Clock("seconds", 900), steps) for steps in (3, 95, 97, 700)] == [
        "45 minutes", "24 hours", "24 hours", "7.3 days"
    ]  # fmt: skip


def test_names_are_made_distinct_and_bad_ones_refused(groups):
    model = groups[2]
    assert interpret(model, names=[" a\n b ", "a b"]).names == ("a b", "a b (2)")
    assert interpret(model, names=["Factor 2"]).names == ("Factor 2 (1)", "Factor 2")
    assert interpret(model, names=["Factor 2", "Factor 1"]).impulse_response(2).columns[0] == ("Factor 2", "a1")
    for given, cause in ((["a", "b", "c"], "got 3 names"), ("ab", "a list"), ([1], "a list"), (["x" * 41], "longer")):
        with pytest.raises(rdfa.RdfaError, match=cause):
            interpret(model, names=given)
    with pytest.raises(rdfa.RdfaError, match="not DataFrame"):
        interpret(groups[0])


def test_a_key_belongs_to_one_factor(groups):
    frame, _, model = groups
    shown, settings = interpret(model).model, {"n": 1, "p": 1, "q": 1, "shrinkage": 0.002}
    others = [
        interpret(fit(frame, 1, **settings)),
        interpret(fit(frame[:2500], 2, **settings)),
        interpret(model, varimax=False),
    ]
    keys = [key for each in (shown, *(other.model for other in others)) for key in names.keys(each)]
    assert len(set(keys)) == 7
    assert names.keys(interpret(rdfa.load_model(model.to_json().encode())).model) == names.keys(shown)


def test_names_go_with_their_factors_into_another_rotation(groups):
    shown = interpret(groups[2]).model
    swapped = shown.rotated(np.array([[0.28, -0.96], [0.96, 0.28]]))
    assert names.carried_over(["a", "b"], shown, swapped) == ("b", "a")
    assert names.carried_over(["a"], shown, shown) == ("a", "")


def test_a_model_without_factors_has_nothing_to_tell(groups):
    found = interpret(fit(groups[0], 0, n=1, p=1))
    assert (found.lines, found.loadings.shape, names.keys(found.model)) == ([], (8, 0), ())


@pytest.mark.parametrize("settings", FITS.values(), ids=FITS)
@pytest.mark.parametrize("design", DELAYS)
def test_delays_are_those_in_the_data(design, settings):
    delays, r = DELAYS[design]
    model = fit(delayed(1, delays, r), r, **settings)
    assert lags_found(model).tolist() == delays.tolist()
    assert interpret(model).delays.sum(axis=1).tolist() == (delays - np.median(delays)).tolist()


def test_leaders_are_named_and_charted_first():
    frame = hourly(delayed(2, np.array([1, 1, 2, 1, 0, 1, 1]), 1))
    found = interpret(fit(frame, 1))
    assert found.cards[0].timing == "y4 leads by 1 hour. y2 follows by 1 hour."
    assert found.by_delay(0).abs().idxmax(axis=1).head(3).tolist() == [-1, 1, 0]


def test_lagged_loadings_that_only_cancel_an_ar_part_are_no_delay(groups):
    """Channel 1 is a white factor plus AR(2) noise, so its largest coefficient is at lag 1."""
    ar = np.eye(3, 1) * np.ones(8)
    ar[:, 1] = [1, -1.6, 0.7]
    model = replace(
        groups[2], ar=ar, loadings=ar[:, :, None], noise=np.eye(3, 1) * np.ones(8), dynamics=np.zeros((0, 1, 1))
    )
    table = interpret(model).by_delay(0)
    assert model.standardised_loadings().abs().iloc[1].idxmax() == ("Factor 1", 1)
    assert len(table) >= 7 and table.drop(columns=0).abs().max().max() < 1e-6


def test_a_reflected_zero_and_a_delay_are_both_undone():
    rng = np.random.default_rng(0)
    gains, sizes = rng.standard_normal((9, 2)), np.ones(9)
    early = np.array([[1, 1], [0.6, 0.5], [0.5, 0]])[:, None, :] * gains
    late = early[::-1] @ np.linalg.qr(rng.standard_normal((2, 2)))[0]
    moved = structure.earliest(late, sizes, np.zeros((0, 2, 2)), 1e-7)[0].reshape(-1, 2)
    assert moved @ moved.T == pytest.approx(early.reshape(-1, 2) @ early.reshape(-1, 2).T, abs=1e-3)
    assert structure.earliest(early, sizes, np.zeros((0, 2, 2)), 1e-7) is None


def test_moving_the_factors_early_costs_no_accuracy(monkeypatch):
    samples = [delayed(seed, np.zeros(12, int), 2, rows=2600) for seed in range(4)]

    def scores():
        models = [fit(frame[:600], 2, shrinkage=0.01) for frame in samples]
        fits = [
            rdfa.fit_percent(frame[600:], model.predict(frame[600:])).mean()
            for frame, model in zip(samples, models, strict=True)
        ]
        return np.mean(fits), max(lags_found(model).max() for model in models)

    fit_early, lag_early = scores()
    monkeypatch.setattr(fitting, "_earliest_timing", lambda data, found, groups, climb: found)
    fit_late, lag_late = scores()
    assert lag_early == 0 < lag_late and fit_early > fit_late - 0.1
