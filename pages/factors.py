"""How many factors, and how sure is that?"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import rdfa_core as rdfa
from pages.common import shell
from pages.common.controls import automatic, remedies, showing, widgets
from pages.common.loading import welcome
from pages.common.session import gains, internals, jobs, state
from rdfa_core.analysis import diagnostics, summary
from rdfa_core.analysis.changes import Knee, causes, what_moved
from rdfa_core.analysis.validation import FACTOR_MODEL, FULL_ARMA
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
_VIEW, _ALPHA = "view factors", "Across α"
_R_ALWAYS_SHOWN = 6  # shows the gains level off even where few factors are suggested
_TITLE_PIXELS = 28  # the same above both charts, so that they line up
_HIGHEST_COMPARED = 3  # of n and p; the number of fits grows with its square
_CLOSE_BIC = 10  # the usual mark for very strong evidence against a model


def render() -> None:
    welcome.draw()
    with st.container(gap=None):
        analysis = state.require_analysis()
        answer = st.empty()
        automatic.line()
    r = state.chosen_r()
    _answer(answer, analysis, analysis.first_suggestion)
    with st.container():
        widgets.doubts(summary.about_the_count(analysis.ball))
        remedies.differencing(summary.wandering(analysis.ball))
    left, right = st.columns(2, gap="medium")
    # The ball takes longest, so all above is drawn first.
    with left:
        analysis = state.require_solved()
        _knee(analysis, r)
    with right:
        _gains(analysis, r)
    if analysis.suggestion != analysis.first_suggestion:
        _answer(answer, analysis, analysis.suggestion)
    story = st.container()
    _evidence_on_request(analysis, r)
    if state.is_as_published():
        with story:
            _against_the_paper(analysis)


def _answer(place: Any, analysis: rdfa.Analysis, found: Suggestion) -> None:
    with place.container(gap=None):
        if state.is_as_published():
            r, values = state.PAPERS_R, analysis.singular_values
            widgets.headline(f"The paper finds {r} factors in these {len(analysis.channels)} channels.")
            st.markdown(
                f"Its authors read that from the knee, by eye: bar {r} still has {values[r - 1]:.0%} of the first "
                f"one's strength, and bar {r + 1} only {values[r]:.0%}."
            )
            return
        widgets.headline(summary.headline(found, len(analysis.channels), blocks=len(analysis.settings.blocks)))
        by_knee = analysis.reads_the_knee
        why = f"By the paper's rule, the {found.rule}." if by_knee else summary.sizes(analysis.ball.count)
        st.markdown(f":{_VERDICT_COLOURS[found.verdict]}-badge[{found.verdict}] &nbsp; {widgets.plain(why)}")


def _knee(analysis: rdfa.Analysis, r: int) -> None:
    now = Knee.of(analysis, state.headline_r(analysis))
    before = _knee_before(now)
    with st.container(horizontal=True, horizontal_alignment="distribute", height=_TITLE_PIXELS, border=False):
        st.markdown(
            "**The knee: where strength drops**" if now.from_ball else "**The knee of the fitted factors**",
            width="content",
            help="The strength of each factor against the strongest, averaged over frequency. The paper calls it s_j, "
            "and takes it from the simplest spectrum that the data allows. Click a bar to choose r.",
        )
        log = widgets.kept(st.toggle, "Log scale", "log knee", False)
    trace = tuple(before.values) if before and before.from_ball == now.from_ball else ()
    mark = (now.r, "the paper's reading") if state.is_as_published() else None
    _clickable(_figure(state.analysis_key(), plots.knee, analysis, r, log=log, before=trace, mark=mark), "bars")
    with st.container(gap=None):
        if before:
            st.caption(widgets.plain(what_moved(before, now)))
            if before.settings.alpha != now.settings.alpha and now.from_ball:
                view = {_VIEW: _ALPHA}
                st.button("What does α do?", on_click=widgets.store().update, args=(view,), type="tertiary")
    settings = analysis.settings.resolved()
    if doubts := summary.about_the_ball(analysis.ball, settings, analysis.decomposition, analysis.r):
        # They bear on the answer only if it is read from the knee.
        with st.expander("Limits of this chart", expanded=analysis.reads_the_knee and not state.is_as_published()):
            remedies.notes(doubts, "knee")


def _knee_before(now: Knee) -> Knee | None:
    """The last other knee that the visitor saw of this data."""
    name = state.source().scoped("knees")
    before, last = widgets.store().get(name, (None, None))
    if last and causes(last, now):
        before = last if last.settings.method == now.settings.method else None  # another method is a new start
    widgets.store()[name] = before, now
    return before


def _gains(analysis: rdfa.Analysis, r: int) -> None:
    with st.container(height=_TITLE_PIXELS, border=False):
        st.markdown(
            "**What each r buys**",
            help="Above, how much of the variance your model's factors carry with each r. Below, how well it "
            "predicts the validation rows, beside the best simple rival. Click to choose r.",
        )
    most = min(max(_R_ALWAYS_SHOWN, state.headline_r(analysis) + state.R_PAST_SUGGESTION, r), state.most_r())
    choices, split = sorted(range(most + 1), key=lambda each: abs(each - r)), state.require_split()
    key, figures = (state.ball_key(), state.split_key()), dict[Hashable, go.Figure]()

    def draw() -> bool:
        if internals.is_fragment_run() and (state.chosen_r(), (state.ball_key(), state.split_key())) != (r, key):
            st.rerun()
        known = gains.so_far(choices)
        # Not at once, so that a visitor who is moving on costs nothing.
        if known.waiting and internals.is_fragment_run():
            gains.work_on(analysis, split, known.waiting[0])
        if (stage := (len(known.shares), len(known.comparisons), len(known.waiting))) not in figures:
            carried, is_waiting = 100 * pd.Series(known.shares, range(most + 1), float), bool(known.waiting)
            figures[stage] = plots.gains(carried, known.comparisons, r, state.horizon(), is_waiting=is_waiting)
        _clickable(figures[stage], "gains")
        return not known.waiting

    jobs.keep_drawing(draw)


def _against_the_paper(analysis: rdfa.Analysis) -> None:
    comparison = state.require_comparisons((1,), r=state.PAPERS_R, full_arma=True)[0]
    fits, sizes = comparison.fits.mean(), comparison.parameters
    left, right = (column.container(border=True, height="stretch") for column in st.columns(2, gap="medium"))
    if FULL_ARMA in fits:
        left.markdown(
            f"**The paper's test**  \nOn the second file, its model predicts one step ahead with a mean fit of "
            f"{fits[FACTOR_MODEL]:.1f}%, and a full ARMA model with {fits[FULL_ARMA]:.1f}%. It needs "
            f"{sizes[FACTOR_MODEL]} parameters against {sizes[FULL_ARMA]}."
        )
    rival = fits[comparison.baselines].drop(FULL_ARMA, errors="ignore").idxmax()
    right.markdown(
        f"**Where RDFA differs**  \nThe fall is gradual: its largest drop comes after bar {analysis.r}, and it depends "
        f"on the paper's units. RDFA's own count finds {analysis.ball.count.r}. And a simple rival that the paper "
        f"does not try, {rival}, gets {fits[rival]:.1f}%."
    )


def _evidence_on_request(analysis: rdfa.Analysis, r: int) -> None:
    """It is open for as long as a view is chosen, so a link or a button can lead to any."""
    views = {
        "Evidence": _evidence,
        "Resampled r": _stretches,
        "Ladder": _ladder,
        _ALPHA: _across_alpha,
        "Orders n and p": _orders,
        "By frequency": _by_frequency,
        "Details": _details,
    }
    store, key = widgets.store(), "evidence"
    st.session_state[key] = is_open = bool(store.get(_VIEW))

    def toggle() -> None:
        store[_VIEW] = next(iter(views)) if st.session_state[key] else None

    with st.expander("The evidence: second opinions, local links and more", key=key, on_change=toggle):
        if is_open:
            st.caption(widgets.plain(f"From the {showing.training()}."))
            views[widgets.views("factors", list(views))](analysis, r)


def _links(analysis: rdfa.Analysis) -> None:
    if not analysis.links:
        return
    st.markdown("**Local links:** twin sensors and small groups that share noise. They are not counted as factors.")
    widgets.table(diagnostics.link_table(analysis), "Local links", digits="%.0f")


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
            "**What each further factor adds**",
            help="The share of the channels' variance, beyond what chance gives, with two standard errors. A factor "
            f"counts if it adds {MATTERS:.0%}, or if the strengths fall sharply after it.",
        )
        widgets.chart(_figure(state.ball_key(), plots.shares, analysis, r), "shares")
    with right:
        st.markdown(
            "**Is each factor real?**",
            help="How far it stands out of the noise that the earlier ones leave. With many rows, even a tiny factor "
            "beats chance.",
        )
        widgets.chart(_figure(state.ball_key(), plots.strengths, analysis), "strengths")
    left, right = st.columns(2, gap="medium")
    with right:
        _links(analysis)
    with left:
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
        "How close the best model with 0, 1, 2, … factors gets to the data. Below δ, it is as close as the truth would "
        "be. Real data, with its many tiny factors, seldom gets there."
    )
    widgets.chart(plots.ladder(ladder.values, analysis.delta, analysis.r), "ladder")


def _across_alpha(analysis: rdfa.Analysis, r: int) -> None:
    if not analysis.singular_values.any():
        st.info(
            "Every s_j is zero for this data, so there is nothing to follow across α. A lower α or n, or fewer "
            "channels, narrows the ball."
        )
        remedies.offer([Remedy.LOWER_N_AND_P, Remedy.CHOOSE_DATA], "alpha")
        return
    (lowest, highest), delta_max = state.ALPHAS, analysis.delta_max
    band = analysis.ball.radius(lowest), analysis.ball.radius(highest)
    st.markdown(
        "The knee is that of the simplest spectrum within a distance δ of your data. As δ grows, weak factors "
        f"vanish, and from about δ_max = {delta_max:.3g} all do. α only picks δ from what sampling error allows: "
        f"here from {band[0]:.3g} to {band[1]:.3g}."
    )
    inputs = state.ball_key(), analysis.settings.resolved().solver
    table = jobs.compute("Solving along δ", inputs, partial(diagnostics.along_radius, analysis, state.ALPHAS))
    widgets.chart(plots.along_radius(table, band, f"α from {lowest} to {highest}", delta_max), "alpha")
    if unconverged := int((~table["converged"]).sum()):
        st.caption(f"The solver did not converge at {unconverged} of these radii, so the small s_j are rough there.")
    widgets.folded_table(lambda: table, "Strengths by radius", digits="%.3g")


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
