"""Charts of how well models predict."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.analysis.validation import MODELS, Comparison
from rdfa_core.models.scores import ResidualChecks
from rdfa_core.plots import style
from rdfa_core.plots.style import BLUE, GREEN, GREY, ORANGE, PINK, SKY, axis, figure, line
from rdfa_core.support.text import count

_COLOURS = dict(zip(MODELS, (BLUE, PINK, GREEN, ORANGE, GREY, SKY), strict=True))
_LOWEST_FIT = -50  # one failed baseline must not squeeze all other bars


def fit_bars(comparison: Comparison) -> go.Figure:
    fits = comparison.fits
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "x": fits[name],
            "y": np.arange(len(fits)),
            "name": f"{name} ({count(comparison.parameters[name], 'parameter')})",
            "marker": {"color": _COLOURS[name]},
            "hovertemplate": f"{name}: %{{x:.1f}}%<extra></extra>",
        }
        for name in fits.columns
    ]
    low = float(np.clip(fits.min().min() - 2, _LOWEST_FIT, 0)) if fits.min().min() < 0 else 0
    x = axis(f"Fit {count(comparison.horizon, 'step')} ahead (%)", range=[low, 100], showgrid=True)
    height = style.rows_height(len(fits), 7 * fits.shape[1] + 4)
    return figure(traces, x, style.rows_axis(fits.index), height, barmode="group", bargap=0.25, hovermode="y unified")


def against_r(values: pd.Series, title: str, chosen: int) -> go.Figure:
    traces = [line(values.index, values, title, BLUE, mode="lines+markers", showlegend=False)]
    traces.append(style.ring(chosen, values[chosen], "Your r", ORANGE))
    return figure(traces, axis("Number of factors r", dtick=1), axis(title, hoverformat=".4g"), showlegend=True)


def against_horizon(means: pd.DataFrame, step: str) -> go.Figure:
    traces = [line(means.index, means[name], name, _COLOURS[name], mode="lines+markers") for name in means]
    limits = {"range": [_LOWEST_FIT, 100]} if means.min().min() < _LOWEST_FIT else {}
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
