"""Controls for the channels, the period and the transforms."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import state
from pages.common.widgets import described, kept, stamps, store
from rdfa_core.preparing.choices import transforms_from_codes
from rdfa_core.preparing.clock import CALENDAR_CYCLES

_OUTLIERS = {
    "": "Automatic: they steer nothing, but are still scored",
    True: "Yes: also take them out of new data",
    False: "No: believe every value",
}


def selection(table: rdfa.Table) -> None:
    frame = table.frame
    _control(st.multiselect, "channels", [], options=list(frame.columns), placeholder="All channels")
    first, last = (text.removeprefix("row ") for text in stamps(frame.index[[0, -1]]))
    for column, name, placeholder in zip(
        st.columns(3), ("start", "end", "step"), (first, last, "as in the data"), strict=True
    ):
        with column:
            _control(st.text_input, name, "", placeholder=placeholder)


def transforms(table: rdfa.Table) -> None:
    st.caption("These shape what the model sees. Predictions always come back in the original units.")
    names = [state.EVERY_CHANNEL, *table.frame.columns]
    for column, name in zip(st.columns(3), ("log", "difference", "difference_twice"), strict=True):
        with column:
            _control(st.multiselect, name, [], options=names, placeholder="No channel")
    if codes := transforms_from_codes(table):
        chosen = {state.source().scoped(name): list(channels) for name, channels in codes.items()}
        st.button(
            "Use the file's transform codes",
            on_click=store().update,
            args=(chosen,),
            help="Its Transform row says which channels to log and to difference.",
        )
    left, middle, right = st.columns(3)
    with left:
        usual = CALENDAR_CYCLES if isinstance(table.frame.index, pd.DatetimeIndex) else ()
        cycles = list(dict.fromkeys([*usual, *store().get(state.source().scoped("cycles"), [])]))
        _control(st.multiselect, "cycles", [], options=cycles, accept_new_options=True, placeholder="None")
    with middle:
        _control(st.multiselect, "without_cycles", [], options=names[1:], placeholder="No channel")
    with right:
        _control(st.checkbox, "detrend", False)
        _control(st.checkbox, "shrink", False)


def bad_values() -> None:
    left, right = st.columns([2, 1])
    with left:
        # Streamlit takes None for no choice, so the default has a stand-in.
        _control(st.selectbox, "drop_outliers", "", options=list(_OUTLIERS), format_func=_OUTLIERS.__getitem__)
    with right:
        low, high = described(rdfa.Preparation, "max_gap")["limits"]
        _control(st.number_input, "max_gap", rdfa.Preparation().max_gap, min_value=low, max_value=high)


def _control(widget: Callable[..., Any], name: str, default: Any, **options: Any) -> None:
    about = described(rdfa.Preparation, name)
    kept(widget, about["label"], state.source().scoped(name), default, help=about["help"], **options)
