"""Controls to choose the data and to correct how it is read. A file that fails never displaces one that works."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import paper, showing
from pages.common.controls.widgets import plain, store
from pages.common.loading.sources import DEMO, PLAIN_SAMPLE, READING_LABELS, SIMULATED, UPLOAD, Files, Source
from pages.common.session import internals, jobs, state
from rdfa_core.reading import ReadOptions, smart_building
from rdfa_core.simulation.examples import EXAMPLES, Example
from rdfa_core.support.text import quote

_MOST_ANSWERS = 30  # more buttons would bury the question
_SIMULATED = {story.title: Source(Example(name)) for name, story in EXAMPLES.items()} | {SIMULATED: PLAIN_SAMPLE}
_DEMO_WANTED = "demo wanted"  # in the store, while the way from the first screen leads through a download
HAS_CHOSEN = "has chosen data"  # in the store; it ends the welcome


def uploader(label: str, name: str, receive: Callable[[Files], None], *, hint: str, several: bool = True) -> None:
    """Hands over each upload and empties itself, so that the next replaces it."""
    key = f"upload {name} {store().get('uploads', 0)}"

    def take() -> None:
        given = st.session_state[key]
        if not (held := internals.still_held(given if several else [given])):
            return
        receive(Files.of([(upload.name, upload.getvalue()) for upload in held]))
        store()["uploads"] = store().get("uploads", 0) + 1
        internals.release_uploads(held)

    st.file_uploader(label, key=key, on_change=take, accept_multiple_files=several, help=hint)


def data_uploader(label: str) -> None:
    hint = (
        "CSV, text, Excel, ods, JSON, Parquet, Stata, .npy or .mat, zipped or not. For one file per channel, choose "
        "them all at once."
    )
    uploader(label, "data", lambda files: _try(Source(files)), hint=hint)


def use(source: Source) -> None:
    """Analyse this source from now on."""
    if source.origin is not None:
        paper.leave_the_demo()
    store().update({"source": source, "source kind": source.kind, f"last {source.kind}": source, HAS_CHOSEN: True})
    store().pop("pending", None)
    if isinstance(source.origin, Example):
        store().setdefault(source.scoped("cycles"), list(source.origin.story.cycles))


def switch_to(kind: str) -> None:
    """Go back to the last data of this kind. If there is none yet, the Data page asks for it."""
    store()["source kind"] = kind
    store().pop(_DEMO_WANTED, None)
    store().pop("pending", None)
    first = Source() if kind == DEMO and smart_building.find() else _SIMULATED.get(kind)
    if source := store().get(f"last {kind}", first):
        use(source)


def names_a_control(message: object) -> bool:
    """Whether a note or an error of the reader points to one of ``reading_controls``."""
    return any(quote(label) in str(message) for label in READING_LABELS.values())


def choose_source() -> None:
    st.session_state["widget source"] = kind = store().get("source kind", state.source().kind)
    with st.container():
        st.segmented_control(
            "Data to analyse",
            (UPLOAD, DEMO, *_SIMULATED),
            format_func=lambda kind: f"{kind} (real)" if kind == DEMO else kind,
            key="widget source",
            required=True,
            on_change=lambda: switch_to(st.session_state["widget source"]),
            help="Your own, a real example, or a simulated one whose factors are known. Each keeps its settings.",
        )
        data_uploader("Or upload a table with a column per channel, or a saved project")
    with st.container():
        if kind == DEMO and state.source().kind != DEMO:
            _fetch_demo()
        elif "pending" in store():
            _resolve(store()["pending"])
        elif kind != state.source().kind:
            st.info("Drop your file above. Until then, the data below stays in use.")


def ask(error: rdfa.AmbiguousFileError, source: Source) -> None:
    st.warning(plain(error.problem), icon=":material/help:")
    with st.container(horizontal=True):
        for label, value in list(error.choices.items())[:_MOST_ANSWERS]:
            st.button(plain(label), on_click=_try, args=(source.overriding(error.option, value),))


def reading_controls(source: Source, table: rdfa.Table | None) -> None:
    """A control for each guess of the reader, which shows what was guessed."""
    overrides, columns = dict(source.reading), st.columns(3)
    scope = "used" if table else "pending"
    for number, item in enumerate(fields(ReadOptions)):
        about, key = item.metadata, f"reading {scope} {item.name}"
        guess = getattr(table.options, item.name) if table and item.name not in overrides else None
        choices = about.get("choices") or (table.choices.get(item.name, ()) if table else ())
        choices = (True, False) if about["type"] is bool else choices

        def apply(name: str = item.name, key: str = key) -> None:
            _try(source.overriding(name, st.session_state[key] if st.session_state[key] != "" else None))

        st.session_state[key] = overrides.get(item.name)  # on every run, for the reason given in widgets.kept
        shared: dict[str, Any] = {"key": key, "on_change": apply, "help": about["help"]}
        shared["placeholder"] = "automatic" if guess is None else f"guessed: {_shown(guess)}"
        with columns[number % 3]:
            if about["type"] is int:
                st.number_input(about["label"], min_value=0, value=None, **shared)
            elif choices and not item.name.endswith("_columns"):
                st.selectbox(about["label"], choices, index=None, format_func=_shown, **shared)
            else:
                st.text_input(about["label"], value=None, **shared)


def _shown(value: object) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _try(source: Source) -> None:
    if source.kind == UPLOAD:
        store().update({"pending": source, "source kind": UPLOAD})
    else:  # only a validation file is read
        use(source)


def _resolve(pending: Source) -> None:
    needs_controls = bool(pending.reading)  # an override may be the very cause
    try:
        state.loaded(pending)
    except rdfa.AmbiguousFileError as error:
        ask(error, pending)
    except rdfa.RdfaError as error:
        st.error(f"**{plain(pending.title)}** cannot be used. {plain(error)}", icon=":material/error:")
        needs_controls |= names_a_control(error)
    else:
        is_new = pending.origin != state.source().origin
        use(pending)
        if is_new:
            showing.go("factors")
        st.rerun()
    with st.expander("Say how to read this file", expanded=needs_controls):
        reading_controls(pending, None)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"{plain(state.source().title)} is still in use, with your settings.", width="content")
        st.button("Dismiss", on_click=use, args=(state.source(),), type="tertiary")


def open_demo() -> None:
    """Go to the paper's analysis of the smart building. Data that is not here yet is fetched on the Data page."""
    switch_to(DEMO)
    store()[HAS_CHOSEN] = True
    if state.source().kind != DEMO:
        store()[_DEMO_WANTED] = True
        showing.go("data")
    paper.use_published()
    showing.go("factors")


def _fetch_demo() -> None:
    if smart_building.find():
        if store().pop(_DEMO_WANTED, False):
            open_demo()
        use(Source())
        st.rerun()
    st.info(
        "The smart-building data is not on this computer yet. Download it from the UCI Machine Learning "
        f"Repository, or fetch [sml2010.zip]({smart_building.URL}) yourself and upload it. "
        "Until then, the data below stays in use."
    )
    attempt, download = store().get("demo attempt", 0), st.container()
    hint = "It is checked, then kept in your cache folder."
    uploader("Or upload sml2010.zip", "demo", lambda files: store().update(zip=files), hint=hint, several=False)
    try:
        if files := store().pop("zip", None):
            smart_building.install(files.contents[0])
            st.rerun()
        work = "Downloading", attempt, smart_building.fetch
        with download:
            if store().get(_DEMO_WANTED) and not attempt:
                jobs.compute(*work)
            else:
                jobs.on_request("Download from UCI", *work, hint="One small file.")
    except rdfa.RdfaError as error:
        store()["demo attempt"] = attempt + 1
        st.error(plain(error), icon=":material/error:")
        st.button("Try again")
    if smart_building.find():
        st.rerun()
