"""Page setup, navigation, and the last line of defence against errors."""

import logging
from importlib import import_module

import streamlit as st

from pages.common import advice, internals, sidebar, widgets
from rdfa_core import RdfaError

# By address: the title, the icon, and the menu that holds the page.
_PAGES = {
    "data": ("Data", "table_chart", ""),
    "factors": ("Factors", "bar_chart", ""),
    "fit": ("Fit", "fact_check", ""),
    "predictions": ("Predictions", "show_chart", ""),
    "structure": ("Structure", "hub", ""),
    "simulate": ("Simulate", "science", ""),
    "export": ("Export", "download", ""),
    "fill": ("Fill gaps", "format_color_fill", "Use"),
    "monitor": ("Monitor", "notifications_active", "Use"),
    "nowcast": ("Nowcast", "update", "Use"),
}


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
    # A default page has no address of its own, so the front door leads on to Factors.
    home = st.Page(lambda: st.switch_page(pages["factors"]), title="RDFA", default=True, visibility="hidden")
    menus = {"": [home]}
    for name, (_, _, menu) in _PAGES.items():
        menus.setdefault(menu, []).append(pages[name])
    page = st.navigation(menus, position="top")
    st.session_state["pages"] = pages
    try:
        if page.url_path:
            sidebar.draw()
        if page.url_path not in ("", "simulate"):
            advice.apply_if_due()
        page.run()
    except RdfaError as error:
        st.error(widgets.plain(error), icon=":material/error:")
        if page.url_path != "data":
            st.page_link(pages["data"], label="Check the data and its preparation")
    except Exception:
        logging.getLogger("rdfa").exception("The %s page failed", page.title)
        st.error(
            "RDFA failed on this step, which is a fault in RDFA. Your data and settings are kept, so you can try "
            "other settings. The server's log has the details.",
            icon=":material/error:",
        )
