"""The factors as the visitor sees them on every page: their rotation, their names, and their intervals.

Each ``key`` is the one that ``state.require_model`` gives for the model.
"""

from collections.abc import Hashable
from functools import partial

import streamlit as st

import rdfa_core as rdfa
from pages.common import jobs, state, widgets
from rdfa_core.interpreting import names
from rdfa_core.interpreting.interpretation import Interpretation, interpret
from rdfa_core.interpreting.refits import Refits, refit_in_blocks
from rdfa_core.interpreting.uncertainty import Uncertainty, from_refits

_VARIMAX, _REFITTING = "varimax", "Refitting for the intervals"


def require_factors(model: rdfa.FactorModel, key: Hashable) -> Interpretation:
    """In the visitor's rotation, and under the visitor's names."""
    varimax = widgets.store().get(_VARIMAX, True)
    found = jobs.compute("Describing the factors", (key, varimax), partial(interpret, model, varimax=varimax))
    return found.named([widgets.store().get(place) for place in _places(found)])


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


def _places(factors: Interpretation) -> list[str]:
    """Where ``store()`` keeps each name. The place follows from the factor itself, so no other can get its name."""
    return [f"name of factor {key}" for key in names.keys(factors.model)]
