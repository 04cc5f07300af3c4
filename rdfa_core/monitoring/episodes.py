"""Alarms gathered into episodes, each with the channels to blame."""

import numpy as np
import pandas as pd

from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray, runs

# Alarms are one episode across a lull of this many steps: about the memory of the overall chart.
_LULL = 10
# A fault that has flickered for long may also rest for longer: for this share of the alarms that it has raised.
_LULL_SHARE = 0.25
# A channel is named if its excess is this share of the largest. Those with less are mostly its echo.
_BLAMED_SHARE, _MOST_BLAMED = 0.25, 5


def find_episodes(score: pd.Series, alarm: BoolArray, contributions: pd.DataFrame, ticks: IntArray) -> pd.DataFrame:
    """One row for each episode. The arguments hold the scored rows alone, in order of time."""
    spans = _spans(alarm, ticks)
    starts, stops = np.array(spans, dtype=int).reshape(-1, 2).T
    lasts = stops - 1
    values, scores, names = contributions.to_numpy(), score.to_numpy(), contributions.columns
    blamed = [tuple(names[_ranked(values[start:stop][alarm[start:stop]])]) for start, stop in spans]
    columns = {
        "from": score.index[starts],
        "to": score.index[lasts],
        "steps": ticks[lasts] - ticks[starts] + 1,
        "alarms": np.array([alarm[start:stop].sum() for start, stop in spans], dtype=int),
        "peak": np.array([scores[start:stop].max() for start, stop in spans]),
        "channels": pd.Series(blamed, dtype=object),
    }
    return pd.DataFrame(columns).rename_axis("episode").rename(lambda number: number + 1)


def _spans(alarm: BoolArray, ticks: IntArray) -> list[tuple[int, int]]:
    """Starts and (exclusive) stops."""
    spans: list[tuple[int, int]] = []
    raised = 0
    for start, stop in zip(*(edges.tolist() for edges in runs(alarm)), strict=True):
        steps = len(np.unique(ticks[start:stop]))
        if spans and ticks[start] - ticks[spans[-1][1] - 1] - 1 <= max(_LULL, _LULL_SHARE * raised):
            spans[-1], raised = (spans[-1][0], stop), raised + steps
        else:
            spans.append((start, stop))
            raised = steps
    return spans


def _ranked(contributions: FloatArray) -> IntArray:
    """The channels whose mean contribution exceeds the normal 1 by most."""
    measured = (~np.isnan(contributions)).sum(axis=0)
    excess = np.where(measured > 0, np.nansum(contributions - 1, axis=0) / measured.clip(min=1), -np.inf)
    order = np.argsort(-excess, kind="stable")[:_MOST_BLAMED]
    return order[: max(1, np.count_nonzero(excess[order] >= _BLAMED_SHARE * max(excess.max(), 0)))]
