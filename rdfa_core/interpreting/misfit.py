"""Where the model does not describe the rows in which its factors were measured, and what may help."""

import numpy as np
import pandas as pd

from rdfa_core.interpreting import measuring
from rdfa_core.interpreting.cards import Card, percent
from rdfa_core.interpreting.effects import Effects
from rdfa_core.interpreting.measuring import MeasuredRows
from rdfa_core.models.factor import FittedModel
from rdfa_core.support.messages import Message, Remedy
from rdfa_core.support.text import count, listing

WANDERING = "model expects slow swings"
# No r series explain more than r principal components. Those also fit noise, which on short data can be a fifth of it.
_OF_THE_COMPONENTS = 0.8
# A measured common share is further from the model's than this only if the model is wrong: it is over three
# standard errors in a hundred rows.
_SHARE_OFF_BY = 0.3
# Past this multiple of the variance that the rows show, the model rests on swings too slow to be seen in them.
_TOO_MUCH_VARIANCE = 1.25


def of_the_model(model: FittedModel, effects: Effects) -> list[str]:
    """What can be said without data."""
    if (variance := float(np.median(effects.variance))) <= _TOO_MUCH_VARIANCE:
        return []
    text = (
        f"The model expects {variance:.1f} times the variance that the rows show, from swings too slow to be seen in "
        "them, so these numbers may be well off. Measure them in the data, or difference the channels."
    )
    return [Message(text, WANDERING, channels=np.array(model.channels)[effects.variance > _TOO_MUCH_VARIANCE])]


def in_the_data(model: FittedModel, effects: Effects, sample: MeasuredRows, common_share: pd.Series) -> list[str]:
    measured = common_share.drop(sample.unmeasured)
    found = [_missed_variance(model, sample, measured), _other_shares(model, effects, measured)]
    if len(sample.unmeasured):
        found.append(f"Too few different values to measure, so shown as zero: {listing(sample.unmeasured)}.")
    return [message for message in found if message]


def of_the_cards(model: FittedModel, cards: list[Card]) -> list[str]:
    """A general factor that is spent on the shared noise of a pair."""
    pairs = [card.name for card in cards[: model.r] if len(card.narrow) == 2]
    if not pairs or model.settings.resolved().noise == "linked":
        return []
    text = f"A pair of channels takes up {listing(pairs)}, as this model has diagonal noise. Let links share noise."
    return [Message(text, "factor is a link", Remedy.LINKED_NOISE)]


def _missed_variance(model: FittedModel, sample: MeasuredRows, measured: pd.Series) -> str:
    """A link counts as one channel, since a principal component would be spent on it."""
    links = model.confinement.members[:, len(model.blocks) :].T
    twins = [model.channels[each] for members in links for each in np.flatnonzero(members)[1:]]
    measured, factors = measured.drop(twins, errors="ignore"), len(model.factor_names)
    if len(measured) <= factors:
        return ""
    best = measuring.principal_share(sample.prepared[measured.index], factors)
    if measured.mean() >= _OF_THE_COMPONENTS * best:
        return ""
    text = (
        f"The factors carry only {measured.mean() / best:.0%} of what {count(factors, 'principal component')} would, "
        "so the model misses some of what the channels share. A higher r may take it in."
    )
    return Message(text, "missed variance", Remedy.HIGHER_R)


def _other_shares(model: FittedModel, effects: Effects, measured: pd.Series) -> str:
    expected = pd.Series(effects.shares.sum(axis=1), model.channels)[measured.index]
    gaps = (expected - measured).abs().sort_values(ascending=False, kind="stable")
    if (names := gaps.index[gaps > _SHARE_OFF_BY]).empty:
        return ""
    worst, variance = names[0], pd.Series(effects.variance, model.channels)[names]
    text = (
        f"The model's responses are unreliable for {listing(names, 3)}: it expects the factors to carry "
        f"{percent(expected[worst])} of {'the first' if len(names) > 1 else 'it'}, and they carry "
        f"{percent(measured[worst])}."
    )
    if len(wandering := names[variance > _TOO_MUCH_VARIANCE]):
        return Message(f"{text} Differencing may help.", WANDERING, channels=wandering)
    return Message(f"{text} A higher p, or removing cycles, may help.", "other shares", Remedy.HIGHER_P, channels=names)
