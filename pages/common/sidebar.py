"""n, p, α and r, on every page."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

from pages.common import advice, paper, state
from pages.common.widgets import described, kept, plain, store
from rdfa_core.reading import smart_building
from rdfa_core.settings import MOST_FACTORS, MOST_LAGS, Settings

_MAIN = ("n", "p", "q", "alpha")
_ALPHA_STEP = 0.05  # finer steps hardly move the ball; the slider ends one step short of 0 and of 1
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


def draw() -> None:
    defaults = Settings()
    with st.sidebar:
        st.header("RDFA", anchor=False)
        st.caption(f"Robust dynamic factor analysis of  \n**{plain(state.source().title)}**")
        for name, highest in (("n", state.HIGHEST_N), ("p", MOST_LAGS), ("q", MOST_LAGS)):
            about = described(Settings, name)
            kept(
                st.slider,
                about["label"],
                state.setting_name(name),
                getattr(defaults, name),
                min_value=0,
                max_value=highest,
                help=about["help"],
            )
        about = described(Settings, "alpha")
        kept(
            st.slider,
            about["label"],
            "alpha",
            defaults.alpha,
            min_value=_ALPHA_STEP,
            max_value=1 - _ALPHA_STEP,
            step=_ALPHA_STEP,
            help=about["help"],
        )
        _factors()
        advice.controls()
        paper.controls()
        if (advanced := kept(st.expander, "Advanced", "advanced", False)).open:
            with advanced:
                _advanced()
        with st.expander("What the words mean"):
            st.markdown(_GLOSSARY)
        if state.source().origin is None:
            st.caption(plain(smart_building.CREDIT))
        if opened := store().get("opened model"):
            st.info(f"Predictions, Structure and the pages under Use show the saved model {plain(opened[0].names[0])}.")
            st.button("Close the saved model", on_click=store().pop, args=("opened model", None), width="stretch")


def _factors() -> None:
    known, name = state.suggested(), state.source().scoped("r")
    default, most = known or (0, max(state.R_ALWAYS_OFFERED, store().get(name, 0)))
    kept(
        st.slider,
        "r, the number of factors",
        name,
        default,
        min_value=0,
        max_value=min(most, MOST_FACTORS),
        help="How many hidden factors the model has. It follows the suggestion until you move it.",
    )
    if known is None:
        st.caption("The Factors page will suggest r.")
        return
    r, best = state.chosen_r(), state.recommended_r()
    if r == best:
        st.caption("This r predicts best, and is the suggested one." if r == default else "This r predicts best.")
    elif r == default:
        st.caption("This is the suggested r.")
    style = dict[str, Any](on_click=state.choose_r, type="tertiary", icon=":material/undo:")
    if r != default:
        label = f"{'Back to' if best is None else 'Use'} the suggested r = {default}"
        st.button(label, args=(None,), help="The number of factors that the Factors page finds.", **style)
    if best not in (None, r, default):
        st.button(f"Use r = {best}, which predicts best", args=(best,), **style)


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
