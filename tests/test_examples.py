"""The examples in the docstrings run, every public name has one, and the manual gives its true signature."""

import doctest
import importlib
import inspect
import pkgutil
import re
from operator import attrgetter
from pathlib import Path

import pytest

import rdfa_core as rdfa

MODULES = [importlib.import_module(each.name) for each in pkgutil.walk_packages(rdfa.__path__, "rdfa_core.")]
EXAMPLES = [test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples]
NEED_PUBLIC_DATA = {"load_smart_building"}
SLOW = {*NEED_PUBLIC_DATA, "recommend", "auto_model"}


def documented_calls():
    """The arguments of each call in the first column of a table of docs/api.md, by its dotted name."""
    calls, owner = {}, ""
    for line in (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            owner = f"{line[3:]}." if line[3:] in rdfa.__all__ else ""
        elif line.startswith("| `"):
            calls |= {owner + name: given for name, given in re.findall(r"`(\w+)\(([^`]*)\)`", line.split("|")[1])}
    return calls


def public_names():
    return sorted({*rdfa.__all__, *documented_calls()})


def as_case(example):
    marks = [pytest.mark.slow] if example.name.rpartition(".")[2] in SLOW else []
    return pytest.param(example, id=example.name.removeprefix("rdfa_core."), marks=marks)


@pytest.mark.parametrize("example", [as_case(example) for example in EXAMPLES])
def test_the_example_prints_what_it_says(example, request, tmp_path, monkeypatch):
    if example.name.rpartition(".")[2] in NEED_PUBLIC_DATA:
        request.getfixturevalue("data_dir")
    monkeypatch.chdir(tmp_path)
    example.globs = {"__name__": "example"}  # a reader has only what the example imports
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, out=report.append).failed == 0, "".join(report)


def test_the_names_are_read_from_the_manual():
    assert {"compare", "Table", "Analysis.with_alpha", "FactorModel.forecast_factors"} <= set(public_names())


@pytest.mark.parametrize("name", public_names())
def test_every_public_name_has_an_example_that_is_run(name):
    found = inspect.unwrap(attrgetter(name)(rdfa))
    assert f"{found.__module__}.{found.__qualname__}" in {example.name for example in EXAMPLES}


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [(each.name, each.kind.description, each.default) for each in found if each.name != "self"]


@pytest.mark.parametrize("name", documented_calls())
def test_the_manual_gives_the_true_signature(name):
    assert parameters(eval(f"lambda {documented_calls()[name]}: None")) == parameters(attrgetter(name)(rdfa))


def test_the_manual_lists_every_public_function():
    assert {name for name in rdfa.__all__ if inspect.isfunction(getattr(rdfa, name))} <= set(documented_calls())


def test_the_table_of_equations_names_code_that_exists():
    text = (Path(__file__).parents[1] / "docs" / "method.md").read_text(encoding="utf-8")
    table = text.partition("## From the paper to the code")[2].partition("\n## ")[0]
    paths = re.findall(r"`([a-z]+(?:\.\w+){2,})`", table)
    assert len(paths) > 20 and all(pkgutil.resolve_name(f"rdfa_core.{path}") for path in paths)


def test_every_link_of_the_manual_leads_somewhere():
    root, broken = Path(__file__).parents[1], []
    for page in [root / "README.md", *(root / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
