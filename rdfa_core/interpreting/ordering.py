"""An order of the channels in which their groups show, and a search among them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rdfa_core.interpreting.effects import MOVED

# A channel that is much slower or faster than its factor hardly correlates with it. This share still joins them.
_CARRIED = 0.25


def groups(loadings: pd.DataFrame, shares: pd.DataFrame) -> pd.Series:
    """For each channel, the number from 0 of the factor that moves it most, or r if none moves it much.

    The channels come group by group, each from its most positive loading to its most negative.
    """
    values, r = loadings.to_numpy(), loadings.shape[1]
    if r == 0:
        return pd.Series(0, loadings.index)
    correlated = np.abs(values).max(axis=1) >= MOVED
    strongest = np.where(correlated, np.abs(values).argmax(axis=1), shares.to_numpy().argmax(axis=1))
    own = values[np.arange(len(values)), strongest]
    group = np.where(correlated | (shares.max(axis=1) >= _CARRIED), strongest, r)
    order = np.lexsort((-np.where(group < r, own, np.abs(own)), group))
    return pd.Series(group, loadings.index).iloc[order]


def search(channels: Iterable[str], query: str) -> list[str]:
    """The channels whose names hold any of the comma-separated parts of ``query``, in any case; all if it is blank."""
    parts = [part.strip().casefold() for part in query.split(",") if part.strip()]
    return [name for name in channels if not parts or any(part in name.casefold() for part in parts)]
