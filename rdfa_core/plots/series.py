"""Charts along time, which stay light at a million rows and hide no spike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.models.observed import Interval
from rdfa_core.plots import style
from rdfa_core.plots.style import BAND, BLUE, CLEAR, GREEN, GREY, ORANGE, RED, axis, figure, text
from rdfa_core.preparing.series import Prepared

Trace = dict[str, Any]
# About one for each pixel across a chart, so that thinning does not show.
_BUCKETS = 1000
# A stack of more panels than this is taller than a screen.
_PANELS_ON_A_SCREEN = 4


def thin(series: pd.Series) -> pd.Series:
    """The lowest and highest value of each bucket of rows, in order. An empty bucket stays a gap."""
    if len(series) <= 2 * _BUCKETS:
        return series
    width = -(-len(series) // _BUCKETS)
    values = np.pad(series.to_numpy(), (0, -len(series) % width), constant_values=np.nan).reshape(-1, width)
    missing, starts = np.isnan(values), np.arange(len(values)) * width
    lowest, highest = (
        np.where(missing, np.inf, values).argmin(1),
        np.where(missing, -np.inf, values).argmax(1),
    )
    return series.iloc[np.unique([starts + lowest, starts + highest])]


def overview(train: pd.DataFrame, validation: pd.DataFrame, channels: Sequence[str]) -> go.Figure:
    if not isinstance(train.index, pd.DatetimeIndex) or not isinstance(validation.index, pd.DatetimeIndex):
        train = train.reset_index(drop=True) if isinstance(train.index, pd.DatetimeIndex) else train
        validation = validation.set_axis(train.index[-1] + 1 + np.arange(len(validation)))
    parts = (("Training", train, BLUE), ("Validation", validation, ORANGE))
    panels = [
        (name, [_line(part[name], role, colour) for role, part, colour in parts if name in part]) for name in channels
    ]
    return _stack(panels, train.index)


def transformed(prepared: Prepared, channels: Sequence[str]) -> go.Figure:
    """The training rows of each channel as given and, below, as the model sees them."""
    transform, panels = prepared.transform, []
    for name in channels:
        column = transform.channels.index(name)
        steps = {
            "logarithm": transform.log[column],
            "trend removed": prepared.preparation.detrend,
            "cycles removed": transform.regression[2:, column].any(),
            "differenced": transform.differences[column] == 1,
            "differenced twice": transform.differences[column] == 2,
            "scaled": True,
        }
        seen = pd.Series(prepared.series[:, column], prepared.index)
        panels += [
            (name, [_line(prepared.source[name], "As given", GREY)]),
            (f"↳ {', '.join(step for step, taken in steps.items() if taken)}", [_line(seen, "As modelled", BLUE)]),
        ]
    return _stack(panels, prepared.index, each=110)


def prediction(measured: pd.Series, predicted: Interval, level: float) -> go.Figure:
    """One channel: measured, predicted and interval above, the error below."""
    name = measured.name
    error = _line(measured - predicted.estimate[name], "Error", GREEN, showlegend=False)
    panels = [(name, [*_estimate(predicted, name, "Predicted", level), _line(measured, "Measured", ORANGE)])]
    return _stack([*panels, ("Error: measured − predicted", [error])], measured.index, weights=[5, 2], each=240)


def small_multiples(measured: pd.DataFrame, estimate: Interval, name: str, level: float) -> go.Figure:
    """A panel for each column of ``measured``."""
    panels = [
        (column, [*_estimate(estimate, column, name, level), _line(measured[column], "Measured", ORANGE)])
        for column in measured.columns
    ]
    return _stack(panels, measured.index)


def factors(smoothed: Interval, level: float, forecast: Interval | None = None) -> go.Figure:
    panels = []
    for name in smoothed.estimate.columns:
        if forecast is None:
            traces = _estimate(smoothed, name, "Estimated", level)
        else:
            traces = [
                *_estimate(forecast, name, "Forecast", level),
                _line(smoothed.estimate[name], "Estimated", ORANGE),
            ]
        panels.append((f"{name} (standard deviations)", traces))
    return _stack(panels, smoothed.estimate.index)


def implied(table: pd.DataFrame, channel: str, level: float, threshold: float) -> go.Figure:
    estimate = Interval(*(table[[part]].set_axis([channel], axis=1) for part in ("implied", "lower", "upper")))
    ends = table.index[[0, -1]]
    limits = [
        style.line(ends, [z, z], "Limit", RED, dash="dash", width=1, showlegend=False) for z in (threshold, -threshold)
    ]
    panels = [
        (
            channel,
            [
                *_estimate(estimate, channel, "Implied by the others", level),
                _line(table["measured"], "Measured", ORANGE),
            ],
        ),
        (
            "Departure (standard deviations)",
            [_line(table["z"], "Departure", GREEN, showlegend=False), *limits],
        ),
    ]
    return _stack(panels, table.index, weights=[5, 2], each=240)


def components(common: pd.Series, own: pd.Series) -> go.Figure:
    panels = [
        (
            f"{common.name}: common part",
            [_line(common + own, "Whole, less its mean", GREY), _line(common, "Common part", BLUE)],
        ),
        (f"{common.name}: own part", [_line(own, "Own part", ORANGE)]),
    ]
    return _stack(panels, common.index, each=220)


def missing_map(frame: pd.DataFrame) -> go.Figure:
    groups = np.arange(len(frame)) // -(-len(frame) // 400)
    shares = frame.isna().groupby(groups).mean()
    times = frame.index[np.searchsorted(groups, shares.index)]
    cells = style.heat_map(100 * shares.T, "Missing (%)", signed=False, limit=100, x=times, ygap=2)
    # One missing value among thousands must still show.
    cells["colorscale"] = [style.SEQUENTIAL[0], [1e-6, "rgba(213,94,0,0.3)"], [1, RED]]
    return figure(
        [cells],
        time_axis(frame.index),
        style.rows_axis(frame.columns),
        style.rows_height(frame.shape[1], 20),
    )


def _line(series: pd.Series, name: str, colour: str, width: float = 1.3, **more: Any) -> Trace:
    shown = thin(series)
    trace = style.line(shown.index, shown.to_numpy(), name, colour, width=width, legendgroup=name, **more)
    present = shown.notna()
    alone = present & ~present.shift(1, fill_value=False) & ~present.shift(-1, fill_value=False)
    if alone.any():  # a line through one point is invisible
        trace |= {
            "mode": "lines+markers",
            "marker": {"size": 4 * alone.to_numpy(dtype=int), "line": {"width": 0}},
        }
    return trace


def _estimate(interval: Interval, column: object, name: str, level: float) -> list[Trace]:
    """The band as one closed shape for each unbroken stretch, then the line."""
    lower, upper = interval.lower[column], interval.upper[column]
    groups = np.arange(len(lower)) // -(-len(lower) // (2 * _BUCKETS))
    times = lower.index[np.flatnonzero(np.diff(groups, prepend=-1))]
    low, high = lower.groupby(groups).min().to_numpy(), upper.groupby(groups).max().to_numpy()
    known = np.flatnonzero(~np.isnan(low))
    stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
    rows = np.concatenate([[], *(np.r_[part, part[::-1], part[0]] for part in stretches)]).astype(int)
    values = np.concatenate([[], *(np.r_[low[part], high[part[::-1]], np.nan] for part in stretches)])
    label = f"{level:.0%} interval"
    band = style.line(
        times[rows], values, label, CLEAR, fill="toself", fillcolor=BAND, hoverinfo="skip", legendgroup=label
    )
    return [band, _line(interval.estimate[column], name, BLUE, 2.8 if len(lower) < _BUCKETS else 1.6)]


def time_axis(index: pd.Index) -> dict[str, Any]:
    if not isinstance(index, pd.DatetimeIndex):
        return axis("Row")
    return axis("Time" if index.tz is None else f"Time ({text(index.tz)})")


def _stack(
    panels: Sequence[tuple[object, list[Trace]]],
    index: pd.Index,
    weights: Sequence[float] = (),
    each: int = 140,
) -> go.Figure:
    """Panels on one time axis. Each is titled above, where a long name with its unit has room."""
    # A stack taller than the screen repeats the times under every panel.
    tall = len(panels) > _PANELS_ON_A_SCREEN
    room = 68 if tall else 34
    height = 110 + max((each + room - 34) * len(panels), 320)
    edges = 1 - np.cumsum([0, *(weights or [1] * len(panels))]) / (sum(weights) or len(panels))
    traces, titles, axes, listed = [], [], {}, set[str]()
    for number, (title, own) in enumerate(panels):
        suffix, last = str(number + 1) if number else "", number == len(panels) - 1
        top = edges[number] - (room if number else 30) / height
        axes[f"yaxis{suffix}"] = axis(
            "", domain=[max(edges[number + 1], 0), top], hoverformat=".5g", anchor=f"x{suffix}"
        )
        shared = {"anchor": f"y{suffix}", "matches": "x" if number else None, "showticklabels": tall or last}
        axes[f"xaxis{suffix}"] = (time_axis(index) if last else axis("")) | shared
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": top, "xanchor": "left", "yanchor": "bottom"}
        titles.append(place | {"text": f"<b>{text(title, 70)}</b>", "showarrow": False})
        for trace in own:
            shown = trace.get("showlegend", True) and trace["name"] not in listed
            traces.append(trace | {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}", "showlegend": shown})
            listed.add(trace["name"])
    x, y = axes.pop("xaxis"), axes.pop("yaxis")
    return figure(traces, x, y, height, annotations=titles, hovermode="x unified", **axes)
