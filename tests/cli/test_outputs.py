"""No output replaces an input or another output, under whatever name."""

import os
from pathlib import Path

import pytest

from rdfa_core import RdfaError
from rdfa_core.cli.flags import protect


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text("a,b\n1,2\n")
    Path("hard.csv").hardlink_to("data.csv")
    Path("soft.csv").symlink_to("data.csv")
    Path("here").symlink_to(".")
    Path("loop").symlink_to("loop")


@pytest.mark.parametrize("name", ["data.csv", "hard.csv", "soft.csv", "here/hard.csv"])
def test_another_name_of_the_same_file_is_refused(name):
    with pytest.raises(RdfaError, match="would replace an input"):
        protect(["absent.csv", "data.csv"], [None, name])
    with pytest.raises(RdfaError, match="are the same file"):
        protect([], ["data.csv", "other.csv", name])


def test_two_names_of_a_file_that_does_not_exist_yet_are_refused():
    with pytest.raises(RdfaError, match="are the same file"):
        protect([], ["new.csv", "here/new.csv"])


@pytest.mark.parametrize(("name", "cause"), [("here", "is a folder"), ("loop", "links"), ("no/a", "does not exist")])
def test_what_cannot_be_written_is_refused_before_the_work(name, cause):
    with pytest.raises(RdfaError, match=cause):
        protect(["data.csv"], [name])


def test_a_device_can_take_several_outputs():
    protect(["data.csv", "loop"], [os.devnull, os.devnull, "new.csv"])
    assert not Path("new.csv").exists()
