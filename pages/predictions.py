"""What does it look like, and what comes next? Measured and predicted values, and forecasts."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import forecaster, interpreting, pickers, remedies, showing, widgets
from pages.common.session import jobs, state
from pages.common.session.internals import Container
from rdfa_core.analysis.final import trained_on
from rdfa_core.export.results import interval_table
from rdfa_core.interpreting.names import renamed_interval
from rdfa_core.plots import series as plots
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing

_FIRST_ROWS = 200  # few enough to tell the prediction from the measurement
# A forecast is drawn after enough of the past to judge it by: this many rows, or this many for each step if more.
_PAST_ROWS, _PAST_ROWS_PER_STEP = 100, 4
_MOST_PICKED = 20  # with more, a chart's panels are too many to compare


def render() -> None:
    top = st.container(gap=None)
    views: dict[str, Callable[..., None]] = {
        "One channel": partial(_predictions, one=True),
        "All channels": partial(_predictions, one=False),
        "Forecast": _forecast,
    }
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        view = widgets.views("predictions", list(views))
        forecaster.picker()
    with top:
        model, key = forecaster.require_choice()
    views[view](model, key, top)
    if not model.converged:
        remedies.warn([remedies.NOT_CONVERGED])


def _predictions(model: rdfa.FactorModel, key: Hashable, top: Container, *, one: bool) -> None:
    with st.container(horizontal=True):
        names = [pickers.channel(model.outputs)] if one else pickers.some_channels(model.outputs)
        horizon, level, (data, rows) = pickers.horizon(), pickers.level(), pickers.data()
    with top:
        measured = jobs.compute("Aligning", (key, rows), partial(model.observe, data)).measured
        predicted = jobs.compute(
            "Predicting",
            (key, rows, horizon, level),
            partial(model.predict_interval, measured, horizon, level=level),
        )
        scored = measured[names] if one else measured
        fit, held = rdfa.fit_percent(scored, predicted.estimate).mean(), predicted.coverage(scored)
        subject = f"{names[0]} has a fit of" if one else "The mean fit is"
        ahead = count(horizon, "step")
        widgets.headline(
            f"{subject} {fit:.1f}%, {ahead} ahead, and the {level:.0%} interval holds {held:.0%} of the values."
            if math.isfinite(fit)
            else f"Nothing can be scored {ahead} ahead: these rows are too few, empty or constant."
        )
        saved = f" A saved model is used. {trained_on(model)}" if state.shows_saved_model() else ""
        st.caption(widgets.plain(f"The {showing.chosen(data)}.{saved}"))
        if not math.isfinite(fit):
            remedies.offer([Remedy.ONE_STEP_AHEAD, Remedy.CHOOSE_DATA], "unscored")
    shown = widgets.window(measured.index, "predictions", _FIRST_ROWS)
    part, band = measured.iloc[shown], predicted.rows(shown)
    widgets.chart(
        plots.prediction(part[names[0]], band, level)
        if one
        else plots.small_multiples(part[names], band, "Predicted", level),
        "predictions",
    )
    _notes(model, data, (key, rows))
    widgets.folded_table(lambda: interval_table(predicted, "predicted", measured), "Predictions")


def _forecast(model: rdfa.FactorModel, key: Hashable, top: Container) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = _forecast_channels(model.outputs)
        steps = widgets.kept(
            st.number_input,
            "Steps ahead",
            "steps",
            pickers.USUAL_STEPS,
            min_value=1,
            max_value=pickers.MOST_STEPS,
            width=170,
            help="How far past the end of the data to go.",
        )
        level = pickers.level()
        hint = "Fit the same model again to the training and the validation rows, so that it knows the latest ones."
        refitted = not state.shows_saved_model() and widgets.kept(
            st.toggle, "Refit on all rows", "refit", True, help=hint
        )
    with top:
        if refitted:
            final, key = state.require_final(model, key)
            model, data, note = final.model, final.rows, final.note
        else:
            data, note = state.require_split().validation, trained_on(model)
        measured = jobs.compute("Aligning", (key, pickers.VALIDATION), partial(model.observe, data)).measured
        recent = measured.tail(max(_PAST_ROWS, _PAST_ROWS_PER_STEP * steps))
        forecast = jobs.compute("Forecasting", (key, steps, level), partial(model.forecast, data, steps, level=level))
        first, last = widgets.stamps(forecast.estimate.index[[0, -1]])
        widgets.headline(f"The {count(steps, 'step')} after the data ends, from {first} to {last}.")
        st.caption(widgets.plain(f"It continues the {showing.validation()}. {note}"))
    if unknown := [name for name in model.outputs if forecast.estimate[name].isna().all()]:
        problem = f"No forecast for {listing(unknown)}: these rows hold no value to start from."
        remedies.warn(
            [
                Message(
                    f"{problem} Use a longer period, or fewer channels.",
                    "no value to start from",
                    Remedy.WHOLE_PERIOD,
                    Remedy.OWN_STEP,
                    Remedy.CHOOSE_DATA,
                    channels=unknown,
                )
            ],
            "no forecast",
        )
    names = [name for name in names if name in model.outputs]
    widgets.chart(plots.small_multiples(recent[names], forecast, "Forecast", level), "forecast")
    _notes(model, data, (key, pickers.VALIDATION))
    widgets.folded_table(lambda: interval_table(forecast, "forecast"), "Forecast")
    if not forecaster.is_chosen():  # its factors are not those of the other pages
        _factor_forecast(data, len(recent), steps, level)


def _factor_forecast(data: pd.DataFrame, past_rows: int, steps: int, level: float) -> None:
    """The series of the Structure page, continued. A refit would have other series."""
    model, key = state.require_model()
    if not model.factor_names:
        return
    shown = interpreting.require_factors(model, key)
    inputs, model = (key, shown.varimax, len(data), level), shown.model
    past = jobs.compute("Smoothing the latest rows", inputs, partial(model.factors, data, level=level))
    future = jobs.compute(
        "Forecasting the factors", (inputs, steps), partial(model.forecast_factors, data, steps, level=level)
    )
    past, future = renamed_interval(past, shown.names), renamed_interval(future, shown.names)
    widgets.chart(plots.factors(past.rows(slice(-past_rows, None)), level, future), "factor forecast")
    widgets.folded_table(lambda: interval_table(future, "forecast"), "Factor forecast")


def _forecast_channels(names: Sequence[str]) -> list[str]:
    """Those that the visitor picks by name, or else all of them, a chart's worth at a time."""
    picked = widgets.kept(
        st.multiselect,
        "Show only",
        state.source().scoped("forecast channels"),
        [],
        options=names,
        placeholder="All channels",
        max_selections=_MOST_PICKED,
        help="The channels in the chart. Type to search. The table holds all of them.",
        width=360,
    )
    return picked or pickers.some_channels(names)


def _notes(model: rdfa.FactorModel, data: pd.DataFrame, key: Hashable) -> None:
    remedies.notes(jobs.compute("Looking for jumps", key, partial(model.notes, data)))


if __name__ == "__main__":
    shell.run()
