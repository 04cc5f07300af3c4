"""Each recommendation with its reason, for someone who knows their data and not the method."""

import pandas as pd

from rdfa_core.analysis.advice.orders import Orders
from rdfa_core.analysis.advice.transforms import Memory, Outcome
from rdfa_core.preparing.choices import Preparation, is_named
from rdfa_core.preparing.clock import plain_steps
from rdfa_core.support.text import count, listing

# A gain in the error below this share is called none.
_NOTICEABLE = 0.005
_NAMED = 3


def in_a_line(preparation: Preparation, names: pd.Index) -> str:
    """What a preparation does to these channels, whoever chose it."""

    def share(*lists: tuple[str, ...]) -> str:
        chosen = sum(any(is_named(each, name) for each in lists) for name in names)
        return "all channels" if chosen == len(names) else count(chosen, "channel") if chosen else ""

    cycles = " and ".join(f"{text} steps" if plain_steps(text) else text for text in preparation.cycles)
    steps = {
        "logarithms of {}": share(preparation.log),
        "differences of {}": share(preparation.difference, preparation.difference_twice),
        "cycles of {} removed" if len(preparation.cycles) > 1 else "a cycle of {} removed": cycles,
        "a trend removed": preparation.detrend,
    }
    done = [words.format(what) for words, what in steps.items() if what]
    return f"Prepared: {', '.join(done)}." if done else "The data is used as it is."


def about_transforms(outcome: Outcome, names: pd.Index, cycles: dict[float, str], *, from_codes: bool) -> list[str]:
    """``cycles`` names each length that was tried."""
    choice = outcome.choice
    logged, differenced = _some(names[choice.log], names), _some(names[choice.differences > 0], names)
    if from_codes:
        reasons = [
            f"Logarithms of {logged}, as the file's transform codes say.",
            f"Differences of {differenced}, as the file's transform codes say.",
        ]
    else:
        reasons = [
            f"Logarithms of {logged}: the swings grow with the level, and predictions are better this way."
            if choice.log.any()
            else "No logarithms: no channel is predicted better with one.",
            f"Differences of {differenced}: the level wanders, so the change per step is modelled."
            if choice.differences.any()
            else "No differences: every channel keeps returning to its usual level.",
        ]
    for period, gain in outcome.cycle_gains.items():
        reasons.append(
            f"A cycle of {_length(cycles[period])} is removed from {_some(names[choice.cyclic], names)}: "
            f"allowing for its pattern cuts the error by {gain:.1%}."
        )
    if not outcome.cycle_gains:
        tried = " or ".join(map(_length, cycles.values()))
        reasons.append(f"No cycles: a pattern over {tried} does not help." if tried else "No cycles: none was found.")
    return reasons


def about_slow(logged: pd.Index, differenced: pd.Index, names: pd.Index, *, from_codes: bool) -> str:
    logs, differences = (
        "all" if len(each) == len(names) else listing(each) or "none" for each in (logged, differenced)
    )
    why = "as the file's transform codes say" if from_codes else "since the fast channels then explain them best"
    return f"Of the slow channels, {listing(names)}: logarithms of {logs} and differences of {differences}, {why}."


def about_p(p: int, best: Memory) -> str:
    if p < best.p:
        return f"p = {p}: there are too few rows for a longer memory."
    if p == 1:
        return "p = 1: a channel's older values add nothing to its latest."
    return f"p = {p}: remembering {p} past values, and not one, cuts the error by {best.gain:.1%}."


def about_orders(orders: Orders) -> list[str]:
    n, q, r, shrinkage = orders.form
    if not r:
        return [
            "r = 0: no factor surely helped on held-back rows, so each channel follows its own past.",
            f"n = {n}: a shock acting for longer predicts no better.",
            "q = 0: there are no factors to have dynamics.",
        ]
    if orders.factor_gain > _NOTICEABLE:
        effect = f"against no factors it cuts the error on held-back rows by {orders.factor_gain:.1%}"
    else:
        effect = "factors hardly change the forecasts here, but they tell how channels move together, which fills gaps"
    lasting = f"for {count(n, 'further step')}" if n else "only at once"
    if not q:
        dynamics = "q = 0: giving the factors a memory of their own did not surely help."
    elif orders.dynamics_gain > _NOTICEABLE:
        dynamics = f"q = {q}: factors that remember their own past cut the error by {orders.dynamics_gain:.1%}."
    else:
        dynamics = f"q = {q}: factors that remember their own past describe the held-back rows better."
    return [
        f"r = {r} predicts best: {effect}. It can differ from the number of factors that explain the data.",
        f"n = {n}: predictions are best if a factor acts on the channels {lasting}.",
        dynamics,
        f"Shrinkage {shrinkage:g}: weakening the links between channels this far does best on held-back rows.",
    ]


def about_loss(heavy: pd.Index, names: pd.Index) -> list[str]:
    if heavy.empty:
        return []
    return [f"Huber's loss: in {_some(heavy, names)} a few large errors would otherwise dominate the fit."]


TOO_SHORT = "r = 0, n = 0 and q = 0: the rows are too few, or too still, to test a factor on some of them."


def _some(chosen: pd.Index, names: pd.Index) -> str:
    if len(chosen) == len(names):
        return "all channels"
    if len(chosen) > _NAMED + 1:
        return f"{len(chosen)} of {len(names)} channels"
    return listing(chosen) or "no channel"


def _length(text: str) -> str:
    return f"{text} steps, found in the data," if text.replace(".", "").isdecimal() else text
