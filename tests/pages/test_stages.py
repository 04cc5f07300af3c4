"""What the dashboard recomputes when a setting changes."""

from collections import Counter

import pytest
from streamlit.testing.v1 import AppTest

import rdfa_core as rdfa
from pages.common.loading.sources import Source
from pages.common.session import workbench
from rdfa_core.export.recipe import Sample
from rdfa_core.imputation import completion


def script():
    from importlib import import_module

    import streamlit as st

    from pages.common.controls import sidebar

    sidebar.draw("factors")
    import_module(f"pages.{st.session_state.get('page', 'factors')}").render()


@pytest.mark.slow
def test_only_the_stages_that_a_change_touches_run_again(monkeypatch, tmp_path):
    monkeypatch.delenv("RDFA_DATA_DIR", raising=False)
    monkeypatch.setattr("rdfa_core.reading.smart_building.cache_folder", lambda: tmp_path)
    started, start = Counter(), workbench.Workbench.start

    def counting(bench, stage, inputs, work, **options):
        started[stage] += bench.find(stage, inputs) is None
        return start(bench, stage, inputs, work, **options)

    def after(page, label=None, value=None):
        started.clear()
        app.session_state["page"] = page
        if label:
            next(slider for slider in app.slider if label in slider.label).set_value(value)
        assert not app.run().exception
        return set(+started)

    monkeypatch.setattr(workbench.Workbench, "start", counting)
    app = AppTest.from_function(script, default_timeout=300)
    assert {"Counting the factors", "Solving"} <= after("factors")
    assert after("factors", "α", 0.8) == {"Solving", "Drawing"}
    assert after("factors", "α", 0.5) == {"Drawing"}
    assert after("factors", "r,", 2) == {"Drawing"}
    assert after("fit") == {"Fitting the baselines", "Fitting the model", "Scoring"}
    assert after("fit", "r,", 3) == {"Fitting the model", "Scoring"}
    assert after("factors") <= {"Drawing"} and after("fit") == set()
    assert after("factors", "n,", 1) == {"Fitting each channel's own past", "Solving", "Drawing"}

    # A page that does not solve may repeat the suggestion after a new α only if α cannot change it.
    after("factors", "r,", 0)
    next(button for button in app.button if button.label.startswith("Back to the suggested")).click()
    for method, alpha, repeated in [("default", 0.6, True), ("paper", 0.7, False)]:
        app.session_state["store"]["method"] = method
        after("factors")
        after("data", "α", alpha)
        assert app.slider[0].disabled != repeated


@pytest.mark.slow
def test_export_computes_a_file_only_when_it_is_asked_for(monkeypatch):
    def failing(*_):
        raise rdfa.RdfaError("No refit in this test.")

    monkeypatch.setattr("pages.common.session.state.final_model", failing)
    monkeypatch.setattr("pages.common.session.browser.press", lambda key: None)
    app = AppTest.from_function(script, default_timeout=300)
    app.session_state["page"] = "export"
    app.session_state["store"] = {"source": Source(Sample(rdfa.Scenario(m=4, r=1, samples=300))), "draws": 5}
    assert not app.run().exception
    assert not {"Solving", "Fitting the model"} & {stage for stage, _ in app.session_state["workbench"]._jobs}
    for label, is_made in (("Report (HTML)", True), ("CSV files (zip)", False), ("Model (JSON)", True)):
        next(button for button in app.button if button.label == label).click().run()
        assert (label in [button.proto.label for button in app.main.get("download_button")]) == is_made


def test_new_orders_draw_no_gaps(monkeypatch):
    made, drawn, load = [], completion._drawn, Source.load

    def with_gaps(source):
        table, second = load(source)
        table.frame.iloc[50:60, 0] = float("nan")
        return table, second

    monkeypatch.setattr(Source, "load", with_gaps)
    monkeypatch.setattr(completion, "_drawn", lambda *given: made.append(None) or drawn(*given))
    app = AppTest.from_function(script, default_timeout=300)
    app.session_state["store"] = {"source": Source(Sample(rdfa.Scenario(m=4, r=1, samples=300))), "draws": 5}
    app.run()
    for label in ("n,", "p,"):
        next(slider for slider in app.slider if label in slider.label).set_value(1)
        assert not app.run().exception
    assert len(made) == 1
