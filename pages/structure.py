"""What are the factors?"""

from collections.abc import Hashable
from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import interpreting, pickers, remedies, showing, widgets
from pages.common.session import jobs, state
from rdfa_core.analysis import summary
from rdfa_core.analysis.final import trained_on
from rdfa_core.export import results
from rdfa_core.export.results import interval_table
from rdfa_core.interpreting import ordering
from rdfa_core.interpreting.cards import percent
from rdfa_core.interpreting.effects import MOVED
from rdfa_core.interpreting.interpretation import IDENTIFIABILITY, Interpretation
from rdfa_core.interpreting.names import renamed, renamed_interval
from rdfa_core.interpreting.uncertainty import ABOUT_INTERVALS, Uncertainty
from rdfa_core.plots import series
from rdfa_core.plots import structure as plots
from rdfa_core.support.text import count, quote


def render() -> None:
    with st.container(gap=None):
        model, key = state.require_model()
        factors = interpreting.require_factors(model, key)
        widgets.headline(factors.headline)
        saved = state.shows_saved_model()
        origin = f"A saved model. {trained_on(model)}" if saved else f"Fitted to the {showing.training()}."
        if model.r == 0:
            st.caption(widgets.plain(origin))
            if not saved:
                st.button("See what one factor would look like", on_click=state.choose_r, args=(1,))
            return
        st.caption(widgets.plain(" ".join([origin, *factors.notes])))
        if not model.converged:
            remedies.offer(remedies.NOT_CONVERGED.remedies, "unsettled")
    if not saved:
        _beside_the_count(model.r)
        _room_for_links(model.r)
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


def _beside_the_count(r: int) -> None:
    """The Factors page gives other shares, and may give another number of factors."""
    analysis = state.require_analysis()
    reasons = [
        summary.why_another_r(analysis.r, r, state.recommended_r()),
        summary.why_shares_differ(analysis.ball.count),
    ]
    if any(reasons):
        with st.expander("Why these numbers differ from those on the Factors page"):
            for reason in filter(None, reasons):
                st.markdown(widgets.plain(reason))


def _room_for_links(r: int) -> None:
    """The model has no place for a local link but a factor, and a tight link takes one before a broad factor does."""
    if not (analysis := state.require_analysis()).links:
        return
    needed = analysis.r + len(analysis.links)
    if r < (roomy := min(needed, state.most_r())):
        with st.container(horizontal=True, vertical_alignment="center"):
            links = count(len(analysis.links), "local link")
            st.caption(f"This data has {links}, which can take the place of a broad factor here.", width="content")
            label = f"Make room for {'both kinds' if roomy == needed else 'more factors'}: r = {roomy}"
            st.button(label, on_click=state.choose_r, args=(roomy,))


def _cards(factors: Interpretation, key: Hashable) -> None:
    interpreting.rotation_switch()
    try:
        work = partial(factors.named([]).recent_series, state.require_split().train)
        recent = renamed(jobs.compute("Smoothing the training rows", (key, factors.varimax), work), factors.names)
        first, last = widgets.stamps(recent.index[[0, -1]])
        about = f"The series run from {first} to {last}, in the training rows of {state.source().title}."
    except rdfa.RdfaError as error:  # a saved model can be read even if the data in use does not suit it
        recent, about = None, f"There are no series to show. {error}"
    for number, card in enumerate(factors.cards):
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="center"):
                st.markdown(f"**{widgets.plain(card.name)}** · {percent(card.share)} of the variance", width="content")
                interpreting.name_box(factors, number)
            st.markdown(widgets.plain(card.text(None if recent is None else recent[card.name])))
            left, right = st.columns(2)
            with left:
                widgets.chart(plots.card_channels(card.top), f"card channels {number}")
            if recent is not None:
                with right:
                    widgets.chart(plots.card_series(recent[card.name]), f"card series {number}")
    st.caption(
        widgets.plain(
            f"{about} A factor moves a channel if their correlation is at least {MOVED}. A name belongs to "
            "its factor at this r, rotation and data, and comes back when you return to them."
        )
    )
    widgets.folded_table(lambda: results.cards_table(factors), "Factor cards", digits="%.3f")


def _loadings(factors: Interpretation, key: Hashable) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        groups = _searched(factors)
        interpreting.rotation_switch()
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
        widgets.folded_table(lambda: interval_table(intervals, "refit"), "Correlation intervals", digits="%.2f")
    else:
        st.caption("Each channel's correlation with each factor: blue if they rise together, orange if opposed.")
        widgets.chart(plots.loadings(factors.loadings, groups), "loadings")
    widgets.folded_table(lambda: factors.loadings.loc[groups.index], "Factor correlations", digits="%.2f")
    widgets.folded_table(lambda: results.loadings_table(factors), "Loadings by lag", digits="%.2f")
    if factors.model.dynamics.size:
        st.caption("These factors also remember their own past. Impulse responses shows the whole effect of a shock.")
        widgets.folded_table(lambda: results.dynamics_table(factors), "Factor dynamics", digits="%.2f")


def _delays(factors: Interpretation, key: Hashable) -> None:
    clock, n = factors.model.transform.clock, len(factors.model.loadings) - 1
    if n == 0:
        st.info("With n = 0 a factor reaches all its channels at once. Delays need a higher n.")
        if not state.shows_saved_model():
            st.button("Look for delays with n = 2", on_click=state.choose_settings, kwargs={"n": 2})
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = _factor(factors) or 0
        interpreting.rotation_switch()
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
        interpreting.rotation_switch()
    work = partial(factors.model.factors, data, level=level)
    found = renamed_interval(jobs.compute("Smoothing", (key, rows, factors.varimax, level), work), factors.names)
    st.caption(
        f"{widgets.plain(f'The {showing.chosen(data)}.')} These are the model's own factors, all smoothed as the "
        "average channel is. On its card, a factor is smoothed as its own channels are, so it can look calmer or "
        "rougher there."
    )
    widgets.chart(series.factors(found.rows(widgets.window(found.estimate.index, "factors")), level), "factors")
    widgets.folded_table(lambda: interval_table(found, "estimate"), "Factor series")


def _responses(factors: Interpretation, key: Hashable) -> None:
    model, hint = factors.model, "How long to follow the response."
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        name, limits = pickers.channel(model.channels), {"min_value": 2, "max_value": pickers.MOST_STEPS}
        steps = widgets.kept(st.number_input, "Steps", "response steps", 24, width=170, help=hint, **limits)
        interpreting.rotation_switch()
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
    widgets.folded_table(lambda: interval_table(bands, "refit") if bands else table, "Impulse responses")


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
        interpreting.rotation_switch()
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
    widgets.chart(plots.common_share(factors.shares.loc[channels], interval, level), "shares")
    st.markdown("**The same share for fast and for slow swings**")
    widgets.chart(plots.common_share_by_period(by_period[channels]), "shares by period")
    widgets.folded_table(lambda: results.shares_table(factors), "Common share", digits="%.3f")
    if interval:
        widgets.folded_table(lambda: interval_table(interval, "refit"), "Common share intervals", digits="%.3f")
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
