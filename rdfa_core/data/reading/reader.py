"""From a source to a table."""

import io
from pathlib import Path
from typing import Any

import pandas as pd

from rdfa_core.errors import RdfaError

from .options import options_from
from .table import Table


def read_table(source: Any, *, name: str | None = None, **overrides: Any) -> Table:
    """Read a clean CSV file whose first column may hold ISO times."""
    options = options_from(overrides)
    try:
        if isinstance(source, str | Path):
            name, source = name or Path(source).name, Path(source).read_bytes()
        data = source if isinstance(source, bytes) else source.read()
        frame = pd.read_csv(io.BytesIO(data), float_precision="round_trip")
        if not pd.api.types.is_numeric_dtype(frame.iloc[:, 0]):
            frame.index = pd.DatetimeIndex(pd.to_datetime(frame.pop(frame.columns[0]), format="ISO8601"))
        return Table(frame.astype(float).sort_index(), name=name or "data", options=options)
    except (OSError, ValueError) as error:
        raise RdfaError(f"The file cannot be read: {error}") from error
