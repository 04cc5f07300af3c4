"""Pinned models side by side."""

from dataclasses import replace

import numpy as np
import pytest

import rdfa_core as rdfa
from pages.common.sharing import pins
from rdfa_core.analysis.comparing import hold_contest
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.analysis.validation import LAST_VALUE
from rdfa_core.project.contents import Pin, Setup
from rdfa_core.project.differences import settings_table
from rdfa_core.selection.bound import most_identifiable
from rdfa_core.settings import Settings
from tests.helpers.common import hourly, sample
from tests.helpers.dashboard import run

FRAME = hourly(sample(m=6, r=2, samples=1500, seed=3))


def entrant(r, share=0.2, frame=FRAME, **choices):
    preparation = rdfa.Preparation(**choices)
    train, validation = rdfa.hold_out(frame, share, preparation=preparation)
    return fit_model(train, preparation, Settings(n=1, p=1, ar="channel", shrinkage=0.1), r), validation


def test_each_score_is_the_models_own_fit_and_a_lead_is_weighed():
    entrants = {0: entrant(0), 1: entrant(2)}
    contest = hold_contest(entrants, 1)
    for number, (model, validation) in entrants.items():
        for horizon in (1, 4):
            expected = rdfa.fit_percent(validation, model.predict(validation, horizon)).mean()
            assert contest.fits.loc[horizon, number] == pytest.approx(expected)
    assert contest.headline("AB").startswith("“B” predicts best") and contest.headline("AB").endswith("for “A”.")
    assert "within sampling error" in replace(contest, margin=99).headline("AB")
    assert "equally well" in hold_contest({0: entrants[1], 1: entrants[1]}, 1).headline("AB")
    with pytest.raises(rdfa.RdfaError, match="shorter horizon"):
        hold_contest(entrants, 900)


@pytest.mark.parametrize("frame", [FRAME, FRAME.reset_index(drop=True)], ids=["times", "row numbers"])
def test_no_model_is_scored_on_rows_that_trained_another(frame):
    (model, _), short = entrant(1, 0.4, frame), entrant(1, 0.1, frame, channels=frame.columns[:4])
    contest = hold_contest({0: entrant(1, 0.4, frame), 1: short}, 1)
    assert contest.narrowed and contest.measured.shape == (150, 4)
    assert np.array_equal(contest.measured, frame.iloc[-150:, :4])
    last = frame.iloc[-150:]
    assert contest.fits.loc[1, 0] == pytest.approx(rdfa.fit_percent(last, model.predict(last))[:4].mean())


def test_a_model_that_cannot_be_scored_with_the_others_says_why():
    model, validation = entrant(1)
    others = [entrant(1, step="2h"), entrant(1, end="2024-02-01"), (model, validation + 1)]
    contest = hold_contest(dict(enumerate([(model, validation), *others])), 1)
    assert list(contest.predicted) == [0] and not contest.narrowed
    for number, words in enumerate(["step is 2 hours", "shares no validation rows", "other values"], start=1):
        assert words in contest.left_out[number]


def test_the_settings_table_has_the_orders_and_what_differs():
    first = Setup(data=None, r=2, preparation=rdfa.Preparation(log=tuple("abcde")))
    table = settings_table({"A": first, "B": replace(first, preparation=rdfa.Preparation(log=tuple("abcdf")), r=3)})
    assert table["A"].tolist() == ["2", "2", "2", "0", "e, a, b and 2 more"] and table.index[-1] == "Logarithm"


@pytest.mark.parametrize("lists", [("abcdef", "abcdeg", "abcde"), ("abcdefg", "abcdegf"), ("abcdx", "abcdy", "xy")])
def test_lists_of_channels_that_differ_look_different(lists):
    setups = {names: Setup(data=None, r=2, preparation=rdfa.Preparation(channels=tuple(names))) for names in lists}
    assert settings_table(setups).loc["Channels"].is_unique


def test_the_bound_on_r_is_where_the_unknowns_outnumber_the_data():
    for m in range(2, 200):
        assert most_identifiable(m) == max(r for r in range(m + 1) if 2 * m * r - r**2 + m <= m**2)


def test_a_pin_cannot_take_the_name_of_the_baseline():
    pin = Pin("Model 1", Setup(data=None, r=1))
    app = run(lambda: (pins.keep((pin,)), pins.rename(pin, LAST_VALUE), pins.pinned())[-1])
    assert app.session_state["answer"] == (pin,)
