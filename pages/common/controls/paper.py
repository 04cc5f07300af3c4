"""The way to the paper's method and to its analysis of the smart building, and back."""

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import presets
from pages.common.controls.widgets import remember
from pages.common.session import state
from rdfa_core.settings import Settings

_NAME = "paper"


def controls() -> None:
    """Say so whenever the paper's method is on, however it was chosen. Offer it, with its settings on the demo."""
    is_on, is_demo = state.settings().method == "paper", state.source().origin is None
    # Disabled and not removed: a button that vanishes under the pointer leaves its tooltip behind.
    if is_demo:
        hint = "The smart building as the paper analyses it. One click brings your own settings back."
        st.button("Use the paper's settings", on_click=use_published, disabled=_is_exact(), width="stretch", help=hint)
    else:
        hint = "Its steps as published: the units are kept, and r is read from the knee."
        method = {"method": "paper"}
        st.button(
            "Use the paper's method", on_click=remember, kwargs=method, disabled=is_on, width="stretch", help=hint
        )
    if not is_on:
        presets.forget(_NAME)
        return
    how = "" if not is_demo else ", with its settings" if _is_exact() else ", with other settings"
    st.info(f"**The paper's method is on**{how}.")
    if presets.can_undo(_NAME):
        st.button("Back to my settings", on_click=presets.undo, args=(_NAME,), icon=":material/undo:", width="stretch")
    else:
        st.button(
            "Back to the default method",
            on_click=remember,
            kwargs={"method": Settings().method},
            icon=":material/undo:",
            width="stretch",
        )


def use_published() -> None:
    """The paper trains on the demo's first file, validates on its second, and compares with a full ARMA model."""
    scoped = state.source().scoped
    others = {scoped("validate on"): None, scoped("second file"): None, "full arma": True}
    presets.apply(_NAME, presets.of(state.PAPERS_SETTINGS, rdfa.Preparation(), None) | others)


def leave_the_demo() -> None:
    """The paper's settings were chosen for its building, and do not follow the visitor to other data."""
    presets.undo(_NAME)


def _is_exact() -> bool:
    chosen = state.settings().alpha, state.chosen_r() if state.suggested() else state.PAPERS_R
    return state.is_as_published() and chosen == (state.PAPERS_SETTINGS.alpha, state.PAPERS_R)
