"""What did I load, was it read correctly, and what trains and validates?"""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import automatic, preparing, remedies, showing, validating, widgets
from pages.common.loading import uploads, welcome
from pages.common.loading.sources import UPLOAD
from pages.common.session import jobs, state
from rdfa_core.plots import series
from rdfa_core.preparing.clock import on_clock
from rdfa_core.preparing.series import Prepared
from rdfa_core.simulation.examples import Example
from rdfa_core.support.text import count

_FIRST_SHOWN = 3  # channels; enough to see the data's character with the table still in view
_MOST_SHOWN = 12  # each has a panel of its own, and more would not fit a screen


def render() -> None:
    top = st.container(gap=None)
    uploads.choose_source()
    table, source = state.require_table(), state.source()
    view = widgets.views(
        "data",
        ("Overview", "Channels and period", "Transforms", "Gaps and outliers", "Slow channels", "How it was read"),
    )
    # The controls come before the work that may fail, so that a bad choice can always be undone.
    with st.container():
        if view == "Channels and period":
            preparing.selection(table)
            validating.controls()
        elif view == "Transforms":
            preparing.transforms(table)
        elif view == "Gaps and outliers":
            preparing.bad_values()
        elif view == "Slow channels":
            preparing.slow_channels(table)
        elif view == "How it was read":
            st.markdown(widgets.bullets(table.notes))
            if source.kind == UPLOAD:
                uploads.reading_controls(source, table)
            widgets.table(table.frame, "The data as read", digits="%.10g")
        validating.review_upload(table)
    try:
        split, prepared = state.require_split(), state.require_prepared()
    except rdfa.AmbiguousFileError as error:
        uploads.ask(error, source)
        return
    with top:
        widgets.headline(_headline(split, prepared))
        st.caption(widgets.plain(showing.split()))
        automatic.line(explained=True)
        _next_steps(view)
    validating.warn_of_absent(prepared.transform.channels, split.validation.columns)
    if view == "Gaps and outliers":
        _missing(split, prepared)
    elif view == "Transforms":
        if shown := _channels_shown(prepared.transform.channels, prepared):
            widgets.chart(series.transformed(prepared, shown), "transformed")
        remedies.notes(prepared.notes)
    elif view != "How it was read":
        if view == "Overview":
            _how_it_was_read(table, split)
        _overview(table, split, prepared)


def _next_steps(view: str) -> None:
    with st.container(horizontal=True, gap="medium"):
        if st.button("Next: find the factors", type="tertiary", icon=":material/arrow_forward:"):
            showing.go("factors")
        if view != showing.SPLIT_VIEW:
            validating.second_file_button()


def _how_it_was_read(table: rdfa.Table, split: state.Split) -> None:
    welcome.story(lead_on=True)
    is_told = isinstance(state.source().origin, Example)  # its only note is its story
    if notes := split.notes if is_told else [*table.notes, *split.notes]:
        st.caption(widgets.plain(" ".join(notes)))
    if state.source().kind == UPLOAD and any(map(uploads.names_a_control, notes)):
        view = {"view data": "How it was read"}
        st.button("Change a guess", on_click=widgets.remember, kwargs=view, type="tertiary", icon=":material/tune:")


def _headline(split: state.Split, prepared: Prepared) -> str:
    asides = []
    if mixes := len(prepared.transform.mixes):
        asides.append(f"{mixes} more derived from them")
    if slow := len(prepared.transform.slow):
        asides.append(f"{slow} more at a slower step")
    if prepared.set_aside:
        asides.append(f"{len(prepared.set_aside)} more set aside")
    aside = f" ({', '.join(asides)})" if asides else ""
    step = f" at steps of {prepared.transform.clock.describe()}" if prepared.transform.clock.unit != "rows" else ""
    return (
        f"{len(prepared.transform.channels)} channels{aside}{step}: "
        f"{len(split.train):,} rows train and {len(split.validation):,} validate."
    )


def _channels_shown(names: Sequence[str], prepared: Prepared) -> list[str]:
    return widgets.kept(
        st.multiselect,
        "Channels shown",
        state.source().scoped("shown"),
        list(prepared.transform.channels[:_FIRST_SHOWN]),
        options=list(names),
        max_selections=_MOST_SHOWN,
        help="This changes only the chart.",
    )


def _overview(table: rdfa.Table, split: state.Split, prepared: Prepared) -> None:
    remedies.notes(prepared.notes)
    if shown := _channels_shown(split.train.columns, prepared):
        widgets.chart(series.overview(split.train, split.validation, shown), "overview")
    summary = jobs.compute("Summarising", state.training_key(), lambda: _summary(table, split.train, prepared))
    widgets.table(summary, "Channels", digits="%.6g")


def _summary(table: rdfa.Table, train: pd.DataFrame, prepared: Prepared) -> pd.DataFrame:
    uses = dict.fromkeys(prepared.set_aside, "set aside") | {mix.name: mix.reason for mix in prepared.transform.mixes}
    uses |= {each.name: f"slow: {each.describe(prepared.transform.clock)}" for each in prepared.transform.slow}
    columns = {
        "use": {name: uses.get(name, "analysed") for name in train},
        "missing (%)": (100 * train.isna().mean()).round(2),
        "lowest": train.min(),
        "mean": train.mean(),
        "highest": train.max(),
    }
    summary = pd.DataFrame(columns, train.columns).rename_axis("channel")
    return summary.assign(unit=pd.Series(table.units)) if table.units else summary


def _missing(split: state.Split, prepared: Prepared) -> None:
    clock = prepared.transform.clock
    chart = jobs.compute(
        "Mapping the gaps",
        state.training_key(),
        lambda: series.missing_map(on_clock(split.train, clock).frame),
    )
    missing = int(split.train.drop(columns=prepared.slow.columns).isna().sum().sum())
    gaps = f"Missing in the training rows: {count(missing, 'value')}. Every value that was measured is used."
    remedies.notes([gaps if missing else "No training value is missing.", *prepared.notes])
    if missing and st.button("Get the file back with its gaps filled", icon=":material/format_color_fill:"):
        showing.go("fill")
    widgets.chart(chart, "missing")
    if len(prepared.outliers):
        st.markdown("**Outliers:** lone spikes, and rows in which most channels leap away and back.")
        widgets.table(prepared.outliers.set_index("time"), "Outliers")


if __name__ == "__main__":
    shell.run()
