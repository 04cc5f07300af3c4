"""Can I have my file back whole?"""

from collections.abc import Hashable
from functools import partial

import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import pickers, widgets
from pages.common.controls.widgets import kept, plain
from pages.common.loading import welcome
from pages.common.loading.sources import READING_LABELS, Files
from pages.common.session import jobs, state
from rdfa_core.analysis.final import trained_on
from rdfa_core.export.rewriting import filled_file
from rdfa_core.filling.table import FillReport
from rdfa_core.plots import filling as plots
from rdfa_core.reading.containers.sources import File
from rdfa_core.reading.wording import naming_controls
from rdfa_core.support.text import count

_GAPS_OFFERED = 20  # a longer list is no quicker than the slider over all rows
_ALL_ROWS = (0, 0)


def render() -> None:
    top, row = st.container(gap=None), st.container(horizontal=True, vertical_alignment="bottom")
    with top:
        table = state.require_table()
        model, model_key = state.require_model() if state.shows_saved_model() else (None, None)
    with row:
        choices = st.container(horizontal=True, width="content")
        level = pickers.level() if table.frame.isna().any(axis=None) else 0.9
    with top:
        key = state.source(), model_key, level
        report = jobs.compute("Filling the gaps", key, partial(_fill, table, model, level))
        widgets.headline(report.headline)
        st.caption(plain(_about(table, model, report)))
        welcome.story()
    if not report.check["missing"].any():
        st.page_link(st.session_state["pages"]["data"], label="Upload a file with gaps")
        welcome.example_button("building", "See it on the simulated building")
        return
    widgets.doubts(report.doubts)
    if not report.check["filled"].any():
        return
    with choices:
        name = _channel(report)
        gap = _gap(report, name)
    with row:
        about_file = _download(table, report, key)
    rows = widgets.window(report.filled.index, "fill") if gap == _ALL_ROWS else plots.around(*gap)
    widgets.chart(plots.filled_channel(report, name, rows, level), "filled channel")
    notes = [about_file, *(note for note in report.notes if note not in report.doubts)]
    st.expander("How the file was filled").markdown(widgets.bullets(notes))
    _check(report, level)
    widgets.folded_table(lambda: report.cells, "Filled cells and their intervals")
    widgets.folded_table(lambda: report.mask.astype(int), "Mask of filled cells")


def _own_file() -> File | None:
    """The uploaded file, if there is just one."""
    origin = state.source().origin
    return File(origin.names[0], origin.contents[0]) if isinstance(origin, Files) and len(origin.names) == 1 else None


def _fill(table: rdfa.Table, model: rdfa.FactorModel | None, level: float) -> FillReport:
    with naming_controls(READING_LABELS):
        return rdfa.fill_report(table, model=model, level=level)


def _about(table: rdfa.Table, model: rdfa.FactorModel | None, report: FillReport) -> str:
    first, last = widgets.stamps(table.frame.index[[0, -1]])
    rows = f"All {count(len(table.frame), 'row')} of {state.source().title}, from {first} to {last}."
    if model is not None and report.check["missing"].any():
        return f"{rows} The saved model is used. {trained_on(model)}"
    return rows


def _channel(report: FillReport) -> str:
    filled = report.check["filled"]
    names, hint = list(filled.index[filled > 0]), "The channel in the chart. Only those with filled gaps are listed."
    return kept(st.selectbox, "Channel", "channel", names[0], options=names, help=hint, width=260)


def _gap(report: FillReport, name: str) -> tuple[int, int]:
    gaps = plots.longest_gaps(report.mask[name], _GAPS_OFFERED)
    starts = widgets.stamps(report.mask.index[[start for start, _ in gaps]])
    labels = {gap: f"{count(gap[1] - gap[0], 'row')} from {at}" for gap, at in zip(gaps, starts, strict=True)}
    labels[_ALL_ROWS] = "All rows"
    choices = {"options": [_ALL_ROWS, *gaps], "format_func": labels.get}
    hint = "One of the channel's longest gaps, or the whole file."
    return kept(st.selectbox, "Gap", state.source().scoped("gap"), gaps[0], help=hint, width=270, **choices)


def _download(table: rdfa.Table, report: FillReport, key: Hashable) -> str:
    """Draws the button, and says what is behind it."""
    result = jobs.compute("Writing the filled file", key, partial(filled_file, _own_file(), table, report))
    st.download_button(
        "Filled file",
        lambda: result.content,
        result.name,
        type="primary",
        icon=":material/download:",
        on_click="ignore",
    )
    return f"The download is {result.name}. {result.note}"


def _check(report: FillReport, level: float) -> None:
    check = report.check[report.check["missing"] > 0]
    if check["hidden"].any():
        st.markdown(
            "**How good are the fills?**",
            help=f"{count(int(check['hidden'].sum()), 'known value')} were hidden from the model, in gaps shaped like "
            "the file's own, and filled. Errors are mean absolute errors, in each channel's units.",
        )
    if (check["interpolation error"] > 0).any():
        widgets.chart(plots.errors(check), "fill errors")
    held = (100 * check["in interval"]).round().rename(f"in the {level:.0%} interval (%)")
    widgets.table(check.drop(columns="in interval").join(held), "Errors by channel")


if __name__ == "__main__":
    shell.run()
