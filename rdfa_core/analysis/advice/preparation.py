"""``auto_preparation``: the transforms that suit a table, which need no factor model."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from rdfa_core.analysis.advice import reasons
from rdfa_core.analysis.advice.transforms import Choice, Memory, choose_memory, choose_transforms, longest_memory
from rdfa_core.analysis.training import prepare_training
from rdfa_core.mixed_frequency.guessing import SlowTraining
from rdfa_core.preparing.choices import SLOW_FIELDS, Preparation, is_named, transforms_from_codes
from rdfa_core.preparing.cycles import candidate_cycles
from rdfa_core.preparing.frames import Data
from rdfa_core.preparing.series import Prepared, Screened, screen
from rdfa_core.support.arrays import BoolArray, FloatArray, IntArray
from rdfa_core.support.parallel import one_blas_thread

# The fields of a preparation that say which data is meant, and the others.
KEPT_BY_RECOMMEND = frozenset({"channels", "start", "end", "step", "drop_outliers", "max_gap", *SLOW_FIELDS})
TRANSFORMS = tuple(item.name for item in fields(Preparation) if item.name not in KEPT_BY_RECOMMEND)


@dataclass(frozen=True)
class AdvisedPreparation:
    preparation: Preparation
    reasons: list[str]


def auto_preparation(data: Data, *, preparation: Preparation | None = None) -> Preparation:
    """Choose the logarithms, differences and cycles with which each channel best predicts itself.

    This is the quick part of ``recommend``, and takes the same arguments.

    Example:
        >>> import rdfa_core as rdfa
        >>> walks = rdfa.simulate(rdfa.Scenario(m=6, r=1, n=1, p=0, samples=800), seed=1).frame.cumsum()
        >>> preparation = rdfa.auto_preparation(walks)
        >>> len(preparation.difference), preparation.cycles
        (6, ())
        >>> rdfa.analyze(walks, preparation=preparation).r
        1
    """
    return advise_preparation(data, preparation or Preparation()).preparation


@one_blas_thread()
def advise_preparation(data: Data, given: Preparation) -> AdvisedPreparation:
    """``auto_preparation``, with a sentence for each choice."""
    plain, codes = untransformed(given), transforms_from_codes(data)
    screened = screen(data, plain)
    chosen, why = _transforms(screened, plain, codes)
    if screened.schedules and (prepared := prepare_training(data, chosen)).transform.slow:
        chosen, reason = _with_slow_transforms(prepared, codes)
        why.append(reason)
    return AdvisedPreparation(chosen, why)


def best_memory(data: Data, preparation: Preparation) -> Memory:
    """The p that suits the channels under this preparation."""
    screened = screen(data, untransformed(preparation))
    values = _trusted(screened, preparation)

    def named(chosen: tuple[str, ...]) -> BoolArray:
        return np.array([is_named(chosen, name) for name in screened.frame.columns])

    choice = Choice(
        log=named(preparation.log) & _positive(screened),
        differences=np.maximum(named(preparation.difference), 2 * named(preparation.difference_twice)),
        cyclic=~named(preparation.without_cycles) & bool(preparation.cycles),
        periods=tuple(map(screened.clock.steps_in, preparation.cycles)),
        p=longest_memory(values),
    )
    return choose_memory(values, choice, screened.lead)


def untransformed(preparation: Preparation) -> Preparation:
    """Without the choices that ``auto_preparation`` makes."""
    return Preparation(**{name: getattr(preparation, name) for name in KEPT_BY_RECOMMEND})


def _trusted(screened: Screened, preparation: Preparation) -> FloatArray:
    values = screened.frame.to_numpy()
    return values if preparation.drop_outliers is False else np.where(screened.flagged, np.nan, values)


def _positive(screened: Screened) -> BoolArray:
    return np.nanmin(screened.frame.to_numpy(), axis=0) > 0


def _transforms(
    screened: Screened, plain: Preparation, codes: dict[str, tuple[str, ...]]
) -> tuple[Preparation, list[str]]:
    names, values, positive = screened.frame.columns, _trusted(screened, plain), _positive(screened)
    given = _coded(names, positive, codes) if codes else None
    cycles = {screened.clock.steps_in(text): text for text in candidate_cycles(values, screened.clock)}
    outcome = choose_transforms(values, list(cycles), positive, given, screened.lead)
    choice = outcome.choice
    preparation = replace(
        plain,
        log=tuple(names[choice.log]),
        difference=tuple(names[choice.differences == 1]),
        difference_twice=tuple(names[choice.differences == 2]),
        cycles=tuple(cycles[period] for period in choice.periods),
        without_cycles=tuple(names[~choice.cyclic]) if choice.periods else (),
        shrink=True,
    )
    return preparation, reasons.about_transforms(outcome, names, cycles, from_codes=bool(codes))


def _with_slow_transforms(prepared: Prepared, codes: dict[str, tuple[str, ...]]) -> tuple[Preparation, str]:
    """They depend on how the fast channels are transformed, and have no bearing on that."""
    chosen, slow = prepared.preparation, prepared.slow
    if codes:
        log, differences = _coded(slow.columns, slow.min().to_numpy() > 0, codes)
    else:
        training = SlowTraining.of(slow, prepared.levels, prepared.transform, chosen)
        best = [training.best_transform(channel) for channel in prepared.transform.slow]
        log, differences = np.array([each.log for each in best]), np.array([each.differenced for each in best])
    logged, differenced = slow.columns[log], slow.columns[differences > 0]
    chosen = replace(chosen, log=(*chosen.log, *logged), difference=(*chosen.difference, *differenced))
    return chosen, reasons.about_slow(logged, differenced, slow.columns, from_codes=bool(codes))


def _coded(names: pd.Index, positive: BoolArray, codes: dict[str, tuple[str, ...]]) -> tuple[BoolArray, IntArray]:
    log = names.isin(codes["log"]) & positive
    return log, names.isin(codes["difference"]) + 2 * names.isin(codes["difference_twice"])
