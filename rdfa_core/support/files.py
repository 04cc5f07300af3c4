"""Writing a file so that it is always whole, and only its content changes."""

import errno
import os
import shutil
import stat
import sys
import tempfile
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from rdfa_core.errors import RdfaError

PathName = str | os.PathLike[str]

_STANDARD_OUTPUT = 1  # its file descriptor
_PRIVATE, _USUAL = 0o600, 0o666  # the umask applies to both
_ACCESS_LIST = "system.posix_acl_access"


def write_atomically(path: PathName, content: str | bytes) -> None:
    """Write beside the target, then rename, so that the target is always whole.

    A file that is replaced keeps its permissions, and its owner if this user may set that. A symbolic link is
    followed, while other hard links keep the old content. A pipe, a device or ``/dev/stdout`` is written to directly.
    """
    check_writable(path)
    target, data = Path(path), content.encode() if isinstance(content, str) else content
    descriptor = _descriptor(target)
    with _explaining_errors(path, descriptor):
        if descriptor is not None:
            if sys.stdout:
                sys.stdout.flush()  # what was printed comes first
            # Opened anew, the file behind a shell's >> would be emptied.
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif target.exists() and not target.is_file():
            target.write_bytes(data)
        else:
            _replace(_real(target), data)


def check_writable(path: PathName) -> None:
    """Raise ``RdfaError`` if it is already plain that ``path`` cannot be written."""
    with _explaining_errors(path):
        try:
            mode = Path(path).stat().st_mode
        except (FileNotFoundError, NotADirectoryError):
            if not _real(path).parent.is_dir():
                raise RdfaError(f"Cannot write {path}: its folder does not exist.") from None
            return
    if stat.S_ISDIR(mode):
        raise RdfaError(f"Cannot write {path}: it is a folder.")
    # A rename would not ask. A descriptor that is already open needs no permission.
    if _descriptor(Path(path)) is None and not os.access(path, os.W_OK):
        raise RdfaError(f"Cannot write {path}: it is write-protected.")


def same_file(first: PathName, second: PathName) -> bool:
    """Whether two names lead to one file, or will once it is written."""
    try:
        return Path(first).samefile(second)
    except OSError:  # one of them does not exist
        one, other = _real(first), _real(second)
    try:
        return one.parent.samefile(other.parent) and _same_name(one.name, other.name, one.parent)
    except OSError:
        return False


def _same_name(first: str, second: str, folder: Path) -> bool:
    """Some disks ignore case, or how an accent is encoded. Only a trial tells which."""
    if first == second:
        return True
    if unicodedata.normalize("NFD", first).casefold() != unicodedata.normalize("NFD", second).casefold():
        return False
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as trial:
        Path(trial, first).touch()
        return Path(trial, second).exists()


def _real(path: PathName) -> Path:
    """``Path.resolve`` would raise a RuntimeError on a loop of links."""
    return Path(os.path.realpath(path))


def _descriptor(path: Path) -> int | None:
    """The open file descriptor that ``path`` stands for, as ``/dev/stdout`` does for 1. Its links must not loop."""
    if path.name.isdecimal() and _real(path.parent) == _real("/dev/fd"):
        return int(path.name)
    return _descriptor(path.parent / path.readlink()) if path.is_symlink() else None


@contextmanager
def _explaining_errors(path: PathName, descriptor: int | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno == errno.EPIPE and descriptor == _STANDARD_OUTPUT:  # as print does, once head has had enough
            raise
        raise RdfaError(f"Cannot write {path}: {error.strerror}.") from error


def _replace(target: Path, data: bytes) -> None:
    temporary, exists = target.with_name(f".{uuid.uuid4().hex}.tmp"), target.exists()
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=_PRIVATE if exists else _USUAL)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if exists:
            _copy_access(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_access(old: Path, new: Path) -> None:
    """Give ``new`` the group, permissions and owner of ``old``, as far as this user and this disk allow."""
    status = old.stat()
    if not _change_owner(new, -1, status.st_gid):
        # The rights of the old group must not pass to ours, which gets those of everybody else.
        with suppress(OSError):
            new.chmod(status.st_mode & (stat.S_IRWXU | stat.S_IRWXO) | (status.st_mode & stat.S_IRWXO) << 3)
        return
    if sys.platform == "linux":
        with suppress(OSError):
            os.removexattr(new, _ACCESS_LIST)  # one that it inherited from the folder
    with suppress(OSError):
        shutil.copystat(old, new)  # the mode and the access control list, but also the times
    os.utime(new)
    _change_owner(new, status.st_uid, -1)


def _change_owner(path: Path, user: int, group: int) -> bool:
    """Whether that was allowed. Windows has no such owners."""
    if sys.platform != "win32":
        try:
            os.chown(path, user, group)
        except OSError:
            return False
    return True
