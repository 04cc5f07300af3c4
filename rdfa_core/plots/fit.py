"""Charts of how well models predict."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.analysis.validation import FACTOR_MODEL, MODELS, Comparison
from rdfa_core.models.scores import ResidualChecks
from rdfa_core.plots import style
from rdfa_core.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, axis, figure, line
from rdfa_core.support.text import count

_COLOURS = dict(zip(MODELS, (BLUE, RED, PINK, GREEN, ORANGE, GREY, SKY), strict=True))
# Open marks let the factor model's dot show through.
_SYMBOLS = dict(
    zip(
        MODELS,
        ("circle", "triangle-up-open", "star-open", "diamond-open", "square-open", "x-thin-open", "circle-open"),
        strict=True,
    )
)
LOWEST_FIT = -50  # one failed model must not squeeze all the others, so lower fits are drawn here
ABOUT_SUMMARY = (
    "A bar is a model's mean fit, and each dot is one channel. 100% is perfect, and 0% is no better than the channel's "
    "mean. Slow signals score high with any model, so compare the first bar with the others."
)
ABOUT_CHANNELS = "Further right is better. Channels are in order of its lead, the largest first."


def summary(comparison: Comparison) -> go.Figure:
    """A row for each model, so it is the same size for any number of channels."""
    fits, traces = comparison.fits, []
    scatter = np.linspace(-0.25, 0.25, len(fits))  # keeps equal fits from hiding each other
    names = [style.text(name, 60) for name in fits.index]
    for row, (name, mean) in enumerate(fits.mean().items()):
        colour = _COLOURS[name]
        bar = {"type": "bar", "orientation": "h", "x": [mean], "y": [row], "width": 0.7, "hoverinfo": "skip"}
        traces.append(bar | {"marker": {"color": colour, "opacity": 0.3}})
        hover = {"text": names, "customdata": fits[name], "hovertemplate": "%{text}: %{customdata:.1f}%<extra></extra>"}
        dots: dict[str, Any] = {"mode": "markers", "marker": {"size": 5}, "cliponaxis": False}
        traces.append(line(fits[name].clip(lower=LOWEST_FIT), row + scatter, name, colour, **dots, **hover))
    labels = [f"{name}<br><b>{mean:.1f}%</b>" for name, mean in fits.mean().items()]
    y = style.rows_axis(fits.columns) | {"ticktext": labels}
    x = _fit_axis(comparison, range=[float(np.clip(fits.min().min() - 2, LOWEST_FIT, 0)), 100])
    chart = figure(traces, x, y, 70 + 46 * fits.shape[1], barmode="overlay", showlegend=False, hovermode="closest")
    return chart.update_layout(margin={"t": 4})


def by_channel(comparison: Comparison, channels: Sequence[str]) -> go.Figure:
    """A row for each of these channels, with a mark for each model."""
    fits, traces = comparison.fits.loc[list(channels)], []
    for name in fits.columns:
        label = f"{name} ({count(comparison.parameters[name], 'parameter')})"
        marker = {"symbol": _SYMBOLS[name], "size": 11 if name == FACTOR_MODEL else 9}
        hover = {"customdata": fits[name], "hovertemplate": f"{name}: %{{customdata:.1f}}%<extra></extra>"}
        places = fits[name].clip(lower=LOWEST_FIT), np.arange(len(fits))
        traces.append(line(*places, label, _COLOURS[name], mode="markers", marker=marker, **hover))
    y = style.rows_axis(fits.index) | {"showgrid": True}
    return figure(traces, _fit_axis(comparison), y, style.rows_height(len(fits)) + 30, hovermode="y unified")


def _fit_axis(comparison: Comparison, **more: Any) -> dict[str, Any]:
    return axis(f"Fit {count(comparison.horizon, 'step')} ahead (%)", showgrid=True, **more)


def from_the_others(fits: pd.Series) -> go.Figure:
    bars = {"type": "bar", "orientation": "h", "x": fits.clip(lower=LOWEST_FIT), "y": np.arange(len(fits))}
    bars |= {"marker": {"color": BLUE}, "customdata": fits, "hovertemplate": "%{customdata:.1f}%<extra></extra>"}
    x = axis("Fit from the other channels alone (%)", showgrid=True)
    return figure([bars], x, style.rows_axis(fits.index), style.rows_height(len(fits)))


def against_r(values: pd.Series, title: str, chosen: int) -> go.Figure:
    traces = [line(values.index, values, title, BLUE, mode="lines+markers", showlegend=False)]
    traces.append(style.ring(chosen, values[chosen], "Your r", ORANGE))
    return figure(traces, axis("Number of factors r", dtick=1), axis(title, hoverformat=".4g"), showlegend=True)


def against_horizon(means: pd.DataFrame, step: str) -> go.Figure:
    traces = [line(means.index, means[name], name, _COLOURS[name], mode="lines+markers") for name in means]
    limits = {"range": [LOWEST_FIT, 100]} if means.min().min() < LOWEST_FIT else {}
    x = axis(f"Horizon (steps of {step})", type="log", tickvals=list(means.index))
    return figure(traces, x, axis("Mean fit (%)", hoverformat=".1f", **limits), 380, hovermode="x unified")


def autocorrelation(checks: ResidualChecks, channel: str) -> go.Figure:
    values, band = checks.autocorrelation[channel], checks.band[channel]
    ends = [0.5, len(values) + 0.5]
    traces = [
        {
            "type": "bar",
            "x": values.index,
            "y": values,
            "name": "Autocorrelation",
            "marker": {"color": BLUE},
            "width": 0.5,
        },
        line(
            [*ends, None, *ends],
            [band, band, None, -band, -band],
            "95% band for white noise",
            ORANGE,
            dash="dash",
        ),
    ]
    return figure(traces, axis("Lag (steps)"), axis("Autocorrelation of the error", hoverformat=".3f"))


def cross_correlation(checks: ResidualChecks) -> go.Figure:
    table = checks.cross_correlation
    limit = max(0.3, float(table.abs().fillna(0).max().max()))
    cells = style.heat_map(table, "Correlation left", signed=True, limit=limit)
    x = style.name_axis(table.columns, tickangle=-45)
    return figure([cells], x, style.rows_axis(table.index), style.rows_height(len(table)) + 80)
