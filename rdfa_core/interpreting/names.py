"""The names that people give to factors, and how a name stays with its factor."""

import hashlib
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.interpreting import matching
from rdfa_core.models.observed import Interval
from rdfa_core.support.blocks import LONGEST_NAME
from rdfa_core.support.options import checked
from rdfa_core.support.text import count, quote

# A key holds loadings to this many decimals: enough to tell two fits apart, and few enough to ignore rounding.
_KEY_DECIMALS = 3


def complete(names: Sequence[str | None], model: FactorModel) -> tuple[str, ...]:
    """One name for each factor, all different. A blank one is the factor's number, and a repeat gets that added."""
    if isinstance(names, str | None) or not all(name is None or isinstance(name, str) for name in names):
        raise RdfaError(f"names must be a list with a text for each factor, not {names!r}.")
    if len(names) > (factors := len(model.factor_names)):
        raise RdfaError(f"The model has {count(factors, 'factor')}, but got {count(len(names), 'name')}.")
    given = [" ".join((name or "").split()) for name in names] + [""] * (factors - len(names))
    taken = {default for name, default in zip(given, model.factor_names, strict=True) if not name}
    result = []
    for number, (name, default) in enumerate(zip(given, model.factor_names, strict=True), start=1):
        check_name(name)
        while name in taken:
            name = f"{name} ({number})"
        result.append(name or default)
        taken.add(name or default)
    return tuple(result)


def check_name(name: str) -> None:
    if len(checked("A name", name, str)) > LONGEST_NAME:
        raise RdfaError(f"The name {quote(name)} is longer than {LONGEST_NAME} characters.")


def renamed(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """A model's table whose columns, or their first level, are its factors in order, under these names."""
    return table.rename(columns=dict(zip(table.columns.unique(0), names, strict=True)), level=0)


def renamed_interval(interval: Interval, names: Sequence[str]) -> Interval:
    return Interval(*(renamed(part, names) for part in (interval.estimate, interval.lower, interval.upper)))


def keys(model: FactorModel) -> tuple[str, ...]:
    """For each general factor, a text to file its name under. Other data, another r or another rotation changes it."""
    whole = np.round(matching.profile(model) * 10**_KEY_DECIMALS).astype("<i8")
    channels = repr(model.channels).encode()
    return tuple(
        hashlib.sha256(channels + f"{j} of {model.r}".encode() + whole[:, j].tobytes()).hexdigest()[:16]
        for j in range(model.r)
    )


def carried_over(names: Sequence[str], named: FactorModel, shown: FactorModel) -> tuple[str, ...]:
    """The names of one rotation of a model, each moved to the factor of another rotation that is most like it."""
    first, second = (matching.profile(each)[:, : shown.r] for each in (named, shown))
    likeness = np.abs(np.linalg.lstsq(first, second)[0]).T
    given = [*names, *[""] * shown.r]
    return tuple(given[place] for place in linear_sum_assignment(likeness, maximize=True)[1])
