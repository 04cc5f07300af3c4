"""The first screen: what RDFA is for, an upload, and the examples. It goes once the visitor has chosen."""

import streamlit as st

from pages.common.controls import showing
from pages.common.controls.widgets import plain, remember, store
from pages.common.loading import uploads
from pages.common.loading.sources import DEFAULT_SAMPLE, Source
from pages.common.session import state
from rdfa_core.errors import RdfaError
from rdfa_core.reading.smart_building import find
from rdfa_core.simulation.examples import EXAMPLES, Example

_PURPOSE = "**RDFA finds the few hidden signals, or factors, that drive many time series at once.**"
# By the page of a use: what the visitor does there, and its icon.
_USES = {
    "fill": ("Fill a building's gaps", "format_color_fill"),
    "monitor": ("Find a plant's fault", "notifications_active"),
    "nowcast": ("Nowcast an economy", "update"),
}


def draw() -> None:
    slot = st.empty()  # always there, so that the page below keeps its place
    if store().get(uploads.HAS_CHOSEN) or state.source() not in (Source(), DEFAULT_SAMPLE):
        return
    if "pending" in store():
        _receive(store()["pending"])
    with slot.container(border=True, gap="xsmall"):
        st.markdown(_PURPOSE)
        own, examples = st.columns([2, 3], gap="medium")
        with own:
            uploads.data_uploader("Upload a table with a column for each series, or a project")
        with examples, st.container(gap="xsmall"):
            st.markdown(":small[Or try an example]")
            with st.container(horizontal=True, gap="xsmall"):
                for name in EXAMPLES:
                    example_button(name)
                hint = f"The paper's analysis of a house's sensors{'' if find() else ', downloaded from UCI'}."
                if st.button("Explore a real building", help=hint, icon=":material/apartment:", width="content"):
                    uploads.open_demo()
                st.button("Hide this", on_click=store().update, args=({uploads.HAS_CHOSEN: True},), type="tertiary")


def _receive(upload: Source) -> None:
    """A file that can be read goes straight on. The Data page asks about any other."""
    try:
        state.loaded(upload)
    except RdfaError:
        remember(**{uploads.HAS_CHOSEN: True})
        showing.go("data", "Overview")
    uploads.use(upload)
    st.rerun()


def example_button(name: str, label: str | None = None) -> None:
    """Loads an example, and opens the use that it shows."""
    story = EXAMPLES[name]
    task, icon = _USES[story.use]
    if st.button(label or task, icon=f":material/{icon}:"):
        uploads.use(Source(Example(name)))
        showing.go(story.use)


def story(*, lead_on: bool = False) -> None:
    """What was put into the example in use, if it is one. With ``lead_on``, also the way to its use."""
    if not isinstance(example := state.source().origin, Example):
        return
    st.caption(f":violet-badge[simulated] {plain(example.story.about)}")
    if lead_on:
        example_button(example.name)
