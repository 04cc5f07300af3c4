"""The automatic preparation: given to an upload by itself, told in a line, and undone in one click."""

from contextlib import suppress
from functools import partial

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import presets, showing, widgets
from pages.common.controls.widgets import bullets, plain, store
from pages.common.loading.sources import UPLOAD
from pages.common.session import jobs, state
from rdfa_core.analysis.advice.preparation import TRANSFORMS, advise_preparation, untransformed
from rdfa_core.analysis.advice.reasons import in_a_line
from rdfa_core.plots import series
from rdfa_core.support.text import count

_STAGE = "Choosing logarithms, differences and cycles"
_FIRST_SHOWN = 3  # channels; with more, the progress bar and the chart would not share a screen


def is_due() -> bool:
    """Whether it was asked for, or this is a new reading of an upload."""
    source = state.source()
    is_new = source.kind == UPLOAD and store().get(_name("prepared reading"), ...) != source.reading
    unwanted = store().get(_name("preparation declined")) or state.settings().method == "paper"
    return bool(store().get(_name("preparation asked"))) or (is_new and not unwanted)


def work_out(*, to_the_knee: bool) -> None:
    """Show the series while the preparation is chosen, and while the first analysis runs."""
    source, above = state.source(), st.container(gap="xsmall")
    try:
        frame, split = state.require_table().frame, state.require_split()
        with above:
            widgets.headline(f"{source.title}: {count(frame.shape[1], 'channel')} and {count(len(frame), 'row')}.")
            skip = st.empty()
        skip.button("Use the data as it is", on_click=_decline, type="tertiary", icon=":material/skip_next:")
        widgets.chart(series.overview(split.train, split.validation, split.train.columns[:_FIRST_SHOWN]), "first look")
        work = partial(advise_preparation, split.train, state.preparation())
        with above:
            advised = jobs.compute(_STAGE, state.split_key(), work)
        presets.apply(_name("preparation"), _preset(advised.preparation))
        store().update({_name("advised preparation"): advised, _name("preparation declined"): False})
        skip.empty()
    except rdfa.RdfaError as error:  # the page must still open, so that the cause can be mended there
        store()[_name("preparation failure")] = str(error)
    else:
        store().pop(_name("preparation failure"), None)
    store().update({_name("prepared reading"): source.reading, _name("preparation asked"): False})
    if to_the_knee:
        with above, suppress(rdfa.RdfaError):
            state.require_analysis()
    st.rerun()


def line(*, explained: bool = False) -> None:
    """What is done to the data, and the way back or on. Only the Data page has it ``explained``, or for an example."""
    if not explained and state.source().kind != UPLOAD:
        return
    chosen, advised = state.preparation(), store().get(_name("advised preparation"))
    is_advised = advised is not None and _preset(advised.preparation) == _preset(chosen)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(plain(in_a_line(chosen, state.require_split().train.columns)), width="content")
        if presets.can_undo(_name("preparation")):
            st.button("Undo the preparation", on_click=_undo, type="tertiary", icon=":material/undo:")
        if not is_advised and (explained or chosen == untransformed(chosen)):
            asked = {_name("preparation asked"): True}
            hint = "Try logarithms, differences and cycles on the training rows, and keep those that help."
            icon = ":material/auto_awesome:"
            st.button(
                "Prepare it for me", on_click=store().update, args=(asked,), help=hint, type="tertiary", icon=icon
            )
        if not explained and (notes := {*state.require_table().notes, *state.require_prepared().notes}):
            label = f"{count(len(notes), 'note')} on the data"
            if st.button(label, type="tertiary", icon=":material/table_chart:"):
                showing.go("data", "Overview")
        if explained and advised and is_advised:
            st.popover("Why", type="tertiary").markdown(bullets(advised.reasons))
    if (failure := store().get(_name("preparation failure"))) and explained:
        st.warning(f"No preparation could be chosen. {plain(failure)}")


def restore() -> None:
    """For choices that were just set from a pin, a project or a link. Nothing is chosen in their place."""
    store().update({_name("preparation declined"): True, _name("preparation asked"): False})
    if (chosen := state.preparation()) != untransformed(chosen):
        presets.undo_to_defaults(_name("preparation"), list(_preset(chosen)))


def _preset(preparation: rdfa.Preparation) -> presets.Preset:
    """Only the transforms, so that undoing them leaves the channels and the period alone."""
    whole = presets.of(state.settings(), preparation, None)
    return {key: whole[key] for key in map(_name, TRANSFORMS)}


def _undo() -> None:
    presets.undo(_name("preparation"))
    _decline()


def _decline() -> None:
    jobs.workbench().forget(_STAGE, state.split_key())
    store().update({_name("preparation declined"): True, _name("preparation asked"): False})


def _name(name: str) -> str:
    return state.source().scoped(name)
