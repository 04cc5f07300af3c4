"""Run the dashboard's code without a browser."""

import threading

from streamlit.testing.v1 import AppTest

from rdfa_core.support import progress


def _script():
    import streamlit as st

    st.session_state["answer"] = st.session_state["action"]()


def run(action):
    """A page that calls ``action``. What that returns is the session's ``answer``."""
    app = AppTest.from_function(_script, default_timeout=300)
    app.session_state["action"] = action
    assert not app.run().exception
    return app


def finish(bench, stage, inputs, work):
    job = bench.start(stage, inputs, work)
    assert job.finished.wait(30)
    return job


def endless():
    for _ in range(3000):
        progress.pulse()
        threading.Event().wait(0.01)
    return "never cancelled"
