"""Naming groups of channels, each of which then gets a factor of its own."""

from collections.abc import Sequence

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls.widgets import plain
from pages.common.session import state
from rdfa_core.support.blocks import LONGEST_NAME, Block, as_blocks
from rdfa_core.support.text import listing


def editor(channels: Sequence[str]) -> None:
    blocks = state.settings().blocks
    with st.popover(f"Blocks ({len(blocks)})" if blocks else "Blocks", icon=":material/workspaces:"):
        st.caption("Name a group of channels, such as a sector or a floor. It gets a factor beside the general ones.")
        for number, block in enumerate(blocks):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f"**{plain(block.name)}**: {plain(listing(block.channels, 3))}")
                others = {"blocks": blocks[:number] + blocks[number + 1 :]}
                st.button("Remove", f"remove block {number}", on_click=state.choose_settings, kwargs=others)
        # A key for each number of blocks, so that the form is emptied once its block is added, and only then.
        with st.form(f"block {len(blocks)}", border=False):
            name = st.text_input("Name of the block", max_chars=LONGEST_NAME)
            members = st.multiselect("Its channels", channels, placeholder="Type to search")
            if st.form_submit_button("Add the block", type="primary"):
                _add(Block(name, tuple(members)), channels)


def _add(block: Block, channels: Sequence[str]) -> None:
    try:
        if len(block.channels) == len(channels):
            raise rdfa.RdfaError("A factor of every channel is a general one. Leave some channels out, or raise r.")
        state.choose_settings(blocks=as_blocks([*state.settings().blocks, block]))
    except rdfa.RdfaError as error:
        st.error(plain(error))
    else:
        st.rerun()
