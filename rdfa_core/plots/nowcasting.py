"""Charts of a nowcast, and of the news that moved it."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.mixed_frequency.current import Nowcast, figures
from rdfa_core.mixed_frequency.news import News
from rdfa_core.plots.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    ORANGE,
    RED,
    axis,
    figure,
    line,
    rows_axis,
    rows_height,
    text,
)
from rdfa_core.support.text import count

# More bars than this would bury the few that matter.
_MOST_BARS = 10
# Beyond this many periods, markers run together into a thick line.
_MOST_MARKERS = 120
_MOST_TICKS = 8


def periods(now: Nowcast, shown: int) -> go.Figure:
    """The latest ``shown`` periods up to that of the nowcast: measured, or estimated with an interval."""
    table = now.table.loc[: now.when].tail(shown)
    places, open_ = np.arange(len(table)), table["measured"].isna().to_numpy()
    estimated = table[open_]
    bars = {
        "type": "data",
        "array": estimated["upper"] - estimated["estimate"],
        "arrayminus": estimated["estimate"] - estimated["lower"],
        "thickness": 2,
        "width": 5,
    }
    hover = "%{customdata}<br>%{y:.6g}"
    mode = "lines+markers" if len(table) <= _MOST_MARKERS else "lines"
    # The dotted line leads from the measured value on each side through the estimates.
    joined = table["estimate"].where(open_ | np.append(open_[1:], False) | np.insert(open_[:-1], 0, False))
    traces = [
        line(places, joined, "", BLUE, dash="dot", width=1, showlegend=False, hoverinfo="skip"),
        line(places, table["measured"], "Measured", ORANGE, mode=mode, customdata=table["period"], hovertemplate=hover),
        line(
            places[open_],
            estimated["estimate"],
            f"Estimated, with {now.level:.0%} interval",
            BLUE,
            mode="markers",
            marker={"size": 10},
            error_y=bars,
            customdata=estimated["period"],
            hovertemplate=hover,
        ),
    ]
    ticks = places[:: -max(-(-len(places) // _MOST_TICKS), 1)]
    labels = [name.rpartition(" to ")[0] or name for name in table["period"].iloc[ticks]]
    return figure(traces, axis("", tickvals=ticks, ticktext=labels), axis(text(now.channel, 40)), 360)


def waterfall(news: News) -> go.Figure:
    """From the earlier estimate to the later one, a bar for each channel's impact."""
    impacts = news.by_channel
    if len(impacts) > _MOST_BARS + 1:
        rest = pd.Series({count(len(impacts) - _MOST_BARS, "other channel"): impacts.iloc[_MOST_BARS:].sum()})
        impacts = pd.concat([impacts.head(_MOST_BARS), rest])
    path = news.before + np.concatenate([[0], impacts.cumsum()])
    places, span = 1 + np.arange(len(impacts)), float(np.ptp(path))
    # Labels get one digit more than the whole change needs, since each bar is only a part of it.
    labels = [f"{'+' if value >= 0 else '−'}{figures(span / 5, abs(value))[0]}" for value in impacts]
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": places,
        "base": path[:-1],
        "x": impacts.to_numpy(),
        "marker": {"color": [GREEN if value >= 0 else RED for value in impacts]},
        "width": 0.6,
        "text": labels,
        "textposition": "outside",
        "cliponaxis": False,
        "hovertemplate": "%{y}: %{text}<extra></extra>",
        "showlegend": False,
    }
    steps = np.arange(len(path))
    connectors = line(
        np.repeat(path, 3), np.column_stack([steps, steps + 1, steps * np.nan]).ravel(), "", FAINT, width=1,
        showlegend=False, hoverinfo="skip",
    )  # fmt: skip
    ends = line(
        [news.before, news.after], [0, len(path)], "", BLUE, mode="markers+text", showlegend=False, hoverinfo="skip",
        marker={"size": 12, "color": [GREY, BLUE]}, text=figures(span / 5, news.before, news.after),
        textposition="middle right", cliponaxis=False,
    )  # fmt: skip
    names, margin = ["Earlier estimate", *impacts.index, "Present estimate"], 0.15 * span
    across = axis(text(f"{news.channel} for {news.period}", 80))
    if span:
        across["range"] = [path.min() - margin, path.max() + margin]
    return figure([connectors, bars, ends], across, rows_axis(names), rows_height(len(names), 24))
