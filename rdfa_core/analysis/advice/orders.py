"""Choose r, n, q and the shrinkage together, by hold-out validation of the whole model."""

from dataclasses import dataclass

import numpy as np

from rdfa_core.estimation.trials import Form, Trials

_FACTORS = (0, 1, 2, 3, 4, 6, 8, 12)
_MA_ORDERS = (0, 1, 2, 3)
_DYNAMICS = (0, 2, 8, 16)
# Real panels mostly end up near this, and a start with too little shrinkage hides what factors can do.
_FIRST_SHRINKAGE = 0.2
# A few factors can predict worse than none, and many better. So several are tried, where that is quick.
_PATIENCE, _PATIENCE_IF_WIDE, _WIDE = 6, 2, 60
# Each loading of a channel, and each coefficient of a factor's dynamics, needs this many rows.
_ROWS_PER_COEFFICIENT = 10
# The filter's state has (m + r) × q values. Past this many it gets slow.
_LARGEST_STATE = 600


@dataclass(frozen=True)
class Orders:
    """The gains are shares of the hold-out error: of the factors over none, and of their dynamics over q = 0."""

    form: Form
    factor_gain: float
    dynamics_gain: float


def choose_orders(trials: Trials, highest_n: int) -> Orders:
    """A coordinate search: move one order while it gains significantly, and come back to those that it may upset."""
    channels, rows = trials.channels, trials.fitter.samples

    def possible(form: Form) -> bool:
        coefficients = form.r * max(form.n + 1, form.q)
        small = (channels + form.r) * form.q <= _LARGEST_STATE
        return form.r <= channels and form.n <= highest_n and small and coefficients * _ROWS_PER_COEFFICIENT <= rows

    def walk(form: Form, field: str, values: tuple[int, ...], patience: int = 1) -> Form:
        offered = [value for value in values if possible(form._replace(**{field: value}))]
        return trials.walk(form, field, offered, patience)

    factors = tuple(sorted({*_FACTORS, min(channels, _FACTORS[-1])}))
    plain = Form(min(1, highest_n), 0, 0, _FIRST_SHRINKAGE)
    form = walk(plain, "r", factors, patience=_PATIENCE_IF_WIDE if channels > _WIDE else _PATIENCE)
    if form.r:
        form = walk(walk(trials.best_shrinkage(form), "n", _MA_ORDERS), "q", _DYNAMICS, patience=2)
        if (form.n, form.q, form.shrinkage) != (plain.n, plain.q, plain.shrinkage):
            shrinkage, form = form.shrinkage, trials.best_shrinkage(walk(form, "r", factors))
            if form.r and form.shrinkage < shrinkage:  # the stronger shrinkage may have hidden what more factors add
                form = walk(form, "r", factors)
    if not form.r:
        form = walk(plain, "n", _MA_ORDERS)

    chosen, none, white = (trials.score(each) for each in (form, plain, form._replace(q=0)))
    return Orders(
        form,
        factor_gain=float(-np.expm1(chosen.forecast_cost()[0] - none.forecast_cost()[0])),
        dynamics_gain=float(-np.expm1(chosen.forecast_cost()[0] - white.forecast_cost()[0])),
    )
