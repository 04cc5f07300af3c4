"""The way to the paper's analysis of the smart building, and back."""

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import presets
from pages.common.controls.widgets import remember
from pages.common.session import state
from rdfa_core.settings import Settings

_NAME = "paper"
_SETTINGS = Settings(method="paper", n=2, p=2, alpha=0.5)
_R = 4


def controls() -> None:
    """Say so whenever the paper's method is on, however it was chosen. Offer its settings on the demo."""
    demo = state.source().origin is None
    as_published = demo and _is_as_published()
    if demo:
        # Disabled and not removed: a button that vanishes under the pointer leaves its tooltip behind.
        st.button(
            "Use the paper's settings",
            on_click=_apply,
            disabled=as_published,
            width="stretch",
            help=f"The paper's method with n = {_SETTINGS.n}, p = {_SETTINGS.p}, α = {_SETTINGS.alpha} and r = {_R}, "
            "on the data as the paper uses it. One click brings your own settings back.",
        )
    if state.settings().method == _SETTINGS.method:
        _notice(demo=demo, as_published=as_published)
    else:
        presets.forget(_NAME)


def _notice(*, demo: bool, as_published: bool) -> None:
    if as_published:
        st.info("**The paper's method is on**, with its settings.")
    elif demo:
        st.info("**The paper's method is on**, with other settings.")
    else:
        st.info("**The paper's method is on.**")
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


def _is_as_published() -> bool:
    return (
        state.settings().resolved() == _SETTINGS.resolved()
        and state.preparation() == rdfa.Preparation()
        and state.validation_choice() is None
        and state.chosen_r() == _R
    )


def _apply() -> None:
    # The paper trains on the whole of the demo's first file and validates on its second, which is the default.
    scoped = state.source().scoped
    validation = {scoped("validate on"): None, scoped("second file"): None}
    presets.apply(_NAME, presets.of(_SETTINGS, rdfa.Preparation(), _R) | validation)
