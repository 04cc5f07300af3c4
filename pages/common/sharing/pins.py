"""The models that the visitor has pinned. A pin holds choices and no results, so it costs next to nothing."""

from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common.controls.widgets import store
from pages.common.session import jobs, notices, state
from pages.common.sharing import setups
from rdfa_core.analysis.comparing import Contest, hold_contest
from rdfa_core.analysis.overlap import overlap_notes
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.analysis.validation import LAST_VALUE
from rdfa_core.preparing.series import prepare
from rdfa_core.project.contents import MOST_PINS, Pin, Setup
from rdfa_core.support.text import quote

IN_USE = "Current model"  # stands for the model in use while it has no pin


def pinned() -> tuple[Pin, ...]:
    return store().get("pins", ())


def keep(pins: tuple[Pin, ...]) -> None:
    store()["pins"] = pins


def pin_of(setup: Setup) -> Pin | None:
    return next((pin for pin in pinned() if pin.setup == setup), None)


def require_model(setup: Setup) -> tuple[rdfa.FactorModel, pd.DataFrame]:
    """A pin's model and its validation data, under the keys that they had when it was in use."""
    data = setups.source_of(setup), setup.preparation, setup.validation
    split, key = state.require_split_of(*data), state.training_key_of(*data, setup.settings)
    work = partial(fit_model, split.train, setup.preparation, setup.settings, setup.r or 0)
    return jobs.compute("Fitting the model", (state.ball_key_of(key, setup.settings), setup.r), work), split.validation


def with_model_in_use(in_use: Setup) -> list[Pin]:
    return list(pinned()) if pin_of(in_use) else [*pinned(), Pin(IN_USE, in_use)]


def require_contest(entries: list[Pin], in_use: Setup, horizon: int) -> tuple[Contest, dict[int, str]]:
    """The scores, and why some entries have none. The model in use comes first, and so says which rows count."""
    entrants, remarks = {}, {}
    for number, entry in sorted(enumerate(entries), key=lambda item: item[1].setup != in_use):
        setup = entry.setup
        if setup.content != in_use.content:
            remarks[number] = f"It models other data: {setups.source_of(setup).title}."
            continue
        try:
            entrants[number] = require_model(setup)
        except rdfa.RdfaError as error:
            if setup == in_use:
                raise
            remarks[number] = str(error)
    inputs = tuple((number, entries[number].setup) for number in entrants), horizon
    contest = jobs.compute("Scoring the models", inputs, lambda: hold_contest(entrants, horizon))
    return contest, {number: f"Not scored. {why}" for number, why in (remarks | contest.left_out).items()}


def doubt(setup: Setup) -> str:
    """Why its score may flatter it, if there is a reason."""
    if not isinstance(setup.validation, float):
        model, validation = require_model(setup)
        data = setups.source_of(setup), setup.preparation, setup.validation
        train, outliers = state.require_split_of(*data).train, setup.settings.ignores_outliers

        def overlap() -> list[str]:
            return overlap_notes(prepare(train, setup.preparation, ignore_outliers=outliers), model.observe(validation))

        if jobs.compute("Looking for rows that trained", setup, overlap):
            return "No fair test: some of its validation rows also trained it."
    if setup.advice and setup.advice.stale:
        return "Its settings were tuned for other rows, which may now validate."
    return ""


def button(place: str, **style: Any) -> None:
    """Pins the model in use, or says why it cannot."""
    setup = setups.in_use() if state.suggested() else None
    label, hint = "Pin this model", "Keep it on the Compare page, beside your other tries."
    pin, full = pin_of(setup) if setup else None, len(pinned()) >= MOST_PINS
    if pin:
        label = "This model is pinned"
    elif setup is None:
        hint = "There is no model yet. Open the Factors page to get one."
    elif full:
        label, hint = f"All {MOST_PINS} pins are taken", "Unpin a model on the Compare page."
    # Disabled and not removed: a button that vanishes under the pointer leaves its tooltip behind.
    disabled = setup is None or pin is not None or full
    style |= {"help": hint, "icon": ":material/keep:", "disabled": disabled}
    st.button(label, key=f"pin {place}", on_click=_add, args=(setup,), **style)


def remove(pin: Pin) -> None:
    notices.clear()
    notices.post(f"{quote(pin.name)} is unpinned.", "info", before=notices.snapshot())
    keep(tuple(each for each in pinned() if each != pin))


def rename(pin: Pin, name: str) -> None:
    name = " ".join(name.split())
    notices.clear()
    if name in (IN_USE, LAST_VALUE, *(each.name for each in pinned() if each != pin)):
        notices.post(f"The name {quote(name)} is taken. Choose another.", "warning")
    elif name:
        keep(tuple(replace(each, name=name) if each == pin else each for each in pinned()))


def return_to(pin: Pin, leaving: Setup | None) -> None:
    """If the model that is left has no pin, a notice offers the way back to it."""
    notices.clear()
    if leaving is None or pin_of(leaving) is None:
        text = f"{quote(pin.name)} is in use again. The model that you left was not pinned."
        notices.post(text, "info", before=notices.snapshot())
    setups.apply(pin.setup)


def _add(setup: Setup) -> None:
    if pin_of(setup) is None and len(pinned()) < MOST_PINS:  # another tab may have been quicker
        taken = {pin.name for pin in pinned()}
        name = next(name for number in count(len(taken) + 1) if (name := f"Model {number}") not in taken)
        notices.clear()
        keep((*pinned(), Pin(name, setup)))
