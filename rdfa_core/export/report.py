"""One HTML file with the whole analysis, which opens without a network."""

from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from rdfa_core.analysis import diagnostics, summary
from rdfa_core.analysis.final import trained_on
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.results import LEVEL, Results
from rdfa_core.interpreting.cards import percent
from rdfa_core.interpreting.interpretation import IDENTIFIABILITY
from rdfa_core.interpreting.uncertainty import ABOUT_INTERVALS
from rdfa_core.plots import factors, fit, series, structure
from rdfa_core.support import progress
from rdfa_core.support.text import count

# Each panel adds its series to the file, and more than this are not read.
_MOST_PANELS = 20
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 980px; margin: 2rem auto; padding: 0 1rem }
h1, h3, p { overflow-wrap: anywhere } h2 { margin-top: 2.5rem; border-bottom: 1px solid #dde2e8 }
.lead { font-size: 1.2rem } .scroll { overflow-x: auto }
table { border-collapse: collapse; margin: 1rem 0; font-size: .9rem }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #e6eaee; text-align: right }
th:first-child { text-align: left }
.card { border: 1px solid #dde2e8; border-radius: 8px; padding: 0 1rem; margin: 1rem 0; break-inside: avoid }
.pair { display: grid; grid-template-columns: 50% 50% }
@media (max-width: 760px) { .pair { grid-template-columns: 100% } }
pre { background: #f3f6f9; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere }
"""
# The page may run its own scripts, and load nothing.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"


def report(results: Results, recipe: Recipe, title: str, source_notes: list[str]) -> str:
    progress.report("Writing the report")
    analysis, model, comparison, tables = results.analysis, results.model, results.comparison, results.tables
    settings, shown = analysis.settings, results.measured.iloc[:, :_MOST_PANELS]
    notes = [*source_notes, *analysis.warnings, *comparison.notes]
    orders = f"n = {settings.n}, p = {settings.p}, q = {settings.q}"
    parts = [
        f"<h1>Factor analysis of {escape(title)}</h1>",
        _text(f"{orders}, α = {settings.alpha:g}, r = {model.r}, method: {settings.method}."),
        *_count(results),
        "<h2>Notes and doubts</h2>",
        f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in notes) or '<li>None.</li>'}</ul>",
        "<h2>Fit on the validation data</h2>",
        _text(comparison.headline, "lead"),
        _text(comparison.against_best_rival),
        _chart(fit.fit_bars(comparison)),
        _table(comparison.fits.round(1)),
        f"<h2>Predictions {count(comparison.horizon, 'step')} ahead</h2>",
        _text(f"The first {_MOST_PANELS} channels.") if len(model.outputs) > _MOST_PANELS else "",
        _chart(series.small_multiples(shown, results.predicted, "Predicted", LEVEL)),
    ]
    if model.r:
        parts += _structure(results)
    parts += ["<h2>Details</h2>", _table(tables["Details"]), "<h2>Repeat it</h2>"]
    parts += [f"<pre>{escape(code)}</pre>" for code in (recipe.python(), recipe.command())]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>RDFA: {escape(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}</body></html>"
    )


def _count(results: Results) -> list[str]:
    analysis, r, tables = results.analysis, results.model.r, results.tables
    opinions = tables["Second opinions"]
    why = f"By the {analysis.suggestion.rule}." if analysis.reads_the_knee else summary.sizes(analysis.ball.count)
    return [
        "<h2>How many factors</h2>",
        _text(analysis.headline, "lead"),
        _text(why),
        _chart(factors.shares(analysis, r)),
        _table(tables["Local links"].round()) if analysis.links else "",
        _chart(factors.knee(analysis, r)),
        _table(opinions.astype("string").fillna("no answer")),
        _text(diagnostics.disagreement(analysis, opinions["r"])),
    ]


def _structure(results: Results) -> list[str]:
    found, doubt = results.factors, results.uncertainty
    recent = found.recent_series(results.analysis.prepared.source)
    turned = "turned by varimax" if found.varimax else "on their principal axes"
    parts = [
        "<h2>What the factors are</h2>",
        _text(found.headline, "lead"),
        _text(" ".join([trained_on(found.model), f"The factors are {turned}.", *found.notes])),
    ]
    for card in found.cards:
        charts = structure.card_channels(card.top), structure.card_series(recent[card.name])
        parts += [
            f'<section class="card"><h3>{escape(card.name)}: {percent(card.share)} of the variance</h3>',
            _text(card.text(recent[card.name])),
            f'<div class="pair">{"".join(map(_chart, charts))}</div></section>',
        ]
    groups, interval = found.groups, doubt.common_share(LEVEL) if doubt else None
    parts += [
        "<h3>Each channel's correlation with each factor</h3>",
        _chart(structure.loadings(found.loadings, groups)),
        "<h3>Common shares</h3>",
        _chart(structure.common_share(found.shares.loc[groups.index], interval, LEVEL)),
    ]
    if doubt:
        parts += [
            _text(" ".join([ABOUT_INTERVALS, *doubt.notes])),
            _table((100 * results.tables["Factor share intervals"]["share"]).round(1).add_suffix(" (%)")),
        ]
    return [*parts, _text(IDENTIFIABILITY)]


def _text(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _chart(figure: go.Figure) -> str:
    return figure.to_html(full_html=False, include_plotlyjs=False, config={"displaylogo": False})


def _table(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", None):
        return f'<div class="scroll">{table.to_html(border=0, na_rep="", escape=True, index_names=False)}</div>'
