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
from rdfa_core.preparing.series import Prepared
from rdfa_core.selection import criteria, suggestion
from rdfa_core.settings import Settings
from rdfa_core.spectra.periodogram import Periodogram
from rdfa_core.support import progress
from rdfa_core.support.arrays import FloatArray, present_rows
from rdfa_core.support.parallel import one_blas_thread, run_tasks

KNEE, INSIDE = "Knee of s_j", "Fewest factors inside the ball"
ALPHAS = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95)

# The classical criteria look as far as the ladder went, and at least this far, as the authors of DDR do.
_USUAL_MOST = 8
# With fewer rows than this for each factor, the later eigenvalues are zero for want of rows.
_ROWS_PER_FACTOR = 4
# A subsample hides one in three of these blocks. They are long, since each border costs the VAR its lags.
_MOST_BLOCKS, _SHORTEST_BLOCK = 24, 30
# A series of unit variance that varies less than this is constant but for rounding.
_STILL = 1e-9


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
    most = min(max(min(_USUAL_MOST, channels // 2), len(analysis.ladder.drops) - 1), rows // _ROWS_PER_FACTOR)
    panel = criteria.Panel(series, filtered, most, analysis.settings.n)
    return {each.name: each.rule(panel) for each in criteria.CRITERIA}


def about_second_opinions() -> str:
    """The help text for the table of ``second_opinions``."""
    return " ".join(["The first two rules depend on α.", *(each.about for each in criteria.CRITERIA)])


def across_alpha(analysis: Analysis, shown: int = 10) -> pd.DataFrame:
    """By α: δ, the r of the two rules that depend on it, and the leading s_j."""
    rows = {}
    for number, alpha in enumerate(ALPHAS):
        with progress.as_step(f"Solving at α = {alpha}", number / len(ALPHAS)):
            other = analysis.with_alpha(alpha)
        values = {f"s_{j}": value for j, value in enumerate(other.singular_values[:shown], start=1)}
        rows[alpha] = {"δ": other.delta, **ball_rules(other), **values}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("α")
    return table.astype({KNEE: "Int64", INSIDE: "Int64"})


def stability(analysis: Analysis, runs: int = 20) -> pd.Series:
    """How often the ladder gives each r on a random two thirds of the rows, taken in blocks.

    Drawing with replacement would repeat rows, and chance patterns would then pass for factors.
    """
    prepared, settings = analysis.prepared, analysis.settings.resolved()
    task = partial(_subsample_r, prepared, replace(settings, estimator="var"))
    found = run_tasks(task, np.random.SeedSequence([settings.seed, 1]).spawn(runs), "Redoing the choice of r")
    return pd.Series(np.bincount(found) / runs, name="share of runs").rename_axis("r")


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
def eigenvalues_by_period(analysis: Analysis, shown: int = 10) -> pd.DataFrame:
    """The largest eigenvalues of the spectrum of the standardised, AR-filtered series, by period."""
    progress.report("Estimating the spectrum by frequency")
    angles, values = criteria.dynamic_eigenvalues(_standardised(analysis.identification.filtered()))
    length, unit = analysis.prepared.transform.clock.scale(10)
    index = pd.Index(2 * np.pi / angles * length, name=f"period ({unit}s)")
    return pd.DataFrame(values[:, :shown], index).rename(columns=lambda j: f"Eigenvalue {j + 1}").sort_index()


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
    blind = not analysis.singular_values.any() and ladder.kind == "likelihood"
    knee = None if blind else suggestion.from_knee(analysis.singular_values).r
    return {KNEE: knee, INSIDE: suggestion.smallest_inside(ladder, analysis.delta)}


def _standardised(series: FloatArray) -> FloatArray:
    series = series[present_rows(series)]
    return (series - series.mean(axis=0)) / series.std(axis=0)


def _subsample_r(prepared: Prepared, settings: Settings, seed: np.random.SeedSequence) -> int:
    series, scale = prepared.series, prepared.transform.scale
    rng, rows = np.random.default_rng(seed), np.flatnonzero(present_rows(series))
    triples = np.clip(len(rows) // (3 * _SHORTEST_BLOCK), 1, _MOST_BLOCKS // 3)
    blocks = np.array_split(np.roll(rows, rng.integers(len(rows))), 3 * triples)
    part = series.copy()
    for block in rng.permutation(len(blocks))[: len(blocks) // 3]:
        part[blocks[block]] = np.nan
    moving = np.nanstd(part, axis=0) > _STILL  # a channel that moves only in hidden blocks sits this run out
    if moving.sum() < 2:
        return 0
    part = part[:, moving] - np.nanmean(part[:, moving], axis=0)
    return suggestion.from_ladder(identify(part, scale[moving], settings, pair_share=prepared.pair_share).ladder).r


def _bic(series: FloatArray, scale: FloatArray, periodogram: Periodogram, r: int, settings: Settings) -> float:
    try:
        return refit.bic(periodogram, identify(series, scale, settings, periodogram=periodogram).fit(r))
    except RdfaError:
        return np.nan
