"""Page setup, navigation, and the last line of defence against errors."""

import logging
from contextlib import suppress
from importlib import import_module

import streamlit as st

from pages.common.controls import automatic, remedies, sidebar, widgets
from pages.common.loading import opening
from pages.common.session import browser, internals, keeping, notices
from pages.common.sharing import links
from rdfa_core import RdfaError

# By address: the title, the icon, and the menu that holds the page.
_PAGES = {
    "data": ("Data", "table_chart", ""),
    "factors": ("Factors", "bar_chart", ""),
    "fit": ("Fit", "fact_check", ""),
    "compare": ("Compare", "compare_arrows", ""),
    "predictions": ("Predictions", "show_chart", ""),
    "structure": ("Structure", "hub", ""),
    "simulate": ("Simulate", "science", ""),
    "export": ("Export", "download", ""),
    "fill": ("Fill gaps", "format_color_fill", "Use"),
    "monitor": ("Monitor", "notifications_active", "Use"),
    "nowcast": ("Nowcast", "update", "Use"),
}
# These pages make no use of an upload's preparation, so they do not wait for it.
_UNPREPARED = ("simulate", "fill")


def run() -> None:
    st.set_page_config(page_title="RDFA", page_icon="📊", layout="wide")
    internals.hide_stop_button()
    pages = {
        name: st.Page(
            import_module(f"pages.{name}").render,
            title=title,
            url_path=name,
            icon=f":material/{icon}:",
        )
        for name, (title, icon, _) in _PAGES.items()
    }
    # A default page has no address of its own, so the front door leads on to another.
    home = st.Page(_front_door, title="RDFA", default=True, visibility="hidden")
    menus = {"": [home]}
    for name, (_, _, menu) in _PAGES.items():
        menus.setdefault(menu, []).append(pages[name])
    page = st.navigation(menus, position="top")
    st.session_state["pages"] = pages
    try:
        if (workspace := keeping.join()) is None:
            return
        workspace.bench.note_click()
        if page.url_path:
            _draw(page, workspace.token)
        else:
            page.run()
    except RdfaError as error:
        remedies.error(error)
    except Exception:
        logging.getLogger("rdfa").exception("The %s page failed", page.title)
        st.error(
            "RDFA failed on this step, which is a fault in RDFA. Your data and settings are kept, so you can try "
            "other settings. The server's log has the details.",
            icon=":material/error:",
        )


def _front_door() -> None:
    st.switch_page(st.session_state["pages"][widgets.store().pop("first page", "factors")])


def _draw(page: internals.Page, token: str) -> None:
    name, is_opening = page.url_path, opening.is_due()
    browser.hold(token, opening.query() if is_opening else links.query(name), name)
    above = st.container()
    with above:
        notices.show(name)
    if not is_opening:
        with suppress(RdfaError):  # choices that conflict; the page says so, beside the controls that mend them
            sidebar.draw(name)
    if is_opening or (name not in _UNPREPARED and automatic.is_due()):
        st.empty()  # takes the place of the last page, which would otherwise linger in grey
        with above:
            if is_opening:
                opening.attend(name)
            else:
                automatic.work_out(to_the_knee=name == "factors")
        return
    with st.container():
        page.run()
