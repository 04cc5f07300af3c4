"""Settings in an address."""

import base64
import hashlib
import zlib
from contextlib import suppress
from dataclasses import fields, replace

import pandas as pd
import pytest

import rdfa_core as rdfa
from pages.common.controls import automatic, sidebar, widgets
from pages.common.loading import opening
from pages.common.loading.sources import Files, Source
from pages.common.session import notices, state
from pages.common.sharing import links, projects, setups
from rdfa_core.export.recipe import Sample
from rdfa_core.project.archive import read_project, write_project
from rdfa_core.project.contents import FileSet, Project, Setup
from rdfa_core.project.links import Link, is_meant, read_link, write_link
from rdfa_core.project.view import View
from rdfa_core.reading import ReadOptions
from rdfa_core.settings import Settings
from rdfa_core.simulation.examples import Example
from rdfa_core.support.options import changed
from tests.helpers.common import PROJECT_V1
from tests.helpers.dashboard import run

SAMPLE = Sample(rdfa.Scenario(m=7, ratio=1.5), 3)


@pytest.mark.parametrize(("data", "validation"), [(None, None), (None, 0.2), (Example("plant"), 0.35), (SAMPLE, 0.2)])
def test_a_link_gives_back_what_it_was_made_from(data, validation):
    setup = Setup(
        data=data,
        reading=(("day_first", False), ("header_row", 0), ("separator", "&")),
        preparation=rdfa.Preparation(log=("a&b=c, d", "CO₂ #1 %"), difference="*", drop_outliers=False, start="10"),
        settings=Settings(n=0, alpha=0.55, shrinkage=0.0, method="paper", blocks={"A & b": ["a&b=c, d", ' "x"']}),
        r=0,
        validation=validation,
    )
    link = Link(setup, View(horizon=3, varimax=False, level=0.8, forecast_channels=("x", "y")), "Forecast", SAMPLE)
    assert read_link(f"?{write_link(link)}", Example("economy")) == link


def test_no_two_parts_of_a_link_share_a_name():
    names = [item.name for options in (Settings, rdfa.Preparation, View) for item in fields(options)]
    names += ["data", "file", "validation", "share", "r", "view", "packed"]
    assert len(names) == len(set(names))
    assert {item.name for item in fields(View)} == {*setups._SHARED, *setups._OF_THE_SOURCE}


def test_a_link_names_a_file_and_holds_none_of_it():
    files, other = FileSet.of([("my data.csv", b"31337")]), FileSet.of([("my data.csv", b"31338")])
    query = write_link(Link(Setup(data=files, settings=Settings(p=3))))
    assert query == f"data=file&file=my+data.csv&file.digest={files.digest[:12]}&p=3"
    named = read_link(query, None).setup.data
    assert is_meant(named, files) and not is_meant(named, other) and not is_meant(replace(named, digest=""), files)


def test_long_lists_are_packed_and_endless_ones_refused():
    link = Link(Setup(data=None, preparation=rdfa.Preparation(log=[f"Sensor {k} (°C)" for k in range(300)])))
    query = write_link(link)
    assert len(query) < 1500 and read_link(query, None) == link
    with pytest.raises(rdfa.RdfaError, match="cut short"):
        read_link(query[:-9], None)
    unlike = [hashlib.sha256(bytes(k)).hexdigest() for k in range(300)]
    with pytest.raises(rdfa.RdfaError, match="Share a project file"):
        write_link(Link(Setup(data=None, preparation=rdfa.Preparation(log=unlike))))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("n=two", "n must be a whole number, not 'two'"),
        ("n=7", "n must be between 0 and 6"),
        ("alpha=nan", "alpha must be between"),
        ("alpha=0.99", "alpha must be between 0.05 and 0.95"),
        ("r=-1", "r must be between"),
        ("share=0.9", "share must be between"),
        ("share=0.123", "whole number of percent"),
        ("method=magic", "method must be one of"),
        ("detrend=perhaps", "detrend must be True or False"),
        ("horizon=0", "horizon must be between"),
        ("read.layout=round", "layout must be one of"),
        ("data=zoo", "no example called “zoo”"),
        ("data=file", "names none"),
        ("data=sample&sample.m=900", "m must be between 2 and 300"),
        ("data=sample&sample.seed=-1", "seed must be between"),
        ("packed=é", "damaged"),
        (f"packed={base64.urlsafe_b64encode(zlib.compress(bytes(2_000_000))).decode()}", "damaged"),
    ],
    ids=lambda value: value[:30],
)
def test_a_link_is_checked_like_any_input(query, cause):
    with pytest.raises(rdfa.RdfaError, match=cause):
        setups.check(read_link(query, None).setup)


def test_what_rdfa_does_not_know_is_named_and_what_it_knows_applies():
    assert read_link("", None) is read_link("embed=true", None) is None
    link = read_link("p=4&alpah=0.9", Example("plant"))
    assert (link.setup.data, link.setup.settings.p, link.ignored) == (Example("plant"), 4, ("alpah",))


def test_the_files_of_a_link_may_be_uploaded_in_any_order():
    days = pd.date_range("2024-01-01", periods=99, name="time")
    files = [(f"{name}.csv", pd.Series(range(99), days, name=name).pow(0.5).to_csv().encode()) for name in "ba"]
    link = read_link(write_link(Link(setup := Setup(data=FileSet.of(files)))), None)
    session = run(lambda: links.follow(link, "fit", Files.of(files[::-1]))).session_state
    assert session["store"]["source"] == setups.source_of(setup) and "notices" not in session["store"]


def conflict():
    if "source" not in widgets.store():
        setups.apply(read_project(PROJECT_V1.read_bytes()).current)
        scoped = state.source().scoped
        widgets.store().update({scoped("slow_sum"): ["flow"], scoped("slow_mean"): ["flow"]})
        del widgets.store()[scoped("preparation declined")]


def test_a_link_applies_over_choices_that_conflict():
    link = read_link("data=plant&p=4", None)
    app = run(lambda: (conflict(), links.follow(link, "fit"), setups.current())[-1])
    assert app.session_state["answer"] == link.setup


def test_choices_that_conflict_keep_neither_the_page_nor_forget_away():
    def page():
        conflict()
        with suppress(rdfa.RdfaError):
            sidebar.draw("data")
        if automatic.is_due():
            automatic.work_out(to_the_knee=True)

    assert "Forget my data" in [button.label for button in run(page).button]


def test_every_field_comes_back_from_the_controls_a_link_and_a_project():
    odd = ("a&b=c, d", " CO₂ #1 %", "", "line\nbreak", "1", "true")

    def unusual(options, **given):
        by_type = {int: 5, float: 0.8, bool: True, str: " 1+&"}
        for item in fields(options):
            about = item.metadata
            plain = tuple(f"{name}{item.name}" for name in odd) if about["type"] is tuple else by_type[about["type"]]
            given.setdefault(item.name, about["choices"][-1] if about["choices"] else plain)
        return options(**given)

    reading = changed(unusual(ReadOptions, time_format="%d %m", align_step="5min"))
    setup = Setup(
        data=Example("plant"),
        reading=tuple(sorted(reading.items())),
        preparation=unusual(rdfa.Preparation, channels=odd),
        settings=unusual(Settings, method="default", blocks={"A, b&c": odd, "1": odd[:2]}),
        r=12,
        validation=0.35,
    )
    link = Link(setup, view := unusual(View, departure=2.5))
    assert read_link(write_link(link), None) == link
    app = run(lambda: (setups.apply(setup), setups.apply_view(view), projects.current())[-1])
    assert read_project(write_project(app.session_state["answer"])) == Project(setup, view=view)


@pytest.mark.parametrize(
    ("query", "reading"),
    [
        ("p=4", {"day_first": True, "decimal": ","}),
        ("read.day_first=false", {"day_first": False, "decimal": ","}),
        ("data=plant", {}),
    ],
)
def test_a_link_that_names_no_data_leaves_it_read_as_it_is(query, reading):
    def arrive():
        files = Files.of([("mine.csv", b"")])
        widgets.store()["source"] = Source(files, (("day_first", True), ("decimal", ",")))
        opening.arrive(query, "")
        return widgets.store()[notices.LINK].link.setup.reading

    assert dict(run(arrive).session_state["answer"]) == reading
