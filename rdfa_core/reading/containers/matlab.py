"""MATLAB files."""

import io
import zlib
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Columns, clean_name
from rdfa_core.reading.containers.arrays import array_frame, frame_columns
from rdfa_core.reading.containers.isolation import run_worker
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import AmbiguousFileError, NoTableError, decoding
from rdfa_core.reading.vocabulary import UNIT_WORDS, has_word, is_time_name
from rdfa_core.support.text import listing, quote

_KIND = "a MATLAB file"
_ALL_VECTORS = "all"
# From the MAT-file format: the size of its header, and the type of a compressed element.
_HEADER_BYTES = 128
_COMPRESSED = 15
_LABEL_WORDS = frozenset({"name", "names", "varnames", "label", "labels", "mnem", "header", "channels", "series"})


def is_matlab(data: bytes) -> bool:
    """Whether the data starts as a .mat file of version 5 or later does."""
    return data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")


def read_matlab(data: bytes, context: Context) -> Columns:
    """The chosen matrix, or all vectors of one length; a vector named like a time dates the rows."""
    variables = _load(data)
    arrays = {name: array for name, array in variables.items() if array.dtype.kind != "U"}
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
        dates = {key: array for key, array in _times(variables).items() if len(array) == longest}
        has_times = any(_is_time(key) for key in vectors)
        return frame_columns(pd.DataFrame(vectors if has_times else vectors | dates), context)
    return _labelled(arrays[name], {other: array for other, array in variables.items() if other != name}, context)


def _is_time(variable: str) -> bool:
    last = variable.rpartition(".")[2]
    return last == "t" or is_time_name(last)


def _times(variables: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name.rpartition(".")[2]: array for name, array in variables.items() if array.ndim == 1 and _is_time(name)}


def _labelled(matrix: np.ndarray, others: dict[str, np.ndarray], context: Context) -> Columns:
    """A matrix with the times, names and units that the vectors beside it give."""
    times = _times(others)
    frame = array_frame(matrix, context, next((len(t) for t in times.values() if len(t) in matrix.shape), None))
    texts = {
        name: array.tolist()
        for name, array in others.items()
        if array.dtype.kind == "U" and len(array) == frame.shape[1] and not _is_time(name)
    }
    units = next((name for name in texts if has_word(name, UNIT_WORDS)), "")
    lists = [name for name, words in texts.items() if name != units and len(set(words)) == len(words)]
    if lists:
        source = min(lists, key=lambda name: not has_word(name, _LABEL_WORDS))
        frame.columns = texts[source]
        context.note(f"Took the channel names from {quote(source)}.")
    for name, array in times.items():
        if len(array) == len(frame):
            frame[name] = array
    columns = frame_columns(frame, context)
    for j, unit in enumerate(texts.get(units, [])):
        columns.items[j] = replace(columns.items[j], unit=clean_name(unit))
    return columns


def _load(data: bytes) -> dict[str, np.ndarray]:
    if data.startswith(b"MATLAB 7.3"):
        raise RdfaError("MATLAB 7.3 files are not supported. In MATLAB, save the file again with '-v7'.")
    with decoding(_KIND):
        _check_unpacked_size(data)
        packed = np.load(io.BytesIO(run_worker("matlab_worker.py", data)), allow_pickle=False)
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
