"""What is this quarter's value, and what moved it?"""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import forecaster, pickers, preparing, remedies, widgets
from pages.common.controls.widgets import kept, plain, store
from pages.common.loading import uploads, welcome
from pages.common.loading.sources import Files
from pages.common.session import jobs, state
from pages.common.session.internals import Container
from rdfa_core.analysis.final import trained_on
from rdfa_core.mixed_frequency.current import Nowcast, decimals_for
from rdfa_core.mixed_frequency.news import without_latest
from rdfa_core.mixed_frequency.target import default_channel
from rdfa_core.mixed_frequency.vintage import Vintage
from rdfa_core.plots import nowcasting as plots
from rdfa_core.preparing.choices import select

_PERIODS_SHOWN = 24  # six years of quarters: enough to judge the estimate by, and its interval still shows
_PERIODS_OFFERED = 12  # further back, an estimate is a gap to fill and no longer a nowcast
_NEWS_LEVEL = 0.9  # the news shows no interval, so it shares the estimate at the usual level


@dataclass(frozen=True, eq=False)
class _Inputs:
    """The model, and the rows that it is applied to. ``key`` stands for both, and ``about`` describes them."""

    model: rdfa.FactorModel
    rows: pd.DataFrame
    key: Hashable
    about: str


def render() -> None:
    top = st.container(gap=None)
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        view = widgets.views("nowcast", ("Estimate", "News"))
        forecaster.picker()
    with top:
        inputs = _inputs()
    model = inputs.model
    with st.container(horizontal=True):
        channel = _channel(inputs)
        period_slot = st.container(width=170)
        level = pickers.level() if view == "Estimate" else _NEWS_LEVEL
        for slow in model.transform.slow:
            if slow.name == channel and not state.shows_saved_model():
                preparing.slow_choices(slow)
    with top:
        now = _nowcast(inputs, channel, None, level)
    with period_slot:
        when = _period(now)
    if when != now.when:
        with top:
            now = _nowcast(inputs, channel, when, level)
    (_estimate if view == "Estimate" else _news)(inputs, now, top)
    if not model.converged:
        remedies.warn([remedies.NOT_CONVERGED])


def _inputs() -> _Inputs:
    table, source = state.require_table(), state.source()
    model, key = forecaster.require_choice()
    if state.shows_saved_model():
        chosen = state.preparation()
        rows = jobs.compute("Selecting the rows", (source, chosen), lambda: select(table, chosen))
        note = f"The saved model is used. {trained_on(model)}"
    else:
        final, key = state.require_final(model, key)
        note = "The model is fitted to them all." if final.model.trained_on != model.trained_on else final.note
        model, rows = final.model, final.rows
    first, last = widgets.stamps(rows.index[[0, -1]])
    which = f"All {len(rows):,}" if len(rows) >= len(table.frame) else f"{len(rows):,} of the {len(table.frame):,}"
    second = not state.shows_saved_model() and not isinstance(state.validation_choice(), float)
    files = f"{source.title} and its validation data" if second else source.title
    return _Inputs(model, rows, key, f"{which} rows of {files}, from {first} to {last}. {note}")


def _channel(inputs: _Inputs) -> str:
    model = inputs.model
    default = jobs.compute(
        "Finding the latest values", inputs.key, lambda: default_channel(Vintage.of(model.observe(inputs.rows)))
    )
    names, hint = [*model.slow_channels, *model.channels], "Slow channels come first. Type to search."
    return kept(st.selectbox, "Channel", state.source().scoped("nowcast"), default, options=names, help=hint, width=200)


def _nowcast(inputs: _Inputs, channel: str, when: Hashable, level: float) -> Nowcast:
    work = partial(inputs.model.nowcast, inputs.rows, channel, when, level=level)
    return jobs.compute("Nowcasting", (inputs.key, channel, when, level), work)


def _period(now: Nowcast) -> Hashable:
    """The stamp of the chosen period: the current one, or one shortly before it."""
    names = now.table["period"].tail(_PERIODS_OFFERED)[::-1]
    stamps = dict(zip(names, names.index, strict=True))
    name, hint = state.source().scoped(f"period of {now.channel}"), "The current period, or one before it."
    return stamps[kept(st.selectbox, "Period", name, now.period, options=list(stamps), help=hint)]


def _estimate(inputs: _Inputs, now: Nowcast, top: Container) -> None:
    with top:
        widgets.headline(now.headline)
        st.caption(plain(inputs.about))
        welcome.story()
    widgets.chart(plots.periods(now, _PERIODS_SHOWN), "nowcast")
    if not inputs.model.slow_channels:
        _without_slow_channels()
    st.expander("How it is estimated").markdown(widgets.bullets(now.notes))
    table = now.table[::-1].assign(stamped=lambda table: widgets.stamps(table.index)).set_index("period")
    table.loc[table["measured"].notna(), ["estimate", "lower", "upper"]] = float("nan")
    spread = now.upper - now.lower or table["measured"].std()
    widgets.table(table, "Nowcast", digits=f"%.{max(decimals_for(spread), 0)}f" if spread > 0 else "%.4g")


def _without_slow_channels() -> None:
    st.info(
        f"{'The saved model' if state.shows_saved_model() else 'This data'} has no slow channel, so this is a value "
        "that the chosen channel has not reported yet. To nowcast a quarterly figure from monthly ones, or a daily "
        "one from hourly, give it a column with at least ten values, one a period, and leave the rows between empty."
    )
    if not state.shows_saved_model():
        welcome.example_button("economy", "See it on the simulated economy")


def _news(inputs: _Inputs, now: Nowcast, top: Container) -> None:
    name = state.source().scoped("earlier version")
    files: Files | None = store().get(name)
    hint = "The same table as it stood before the latest releases and revisions."
    with st.container(horizontal=True, vertical_alignment="bottom"):
        uploads.uploader("Earlier version of the file", "earlier", lambda new: store().update({name: new}), hint=hint)
        if files:
            st.button(f"Remove {plain(files.title)}", on_click=store().pop, args=(name, None), icon=":material/close:")
    model, rows = inputs.model, inputs.rows
    try:
        with top:
            earlier = partial(_earlier, state.loaded_validation(files) if files else None, inputs, state.preparation())
            news = jobs.compute(
                "Weighing the news",
                (inputs.key, files, now.channel, now.when),
                lambda: model.news(earlier(), rows, now.channel, now.when),
            )
    except rdfa.AmbiguousFileError as error:
        uploads.ask(error, state.source())
        return
    except rdfa.RdfaError as error:
        if files is None:
            raise
        st.error(f"**{plain(files.title)}** cannot be compared. {plain(error)}", icon=":material/error:")
        return
    with top:
        widgets.headline(news.headline)
        against = files.title if files else "the same rows without the latest value of each fast channel"
        st.caption(plain(f"{inputs.about} The earlier version is {against}."))
    if len(news.table):
        widgets.chart(plots.waterfall(news), "news")
        st.caption(
            "A surprise is a value less what the model expected, or less the earlier value if it was revised. Its "
            "impact is the surprise times its weight, and the impacts sum to the change."
        )
        table = news.table.assign(time=widgets.stamps(pd.Index(news.table["time"])))
        widgets.table(table.set_index("channel"), "News", digits="%.4g")


def _earlier(table: rdfa.Table | None, inputs: _Inputs, chosen: rdfa.Preparation) -> pd.DataFrame:
    """An uploaded version is cut to the same period, so that rows left out on purpose do not count as withdrawn."""
    if table is None:
        return without_latest(inputs.rows, inputs.model.outputs)
    return select(table, rdfa.Preparation(start=chosen.start, end=chosen.end))


if __name__ == "__main__":
    shell.run()
