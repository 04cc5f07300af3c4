"""The tuned forecaster: a second model on the same preparation, made on request. It moves no slider unless taken."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import presets
from pages.common.controls.widgets import bullets, kept, plain, store
from pages.common.session import jobs, state
from rdfa_core.analysis.advice.preparation import TRANSFORMS, untransformed
from rdfa_core.analysis.advice.recommendation import Recommendation, tune
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.preparing.choices import SLOW_KINDS, SLOW_STAMPS
from rdfa_core.project.contents import Advice
from rdfa_core.settings import Settings

_ABOUT = "RDFA tries orders and numbers of factors on the training rows, and keeps what predicts best. No slider moves."
_MODELS = {False: "Your model", True: "Tuned forecaster"}


def picker() -> None:
    """Between the visitor's model and the forecaster. A saved model leaves no choice."""
    if state.shows_saved_model():
        return
    choices: dict[str, Any] = {"options": list(_MODELS), "format_func": _MODELS.get, "required": True}
    kept(st.segmented_control, "Model", _name("tuned"), False, label_visibility="collapsed", **choices)


def is_chosen() -> bool:
    return bool(store().get(_name("tuned"))) and not state.shows_saved_model()


def require_choice() -> tuple[rdfa.FactorModel, Hashable]:
    """As ``state.require_model``, for the choice of ``picker``."""
    if not is_chosen():
        return state.require_model()
    stage, inputs, work = _fitting(require_advice())
    return jobs.compute(stage, inputs, work), (inputs, state.split_key())


def require_advice() -> Recommendation:
    if (advice := _known()) is None:
        jobs.compute(*_tuning())
        st.rerun()  # the sidebar's project was put together without it
    return advice


def if_ready() -> tuple[rdfa.FactorModel, Hashable] | None:
    """The forecaster and its key, if that takes no work."""
    if (advice := _known()) is None:
        return None
    stage, inputs, _ = _fitting(advice)
    model = jobs.result_if_known(stage, inputs)
    return None if model is None else (model, inputs)


def controls() -> None:
    """For the Fit page: the button that starts it, its progress, and then its settings to take."""
    if (advice := _known()) and if_ready():
        _offer(advice)
    elif store().get(_name("tuning asked")) == _inputs():
        jobs.keep_drawing(_progress)
    else:
        asked = {_name("tuning asked"): _inputs()}
        st.button("Tune a forecaster", on_click=store().update, args=(asked,), help=_ABOUT, icon=":material/tune:")


def way_back() -> None:
    """For the sidebar, once the visitor has taken its settings."""
    if presets.can_undo(_name("advice")):
        undo = partial(presets.undo, _name("advice"))
        st.button("Undo the forecaster's settings", on_click=undo, type="tertiary", icon=":material/undo:")


def warn_if_stale() -> None:
    """For the Fit page: after a change of the split or the period, rows that now validate may have been seen."""
    if state.recommended_r() is not None and _is_stale():
        st.warning(
            "These settings were tuned before the rows or channels changed. If rows that chose them now validate, "
            "this is no fair test. Tune a forecaster again, and take its settings."
        )


def reasons() -> list[str]:
    """For the report, while the visitor's model is the forecaster."""
    advice = _known()
    return advice.reasons if advice and state.recommended_r() == state.chosen_r() else []


def record() -> Advice | None:
    """For a pin or a project. One that is stale matters only while its settings are in use."""
    advice = _known() or (store()[_name("advice")] if state.recommended_r() is not None else None)
    return Advice(advice, _is_stale()) if advice else None


def restore(advised: Advice | None) -> None:
    """For choices that were just set from a pin, a project or a link."""
    advice, is_fresh = advised and advised.recommendation, advised and not advised.stale
    presets.write({_name("advice"): advice, _name("advice rows"): _rows() if is_fresh else None})
    presets.write({_name("tuning asked"): _inputs() if _known() else None})
    if advice and state.recommended_r() is not None:
        presets.undo_to_defaults(_name("advice"), list(_preset(advice)))


def _known() -> Recommendation | None:
    """The advice for the rows and transforms in use, which is taken from its job once that has ended."""
    advice: Recommendation | None = store().get(_name("advice"))
    if advice and not _is_stale() and _transforms(advice.preparation) == _transforms(state.preparation()):
        return advice
    if advice := jobs.result_if_known(*_tuning_key()):
        store().update({_name("advice"): advice, _name("advice rows"): _rows()})
    return advice


def _tuning_key() -> tuple[str, Hashable]:
    return "Tuning the forecaster", (state.source(), _inputs())


def _tuning() -> jobs.Task:
    return *_tuning_key(), partial(tune, state.require_split().train, state.preparation())


def _fitting(advice: Recommendation) -> jobs.Task:
    settings, preparation = Settings(**advice.settings), state.preparation()
    training = state.training_key_of(state.source(), preparation, state.validation_choice(), settings)
    work = partial(fit_model, state.require_split().train, preparation, settings, advice.r)
    return "Fitting the forecaster", (state.ball_key_of(training, settings), advice.r), work


def _progress() -> bool:
    """Keeps the work going, and says whether it has failed. The page is drawn again when it is done."""
    stage, inputs, work = _fitting(advice) if (advice := _known()) else _tuning()
    job = jobs.in_background(stage, inputs, work)
    if job.error:
        st.warning(f"No forecaster can be tuned. {plain(job.error)}")
        return True
    if if_ready():
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.progress(jobs.share_done(job), "Tuning a forecaster. You can go on working.", width=320)
        if st.button("Cancel", key="cancel tuning"):
            jobs.workbench().forget(stage, inputs)
            del store()[_name("tuning asked")]
            st.rerun()
    return False


def _offer(advice: Recommendation) -> None:
    with st.popover("About the forecaster", icon=":material/tune:"):
        st.markdown(bullets(advice.reasons))
        st.button(
            "Take its settings for my model",
            on_click=presets.apply,
            args=(_name("advice"), _preset(advice)),
            disabled=state.recommended_r() == state.chosen_r(),
        )


def _preset(advice: Recommendation) -> presets.Preset:
    """Only what tuning decides, so that undoing it leaves α and the data alone."""
    chosen = {state.setting_name(name): value for name, value in advice.settings.items()}
    return chosen | {"method": None, _name("r"): advice.r, _name("r brought along"): advice.r, "suggested": None}


def _transforms(preparation: rdfa.Preparation) -> list[object]:
    return [getattr(preparation, name) for name in TRANSFORMS]


def _is_stale() -> bool:
    return bool(store().get(_name("advice rows")) != _rows())


def _rows() -> Hashable:
    """All that decides which rows and channels train. What a slow channel measures, and its stamp, do not."""
    reading, preparation, share = _inputs()
    unnamed: dict[str, Any] = dict.fromkeys([*SLOW_KINDS.values(), *SLOW_STAMPS.values()], ())
    return reading, replace(untransformed(preparation), **unnamed), share


def _inputs() -> tuple[Hashable, rdfa.Preparation, float | None]:
    """All that the advice is computed from but the file, which the store would then never let go of."""
    choice = state.validation_choice()
    return state.source().reading, state.preparation(), choice if isinstance(choice, float) else None


def _name(name: str) -> str:
    return state.source().scoped(name)
