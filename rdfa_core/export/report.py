"""One HTML file for a colleague who has not seen RDFA: the findings, then the evidence. It opens without a network."""

from collections.abc import Sequence

import pandas as pd

from rdfa_core.analysis import diagnostics, summary
from rdfa_core.export import markup
from rdfa_core.export.glossary import GLOSSARY
from rdfa_core.export.markup import bullets, chart, heading, table, text
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.results import LEVEL, Results
from rdfa_core.interpreting.cards import Card, percent
from rdfa_core.interpreting.interpretation import IDENTIFIABILITY
from rdfa_core.interpreting.uncertainty import ABOUT_INTERVALS
from rdfa_core.plots import factors, fit, series, structure
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.transform import Transform
from rdfa_core.selection.strengths import MATTERS
from rdfa_core.support import progress
from rdfa_core.support.text import count, listing, moment

_MOST_PANELS = 6  # of predictions; more than a screen of them is not read
_ROWS_DRAWN = 200  # few enough to tell the prediction from the measurement
_MOST_COMPARED = 20  # channels in the chart of fits; its table holds all
_MOST_DESCRIBED = 40  # channels in a chart of the structure, which then fills a page; its table holds all
_MAIN = 5  # factors or links in the findings, which must fit on a screen; only these factors have charts
_PURPOSE = (
    "RDFA looks for a few hidden signals (factors) that drive many time series (channels) at once, and tests whether "
    "they help to predict. A glossary near the end explains the terms."
)
_ABOUT_LINKS = "Such local links, as between twin sensors, are no factors"


def report(
    results: Results,
    recipe: Recipe,
    title: str,
    source_notes: list[str],
    *,
    reasons: Sequence[str] = (),
    best_r: int | None = None,
    pinned: Sequence[str] = (),
) -> str:
    """``reasons`` are those of a recommendation that the model follows, and ``best_r`` is the r that it gave.

    ``pinned`` is the section on other models, from ``tries.section``.
    """
    progress.report("Writing the report")
    parts = [
        heading(1, f"Factor analysis of {title}"),
        markup.box("findings", _findings(results, best_r)),
        text(_PURPOSE, "aside"),
        text(_rows(results, recipe), "aside"),
        *_count(results),
        *(_structure(results) if results.factors.names else []),
        *_prediction(results),
        *pinned,
        *_notes(results, source_notes, reasons),
        heading(2, "Glossary"),
        markup.terms(GLOSSARY),
        *_repeating(results, recipe),
    ]
    return markup.page(f"RDFA: {title}", parts)


def _findings(results: Results, best_r: int | None) -> list[str]:
    analysis, comparison, lines = results.analysis, results.comparison, results.factors.lines[:_MAIN]
    if (described := len(results.factors.names)) > _MAIN:
        lines.append(f"The model has {count(described - _MAIN, 'more factor')}.")
    parts = [heading(2, "Findings"), text(analysis.headline, "lead")]
    if analysis.links and not analysis.reads_the_knee:  # the paper's knee counts links as factors
        named = listing((" + ".join(names) for names in analysis.links), _MAIN)
        parts.append(text(f"{_ABOUT_LINKS}: {named}."))
    if why := summary.why_another_r(analysis.r, results.model.r, best_r):
        parts.append(text(f"{why} This report describes and tests that model."))
    held = results.predicted.coverage(results.measured)
    intervals = f"Its {LEVEL:.0%} intervals held {held:.0%} of the measured values."
    parts += [
        bullets(lines) if lines else "",
        text(comparison.headline, "lead"),
        text(f"A fit of 100% would be perfect. {intervals}"),
    ]
    cautions = summary.about_the_count(analysis.ball)
    if not results.model.converged:
        cautions.append("The fit did not converge, so a better model may exist.")
    return [*parts, *(text(f"Caution: {caution}") for caution in cautions)]


def _rows(results: Results, recipe: Recipe) -> str:
    prepared = results.analysis.prepared
    step = "" if prepared.transform.clock.unit == "rows" else f" One step is {prepared.transform.clock.describe()}."
    is_split = isinstance(recipe.validation, float)
    where = "" if is_split else ", which are in a second file,"
    return (
        f"The {count(len(prepared.source), 'training row')} run {_period(prepared.source.index)}, and the validation "
        f"rows{where} {_period(results.measured.index)}.{step}"
    )


def _period(index: pd.Index) -> str:
    return f"from {moment(index[0])} to {moment(index[-1])}"


def _count(results: Results) -> list[str]:
    analysis, r, tables = results.analysis, results.model.r, results.tables
    opinions = tables["Second opinions"]
    why = f"By the {analysis.suggestion.rule}." if analysis.reads_the_knee else summary.sizes(analysis.ball.count)
    return [
        heading(2, "How many factors"),
        text(f"{analysis.headline} {why}"),
        chart(
            factors.shares(analysis, r),
            "What each factor adds",
            "A bar is the share of the channels' variance that one more factor explains, and its whisker shows how "
            f"unsure that is. A factor counts if it adds {MATTERS:.0%}, or if the bars fall sharply after it.",
        ),
        table(tables["Local links"].round(), "local links") if analysis.links else "",
        chart(
            factors.knee(analysis, r),
            "Where the strength drops",
            "Each factor's strength against the strongest. A few tall bars and then almost nothing is a clear answer. "
            "A slow decline means that the data has no sharp number of factors.",
        ),
        table(
            opinions.astype("string").fillna("no answer"),
            "the number of factors by other rules",
            diagnostics.disagreement(analysis, opinions["r"]),
        ),
    ]


def _structure(results: Results) -> list[str]:
    found, uncertainty = results.factors, results.uncertainty
    turned = ""
    if results.model.r > 1:
        turned = ", turned by varimax" if found.varimax else ", on their principal axes"
    blocks = f", and one for each of {listing(found.model.blocks)}" if found.model.blocks else ""
    parts = [
        heading(2, "What the factors are"),
        text(" ".join([f"The model has {count(results.model.r, 'factor')}{turned}{blocks}.", *found.remarks])),
        *(text(f"Caution: {doubt}") for doubt in found.doubts),
    ]
    parts += [_card(card, found.series[card.name]) for card in found.cards[:_MAIN]]
    if smaller := found.lines[_MAIN:]:
        parts += [heading(3, "The smaller factors"), bullets(smaller)]
    groups, interval, which = found.groups, uncertainty.common_share(LEVEL) if uncertainty else None, ""
    if len(groups) > _MOST_DESCRIBED:
        which = f" These are the {_MOST_DESCRIBED} of {len(groups)} channels that the factors explain best."
        groups = groups[groups.index.isin(found.common_share.nlargest(_MOST_DESCRIBED).index)]
    parts += [
        chart(
            structure.loadings(found.loadings, groups),
            "Each channel's correlation with each factor",
            "Blue rises with the factor, orange falls as it rises, and pale has little to do with it." + which,
        ),
        chart(
            structure.common_share(found.shares.loc[groups.index], interval, LEVEL),
            "How much of each channel the factors explain",
            "A long bar is a channel that moves with the others. A short one goes its own way." + which,
        ),
        table(
            found.loadings.assign(**{"common share": found.common_share}).round(2), "these numbers, for every channel"
        ),
    ]
    if uncertainty:
        shares = (100 * results.tables["Factor share intervals"]["share"]).round(1).add_suffix(" (%)")
        parts += [
            text(" ".join([ABOUT_INTERVALS, *uncertainty.notes])),
            table(shares, "each factor's share, with intervals"),
        ]
    return [*parts, markup.folded("What the data can tell, and what it cannot", [text(IDENTIFIABILITY)])]


def _card(card: Card, values: pd.Series) -> str:
    title = heading(3, f"{card.name}: {percent(card.share)} of the variance")
    moved = chart(
        structure.card_channels(card.top),
        "The channels that it moves most",
        "Blue rises with the factor, and orange falls.",
    )
    path = chart(structure.card_series(values), "The factor over time", "In the training rows.")
    return markup.box("card", [title, text(card.text), markup.box("pair", [moved, path])])


def _prediction(results: Results) -> list[str]:
    comparison, measured = results.comparison, results.measured
    ahead, names = count(comparison.horizon, "step"), list(comparison.leads.dropna().index)
    which = ""
    if len(names) > _MOST_COMPARED:
        half = _MOST_COMPARED // 2
        names, which = [*names[:half], *names[-half:]], f" These are the first {half} and the last {half}."
    first = slice(_ROWS_DRAWN)
    shown = measured.iloc[first].dropna(axis=1, how="all").iloc[:, :_MOST_PANELS]
    if shown.empty:  # the validation rows start with an outage
        shown = measured.iloc[first, :_MOST_PANELS]
    rows = f"{'all' if len(shown) == len(measured) else 'the first'} {count(len(shown), 'validation row')}"
    return [
        heading(2, "How well it predicts"),
        text(f"{comparison.headline} {comparison.channels_won} {comparison.against_best_rival}"),
        chart(fit.summary(comparison), f"Fit {ahead} ahead, against simpler models", fit.ABOUT_SUMMARY),
        chart(fit.by_channel(comparison, names), "The factor model, channel by channel", fit.ABOUT_CHANNELS + which),
        table(comparison.fits.round(1), "the fit of every channel (%)"),
        chart(
            series.small_multiples(shown, results.predicted.rows(first), "Predicted", LEVEL),
            f"Predictions {ahead} ahead, beside what was measured",
            f"The orange line should stay near the blue one, and inside the band for {LEVEL:.0%} of the time. These "
            f"are {rows}, in {shown.shape[1]} of the {measured.shape[1]} channels.",
        ),
    ]


def _notes(results: Results, source_notes: list[str], reasons: Sequence[str]) -> list[str]:
    analysis = results.analysis
    transforms = [] if reasons else _transforms(analysis.prepared.transform, analysis.preparation)
    treatment = dict.fromkeys([*source_notes, *transforms, *analysis.prepared.notes])
    doubts = [note for note in dict.fromkeys([*analysis.doubts, *results.comparison.notes]) if note not in treatment]
    parts = [
        heading(2, "How the data was treated"),
        bullets(treatment) if treatment else text("Nothing was transformed, left out or repaired."),
    ]
    if reasons:
        parts += [heading(2, "How the transforms and settings were chosen"), bullets(reasons)]
    if doubts:
        parts += [heading(2, "What to doubt"), bullets(doubts)]
    return parts


def _transforms(transform: Transform, preparation: Preparation) -> list[str]:
    """The reasons of a recommendation say this too."""
    names = pd.Index(transform.channels)
    done = {
        "Modelled as logarithms": names[transform.log],
        "Differenced": names[transform.differences == 1],
        "Differenced twice": names[transform.differences == 2],
        "Cycles removed": preparation.cycles,
    }
    lines = [f"{what}: {listing(which)}." for what, which in done.items() if len(which)]
    return [*lines, "A straight line was subtracted from each channel."] if preparation.detrend else lines


def _repeating(results: Results, recipe: Recipe) -> list[str]:
    settings = results.analysis.settings
    parts = [
        heading(2, "Repeat it"),
        text(
            f"The settings are n = {settings.n}, p = {settings.p}, q = {settings.q}, α = {settings.alpha:g} and "
            f"r = {results.model.r}, with the {settings.method} method."
        ),
        table(results.tables["Details"], "details of the analysis"),
        markup.folded("In Python, with RDFA installed", [markup.code(recipe.python())]),
    ]
    posix, windows = recipe.command(), recipe.command(windows=True)
    if posix == windows:
        return [*parts, markup.folded("On the command line", [markup.code(posix)])]
    commands = {"On the command line of Linux and macOS": posix, "In PowerShell": windows}
    return [*parts, *(markup.folded(title, [markup.code(command)]) for title, command in commands.items())]
