"""What the pages say on the way from data to a knee."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rdfa_core as rdfa
from pages.common.controls import forecaster, widgets
from pages.common.loading import uploads
from pages.common.session import state
from pages.common.sharing import setups
from rdfa_core.analysis import payoff
from rdfa_core.analysis.advice.reasons import in_a_line
from rdfa_core.analysis.changes import Knee, what_moved
from rdfa_core.project.archive import read_project
from rdfa_core.reading import smart_building
from rdfa_core.settings import Settings
from tests.helpers.common import PROJECT_V1
from tests.helpers.dashboard import run

KNEE = Knee(Settings(), rdfa.Preparation(), 100, np.array([1, 0.512, 0.1]), True, 2)


@pytest.mark.parametrize(
    ("choices", "line"),
    [
        ({"shrink": True}, "The data is used as it is."),
        ({"log": "*", "cycles": ["24"]}, "Prepared: logarithms of all channels, a cycle of 24 steps removed."),
        ({"difference": ["a", "gone"], "difference_twice": ["b"]}, "Prepared: differences of 2 channels."),
    ],
)
def test_a_preparation_in_a_line(choices, line):
    assert in_a_line(rdfa.Preparation(**choices), pd.Index(list("abc"))) == line


def test_a_line_says_what_moved_and_what_did_not():
    wider = replace(KNEE, settings=Settings(alpha=0.95), values=np.array([1, 0.506, 0.1]))
    assert what_moved(KNEE, wider).endswith("0.95: no bar moved by as much as 0.01. The suggested r stays at 2.")
    shorter = replace(KNEE, rows=50, values=np.array([1, 0.5, 0.3]), r=3)
    assert what_moved(KNEE, shorter) == (
        "You changed the data: bar 3 moved most, from 0.10 to 0.30. The suggested r went from 2 to 3."
    )


def test_the_fit_from_the_others_is_that_of_the_true_regression():
    """Of six copies of a signal, each with as much noise, five leave a variance of 1 + 1/6 of the sixth's 2."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((4000, 1)) + rng.standard_normal((4000, 6))).add_prefix("x")
    analysis = rdfa.analyze(frame[:3000], n=0, p=0)
    without, with_one = (payoff.fits_from_the_others(analysis.model(r), frame[3000:]).mean() for r in (0, 1))
    assert (without, with_one) == pytest.approx((0, 100 * (1 - np.sqrt(7 / 12))), abs=2)


def test_the_recommendation_of_an_earlier_project_is_its_forecaster():
    setup = read_project(PROJECT_V1.read_bytes()).current
    fresh = replace(
        setup, preparation=setup.advice.recommendation.preparation, advice=replace(setup.advice, stale=False)
    )
    app = run(lambda: (setups.apply(fresh), forecaster.require_advice())[-1])
    assert app.session_state["answer"] == setup.advice.recommendation


def test_the_way_to_the_real_building_fetches_it_and_ends_at_the_papers_analysis(monkeypatch):
    fetched, pages = [], []
    monkeypatch.setattr(smart_building, "find", lambda: bool(fetched))
    monkeypatch.setattr(smart_building, "fetch", lambda: fetched.append(True))
    monkeypatch.setattr("pages.common.controls.showing.go", lambda page: pages.append(page) or uploads.st.rerun())

    def page():
        if not pages:
            uploads.open_demo()
        elif pages == ["data"]:
            uploads.choose_source()
        published = state.is_as_published()
        uploads.switch_to("Simulated plant")
        return published, state.settings().method, widgets.store().get("full arma")

    assert (run(page).session_state["answer"], pages) == ((True, "default", None), ["data", "factors"])
