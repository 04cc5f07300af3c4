"""What are the factors?"""

from collections.abc import Hashable
from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import controls, jobs, shell, state, widgets
from rdfa_core.analysis import summary
from rdfa_core.export.results import dynamics_table, interval_table, loadings_table
from rdfa_core.plots import series
from rdfa_core.plots import structure as plots
from rdfa_core.support.text import count

_VISIBLE_SHRINKAGE = 0.05  # less does not show in a share


def render() -> None:
    with st.container(gap=None):
        model, key = state.require_model()
        if model.r == 0:
            widgets.headline("With r = 0 there are no factors: each channel follows only its own past.")
            st.caption("Raise r in the sidebar to see what factors would look like.")
            return
        shares = jobs.compute("Splitting the variance", key, model.common_share)
        widgets.headline(
            f"On average, {shares.mean():.0%} of a channel's variance comes from the {count(model.r, 'factor')}; "
            f"most of all in {shares.idxmax()}."
        )
    if model.shrinkage >= _VISIBLE_SHRINKAGE:
        st.caption(
            f"To hold on new data, this model weakens the links between channels by about {model.shrinkage:.0%}, so "
            "its loadings and shares are on the low side. For their full size, set Shrinkage to 0 under Advanced."
        )
    views = {
        "Loadings": _loadings,
        "Factor series": _factors,
        "Impulse responses": _responses,
        "Common and own": _parts,
        "Common share": _shares,
    }
    views[widgets.views("structure", list(views))](model, key)
    with st.expander("What can be identified, and what cannot"):
        st.write(summary.IDENTIFIABILITY)


def _rotated(model: rdfa.FactorModel) -> tuple[rdfa.FactorModel, bool]:
    hint = "Turn the factors so that each acts on few channels. Fit and predictions do not change."
    varimax = widgets.kept(st.toggle, "Varimax rotation", "varimax", False, help=hint)
    return model.varimax() if varimax else model, varimax


def _loadings(model: rdfa.FactorModel, key: Hashable) -> None:
    model, _ = _rotated(model)
    st.caption(
        "How strongly a shock to each factor moves each channel. Any rotation of the factors fits equally "
        "well, so read the groups, not single factors."
    )
    widgets.chart(plots.loadings(model.standardised_loadings()), "loadings")
    widgets.folded_table(lambda: loadings_table(model), "Loadings", digits="%.2f")
    if model.dynamics.size:
        st.caption("These factors also remember their own past. Impulse responses shows the whole effect of a shock.")
        widgets.folded_table(lambda: dynamics_table(model), "Factor dynamics", digits="%.2f")


def _factors(model: rdfa.FactorModel, key: Hashable) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        level, (data, rows), (model, varimax) = controls.level(), controls.data(), _rotated(model)
    factors = jobs.compute("Smoothing", (key, rows, varimax, level), partial(model.factors, data, level=level))
    widgets.chart(series.factors(factors.rows(widgets.window(factors.estimate.index, "factors")), level), "factors")
    widgets.folded_table(lambda: interval_table(factors, "estimate"), "Factor series")


def _responses(model: rdfa.FactorModel, key: Hashable) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = controls.channel(model.channels)
        steps = widgets.kept(
            st.number_input,
            "Steps",
            "response steps",
            24,
            min_value=2,
            max_value=controls.MOST_STEPS,
            width=170,
            help="How long to follow the response.",
        )
        model, _ = _rotated(model)
    st.caption(f"The channel after a shock of one standard deviation to each factor{_in_logs(model, name)}.")
    table = model.impulse_response(steps)
    widgets.chart(plots.impulse_response(table, name, model.transform.clock.describe()), "responses")
    widgets.folded_table(lambda: table, "Impulse responses")


def _parts(model: rdfa.FactorModel, key: Hashable) -> None:
    with st.container(horizontal=True):
        name, (data, rows) = controls.channel(model.channels), controls.data()
    common, own = jobs.compute("Splitting the channels", (key, rows), partial(model.components, data))
    st.caption(
        f"The channel, less its mean, trend and removed cycles{_in_logs(model, name)}, is the sum of these two parts."
    )
    shown = widgets.window(common.index, "parts")
    widgets.chart(series.components(common[name].iloc[shown], own[name].iloc[shown]), "parts")
    parts = {"common": common, "own": own}
    widgets.folded_table(lambda: pd.concat(parts, axis=1).swaplevel(axis=1), "Common and own parts")


def _shares(model: rdfa.FactorModel, key: Hashable) -> None:
    shares, by_period = (
        jobs.compute("Splitting the variance", key, model.common_share),
        model.common_share_by_period(),
    )
    widgets.chart(plots.common_share(shares), "shares")
    st.markdown("**The same share for fast and for slow swings**")
    widgets.chart(plots.common_share_by_period(by_period), "shares by period")
    widgets.folded_table(shares.to_frame, "Common share", digits="%.3f")
    widgets.folded_table(lambda: by_period, "Common share by period", digits="%.3f")


def _in_logs(model: rdfa.FactorModel, name: str) -> str:
    return ", in logarithms" if model.transform.log[model.channels.index(name)] else ""


if __name__ == "__main__":
    shell.run()
