"""One look for every chart: a colour-blind-safe palette that reads on light and on dark, and safe labels."""

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

# After Okabe and Ito, with the blue lightened for dark backgrounds.
BLUE, ORANGE, GREEN, PINK, RED, SKY, GREY = (
    "#1F84C6",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#D55E00",
    "#56B4E9",
    "#8A9099",
)
PALETTE = (BLUE, ORANGE, GREEN, PINK, RED, SKY)
FAINT = "rgba(138,144,153,0.45)"
BAND = "rgba(31,132,198,0.22)"
CLEAR = "rgba(0,0,0,0)"
DIVERGING = [[0, RED], [0.5, "rgba(160,160,160,0.1)"], [1, BLUE]]
SEQUENTIAL = [[0, "rgba(160,160,160,0.1)"], [1, BLUE]]
# Over this many powers of ten, ticks at 2 and 5 would crowd a logarithmic axis.
_MANY_DECADES = 3


def text(name: object, longest: int | None = None) -> str:
    """A user's name as plain text: Plotly would render some HTML. A long one loses its middle."""
    name = " ".join(str(name).split())
    return html.escape(without_middle(name, longest) if longest else name, quote=False)


def without_middle(name: str, longest: int) -> str:
    """At most this many letters. The end stays, since it often tells two long names apart."""
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 14}, "automargin": True, "zeroline": False, **more}


def name_axis(names: Iterable[object], **more: Any) -> dict[str, Any]:
    """An axis with a name at each of 0, 1, 2, …, so that names which look like numbers or dates stay names."""
    labels = [text(name, 34) for name in names]
    step = -(-len(labels) // 150)
    places = list(range(0, len(labels), step))
    return axis("", tickvals=places, ticktext=labels[::step], showgrid=False, **more)


def rows_axis(names: Iterable[object]) -> dict[str, Any]:
    names = list(names)
    return name_axis(names, range=[len(names) - 0.5, -0.5])


def rows_height(rows: int, each: int = 22) -> int:
    return 130 + each * min(max(rows, 4), 150)


def log_axis(title: str, values: Any) -> dict[str, Any]:
    """A logarithmic axis whose ticks are whole labels such as 0.2 and 50."""
    positive = np.asarray(values, dtype=float)
    positive = positive[positive > 0]
    low, high = np.log10([positive.min(), positive.max()]) if positive.size else (0, 0)
    leads = (1,) if high - low >= _MANY_DECADES else (1, 2, 5)
    ticks = [float(f"{lead}e{power}") for power in range(int(low) - 1, int(high) + 2) for lead in leads]
    return axis(title, type="log", tickvals=ticks, ticktext=[f"{tick:g}" for tick in ticks])


def figure(
    traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], height: int = 340, **layout: Any
) -> go.Figure:
    base = {
        "template": "none",
        "xaxis": x,
        "yaxis": y,
        "height": height,
        "margin": {"l": 10, "r": 16, "t": 36, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": sum(trace.get("showlegend", True) for trace in traces) > 1,
        "hoverlabel": {"namelength": -1},
    }
    return go.Figure(traces, base | layout)


def line(
    x: Any,
    y: Any,
    name: str,
    colour: str,
    *,
    mode: str = "lines",
    dash: str = "solid",
    width: float = 2,
    **more: Any,
) -> dict[str, Any]:
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "x": x, "y": y, "name": name, "mode": mode, "line": style, **more}


def ring(x: float, y: float, name: str, colour: str) -> dict[str, Any]:
    """Marks one point of a line."""
    marker = {"size": 16, "color": CLEAR, "line": {"color": colour, "width": 2}}
    return line([x], [y], name, colour, mode="markers", marker=marker, cliponaxis=False, hoverinfo="skip")


def column_lines(frame: pd.DataFrame, **more: Any) -> list[dict[str, Any]]:
    """A line for each column. Once the colours run out they come back dashed."""
    dashes = ("solid", "dash", "dot")
    return [
        line(frame.index, frame[name], text(name, 40), PALETTE[i % 6], dash=dashes[i // 6 % 3], **more)
        for i, name in enumerate(frame.columns)
    ]


def heat_map(values: Any, title: str, *, signed: bool, limit: float | None = None, **more: Any) -> dict[str, Any]:
    """A trace for ``rows_axis``."""
    values = np.asarray(values, dtype=float)
    limit = limit or float(np.abs(np.nan_to_num(values)).max(initial=1e-12))
    bar = {
        "title": {"text": title, "side": "right"},
        "thickness": 12,
        "lenmode": "pixels",
        "len": 180,
        "y": 1,
        "yanchor": "top",
        "outlinewidth": 0,
    }
    return {
        "type": "heatmap",
        "z": values,
        "colorscale": DIVERGING if signed else SEQUENTIAL,
        "zmin": -limit if signed else 0,
        "zmax": limit,
        "colorbar": bar,
        "hovertemplate": "%{y}<br>%{x}<br>%{z:.3g}<extra></extra>",
        "hoverongaps": False,
        **more,
    }
