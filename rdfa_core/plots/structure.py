"""Charts of what the factors are."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.interpreting.effects import MOVED
from rdfa_core.models.observed import Interval
from rdfa_core.plots import series, style
from rdfa_core.plots.style import BLUE, CLEAR, GREY, ORANGE, PALETTE, RED, axis, figure, line

_CARD_HEIGHT, _ROW_HEIGHT = 250, 21  # pixels; a row is a line of text
_LONGEST_LABEL = 30  # characters; a longer one would leave a phone no room for the chart
# With more columns than this, the numbers no longer fit their cells.
_MOST_NUMBERED_COLUMNS = 10
# With more rows than this, the titles of the columns scroll out of sight, so each group repeats their numbers.
_ROWS_ON_A_SCREEN = 25
_BAND_OPACITY = 0.18  # several bands can overlap and still be told apart
# Light and opaque wherever a number stands, so that black reads on it in either theme.
_CELL_COLOURS = [
    [0, "#E8813A"],
    [(1 - MOVED) / 2, "#F7D9C3"],
    style.DIVERGING[1],
    [(1 + MOVED) / 2, "#C8E1F3"],
    [1, "#459FDB"],
]


def card_channels(top: pd.Series) -> go.Figure:
    """A bar for each of the largest loadings of one factor."""
    bars = _bars(top, "Correlation", np.where(top < 0, RED, BLUE).tolist(), "%{x:+.2f}")
    bars |= {
        "texttemplate": "%{x:+.2f}",
        "textposition": "auto",
        "textangle": 0,
        "constraintext": "none",
        "insidetextfont": {"color": "white"},
    }
    x = axis("Correlation", range=[-1 if (top < 0).any() else 0, 1], zeroline=True, fixedrange=True)
    margin = {"l": 10, "r": 16, "t": 26, "b": 10}
    return figure([bars], x, _rows(top.index), _CARD_HEIGHT, margin=margin, bargap=0.15)


def card_series(values: pd.Series) -> go.Figure:
    shown = series.thin(values)
    trace = line(shown.index, shown.to_numpy(), style.text(values.name), BLUE, width=1.2)
    x = axis("" if isinstance(values.index, pd.DatetimeIndex) else "Row")
    y = axis("Standard deviations", zeroline=True, hoverformat=".2f")
    return figure([trace], x, y, _CARD_HEIGHT, margin={"l": 10, "r": 16, "t": 26, "b": 10})


def loadings(table: pd.DataFrame, groups: pd.Series) -> go.Figure:
    """``table`` is channels by factors. The channels of ``groups`` are drawn in its order, each group under a title."""
    names = [style.text(name, _LONGEST_LABEL) for name in table.columns]
    titles = [*(f"Mostly {name}" for name in names), "Little moved"]
    is_long = len(groups) > _ROWS_ON_A_SCREEN and len(names) > 1
    rows: list[np.ndarray] = []
    labels, title_rows = [], []
    for group, members in groups.groupby(groups):
        title_rows.append(len(rows))
        rows += [np.full(len(names), np.nan), *table.loc[members.index].to_numpy()]
        labels += [f"<b>{titles[group]}</b>", *(style.text(name, _LONGEST_LABEL) for name in members.index)]
    traces = _cells(np.array(rows))
    if is_long:
        names = [name if name.endswith(f" {j}") else f"{j}. {name}" for j, name in enumerate(names, start=1)]
        places = [(j, row, f"<b>{j + 1}</b>") for row in title_rows[1:] for j in range(len(names))]
        traces.append(_texts(places))
    x = _columns("", [f"<b>{name}</b>" for name in names])
    return figure(traces, x, _labelled_rows(labels), _height(len(rows)), showlegend=False)


def delays(table: pd.DataFrame, step: str) -> go.Figure:
    """``table`` is channels by delays, for one factor."""
    x = _columns(
        f"← leads · follows →<br>in steps of {step}", [f"{delay:+d}" if delay else "0" for delay in table.columns]
    )
    return figure(_cells(table.to_numpy()), x, _rows(table.index), _height(len(table)), showlegend=False)


def loading_intervals(shown: pd.Series, interval: Interval, level: float) -> go.Figure:
    """One factor's loadings as bars, for the channels of ``shown``, with their intervals over them."""
    bars = _bars(shown, "Correlation", np.where(shown < 0, RED, BLUE).tolist(), "%{x:+.2f}") | {"opacity": 0.45}
    traces = [bars, _whiskers(interval, shown.index, shown.name, level, 1)]
    x = axis("Correlation", range=[-1, 1], zeroline=True, showgrid=True)
    return _with_rows(traces, x, shown.index)


def common_share(shares: pd.DataFrame, interval: Interval | None = None, level: float = 0.9) -> go.Figure:
    """``shares`` is channels by factors, and ``interval`` is for their sum."""
    traces = [
        _bars(100 * shares[name], style.text(name), PALETTE[j % len(PALETTE)], "%{x:.0f}%")
        for j, name in enumerate(shares.columns)
    ]
    for j, trace in enumerate(traces):  # once the colours run out they come back hatched
        trace["marker"]["pattern"] = {"shape": ("", "/", ".", "x", "|")[j // len(PALETTE) % 5]}
    if interval:
        traces.append(_whiskers(interval, shares.index, "common share", level, 100))
    x = axis("Share of the variance (%)", range=[0, 100], showgrid=True)
    return _with_rows(traces, x, shares.index, barmode="stack")


def impulse_response(table: pd.DataFrame, channel: str, step: str, interval: Interval | None = None) -> go.Figure:
    """A line for each factor, in a band if there is an ``interval``."""
    traces = style.column_lines(table.xs(channel, axis=1, level="channel"))
    for trace, name in zip(traces.copy(), table.columns.unique("factor"), strict=True):
        trace["legendgroup"] = trace["name"]
        if interval:
            x, y = (
                np.r_[table.index, table.index[::-1]],
                np.r_[interval.lower[name, channel], interval.upper[name, channel][::-1]],
            )
            fill = {"fill": "toself", "fillcolor": trace["line"]["color"], "opacity": _BAND_OPACITY}
            traces.insert(
                0, line(x, y, "", CLEAR, hoverinfo="skip", showlegend=False, legendgroup=trace["name"], **fill)
            )
    y_axis = axis(f"Change in {style.text(channel, 34)}", zeroline=True, hoverformat=".4g")
    return figure(traces, axis(f"Steps of {step} after the shock"), y_axis, 400, showlegend=True, hovermode="x unified")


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


def _height(rows: int) -> int:
    return 110 + _ROW_HEIGHT * max(rows, 3)


def _rows(names: pd.Index) -> dict[str, Any]:
    return _labelled_rows([style.text(name, _LONGEST_LABEL) for name in names])


def _labelled_rows(labels: Sequence[str]) -> dict[str, Any]:
    """Every row keeps its label, however many there are. It cannot be dragged, so that a finger scrolls the page."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels), "range": [len(labels) - 0.5, -0.5]}
    return axis("", showgrid=False, fixedrange=True, ticks="", ticklabelstandoff=4, **ticks)


def _columns(title: str, labels: Sequence[str]) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(labels), "range": [-0.5, len(labels) - 0.5]}
    return axis(title, side="top", showgrid=False, fixedrange=True, **ticks)


def _with_rows(traces: list[dict[str, Any]], x: dict[str, Any], names: pd.Index, **layout: Any) -> go.Figure:
    """A long chart has its scale above, where the reader starts, and its legend above that."""
    legend = {"orientation": "h", "x": 0, "xref": "container", "y": 1, "yref": "container", "yanchor": "top"}
    above = x | {"side": "top", "fixedrange": True}
    layout |= {"legend": legend | {"traceorder": "normal"}, "showlegend": True}
    return figure(traces, above, _rows(names), _height(len(names)) + 30, **layout)


def _cells(values: np.ndarray) -> list[dict[str, Any]]:
    """Signed values from −1 to 1 as colours, and the larger ones as numbers too."""
    cells = style.heat_map(values, "", signed=True, limit=1, xgap=2, ygap=1, showscale=False)
    cells["colorscale"] = _CELL_COLOURS
    cells["hovertemplate"] = "%{y}<br>%{x}: %{z:+.2f}<extra></extra>"
    if values.shape[1] > _MOST_NUMBERED_COLUMNS:
        return [cells]
    large = np.argwhere(np.abs(np.nan_to_num(values)) >= MOVED)
    numbers = _texts([(x, y, f"{values[y, x]:.2f}".replace("-", "−")) for y, x in large])
    return [cells, numbers | {"textfont": {"color": "black"}}]


def _texts(places: Sequence[tuple[int, int, str]]) -> dict[str, Any]:
    x, y, texts = ([place[part] for place in places] for part in range(3))
    return {"type": "scatter", "mode": "text", "x": x, "y": y, "text": texts, "hoverinfo": "skip"}


def _bars(values: pd.Series, name: str, colour: str | list[str], shown_as: str) -> dict[str, Any]:
    places = {"x": values.to_numpy(), "y": np.arange(len(values)), "orientation": "h"}
    hover = "%{y}<br>%{fullData.name}: " + shown_as + "<extra></extra>"
    return {"type": "bar", "name": name, "marker": {"color": colour}, "hovertemplate": hover, **places}


def _whiskers(interval: Interval, rows: pd.Index, column: object, level: float, unit: float) -> dict[str, Any]:
    middle, low, high = (
        unit * part.loc[rows, column].to_numpy() for part in (interval.estimate, interval.lower, interval.upper)
    )
    error = {"array": high - middle, "arrayminus": middle - low, "color": GREY, "thickness": 2, "width": 3}
    marker = {"size": 7, "color": "white", "line": {"color": "black", "width": 1.5}}
    name = f"{level:.0%} interval"
    return line(
        middle,
        np.arange(len(rows)),
        name,
        GREY,
        mode="markers",
        error_x=error,
        marker=marker,
        cliponaxis=False,
        xhoverformat=".2f",
    )
