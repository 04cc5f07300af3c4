"""All that the pages need from Streamlit beyond its public interface. Check this file before raising its version."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit import net_util, runtime
from streamlit.delta_generator import DeltaGenerator
from streamlit.navigation.page import StreamlitPage
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.scriptrunner_utils.script_run_context import ThreadState
from streamlit.runtime.uploaded_file_manager import UploadedFile

Container = DeltaGenerator  # what st.container returns
Page = StreamlitPage  # what st.Page returns
_ATTEMPT_SECONDS = 0.1  # too short a delay to notice


@dataclass(frozen=True)
class Session:
    """Streamlit's side of one tab. Its methods work on any thread."""

    id: str

    def is_connected(self) -> bool:
        return runtime.get_instance().is_active_session(self.id)

    def release(self) -> None:
        """Streamlit would keep the last page's controls and downloads, and so its data, until other visitors came."""
        server = runtime.get_instance()

        def close() -> None:
            if not self.is_connected():
                server.close_session(self.id)
                # A session that has timed out can no longer be closed, but its files are still held.
                server.uploaded_file_mgr.remove_session_files(self.id)
                server.media_file_mgr.clear_session_refs(self.id)
                server.media_file_mgr.remove_orphaned_files()

        server._get_async_objs().eventloop.call_soon_threadsafe(close)  # noqa: SLF001 - sessions close on its loop


def present_tab() -> Session:
    context = get_script_run_ctx()
    return Session(context.session_id if context else "")


def keep_uploads_in_memory() -> None:
    """Streamlit's web server would pass an upload of more than 1 MB through a temporary file."""
    MultiPartParser.spool_max_size = 0  # to Python's spooled files, this means no limit


def never_look_up_public_address() -> None:
    """Before it refuses a page of another origin, Streamlit would ask a public service for this machine's address."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def still_held(uploads: Iterable[object] | None) -> list[UploadedFile]:
    """Until a page has run to its end, each click sends a released upload again, as a stand-in without content."""
    return [upload for upload in uploads or () if isinstance(upload, UploadedFile)]


def release_uploads(uploads: Iterable[UploadedFile]) -> None:
    """Free Streamlit's copy of these files, which it would keep until the visitor leaves."""
    if context := get_script_run_ctx():
        for upload in uploads:
            context.uploaded_file_mgr.remove_file(context.session_id, upload.file_id)  # type: ignore[attr-defined]


def run_fragment_again(is_due: Callable[[], bool]) -> None:
    """Run the calling fragment once more, as soon as ``is_due()`` and no script is running.

    With Streamlit's ``run_every`` the browser would ask, and send its controls along. One that the server had just
    set would arrive with its old value, as if the visitor had moved it back.
    """
    tab, fragment = present_tab(), ThreadState.get().fragment_id
    if not fragment or not runtime.exists() or not tab.is_connected():
        return
    server, turn = runtime.get_instance(), object()
    turns = st.session_state.setdefault("turns of the fragments", {})
    turns[fragment] = turn  # an earlier call for this fragment now lapses
    loop = server._get_async_objs().eventloop  # noqa: SLF001 - no request of the browser can cut in on its loop

    def attempt() -> None:
        found = server._session_mgr.get_active_session_info(tab.id)  # noqa: SLF001
        if found is None or turns.get(fragment) is not turn or not found.session.has_fragment(fragment):
            return
        if found.session._scriptrunner is not None or not is_due():  # noqa: SLF001
            loop.call_later(_ATTEMPT_SECONDS, attempt)
            return
        request = ClientState()
        request.CopyFrom(found.session._client_state)  # noqa: SLF001 - the page and the context, and no controls
        request.fragment_id, request.is_auto_rerun = fragment, True
        found.session.request_rerun(request)

    loop.call_soon_threadsafe(attempt)


def is_fragment_run() -> bool:
    context = get_script_run_ctx()
    return bool(context and context.fragment_ids_this_run)


def hide_stop_button() -> None:
    """Leave Cancel, beside the progress bar, as the one way to stop work.

    Streamlit's Stop ends the page's script but not the job. A stopped script can draw nothing more, so the bar
    would freeze, and it cannot tell Stop from any other click, which the job must survive.
    """
    st.html("<style>[data-testid='stStatusWidget'] button { display: none; }</style>")


def hide_thumb(key: str) -> None:
    """For the slider with this key, while it has no value. Its thumb would lie on the lowest one."""
    st.html(f"<style>.st-key-{key} :has(> [data-testid='stSliderThumbValue']) {{ visibility: hidden; }}</style>")


@contextmanager
def starting() -> Iterator[None]:
    """Around the first imports, which take seconds. Meanwhile Streamlit would list the files in ``pages/``."""
    slot = st.empty()
    if "pages.common.shell" not in sys.modules:
        hidden = "[data-testid='stSidebar'], [data-testid='stStatusWidget'] button { display: none; }"
        slot.html(f"<style>{hidden}</style><p>Starting RDFA…</p>")
    yield
    slot.empty()
