"""How many factors, and how sure is that?"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import plotly.graph_objects as go
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import remedies, showing, widgets
from pages.common.loading import welcome
from pages.common.session import jobs, state
from rdfa_core.analysis import diagnostics, summary
from rdfa_core.export import results
from rdfa_core.plots import factors as plots
from rdfa_core.selection.strengths import MATTERS
from rdfa_core.selection.suggestion import Suggestion
from rdfa_core.support.messages import Remedy

_VERDICT_COLOURS = {
    "clear": "green",
    "ambiguous": "orange",
    "no common factors": "gray",
    "too little data": "orange",
}
_LISTED = 6  # more factors or links would push the evidence off the screen
_HIGHEST_COMPARED = 3  # of n and p; the number of fits grows with its square
_CLOSE_BIC = 10  # the usual mark for very strong evidence against a model


def render() -> None:
    welcome.draw()
    with st.container(gap=None):
        analysis = state.require_analysis()
        answer = st.empty()
    r = state.chosen_r()
    _answer(answer, analysis, analysis.first_suggestion)
    _explains_or_predicts(analysis.r, r)
    with st.container():
        widgets.doubts(summary.about_the_count(analysis.ball))
        remedies.differencing(summary.wandering(analysis.ball))
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(
            "**What each factor adds**",
            help="The share of the channels' variance, beyond what chance gives, with two standard errors. A factor "
            f"counts if it adds {MATTERS:.0%}, or if the strengths fall sharply after it. Click a bar to choose r.",
        )
        _clickable(_figure(state.ball_key(), plots.shares, analysis, r), "shares")
    _what_each_moves(analysis)
    _links(analysis)
    # The ball takes longest, so all above is drawn first.
    with right:
        analysis = state.require_solved()
        _knee(analysis, r)
    if analysis.suggestion != analysis.first_suggestion:
        _answer(answer, analysis, analysis.suggestion)
    views = {
        "Evidence": _evidence,
        "Resampled r": _stretches,
        "Ladder": _ladder,
        "Across α": _across_alpha,
        "Orders n and p": _orders,
        "By frequency": _by_frequency,
        "Details": _details,
    }
    views[widgets.views("factors", list(views))](analysis, r)


def _answer(place: Any, analysis: rdfa.Analysis, found: Suggestion) -> None:
    why = f"By the paper's rule, the {found.rule}." if analysis.reads_the_knee else summary.sizes(analysis.ball.count)
    with place.container(gap="xsmall"):
        widgets.headline(analysis.in_words(found))
        st.markdown(f":{_VERDICT_COLOURS[found.verdict]}-badge[{found.verdict}] &nbsp; {widgets.plain(why)}")
        st.caption(widgets.plain(f"Found in the {showing.training()}."))


def _explains_or_predicts(suggested: int, r: int) -> None:
    if (best := state.recommended_r()) is None:
        return
    if best == suggested:
        st.caption(f"r = {best} both explains the data and predicts it best. The model has r = {r}.")
        return
    st.caption(
        f"r = {suggested} explains the data. {summary.why_r_predicts_best(suggested, best)} The model has r = {r}."
    )


def _knee(analysis: rdfa.Analysis, r: int) -> None:
    from_ball = analysis.knee[1]
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        st.markdown(
            "**The knee: where strength drops**" if from_ball else "**The knee of the fitted factors**",
            width="content",
            help="The strength of each factor against the strongest, averaged over frequency. Look for where it "
            "collapses. The paper calls it s_j, and takes it from the simplest spectrum that the data allows.",
        )
        log = widgets.kept(st.toggle, "Log scale", "log knee", False, help="Shows the small values.")
    _clickable(_figure(state.analysis_key(), plots.knee, analysis, r, log=log), "bars")
    settings = analysis.settings.resolved()
    if doubts := summary.about_the_ball(analysis.ball, settings, analysis.decomposition, analysis.r):
        # They bear on the answer only if it is read from the knee.
        with st.expander("Limits of this chart", expanded=analysis.reads_the_knee):
            remedies.notes(doubts, "knee")


def _what_each_moves(analysis: rdfa.Analysis) -> None:
    if analysis.reads_the_knee or not (lines := diagnostics.what_each_moves(analysis)):
        return
    st.markdown(widgets.bullets(lines[:_LISTED]))
    st.caption(
        "These shares are measured in the data itself, and each factor takes all it can of what the earlier ones "
        "leave. The Structure page shows the fitted model, which with as many factors often captures less, and divides "
        "it up so that each factor moves one group. So its shares and its numbering differ."
    )


def _links(analysis: rdfa.Analysis) -> None:
    if not (links := analysis.links):
        return
    st.markdown(
        "**Local links**",
        help="Twin sensors and small groups that share noise which no other channel has. They are not counted as "
        "factors. A model with a higher r can take them in, which helps to fill gaps.",
    )
    badges = [f":gray-badge[{widgets.plain(' + '.join(names))}]" for names in links[:_LISTED]]
    more = f" and {len(links) - _LISTED} more" if len(links) > _LISTED else ""
    st.markdown(" ".join(badges) + more)
    widgets.folded_table(lambda: diagnostics.link_table(analysis), "Local links", digits="%.0f")


def _figure(key: Hashable, draw: Callable[..., go.Figure], *given: Any, **options: object) -> go.Figure:
    """Building a figure takes as long as the rest of this page, so figures are cached too."""
    analysis, *more = given
    inputs = key, analysis.r, draw.__name__, tuple(more), tuple(options.items())
    return jobs.compute("Drawing", inputs, partial(draw, *given, **options))


def _clickable(figure: go.Figure, key: str) -> None:
    def choose() -> None:
        if points := st.session_state[key].selection.points:
            state.choose_r(round(points[0]["x"]))

    widgets.chart(figure, key, on_select=choose, selection_mode="points")


def _evidence(analysis: rdfa.Analysis, r: int) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown(
            "**Is each factor real?**",
            help="How far it stands out of the noise that the earlier ones leave. With many rows, even a tiny factor "
            "beats chance.",
        )
        widgets.chart(_figure(state.ball_key(), plots.strengths, analysis), "strengths")
    with right:
        st.markdown("**Second opinions**", help=diagnostics.about_second_opinions())
        classical = jobs.compute(
            "Asking other criteria", state.ball_key(), partial(diagnostics.classical_opinions, analysis)
        )
        opinions = diagnostics.second_opinions(analysis, classical)
        st.caption(widgets.plain(diagnostics.disagreement(analysis, opinions)))
        widgets.table(opinions.to_frame(), "Second opinions")
    widgets.folded_table(lambda: diagnostics.factor_table(analysis), "Strengths and ladder")


def _ladder(analysis: rdfa.Analysis, r: int) -> None:
    if (ladder := analysis.ladder) is None:
        st.info(
            "The ladder measures distances in the paper's ball, which cannot be trusted for this data. The count of "
            "factors does not need it. For a ladder, use more rows, fewer channels or a lower n."
        )
        remedies.offer([Remedy.LOWER_N_AND_P, Remedy.CHOOSE_DATA], "ladder")
        return
    st.caption(
        "How close the best model with 0, 1, 2, … factors gets to the data. Below δ, a model is as close as the truth "
        "would be. Local links and tiny factors keep the ladder falling, so on real data it often reaches δ far past "
        "the suggested r, or never."
    )
    widgets.chart(plots.ladder(ladder.values, analysis.delta, analysis.r), "ladder")


def _across_alpha(analysis: rdfa.Analysis, r: int) -> None:
    st.caption(
        "A higher α widens the ball of plausible spectra, so weak factors fade. With many rows the ball hardly "
        "changes and the lines are flat. The default method counts the factors without α. "
        "The paper's method takes r from these lines, so there α can change it."
    )
    if not analysis.singular_values.any():
        st.info(
            "Every s_j is zero for this data, so there is nothing to follow across α. A lower α or n, or fewer "
            "channels, narrows the ball."
        )
        remedies.offer([Remedy.LOWER_N_AND_P, Remedy.CHOOSE_DATA], "alpha")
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


def _stretches(analysis: rdfa.Analysis, r: int) -> None:
    if (table := diagnostics.stretches(analysis)).empty:
        st.info("There are too few rows to count the factors in half of them. Use a longer period.")
        remedies.offer([Remedy.WHOLE_PERIOD, Remedy.OWN_STEP, Remedy.CHOOSE_DATA], "halves")
        return
    tally = [f"r = {value} in {times}" for value, times in table["r"].value_counts().items()]
    st.markdown(f"**Counted again in {len(table)} halves of the rows: {', '.join(tally)}.**")
    st.caption(
        "The paper's rule reads r from the knee, so it can differ from this count."
        if analysis.reads_the_knee
        else "The plausible range holds all of these, and any factor whose share is too near the line to tell. The "
        "verdict is clear only if that leaves one number, with a sharp fall after it."
    )
    widgets.chart(plots.stretches(table), "stretches")
    widgets.folded_table(lambda: table, "Resampled r", digits="%.1f")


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
    remedies.notes(analysis.prepared.notes)


if __name__ == "__main__":
    shell.run()
