"""How well does r predict unseen data, against the baselines?"""

from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import advice, pickers, remedies, showing, validating, widgets
from pages.common.session import jobs, state
from rdfa_core.analysis import validation
from rdfa_core.plots import fit as plots
from rdfa_core.support.text import count

_HORIZONS = (1, 2, 4, 8, 16, 32, 64)
_ROWS_PER_STEP_AHEAD = 4  # a horizon past a quarter of the validation rows leaves too few to score
_R_ALWAYS_SCORED = 6  # shows the curve level off even where few factors are suggested
_SIGNIFICANCE = 0.05  # the customary level of a test


def render() -> None:
    top = st.container(gap=None)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pickers.horizon()
        hint = "The paper's comparison: a model with no factor structure and many more parameters. Slow on wide data."
        widgets.kept(st.toggle, "Add a full ARMA model", "full arma", False, help=hint)
        validating.second_file_button()
    with top:
        analysis, comparison = state.require_analysis(), state.require_comparisons((state.horizon(),))[0]
        widgets.headline(comparison.headline)
        st.markdown(widgets.plain(comparison.against_best_rival))
        st.caption(widgets.plain(f"Tested on the {showing.validation()}."))
    advice.warn_if_stale()
    views = {
        "By channel": _by_channel,
        "Against r": _against_r,
        "Against horizon": _against_horizon,
        "What is left": _residuals,
    }
    views[widgets.views("fit", list(views))](analysis, comparison)
    remedies.notes(comparison.notes)


def _by_channel(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    st.markdown(
        "**All channels at a glance**",
        help="The baselines get the same preparation, and choose their own orders by AIC. Factors tend to pay more "
        "when one sensor is estimated from the others.",
    )
    st.caption(plots.ABOUT_SUMMARY)
    widgets.chart(plots.summary(comparison), "fit summary")
    st.markdown("**Channel by channel**")
    st.caption(widgets.plain(f"{comparison.channels_won} {plots.ABOUT_CHANNELS}"))
    widgets.chart(plots.by_channel(comparison, pickers.some_channels(list(comparison.leads.index))), "fit")
    totals = pd.DataFrame(
        {
            "mean fit (%)": comparison.fits.mean(),
            "error over the best simple rival's": comparison.relative_errors,
            "parameters": comparison.parameters,
        }
    )
    widgets.table(totals.rename_axis("model"), "Models", digits="%.2f")
    widgets.folded_table(lambda: comparison.fits.rename_axis("channel"), "Fit by channel", digits="%.1f")


def _against_r(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    most = min(len(analysis.channels), max(_R_ALWAYS_SCORED, analysis.r + state.R_PAST_SUGGESTION, comparison.r))
    work = partial(validation.across_r, analysis, state.require_split().validation, most, comparison.horizon)
    table = jobs.compute("Scoring each r", (state.ball_key(), state.split_key(), most, comparison.horizon), work)
    fits, gains = table["mean fit %"], table["log likelihood gain"]
    st.markdown(
        f"On the validation data the fit is best at **r = {fits.idxmax()}**, and the likelihood at **r = "
        f"{gains.idxmax()}**. "
        "The likelihood also rewards knowing how the channels move together."
    )
    st.caption(
        f"The Factors page suggests r = {analysis.r}, which explains the data. Prediction can gain from more, as small "
        "factors and local links help it, or from fewer, where a channel's own past says most of what can be known."
    )
    if (best := int(fits.idxmax())) != comparison.r:
        st.button(f"Use r = {best}", on_click=state.choose_r, args=(best,))
    left, right = st.columns(2, gap="medium")
    with left:
        widgets.chart(
            plots.against_r(fits, f"Mean fit {count(comparison.horizon, 'step')} ahead (%)", comparison.r),
            "fit r",
        )
    with right:
        widgets.chart(plots.against_r(gains, "Log likelihood per value, above r = 0", comparison.r), "likelihood r")
    widgets.table(table, "Against r")


def _against_horizon(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    clock = analysis.prepared.transform.clock
    steps = int(pd.Series(clock.ticks(state.require_split().validation.index)).nunique())
    horizons = tuple(horizon for horizon in _HORIZONS if horizon <= max(1, steps // _ROWS_PER_STEP_AHEAD))
    means = pd.DataFrame({each.horizon: each.fits.mean() for each in state.require_comparisons(horizons)}).T
    widgets.chart(plots.against_horizon(means, clock.describe()), "horizon")
    widgets.table(means.rename_axis("horizon"), "Against horizon", digits="%.1f")


def _residuals(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    model, inputs = state.require_fitted_model(), (state.ball_key(), state.split_key(), comparison.r)
    checks = jobs.compute(
        "Checking the errors", inputs, partial(rdfa.check_residuals, model, state.require_split().validation)
    )
    p_values = checks.whiteness["p-value"].dropna()
    white = (p_values >= _SIGNIFICANCE).sum()
    st.markdown(
        f"The one-step errors pass for white noise in **{white} of {len(p_values)}** channels "
        f"(Ljung-Box test at {_SIGNIFICANCE:.0%}, {len(checks.autocorrelation)} lags). Where they do not, a higher "
        "n or p, or removing a cycle, may help."
    )
    if white < len(p_values) and st.button("Look for better orders", type="tertiary", icon=":material/tune:"):
        showing.go("factors", "Orders n and p")
    widgets.chart(plots.autocorrelation(checks, pickers.channel(model.channels)), "autocorrelation")
    st.markdown(
        "**Correlation between the errors that the model does not account for.** Strong cells suggest another factor."
    )
    widgets.chart(plots.cross_correlation(checks), "cross-correlation")
    widgets.folded_table(lambda: checks.whiteness.rename_axis("channel"), "Whiteness", digits="%.3g")
    widgets.folded_table(lambda: checks.autocorrelation, "Error autocorrelation", digits="%.3f")
    widgets.folded_table(lambda: checks.cross_correlation, "Error cross-correlation", digits="%.3f")


if __name__ == "__main__":
    shell.run()
