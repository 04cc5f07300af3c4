"""Writing a file changes its content and nothing else."""

import os
import stat
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from rdfa_core import RdfaError
from rdfa_core.support import files
from rdfa_core.support.files import write_atomically

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these are the permissions and devices of Linux")
ACL, STRANGER = "system.posix_acl_access", 54321
# The owner may write, the stranger may read, and the group may do nothing, though the mode shows 0640.
ENTRIES = [(0x01, 6, -1), (0x02, 4, STRANGER), (0x04, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
STRANGER_READS = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in ENTRIES)


@pytest.fixture
def old(tmp_path):
    umask = os.umask(0o022)
    (path := tmp_path / "out.csv").write_text("old")
    yield path
    os.umask(umask)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def refuse(*_):
    raise PermissionError(1, "Operation not permitted")


@pytest.mark.parametrize("permissions", [0o600, 0o640, 0o666, 0o750], ids=oct)
def test_a_file_keeps_its_mode_and_is_private_while_it_is_written(old, permissions, monkeypatch):
    meanwhile = []
    monkeypatch.setattr(os, "fsync", lambda _: meanwhile.extend(mode(each) for each in old.parent.glob(".*")))
    old.chmod(permissions)
    os.utime(old, (0, 0))
    write_atomically(old, "new")
    assert (old.read_text(), mode(old), meanwhile) == ("new", permissions, [0o600])
    assert old.stat().st_mtime > 0 and list(old.parent.iterdir()) == [old]


def test_a_new_file_follows_the_umask(old):
    os.umask(0o027)
    write_atomically(new := old.with_name("new.csv"), b"new")
    assert mode(new) == 0o640


def test_a_file_keeps_its_owner_and_group(old):
    owner = (STRANGER, STRANGER) if os.geteuid() == 0 else (os.geteuid(), max(os.getgroups(), default=os.getegid()))
    os.chown(old, *owner)
    write_atomically(old, "new")
    assert (old.stat().st_uid, old.stat().st_gid) == owner


def test_the_rights_of_a_group_do_not_pass_to_another(old, monkeypatch):
    old.chmod(0o664)
    monkeypatch.setattr(os, "chown", refuse)
    write_atomically(old, "new")
    assert mode(old) == 0o644


def test_an_access_control_list_is_neither_lost_nor_gained(old):
    (plain := old.with_name("plain.csv")).touch(0o640)
    try:
        os.setxattr(old, ACL, STRANGER_READS)
        os.setxattr(old.parent, "system.posix_acl_default", STRANGER_READS)
    except OSError:
        pytest.skip("this disk has no access control lists")
    for path in (old, plain):
        write_atomically(path, "new")
    assert os.getxattr(old, ACL) == STRANGER_READS and ACL not in os.listxattr(plain)


def test_a_write_protected_file_is_not_replaced(old, monkeypatch):
    old.chmod(0o444)
    if os.geteuid() == 0:  # who may write to anything
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(RdfaError, match="write-protected"):
        write_atomically(old, "new")
    assert old.read_text() == "old"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, monkeypatch):
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(RdfaError, match="not permitted"):
        write_atomically(old, "new")
    assert old.read_text() == "old" and list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("name", ["out.csv", "absent.csv"])
def test_a_symbolic_link_is_followed(old, name):
    (link := old.with_name("link")).symlink_to(name)
    write_atomically(link, "new")
    assert link.is_symlink() and old.with_name(name).read_text() == "new"


def test_a_loop_of_links_and_a_folder_are_refused(tmp_path):
    (loop := tmp_path / "loop").symlink_to("loop")
    for path, cause in {loop: "symbolic links", tmp_path: "is a folder"}.items():
        with pytest.raises(RdfaError, match=cause):
            write_atomically(path, "new")
    assert loop.is_symlink()


def test_a_named_pipe_stays_one_and_its_reader_gets_the_content(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, "new")
        assert pipe.is_fifo() and reader.read() == b"new"


def test_a_device_is_written_to():
    screen, terminal = os.openpty()
    with os.fdopen(screen, "rb", buffering=0) as reader, os.fdopen(terminal):
        write_atomically(os.ttyname(terminal), "new")
        assert reader.read(3) == b"new"


def test_an_open_descriptor_is_written_where_it_stands(old):
    with old.open("a") as log:
        old.with_name("stdout").symlink_to(f"/proc/self/fd/{log.fileno()}")  # as /dev/stdout is
        for name in (f"/dev/fd/{log.fileno()}", old.with_name("stdout")):
            write_atomically(name, " new")
        log.write(" last")
    assert old.read_text() == "old new new last"


@pytest.mark.slow
def test_standard_output_gets_a_file_after_what_was_printed():
    code = f"import {files.__name__} as f; print('first'); f.write_atomically('/dev/stdout', 'second')"
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    assert subprocess.check_output([sys.executable, "-c", code], env=buffered) == b"first\nsecond"


def test_names_that_differ_in_case_are_one_file_only_if_the_disk_says_so(tmp_path, monkeypatch):
    first, second = tmp_path / "é.csv", tmp_path / "É.CSV"
    assert not files.same_file(first, second)
    monkeypatch.setattr(Path, "exists", lambda path: path.name.lower() in (each.name for each in path.parent.iterdir()))
    assert files.same_file(first, second) and not files.same_file(first, tmp_path / "e.csv")
    assert not list(tmp_path.iterdir())
