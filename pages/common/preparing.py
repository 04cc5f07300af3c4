"""Controls for the channels, the period, the transforms and the validation data."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import loading, state
from pages.common.widgets import described, kept, plain, stamps, store
from rdfa_core.preparing.choices import transforms_from_codes


def selection(table: rdfa.Table) -> None:
    frame = table.frame
    _control(st.multiselect, "channels", [], options=list(frame.columns), placeholder="All channels")
    first, last = (text.removeprefix("row ") for text in stamps(frame.index[[0, -1]]))
    for column, name, placeholder in zip(
        st.columns(3), ("start", "end", "step"), (first, last, "as in the data"), strict=True
    ):
        with column:
            _control(st.text_input, name, "", placeholder=placeholder)
    _validation()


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
        usual = ["1 day", "1 week", "1 year"] if isinstance(table.frame.index, pd.DatetimeIndex) else []
        cycles = list(dict.fromkeys([*usual, *store().get(state.source().scoped("cycles"), [])]))
        _control(st.multiselect, "cycles", [], options=cycles, accept_new_options=True, placeholder="None")
    with middle:
        _control(st.number_input, "max_gap", rdfa.Preparation().max_gap, min_value=0, max_value=100)
    with right:
        _control(st.checkbox, "detrend", False)
        _control(st.checkbox, "drop_outliers", False)


def _control(widget: Callable[..., Any], name: str, default: Any, **options: Any) -> None:
    about = described(rdfa.Preparation, name)
    kept(widget, about["label"], state.source().scoped(name), default, help=about["help"], **options)


def _validation() -> None:
    source = state.source()
    left, right = st.columns([1, 2])
    with left:
        choice = kept(
            st.radio,
            "Validate on",
            source.scoped("validate on"),
            state.SECOND_FILE if source.origin is None else state.SHARE,
            options=(state.SHARE, state.SECOND_FILE),
            help="Validation data trains nothing. It only tests the predictions.",
        )
    with right:
        if choice == state.SHARE:
            limits = {"min_value": 5, "max_value": 50, "step": 5, "format": "%d%%"}
            kept(
                st.slider,
                "Share that validates",
                source.scoped("share"),
                20,
                help="The last rows of the period.",
                **limits,
            )
            return
        name = source.scoped("second file")
        loading.uploader(
            "Validation file",
            "validation",
            lambda files: store().update({name: files}),
            hint="Its channels are matched by name.",
        )
        if files := store().get(name):
            st.button(
                f"Remove {plain(files.names[0])}",
                on_click=store().pop,
                args=(name, None),
                icon=":material/close:",
            )
        else:
            st.caption(
                "The demo's second file validates."
                if source.origin is None
                else "Until there is one, the final share validates."
            )
