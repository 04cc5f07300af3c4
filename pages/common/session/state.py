"""The visitor's choices, and the result of each stage for them.

A stage is cached on exactly the choices that it depends on. So a new r solves nothing, a new α
resamples nothing, new orders draw no gaps and count no factors, and a return to a page computes nothing.
"""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

import rdfa_core as rdfa
from pages.common.controls.widgets import store
from pages.common.loading.sources import DEFAULT_SAMPLE, Files, Source, read_files
from pages.common.session import jobs
from rdfa_core.analysis import validation
from rdfa_core.analysis.ball import Ball, build_ball
from rdfa_core.analysis.final import Final, final_model
from rdfa_core.analysis.modelling import completed
from rdfa_core.analysis.training import prepare_training
from rdfa_core.preparing.choices import ALL, select
from rdfa_core.preparing.series import Prepared
from rdfa_core.project import contents
from rdfa_core.reading import smart_building
from rdfa_core.selection.counting import Count, count_factors
from rdfa_core.settings import MOST_FACTORS, Settings

SHARE, SECOND_FILE = "The final share", "A second file"
EVERY_CHANNEL = "(all channels)"
DEFAULT_SHARE = round(100 * contents.DEFAULT_SHARE)  # percent of the rows that validate
# These settings suit one data set and not another, so each source has its own.
OF_THE_DATA = ("n", "p", "q", "ar", "noise", "blocks", "loss", "shrinkage")
HIGHEST_N = 6  # the library allows more, but too slowly for a slider
ALPHAS = (0.05, 0.95)  # the ends of the α slider, one step short of 0 and of 1
R_ALWAYS_OFFERED = 10  # the r slider goes at least this far, so that its scale seldom changes
R_PAST_SUGGESTION = 2  # enough further factors to see that they add nothing
PAPERS_SETTINGS, PAPERS_R = Settings(method="paper", n=2, p=2, alpha=0.5), 4  # of its smart building
BASELINES, SCORING = "Fitting the baselines", "Scoring"

Validation = float | Files | None


@dataclass(frozen=True, eq=False)
class Split:
    train: pd.DataFrame
    validation: pd.DataFrame
    notes: list[str]


def source() -> Source:
    if "source" not in (values := store()):
        values["source"] = first_source()
    return values["source"]


def first_source() -> Source:
    return Source() if smart_building.find() else DEFAULT_SAMPLE


def setting_name(name: str) -> str:
    """Where ``store()`` keeps this setting."""
    return source().scoped(name) if name in OF_THE_DATA else name


def settings() -> Settings:
    values = store()  # once, since a page asks for the settings dozens of times and each look-up goes through Streamlit
    chosen = {item.name: values.get(setting_name(item.name)) for item in fields(Settings)}
    return Settings(**{name: value for name, value in chosen.items() if value is not None})


def choose_settings(**values: object) -> None:
    store().update({setting_name(name): value for name, value in values.items()})


def horizon() -> int:
    return store().get("horizon", 1)


def is_varimax() -> bool:
    return store().get("varimax", True)


def loaded(which: Source) -> tuple[rdfa.Table, pd.DataFrame | None]:
    return jobs.compute("Reading the data", which, which.load)


def loaded_validation(files: Files, of: Source | None = None) -> rdfa.Table:
    """A validation file, read with the same overrides as the data: by default, the data in use."""
    reading = (of or source()).reading
    return jobs.compute("Reading the validation file", (files, reading), lambda: read_files(files, dict(reading)))


def preparation() -> rdfa.Preparation:
    """The choices of the Data page, less channels that a new reading of the file no longer has."""
    values, scoped = store(), source().scoped
    known, chosen = values.get(scoped("columns")), {}
    for item in fields(rdfa.Preparation):
        value = values.get(scoped(item.name))
        if isinstance(value, list) and item.name != "cycles":
            value = [ALL] if EVERY_CHANNEL in value else [name for name in value if known is None or name in known]
        if value not in (None, "", []):
            chosen[item.name] = value
    return rdfa.Preparation(**chosen)


def validation_choice() -> Validation:
    """A final share, a second file, or ``None`` for the demo's second file."""
    default = SECOND_FILE if source().origin is None else SHARE
    if store().get(source().scoped("validate on"), default) == SECOND_FILE:
        second = store().get(source().scoped("second file"))
        if second is not None or source().origin is None:
            return second
    return store().get(source().scoped("share"), DEFAULT_SHARE) / 100


def training_key() -> Hashable:
    return training_key_of(source(), preparation(), validation_choice(), settings())


def training_key_of(which: Source, chosen: rdfa.Preparation, choice: Validation, given: Settings) -> Hashable:
    return which, chosen, choice if isinstance(choice, float) else None, given.ignores_outliers


def split_key() -> Hashable:
    return source(), preparation(), validation_choice()


def ball_key() -> Hashable:
    return ball_key_of(training_key(), settings())


def ball_key_of(training: Hashable, given: Settings) -> Hashable:
    """The ball is the same for every α and solver, so the key holds fixed values for them."""
    return training, replace(given.resolved(), alpha=0.5, solver=None, method="default")


def analysis_key() -> Hashable:
    return training_key(), settings()


def require_table() -> rdfa.Table:
    table = loaded(source())[0]
    store()[source().scoped("columns")] = frozenset(table.frame.columns)
    return table


def require_split() -> Split:
    require_table()
    return require_split_of(source(), preparation(), validation_choice())


def require_split_of(which: Source, chosen: rdfa.Preparation, choice: Validation) -> Split:
    table, second = loaded(which)
    uploaded = loaded_validation(choice, which) if isinstance(choice, Files) else None

    def split() -> Split:
        if isinstance(choice, float):
            return Split(*rdfa.hold_out(table, choice, preparation=chosen), [])
        other = rdfa.Table(second) if uploaded is None else uploaded
        return Split(select(table, chosen), other.frame, [f"Validation data: {note}" for note in other.notes])

    return jobs.compute("Splitting the data", (which, chosen, choice), split)


def require_prepared() -> Prepared:
    work = partial(prepare_training, require_split().train, preparation(), ignore_outliers=settings().ignores_outliers)
    return jobs.compute("Preparing the data", training_key(), work)


def require_analysis() -> rdfa.Analysis:
    """For r and the models. A page that needs the s_j, δ or the final verdict takes ``require_solved``."""
    by_knee = settings().resolved().estimator == "periodogram"
    analysis = require_solved() if by_knee else rdfa.Analysis(settings(), _require_ball())
    before = suggested()
    brought = store().get(source().scoped("r brought along"), 0)  # by a link, a project or a pin
    offered = max(R_ALWAYS_OFFERED, analysis.first_suggestion.high + R_PAST_SUGGESTION, brought)
    store()["suggested"] = _suggestion_key(), headline_r(analysis), min(offered, len(analysis.channels), MOST_FACTORS)
    store()[source().scoped("last analysed")] = headline_r(analysis), len(analysis.channels)
    if suggested() != before:  # the sidebar was drawn before the answer was known
        st.rerun()
    return analysis


def require_solved() -> rdfa.Analysis:
    return jobs.compute("Solving", analysis_key(), rdfa.Analysis(settings(), _require_ball()).solved)


def _require_ball() -> Ball:
    prepared, chosen = require_prepared(), settings().resolved()
    # While this stage's result is kept, the ball for any other orders reuses its draws.
    whole = jobs.compute("Drawing the gaps", (training_key(), chosen.seed), partial(completed, prepared, chosen))

    def counted() -> Count:
        count = count_factors(whole.series, chosen.max_factors, whole.pair_share)
        _ = count.suggestion  # here, where it shows its progress and can be cancelled
        return count

    count = jobs.compute("Counting the factors", (training_key(), chosen.seed, chosen.max_factors), counted)
    return jobs.compute("Fitting each channel's own past", ball_key(), partial(build_ball, prepared, chosen, count))


def is_as_published() -> bool:
    """Whether this is the paper's analysis of the smart building, at any α and r."""
    return (
        source().origin is None
        and replace(settings(), alpha=PAPERS_SETTINGS.alpha).resolved() == PAPERS_SETTINGS.resolved()
        and preparation() == rdfa.Preparation()
        and validation_choice() is None
    )


def headline_r(analysis: rdfa.Analysis) -> int:
    """The number that the Factors page gives, and that the slider follows."""
    return PAPERS_R if is_as_published() else analysis.r


def suggested() -> tuple[int, int] | None:
    """The suggested r and the largest on offer, once the present data and orders are analysed."""
    key, *values = store().get("suggested", (None,))
    return (values[0], values[1]) if values and key == _suggestion_key() else None


def _suggestion_key() -> Hashable:
    """With the paper's estimate r is read from the s_j, so α and the solver can change it too."""
    return (analysis_key(), is_as_published()) if settings().resolved().estimator == "periodogram" else ball_key()


def recommended_r() -> int | None:
    """The r of the tuned forecaster, while the visitor's model has its other settings."""
    advice = store().get(source().scoped("advice"))
    return advice.r if advice and replace(settings(), **advice.settings) == settings() else None


def chosen_r() -> int:
    """The visitor's r, or else the suggested one."""
    default, most = suggested() or (0, MOST_FACTORS)
    return min(store().get(source().scoped("r"), default), most)


def most_r() -> int:
    """The end of the r slider."""
    return (suggested() or (0, MOST_FACTORS))[1]


def choose_r(r: int | None) -> None:
    """``None`` follows the suggestion."""
    store().pop(source().scoped("r"), None)
    if r is not None:
        store()[source().scoped("r")] = r


def require_fitted_model() -> rdfa.FactorModel:
    analysis, r = require_analysis(), chosen_r()
    return replace(jobs.compute("Fitting the model", (ball_key(), r), lambda: analysis.model(r)), settings=settings())


def shows_saved_model() -> bool:
    return "opened model" in store()


def require_model() -> tuple[rdfa.FactorModel, Hashable]:
    """The opened model if there is one, else the fitted one; and the key for its results on this data."""
    if opened := store().get("opened model"):
        require_table()
        return opened[1], (opened[0], split_key())
    return require_fitted_model(), (ball_key(), chosen_r(), split_key())


def require_final(model: rdfa.FactorModel, key: Hashable) -> tuple[Final, Hashable]:
    """A model of the training rows with its key, refitted on all rows; and the key for its results."""
    split, key = require_split(), (key, "final")
    return jobs.compute("Refitting on all rows", key, partial(final_model, model, split.train, split.validation)), key


def require_comparisons(horizons: tuple[int, ...], **choices: Any) -> list[validation.Comparison]:
    """The ``choices`` are those of ``scoring``."""
    return jobs.compute(*scoring(horizons, **choices))


def scoring(
    horizons: tuple[int, ...],
    *,
    r: int | None = None,
    full_arma: bool | None = None,
    forecaster: tuple[rdfa.FactorModel, Hashable] | None = None,
) -> jobs.Task:
    """By default for the visitor's r and choice of rivals. A ``forecaster`` with its key is scored beside them."""
    analysis, data, r = require_analysis(), require_split().validation, chosen_r() if r is None else r
    full_arma = store().get("full arma", False) if full_arma is None else full_arma
    stage = "Fitting the full ARMA model" if full_arma else BASELINES
    rivals = jobs.compute(stage, ball_key(), partial(validation.fit_rivals, analysis, full_arma=full_arma))
    tuned, key = forecaster or (None, None)
    work = partial(validation.compare_with, analysis, rivals, data, r, horizons, tuned)
    return SCORING, scoring_key(r, horizons, full_arma, key), work


def scoring_key(r: int, horizons: tuple[int, ...], full_arma: bool = False, forecaster: Hashable = None) -> Hashable:
    return ball_key(), split_key(), r, horizons, full_arma, forecaster
