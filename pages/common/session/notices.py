"""Messages above the page about what just happened to the visitor's work. They last until the next page."""

from typing import Any, Literal

import streamlit as st

from pages.common.controls.widgets import plain, store

Kind = Literal["success", "info", "warning", "error"]
_NOTICES, _PAGE, _BEFORE = "notices", "page of the notices", "store before the notices"
# What is being opened. It is no part of the work, or going back would open it again.
LINK, PROJECT = "link to follow", "project to open"


def snapshot() -> dict[str, Any]:
    """The present work, for ``post`` to offer as the way back."""
    return {name: value for name, value in store().items() if name not in (_NOTICES, _PAGE, _BEFORE, LINK, PROJECT)}


def post(text: str, kind: Kind, *, before: dict[str, Any] | None = None) -> None:
    store()[_NOTICES] = (*store().get(_NOTICES, ()), (text, kind))
    store().pop(_PAGE, None)
    if before:
        store()[_BEFORE] = before


def clear() -> None:
    for name in (_NOTICES, _PAGE, _BEFORE):
        store().pop(name, None)


def show(page: str) -> None:
    if _NOTICES not in store():
        return
    if store().setdefault(_PAGE, page) != page:
        clear()
        return
    with st.container(gap="xsmall"):
        for text, kind in store()[_NOTICES]:
            getattr(st, kind)(plain(text))
        with st.container(horizontal=True):
            if _BEFORE in store():
                st.button("Back to what I had", on_click=_go_back, type="tertiary", icon=":material/undo:")
            st.button("Hide this message", on_click=clear, type="tertiary", icon=":material/close:")


def replace_store(entries: dict[str, Any]) -> None:
    """The count of uploads goes on, or an uploader would come back with a file that it once held."""
    uploads = store().get("uploads", 0)
    store().clear()
    store().update(entries, uploads=uploads)


def _go_back() -> None:
    if before := store().get(_BEFORE):
        replace_store(before)
