"""Controls for the channels, the period and the transforms."""

from collections.abc import Callable
from typing import Any, get_args

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common.controls.widgets import described, kept, stamps, store
from pages.common.session import state
from rdfa_core.preparing.choices import SLOW_KINDS, SLOW_STAMPS, transforms_from_codes
from rdfa_core.preparing.clock import CALENDAR_CYCLES
from rdfa_core.preparing.low_frequency import KINDS, SlowChannel, Stamp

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


def slow_channels(table: rdfa.Table) -> None:
    st.caption(
        "A slow channel has a value at a regular, longer step, such as each quarter among months. What each one "
        "measures and where it is stamped are guessed, unless you name it here."
    )
    for fields in (list(SLOW_KINDS.values()), [*SLOW_STAMPS.values(), "not_slow"]):
        for column, name in zip(st.columns(len(SLOW_KINDS)), fields, strict=False):
            with column:
                placeholder = "No channel" if name == "not_slow" else "As guessed"
                _control(st.multiselect, name, [], options=list(table.frame.columns), placeholder=placeholder)


def slow_choices(channel: SlowChannel) -> None:
    """The kind and the stamp of one slow channel, as the model takes it now."""
    hint = "How a value follows from the steps of its period. A growth rate compares two periods' means."
    _one_field("Each value is the", channel.name, SLOW_KINDS, KINDS, channel.kind, hint)
    hint = "The row of its period in which the file puts a value."
    stamps = {stamp: stamp for stamp in get_args(Stamp)}
    _one_field("Stamped at the", channel.name, SLOW_STAMPS, stamps, channel.stamp, hint)


def _one_field(label: str, channel: str, fields: dict[str, str], words: dict[Any, str], taken: str, hint: str) -> None:
    """A box that puts ``channel`` in one of the lists of ``fields``, or in none to leave it to be guessed."""
    names, key = {choice: state.source().scoped(field) for choice, field in fields.items()}, f"widget {label}"
    given = next((choice for choice, name in names.items() if channel in store().get(name, [])), "")
    guess = "(guess)" if given else f"{words[taken]} (guessed)"

    def choose() -> None:
        for choice, name in names.items():
            others = [each for each in store().get(name, []) if each != channel]
            store()[name] = [*others, channel] if choice == st.session_state[key] else others

    st.session_state[key] = given
    texts = {"": guess, **words}
    st.selectbox(label, ["", *fields], key=key, on_change=choose, format_func=texts.__getitem__, help=hint, width=185)


def _control(widget: Callable[..., Any], name: str, default: Any, **options: Any) -> None:
    about = described(rdfa.Preparation, name)
    kept(widget, about["label"], state.source().scoped(name), default, help=about["help"], **options)
