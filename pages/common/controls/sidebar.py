"""On every page: r, the finer settings, and the ways to keep, share and forget the work."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import streamlit as st

from pages.common.controls import advice, paper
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
    "q": "Factor memory (q, their AR order)",
    "alpha": "α, the confidence",
}
_ALPHA_STEP = 0.05  # finer steps hardly move the ball
_ABOUT_KEEPING = (
    "It survives a reload and a lost connection, and the time counts from when you leave. It stays in the server's "
    "memory, where no other visitor can reach it. A new tab starts afresh, so save a project to go on another day."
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
    with st.sidebar:
        st.markdown(f"**RDFA** finds the few hidden factors behind the channels of **{plain(state.source().title)}**.")
        # While choices conflict there is no model to pin or save, but Forget must stay in reach.
        with st.container(gap="xsmall"), suppress(RdfaError):
            _factors()
        with st.container(gap="xsmall"):
            with suppress(RdfaError):
                pins.button("sidebar", width="stretch")
            _work(page)
        with st.container():
            advice.controls()
            _saved_model()
        st.markdown("**Fine tuning**")
        _orders()
        with st.container():
            paper.controls()
        if (advanced := kept(st.expander, "Advanced", "advanced", False)).open:
            with advanced:
                _advanced()
        with st.expander("What the words mean"):
            st.markdown(_GLOSSARY)
        if state.source().origin is None:
            st.caption(plain(smart_building.CREDIT))


def _factors() -> None:
    """While an analysis runs, the last one's buttons stay, so that no slider moves under the pointer."""
    known, name = state.suggested(), state.source().scoped("r")
    default, channels = store().get(state.source().scoped("last analysed"), (None, None))
    label = "r, the number of factors"
    hint = "How many hidden signals drive the channels in the model. It follows the suggestion until you move it."
    if known is None and name not in store():
        st.slider(label, 0, state.R_ALWAYS_OFFERED, format="?", help=hint, disabled=True, key="r-unknown")
        internals.hide_thumb("r-unknown")
        st.caption("The Factors page will suggest r.")
        return
    default, most = known or (default, max(state.R_ALWAYS_OFFERED, store()[name]))
    kept(st.slider, label, name, default, min_value=0, max_value=min(most, MOST_FACTORS), help=hint)
    if default is None:
        is_best = store()[name] == state.recommended_r()
        st.caption("This r predicts best." if is_best else "The Factors page will suggest r.")
        return
    r, best = state.chosen_r(), state.recommended_r()
    if r == best:
        both = known and r == default
        st.caption("This r predicts best, and is the suggested one." if both else "This r predicts best.")
    elif r == default:
        st.caption("This is the suggested r." if known else "The Factors page will suggest r.")
    style = dict[str, Any](on_click=state.choose_r, type="tertiary", icon=":material/undo:")
    if r != default:
        words = f"{'Back to' if best is None else 'Use'} the suggested r{f' = {default}' if known else ''}"
        st.button(words, args=(None,), help="The number of factors that the Factors page finds.", **style)
    if best not in (None, r, default):
        st.button(f"Use r = {best}, which predicts best", args=(best,), **style)
    if r > (bound := most_identifiable(channels)):
        st.warning(
            f"{channels} channels can tell apart at most {count(bound, 'factor')}. With {r}, the model may still "
            "predict well, but other factors would fit just as well, so do not interpret them."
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
            st.caption("Running work stops. This cannot be undone, so save a project first if you want to go on later.")
            st.button("Forget my data", on_click=keeping.forget, type="primary")
    st.caption(f"This tab's work is kept for {keeping.workspaces().limits.duration}.", help=_ABOUT_KEEPING)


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
        about, default = described(Settings, name), getattr(Settings(), name)
        limits = ranges.get(name, {"min_value": 0, "max_value": MOST_LAGS})
        kept(st.slider, label, state.setting_name(name), default, help=about["help"], **limits)


def _advanced() -> None:
    implied = Settings(method=state.settings().method).resolved()
    for item in fields(Settings):
        if item.name in _MAIN:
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
