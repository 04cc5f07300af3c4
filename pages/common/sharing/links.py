"""The view as a link, and a link as the view."""

from dataclasses import fields, replace

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls.widgets import plain, store
from pages.common.loading.sources import Files
from pages.common.session import notices, state
from pages.common.sharing import setups
from rdfa_core.preparing.choices import ALL
from rdfa_core.project.contents import DEFAULT_SHARE, FileSet, Setup
from rdfa_core.project.links import Link, in_order_of, is_meant, write_link
from rdfa_core.support.text import listing


def query(page: str) -> str:
    """For the address bar. It is empty while the choices conflict, or are too long for an address."""
    try:
        return write_link(_current(page))
    except rdfa.RdfaError:
        return ""


def link_box(page: str) -> None:
    try:
        link = f"{st.context.url}?{write_link(_current(page))}"
    except rdfa.RdfaError as error:
        st.warning(plain(error))
        return
    st.markdown("**A link to this view**")
    st.code(link, None, wrap_lines=True, height=110)
    if isinstance(state.source().origin, Files):
        about = (
            "It names your file and some channels, and holds none of the values. Whoever opens it is asked for the "
            "file, and then gets these settings."
        )
    else:
        about = "It opens this example with these settings."
    st.caption(f"{about} It gives no access to your work. To pass on pins and factor names too, save a project.")


def held_file(named: FileSet) -> Files | None:
    """The file that a link names, if the visitor has it in use."""
    origin = setups.source_in_use().origin
    return origin if isinstance(origin, FileSet) and is_meant(named, origin) else None


def follow(link: Link, page: str, upload: Files | None = None) -> None:
    """``upload`` stands for the file that the link names. If the data cannot be read, nothing changes."""
    setup, remarks = link.setup, []
    if upload and isinstance(named := setup.data, FileSet):
        given = in_order_of(named, upload)
        setup = replace(setup, data=given)
        if not is_meant(named, given):
            remarks.append(f"This file differs from the {listing(named.names)} of the link, so the numbers may too.")
    table = setups.require_table(setup)
    if isinstance(wanted := setup.validation, FileSet):
        second = store().get(setups.source_of(setup).scoped("second file"))
        is_held = second is not None and is_meant(wanted, second)
        setup = replace(setup, validation=second if second and is_held else DEFAULT_SHARE)
        if not is_held:
            remarks.append(
                f"The link validates on a second file, {listing(wanted.names)}. Add it on the Data page, under "
                "Channels and period. Until then the last rows validate, so the numbers differ."
            )
    if absent := [name for name in _named_channels(setup) if name not in table.frame.columns]:
        remarks.append(f"The link names {listing(absent)}, which this data does not have. The rest of it applies.")
    if link.ignored:
        remarks.append(f"RDFA does not know {listing(link.ignored)} in the link. The rest of it applies.")

    had_work = "source" in store()
    if not had_work or not _is_in_use(setup):
        if had_work:
            notices.post("The link's settings are in use.", "info", before=notices.snapshot())
        setups.apply(setup)
    setups.apply_view(link.view)
    store()[f"view {page}"] = link.tab
    if link.simulation:
        setups.apply_simulation(link.simulation)
    for remark in remarks:
        notices.post(remark, "warning")


def _is_in_use(setup: Setup) -> bool:
    try:
        return setup == setups.current()
    except rdfa.RdfaError:  # the present choices conflict, which is no fault of the link
        return False


def _current(page: str) -> Link:
    simulation = setups.simulation() if page == "simulate" else None
    return Link(setups.current(), setups.current_view(), store().get(f"view {page}"), simulation)


def _named_channels(setup: Setup) -> list[str]:
    lists = [item.name for item in fields(setup.preparation) if item.metadata["type"] is tuple]
    named = (name for field in lists if field != "cycles" for name in getattr(setup.preparation, field) or ())
    return [name for name in dict.fromkeys(named) if name != ALL]
