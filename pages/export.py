"""How do I take it away, and repeat it?"""

from functools import partial

import streamlit as st

import rdfa_core as rdfa
from pages.common import advice, interpreting, jobs, loading, opening, projects, shell, showing, state, widgets
from pages.common.internals import Container
from pages.common.sources import Files
from rdfa_core.analysis.final import trained_on
from rdfa_core.export import sheets
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from rdfa_core.export.results import gather_results
from rdfa_core.support.text import count

_POSIX, _WINDOWS = "Linux and macOS", "Windows (PowerShell)"


def render() -> None:
    top = st.container(gap=None)
    views = {"Save this analysis": _save, "Open a project": _open_project, "Open a saved model": _open_model}
    views[widgets.views("export", list(views))](top)


def _save(top: Container) -> None:
    with top:
        analysis, model, split = state.require_solved(), state.require_fitted_model(), state.require_split()
        comparison, table = state.require_comparisons((state.horizon(),))[0], state.require_table()
        inputs = state.analysis_key(), state.split_key(), model.r, comparison.horizon, tuple(comparison.fits)
        final = state.require_final()[0]
        key = state.ball_key(), model.r, state.split_key()
        factors = interpreting.require_factors(model, key)
        doubt = interpreting.uncertainty_if_known(factors, key)
        results = jobs.compute(
            "Gathering the results",
            (inputs, factors.varimax, factors.names, doubt is not None),
            partial(gather_results, analysis, model, comparison, split.validation, final, factors, doubt),
        )
        widgets.headline(
            f"Take away the model with r = {model.r}, and its predictions {count(comparison.horizon, 'step')} ahead."
        )
        st.caption(widgets.plain(f"Fitted to the {showing.training()}. Tested on the {showing.validation()}."))
    recipe = _recipe(model.r)
    first, left, middle, right = (
        column.container(border=True, height="stretch") for column in [*st.columns(2), *st.columns(2)]
    )
    download = partial(st.download_button, on_click="ignore", icon=":material/download:", width="stretch")
    with first:
        held = widgets.plain(projects.contents(projects.current()))
        st.markdown(f"**Project**  \nTo go on later, or to pass your work on. {held}")
        projects.save_button("Project (.rdfa)", "export", type="primary", width="stretch")
    with left:
        st.markdown("**Report**  \nOne page with the charts, tables and doubts. It opens offline.")
        write = partial(report, results, recipe, state.source().title, [*table.notes, *split.notes, *advice.reasons()])
        download("Report (HTML)", write, "rdfa-report.html", "text/html", type="primary")
    with middle:
        st.markdown(f"**Tables**  \n{len(results.tables)} tables, from factors and fits to predictions and forecasts.")
        if sheets.fits_workbook(results.tables):
            download("Workbook (xlsx)", partial(sheets.to_xlsx, results.tables), "rdfa-tables.xlsx")
        download("CSV files (zip)", partial(sheets.to_zip, results.tables), "rdfa-tables.zip", "application/zip")
    with right:
        st.markdown("**Model**  \nWith its settings and preparation, to apply to new data here or with `rdfa predict`.")
        hint = trained_on(model)
        download("Model (JSON)", model.to_json, "rdfa-model.json", "application/json", help=hint)
        if final.model.trained_on != model.trained_on:
            download(
                "Refitted on all rows",
                final.model.to_json,
                "rdfa-final-model.json",
                "application/json",
                help=final.note,
            )

    st.markdown("**Repeat it in Python**")
    st.code(recipe.python(), "python", wrap_lines=True)
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
        st.markdown("**Or on the command line**", width="content")
        usual = _WINDOWS if "Windows" in st.context.headers.get("User-Agent", "") else _POSIX
        choices = {"options": (_POSIX, _WINDOWS), "required": True, "label_visibility": "collapsed"}
        windows = widgets.kept(st.segmented_control, "System", "system", usual, **choices) == _WINDOWS
    st.code(recipe.command(windows=windows), "powershell" if windows else "bash", wrap_lines=True)
    if isinstance(recipe.data, tuple):
        st.caption("Run either in the folder that holds your data.")
    elif recipe.data:
        name = recipe.data.file_name
        st.download_button(f"Download {name}", partial(sheets.to_csv, table.frame), name, "text/csv", on_click="ignore")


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
    loading.uploader("A project (.rdfa)", "project", opening.receive_project, hint=hint, several=False)


def _open_model(top: Container) -> None:
    with top:
        widgets.headline("Apply a saved model to the data in use.")
    store = widgets.store()
    loading.uploader(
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
