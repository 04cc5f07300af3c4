"""A factor model against the baselines, on data that trained none of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.models import baselines, pem
from rdfa_core.models.linear import LinearModel
from rdfa_core.models.scores import fit_percent
from rdfa_core.preparing.frames import Data
from rdfa_core.support import progress
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing

FACTOR_MODEL, FULL_ARMA, VAR, CHANNEL_AR, LAST_VALUE = MODELS = (
    "Factor model",
    "Full ARMA",
    "VAR",
    "AR per channel",
    "Last value",
)
_TIE = 0.05  # points of fit


@dataclass(frozen=True, eq=False)
class Comparison:
    """``fits`` is channels by models, in percent, all scored on the same values."""

    r: int
    horizon: int
    fits: pd.DataFrame
    parameters: pd.Series
    notes: list[str]

    @property
    def headline(self) -> str:
        means = self.fits.mean()
        own, rival = means[FACTOR_MODEL], means.drop(FACTOR_MODEL).idxmax()
        lead = f"With r = {self.r}, the mean fit {count(self.horizon, 'step')} ahead is {own:.1f}%"
        against = f"{rival if rival[:2].isupper() else rival[0].lower() + rival[1:]} ({means[rival]:.1f}%)"
        if own > means[rival] + _TIE:
            return f"{lead}, above the best baseline, {against}."
        return f"{lead}. That does not beat {against}."


@dataclass(frozen=True, eq=False)
class Rivals:
    """The baselines that could be fitted, and why others could not."""

    models: dict[str, baselines.Varma]
    notes: list[str]


def compare(
    analysis: Analysis, validation: Data, *, r: int | None = None, horizon: int = 1, full_arma: bool = False
) -> Comparison:
    """Fit percentages of the model with r factors and of the baselines. ``full_arma`` adds the slow one."""
    return compare_with(analysis, fit_rivals(analysis, full_arma=full_arma), validation, r, [horizon])[0]


@one_blas_thread()
def fit_rivals(analysis: Analysis, *, full_arma: bool = False) -> Rivals:
    """The VAR has order p, and each channel's own AR model order n + p; both at least 1."""
    progress.report("Fitting the baselines")
    prepared, n, p = analysis.prepared, analysis.settings.n, analysis.settings.p
    start = analysis.model(0)
    makers = {
        FULL_ARMA: lambda: pem.full_arma(prepared, start.ar, start.noise, pooled=start.pooled),
        VAR: lambda: baselines.var(prepared, max(p, 1)),
        CHANNEL_AR: lambda: baselines.channel_ar(prepared, max(n + p, 1)),
    }
    models, notes = {}, []
    for name in [FULL_ARMA] * full_arma + [VAR, CHANNEL_AR]:
        try:
            models[name] = makers[name]()
        except RdfaError as error:
            notes.append(str(error))
    return Rivals(
        models,
        notes
        + [f"The fit of the {name} model did not converge." for name, model in models.items() if not model.converged],
    )


def compare_with(
    analysis: Analysis, rivals: Rivals, validation: Data, r: int | None, horizons: Sequence[int]
) -> list[Comparison]:
    """One comparison for each horizon."""
    model = analysis.model(r)
    progress.report("Predicting the validation data")
    observed = model.observe(validation)
    measured = observed.measured
    everyone: dict[str, LinearModel] = {FACTOR_MODEL: model, **rivals.models}
    means = {name: each.filter(observed, horizons).means for name, each in everyone.items()}
    parameters = {name: each.parameter_count for name, each in rivals.models.items()}
    counts = pd.Series({FACTOR_MODEL: model.parameter_count, **parameters, LAST_VALUE: 0}, name="parameters")
    notes = [*rivals.notes, *(f"Validation data: {note}" for note in observed.notes)]
    if not model.converged:
        notes.append(f"The likelihood refit for r = {model.r} did not converge; a better model may exist.")

    comparisons = []
    for horizon in horizons:
        guesses = {name: observed.in_units(mean[horizon]) for name, mean in means.items()}
        guesses[LAST_VALUE] = measured.ffill().shift(horizon)
        scored = measured
        for guess in guesses.values():
            scored = scored.where(guess.notna())
        fits = pd.DataFrame({name: fit_percent(scored, guess) for name, guess in guesses.items()})
        unscored = fits.index[fits[FACTOR_MODEL].isna()]
        if len(unscored) == len(fits):
            raise RdfaError(
                f"Nothing can be scored {count(horizon, 'step')} ahead in {count(len(measured), 'validation row')}. "
                "Use a shorter horizon or more validation data."
            )
        why = [f"Not scored, being empty or constant in validation: {listing(unscored)}."] * bool(len(unscored))
        comparisons.append(Comparison(model.r, horizon, fits, counts, notes + why))
    return comparisons


def across_r(analysis: Analysis, validation: Data, most: int, horizon: int) -> pd.DataFrame:
    """By r: the mean fit, and the one-step log likelihood per value above that of r = 0."""
    observed = analysis.model(0).observe(validation)  # every r has the same transform
    measured, rows = observed.measured, []
    for r in range(most + 1):
        with progress.as_step(f"Fitting and scoring r = {r}", r / (most + 1)):
            model = analysis.model(r)
            filtered = model.filter(observed, [horizon])
            density = pd.Series(filtered.log_density, measured.index)
            values = measured[density.notna()].count().sum()
            fit = fit_percent(measured, observed.in_units(filtered.means[horizon])).mean()
            rows.append((fit, density.sum() / max(values, 1), model.parameter_count, model.converged))
    table = pd.DataFrame(rows, columns=["mean fit %", "log likelihood gain", "parameters", "converged"])
    table["log likelihood gain"] -= table["log likelihood gain"].iloc[0]
    return table.rename_axis("r")
