"""Charts of several models side by side. A model has the same colour in each."""

from collections.abc import Sequence

import plotly.graph_objects as go

from rdfa_core.analysis.comparing import Contest
from rdfa_core.analysis.validation import LAST_VALUE
from rdfa_core.plots.fit import LOWEST_FIT
from rdfa_core.plots.series import thin, time_axis
from rdfa_core.plots.style import GREY, PALETTE, axis, figure, line, text

_ROOM = 0.1  # of the axis, left free above and below the lines
_LONGEST_TITLE = 45  # characters; a longer one is taller than the chart
# Models often agree closely. With dashes, the one beneath still shows.
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def fit_by_horizon(contest: Contest, names: Sequence[str], step: str) -> go.Figure:
    fits = contest.fits
    traces = [
        line(fits.index, fits[number], text(names[number]), colour(number), mode="lines+markers", dash=_DASHES[number])
        for number in sorted(contest.predicted)
    ]
    # The axis follows the models, so that a poor baseline does not squeeze their differences out of sight.
    low, high = max(fits.drop(columns=LAST_VALUE).min(axis=None), LOWEST_FIT), fits.max(axis=None)
    room = _ROOM * (high - low) + 1
    limits = {"range": [low - room, high + room]} if low < high else {}
    off_the_chart = " (below the chart)" if fits[LAST_VALUE].max() < low - room else ""
    baseline = line(fits.index, fits[LAST_VALUE], f"Last value{off_the_chart}", GREY, width=1)
    x = axis(f"Horizon (steps of {step})", type="log", tickvals=list(fits.index))
    y = axis("Mean fit (%)", hoverformat=".1f", **limits)
    return figure([*traces, baseline], x, y, 380, hovermode="x unified")


def predictions(contest: Contest, names: Sequence[str], channel: str, rows: slice) -> go.Figure:
    measured = thin(contest.measured[channel].iloc[rows])
    traces = [line(measured.index, measured, "Measured", GREY, mode="lines+markers", width=1, marker={"size": 4})]
    for number in sorted(contest.predicted):
        shown = thin(contest.predicted[number][channel].iloc[rows])
        traces.append(line(shown.index, shown, text(names[number]), colour(number), width=1.6))
    y = axis(text(channel, _LONGEST_TITLE), hoverformat=".5g")
    return figure(traces, time_axis(measured.index), y, 380, hovermode="x unified")
