"""Is something wrong, and where? One alarm for all channels, its episodes, and one sensor from the others."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import pickers, remedies, showing, widgets
from pages.common.controls.widgets import plain, store
from pages.common.loading import uploads, welcome
from pages.common.loading.sources import Files, read_files
from pages.common.session import jobs, state
from pages.common.session.internals import Container
from rdfa_core.analysis.final import trained_on
from rdfa_core.export import sheets
from rdfa_core.models.observed import own_columns
from rdfa_core.monitoring import sensor, summary
from rdfa_core.monitoring.watch import Watch
from rdfa_core.plots import monitoring as plots
from rdfa_core.plots import series
from rdfa_core.preparing.choices import select
from rdfa_core.support.messages import Remedy
from rdfa_core.support.text import count, listing

_ALARMS, _SENSOR = "Alarms", "Check a sensor"
_ALL_ROWS = "All rows"
_WATCHED, _REFERENCE = "A file to watch", "A reference of normal running"
_RATES = (0.05, 0.01, 0.001, 0.0001)
_THRESHOLD = 4.0  # standard deviations; Gaussian noise passes it once in about 16,000 values
_ROWS_AROUND = 200  # enough on each side of an episode to see what the sensor is normally like
_EPISODES_LISTED = 500  # the table is sent to the browser on every click; its download holds all


@dataclass(frozen=True, eq=False)
class _Rows:
    """What is watched. ``about`` says which rows of which file, and ``trained`` is the period that trained."""

    frame: pd.DataFrame
    key: Hashable
    about: str
    trained: tuple[Any, Any] | None = None

    @property
    def sensor_choice(self) -> str:
        """Where the store keeps it. Other rows start again on their own suspect."""
        return state.source().scoped(f"sensor of {self.key}")


class _Upload(NamedTuple):
    files: Files
    frame: pd.DataFrame
    notes: list[str]


def render() -> None:
    top = st.container(gap=None)
    with top:
        model, key = state.require_model()
    choices = st.container(horizontal=True, vertical_alignment="bottom")
    # The uploads come before any work that can fail, so that a file that does not suit can always be changed.
    foreign = not set(model.channels) <= set(state.require_table().frame.columns)
    box = st.expander("Watch another file, or set the limit on a reference", foreign, icon=":material/upload:")
    left, right = box.columns(2)
    with left:
        watched = _upload(model, _WATCHED, "It is watched in place of the data in use. Channels are matched by name.")
    with right:
        reference = _upload(model, _REFERENCE, "The limit is set on it. Best are recent rows that did not train.")
    if foreign and not watched:
        with top:
            widgets.headline("Upload a file to watch with the saved model.")
            st.caption(plain(f"{state.source().title} does not have all of its channels: {listing(model.channels)}."))
            remedies.offer([Remedy.CLOSE_SAVED_MODEL], "foreign")
        return
    with choices:
        view = widgets.views("monitor", (_ALARMS, _SENSOR))
        if watched:
            about = f"All {summary.rows_of(watched.frame, watched.files.title)}. {_training(model)}"
            rows = _Rows(watched.frame, watched.files, about)
        else:
            rows = _own_rows(model)
        hint = "The share of normal rows that raise an alarm. With fewer, small faults are missed."
        rates = {"options": _RATES, "format_func": lambda share: f"{100 * share:g}% of rows"}
        rate = widgets.kept(st.selectbox, "False alarms", "false alarms", 0.01, help=hint, width=170, **rates)
    watch = None
    with top:
        key = key, rows.key, reference and reference.files, rate
        work = partial(model.monitor, rows.frame, reference.frame if reference else None, rate)
        try:
            watch = jobs.compute("Watching", key, work)
        except rdfa.RdfaError:
            if view == _ALARMS:
                raise
    if watch is None or view == _SENSOR:  # a sensor can be checked even by a model that knows nothing of normal
        _check(model, watch, rows, key, top)
        return
    with top:
        widgets.headline(summary.headline(watch))
        basis = watch.basis.replace("the reference", reference.files.title) if reference else watch.basis
        st.caption(
            plain(f"{rows.about} {basis}" if reference else rows.about), help=None if reference else plain(basis)
        )
        if not watched:
            welcome.story()
    widgets.chart(plots.alarms(watch, widgets.window(rows.frame.index, "monitor"), rows.trained), "alarms")
    remedies.warn(watch.warnings)
    if len(watch.episodes):
        _episodes(model, watch, rows, key)
    widgets.folded_table(partial(summary.row_table, watch), "Scores and contributions")
    read = [f"{each.files.title}: {note}" for each in (watched, reference) if each for note in each.notes]
    remedies.notes([*watch.notes, *read])


def _episodes(model: rdfa.FactorModel, watch: Watch, rows: _Rows, key: Hashable) -> None:
    table, main = summary.episode_table(watch), summary.main_episode(watch)
    listed = table.nlargest(_EPISODES_LISTED, "alarms").sort_index()

    def open_sensor(episode: int) -> None:
        name = summary.sensor_to_open(watch, episode, model.transform.mixes)
        store().update({"view monitor": _SENSOR, "episode": (key, episode), rows.sensor_choice: name})

    def open_clicked() -> None:
        for position, _ in st.session_state["episodes"].selection.cells:
            open_sensor(int(listed.index[position]))

    st.markdown(f"**{count(len(table), 'episode')}.** Click a row to open the sensor that it points to.")
    columns = {
        "steps": st.column_config.NumberColumn(help="Its length, short lulls included."),
        "alarms": st.column_config.NumberColumn(help="Its rows above the limit."),
        "peak": st.column_config.NumberColumn(format="%.1f", help="Its highest score."),
        "channels": st.column_config.TextColumn("channels to blame, ranked", width="large"),
    }
    shown = listed
    if listed["from"].dtype.kind == "M":
        shown = listed.assign(**{end: widgets.stamps(pd.DatetimeIndex(listed[end])) for end in ("from", "to")})
    st.dataframe(shown, column_config=columns, key="episodes", on_select=open_clicked, selection_mode="single-cell")
    with st.container(horizontal=True, vertical_alignment="center"):
        label = f"Open {plain(summary.sensor_to_open(watch, main, model.transform.mixes))} in episode {main}"
        st.button(label, on_click=open_sensor, args=(main,), icon=":material/search:")
        style = dict[str, Any](type="tertiary", icon=":material/download:", on_click="ignore")
        st.download_button("Episodes (CSV)", partial(sheets.to_csv, table), "episodes.csv", "text/csv", **style)
        if len(listed) < len(table):
            st.caption(f"The {len(listed):,} with most alarms. The file holds them all.")


def _check(model: rdfa.FactorModel, watch: Watch | None, rows: _Rows, key: Hashable, top: Container) -> None:
    suspect = model.channels[0]
    if watch and len(watch.episodes):
        suspect = summary.sensor_to_open(watch, summary.main_episode(watch), model.transform.mixes)
    with st.container(horizontal=True):
        hint = "It starts on the channel that the main episode points to. Type to search."
        names = {"options": model.channels, "width": 320}
        name = widgets.kept(st.selectbox, "Sensor", rows.sensor_choice, suspect, help=hint, **names)
        level = pickers.level()
        limits = {"min_value": 1.0, "max_value": 20.0, "step": 0.5, "format": "%.1f", "width": 170}
        hint = "A departure of more standard deviations than this is listed."
        threshold = widgets.kept(st.number_input, "Departure limit", "threshold", _THRESHOLD, help=hint, **limits)
    with top:
        work = partial(model.implied, rows.frame, name, level=level)
        implied = jobs.compute("Estimating the sensor", (key, name, level), work)
        found = sensor.departures(implied, threshold)
        widgets.headline(summary.sensor_headline(name, implied, found, threshold))
        shaded = "Episodes of the alarm are shaded." if watch and len(watch.episodes) else ""
        alone = " With r = 0 they say nothing about it." if model.r == 0 else ""
        st.caption(plain(f"{rows.about} The sensor is estimated from the other channels alone.{alone} {shaded}"))
    shown = _around_episode(implied, watch, key) if watch else implied
    shown = shown.iloc[widgets.window(shown.index, "check")]
    figure = series.implied(shown, name, level, threshold)
    widgets.chart(plots.shade_episodes(figure, watch.episodes, shown.index) if watch else figure, "implied")
    if len(found):
        widgets.table(found.set_index("from"), "Departures")
    widgets.folded_table(lambda: implied, "Implied values")


def _around_episode(implied: pd.DataFrame, watch: Watch, key: Hashable) -> pd.DataFrame:
    """The rows around the episode that was clicked, or else all."""
    opened, number = store().get("episode", (None, 0))
    if opened != key:
        return implied
    start, stop = implied.index.searchsorted(watch.episodes.loc[number, ["from", "to"]].tolist())
    about = summary.episode_line(watch, number)
    around = implied.iloc[max(start - _ROWS_AROUND, 0) : stop + _ROWS_AROUND]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(plain(about), width="content")
        if len(around) < len(implied):
            st.button("Show all rows", on_click=store().pop, args=("episode", None), type="tertiary")
    return around


def _own_rows(model: rdfa.FactorModel) -> _Rows:
    """All rows of the data in use, or those that validate."""
    source, split = state.source(), state.require_split()
    hint = "The model has seen the rows that trained it, so they score low."
    options = (_ALL_ROWS, pickers.VALIDATION)
    chosen = widgets.kept(
        st.selectbox, "Rows to watch", "watched rows", _ALL_ROWS, options=options, help=hint, width=180
    )
    if chosen == pickers.VALIDATION:
        return _Rows(split.validation, chosen, f"The {showing.validation()}. {_training(model)}")
    table, preparation = state.require_table(), state.preparation()
    frame = jobs.compute("Selecting the rows", (source, preparation), partial(select, table, preparation))
    about = f"{'All' if len(frame) == len(table.frame) else 'The chosen'} {summary.rows_of(frame, source.title)}."
    if state.shows_saved_model():
        return _Rows(frame, chosen, f"{about} {_training(model)}")
    trained = "All of them" if len(split.train) == len(frame) else f"The first {len(split.train):,}"
    return _Rows(frame, chosen, f"{about} {trained} trained the model.", (split.train.index[0], split.train.index[-1]))


def _training(model: rdfa.FactorModel) -> str:
    if state.shows_saved_model():
        return trained_on(model)
    return f"The model was trained on {summary.rows_of(state.require_split().train, state.source().title)}."


def _upload(model: rdfa.FactorModel, label: str, hint: str) -> _Upload | None:
    """The file in use for this purpose. One that fails never displaces one that works."""
    source = state.source()
    name, pending = source.scoped(label), source.scoped(f"pending {label}")
    uploads.uploader(label, label, lambda files: store().update({pending: files}), hint=hint)

    def read(files: Files) -> rdfa.Table:
        work = partial(read_files, files, dict(source.reading))
        return jobs.compute(f"Reading {label.lower()}", (files, source.reading), work)

    if files := store().get(pending):
        try:
            own_columns(model.transform, read(files))
        except rdfa.AmbiguousFileError as error:
            uploads.ask(error, source)
        except rdfa.RdfaError as error:
            st.error(f"**{plain(files.title)}** cannot be used. {plain(error)}", icon=":material/error:")
        else:
            store()[name] = store().pop(pending)
        if pending in store():
            st.button("Dismiss", key=f"dismiss {label}", on_click=store().pop, args=(pending, None), type="tertiary")
    if not (files := store().get(name)):
        return None
    remove = dict[str, Any](key=f"remove {label}", on_click=store().pop, args=(name, None), icon=":material/close:")
    st.button(f"Remove {plain(files.title)}", **remove)
    table = read(files)
    return _Upload(files, table.frame, table.notes)


if __name__ == "__main__":
    shell.run()
