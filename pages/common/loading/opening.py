"""What a visitor brings: a link, a project, or the file of ``rdfa FILE``. It is dealt with before any page is drawn."""

from dataclasses import dataclass, replace

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import widgets
from pages.common.controls.widgets import plain, store
from pages.common.loading import uploads
from pages.common.loading.sources import Files, Source
from pages.common.session import notices, state
from pages.common.sharing import links, projects, setups
from rdfa_core.project import handover
from rdfa_core.project.archive import is_project
from rdfa_core.project.contents import FileSet
from rdfa_core.project.links import Link, in_order_of, read_link
from rdfa_core.support.text import listing

_LINK, _PROJECT = notices.LINK, notices.PROJECT


@dataclass(frozen=True)
class _Followed:
    """A link, and the file that the visitor has given for it."""

    query: str
    link: Link
    upload: Files | None = None


def is_handover(fragment: str) -> bool:
    return fragment.startswith(handover.FRAGMENT)


def arrive(query: str, fragment: str) -> None:
    """Take note of what the address asks for."""
    if is_handover(fragment):
        _claim(fragment)
        return
    try:
        in_use = setups.source_in_use()
        link = read_link(query, in_use.origin, in_use.reading)
        if link is None:
            return
        setups.check(link.setup)
        if link.simulation:
            setups.check_sample(link.simulation)
    except rdfa.RdfaError as error:
        notices.post(f"This link cannot be used, so none of its settings apply. {error}", "error")
        return
    held = links.held_file(link.setup.data) if isinstance(link.setup.data, FileSet) else None
    store()[_LINK] = _Followed(query.removeprefix("?"), link, held)


def receive_project(files: Files) -> None:
    store()[_PROJECT] = files


def is_due() -> bool:
    """A project that was dropped on an uploader for data counts too."""
    pending = store().get("pending")
    if pending and isinstance(pending.origin, Files) and _holds_project(pending.origin):
        receive_project(pending.origin)
        uploads.use(state.source())
    return _PROJECT in store() or _LINK in store()


def query() -> str | None:
    """While a link waits for its file, the address stays that link."""
    return store()[_LINK].query if _LINK in store() else None


def attend(page: str) -> None:
    if _PROJECT in store():
        _open_project()
    elif isinstance(named := store()[_LINK].link.setup.data, FileSet):
        _ask_for(named, page)
    else:
        st.button("Go on without the link", on_click=_drop, args=(_LINK,), type="tertiary")
        try:
            _follow(page)
        except rdfa.RdfaError as error:
            _drop(_LINK)
            notices.post(f"This link cannot be used, so none of its settings apply. {error}", "error")
        st.rerun()


def _claim(fragment: str) -> None:
    if (offered := handover.claim(fragment)) is None:
        notices.post("This address opens its file only once, and has been used. Upload the file instead.", "warning")
    elif is_project(*offered):
        receive_project(Files.of([offered]))
    else:
        source = Source(Files.of([offered]))
        store().update({"pending": source, "source kind": source.kind, "first page": "data"})


def _open_project() -> None:
    files = store()[_PROJECT]
    st.button(f"Do not open {plain(files.title)}", on_click=_drop, args=(_PROJECT,), type="tertiary")
    try:
        projects.open_project(files)
    except rdfa.RdfaError as error:
        _drop(_PROJECT)
        notices.clear()
        notices.post(f"{files.title} cannot be opened. {error} Your work is unchanged.", "error")
        st.rerun()
    st.switch_page(st.session_state["pages"]["factors"])


def _ask_for(named: FileSet, page: str) -> None:
    followed: _Followed = store()[_LINK]

    def receive(files: Files) -> None:
        if _holds_project(files):
            receive_project(files)
        else:
            store()[_LINK] = replace(followed, upload=files)

    widgets.headline(f"Upload {listing(named.names)} to see this view.")
    st.markdown("The address holds the settings, but never the data. They apply as soon as the file is read.")
    uploads.uploader("The file, or a project", "link", receive, hint="If there are several, choose them all at once.")
    st.button("Go on without it", on_click=_drop, args=(_LINK,))
    if followed.upload:
        try:
            _follow(page)
        except rdfa.RdfaError as error:
            problem = error.problem if isinstance(error, rdfa.AmbiguousFileError) else error
            st.error(
                f"**{plain(followed.upload.title)}** cannot be read as the link says. {plain(problem)} Upload another "
                "file, or go on without the link and upload this one on the Data page.",
                icon=":material/error:",
            )
        else:
            st.rerun()


def _follow(page: str) -> None:
    followed: _Followed = store()[_LINK]
    data = followed.link.setup.data
    if followed.upload and isinstance(data, FileSet):
        data = in_order_of(data, followed.upload)
    setups.require_table(replace(followed.link.setup, data=data))
    _drop(_LINK)
    if followed.upload:
        notices.clear()
    links.follow(followed.link, page, followed.upload)


def _holds_project(files: Files) -> bool:
    return any(map(is_project, files.names, files.contents))


def _drop(name: str) -> None:
    store().pop(name, None)
