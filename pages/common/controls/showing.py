"""Which rows of which file a page shows, and the way to another page."""

import pandas as pd
import streamlit as st

from pages.common.controls.widgets import stamps, store
from pages.common.loading.sources import Files
from pages.common.session import state
from rdfa_core.support.text import count

SPLIT_VIEW = "Channels and period"  # of the Data page


def rows(index: pd.Index, title: str, noun: str = "row") -> str:
    """``960 training rows of plant.csv, from 2024-01-01 to 2024-02-09``."""
    return f"{count(len(index), noun)} of {title}, {_period(index)}"


def split() -> str:
    """Both periods in one sentence, for a page that has already counted their rows."""
    parts, title = state.require_split(), state.source().title
    other = "" if isinstance(state.validation_choice(), float) else f"{_validation_file()} "
    return f"{title} trains {_period(parts.train.index)}, and {other}validates {_period(parts.validation.index)}."


def training() -> str:
    return rows(state.require_split().train.index, state.source().title, "training row")


def validation() -> str:
    return rows(state.require_split().validation.index, _validation_file(), "validation row")


def chosen(frame: pd.DataFrame) -> str:
    """For the rows that ``controls.data`` gives."""
    return validation() if frame is state.require_split().validation else rows(frame.index, state.source().title)


def go(page: str, view: str | None = None) -> None:
    """Open a page, by its address. Streamlit allows this in a page's script, but not in a callback."""
    if view:
        store()[f"view {page}"] = view
    st.switch_page(st.session_state["pages"][page])


def _period(index: pd.Index) -> str:
    first, last = stamps(index[[0, -1]])
    return f"from {first} to {last}"


def _validation_file() -> str:
    choice = state.validation_choice()
    if isinstance(choice, Files):
        return choice.title
    return "the demo's second file" if choice is None else state.source().title
