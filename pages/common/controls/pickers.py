"""Controls that several pages share, and that keep one value between them."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from pages.common.controls import widgets
from pages.common.session import jobs, state
from rdfa_core.preparing.choices import select

_PER_CHART = 20  # with more channels, a chart's labels and panels are too small to read
MOST_STEPS = 1000  # time and memory grow with the steps ahead, so a slip of the finger must not ask for millions
USUAL_STEPS = 24  # of a forecast: a day of hours, or two years of months
VALIDATION, EVERYTHING = "Validation data", "All the data"


def horizon() -> int:
    hint = "How many steps ahead each value is predicted."
    return widgets.kept(
        st.number_input, "Horizon (steps)", "horizon", 1, min_value=1, max_value=MOST_STEPS, help=hint, width=170
    )


def channel(names: Sequence[str]) -> str:
    hint = "The channel in the chart. Type to search."
    return widgets.kept(st.selectbox, "Channel", "channel", names[0], options=names, help=hint, width=320)


def level() -> float:
    hint = "The share of measurements that the band should hold."
    choices = {"options": (0.5, 0.8, 0.9, 0.95, 0.99), "format_func": "{:.0%}".format}
    return widgets.kept(st.selectbox, "Interval", "level", 0.9, help=hint, width=110, **choices)


def some_channels(names: Sequence[str]) -> list[str]:
    """The channels for one chart."""
    total, size = len(names), _PER_CHART
    if total <= size:
        return list(names)
    choices = {
        "options": range(0, total, size),
        "format_func": lambda first: f"{first + 1} to {min(first + size, total)} of {total}",
    }
    first = widgets.kept(st.selectbox, "Channels", "first channel", 0, help=f"{size} at a time.", width=200, **choices)
    return list(names[first : first + size])


def data() -> tuple[pd.DataFrame, str]:
    """The rows to apply the model to, and their name."""
    whole = EVERYTHING if isinstance(state.validation_choice(), float) else "Training data"
    hint = "Only the validation data is a fair test: the model has seen the rest."
    choices = {
        "options": (VALIDATION, EVERYTHING),
        "format_func": lambda name: whole if name == EVERYTHING else name,
    }
    chosen = widgets.kept(st.selectbox, "Rows", "rows", VALIDATION, help=hint, width=180, **choices)
    if chosen == VALIDATION:
        return state.require_split().validation, chosen
    table, preparation = state.require_table(), state.preparation()
    return jobs.compute("Selecting the rows", (state.source(), preparation), lambda: select(table, preparation)), whole
