"""The visitor's work as a project, and a project as the visitor's work."""

from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common.controls import interpreting
from pages.common.controls.widgets import plain, store
from pages.common.loading.sources import Files
from pages.common.session import jobs, notices, state
from pages.common.sharing import pins, setups
from rdfa_core.project import archive
from rdfa_core.project.contents import FactorNames, Project, Setup
from rdfa_core.support.text import count, listing


def current() -> Project:
    """Names are saved only for data that is in use or pinned, so that no other file slips into the project."""
    opened = store().get("opened model")
    saved_model = opened[0] if opened else None
    bare = Project(setups.current(), pins.pinned(), (), setups.current_view(), saved_model)
    held = set(bare.file_sets)
    named: dict[tuple[Setup | None, bool], FactorNames] = {}
    for each in interpreting.given_names():  # the latest come last, and so prevail
        if each.model is None:
            models: list[Setup | None] = [None] if opened else []
        else:
            alike = [_on_files_of(setup, each.model) for setup in bare.setups if setup.content == each.model.content]
            models = [model for model in alike if held.issuperset(model.file_sets)]
        named |= {(model, each.varimax): replace(each, model=model) for model in models}
    return replace(bare, factor_names=tuple(named.values()))


def contents(project: Project) -> str:
    """For someone who is about to pass the project on."""
    names = [name for files in project.file_sets for name in files.names]
    held = [listing(names)] if names else []
    held += ["every setting", "the factors' names"]
    if project.pins:
        held.append(count(len(project.pins), "pinned model"))
    return f"It holds {', '.join(held[:-1])} and {held[-1]}."


def save_button(label: str, place: str, **style: Any) -> None:
    project = current()
    origin = state.source().origin
    name = f"{PurePath(origin.names[0]).stem if isinstance(origin, Files) else 'rdfa-project'}{archive.SUFFIX}"
    content: Any = partial(archive.write_project, project)
    if archive.may_be_too_large(project):  # packed before the download, where a failure can still be explained
        try:
            content = jobs.on_request("Pack the project", "Packing the project", project, content, hint="It is large.")
        except rdfa.RdfaError as error:
            st.warning(plain(error))
            return
        if content is None:
            return
    style |= {"on_click": "ignore", "icon": ":material/save:", "help": plain(contents(project))}
    st.download_button(label, content, name, "application/octet-stream", f"save {place}", **style)


def open_project(files: Files) -> None:
    """All that can fail comes first, so that a bad project leaves the present work as it was."""
    if len(files.names) > 1:
        raise rdfa.RdfaError("A project holds its own data. Upload it alone.")
    project = jobs.compute("Unpacking the project", files, partial(archive.read_project, files.contents[0]))
    for setup in project.setups:
        setups.check(setup)
    setups.require_table(project.current)
    saved = project.saved_model
    opened = {"opened model": (saved, rdfa.load_model(saved.contents[0]))} if saved else {}

    before = notices.snapshot() if "source" in store() else None
    notices.replace_store(opened)
    setups.apply(project.current)
    setups.apply_view(project.view)
    pins.keep(project.pins)
    interpreting.give_names(project.factor_names)
    with_pins = f", with {count(len(project.pins), 'pinned model')}" if project.pins else ""
    notices.post(f"The project {files.title} is open{with_pins}.", "success", before=before)


def _on_files_of(setup: Setup, model: Setup) -> Setup:
    """The same model, since neither the name of its file nor which second file validates it changes its factors."""
    by_share = isinstance(setup.validation, float) or isinstance(model.validation, float)
    return replace(model, data=setup.data, validation=model.validation if by_share else setup.validation)
