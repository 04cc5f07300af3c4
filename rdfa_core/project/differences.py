"""The choices of several models, in words and side by side."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from rdfa_core.preparing.choices import ALL
from rdfa_core.project.contents import FileSet, Setup
from rdfa_core.reading import ReadOptions

_ALWAYS_LISTED = 4  # the first rows: r, n, p and q
_NAMED = 3  # of a longer list of channels the rest is counted, so that a column stays narrow
_UNSET = {"channels": "all", "start": "the first row", "end": "the last row", "step": "as in the data"}


def settings_table(setups: Mapping[str, Setup]) -> pd.DataFrame:
    """A column for each setup. Below r and the orders, it has only the choices in which they differ."""
    choices = {name: _choices(setup) for name, setup in setups.items()}
    first, *others = choices.values()
    rows = [
        row
        for place, row in enumerate(first)
        if place < _ALWAYS_LISTED or any(other[row] != first[row] for other in others)
    ]
    columns = {name: [_in_words(chosen[row]) for row in rows] for name, chosen in choices.items()}
    return pd.DataFrame(columns, pd.Index(rows, name="setting"))


def _choices(setup: Setup) -> dict[str, Any]:
    """By the label of its control."""
    chosen: dict[str, Any] = {"r, the number of factors": setup.r}
    for options in (setup.settings, setup.preparation, ReadOptions(**dict(setup.reading))):
        for item in fields(options):
            value = getattr(options, item.name)
            chosen[item.metadata["label"]] = _UNSET.get(item.name, "automatic") if value is None else value
    second = setup.validation
    if isinstance(second, FileSet):
        return chosen | {"Validated on": second.names}
    return chosen | {"Validated on": "the demo's second file" if second is None else f"the last {second:.0%}"}


def _in_words(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        more = f" and {len(value) - _NAMED} more" if len(value) > _NAMED else ""
        return "all" if ALL in value else (", ".join(value[:_NAMED]) or "none") + more
    return f"{value:g}" if isinstance(value, float) else str(value)
