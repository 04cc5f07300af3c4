"""A factor model against the baselines, on data that trained none of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rdfa_core.analysis.overlap import overlap_notes
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.models import baselines, pem
from rdfa_core.models.observed import Observed, observe
from rdfa_core.models.scores import fit_percent, lead_margin
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.series import Prepared
from rdfa_core.support import progress
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.parallel import one_blas_thread
from rdfa_core.support.text import count, listing

FACTOR_MODEL, FORECASTER, FULL_ARMA, VAR, CHANNEL_AR, LAST_VALUE, NO_FACTORS = MODELS = (
    "Factor model",
    "Tuned forecaster",
    "Full ARMA",
    "VAR",
    "AR per channel",
    "Last value",
    "No factors",
)
_IN_A_SENTENCE = {FULL_ARMA: "full ARMA", LAST_VALUE: "last value", NO_FACTORS: "the same model without factors"}
# Fits are shown to one decimal, so a lead of fewer points than this is none, however sure it is.
TIE = 0.05
_PLAINLY_APART = 0.5  # points of fit; a reader would ask why two models so far apart are called level
_SAME_ERROR = 0.005  # errors are compared in whole percents

Standing = Literal["ahead", "level", "behind", "unknown"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """How well a factor model and its rivals predict the same values. Get one from ``compare``.

    Attributes:
        fits: channels by models, in percent. "No factors" is the same model with r = 0.
        parameters: how many each model has.
        notes: all that was left out or did not converge, and any overlap with the training data.
        margins: by rival, the lead in mean fit that sampling error alone could give the factor model.
            Infinite where there are too few rows to tell.
        overlaps: whether some of the validation rows also trained the models.
        errors: channels by models, the mean absolute error in the channel's units.
    """

    r: int
    horizon: int
    fits: pd.DataFrame
    parameters: pd.Series
    notes: list[str]
    margins: pd.Series
    overlaps: bool
    errors: pd.DataFrame

    @property
    def baselines(self) -> list[str]:
        """The models that are no factor model of RDFA's."""
        return [name for name in self.errors if name not in (FACTOR_MODEL, FORECASTER, NO_FACTORS)]

    @property
    def relative_errors(self) -> pd.Series:
        """Each model's error over that of the best baseline, as geometric means over the channels."""
        scored = self.errors[(self.errors > 0).all(axis=1)]
        means = np.exp(np.log(scored).mean())
        return (means / means[self.baselines].min()).rename("relative error")

    @property
    def leads(self) -> pd.Series:
        """By channel, the factor model's fit less that of the best baseline there; the largest first."""
        best = self.fits[self.baselines].max(axis=1)
        return (self.fits[FACTOR_MODEL] - best).sort_values(ascending=False, kind="stable")

    @property
    def channels_won(self) -> str:
        leads = self.leads.dropna()
        won = int((leads > TIE).sum())
        return f"The factor model is ahead of every baseline in {won} of {count(len(leads), 'channel')}."

    @property
    def against_best_rival(self) -> str:
        """The relative error in words. On slow signals it says more than the fit, which is high for any model."""
        relative = self.relative_errors
        if relative.isna().any():
            return ""
        rival, excess = relative[self.baselines].idxmin(), relative[FACTOR_MODEL] - 1
        how = (
            "about equal to" if abs(excess) < _SAME_ERROR else f"{abs(excess):.0%} {'above' if excess > 0 else 'below'}"
        )
        # The rival with the least error need not be the headline's, which has the best fit.
        name = _IN_A_SENTENCE.get(rival, rival)
        return f"By a second measure, its mean absolute error is {how} that of the best simple rival, {name}."

    @property
    def standing(self) -> tuple[Standing, str]:
        """How the factor model stands, and against which rival: the best that it does not surely beat, if any."""
        means = self.fits.mean()
        # With r = 0 the model is its own rival.
        rivals = means[[*self.baselines, *([NO_FACTORS] if self.r else [])]]
        leads, margins = means[FACTOR_MODEL] - rivals, self.margins[rivals.index].clip(lower=TIE)
        if (unbeaten := rivals[leads <= margins]).empty:
            return "ahead", rivals.idxmax()
        rival = unbeaten.idxmax()
        if np.isinf(margins[rival]) and abs(leads[rival]) > TIE:
            return "unknown", rival
        return "behind" if leads[rival] < -margins[rival] else "level", rival

    @property
    def headline(self) -> str:
        """The result in words. Factors win only if they lead r = 0 and each baseline by more than sampling error."""
        means, (standing, rival) = self.fits.mean(), self.standing
        score = f"With r = {self.r}, the mean fit {count(self.horizon, 'step')} ahead is {means[FACTOR_MODEL]:.1f}%"
        against = f"{_IN_A_SENTENCE.get(rival, rival)} ({means[rival]:.1f}%)"
        if self.overlaps:
            return f"{score}, but the validation data overlaps the training data, so that is no fair test."
        is_apart = abs(means[FACTOR_MODEL] - means[rival]) > _PLAINLY_APART
        return {
            "ahead": f"{score}, above the best baseline, {against}.",
            "level": f"{score}, level with {against}{' within sampling error' if is_apart else ''}.",
            "behind": f"{score}, behind {against}.",
            "unknown": f"{score}. There are too few validation rows to tell it from {against}.",
        }[standing]


@dataclass(frozen=True, eq=False)
class Rivals:
    """The baselines that could be fitted, and why others could not."""

    models: dict[str, baselines.Varma]
    notes: list[str]


def compare(
    analysis: Analysis, validation: Data, *, r: int | None = None, horizon: int = 1, full_arma: bool = False
) -> Comparison:
    """Score the model with r factors, the same model without factors, and the baselines, on unseen data.

    Args:
        analysis: the analysis of the training data, to which every model is fitted.
        validation: other rows of the same channels.
        r: the number of factors; by default the suggested one.
        horizon: how many steps ahead to predict.
        full_arma: add the paper's rival, an ARMA model with no factor structure. It is slow on wide data.

    Raises:
        RdfaError: if ``validation`` lacks a channel, has another time step, or holds nothing to score.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, n=1, p=1, samples=1500), seed=3).frame
        >>> train, validation = rdfa.hold_out(frame)
        >>> comparison = rdfa.compare(rdfa.analyze(train, n=1, p=1), validation)
        >>> comparison.fits.columns.tolist()
        ['Factor model', 'VAR', 'AR per channel', 'Last value', 'No factors']
        >>> means = comparison.fits.mean()
        >>> bool(means["Factor model"] - means["No factors"] > comparison.margins["No factors"])
        True
    """
    check_validation(analysis.prepared, validation)
    return compare_with(analysis, fit_rivals(analysis, full_arma=full_arma), validation, r, [horizon])[0]


def check_validation(prepared: Prepared, validation: Data) -> Observed:
    """The validation data as the models will see it, or an error if they cannot be scored on it. Fits nothing."""
    try:
        observed = observe(prepared.transform, validation)
    except RdfaError as error:
        remedies = Remedy.VALIDATE_ON_FINAL_SHARE, Remedy.CHOOSE_DATA
        raise RdfaError(Message.of(error).after("The validation data cannot be used.", *remedies)) from error
    if np.isnan(observed.levels).all():
        raise RdfaError(
            Message(
                f"The validation data has no value in any of {listing(prepared.transform.channels)}.",
                "no validation values",
                Remedy.VALIDATE_ON_FINAL_SHARE,
                Remedy.CHOOSE_DATA,
                channels=prepared.transform.channels,
            )
        )
    return observed


@one_blas_thread()
def fit_rivals(analysis: Analysis, *, full_arma: bool = False) -> Rivals:
    """They see the same prepared series as the factor model. The VAR and the AR models choose their orders by AIC."""
    progress.report("Fitting the baselines")
    prepared = analysis.prepared
    makers = {
        FULL_ARMA: lambda: _full_arma(prepared, analysis.ball.modeller.unrelated()),
        VAR: lambda: baselines.var(prepared),
        CHANNEL_AR: lambda: baselines.channel_ar(prepared),
    }
    if not full_arma:
        del makers[FULL_ARMA]
    models, notes = {}, list[str]()
    for name, make in makers.items():
        try:
            models[name] = make()
        except RdfaError as error:
            notes.append(Message.of(error))
    notes += [f"The fit of the {name} model did not converge." for name, model in models.items() if not model.converged]
    return Rivals(models, notes)


def _full_arma(prepared: Prepared, start: FactorModel) -> baselines.Varma:
    return pem.full_arma(prepared, start.ar, start.noise, pooled=start.pooled)


def compare_with(
    analysis: Analysis,
    rivals: Rivals,
    validation: Data,
    r: int | None,
    horizons: Sequence[int],
    forecaster: FactorModel | None = None,
) -> list[Comparison]:
    """One comparison for each horizon. A ``forecaster`` is scored too, and is no rival."""
    observed = check_validation(analysis.prepared, validation)
    model, without_factors = analysis.model(r), analysis.ball.modeller.without_factors()
    progress.report("Predicting the validation data")
    measured = observed.measured
    everyone: dict[str, FactorModel | baselines.Varma] = {
        FACTOR_MODEL: model,
        **rivals.models,
        NO_FACTORS: without_factors,
    }
    seen = dict.fromkeys(everyone, observed)
    if forecaster:  # its treatment of outliers, and so its scaling, may be another
        everyone[FORECASTER], seen[FORECASTER] = forecaster, forecaster.observe(validation)
    names = [name for name in MODELS if name in everyone or name == LAST_VALUE]
    means = {name: each.filter(seen[name], horizons).means for name, each in everyone.items()}
    parameters = {name: each.parameter_count for name, each in everyone.items()}
    counts = pd.Series(parameters, name="parameters").reindex(names, fill_value=0)
    overlap = overlap_notes(analysis.prepared, observed)
    notes = [*overlap, *rivals.notes, *(Message.of(note).after("Validation data:") for note in model.notes(validation))]
    if not model.converged:
        notes.append(
            Message(
                f"The likelihood refit for r = {model.r} did not converge; a better model may exist. Try a lower r.",
                "not converged",
                Remedy.LOWER_R,
            )
        )

    comparisons = []
    for horizon in horizons:
        guesses = {name: seen[name].in_units(mean[horizon]).reindex_like(measured) for name, mean in means.items()}
        guesses[LAST_VALUE] = measured.ffill().shift(horizon)
        scored = measured
        for guess in guesses.values():
            scored = scored.where(guess.notna())
        fits = pd.DataFrame({name: fit_percent(scored, guesses[name]) for name in names})
        unscored = fits.index[fits[FACTOR_MODEL].isna()]
        if len(unscored) == len(fits):
            raise nothing_to_score(horizon, len(measured))
        own_notes = list(notes)
        if len(unscored):
            own_notes.append(f"Not scored, being empty or constant in validation: {listing(unscored)}.")
        margins = {name: lead_margin(scored, guesses[FACTOR_MODEL], guesses[name], horizon) for name in names[1:]}
        errors = pd.DataFrame({name: (scored - guesses[name]).abs().mean() for name in names}).drop(unscored)
        margin = pd.Series(margins, name="margin")
        comparisons.append(Comparison(model.r, horizon, fits, counts, own_notes, margin, bool(overlap), errors))
    return comparisons


def nothing_to_score(horizon: int, rows: int) -> RdfaError:
    return RdfaError(
        Message(
            f"Nothing can be scored {count(horizon, 'step')} ahead in {count(rows, 'validation row')}. "
            "Use a shorter horizon or more validation data.",
            "horizon too long",
            Remedy.ONE_STEP_AHEAD,
            Remedy.CHOOSE_DATA,
        )
    )


def across_r(analysis: Analysis, validation: Data, most: int) -> pd.DataFrame:
    """By r: the one-step log likelihood per value above that of r = 0."""
    observed = check_validation(analysis.prepared, validation)
    measured, rows = observed.measured, []
    for r in range(most + 1):
        with progress.as_step(f"Fitting and scoring r = {r}", r / (most + 1)):
            model = analysis.model(r)
            filtered = model.filter(observed, [1])
            density = pd.Series(filtered.log_density, measured.index)
            values = (~np.isnan(observed.trusted[density.notna()])).sum()
            rows.append((density.sum() / max(values, 1), model.parameter_count, model.converged))
    table = pd.DataFrame(rows, columns=["log likelihood gain", "parameters", "converged"])
    table["log likelihood gain"] -= table["log likelihood gain"].iloc[0]
    return table.rename_axis("r")
