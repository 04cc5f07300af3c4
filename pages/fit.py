"""How well does the model predict unseen data, and where do factors pay?"""

from functools import partial

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import forecaster, pickers, remedies, showing, validating, widgets
from pages.common.session import internals, jobs, state
from rdfa_core.analysis import payoff, validation
from rdfa_core.analysis.validation import FORECASTER
from rdfa_core.plots import fit as plots

_HORIZONS = (1, 2, 4, 8, 16, 32, 64)
_ROWS_PER_STEP_AHEAD = 4  # a horizon past a quarter of the validation rows leaves too few to score
_R_ALWAYS_SCORED = 6  # shows the curve level off even where few factors are suggested
_SIGNIFICANCE = 0.05  # the customary level of a test


def render() -> None:
    top = st.container(gap=None)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        pickers.horizon()
        tuning = st.container(width="content")
        hint = "The paper's comparison: a model with no factor structure and many more parameters. Slow on wide data."
        widgets.kept(st.toggle, "Add a full ARMA model", "full arma", False, help=hint)
        validating.second_file_button()
    with top:
        analysis = state.require_analysis()
        comparison = state.require_comparisons((state.horizon(),), forecaster=forecaster.if_ready())[0]
        widgets.headline(comparison.headline)
        if FORECASTER in comparison.fits:
            st.markdown(f"The tuned forecaster gets **{comparison.fits[FORECASTER].mean():.1f}%**.")
        st.caption(widgets.plain(f"Tested on the {showing.validation()}."))
    with tuning:
        forecaster.controls()
    forecaster.warn_if_stale()
    views = {
        "By channel": _by_channel,
        "Against horizon": _against_horizon,
        "From the others": _from_the_others,
        "Against r": _against_r,
        "What is left": _residuals,
    }
    views[widgets.views("fit", list(views))](analysis, comparison)
    remedies.notes(comparison.notes)


def _by_channel(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.markdown("**All channels at a glance**", help=f"{plots.ABOUT_SUMMARY} All get the same preparation.")
        widgets.chart(plots.summary(comparison), "fit summary")
    with right:
        if comparison.r and not comparison.overlaps:
            _where_factors_pay(analysis, comparison)
    st.markdown("**Channel by channel**", help=plots.ABOUT_CHANNELS)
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


def _where_factors_pay(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    st.markdown("**Where factors pay**")
    with st.container(gap=None):
        tasks = [(_hiding_each(), payoff.about_the_others), (_at_all_horizons(analysis), payoff.about_horizons)]

    def draw() -> bool:
        lines = [payoff.about_channels(comparison)]
        for task, in_words in tasks:
            # Not at once, so that a visitor who is moving on costs nothing.
            job = jobs.in_background(*task) if internals.is_fragment_run() else jobs.workbench().find(*task[:2])
            if job is None or not job.finished.is_set():
                st.markdown(f"{widgets.bullets(lines)}\n- :gray[Computing…]")
                return False
            if job.result is not None:  # its own view says why there is none
                lines.insert(-1, in_words(job.result))
        st.markdown(widgets.bullets(lines))
        return True

    jobs.keep_drawing(draw)


def _at_all_horizons(analysis: rdfa.Analysis) -> jobs.Task:
    steps = int(pd.Series(analysis.prepared.transform.clock.ticks(state.require_split().validation.index)).nunique())
    horizons = tuple(horizon for horizon in _HORIZONS if horizon <= max(1, steps // _ROWS_PER_STEP_AHEAD))
    return state.scoring(horizons, forecaster=forecaster.if_ready())


def _hiding_each() -> jobs.Task:
    model, data = state.require_fitted_model(), state.require_split().validation
    inputs = state.ball_key(), state.split_key(), model.r
    return "Estimating each channel from the others", inputs, partial(payoff.fits_from_the_others, model, data)


def _against_horizon(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    comparisons = jobs.compute(*_at_all_horizons(analysis))
    means = pd.DataFrame({each.horizon: each.fits.mean() for each in comparisons}).T
    widgets.chart(plots.against_horizon(means, analysis.prepared.transform.clock.describe()), "horizon")
    widgets.table(means.rename_axis("horizon"), "Against horizon", digits="%.1f")


def _from_the_others(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    fits = jobs.compute(*_hiding_each())
    hint = "Each channel is hidden in turn. It is scored as prepared, so a differenced one by its changes."
    st.markdown(widgets.plain(payoff.about_the_others(fits)), help=hint)
    widgets.chart(plots.from_the_others(fits), "others")
    widgets.folded_table(fits.to_frame, "Fit from the others", digits="%.1f")


def _against_r(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    most = min(len(analysis.channels), max(_R_ALWAYS_SCORED, analysis.r + state.R_PAST_SUGGESTION, comparison.r))
    work = partial(validation.across_r, analysis, state.require_split().validation, most)
    table = jobs.compute("Scoring each r", (state.ball_key(), state.split_key(), most), work)
    st.markdown("Unlike the fit, the likelihood also rewards knowing how the channels move together.")
    title = "Log likelihood per value, above r = 0"
    widgets.chart(plots.against_r(table["log likelihood gain"], title, comparison.r), "likelihood r")
    widgets.table(table, "Against r")


def _residuals(analysis: rdfa.Analysis, comparison: validation.Comparison) -> None:
    model, inputs = state.require_fitted_model(), (state.ball_key(), state.split_key(), comparison.r)
    checks = jobs.compute(
        "Checking the errors", inputs, partial(rdfa.check_residuals, model, state.require_split().validation)
    )
    p_values = checks.whiteness["p-value"].dropna()
    white = (p_values >= _SIGNIFICANCE).sum()
    st.markdown(
        f"The one-step errors pass for white noise in **{white} of {len(p_values)}** channels.",
        help=f"By the Ljung-Box test at {_SIGNIFICANCE:.0%}, with {len(checks.autocorrelation)} lags. Where they do "
        "not, a higher n or p, or removing a cycle, may help.",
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
