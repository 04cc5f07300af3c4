"""``recommend`` and ``auto_model``."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from rdfa_core.analysis.advice import reasons
from rdfa_core.analysis.advice.orders import choose_orders
from rdfa_core.analysis.advice.preparation import advise_preparation, best_memory
from rdfa_core.analysis.identification import ROWS_PER_LAG
from rdfa_core.analysis.modelling import completed, trials_for
from rdfa_core.analysis.pipeline import fit_model
from rdfa_core.analysis.training import prepare_training
from rdfa_core.estimation.fitter import heavy_tailed
from rdfa_core.estimation.trials import SHRINKAGES
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.preparing.choices import Preparation
from rdfa_core.preparing.frames import Data
from rdfa_core.settings import Settings
from rdfa_core.spectra import polynomials
from rdfa_core.spectra.autoregression import own_past
from rdfa_core.spectra.estimate import complete_windows
from rdfa_core.support.arrays import present_rows
from rdfa_core.support.parallel import one_blas_thread


@dataclass(frozen=True)
class Recommendation:
    """What to pass to ``analyze`` and to ``model``. Get one from ``recommend``.

    Attributes:
        preparation: the logarithms, differences and cycles.
        settings: keyword arguments for ``analyze``.
        r: the number of factors that predicts best. ``Analysis.r`` is the number that explains the data.
        reasons: a sentence for each choice.
    """

    preparation: Preparation
    settings: dict[str, Any]
    r: int
    reasons: list[str]


@one_blas_thread()
def recommend(data: Data, *, preparation: Preparation | None = None) -> Recommendation:
    """Choose the transforms, the orders and r that predict the last rows of ``data`` best from the earlier ones.

    Args:
        data: the training rows. A FRED-MD ``Transform`` row, kept by ``read_table`` and ``hold_out``, is followed.
        preparation: the channels, period, step, slow channels and treatment of outliers and gaps. Its transforms
            are replaced.

    Example:
        >>> import rdfa_core as rdfa
        >>> walks = rdfa.simulate(rdfa.Scenario(m=6, r=1, n=1, p=0, samples=800), seed=1).frame.cumsum()
        >>> advice = rdfa.recommend(walks)
        >>> advice.r, advice.preparation.cycles, len(advice.preparation.difference)
        (1, (), 6)
        >>> rdfa.analyze(walks, preparation=advice.preparation, **advice.settings).model(advice.r).r
        1
    """
    found = advise_preparation(data, preparation or Preparation())
    advice = tune(data, found.preparation)
    advice.reasons[:0] = found.reasons
    return advice


@one_blas_thread()
def tune(data: Data, preparation: Preparation) -> Recommendation:
    """The slow part of ``recommend``: the orders and r that predict best under this preparation, which is kept."""
    prepared = completed(prepare_training(data, preparation), Settings())
    memory = best_memory(data, preparation)
    p, present = memory.p, present_rows(prepared.series)
    while p and complete_windows(present, p).sum() < ROWS_PER_LAG * (p + 1):
        p -= 1
    highest_n = int(complete_windows(present, p).sum()) // ROWS_PER_LAG - p - 1
    names = pd.Index(prepared.transform.channels)
    heavy = names[heavy_tailed(polynomials.apply(own_past(prepared.series, p).ar, prepared.series))]
    why = [reasons.about_p(p, memory), *reasons.about_loss(heavy, names)]

    n, q, r, shrinkage = 0, 0, 0, SHRINKAGES[0]
    if trials := trials_for(prepared, p, pooled=False, robust=not heavy.empty):
        orders = choose_orders(trials, highest_n)
        n, q, r, shrinkage = orders.form
        why += reasons.about_orders(orders)
    else:
        why.append(reasons.TOO_SHORT)
    loss = "squared" if heavy.empty else "huber"
    # A shrinkage that was tried on no factors says nothing about a model that the user gives some.
    # The noise is diagonal, as in the trials: there a link takes a factor only if that helps to predict.
    settings = {
        "n": n,
        "p": p,
        "q": q,
        "ar": "channel",
        "noise": "diagonal",
        "loss": loss,
        "shrinkage": shrinkage if r else None,
    }
    advice = Recommendation(preparation, settings, r, why)
    if prepared.pair_share < 1:
        # While the advice is held, so are the draws, and a model that follows it reuses them. They are not saved.
        vars(advice)["_draws"] = prepared.series
    return advice


def auto_model(data: Data, *, preparation: Preparation | None = None) -> FactorModel:
    """The model that ``recommend`` advises, fitted to all of ``data``. It takes the same arguments.

    Example:
        >>> import rdfa_core as rdfa
        >>> frame = rdfa.simulate(rdfa.Scenario(m=6, r=2, n=1, p=1, samples=1500), seed=3).frame
        >>> train, validation = rdfa.hold_out(frame)
        >>> model = rdfa.auto_model(train)
        >>> model.r, model.forecast(validation, 12).estimate.shape
        (2, (12, 6))
    """
    advice = recommend(data, preparation=preparation)
    return fit_model(data, advice.preparation, Settings(**advice.settings), advice.r)
