"""The recommendation: applied to an upload by itself, shown with its reasons, and undone in one click."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import presets
from pages.common.controls.widgets import bullets, plain, store
from pages.common.loading.sources import UPLOAD
from pages.common.session import jobs, state
from rdfa_core.analysis.advice.preparation import KEPT_BY_RECOMMEND, untransformed
from rdfa_core.analysis.advice.recommendation import Recommendation
from rdfa_core.preparing.choices import SLOW_KINDS, SLOW_STAMPS
from rdfa_core.project.contents import Advice

_STAGE = "Choosing settings for this data"


def is_asked() -> bool:
    return bool(store().get(_name("advice asked")))


def is_due() -> bool:
    """Whether a recommendation was asked for, or this is a new reading of an upload."""
    source = state.source()
    is_new = source.kind == UPLOAD and store().get(_name("advised reading"), ...) != source.reading
    unwanted = store().get(_name("advice declined")) or state.settings().method == "paper"
    return is_asked() or (is_new and not unwanted)


def work_out() -> None:
    """Compute the recommendation, and apply it."""
    source = state.source()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Choosing transforms, orders and r for {plain(source.title)}**", width="content")
        st.button("Skip", on_click=_decline, help="Go on with the present settings.", type="tertiary")
    st.caption("This can take a minute. “Fill gaps”, under Use, does not wait for it.")
    try:
        work = partial(rdfa.recommend, state.require_split().train, preparation=untransformed(state.preparation()))
        _apply(jobs.compute(_STAGE, (source, _inputs()), work))
    except rdfa.RdfaError as error:  # the page must still open, so that the cause can be mended there
        with suppress(rdfa.RdfaError):  # choices that conflict, which the page reports itself
            store()[_name("advice failure")] = _inputs(), str(error)
    store()[_name("advised reading")] = source.reading
    store().pop(_name("advice asked"), None)
    st.rerun()


def controls() -> None:
    """For the sidebar: whether a recommendation is in use, and the way to it or back."""
    if (advice := _in_use()) is None:
        inputs, failure = store().get(_name("advice failure"), (None, ""))
        if inputs == _inputs():
            st.warning(f"Nothing can be recommended. {plain(failure)}")
        _ask_button("Recommend settings")
        return
    status = _status(advice)  # before its box, which would stay empty if the choices conflict
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**{status}**")
        with st.popover("What was chosen, and why", type="tertiary"):
            st.markdown(bullets(advice.reasons))
        if _is_stale() or not _is_unchanged(advice):
            _ask_button("Recommend again")
        _undo_button("sidebar")


def summary() -> None:
    """For the Data page: each choice with its reason."""
    if advice := _in_use():
        with st.container(border=True):
            with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
                basis = "" if _is_stale() else " They were chosen from the training rows alone."
                st.markdown(f"**{_status(advice)}**{basis}", width="content")
                _undo_button("data")
            st.markdown(bullets(advice.reasons))


def warn_if_stale() -> None:
    """For the Fit page: after a change of the split or the period, rows that now validate may have been seen."""
    if _in_use() and _is_stale():
        st.warning(
            "The settings were recommended before the rows or channels changed. If rows that chose them now validate, "
            "this is no fair test. Press “Recommend again” in the sidebar."
        )


def reasons() -> list[str]:
    """For the report, while the model is the recommended one."""
    advice = _in_use()
    as_advised = advice and _is_unchanged(advice) and not _is_stale() and state.chosen_r() == advice.r
    return advice.reasons if advice and as_advised else []


def record() -> Advice | None:
    """For a pin or a project."""
    advice = _in_use()
    return Advice(advice, _is_stale()) if advice else None


def restore(kept: Advice | None) -> None:
    """For choices that were just set from a pin, a project or a link. Nothing is recommended in their place."""
    advice = kept.recommendation if kept else None
    entries = {
        "advice": advice,
        "advice rows": _rows() if kept and not kept.stale else None,
        "advised reading": state.source().reading,
        "advice declined": kept is None,
        "advice asked": None,
    }
    presets.write({_name(name): value for name, value in entries.items()})
    if advice:
        presets.undo_to_defaults(_name("advice"), [*_preset(advice), _name("r")])


def _status(advice: Recommendation) -> str:
    if _is_stale():
        return "The recommended settings were chosen for other rows or channels."
    return "Recommended settings are in use" + ("." if _is_unchanged(advice) else ", with your changes.")


def _ask_button(label: str) -> None:
    hint = "Try logarithms, differences, cycles, orders and r on the training rows, and use what predicts best."
    asked = {_name("advice asked"): True}
    st.button(label, on_click=store().update, args=(asked,), help=hint, icon=":material/auto_awesome:", width="stretch")


def _undo_button(place: str) -> None:
    st.button("Undo the recommendation", key=f"undo {place}", on_click=_undo, type="tertiary", icon=":material/undo:")


def _apply(advice: Recommendation) -> None:
    presets.apply(_name("advice"), _preset(advice) | {_name("r"): advice.r})
    store().update({_name("advice"): advice, _name("advice rows"): _rows(), _name("advice declined"): False})


def _preset(advice: Recommendation) -> presets.Preset:
    """Only what a recommendation decides, so that undoing it leaves α, the channels and the period alone."""
    whole = presets.of(replace(state.settings(), **advice.settings), advice.preparation, None)
    transforms = [item.name for item in fields(rdfa.Preparation) if item.name not in KEPT_BY_RECOMMEND]
    return {key: whole[key] for key in (*map(state.setting_name, advice.settings), *map(_name, transforms))}


def _undo() -> None:
    presets.undo(_name("advice"))
    store().pop(_name("advice"), None)
    _decline()


def _decline() -> None:
    jobs.workbench().forget(_STAGE, (state.source(), _inputs()))
    store().update({_name("advice declined"): True, _name("advice asked"): False})


def _in_use() -> Recommendation | None:
    return None if state.settings().method == "paper" else store().get(_name("advice"))


def _is_unchanged(advice: Recommendation) -> bool:
    return all(store().get(key) == value for key, value in _preset(advice).items())


def _is_stale() -> bool:
    return bool(store().get(_name("advice rows")) != _rows())


def _rows() -> Hashable:
    """All that decides which rows and channels train. What a slow channel measures, and its stamp, do not."""
    reading, preparation, share = _inputs()
    unnamed: dict[str, Any] = dict.fromkeys([*SLOW_KINDS.values(), *SLOW_STAMPS.values()], ())
    return reading, replace(preparation, **unnamed), share


def _inputs() -> tuple[Hashable, rdfa.Preparation, float | None]:
    """All that a recommendation is computed from but the file, which the store would then never let go of."""
    choice = state.validation_choice()
    return state.source().reading, untransformed(state.preparation()), choice if isinstance(choice, float) else None


def _name(name: str) -> str:
    return state.source().scoped(name)
