"""What are the factors?"""

from collections.abc import Hashable
from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import blocks, interpreting, pickers, remedies, showing, widgets
from pages.common.session import jobs, state
from rdfa_core.analysis.final import trained_on
from rdfa_core.export import results
from rdfa_core.export.results import interval_table
from rdfa_core.interpreting import ordering
from rdfa_core.interpreting.cards import percent
from rdfa_core.interpreting.effects import MOVED
from rdfa_core.interpreting.interpretation import IDENTIFIABILITY, Interpretation
from rdfa_core.interpreting.misfit import WANDERING
from rdfa_core.interpreting.names import renamed_interval
from rdfa_core.interpreting.uncertainty import ABOUT_INTERVALS, Uncertainty
from rdfa_core.plots import series
from rdfa_core.plots import structure as plots
from rdfa_core.support.messages import Message
from rdfa_core.support.text import count, quote

_FEW = 0.25  # of the channels


def render() -> None:
    with st.container(gap=None):
        model, key = state.require_model()
        factors = interpreting.require_factors(model, key)
        widgets.headline(factors.headline)
        st.caption(widgets.plain(" ".join([_origin(model, key), *factors.remarks])))
    _doubts(factors, about_few=False)
    with st.container(horizontal=True, vertical_alignment="center"):
        if not state.shows_saved_model():
            blocks.editor(model.channels)
            if not factors.names:
                st.button("See what one factor would look like", on_click=state.choose_r, args=(1,))
        if model.r > 1:
            interpreting.rotation_switch()
    if not factors.names:
        return
    views = {
        "Cards": _cards,
        "Loadings": _loadings,
        "Delays": _delays,
        "Factor series": _series,
        "Impulse responses": _responses,
        "Common and own": _parts,
        "Common share": _shares,
    }
    views[widgets.views("structure", list(views))](factors, key)
    with st.expander("What can be identified, and what cannot"):
        st.write(IDENTIFIABILITY)


def _origin(model: rdfa.FactorModel, key: Hashable) -> str:
    if not state.shows_saved_model():
        return f"Fitted to, and measured in, the {showing.training()}."
    if problem := interpreting.unsuitable_data(model, key):
        return f"A saved model. {trained_on(model)} These numbers are what it implies. {problem}"
    return f"A saved model. {trained_on(model)} It is measured in the {showing.training()}."


def _doubts(factors: Interpretation, *, about_few: bool) -> None:
    """One about a few channels' responses stands beside those, and any other at the top of the page."""
    few = _FEW * len(factors.model.channels)
    doubts = [each for each in factors.doubts if (0 < len(Message.of(each).channels) <= few) == about_few]
    with st.container(gap="xsmall"):
        remedies.notes(doubts, f"misfit {about_few}")
        if not about_few and not state.shows_saved_model():
            wandering = (each.channels for each in map(Message.of, doubts) if each.code == WANDERING)
            remedies.differencing(next(wandering, ()))


def _cards(factors: Interpretation, key: Hashable) -> None:
    for number, card in enumerate(factors.cards):
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
                st.markdown(f"**{widgets.plain(card.name)}** · {percent(card.share)} of the variance", width="content")
                if number < factors.model.r:
                    interpreting.name_box(factors, number)
                else:
                    st.badge("block", color="gray")
            st.markdown(widgets.plain(card.text))
            left, right = st.columns(2)
            with left:
                widgets.chart(plots.card_channels(card.top), f"card channels {number}")
            if factors.measured:
                with right:
                    widgets.chart(plots.card_series(factors.series[card.name]), f"card series {number}")
    st.caption(f"A factor moves a channel if their correlation is at least {MOVED}.")
    widgets.folded_table(lambda: results.cards_table(factors), "Factor cards", digits="%.3f")
    if factors.measured:
        widgets.folded_table(lambda: factors.series, "Series on the cards")
        widgets.folded_table(lambda: factors.prepared, "Prepared data")


def _loadings(factors: Interpretation, key: Hashable) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        groups = _searched(factors)
    uncertainty = interpreting.uncertainty_on_request(factors, key)
    if uncertainty:
        with st.container(horizontal=True):
            number, level = _factor(factors, "All, without intervals"), pickers.level()
    if groups.empty:
        return
    if uncertainty and number is not None:
        shown = factors.loadings.loc[groups.index].iloc[:, number].sort_values(ascending=False)
        intervals = renamed_interval(uncertainty.loadings(level), factors.names)
        _about(uncertainty)
        widgets.chart(plots.loading_intervals(shown, intervals, level), "loading intervals")
        widgets.folded_table(lambda: interval_table(intervals, "estimate"), "Correlation intervals", digits="%.2f")
    else:
        st.caption("Each channel's correlation with each factor: blue if they rise together, orange if opposed.")
        widgets.chart(plots.loadings(factors.loadings, groups), "loadings")
    widgets.folded_table(lambda: factors.loadings.loc[groups.index], "Factor correlations", digits="%.2f")
    widgets.folded_table(lambda: results.loadings_table(factors), "Loadings by lag", digits="%.2f")
    if factors.model.described.dynamics.size:
        st.caption("These factors also remember their own past. Impulse responses shows the whole effect of a shock.")
        widgets.folded_table(lambda: results.dynamics_table(factors), "Factor dynamics", digits="%.2f")


def _delays(factors: Interpretation, key: Hashable) -> None:
    clock, n = factors.model.transform.clock, len(factors.model.loadings) - 1
    if n == 0:
        st.info("With n = 0 a factor reaches all its channels at once. Delays need a higher n.")
        if not state.shows_saved_model():
            st.button("Look for delays with n = 2", on_click=state.choose_settings, kwargs={"n": 2})
        return
    number = _factor(factors) or 0
    card, table = factors.cards[number], factors.by_delay(number)
    if table.empty:
        st.markdown(widgets.plain(f"{card.name} is too faint in every channel to be timed."))
        return
    st.markdown(f"**{widgets.plain(card.timing or f'No channel of {card.name} clearly leads or follows.')}**")
    st.caption(
        "How strongly the factor shows in each channel before, with and after the bulk of them, for the channels in "
        f"which it is strong enough to tell. With n = {n}, the first and the last can be at most "
        f"{clock.describe(n)} apart. Raise n to look for longer delays."
    )
    widgets.chart(plots.delays(table, clock.describe()), "delays")
    widgets.folded_table(lambda: factors.delays, "Delays")


def _series(factors: Interpretation, key: Hashable) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        level, (data, rows) = pickers.level(), pickers.data()
    work = partial(factors.model.factors, data, level=level)
    found = renamed_interval(jobs.compute("Smoothing", (key, rows, factors.varimax, level), work), factors.names)
    st.caption(widgets.plain(f"The {showing.chosen(data)}."))
    widgets.chart(series.factors(found.rows(widgets.window(found.estimate.index, "factors")), level), "factors")
    widgets.folded_table(lambda: interval_table(found, "estimate"), "Factor series")


def _responses(factors: Interpretation, key: Hashable) -> None:
    model, hint = factors.model, "How long to follow the response."
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        name, limits = pickers.channel(model.channels), {"min_value": 2, "max_value": pickers.MOST_STEPS}
        steps = widgets.kept(st.number_input, "Steps", "response steps", 24, width=170, help=hint, **limits)
    _doubts(factors, about_few=True)
    table, bands = factors.impulse_response(steps), None
    if uncertainty := interpreting.uncertainty_on_request(factors, key):
        with row:
            level = pickers.level()
        work = partial(uncertainty.impulse_response, steps, level)
        bands = jobs.compute("Following the refits", (key, factors.varimax, steps, level), work)
        bands = renamed_interval(bands, factors.names)
        table = bands.estimate
        _about(uncertainty)
    whose = ", by the refit" if bands else ""
    st.caption(f"The channel after a shock of one standard deviation to each factor{_in_logs(model, name)}{whose}.")
    widgets.chart(plots.impulse_response(table, name, model.transform.clock.describe(), bands), "responses")
    widgets.folded_table(lambda: interval_table(bands, "estimate") if bands else table, "Impulse responses")


def _parts(factors: Interpretation, key: Hashable) -> None:
    model = factors.model
    with st.container(horizontal=True):
        name, (data, rows) = pickers.channel(model.channels), pickers.data()
    common, own = jobs.compute("Splitting the channels", (key, rows), partial(model.components, data))
    st.caption(
        f"{widgets.plain(f'The {showing.chosen(data)}.')} The channel, less its mean, trend and removed "
        f"cycles{_in_logs(model, name)}, is the sum of these two parts."
    )
    shown = widgets.window(common.index, "parts")
    widgets.chart(series.components(common[name].iloc[shown], own[name].iloc[shown]), "parts")
    parts = {"common": common, "own": own}
    widgets.folded_table(lambda: pd.concat(parts, axis=1).swaplevel(axis=1), "Common and own parts")


def _shares(factors: Interpretation, key: Hashable) -> None:
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        channels = _searched(factors).index
    level, interval = results.LEVEL, None
    if uncertainty := interpreting.uncertainty_on_request(factors, key):
        with row:
            level = pickers.level()
        interval, each = uncertainty.common_share(level), uncertainty.factor_share(level)
        ranges = zip(factors.names, each.lower["share"], each.upper["share"], strict=True)
        st.markdown(
            widgets.bullets(f"{name} carries {low:.0%} to {high:.0%} of the variance." for name, low, high in ranges)
        )
        _about(uncertainty)
    if channels.empty:
        return
    by_period = factors.common_share_by_period()
    shares = factors.shares
    if factors.model.blocks:
        shares, means = factors.split.rename(columns=str.capitalize), factors.split.mean()
        st.markdown(
            f"Of a channel's variance, on average {percent(means['general'])} is general, {percent(means['block'])} "
            f"is its block's, and {percent(means['own'])} is its own."
        )
        shares = shares.drop(columns="Own")
    widgets.chart(plots.common_share(shares.loc[channels], interval, level), "shares")
    st.markdown("**Where the model puts that share: in fast or in slow swings**")
    widgets.chart(plots.common_share_by_period(by_period[channels]), "shares by period")
    widgets.folded_table(lambda: results.shares_table(factors), "Common share", digits="%.3f")
    if interval:
        widgets.folded_table(lambda: interval_table(interval, "estimate"), "Common share intervals", digits="%.3f")
    widgets.folded_table(lambda: by_period, "Common share by period", digits="%.3f")


def _searched(factors: Interpretation) -> pd.Series:
    """The groups of the channels that match the visitor's search."""
    groups, hint = factors.groups, "Parts of names, with commas between them."
    place = state.source().scoped("channel search")
    query = widgets.kept(st.text_input, "Find channels", place, "", help=hint, icon=":material/search:", width=320)
    found = groups.loc[ordering.search(groups.index, query)]
    if found.empty:
        st.caption(widgets.plain(f"No channel has {quote(query)} in its name."), width="content")
    elif len(found) < len(groups):
        st.caption(f"{len(found)} of {count(len(groups), 'channel')}", width="content")
    return found


def _factor(factors: Interpretation, every: str | None = None) -> int | None:
    """The number of a factor, from 0. With ``every``, that choice is offered too, and gives ``None``."""
    labels = [*factors.names, every] if every else list(factors.names)
    choices = {"options": range(len(labels)), "format_func": labels.__getitem__}
    place = "factor with intervals" if every else "factor"
    number = widgets.kept(st.selectbox, "Factor", place, 0, help="The factor in the chart.", width=320, **choices)
    return number if number < len(factors.names) else None


def _about(uncertainty: Uncertainty) -> None:
    remedies.warn(uncertainty.notes)
    st.caption(ABOUT_INTERVALS)


def _in_logs(model: rdfa.FactorModel, name: str) -> str:
    return ", in logarithms" if model.transform.log[model.channels.index(name)] else ""


if __name__ == "__main__":
    shell.run()
