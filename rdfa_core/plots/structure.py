"""Charts of what the factors are."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.plots import style
from rdfa_core.plots.style import BLUE, GREY, ORANGE, axis, figure, line

# With more factors than this, a title is wider than its columns, and only its number is shown.
_MOST_FULL_TITLES = 6


def loadings(table: pd.DataFrame) -> go.Figure:
    """``table`` is channels by (factor, lag). An empty column parts the factors."""
    names = table.columns.unique("factor")
    width = table.shape[1] // len(names) + 1
    values = np.pad(
        table.to_numpy().reshape(len(table), len(names), -1), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan
    )
    cells = style.heat_map(values.reshape(len(table), -1)[:, :-1], "Standardised loading", signed=True, xgap=1, ygap=1)
    cells["hovertemplate"] = "%{y}<br>lag %{x}: %{z:.2f}<extra></extra>"
    places = [place for place in range(width * len(names)) if place % width < width - 1]
    x = axis(
        "Lag (steps after the factor's shock)",
        tickvals=places,
        ticktext=[place % width for place in places],
        showgrid=False,
        tickangle=0,
    )
    above = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    titles = [
        above | {"x": i * width + width / 2 - 1, "text": f"<b>{name if len(names) <= _MOST_FULL_TITLES else i + 1}</b>"}
        for i, name in enumerate(names)
    ]
    return figure([cells], x, style.rows_axis(table.index), style.rows_height(len(table)), annotations=titles)


def impulse_response(table: pd.DataFrame, channel: str, step: str) -> go.Figure:
    traces = style.column_lines(table.xs(channel, axis=1, level="channel"))
    y = axis(f"Change in {style.text(channel, 34)}", zeroline=True, hoverformat=".4g")
    return figure(traces, axis(f"Steps of {step} after the shock"), y, 400, showlegend=True, hovermode="x unified")


def common_share(shares: pd.Series) -> go.Figure:
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": 100 * shares,
        "y": np.arange(len(shares)),
        "marker": {"color": BLUE},
    }
    bars["hovertemplate"] = "%{y}: %{x:.0f}%<extra></extra>"
    x = axis("Variance driven by the factors (%)", range=[0, 100], showgrid=True)
    return figure([bars], x, style.rows_axis(shares.index), style.rows_height(len(shares)))


def common_share_by_period(table: pd.DataFrame) -> go.Figure:
    cells = style.heat_map(100 * table.T, "Common share (%)", signed=False, limit=100, x=table.index, ygap=1)
    x = style.log_axis(f"{table.index.name.capitalize()}: fast swings on the left", table.index) | {"showgrid": False}
    return figure([cells], x, style.rows_axis(table.columns), style.rows_height(table.shape[1]))


def share_against_truth(shares: pd.DataFrame) -> go.Figure:
    names = [style.text(name) for name in shares.index]
    traces = [
        line([0, 100], [0, 100], "Perfect", GREY, dash="dot", hoverinfo="skip"),
        line(100 * shares["true"], 100 * shares["estimated"], "A channel", ORANGE, mode="markers", text=names),
    ]
    x, y = (axis(f"{which} common share (%)", range=[-2, 102], hoverformat=".1f") for which in ("True", "Estimated"))
    return figure(traces, x, y)
