"""Between the dashboard's controls and a setup."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

import rdfa_core as rdfa
from pages.common.controls import interpreting
from pages.common.loading.sources import Source
from rdfa_core.project import archive
from rdfa_core.project.contents import FactorNames, Setup
from rdfa_core.settings import Settings
from rdfa_core.simulation.examples import Example
from tests.helpers.common import PROJECT_V1
from tests.helpers.dashboard import run

PROJECT = archive.read_project(PROJECT_V1.read_bytes())
UNUSUAL = Setup(
    data=Example("building"),
    preparation=rdfa.Preparation(difference="*", drop_outliers=False, max_gap=3, step="2h"),
    settings=Settings(n=0, alpha=0.75, shrinkage=0.0, draws=7),
    r=14,
    validation=0.35,
)


def script():
    import streamlit as st

    from pages.common.controls import sidebar
    from pages.common.sharing import projects, setups

    if setup := st.session_state.pop("apply", None):
        setups.apply(setup)
    sidebar.draw("export")
    projects.save_button("Project", "export")
    st.session_state["now"] = setups.current()


def applied(app, setup):
    app.session_state["apply"] = setup
    assert not app.run().exception
    return app.session_state["now"]


@pytest.fixture
def app():
    return AppTest.from_function(script, default_timeout=300)


def test_a_setup_leaves_nothing_of_the_one_before(app):
    setups = [PROJECT.current, UNUSUAL, Setup(data=UNUSUAL.data), *(pin.setup for pin in PROJECT.pins)]
    for setup in [*setups, replace(PROJECT.current, validation=0.3, r=None)]:
        now = applied(app, setup)
        assert (now, now.advice) == (setup, setup.advice)


def test_the_r_slider_shows_no_number_before_an_analysis(app):
    applied(app, Setup(data=UNUSUAL.data))
    assert app.slider[0].disabled and app.slider[0].proto.format == "?"
    applied(app, UNUSUAL)
    assert not app.slider[0].disabled and app.slider[0].value == 14


@pytest.mark.parametrize(("field", "stale"), [("slow_mean", False), ("stamped_at_end", False), ("channels", True)])
def test_only_other_rows_or_channels_make_a_recommendation_stale(app, field, stale):
    applied(app, replace(PROJECT.current, data=UNUSUAL.data))
    app.session_state["store"][Source(UNUSUAL.data).scoped(field)] = ["flow", "head"]
    assert app.run().session_state["now"].advice.stale == stale


def test_a_project_that_is_too_large_is_explained_and_not_offered(app, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    applied(app, PROJECT.current)
    next(button for button in app.button if button.label == "Pack the project").click().run()
    assert "larger than the limit" in app.warning[0].value and not app.get("download_button")


def test_the_orders_are_labelled_alike(app):
    app.session_state["store"] = {"advanced": True}
    applied(app, UNUSUAL)
    orders = [re.fullmatch(r"[A-Z][a-z ]+ \((\w), .+\)", slider.label) for slider in app.slider]
    assert [found and found[1] for found in orders] == [None, "n", "p", None, "q"]


def test_names_from_an_older_project_stay_with_their_factors():
    """They were filed in the order of the implied shares, which here is not that of the measured ones."""
    shocks = np.random.default_rng(0).standard_normal((500, 9))
    frame = pd.DataFrame(shocks[:, [0, 0, 0, 0, 1, 1, 1]] + 0.5 * shocks[:, 2:], columns=[*"abcd", *"xyz"])
    model = rdfa.analyze(frame, n=0, p=0, noise="diagonal").model(2)
    measured = rdfa.interpret(model, data=frame.assign(a=shocks[:, 2], b=shocks[:, 3]))
    assert (rdfa.interpret(model).groups["c"], measured.groups["c"]) == (0, 1)

    def page():
        if not interpreting.given_names():
            interpreting.give_names((FactorNames(None, True, ("Early letters", "Late letters"), measured=False),))
        return interpreting._names(measured, None)

    assert run(page).session_state["answer"] == ("Late letters", "Early letters")
