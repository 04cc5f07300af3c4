"""Charts of filled gaps, and of the test on hidden values."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rdfa_core.filling.table import FillReport
from rdfa_core.models.observed import Interval
from rdfa_core.plots import style
from rdfa_core.plots.series import small_multiples
from rdfa_core.support.arrays import runs

# A gap is shown with its own length of rows on each side, and at least this many.
_LEAST_CONTEXT = 60


def longest_gaps(mask: pd.Series, most: int) -> list[tuple[int, int]]:
    """The first row of each, and the row after its last. The longest comes first."""
    starts, stops = runs(mask.to_numpy())
    return [(int(starts[gap]), int(stops[gap])) for gap in np.argsort(starts - stops, kind="stable")[:most]]


def around(start: int, stop: int) -> slice:
    context = max(stop - start, _LEAST_CONTEXT)
    return slice(max(start - context, 0), stop + context)


def filled_channel(report: FillReport, name: str, rows: slice, level: float) -> go.Figure:
    """The fills are drawn in the gaps only, joined to the values on each side."""
    filled, mask = report.filled[[name]].iloc[rows], report.mask[name].iloc[rows]
    joined = filled.where(mask | mask.shift(1, fill_value=False) | mask.shift(-1, fill_value=False), axis=0)
    lower, upper = (end[[name]].iloc[rows].fillna(joined) for end in (report.lower, report.upper))
    return small_multiples(filled.mask(mask, axis=0), Interval(joined, lower, upper), "Filled", level)


def errors(check: pd.DataFrame) -> go.Figure:
    """Each tested channel's error as a share of interpolation's, since the channels' units differ."""
    tested = check[check["interpolation error"] > 0]
    shares = 100 * tested["error"] / tested["interpolation error"]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares.to_numpy(),
        "name": "These fills",
        "marker": {"color": style.BLUE},
        "hovertemplate": "%{y}<br>%{x:.0f}% of interpolation's error<extra></extra>",
    }
    ends = [-0.5, len(tested) - 0.5]
    line = style.line([100, 100], ends, "Interpolation", style.GREY, dash="dash", hoverinfo="skip")
    x = style.axis("Error on hidden values (% of interpolation's)", rangemode="tozero")
    return style.figure([bars, line], x, style.rows_axis(tested.index), style.rows_height(len(tested), 18))
