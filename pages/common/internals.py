"""All that the pages need from Streamlit beyond its public interface. Check this file before raising its version."""

from collections.abc import Callable, Iterable

import streamlit as st
from streamlit import runtime
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

Container = DeltaGenerator  # what st.container returns


def connection_probe() -> Callable[[], bool]:
    """A function that says, on any thread, whether the present visitor's tab is still connected."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():  # run without a server, so there is no tab to lose
        return lambda: True
    server, session = runtime.get_instance(), context.session_id
    return lambda: server.is_active_session(session)


def release_uploads(uploads: Iterable[UploadedFile]) -> None:
    """Free Streamlit's copy of these files, which it would keep until the visitor leaves."""
    if context := get_script_run_ctx():
        for upload in uploads:
            context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)  # type: ignore[attr-defined]


def hide_stop_button() -> None:
    """Leave Cancel, beside the progress bar, as the one way to stop work.

    Streamlit's Stop ends the page's script but not the job. A stopped script can draw nothing more, so the bar
    would freeze, and it cannot tell Stop from any other click, which the job must survive.
    """
    st.html("<style>[data-testid='stStatusWidget'] button { display: none; }</style>")
