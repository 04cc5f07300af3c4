"""The alarm chart, and the shading of episodes on other charts."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.monitoring.watch import Watch
from rdfa_core.plots import style
from rdfa_core.plots.series import thin, time_axis
from rdfa_core.plots.style import BLUE, CLEAR, GREY, RED

_ALARM_SHADE, _TRAINING_SHADE = "rgba(213,94,0,0.14)", "rgba(138,144,153,0.14)"
# More channels or episodes than this would crowd the chart. The largest are drawn, and the tables hold all.
_CHANNELS_SHOWN, _EPISODES_SHADED = 10, 60
_BUCKETS = 500  # about two pixels each
# Normal rows seldom depart by more standard deviations than the first, and past the second the size hardly matters.
_PALEST, _DARKEST = 2.0, 8.0
_INSIDE = {"ticklabelposition": "inside", "ticklabelstandoff": 10, "ticks": "", "automargin": False}
_SCORE_PIXELS, _CHANNEL_PIXELS, _NAME_PIXELS, _TITLE_PIXELS, _MARGIN_PIXELS = 250, 30, 18, 52, 110


def alarms(watch: Watch, rows: slice, trained: tuple[Any, Any] | None) -> go.Figure:
    """The score and its limit above, and the channels that contribute most below. ``trained`` is shaded."""
    score, alarm, limit = watch.score.iloc[rows], watch.alarm.iloc[rows], watch.limit.iloc[0]
    line, ends = thin(score), score.index[[0, -1]]
    raised = line[line > limit]
    traces = [
        style.line(line.index, line.to_numpy(), "Score", BLUE, width=1.3),
        style.line(ends, [limit, limit], "Limit", RED, dash="dash", width=1.3, hoverinfo="skip"),
        style.line(raised.index, raised.to_numpy(), "Alarm", RED, mode="markers", marker={"size": 4}, hoverinfo="skip"),
    ]
    departures = _departures(watch.contributions.iloc[rows], alarm)
    cells = style.heat_map(departures.T, "Standard deviations", signed=False, limit=_DARKEST, x=departures.index)
    cells |= {"colorscale": [style.SEQUENTIAL[0], [1, RED]], "zmin": _PALEST, "yaxis": "y2", "ygap": _NAME_PIXELS}
    cells["showscale"] = False
    lower = _CHANNEL_PIXELS * max(departures.shape[1], _CHANNELS_SHOWN * 2 // 3)
    total = _SCORE_PIXELS + _TITLE_PIXELS + lower
    # Each name stands above its strip and there is no colour bar, since on a phone they would leave no room beside it.
    places = np.arange(departures.shape[1]) - 0.45
    names = style.rows_axis(departures.columns) | _INSIDE | {"tickvals": places, "range": [len(places) - 0.7, -0.9]}
    key = f"darker from {_PALEST:g} to {_DARKEST:g} standard deviations"
    title = {"xref": "paper", "yref": "paper", "x": 0, "y": lower / total, "xanchor": "left", "yanchor": "bottom"}
    figure = style.figure(
        [*traces, cells],
        time_axis(score.index) | {"anchor": "y2", "range": list(ends)},
        style.axis("Score", domain=[1 - _SCORE_PIXELS / total, 1], hoverformat=".3g"),
        total + _MARGIN_PIXELS,
        yaxis2=names | {"domain": [0, lower / total]},
        annotations=[
            title | {"text": f"<b>The channels that depart most</b><br>{key}", "showarrow": False, "align": "left"}
        ],
    )
    if trained is not None and trained[0] <= ends[1] and trained[1] >= ends[0]:
        label = {"text": "Training rows", "textposition": "top left", "font": {"color": GREY}}
        figure.add_shape(_band(max(trained[0], ends[0]), min(trained[1], ends[1]), _TRAINING_SHADE) | {"label": label})
    return shade_episodes(figure, watch.episodes, score.index)


def shade_episodes(figure: go.Figure, episodes: pd.DataFrame, index: pd.Index) -> go.Figure:
    """Behind the first panel, as far as they lie within ``index``."""
    first, last = index[0], index[-1]
    shown = episodes[(episodes["to"] >= first) & (episodes["from"] <= last)].nlargest(_EPISODES_SHADED, "alarms")
    spans = zip(shown["from"], shown["to"], strict=True)
    bands = [_band(max(start, first), min(stop, last), _ALARM_SHADE) for start, stop in spans]
    return figure.update_layout(shapes=[*figure.layout.shapes, *bands])


def _band(start: Any, stop: Any, colour: str) -> dict[str, Any]:
    place = {"xref": "x", "yref": "y domain", "x0": start, "x1": stop, "y0": 0, "y1": 1, "layer": "below"}
    return {"type": "rect", "fillcolor": colour, "line": {"color": CLEAR, "width": 0}, **place}


def _departures(contributions: pd.DataFrame, alarm: pd.Series) -> pd.DataFrame:
    """In standard deviations, the largest of each bucket of rows, for the channels that add most to the alarms."""
    weights = (contributions[alarm.to_numpy()] if alarm.any() else contributions).sum()
    buckets = np.arange(len(contributions)) // -(-len(contributions) // _BUCKETS)
    largest = contributions[weights.nlargest(_CHANNELS_SHOWN).index].groupby(buckets).max()
    return largest.set_axis(contributions.index[np.searchsorted(buckets, largest.index)]).clip(lower=0) ** 0.5
