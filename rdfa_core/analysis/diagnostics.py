"""Further evidence about r and the orders, computed on request."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from rdfa_core.analysis.identification import identify, periodogram_for
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.estimation import refit
from rdfa_core.selection import criteria, suggestion
from rdfa_core.selection.counting import stretch_name
from rdfa_core.settings import Settings
from rdfa_core.solvers.decompose import solve
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, present_rows
from rdfa_core.support.parallel import one_blas_thread, run_tasks
from rdfa_core.support.text import count, listing

KNEE, INSIDE = "Knee of s_j", "Fewest factors inside the ball"

# The classical criteria look as far as the count went, and at least this far, as the authors of DDR do.
_USUAL_MOST = 8
# With fewer rows than this for each factor, the later eigenvalues are zero for want of rows.
_ROWS_PER_FACTOR = 4
# A factor moves a channel if it adds this share of the channel's variance.
_MOVES = 0.1
_RADII, _BELOW_THE_BALL = 9, 3  # a curve of s_j looks smooth with so many radii, from this far below the usual ones
_LEADING = 10  # s_j or eigenvalues in a table; more would crowd it


def second_opinions(analysis: Analysis, classical: dict[str, int] | None = None) -> pd.Series:
    """The r of other rules; missing where a rule has no answer."""
    opinions = {**ball_rules(analysis), **(classical or classical_opinions(analysis))}
    return pd.Series(opinions, dtype="Int64", name="r").rename_axis("rule")


@one_blas_thread()
def classical_opinions(analysis: Analysis) -> dict[str, int]:
    """The r of each criterion in the registry. α plays no part."""
    progress.report("Asking other criteria")
    series, filtered = _standardised(analysis.prepared.series), _standardised(analysis.identification.filtered())
    rows, channels = filtered.shape
    most = min(max(min(_USUAL_MOST, channels // 2), len(analysis.shares)), rows // _ROWS_PER_FACTOR)
    sample = criteria.CriterionInput(series, filtered, most, analysis.settings.n)
    return {each.name: each.rule(sample) for each in criteria.CRITERIA}


def disagreement(analysis: Analysis, opinions: pd.Series) -> str:
    """Which rules of ``second_opinions`` lie outside the plausible range, and the usual reason for it."""
    found, answers = analysis.first_suggestion, opinions.dropna()
    above, below = (answers.index[side] for side in (answers > found.high, answers < found.low))
    ours = f"RDFA's {found.low}" if found.low == found.high else f"RDFA's range of {found.low} to {found.high}"
    agreeing = len(answers) - len(above) - len(below)
    verb = "agrees" if agreeing == 1 else "agree"
    sentences = [
        f"Of {count(len(answers), 'other rule')} for counting factors, {agreeing or 'none'} {verb} with {ours}."
    ]
    static = [each.name for each in criteria.CRITERIA if each.is_static and each.name in above]
    or_never = ", or cannot answer 0" if found.high == 0 else ""
    reasons = [
        (above.drop(static), f"more, as happens when a rule also counts small factors and local links{or_never}"),
        (static, "more, as happens when a factor's delayed effects are counted as further factors"),
        (below, "fewer, as happens when a rule stops at the largest drop or misses weak factors"),
    ]
    for names, why in reasons:
        if len(names):
            sentences.append(f"{listing(names)} {'finds' if len(names) == 1 else 'find'} {why}.")
    return " ".join(sentences)


def about_second_opinions() -> str:
    """The help text for the table of ``second_opinions``."""
    return " ".join(["The first two rules depend on α.", *(each.about for each in criteria.CRITERIA)])


@one_blas_thread()
def along_radius(analysis: Analysis, alphas: tuple[float, float]) -> pd.DataFrame:
    """By radius δ, from below that of the lower of ``alphas`` up to δ_max: the leading s_j. There must be a ball."""
    centre, solver = analysis.identification.centre, str(analysis.settings.resolved().solver)
    if centre is None:
        raise RdfaError("There are too few rows for a ball, so there is no radius to vary.")
    low, high = map(analysis.ball.radius, alphas)
    spread = np.geomspace(min(low, analysis.delta_max) / _BELOW_THE_BALL, max(analysis.delta_max, high), _RADII)
    rows, result = {}, None
    for done, radius in enumerate(radii := np.unique([low, high, *spread])):
        with progress.as_step(f"Solving at δ = {radius:.3g}", done / len(radii)):
            result = solve(centre.spectrum, radius, solver, warm=result)
        rows[radius] = {f"s_{j}": value for j, value in enumerate(result.singular_values[:_LEADING], start=1)}
        rows[radius]["converged"] = result.converged
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("δ")


def stretches(analysis: Analysis) -> pd.DataFrame:
    """For each half of the rows in which the count was repeated: its r, and the share that each factor adds."""
    found, shown = analysis.ball.count, len(analysis.shares)
    rows = {
        stretch_name(number): {
            "r": each.count(),
            **{f"Factor {k + 1} (%)": 100 * share for k, share in enumerate(each.shares[:shown])},
        }
        for number, each in enumerate(found.stretches)
    }
    return pd.DataFrame.from_dict(rows, orient="index").fillna(0).rename_axis("rows")


def factor_table(analysis: Analysis) -> pd.DataFrame:
    """All that is known of each factor, by its number. The ladder starts at none."""
    found, ladder = analysis.ball.count, analysis.ladder
    strengths = found.strengths
    columns = {
        "share of variance (%)": 100 * strengths.shares[:-1],
        "standard error (%)": 100 * found.share_errors[:-1],
        "channels moved": (strengths.channel_shares[:-1] >= _MOVES).sum(axis=1),
        "strength over chance": strengths.excess / strengths.chance,
        "s_j": analysis.singular_values,
    }
    if ladder:
        columns |= {"gain in the ladder": ladder.drops, "gain by chance": ladder.chance}
    table = pd.DataFrame({name: pd.Series(values, range(1, len(values) + 1)) for name, values in columns.items()})
    if ladder:
        table = table.join(pd.Series(ladder.values, name="ladder (divergence)"), how="outer")
    return table.rename_axis("factor")


def link_table(analysis: Analysis) -> pd.DataFrame:
    """Each local link, with the share of their own noise that its channels have in common."""
    shared = [100 * link.coherence**2 for link in analysis.ball.count.links]
    table = {"channels": [", ".join(names) for names in analysis.links], "own noise shared (%)": shared}
    return pd.DataFrame(table, pd.RangeIndex(1, len(shared) + 1, name="link"))


@one_blas_thread()
def order_grid(analysis: Analysis, r: int, most: int = 3) -> pd.DataFrame:
    """The BIC of the model with r factors, above the best one, for n (rows) and p (columns) up to ``most``.

    NaN where there are too few rows for those orders.
    """
    prepared, orders = analysis.prepared, range(most + 1)
    settings = replace(analysis.settings.resolved(), estimator="var", max_factors=max(r - 1, 1))
    periodogram = periodogram_for(prepared.series, most, most)
    cells = [replace(settings, n=n, p=p) for n, p in product(orders, orders)]
    task = partial(_bic, prepared.series, prepared.transform.scale, periodogram, r)
    values = np.reshape(run_tasks(task, cells, "Fitting each n and p"), (most + 1, most + 1))
    return pd.DataFrame(values - np.nanmin(values), pd.Index(orders, name="n"), pd.Index(orders, name="p"))


@one_blas_thread()
def eigenvalues_by_period(analysis: Analysis) -> pd.DataFrame:
    """The largest eigenvalues of the spectrum of the standardised, AR-filtered series, by period."""
    progress.report("Estimating the spectrum by frequency")
    angles, values = criteria.dynamic_eigenvalues(_standardised(analysis.identification.filtered()))
    length, unit = analysis.prepared.transform.clock.scale(10)
    index = pd.Index(2 * np.pi / angles * length, name=f"period ({unit}s)")
    return pd.DataFrame(values[:, :_LEADING], index).rename(columns=lambda j: f"Eigenvalue {j + 1}").sort_index()


def details(analysis: Analysis) -> dict[str, str]:
    """The numbers behind the answer, as label and text."""
    ball, result = analysis.ball, analysis.decomposition
    found = ball.identification
    shared = "one for all channels" if found.without_factors.pooled else "one per channel"
    facts = {"Rows used": f"{ball.prepared.samples:,}", "AR polynomial": shared}
    if found.centre is not None and result is not None:
        centre = found.centre
        estimate = f"long VAR of order {centre.var_order}" if centre.estimator == "var" else "truncated periodogram"
        facts |= {
            "Estimate of the spectrum": estimate,
            "ε, the shift that makes it positive": f"{centre.shift:.3g}",
            "δ, the radius of the ball": f"{analysis.delta:.4g}, from {len(ball.divergences)} draws",
            "δ_max, the paper's bound": f"{analysis.delta_max:.4g} (δ is "
            f"{analysis.delta / max(analysis.delta_max, 1e-12):.0%} of it)",
            "Radius from which no factor is needed": f"{centre.spectrum.trivial_radius:.4g}",
            "Solver": f"{result.solver}, {'converged' if result.converged else 'not converged'}",
            "Least trace of the common part": f"{result.objective:.5g}",
            "Certified gap to the optimum": f"{result.gap:.3%}",
            "λ, the price of the divergence": f"{result.multiplier:.4g}",
        }
    return facts | {f"Time: {stage}": f"{seconds:.2f} s" for stage, seconds in analysis.seconds.items()}


def ball_rules(analysis: Analysis) -> dict[str, int | None]:
    """The two rules that depend on α."""
    ladder = analysis.ladder
    blind = not analysis.singular_values.any() and ladder is None
    knee = None if blind else suggestion.from_knee(analysis.singular_values).r
    return {KNEE: knee, INSIDE: ladder.fewest_inside(analysis.delta) if ladder else None}


def _standardised(series: FloatArray) -> FloatArray:
    series = series[present_rows(series)]
    return (series - series.mean(axis=0)) / series.std(axis=0)


def _bic(series: FloatArray, scale: FloatArray, periodogram: Periodogram, r: int, settings: Settings) -> float:
    try:
        return refit.bic(periodogram, identify(series, scale, settings, periodogram=periodogram).fit(r))
    except RdfaError:
        return np.nan
