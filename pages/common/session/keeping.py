"""Joins a tab to its visitor's work, says so when that work is gone, and ends it on request."""

import threading
from functools import cache

import streamlit as st

from pages.common.loading import opening
from pages.common.session import browser, internals, notices
from pages.common.session.workspaces import Ending, Limits, Workspace, Workspaces

_starting = threading.Lock()


def workspaces() -> Workspaces:
    """The one for this server. It is not in Streamlit's cache, since clearing that would lose everybody's work."""
    with _starting:
        return _started()


@cache
def _started() -> Workspaces:
    # For as long as Streamlit lets a tab resume its session, running work waits for it.
    kept = Workspaces(Limits.from_environment(), st.get_option("server.disconnectedSessionTTL"))
    threading.Thread(target=kept.sweep_for_ever, daemon=True).start()
    internals.keep_uploads_in_memory()
    internals.never_look_up_public_address()
    return kept


def join() -> Workspace | None:
    """This tab's workspace, or ``None`` until the tab has said whether it has one."""
    workspace: Workspace | None = st.session_state.get("workspace")
    if workspace and workspace.ending:
        st.session_state.clear()
    elif workspace:
        # Resumed on every run, since a tab that was away for a while has been struck off.
        workspaces().resume(workspace.token, internals.present_tab())
        return workspace
    if (greeting := browser.greeting()) is None:
        return None
    found = workspaces().resume(greeting.token, internals.present_tab()) if greeting.token else None
    resumed = isinstance(found, Workspace)
    workspace = _enter(found if isinstance(found, Workspace) else workspaces().open(internals.present_tab()))
    if isinstance(found, Ending) and not opening.is_handover(greeting.fragment):
        notices.post(f"Your earlier work is no longer on the server. {_cause(found)}", "warning")
    # After a reload the address only repeats the work, and may lag a click behind it.
    opening.arrive("" if resumed and greeting.returning else greeting.query, greeting.fragment)
    return workspace


def forget() -> None:
    workspaces().end(st.session_state["workspace"], Ending.FORGOTTEN)
    st.session_state.clear()
    _enter(workspaces().open(internals.present_tab()))
    notices.post("Your files, settings, pins and results are forgotten. What follows is an example.", "success")


def _enter(workspace: Workspace) -> Workspace:
    st.session_state.update(workspace=workspace, store=workspace.store, workbench=workspace.bench)
    return workspace


def _cause(ending: Ending) -> str:
    duration = workspaces().limits.duration
    causes = {
        Ending.EXPIRED: f"It is kept for {duration} after you leave.",
        Ending.EVICTED: "The server ran short of memory.",
        Ending.FORGOTTEN: "It was forgotten at your request, in another tab.",
        Ending.UNKNOWN: f"The server has restarted, or you were away for more than {duration}.",
    }
    return f"{causes[ending]} If you saved a project, upload it to go on."
