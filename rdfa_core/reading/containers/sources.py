"""Paths, bytes and file objects as named bytes, and what is packed inside them."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import clean_name
from rdfa_core.reading.errors import decoding
from rdfa_core.support.text import quote

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]

_COMPRESSIONS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("a gzip file", gzip.open),
    rb"BZh[1-9]1AY": ("a bzip2 file", bz2.open),
    rb"\xfd7zXZ\x00": ("an xz file", lzma.open),
}
_NOT_DATA = re.compile(
    r"(^|/)(__MACOSX/|\.|~\$|(readme|licen[cs]e|citation)[^/]*$)|\.(md|pdf|html?|docx?|png|jpe?g|names|py)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class File:
    """The content of a file and its name."""

    name: str
    data: bytes

    @property
    def stem(self) -> str:
        """The name without folders and suffixes."""
        return re.sub(r"(\.[A-Za-z]{3,7})?(\.(gz|bz2|xz))?$", "", PurePosixPath(self.name).name) or self.name


def load(source: Source, default_name: str) -> File:
    """Read a source, unless it is too large."""
    if isinstance(source, bytes | bytearray | memoryview):
        limits.check_file_size(len(source))
        return File(default_name, bytes(source))
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            limits.check_file_size(path.stat().st_size)
            with path.open("rb") as stream:
                return File(clean_name(path.name), _read_stream(stream))
        if not hasattr(source, "read"):
            raise RdfaError(f"Give a path, bytes or a binary file, not a {type(source).__name__}.")
        name = getattr(source, "name", None)
        if getattr(source, "seekable", bool)():
            source.seek(0)
        return File(clean_name(Path(name).name) if isinstance(name, str) else default_name, _read_stream(source))
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise RdfaError(f"Cannot open {quote(source, 200)}: {reason}.") from error


def _read_stream(stream: IO[Any]) -> bytes:
    data = stream.read(limits.MAX_FILE_BYTES + 1)
    if not isinstance(data, bytes):
        raise RdfaError("The file was opened as text. Open it in binary mode ('rb'), or give its path.")
    limits.check_file_size(len(data))
    return data


def decompress(file: File) -> File:
    """Undo gzip, bzip2 or xz compression, if there is any."""
    for magic, (kind, opener) in _COMPRESSIONS.items():
        if re.match(magic, file.data):
            unpacked = io.BytesIO()
            with decoding(kind), opener(io.BytesIO(file.data)) as stream:
                while block := stream.read(2**22):
                    unpacked.write(block)
                    limits.check_unpacked_size(unpacked.tell())
            return File(file.name, unpacked.getvalue())
    return file


def open_zip(data: bytes) -> zipfile.ZipFile | None:
    """The zip archive that the data is, or ``None``."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with decoding("a zip archive or a workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_unpacked_size(sum(entry.file_size for entry in archive.infolist()))
    return archive


def data_members(archive: zipfile.ZipFile) -> list[str]:
    """The members of an archive that may hold data."""
    names = (entry.filename for entry in archive.infolist() if entry.file_size)
    return list(dict.fromkeys(name for name in names if not _NOT_DATA.search(name.removeprefix("./"))))


def extract(archive: zipfile.ZipFile, member: str) -> File:
    """One member, no longer than the archive declares it."""
    with decoding("a zip archive or a workbook"), archive.open(member) as stream:
        return File(clean_name(member), stream.read(archive.getinfo(member).file_size))
