"""How do I take it away, and repeat it?"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import advice, interpreting, showing, widgets
from pages.common.loading import opening, uploads
from pages.common.loading.sources import Files
from pages.common.session import jobs, state
from pages.common.session.internals import Container
from pages.common.sharing import projects
from rdfa_core.analysis.final import trained_on
from rdfa_core.export import sheets
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from rdfa_core.export.results import Results, gather_validated, with_forecasts
from rdfa_core.support.text import count

_POSIX, _WINDOWS = "Linux and macOS", "Windows (PowerShell)"
# Code of more characters than the first, as with a hundred channels' names, scrolls in a box of this height.
_LONG_CODE, _CODE_PIXELS = 1200, 240

_download = partial(st.download_button, on_click="ignore", icon=":material/download:", width="stretch")


def render() -> None:
    top = st.container(gap=None)
    views = {"Save this analysis": _save, "Open a project": _open_project, "Open a saved model": _open_model}
    views[widgets.views("export", list(views))](top)


def _save(top: Container) -> None:
    with top:
        analysis, model, split = state.require_solved(), state.require_fitted_model(), state.require_split()
        comparison, table = state.require_comparisons((state.horizon(),))[0], state.require_table()
        inputs = state.analysis_key(), state.split_key(), model.r, comparison.horizon, tuple(comparison.fits)
        key = state.ball_key(), model.r, state.split_key()
        factors = interpreting.require_factors(model, key)
        uncertainty = interpreting.uncertainty_if_known(factors, key)
        gathered = inputs, factors.varimax, factors.names, uncertainty is not None
        work = partial(gather_validated, analysis, model, comparison, split.validation, factors, uncertainty)
        results = jobs.compute("Gathering the results", gathered, work)
        widgets.headline(
            f"Take away the model with r = {model.r}, and its predictions {count(comparison.horizon, 'step')} ahead."
        )
        st.caption(widgets.plain(f"Fitted to the {showing.training()}. Tested on the {showing.validation()}."))
    recipe = _recipe(model.r)
    first, left, middle, right = (
        column.container(border=True, height="stretch") for column in [*st.columns(2), *st.columns(2)]
    )
    with first:
        held = widgets.plain(projects.contents(projects.current()))
        st.markdown(f"**Project**  \nTo go on later, or to pass your work on. {held}")
        projects.save_button("Project (.rdfa)", "export", type="primary", width="stretch")
    with left:
        st.markdown("**Report**  \nOne page with the charts, tables and doubts. It opens offline.")
        advised: dict[str, Any] = {"reasons": advice.reasons(), "best_r": state.recommended_r()}
        write = partial(report, results, recipe, state.source().title, [*table.notes, *split.notes], **advised)
        _download("Report (HTML)", write, "rdfa-report.html", "text/html", type="primary")
    tables = middle.empty()
    if not state.is_final_known():
        _tables(tables, results)
    with right:
        st.markdown("**Model**  \nWith its settings and preparation, to apply to new data here or with `rdfa predict`.")
        _download("Model (JSON)", model.to_json, "rdfa-model.json", "application/json", help=trained_on(model))
    _repeating(recipe, table)
    # The refit can take minutes, so all that does not need it is drawn first.
    with right:
        _after_the_refit(results, gathered, tables)


def _after_the_refit(results: Results, key: Hashable, tables: Container) -> None:
    about = st.empty()
    if not state.is_final_known():
        about.caption("For forecasts, it is refitted on all rows. The other downloads are ready.")
    final = state.require_final()[0]
    about.empty()
    if final.model.trained_on != results.model.trained_on:
        content, name = final.model.to_json, "rdfa-final-model.json"
        _download("Refitted on all rows", content, name, "application/json", help=final.note)
    _tables(tables, jobs.compute("Adding the forecasts", key, partial(with_forecasts, results, final)))


def _tables(place: Container, results: Results) -> None:
    tables = results.tables
    if results.final:
        ending, so_far = " and forecasts.", ""
    else:
        ending, so_far = ". Forecasts are added once the model is refitted on all rows.", ", without forecasts"
    with place.container():
        st.markdown(f"**Tables**  \n{len(tables)} tables, from factors and fits to predictions{ending}")
        if sheets.fits_workbook(tables):
            _download(f"Workbook (xlsx){so_far}", partial(sheets.to_xlsx, tables), "rdfa-tables.xlsx")
        _download(f"CSV files (zip){so_far}", partial(sheets.to_zip, tables), "rdfa-tables.zip", "application/zip")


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


def _recipe(r: int) -> Recipe:
    source, second = state.source(), state.validation_choice()
    return Recipe(
        data=source.origin.names if isinstance(source.origin, Files) else source.origin,
        reading=dict(source.reading),
        validation=second.names if isinstance(second, Files) else second,
        preparation=state.preparation(),
        settings=state.settings(),
        r=r,
        horizon=state.horizon(),
    )


def _open_project(top: Container) -> None:
    with top:
        widgets.headline("Go on from a saved project.")
        st.caption("It takes the place of the data, settings and pins in use, and one click brings those back.")
    hint = "The uploader on the Data page takes one too."
    uploads.uploader("A project (.rdfa)", "project", opening.receive_project, hint=hint, several=False)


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
