"""How many factors, and how sure is that?"""

from collections.abc import Callable
from functools import partial

import plotly.graph_objects as go
import streamlit as st

import rdfa_core as rdfa
from pages.common import jobs, shell, state, widgets
from rdfa_core.analysis import diagnostics, summary
from rdfa_core.export import results
from rdfa_core.plots import factors as plots

_VERDICT_COLOURS = {
    "clear": "green",
    "ambiguous": "orange",
    "no common factors": "gray",
    "too little data": "orange",
}
_RESAMPLES = 20  # gives shares in steps of 5%, in the time of a few analyses
_HIGHEST_COMPARED = 3  # of n and p; the number of fits grows with its square
_CLOSE_BIC = 10  # the usual mark for very strong evidence against a model


def render() -> None:
    with st.container(gap=None):
        analysis = state.require_analysis()
        widgets.headline(summary.headline(analysis.suggestion, len(analysis.channels)))
    found, r = analysis.suggestion, state.chosen_r()
    st.markdown(
        f":{_VERDICT_COLOURS[found.verdict]}-badge[{found.verdict}] &nbsp; {widgets.plain(state.source().title)}: "
        f"the suggested r is {found.r}, by the {widgets.plain(found.rule)}. Click a bar to choose r."
    )
    if (best := state.recommended_r()) not in (None, found.r):
        st.caption(f"r = {found.r} explains the data best, while r = {best} predicts it best. The model has r = {r}.")
    left, right = st.columns(2, gap="medium")
    with left:
        _bars(analysis, r)
    with right:
        st.markdown(
            "**The ladder**",
            help="The best that models with 0, 1, 2, … factors can do. Below δ, a model is as close to the "
            "data as the truth would be.",
        )
        widgets.chart(_figure(plots.ladder, analysis), "ladder")
    widgets.doubts(analysis.doubts)
    views = {
        "Evidence": _evidence,
        "Across α": _across_alpha,
        "Resampled r": _stability,
        "Orders n and p": _orders,
        "By frequency": _by_frequency,
        "Details": _details,
    }
    views[widgets.views("factors", list(views))](analysis, r)


def _bars(analysis: rdfa.Analysis, r: int) -> None:
    if not analysis.singular_values.any():
        st.markdown("**What each factor gains**", help="Every s_j is zero, so this shows the drops of the ladder.")
        _clickable(_figure(plots.gains, analysis, r))
        return
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        st.markdown(
            "**The knee**",
            width="content",
            help="s_j is the strength of factor j against the strongest, averaged over frequency. Look for "
            "where it collapses.",
        )
        log = widgets.kept(st.toggle, "Log scale", "log knee", False, help="Shows the small values.")
    _clickable(_figure(plots.knee, analysis, r, log=log))


def _figure(draw: Callable[..., go.Figure], analysis: rdfa.Analysis, *more: object, **options: object) -> go.Figure:
    """Building a figure takes as long as the rest of this page, so figures are cached too."""
    inputs = state.analysis_key(), draw.__name__, more, tuple(options.items())
    return jobs.compute("Drawing", inputs, partial(draw, analysis, *more, **options))


def _clickable(figure: go.Figure) -> None:
    def choose() -> None:
        if points := st.session_state["bars"].selection.points:
            state.choose_r(round(points[0]["x"]))

    widgets.chart(figure, "bars", on_select=choose, selection_mode="points")


def _evidence(analysis: rdfa.Analysis, r: int) -> None:
    if analysis.singular_values.any():
        left, right = st.columns(2, gap="medium")
        with left:
            st.markdown(
                "**What each factor gains**",
                help="The drops of the ladder. The suggestion is where they fall most sharply.",
            )
            draw = partial(plots.gains, analysis, analysis.r, label="Suggested")
            widgets.chart(jobs.compute("Drawing", (state.ball_key(), analysis.r), draw), "gains")
    else:  # the gains already stand in for the knee, above
        right = st.container()
    with right:
        st.markdown(
            "**Second opinions**",
            help=diagnostics.about_second_opinions(),
        )
        classical = jobs.compute(
            "Asking other criteria", state.ball_key(), partial(diagnostics.classical_opinions, analysis)
        )
        widgets.table(diagnostics.second_opinions(analysis, classical).to_frame(), "Second opinions")
    widgets.folded_table(lambda: results.factor_table(analysis), "Strengths and ladder")


def _across_alpha(analysis: rdfa.Analysis, r: int) -> None:
    st.caption(
        "A higher α widens the ball of plausible spectra, so weak factors fade. With many rows the ball hardly "
        "changes and the lines are flat. The default method takes r from the ladder, which does not depend on α. "
        "The paper's method takes r from these lines, so there α can change it."
    )
    if not analysis.singular_values.any():
        st.info("Every s_j is zero for this data, so there is nothing to follow across α.")
        return
    inputs = state.ball_key(), analysis.settings.resolved().solver
    table = jobs.on_request(
        "Solve for six values of α",
        "Solving across α",
        inputs,
        partial(diagnostics.across_alpha, analysis),
        hint="No new resampling is needed.",
    )
    if table is not None:
        widgets.chart(plots.across_alpha(table), "alpha")
        widgets.table(table, "Across alpha", digits="%.3g")


def _stability(analysis: rdfa.Analysis, r: int) -> None:
    st.caption(
        f"The ladder is rebuilt on {_RESAMPLES} random two-thirds of the rows. A sound r comes up nearly every time."
    )
    shares = jobs.on_request(
        "Resample the rows",
        "Resampling r",
        state.ball_key(),
        partial(diagnostics.stability, analysis, _RESAMPLES),
        hint="About as long as five analyses.",
    )
    if shares is not None:
        st.markdown(f"**r = {shares.idxmax()} comes up most, in {shares.max():.0%} of the runs.**")
        widgets.chart(plots.stability(shares), "stability")
        widgets.folded_table(shares.to_frame, "Resampled r")


def _orders(analysis: rdfa.Analysis, r: int) -> None:
    st.caption(
        f"The model with r = {r} is fitted for each n and p from 0 to {_HIGHEST_COMPARED}. BIC weighs fit against "
        f"parameters; under +{_CLOSE_BIC} is about as good as the best."
    )
    table = jobs.on_request(
        "Compare orders",
        "Comparing orders",
        (state.ball_key(), r),
        partial(diagnostics.order_grid, analysis, r, _HIGHEST_COMPARED),
        hint=f"{(_HIGHEST_COMPARED + 1) ** 2} fits.",
    )
    if table is not None:
        n, p = map(int, table.stack().idxmin())
        st.button(
            f"Use the best: n = {n}, p = {p}",
            on_click=state.choose_settings,
            kwargs={"n": n, "p": p},
            type="primary",
        )
        if max(n, p) == table.index[-1]:
            st.caption("The best lies on the edge of the grid, so higher orders may be better still.")
        widgets.chart(plots.order_grid(table), "orders")
        widgets.folded_table(lambda: table.add_prefix("p = "), "BIC above the best", digits="%.0f")


def _by_frequency(analysis: rdfa.Analysis, r: int) -> None:
    st.caption(
        "After the AR step, each factor lifts one line above the rest. Some factors act only on slow or on fast swings."
    )
    table = jobs.compute(
        "Estimating eigenvalues", state.ball_key(), partial(diagnostics.eigenvalues_by_period, analysis)
    )
    widgets.chart(plots.eigenvalues(table), "eigenvalues")
    widgets.folded_table(lambda: table, "Eigenvalues by period")


def _details(analysis: rdfa.Analysis, r: int) -> None:
    widgets.table(results.details_table(analysis), "Details")
    st.caption(widgets.bullets(analysis.prepared.notes))


if __name__ == "__main__":
    shell.run()
