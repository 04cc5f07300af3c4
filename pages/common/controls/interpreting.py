"""The factors as the visitor sees them on every page: their rotation, their names, and their intervals.

Each ``key`` is the one that ``state.require_model`` gives for the model.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import widgets
from pages.common.session import jobs, state
from pages.common.sharing import setups
from rdfa_core.interpreting import names
from rdfa_core.interpreting.interpretation import Interpretation, interpret
from rdfa_core.interpreting.measuring import MeasuredRows
from rdfa_core.interpreting.refits import Refits, refit_in_blocks
from rdfa_core.interpreting.uncertainty import Uncertainty, from_refits
from rdfa_core.project.contents import FactorNames, Setup
from rdfa_core.settings import Settings

_VARIMAX, _REFITTING = "varimax", "Refitting for the intervals"
_NAMED = "named models"


def require_factors(model: rdfa.FactorModel, key: Hashable) -> Interpretation:
    """Measured in the training rows, in the visitor's rotation, and under the visitor's names."""
    varimax = state.is_varimax()
    data = state.require_split().train if unsuitable_data(model, key) is None else None
    work = partial(interpret, model, data=data, varimax=varimax)
    found = jobs.compute("Describing the factors", (key, varimax), work)
    return found.named(_names(found, _identity(model)))


def unsuitable_data(model: rdfa.FactorModel, key: Hashable) -> rdfa.RdfaError | None:
    """Why a saved model cannot be measured in the data in use. It is then read by what it implies."""
    if _identity(model) is not None:
        return None
    try:
        jobs.compute("Preparing the rows", key, partial(MeasuredRows.of, model, state.require_split().train))
    except rdfa.RdfaError as error:
        return error
    return None


def given_names() -> tuple[FactorNames, ...]:
    """By model and rotation, as a project holds them."""
    return widgets.store().get(_NAMED, ())


def give_names(named: tuple[FactorNames, ...]) -> None:
    """Each model gets its names when it is next described."""
    widgets.store()[_NAMED] = named


def rotation_switch() -> None:
    hint = (
        "On: each factor moves its own group of channels. Off: the first factor carries as much as one can, and each "
        "later one as much of the rest. Fit and predictions do not change."
    )
    widgets.kept(st.toggle, "Varimax rotation", _VARIMAX, True, help=hint)


def name_box(factors: Interpretation, number: int) -> None:
    """For the factor with this number, from 0."""
    widgets.kept(
        st.text_input,
        f"Name of factor {number + 1}",
        _places(factors)[number],
        "",
        placeholder="Name this factor",
        max_chars=names.LONGEST_NAME,
        label_visibility="collapsed",
        icon=":material/edit:",
        width=260,
    )


def uncertainty_on_request(factors: Interpretation, key: Hashable) -> Uncertainty | None:
    """A button, until it is pressed for this model. The refits then serve every view and either rotation."""
    hint = "Refit the model up to 32 times, to see how far these numbers would differ in another sample."
    data = state.require_split().train if state.shows_saved_model() else state.require_analysis()
    work = partial(refit_in_blocks, factors.model, data)
    refits = jobs.on_request("Add intervals", _REFITTING, key, work, hint=hint)
    return _compared(factors, key, refits) if refits else None


def uncertainty_if_known(factors: Interpretation, key: Hashable) -> Uncertainty | None:
    """Without asking, and without waiting for refits that are still running."""
    job = jobs.workbench().find(_REFITTING, key)
    return _compared(factors, key, job.result) if job and job.result else None


def _compared(factors: Interpretation, key: Hashable, refits: Refits) -> Uncertainty:
    return jobs.compute("Comparing the refits", (key, factors.varimax), partial(from_refits, factors.model, refits))


def _names(factors: Interpretation, model: Setup | None) -> tuple[str, ...]:
    """What the name boxes hold. They start from ``given_names``, which then follows them."""
    store, places = widgets.store(), _places(factors)
    known = next((each for each in given_names() if (each.model, each.varimax) == (model, factors.varimax)), None)
    given, measured = known.names if known else (), factors.measured is not None
    if known and measured and not known.measured:
        given = names.carried_over(given, interpret(factors.model, varimax=factors.varimax).model, factors.model)
    for place, name in zip(places, given, strict=False):
        store.setdefault(place, name)
    typed = tuple(store.get(place) or "" for place in places)
    named = FactorNames(model, factors.varimax, typed, measured) if any(typed) else None
    if named != known:
        others = tuple(each for each in given_names() if each is not known)
        give_names((*others, named) if named else others)
        st.rerun()  # the sidebar's project was put together before this name was known
    return typed


def _identity(model: rdfa.FactorModel) -> Setup | None:
    """``None`` for the saved model. α and the solver change no model, so the setup holds fixed values for them."""
    if (opened := widgets.store().get("opened model")) and model is opened[1]:
        return None
    setup = setups.current()
    return replace(setup, settings=replace(setup.settings, alpha=Settings().alpha, solver=None), r=model.r, advice=None)


def _places(factors: Interpretation) -> list[str]:
    """Where ``store()`` keeps each name. The place follows from the factor itself, so no other can get its name."""
    return [f"name of factor {key}" for key in names.keys(factors.model)]
