"""MATLAB files."""

import io
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Columns
from rdfa_core.reading.containers.arrays import array_frame, frame_columns
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError, NoTableError, decoding
from rdfa_core.reading.vocabulary import is_time_name
from rdfa_core.support.text import listing, quote

_KIND = "a MATLAB file"
_ALL_VECTORS = "all"
# From the MAT-file format: the size of its header, and the type of a compressed element.
_HEADER_BYTES = 128
_COMPRESSED = 15
# A damaged file can hang the parser, and a sound one within the size limit needs far less time.
_TIMEOUT_SECONDS = 120


def is_matlab(data: bytes) -> bool:
    """Whether the data starts as a .mat file of version 5 or later does."""
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


def read_matlab(data: bytes, context: Context) -> Columns:
    """The chosen matrix, or all vectors of one length; a vector named like a time dates the rows."""
    arrays = _load(data)
    longest = max((len(array) for array in arrays.values() if array.ndim == 1), default=0)
    vectors = {name: array for name, array in arrays.items() if array.shape == (longest,)}
    offered = [name for name, array in arrays.items() if array.ndim > 1]
    if len(vectors) > 1 and (not offered or longest >= max(max(arrays[name].shape) for name in offered)):
        offered.append(_ALL_VECTORS)
    offered = offered or list(vectors)
    if not offered:
        raise NoTableError("The file holds no numeric matrix. In MATLAB, save one, or use writetable.")
    context.choices["sheet"] = tuple(offered)
    name = context.options.sheet
    if name is None:
        if len(offered) > 1:
            problem = f"The file holds several variables: {listing(arrays)}."
            labels = {"all vectors" if name == _ALL_VECTORS else name: name for name in offered}
            raise AmbiguousFileError(problem, "sheet", labels)
        name = offered[0]
        context.note(f"Read {listing([name] if name in arrays else vectors)} of the variables {listing(arrays)}.")
    context.used["sheet"] = name
    if name not in arrays:
        if name not in offered:
            raise RdfaError(f"The file has no variable {quote(name)}. It has {listing(arrays, 12)}.")
        return frame_columns(pd.DataFrame(vectors), context)
    frame = array_frame(arrays[name], context)
    for other, array in arrays.items():
        last = other.rpartition(".")[2]
        if other != name and array.shape == (len(frame),) and (last == "t" or is_time_name(last)):
            frame[last] = array
    return frame_columns(frame, context)


def _load(data: bytes) -> dict[str, np.ndarray]:
    if data.startswith(b"MATLAB 7.3"):
        raise RdfaError("MATLAB 7.3 files are not supported. In MATLAB, save the file again with '-v7'.")
    with decoding(_KIND):
        _check_unpacked_size(data)
        command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_worker.py"))]
        worker = subprocess.run(command, input=data, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
        if worker.returncode:
            raise ValueError(worker.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "invalid data")
        packed = np.load(io.BytesIO(worker.stdout), allow_pickle=False)
        return {str(name): packed[f"arr_{k}"] for k, name in enumerate(packed["names"])}


def _check_unpacked_size(data: bytes) -> None:
    """Walk the variables, each a type, a length and maybe a zlib stream, and add up their sizes."""
    order: Literal["little", "big"] = "little" if data[126:128] == b"IM" else "big"
    place, total = _HEADER_BYTES, 0
    while place + 8 <= len(data):
        kind, length = (int.from_bytes(data[at : at + 4], order) for at in (place, place + 4))
        if not length:
            return
        start, place = place + 8, place + 8 + length
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            for at in range(start, min(place, len(data)), 2**14):
                total += len(stream.decompress(data[at : min(at + 2**14, place)]))
                limits.check_unpacked_size(total)
