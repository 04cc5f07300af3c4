"""Which of my tries predicts best?"""

import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import pickers, showing, widgets
from pages.common.controls.widgets import plain
from pages.common.session import state
from pages.common.session.internals import Container
from pages.common.sharing import pins, setups
from rdfa_core.analysis.comparing import Contest
from rdfa_core.interpreting.names import LONGEST_NAME
from rdfa_core.plots import comparing as plots
from rdfa_core.project.contents import MOST_PINS, Pin, Setup
from rdfa_core.project.differences import settings_table

_FIRST_ROWS = 100  # few enough to tell several predictions apart
_CARDS_IN_A_ROW = 3  # narrower cards would break their buttons over two lines
_NO_PINS = "Pin this model to compare it with your next try."
_BY_HORIZON, _PREDICTIONS = "Fit by horizon", "Predictions"


def render() -> None:
    top, cards = st.container(gap=None), st.container()
    with top:
        try:
            model = state.require_fitted_model()
        except rdfa.RdfaError:
            with cards:  # the way back to a model that works must stay open
                _cards(list(pins.pinned()), None, {})
            raise
    in_use = setups.in_use()
    entries = pins.with_model_in_use(in_use)
    names = [entry.name for entry in entries]
    with (row := st.container(horizontal=True, vertical_alignment="bottom", gap="medium")):
        view = widgets.views("compare", (_BY_HORIZON, _PREDICTIONS))
        horizon = pickers.horizon()
    with top:
        contest, remarks = pins.require_contest(entries, in_use, horizon)
        widgets.headline(contest.headline(names) if pins.pinned() else _NO_PINS)
        st.caption(plain(_about(contest, in_use)))
        doubts = {names[number]: pins.doubt(entries[number].setup) for number in sorted(contest.predicted)}
    with cards:
        widgets.doubts([f"{name}. {doubt}" for name, doubt in doubts.items() if doubt])
        remarks |= {number: f"Mean fit {fit:.1f}%" for number, fit in contest.ranking.items()}
        _cards(entries, in_use, remarks)
    if view == _BY_HORIZON:
        widgets.chart(plots.fit_by_horizon(contest, names, model.transform.clock.describe()), "compared fits")
    else:
        _predictions(contest, names, row)
    if len(entries) > 1:
        _settings(entries)
    labels = dict(enumerate(names))
    widgets.folded_table(lambda: contest.fits.rename(columns=labels), "Mean fit by horizon", digits="%.1f")


def _about(contest: Contest, in_use: Setup) -> str:
    second, title = in_use.validation, state.source().title
    if not isinstance(second, float):
        title = second.title if second else "the demo's second file"
    rows = showing.rows(contest.measured.index, title, "validation row")
    if len(contest.predicted) == 1:
        more = "" if len(pins.pinned()) > 1 else f" You can pin {MOST_PINS}, and change any setting between them."
        return f"Scored on the {rows}.{more}"
    shared = " Only rows and channels that validate every one of them count."
    return (
        f"All are scored on the same {rows}.{shared if contest.narrowed else ''} "
        "The best of many tries scores a little higher here than it will on new rows."
    )


def _cards(entries: list[Pin], in_use: Setup | None, remarks: dict[int, str]) -> None:
    for first in range(0, len(entries), _CARDS_IN_A_ROW):
        for number, column in zip(range(first, len(entries)), st.columns(_CARDS_IN_A_ROW), strict=False):
            with column.container(border=True, gap="xsmall", height="stretch"):
                _card(entries[number], number, in_use, remarks.get(number, ""))


def _card(entry: Pin, number: int, in_use: Setup | None, remark: str) -> None:
    setup, is_pinned, key = entry.setup, entry in pins.pinned(), f"name of pin {number}"
    st.html(f"<div style='height: 4px; border-radius: 2px; background: {plots.colour(number)}'></div>")
    st.session_state[key] = entry.name  # on every run, for the reason given in widgets.kept
    st.text_input(
        f"Name of model {number + 1}",
        key=key,
        on_change=lambda: pins.rename(entry, st.session_state[key]),
        max_chars=LONGEST_NAME,
        label_visibility="collapsed",
        icon=":material/edit:" if is_pinned else None,
        disabled=not is_pinned,
    )
    orders = f"r = {setup.r}, n = {setup.settings.n}, p = {setup.settings.p}, q = {setup.settings.q}"
    st.markdown(f"{plain(remark)}  \n:gray[{orders}]")
    with st.container(horizontal=True, vertical_alignment="center"):
        if not is_pinned:
            pins.button("compare", type="primary")
            return
        label = "In use" if setup == in_use else "Return to it"
        st.button(label, f"return {number}", on_click=pins.return_to, args=(entry, in_use), disabled=setup == in_use)
        st.button("Unpin", f"unpin {number}", on_click=pins.remove, args=(entry,), type="tertiary")


def _settings(entries: list[Pin]) -> None:
    table = settings_table({entry.name: entry.setup for entry in entries})
    if len({entry.setup.data for entry in entries}) > 1:
        table.loc["Data"] = [setups.source_of(entry.setup).title for entry in entries]
    st.markdown("**Settings:** r, the orders, and all else in which the models differ.")
    widgets.table(table, "Settings of the models")


def _predictions(contest: Contest, names: list[str], row: Container) -> None:
    with row:
        channel = pickers.channel(list(contest.measured.columns))
    shown = widgets.window(contest.measured.index, "compare", _FIRST_ROWS)
    widgets.chart(plots.predictions(contest, names, channel, shown), "compared predictions")


if __name__ == "__main__":
    shell.run()
