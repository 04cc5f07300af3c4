"""The project file: a zip of project.json and the visitor's files, byte for byte. Nothing in it is ever run."""

import io
import json
import zipfile
import zlib
from functools import cache
from pathlib import PurePath

from rdfa_core.errors import RdfaError
from rdfa_core.project import manifest
from rdfa_core.project.contents import FileSet, Project
from rdfa_core.reading.limits import MAX_FILE_BYTES
from rdfa_core.support.text import quote

SUFFIX, MANIFEST = ".rdfa", "project.json"
MOST_BYTES = MAX_FILE_BYTES  # what the dashboard lets through as an upload
MOST_UNPACKED_BYTES = 2 * MAX_FILE_BYTES  # room for the largest data and the largest second file
MOST_MANIFEST_BYTES = 20 * 2**20  # several times what all pins take with 2,000 channels in every list
_FASTEST = 1  # of zlib's levels. The others take several times as long, and save about a tenth more.
# The header of a zip's first member is this long, up to its name.
_NAME_OFFSET = 30
_REMEDY = "Unpin the models of other data, or use a shorter file."
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


class _OversizedError(RdfaError):
    pass


def is_project(name: str, content: bytes) -> bool:
    """By its name, or by its first member, since a browser or a mail program may rename a file."""
    by_content = content.startswith(b"PK") and content.startswith(MANIFEST.encode(), _NAME_OFFSET)
    return by_content or PurePath(name).suffix.lower() == SUFFIX


def may_be_too_large(project: Project) -> bool:
    """Whether ``write_project`` could refuse it."""
    return _file_bytes(project) + MOST_MANIFEST_BYTES > MOST_BYTES


def write_project(project: Project) -> bytes:
    """Raises ``RdfaError`` for a project so large that it could not be opened again."""
    if _file_bytes(project) > MOST_UNPACKED_BYTES:
        raise RdfaError(f"The files pass the {_megabytes(MOST_UNPACKED_BYTES)} that a project can hold. {_REMEDY}")
    stored: dict[bytes, str] = {}
    members = {
        files: [stored.setdefault(content, f"files/{len(stored) + 1}") for content in files.contents]
        for files in project.file_sets
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=_FASTEST) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest.describe(project, members), indent=1))
        for content, member in stored.items():
            archive.writestr(member, content)
    if buffer.tell() > MOST_BYTES:
        raise RdfaError(f"The project would be larger than the limit of {_megabytes(MOST_BYTES)}. {_REMEDY}")
    return buffer.getvalue()


def read_project(content: bytes) -> Project:
    """Raises ``RdfaError`` for a file that is damaged, too large, of a newer version, or no project."""
    if len(content) > MOST_BYTES:
        raise RdfaError(f"It is larger than the limit of {_megabytes(MOST_BYTES)} for a project.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _read(archive)
    except (_OversizedError, manifest.NewerProjectError):
        raise
    except RdfaError as error:
        raise RdfaError(f"It is damaged, or is no RDFA project. {error}") from error
    except _BROKEN_ZIP as error:
        raise RdfaError(
            "It is damaged, or is no RDFA project. It cannot be unpacked, as happens if a download or a copy was cut "
            "short. Copy it again."
        ) from error


def _read(archive: zipfile.ZipFile) -> Project:
    if sum(item.file_size for item in archive.infolist() if item.filename != MANIFEST) > MOST_UNPACKED_BYTES:
        raise _OversizedError(f"It unpacks to more than the limit of {_megabytes(MOST_UNPACKED_BYTES)} for a project.")

    @cache
    def member(name: str, most: int = MOST_UNPACKED_BYTES) -> bytes:
        try:
            item = archive.getinfo(name)
        except KeyError:
            raise RdfaError(f"It lacks {quote(name)}.") from None
        if item.file_size > most:
            raise _OversizedError(f"Its {name} unpacks to more than the limit of {_megabytes(most)}.")
        if item.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # others unpack without a bound
            raise RdfaError(f"{quote(name)} is packed by another method than deflate.")
        with archive.open(item) as file:
            # Without a size, a member that understates its own would be unpacked whole before it is refused.
            return file.read(item.file_size + 1)

    listed = 0

    @cache
    def fetch(entries: manifest.Entries) -> FileSet:
        nonlocal listed
        files = [(name, member(place)) for name, place in entries]
        listed += sum(len(content) for _, content in files)  # one member can be listed many times
        if listed > MOST_UNPACKED_BYTES:
            raise _OversizedError(f"Its files come to more than the limit of {_megabytes(MOST_UNPACKED_BYTES)}.")
        return FileSet.of(files)

    text = member(MANIFEST, MOST_MANIFEST_BYTES)
    try:
        described = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise RdfaError(f"Its {MANIFEST} is not valid JSON.") from error
    return manifest.parse(described, fetch)


def _file_bytes(project: Project) -> int:
    return sum(len(content) for files in project.file_sets for content in files.contents)


def _megabytes(size: int) -> str:
    return f"{size / 2**20:,.0f} MB"
