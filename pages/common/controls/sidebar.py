"""On every page: r, n, p and α, the finer settings, and the ways to keep, share and forget the work."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import streamlit as st

from pages.common.controls import forecaster, paper
from pages.common.controls.widgets import described, kept, plain, store
from pages.common.session import internals, keeping, state
from pages.common.sharing import links, pins, projects
from rdfa_core.errors import RdfaError
from rdfa_core.reading import smart_building
from rdfa_core.selection.bound import most_identifiable
from rdfa_core.settings import MOST_FACTORS, MOST_LAGS, Settings
from rdfa_core.support.text import count

# Plain words for each main setting, and then its name in the model.
_MAIN = {
    "n": "Reach of a shock (n, the MA order)",
    "p": "Channel memory (p, the AR order)",
    "alpha": "α, the confidence",
}
_Q = "Factor memory (q, their AR order)"
_WITHOUT_MODEL = ("fill",)  # pages that no setting of the model changes
_ALPHA_STEP = 0.05  # finer steps hardly move the ball
_ABOUT_KEEPING = (
    "It stays in the server's memory, where no other visitor can reach it, and survives a reload. A new tab starts "
    "afresh, so save a project to go on another day."
)
_GLOSSARY = """
**Factor:** a hidden signal that drives several channels at once.

**Local link:** a pair or small group of channels that share noise which no others have. It is not counted as a factor.

**Spectrum:** how much the channels vary, alone and together, at each speed.

**Divergence:** a distance between two spectra.

**Ball:** all spectra within a divergence **δ** of the one estimated from the data. It holds the true one with
probability α.

**s_j:** the strength of factor j against the strongest, in the simplest model in the ball. The **knee** is
where it collapses.

**Ladder:** how close the best model with 0, 1, 2, … factors gets to the data.

**AR, MA:** a channel's memory of its own past, and of past shocks. A **VAR** predicts each channel from the
past of all.

**Shrinkage:** weakening the links between channels, so that a model does not learn the luck of its training rows.
"""


def draw(page: str) -> None:
    # Each part has a container, so that a button which comes or goes does not make the browser redraw the others.
    has_model = page not in _WITHOUT_MODEL
    with st.sidebar:
        st.markdown(f"**{plain(state.source().title)}**")
        if has_model:
            # While choices conflict there is no model to pin or save, but Forget must stay in reach.
            with st.container(gap="xsmall"):
                with st.container(), suppress(RdfaError):
                    _factors()
                _orders()
            with st.container(gap="xsmall"), suppress(RdfaError):
                _about_r()
                forecaster.way_back()
                pins.button("sidebar", width="stretch")
                paper.controls()
        with st.container(gap="xsmall"):
            _work(page)
            _saved_model()
        if has_model and (advanced := kept(st.expander, "Advanced", "advanced", False)).open:
            with advanced:
                _advanced()
        with st.expander("What the words mean"):
            st.markdown(_GLOSSARY)
        credit = st.empty()
        if state.source().origin is None:
            credit.caption("Data: SML2010, CC BY 4.0.", help=plain(smart_building.CREDIT))


def _factors() -> None:
    """While an analysis runs, the last one's r stays, so that the slider does not move under the pointer."""
    known, name = state.suggested(), state.source().scoped("r")
    default = store().get(state.source().scoped("last analysed"), (None,))[0]
    label = "r, the number of factors"
    hint = "How many hidden signals drive the channels. It follows the Factors page until you move it."
    if known is None and name not in store():
        st.slider(label, 0, state.R_ALWAYS_OFFERED, format="?", help=hint, disabled=True, key="r-unknown")
        internals.hide_thumb("r-unknown")
        return
    default, most = known or (default, max(state.R_ALWAYS_OFFERED, store()[name]))
    kept(st.slider, label, name, default, min_value=0, max_value=min(most, MOST_FACTORS), help=hint)


def _about_r() -> None:
    """Below the sliders, which so keep their places."""
    known = state.suggested()
    if known is None and state.source().scoped("r") not in store():
        st.caption("The Factors page will suggest r.")
        return
    default, channels = store().get(state.source().scoped("last analysed"), (None, None))
    if default is None:
        return
    if (r := state.chosen_r()) != default:
        words = f"Back to the suggested r{f' = {default}' if known else ''}"
        st.button(words, on_click=state.choose_r, args=(None,), type="tertiary", icon=":material/undo:")
    if r > (bound := most_identifiable(channels)):
        st.warning(
            f"{channels} channels can tell apart at most {count(bound, 'factor')}. With {r}, the model may still "
            "predict well, but do not interpret its factors."
        )
        st.button(f"Lower r to {bound}", on_click=state.choose_r, args=(bound,), width="stretch")


def _work(page: str) -> None:
    with st.container(horizontal=True, horizontal_alignment="distribute", gap=None):
        with suppress(RdfaError):
            projects.save_button("Save", "sidebar", type="tertiary")
        with st.popover("Share", type="tertiary", icon=":material/link:"):
            links.link_box(page)
        # A key for each workspace, so that the box is closed once its work is forgotten.
        with st.popover("Forget", type="tertiary", icon=":material/delete:", key=f"forget {id(store())}"):
            st.markdown("**Remove your files, settings, pins and results from the server?**")
            st.caption(f"Otherwise this tab's work is kept for {keeping.workspaces().limits.duration} after you leave.")
            st.caption(_ABOUT_KEEPING)
            st.button("Forget my data", on_click=keeping.forget, type="primary")


def _saved_model() -> None:
    if opened := store().get("opened model"):
        st.info(f"Predictions, Structure and the pages under Use show the saved model {plain(opened[0].names[0])}.")
        st.button("Close the saved model", on_click=store().pop, args=("opened model", None), width="stretch")


def _orders() -> None:
    ranges: dict[str, dict[str, Any]] = {
        "n": {"min_value": 0, "max_value": state.HIGHEST_N},
        "alpha": {"min_value": state.ALPHAS[0], "max_value": state.ALPHAS[1], "step": _ALPHA_STEP},
    }
    for name, label in _MAIN.items():
        _slider(name, label, **ranges.get(name, {"min_value": 0, "max_value": MOST_LAGS}))


def _slider(name: str, label: str, **limits: Any) -> None:
    hint = described(Settings, name)["help"]
    kept(st.slider, label, state.setting_name(name), getattr(Settings(), name), help=hint, **limits)


def _advanced() -> None:
    _slider("q", _Q, min_value=0, max_value=MOST_LAGS)
    implied = Settings(method=state.settings().method).resolved()
    for item in fields(Settings):
        if item.name in (*_MAIN, "q", "blocks"):  # blocks are named on the Structure page
            continue
        about, optional = item.metadata, item.default is None
        if about["choices"]:
            widget: Callable[..., Any] = st.selectbox
            options = {"options": about["choices"], "index": None if optional else 0}
        else:
            widget = st.number_input
            options = dict(zip(("min_value", "max_value"), about["limits"], strict=True))
            if about["type"] is float:
                options["format"] = "%g"
            if optional:
                options["value"] = None  # lets the visitor empty the box
        automatic = getattr(implied, item.name)
        options["placeholder"] = f"automatic: {automatic}" if automatic is not None else "automatic"
        kept(widget, about["label"], state.setting_name(item.name), item.default, help=about["help"], **options)
