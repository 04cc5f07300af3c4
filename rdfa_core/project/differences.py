"""The choices of several models, in words and side by side."""

from collections import Counter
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
    cells = [_row([chosen[row] for chosen in choices.values()]) for row in rows]
    return pd.DataFrame(cells, pd.Index(rows, name="setting"), list(choices))


def _row(values: list[Any]) -> list[str]:
    """A long list starts with the names that fewest of the others have, and shows as many as tell the lists apart."""
    lists = [value for value in values if isinstance(value, tuple)]
    holders = Counter(name for names in lists for name in names)
    ordered = [tuple(sorted(value, key=holders.__getitem__)) if _is_long(value) else value for value in values]
    for named in range(_NAMED, max([_NAMED, *map(len, lists)]) + 1):
        cells = [_in_words(value, named) for value in ordered]
        if len(set(cells)) == len({_in_words(value, len(holders)) for value in ordered}):
            break
    return cells


def _is_long(value: object) -> bool:
    return isinstance(value, tuple) and len(value) > _NAMED


def _choices(setup: Setup) -> dict[str, Any]:
    """By the label of its control."""
    chosen: dict[str, Any] = {"r, the number of factors": setup.r}
    for options in (setup.settings, setup.preparation, ReadOptions(**dict(setup.reading))):
        for item in fields(options):
            value = getattr(options, item.name)
            chosen[item.metadata["label"]] = _UNSET.get(item.name, "automatic") if value is None else value
    chosen["Blocks"] = tuple(f"{name} ({len(channels)} channels)" for name, channels in setup.settings.blocks)
    second = setup.validation
    if isinstance(second, FileSet):
        return chosen | {"Validated on": second.names}
    return chosen | {"Validated on": "the demo's second file" if second is None else f"the last {second:.0%}"}


def _in_words(value: object, named: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        more = f" and {len(value) - named} more" if len(value) > named else ""
        return "all" if ALL in value else (", ".join(value[:named]) or "none") + more
    return f"{value:g}" if isinstance(value, float) else str(value)
