"""How do I take it away, and repeat it?"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import forecaster, interpreting, pickers, showing, widgets
from pages.common.loading import uploads
from pages.common.loading.sources import Files
from pages.common.session import browser, jobs, state
from pages.common.session.internals import Container
from pages.common.sharing import pins, projects, setups
from rdfa_core.analysis.final import Final, trained_on
from rdfa_core.export import sheets, tries
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from rdfa_core.export.results import LEVEL, Results, gather_validated, interval_table, with_forecasts
from rdfa_core.project.differences import settings_table
from rdfa_core.settings import Settings
from rdfa_core.support.text import count

_POSIX, _WINDOWS = "Linux and macOS", "Windows (PowerShell)"
# Code of more characters than the first, as with a hundred channels' names, scrolls in a box of this height.
_LONG_CODE, _CODE_PIXELS = 1200, 240

_ASKED = "file asked for"
_BUTTON: dict[str, Any] = {"icon": ":material/download:", "width": "stretch"}


class _File(NamedTuple):
    """``make`` is called only once the file is asked for, and may wait for jobs."""

    place: Container
    label: str
    name: str
    make: Callable[[], bytes | str]


def render() -> None:
    top = st.container(gap=None)
    views = {"Save this analysis": _save, "Open a saved model": _open_model}
    views[widgets.views("export", list(views))](top)


def _save(top: Container) -> None:
    with top:
        state.require_analysis()
        ahead = count(state.horizon(), "step")
        widgets.headline(f"Take away the model with r = {state.chosen_r()}, and its predictions {ahead} ahead.")
        st.caption(widgets.plain(showing.split()))
    project, written, tables, models = (
        column.container(border=True, height="stretch") for column in [*st.columns(2), *st.columns(2)]
    )
    with project:
        held = widgets.plain(projects.contents(projects.current()))
        st.markdown(f"**Project**  \nTo go on later, or to pass your work on. {held}")
        projects.save_button("Project (.rdfa)", "export", width="stretch")
    written.markdown("**Report**  \nOne page with the findings, charts and doubts. It opens offline.")
    tables.markdown("**Tables**  \nFrom factors and fits to predictions and forecasts.")
    with models:
        st.markdown("**Model**  \nTo apply to new data, here or with `rdfa predict`.")
        forecaster.picker()
    files = [
        _File(written.container(), "Report (HTML)", "rdfa-report.html", _report),
        _File(tables.container(), "Workbook (xlsx)", "rdfa-tables.xlsx", partial(_tables, sheets.to_xlsx)),
        _File(tables.container(), "CSV files (zip)", "rdfa-tables.zip", partial(_tables, sheets.to_zip)),
        _File(models.container(), "Model (JSON)", "rdfa-model.json", _saved_model),
        _File(models.container(), "Refitted on all rows", "rdfa-final-model.json", lambda: _final().model.to_json()),
        _File(models.container(), "Its forecast (CSV)", "rdfa-forecast.csv", _forecast),
    ]
    asked = next((file for file in files if file.label == st.session_state.get(_ASKED)), None)
    for file in files:
        if file is not asked:
            choice = {_ASKED: file.label}
            file.place.button(file.label, on_click=st.session_state.update, args=(choice,), **_BUTTON)
    # What can take long comes last, so that all else is in reach meanwhile.
    if forecaster.is_chosen():
        with models:
            advice = forecaster.require_advice()
        _repeating(_recipe(Settings(**advice.settings), advice.r), state.require_table())
    else:
        _repeating(_recipe(state.settings(), state.chosen_r()), state.require_table())
    if asked:
        with asked.place:
            _hand_over(asked)


def _hand_over(file: _File) -> None:
    try:
        content = file.make()
    except rdfa.RdfaError:
        del st.session_state[_ASKED]
        raise
    st.download_button(file.label, content, file.name, key="ready", on_click="ignore", **_BUTTON)
    browser.press("ready")
    del st.session_state[_ASKED]


def _results() -> tuple[Results, Hashable]:
    """Of the visitor's own model, with the key for what is made from them."""
    analysis, model, split = state.require_solved(), state.require_fitted_model(), state.require_split()
    comparison = state.require_comparisons((state.horizon(),), forecaster=forecaster.if_ready())[0]
    inputs = state.analysis_key(), state.split_key(), model.r, comparison.horizon, tuple(comparison.fits)
    key = state.ball_key(), model.r, state.split_key()
    factors = interpreting.require_factors(model, key)
    uncertainty = interpreting.uncertainty_if_known(factors, key)
    gathered = inputs, factors.varimax, factors.names, uncertainty is not None
    work = partial(gather_validated, analysis, model, comparison, split.validation, factors, uncertainty)
    return jobs.compute("Gathering the results", gathered, work), gathered


def _report() -> str:
    (results, key), title = _results(), state.source().title
    notes = [*state.require_table().notes, *state.require_split().notes]
    advised: dict[str, Any] = {"reasons": forecaster.reasons(), "best_r": state.recommended_r(), "pinned": _pinned()}
    work = partial(report, results, _recipe(state.settings(), state.chosen_r()), title, notes, **advised)
    return jobs.compute("Writing the report", (key, tuple(advised["reasons"]), pins.pinned()), work)


def _pinned() -> list[str]:
    """The Compare page, if it has more than one model."""
    if len(entries := pins.with_model_in_use(in_use := setups.in_use())) == 1:
        return []
    (contest, remarks), names = pins.require_contest(entries, in_use, state.horizon()), [each.name for each in entries]
    remarks |= {number: pins.doubt(entries[number].setup) for number in contest.predicted}
    cautions = [f"{names[number]}. {remark}" for number, remark in sorted(remarks.items()) if remark]
    settings = settings_table({each.name: each.setup for each in entries})
    return tries.section(contest, names, settings, state.require_prepared().transform.clock.describe(), cautions)


def _tables(write: Callable[[dict[str, pd.DataFrame]], bytes]) -> bytes:
    (results, key), final = _results(), state.require_final(*_own_model())[0]
    tables = jobs.compute("Adding the forecasts", key, partial(with_forecasts, results, final)).tables
    return jobs.compute("Writing the tables", (key, write), partial(write, tables))


def _own_model() -> tuple[rdfa.FactorModel, Hashable]:
    """That of the data in use, even while a saved one is open."""
    return state.require_fitted_model(), (state.ball_key(), state.chosen_r(), state.split_key())


def _chosen_model() -> tuple[rdfa.FactorModel, Hashable]:
    return forecaster.require_choice() if forecaster.is_chosen() else _own_model()


def _saved_model() -> str:
    """The visitor's own model has its factors as the Structure page shows them."""
    model, key = _chosen_model()
    return (model if forecaster.is_chosen() else interpreting.require_factors(model, key).model).to_json()


def _final() -> Final:
    return state.require_final(*_chosen_model())[0]


def _forecast() -> bytes:
    """As far ahead as on the Predictions page."""
    (final, key), steps = state.require_final(*_chosen_model()), widgets.store().get("steps", pickers.USUAL_STEPS)
    work = partial(final.model.forecast, final.rows, steps, level=LEVEL)
    return sheets.to_csv(interval_table(jobs.compute("Forecasting", (key, steps, LEVEL), work), "forecast"))


def _repeating(recipe: Recipe, table: rdfa.Table) -> None:
    st.markdown("**Repeat it in Python**")
    _code(recipe.python(), "python")
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        st.markdown("**Or on the command line**", width="content")
        usual = _WINDOWS if "Windows" in st.context.headers.get("User-Agent", "") else _POSIX
        choices = {"options": (_POSIX, _WINDOWS), "required": True, "label_visibility": "collapsed"}
        windows = widgets.kept(st.segmented_control, "System", "system", usual, **choices) == _WINDOWS
    _code(recipe.command(windows=windows), "powershell" if windows else "bash")
    if isinstance(recipe.data, tuple):
        st.caption("Run either in the folder that holds your data.")
    elif recipe.data:
        name = recipe.data.file_name
        st.download_button(f"Download {name}", partial(sheets.to_csv, table.frame), name, "text/csv", on_click="ignore")


def _code(text: str, language: str) -> None:
    st.code(text, language, wrap_lines=True, height=_CODE_PIXELS if len(text) > _LONG_CODE else "content")


def _recipe(settings: Settings, r: int) -> Recipe:
    source, second = state.source(), state.validation_choice()
    return Recipe(
        data=source.origin.names if isinstance(source.origin, Files) else source.origin,
        reading=dict(source.reading),
        validation=second.names if isinstance(second, Files) else second,
        preparation=state.preparation(),
        settings=settings,
        r=r,
        horizon=state.horizon(),
        varimax=state.is_varimax(),
    )


def _open_model(top: Container) -> None:
    with top:
        widgets.headline("Apply a saved model to the data in use.")
    store = widgets.store()
    uploads.uploader(
        "A saved model (JSON)",
        "model",
        lambda files: store.update({"model file": files}),
        hint="Its channels are matched by name.",
        several=False,
    )
    if files := store.pop("model file", None):
        store["opened model"] = files, rdfa.load_model(files.contents[0])
        interpreting.give_names(tuple(each for each in interpreting.given_names() if each.model))
        st.rerun()
    if opened := store.get("opened model"):
        model, key = state.require_model()
        about = model.settings
        st.success(
            f"{widgets.plain(opened[0].names[0])} is open: {len(model.channels)} channels, n = {about.n}, p = "
            f"{about.p}, q = {about.q}, r = {model.r}. {trained_on(model)}"
        )
        data = state.require_split().validation
        fits = jobs.compute(
            "Scoring the saved model", key, lambda: rdfa.fit_percent(data, model.predict(data)).dropna()
        )
        st.markdown(f"Its mean fit one step ahead on the validation data is **{fits.mean():.1f}%**.")
        st.page_link(st.session_state["pages"]["predictions"], label="See its predictions")
        widgets.table(fits.rename_axis("channel").to_frame(), "Fit of the saved model", digits="%.1f")


if __name__ == "__main__":
    shell.run()
