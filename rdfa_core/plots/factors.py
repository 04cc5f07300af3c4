"""Charts of the evidence for r."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.analysis.validation import FACTOR_MODEL, Comparison
from rdfa_core.plots import style
from rdfa_core.plots.style import BLUE, CLEAR, FAINT, GREEN, GREY, ORANGE, axis, figure, line, log_axis
from rdfa_core.selection.strengths import MATTERS
from rdfa_core.support.arrays import FloatArray, IntArray
from rdfa_core.support.text import count

S_J = "Relative strength s<sub>j</sub>"
_IN_MODEL, _COUNT = "In the model", "RDFA's count"
_LEAST_FIT_RANGE = 2  # points; on a closer scale, a gain that is lost in sampling error would look large
# More ticks than this would touch, so every second one is left out.
_MOST_TICKS = 16


def shares(analysis: Analysis, chosen: int) -> go.Figure:
    """The share of variance that each factor adds, with two standard errors."""
    values, errors = 100 * analysis.shares.to_numpy(), 200 * np.nan_to_num(analysis.ball.count.share_errors[:-1])
    top = 1.12 * max((values + errors).max(), 200 * MATTERS)
    chart = _factor_bars(
        values,
        chosen,
        (analysis.ball.count.r, _COUNT),
        axis("Share of the variance (%)", range=[0, top]),
        top=top,
        label=_IN_MODEL,
    )
    whiskers = {"array": errors, "arrayminus": np.minimum(errors, values), "color": GREY, "thickness": 1.2, "width": 3}
    places, unseen = (
        np.arange(1, len(values) + 1),
        {"marker": {"color": CLEAR}, "showlegend": False, "hoverinfo": "skip"},
    )
    chart.add_trace({"type": "bar", "x": places, "y": values, "error_y": whiskers, **unseen})
    return chart.add_trace(_level(len(values), 100 * MATTERS, f"Matters from {MATTERS:.0%}"))


def knee(
    analysis: Analysis,
    chosen: int,
    *,
    log: bool = False,
    label: str = _IN_MODEL,
    before: Sequence[float] = (),
    mark: tuple[int, str] | None = None,
) -> go.Figure:
    """The paper's s_j; or, where they are all zero, the same measure of the fitted factors.

    ``before`` is an earlier knee, and ``mark`` an r with its rule in place of those of the analysis.
    """
    values, from_ball = analysis.knee
    shown, title = (
        max(12, analysis.suggestion.high + 4, chosen + 2),
        S_J if from_ball else "Relative strength, as fitted",
    )
    y = log_axis(title, [1, 1e-3]) | {"range": [-3, 0.3]} if log else axis(title, range=[0, 1.12])
    mark = mark or (analysis.r, "largest drop between bars" if analysis.reads_the_knee else _COUNT)
    chart = _factor_bars(values[:shown], chosen, mark, y, top=1.0, label=label)
    if earlier := list(before[: len(values[:shown])]):
        faint: dict[str, Any] = {"mode": "lines+markers", "width": 1, "opacity": 0.7, "hoverinfo": "skip"}
        chart.add_trace(line(np.arange(1, len(earlier) + 1), earlier, "Before", ORANGE, dash="dot", **faint))
    return chart


def gains(
    explained: pd.Series, scored: Sequence[Comparison], chosen: int, horizon: int, *, is_waiting: bool
) -> go.Figure:
    """By r, in percent where known: the variance ``explained`` above, and below the fit and the best rival's."""
    fits = pd.Series({each.r: each.fits[FACTOR_MODEL].mean() for each in scored}, explained.index, dtype=float)
    rivals = scored[0].fits[scored[0].baselines].mean() if scored else None
    rival = None if rivals is None else (rivals.idxmax(), rivals.max())
    places, ahead, traces = explained.index.to_numpy(), count(horizon, "step"), []
    for values, digits, colour, panel in ((explained, 0, BLUE, "y"), (fits, 1, GREEN, "y2")):
        labels = ["" if np.isnan(value) else f"{value:.{digits}f}" for value in values]
        marks: dict[str, Any] = {"text": labels, "textposition": "top center", "cliponaxis": False, "hoverinfo": "skip"}
        traces.append(line(places, values, "", colour, mode="lines+markers+text", yaxis=panel, **marks))
    known = [*fits.dropna(), *(rival[1:] if rival else ())] or [0.0]
    room = max(max(known) - min(known), _LEAST_FIT_RANGE) / 2
    title = {"xref": "paper", "yref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    computing = " · computing…" if is_waiting else ""
    notes = [
        title | {"y": 1, "text": f"Variance that the factors carry (%){computing}"},
        title | {"y": 0.42, "text": f"Fit to unseen data, {ahead} ahead (%){computing}"},
    ]
    ends = [-0.5, places[-1] + 0.5]
    if rival:
        traces.append(line(ends, [rival[1]] * 2, "", GREY, dash="dash", width=1, yaxis="y2", hoverinfo="skip"))
        place = {"x": 1, "xanchor": "right", "yref": "y2", "y": rival[1], "yanchor": "top", "font": {"color": GREY}}
        notes.append(title | place | {"text": f"{rival[0]}: {rival[1]:.1f}"})
    traces.append(_columns(places, 1, "Choose r = %{x}") | {"yaxis": "y3"})
    bare = {"visible": False, "fixedrange": True}
    shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "line": {"width": 0}}
    return figure(
        traces,
        axis("Number of factors r", dtick=1, range=ends, fixedrange=True, anchor="y2", showgrid=False),
        bare | {"domain": [0.54, 1], "range": [-5, 1.3 * explained.fillna(0).max() + 5]},
        yaxis2=bare | {"domain": [0, 0.42], "range": [min(known) - room, max(known) + room]},
        yaxis3=bare | {"range": [0, 1], "anchor": "x"},
        plot_bgcolor=CLEAR,
        showlegend=False,
        hovermode="closest",
        annotations=notes,
        shapes=[shade | {"x0": chosen - 0.5, "x1": chosen + 0.5, "fillcolor": style.BAND}],
    )


def strengths(analysis: Analysis) -> go.Figure:
    """How far each factor stands out of the noise, in multiples of what chance can give."""
    found = analysis.ball.count.strengths
    values = (found.excess / found.chance).clip(min=0)
    top = max(values.max(), 2)
    y = log_axis("Strength (1 = what chance can give)", [0.2, top]) | {"range": [-0.7, np.log10(top) * 1.15 + 0.1]}
    chart = _factor_bars(values, r := analysis.ball.count.r, (r, _COUNT), y, top=top, label="Counted")
    return chart.add_trace(_level(len(values), 1, "Chance"))


def ladder(values: FloatArray, delta: float, r: int) -> go.Figure:
    traces = [
        line(np.arange(len(values)), values, "Best model", BLUE, mode="lines+markers", cliponaxis=False),
        line([0, len(values) - 1], [delta] * 2, f"Radius δ = {delta:.3g}", ORANGE, dash="dash"),
    ]
    if r < len(values):
        traces.append(style.ring(r, values[r], "Suggested", BLUE))
    y = axis("Divergence from the data", rangemode="tozero", hoverformat=".3g")
    return figure(traces, axis("Number of factors", dtick=1), y)


def along_radius(table: pd.DataFrame, band: tuple[float, float], label: str, delta_max: float) -> go.Figure:
    """The s_j against δ. ``band`` holds the radii that α can give."""
    values = table.filter(like="s_").iloc[:, 1:7].rename(columns=lambda name: f"j = {name[2:]}")
    upright = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    shapes = [
        upright | {"type": "rect", "x0": band[0], "x1": band[1], "fillcolor": style.BAND, "line": {"width": 0}},
        upright | {"type": "line", "x0": delta_max, "x1": delta_max, "line": {"color": GREY, "dash": "dot"}},
    ]
    top = {"yref": "paper", "y": 1, "yanchor": "top", "showarrow": False}
    notes = [
        top | {"x": np.log10(band).mean(), "text": label},
        top | {"x": np.log10(delta_max), "xanchor": "right", "text": "δ<sub>max</sub> "},
    ]
    x = log_axis("Radius δ of the ball", table.index) | {"hoverformat": ".3g"}
    y = axis(S_J, range=[0, 1.15 * max(values.max().max(), 0.1)], hoverformat=".3f")
    traces = style.column_lines(values, mode="lines+markers")
    return figure(traces, x, y, showlegend=True, shapes=shapes, annotations=notes)


def stretches(table: pd.DataFrame) -> go.Figure:
    """The share of each factor in each half of the rows."""
    values = table.drop(columns="r").T
    values = values.set_axis(range(1, len(values) + 1)).rename(
        columns=lambda rows: f"{rows}: r = {table.at[rows, 'r']}"
    )
    traces = [
        *style.column_lines(values, mode="lines+markers"),
        _level(len(values), 100 * MATTERS, "") | {"showlegend": False},
    ]
    return figure(
        traces, axis("Factor j", dtick=1), axis("Share of the variance (%)", rangemode="tozero", hoverformat=".1f"), 380
    )


def order_grid(table: pd.DataFrame) -> go.Figure:
    labels = table.map(lambda value: "" if np.isnan(value) else f"+{value:,.0f}" if value else "<b>best</b>")
    closeness = np.log1p(table.max().max()) - np.log1p(table)
    cells = style.heat_map(closeness, "", signed=False, showscale=False, hoverinfo="skip", xgap=3, ygap=3)
    cells |= {
        "text": labels.to_numpy(),
        "texttemplate": "%{text}",
        "hovertemplate": None,
        "textfont": {"color": "#222"},
    }
    cells["colorscale"] = [[0, "#E4E8EC"], [1, style.SKY]]
    return figure(
        [cells],
        axis("p, the AR order", dtick=1, showgrid=False),
        axis("n, the MA order", dtick=1, showgrid=False),
    )


def eigenvalues(table: pd.DataFrame) -> go.Figure:
    x, y = (
        log_axis(table.index.name.capitalize(), table.index),
        log_axis("Eigenvalue of the spectrum", table.clip(lower=1e-6)),
    )
    return figure(style.column_lines(table.rename(columns=lambda name: name.replace("Eigenvalue", "No."))), x, y, 380)


def study_boxes(runs: pd.DataFrame, true_r: int) -> go.Figure:
    """The paper's box plot: each s_j over the runs of a study."""
    values = runs.filter(like="s_").set_axis(range(1, runs.filter(like="s_").shape[1] + 1), axis=1)
    groups = (("True factors", values.iloc[:, :true_r], BLUE), ("Beyond them", values.iloc[:, true_r:], GREY))
    traces = [
        {
            "type": "box",
            "x": part.melt()["variable"],
            "y": part.melt()["value"],
            "name": name,
            "marker": {"color": colour},
        }
        for name, part, colour in groups
    ]
    return figure(traces, axis("Factor j", dtick=1), axis(S_J, range=[-0.02, 1.08]))


def _level(factors: int, value: float, name: str) -> dict[str, Any]:
    return line([0.5, factors + 0.5], [value] * 2, name, ORANGE, dash="dash", width=1.5, hoverinfo="skip")


def _columns(places: IntArray, top: float, hover: str) -> dict[str, Any]:
    """Unseen bars of full height take the clicks, so that a short bar is as easy to hit as a tall one."""
    unseen = {"marker": {"color": CLEAR, "line": {"width": 0}}, "showlegend": False, "width": 1}
    heights = np.full(len(places), top)
    return {"type": "bar", "x": places, "y": heights, "hovertemplate": f"{hover}<extra></extra>", **unseen}


def _factor_bars(
    values: FloatArray, chosen: int, mark: tuple[int, str], y: dict[str, Any], *, top: float, label: str
) -> go.Figure:
    """``mark`` is an r, and the rule that gives it."""
    suggested, rule = mark
    places, steady = np.arange(1, len(values) + 1), {"marker": {"opacity": 1}}
    shared = {"type": "bar", "width": 0.75, "hoverinfo": "skip", "unselected": steady, "showlegend": True}
    traces: list[dict[str, Any]] = [
        shared
        | {
            "x": places[:chosen],
            "y": values[:chosen],
            "name": f"{label} (r = {chosen})",
            "marker": {"color": BLUE},
        },
        shared | {"x": places[chosen:], "y": values[chosen:], "name": "The rest", "marker": {"color": FAINT}},
        _columns(places, top, "Factor %{x}: %{customdata:.3g}") | {"customdata": values},
    ]
    cut = {"type": "line", "x0": suggested + 0.5, "x1": suggested + 0.5, "yref": "paper", "y0": 0, "y1": 1}
    note = {
        "x": suggested + 0.5,
        "yref": "paper",
        "y": 1,
        "xanchor": "left",
        "yanchor": "top",
        "showarrow": False,
    }
    return figure(
        traces,
        axis("Factor j", dtick=1 if len(values) <= _MOST_TICKS else 2, range=[0.4, len(values) + 0.6], fixedrange=True),
        y | {"fixedrange": True},
        barmode="overlay",
        shapes=[cut | {"line": {"color": GREY, "dash": "dot", "width": 1.5}}],
        annotations=[note | {"text": f" {rule}: {suggested}"}],
    )
