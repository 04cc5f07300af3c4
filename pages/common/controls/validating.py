"""Controls for the validation data. A file that fails never displaces one that works."""

from collections.abc import Sequence

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import remedies, showing
from pages.common.controls.widgets import kept, plain, store
from pages.common.loading import uploads
from pages.common.session import state
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import listing

# In percent. Less leaves too few rows to score, and more would validate on more rows than train.
_SMALLEST_SHARE, _LARGEST_SHARE = 5, 50


def controls() -> None:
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
        if choice == state.SECOND_FILE:
            _second_file()
        else:
            kept(
                st.slider,
                "Share that validates",
                source.scoped("share"),
                state.DEFAULT_SHARE,
                min_value=_SMALLEST_SHARE,
                max_value=_LARGEST_SHARE,
                step=5,
                format="%d%%",
                help="The last rows of the period.",
            )


def review_upload(table: rdfa.Table) -> None:
    """Put a newly uploaded validation file to use, or say why it cannot be used."""
    source = state.source()
    pending = source.scoped("pending second file")
    if (files := store().get(pending)) is None:
        return
    try:
        theirs = state.loaded_validation(files).frame.columns
        _require_shared(state.preparation().channels or table.frame.columns, theirs)
    except rdfa.AmbiguousFileError as error:
        uploads.ask(error, source)
    except rdfa.RdfaError as error:
        st.error(f"**{plain(files.title)}** cannot be used for validation. {plain(error)}", icon=":material/error:")
    else:
        store()[source.scoped("second file")] = store().pop(pending)
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The validation data is unchanged.", width="content")
        st.button("Dismiss", key="dismiss validation", on_click=store().pop, args=(pending, None), type="tertiary")


def warn_of_absent(channels: Sequence[str], validation: Sequence[str]) -> None:
    """The file in use may lack some channels, or all of them once the visitor has chosen others."""
    absent = [name for name in channels if name not in validation]
    if len(absent) == len(channels):
        remedies.warn(
            [
                Message(
                    "The validation data cannot be used: its file has none of the channels in use.",
                    "absent channels",
                    Remedy.VALIDATE_ON_FINAL_SHARE,
                    Remedy.CHOOSE_DATA,
                )
            ],
            "absent",
        )
    elif absent:
        st.warning(plain(f"The validation file has no {listing(absent)}, so it cannot test the model."))
        shared = {state.source().scoped("channels"): [name for name in channels if name in validation]}
        st.button("Use only the channels that both have", on_click=store().update, args=(shared,))


def second_file_button() -> None:
    """Leads to the upload of a validation file."""
    if st.button("Validate on a second file", type="tertiary", icon=":material/upload:"):
        store()[state.source().scoped("validate on")] = state.SECOND_FILE
        showing.go("data", showing.SPLIT_VIEW)


def _require_shared(ours: Sequence[str], theirs: Sequence[str]) -> None:
    if set(ours).isdisjoint(theirs):
        raise rdfa.RdfaError(
            f"It shares no channel with the training data. Channels are matched by name: it has {listing(theirs)}, "
            f"and the training data has {listing(ours)}. Rename its columns, or choose another file."
        )


def _second_file() -> None:
    source = state.source()
    uploads.uploader(
        "Validation file",
        "validation",
        lambda files: store().update({source.scoped("pending second file"): files}),
        hint="Its channels are matched by name.",
    )
    name = source.scoped("second file")
    if files := store().get(name):
        st.button(f"Remove {plain(files.title)}", on_click=store().pop, args=(name, None), icon=":material/close:")
    elif source.origin is None:
        st.caption("The demo's second file validates.")
    else:
        st.caption("Until there is one, the final share validates.")
