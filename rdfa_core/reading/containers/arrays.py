"""Formats whose cells have types: Parquet, Stata and NumPy arrays."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rdfa_core.errors import RdfaError
from rdfa_core.reading import limits
from rdfa_core.reading.columns import Column, Columns, clean_name
from rdfa_core.reading.context import Context
from rdfa_core.reading.errors import decoding
from rdfa_core.reading.layout.header import final_names
from rdfa_core.reading.wording import setting
from rdfa_core.support.text import quote


def read_parquet(data: bytes, context: Context) -> Columns:
    """The columns of a Parquet file, with the index that pandas stored in it."""
    with decoding("a Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        shape = (about.num_rows, about.num_columns)
        limits.check_shape(*(shape[::-1] if context.options.layout == "rows" else shape))
        limits.check_unpacked_size(sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups)))
        batches, size = [], 0
        for batch in file.iter_batches(batch_size=2**14, use_threads=False):
            size += batch.nbytes
            limits.check_unpacked_size(size)
            batches.append(batch)
        frame = pa.Table.from_batches(batches, file.schema_arrow).to_pandas(use_threads=False)
        if context.options.layout == "rows":
            labels = frame.select_dtypes(exclude="number").columns[:1]
            frame = (frame.set_index(labels[0]) if len(labels) else frame).T
            context.used["layout"] = "rows"
        if not isinstance(frame.index, pd.RangeIndex):
            names = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=names, allow_duplicates=True)
        return frame_columns(frame, context)


def is_stata(data: bytes) -> bool:
    """Whether the data starts as a .dta file does: with a tag or, up to Stata 12, a version and a byte order."""
    return bool(re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", data))


def read_stata(data: bytes, context: Context) -> Columns:
    """The variables of a Stata file, with its dates, and its value labels in place of codes."""
    with decoding("a Stata file"), warnings.catch_warnings(action="ignore"):
        with pd.read_stata(io.BytesIO(data), iterator=True) as file:
            width = max(1, len(file.variable_labels()))
            limits.check_shape(1, width)
            are_distinct = all(len(set(labels.values())) == len(labels) for labels in file.value_labels().values())
        with pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=are_distinct) as file:
            # One row more than the limits allow is enough to refuse the file.
            frame = file.read(min(limits.MAX_ROWS, limits.MAX_CELLS // width) + 1)
        return frame_columns(frame, context)


def read_npy(data: bytes, context: Context) -> Columns:
    """The columns of a NumPy array, plain or with named fields."""
    with decoding("a NumPy array"):
        stream = io.BytesIO(data)
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = read_header(stream)
        if dtype.hasobject:
            raise RdfaError(
                "The array holds Python objects, and loading those could run code. Save it as array.astype(float)."
            )
        array = np.ndarray(shape, dtype, data, stream.tell(), order="F" if is_fortran else "C")
        return frame_columns(array_frame(array, context), context)


def array_frame(array: np.ndarray, context: Context, times: int | None = None) -> pd.DataFrame:
    """A vector or matrix as a frame with a column per channel. ``times`` is its length in time, if known."""
    if array.ndim not in (1, 2):
        raise RdfaError(f"The array has the shape {array.shape}. Save a matrix with a column per channel.")
    layout = context.options.layout
    if array.ndim == 2 and layout is None and array.shape[1] > array.shape[0] != times:
        layout = "rows"
        context.note(
            "The matrix has more columns than rows, so each row was read as a channel. "
            f"To change, set {setting('layout', 'wide')}."
        )
    if array.ndim == 2 and layout == "rows":
        array, context.used["layout"] = array.T, layout
    limits.check_shape(len(array), array.shape[1] if array.ndim == 2 else len(array.dtype.names or "1"))
    frame = pd.DataFrame(array.astype(array.dtype.newbyteorder("="), copy=False))
    return frame if array.dtype.names else frame.set_axis([""] * frame.shape[1], axis=1)


def frame_columns(frame: pd.DataFrame, context: Context) -> Columns:
    """A typed frame as columns of floats, timestamps and text."""
    limits.check_shape(*frame.shape)
    labels = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns]
    labels = [clean_name(label) for label in labels]
    items = [
        Column(name, _cells(frame.iloc[:, j], name), named=bool(labels[j]))
        for j, name in enumerate(final_names(labels, context))
    ]
    return Columns(items, np.arange(1, len(frame) + 1, dtype=np.int64))


def _cells(series: pd.Series, name: str) -> pa.Array:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind == "c":
        raise RdfaError(f"{quote(name)} holds complex numbers. Save their real and imaginary parts as channels.")
    if series.dtype.kind == "M":
        return pa.array(series.dt.as_unit("us"))
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    if series.dtype.kind in "biuf":
        with np.errstate(invalid="ignore", over="ignore"):
            return pa.array(series.to_numpy(dtype=np.float64, na_value=np.nan))
    text = pa.array(series.astype("str").fillna("")).cast(pa.string())  # older pyarrow ignores a type given to array
    return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
