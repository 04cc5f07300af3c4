"""The project file, and the command that opens it."""

import io
import json
import os
import re
import struct
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import rdfa_core as rdfa
from pages.common.controls import interpreting, widgets
from pages.common.loading import uploads
from pages.common.loading.sources import Files, Source
from pages.common.session import state
from pages.common.session.workbench import memory_blocks
from pages.common.sharing import projects, setups
from rdfa_core.cli import dispatch, serve
from rdfa_core.export.recipe import Sample
from rdfa_core.project import archive, handover
from rdfa_core.project.archive import is_project, read_project, write_project
from rdfa_core.project.contents import FileSet, Pin, Project, Setup
from rdfa_core.project.view import View
from rdfa_core.simulation.examples import Example
from tests.helpers.common import FIXTURES, PROJECT_V1
from tests.helpers.dashboard import run


def members():
    with zipfile.ZipFile(PROJECT_V1) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def packed(contents, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as opened:
        for name, content in contents.items():
            opened.writestr(name, content)
    return buffer.getvalue()


def edited(path, value):
    manifest = section = json.loads(members()["project.json"])
    for key in path[:-1]:
        section = section[key]
    section[path[-1]] = value
    return packed(members() | {"project.json": json.dumps(manifest)})


def paths(section, path=()):
    for key, value in section.items() if isinstance(section, dict) else enumerate(section):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from paths(value, (*path, key))


def test_a_project_of_version_1_still_opens():
    project = read_project(PROJECT_V1.read_bytes())
    current = project.current
    assert (current.data.names, current.validation.names) == (("pump.csv",), ("pump later.csv",))
    frame = rdfa.read_table(current.data.contents[0], **dict(current.reading)).frame
    assert (len(frame), list(frame)) == (200, ["flow", "head", "power", "CO₂"])
    assert current.preparation == rdfa.Preparation(log=("flow",), shrink=True)
    assert (current.r, current.settings.n, current.settings.shrinkage) == (1, 1, 0.1)
    assert current.advice.recommendation.reasons == ["An invented reason."]
    assert [(pin.name, pin.setup.data, pin.setup.validation) for pin in project.pins] == [
        ("No factors", current.data, current.validation),
        ("Example", Example("plant"), 0.25),
        ("Sample", Sample(rdfa.Scenario(m=5, r=1), 7), 0.2),
        ("Demo", None, None),
    ]
    assert [(each.model, each.names) for each in project.factor_names] == [(current, ("Demand",))]
    assert project.view == View(horizon=2, channel="head")
    assert {setup.settings.noise for setup in project.setups} == {"diagonal"} and not project.factor_names[0].measured


def test_a_project_of_version_2_still_opens():
    project = read_project((FIXTURES / "project-v2.rdfa").read_bytes())
    assert (
        project.current.settings.blocks == (("Wet, end", ("flow", "head")),) and project.current.settings.noise is None
    )
    assert [(each.model, each.names, each.measured) for each in project.factor_names] == [
        (project.current, ("Demand",), True)
    ]
    assert [pin.setup.settings.noise for pin in project.pins] == ["diagonal"] * 4


def test_what_is_saved_comes_back_and_each_file_is_stored_once():
    project = read_project(PROJECT_V1.read_bytes())
    several = FileSet.of([("../a.csv", project.current.data.contents[0]), ("b.csv", b"\xff\x00")])
    pins = (project.pins[0], Pin("<b>", Setup(data=several, r=2)))
    project = replace(project, pins=pins, saved_model=FileSet.of([("model.json", b"{}")]))
    again = read_project(content := write_project(project))
    assert again == project and again.current.advice == project.current.advice
    assert again.pins[1].setup.data.contents == several.contents
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == ["project.json", *(f"files/{k}" for k in range(1, 5))]
    assert is_project("renamed.zip", content) and not is_project("data.zip", packed({"a.csv": "1"}))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["version"], 3, "version 3.*Upgrade RDFA"),
        (["format"], "other", "does not describe an RDFA project"),
        (["current", "settings", "alpha"], 7, "alpha must be between"),
        (["current", "settings", "colour"], 1, "“colour” is not a setting"),
        (["current", "reading"], {"header_row": "x"}, "header_row must be a whole number"),
        (["current", "data", "files", 0, "member"], "../elsewhere", "lacks “../elsewhere”"),
        (["current", "validation"], {"kind": "demo"}, "Only the smart-building demo"),
        (["pins", 1, "name"], "No factors", "same name"),
        (["pins", 1, "setup", "data", "name"], "zoo", "no example called “zoo”"),
        (["factor_names", 0, "names"], ["x" * 41], "longer than 40"),
        (["view", "horizon"], 10**9, "horizon must be between"),
    ],
)
def test_a_bad_value_is_named(path, value, cause):
    with pytest.raises(rdfa.RdfaError, match=cause):
        read_project(edited(path, value))


@pytest.mark.slow
def test_no_damage_raises_anything_but_a_clear_error():
    whole, manifest = PROJECT_V1.read_bytes(), json.loads(members()["project.json"])
    repeats = re.compile(r"'(setup|model)', '(settings|preparation)', ")  # these have the shape of the current setup's
    places = [path for path in paths(manifest) if not repeats.search(str(path))]
    damaged = [edited(path, value) for path in places for value in (None, [[]], 10**400)]
    damaged += [whole[:place] + bytes([whole[place] ^ 0x5A]) + whole[place + 1 :] for place in range(0, len(whole), 7)]
    refused = 0
    for content in damaged:
        try:
            read_project(content)
        except rdfa.RdfaError:
            refused += 1
    assert refused > 0.8 * len(damaged)
    broken = {
        "cut short": whole[:-40],
        "lacks": packed({"a": "1"}),
        "not valid JSON": packed({"project.json": "[" * 9999}),
        "another method": packed(members(), zipfile.ZIP_BZIP2),
    }
    for cause, content in broken.items():
        with pytest.raises(rdfa.RdfaError, match=f"damaged.*{cause}"):
            read_project(content)


def test_an_oversized_project_is_refused_before_and_after_unpacking(monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 2**20)
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 2**21)
    monkeypatch.setattr(archive, "MOST_MANIFEST_BYTES", 2**20)
    swollen = packed(members() | {"files/1": bytes(2**22)})
    oversized = {
        "larger than the limit of 1 MB": bytes(2**20 + 1),
        "unpacks to more than the limit of 2 MB": swollen,
        "project.json unpacks to more": packed({"project.json": bytes(2**21)}),
        "files come to more": edited(["current", "data", "files"], [{"name": "a", "member": "files/1"}] * 1000),
        "damaged": swollen.replace(struct.pack("<I", 2**22), struct.pack("<I", 100)),  # it understates its size
    }
    for cause, content in oversized.items():
        with pytest.raises(rdfa.RdfaError, match=cause):
            read_project(content)
    large = Project(Setup(data=FileSet.of([("a.csv", bytes(2**22))])))
    assert archive.may_be_too_large(large)
    with pytest.raises(rdfa.RdfaError, match="Unpin the models of other data"):
        write_project(large)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("", "serve"),
        ("--server.port 80", "serve --server.port 80"),
        ("a.rdfa --port 80", "serve --open a.rdfa --port 80"),
        ("data.csv", "serve --open data.csv"),
        ("fit a.rdfa", "fit a.rdfa"),
        ("fti data.csv", "fti data.csv"),
    ],
)
def test_a_file_in_place_of_a_command_opens_it(given, meant):
    assert dispatch._with_command(given.split()) == meant.split()


@pytest.fixture
def served(monkeypatch, tmp_path):
    """The names that are offered and the words that Streamlit gets. No server starts."""
    seen = {"offered": []}
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("streamlit.web.cli.main", lambda words, **_: seen.update(words=words[2:]))
    monkeypatch.setattr(handover, "offer", lambda name, _: seen["offered"].append(name))
    monkeypatch.setattr(serve, "_announce", lambda *_: None)
    return seen


@pytest.mark.parametrize(
    ("given", "offered", "passed_on"),
    [
        ("serve a.csv", ["a.csv"], "--server.headless=True"),
        ("--no-browser a.csv --port 80", ["a.csv"], "--server.port=80 --server.headless=True"),
        ("--theme.base=dark a.csv", ["a.csv"], "--server.headless=True --theme.base=dark"),
        ("--theme.base dark a.csv", ["a.csv"], "--server.headless=True --theme.base dark"),
        ("--server.sslCertFile a.csv", [], "--server.sslCertFile a.csv"),
    ],
)
def test_a_file_is_opened_wherever_it_stands_among_the_flags(served, given, offered, passed_on):
    Path("a.csv").write_bytes(b"1")
    assert dispatch.main(given.split()) == 0
    assert served == {"offered": offered, "words": passed_on.split()}


def test_a_second_file_on_the_command_line_is_refused_and_not_ignored(served, capsys):
    Path("a.csv").write_bytes(b"1")
    assert dispatch.main(["a.csv", "b.csv"]) == 2 and "words" not in served
    assert "one file" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have only names in Unicode")
def test_a_name_that_is_not_utf_8_is_made_fit_for_an_address(served):
    Path(name := os.fsdecode(b"caf\xe9.csv")).write_bytes(b"1")
    assert dispatch.main([name]) == 0 and served["offered"] == ["caf?.csv"]


def test_the_command_refuses_a_bad_project_before_it_serves(tmp_path, capsys):
    (tmp_path / "cut.rdfa").write_bytes(PROJECT_V1.read_bytes()[:500])
    for name, cause in {"cut.rdfa": "damaged", "absent.rdfa": "No such file"}.items():
        assert dispatch.main([str(tmp_path / name)]) == 2
        assert cause in capsys.readouterr().err


def test_a_file_is_handed_over_once_and_only_for_its_key():
    fragment = handover.offer("a.csv", b"1")
    assert handover.claim(fragment[:-1]) is handover.claim(handover.FRAGMENT) is None
    assert (handover.claim(fragment), handover.claim(fragment)) == (("a.csv", b"1"), None)


def test_a_recommendation_holds_neither_its_file_nor_the_files_name():
    setup = read_project(PROJECT_V1.read_bytes()).current
    content = setup.data.contents[0]

    def upload_others():
        setups.apply(setup)
        uploads.use(Source(Files.of([("renamed.csv", content)]), setup.reading))
        renamed = setups.current()
        uploads.use(Source(Files.of([("other.csv", b"1")])))
        return renamed

    session = run(upload_others).session_state
    assert id(content) not in memory_blocks(session["store"], {})
    assert not session["answer"].advice.stale


def test_a_setup_that_validates_on_a_share_leaves_the_second_file_at_hand():
    setup = read_project(PROJECT_V1.read_bytes()).current

    def there_and_back():
        setups.apply(setup)
        setups.apply(replace(setup, validation=0.3))
        share = setups.current().validation
        widgets.store()[state.source().scoped("validate on")] = state.SECOND_FILE
        return share, setups.current().validation

    assert run(there_and_back).session_state["answer"] == (0.3, setup.validation)


def test_factor_names_are_saved_after_a_change_of_files_that_leaves_the_model_alone():
    project = read_project(PROJECT_V1.read_bytes())
    same = replace(project.current.data, names=("renamed.csv",))
    other = FileSet.of([("other.csv", b"1")])

    def saved_names(**files):
        interpreting.give_names(project.factor_names)
        setups.apply(setup := replace(project.current, **files))
        return [(each.model == setup, each.names) for each in projects.current().factor_names]

    changes = [{"validation": other}, {"data": same}, {"data": other}, {"validation": 0.2}]
    answers = run(lambda: [saved_names(**files) for files in changes]).session_state["answer"]
    assert answers == [[(True, ("Demand",))], [(True, ("Demand",))], [], []]
