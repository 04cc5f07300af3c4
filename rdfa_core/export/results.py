"""All the standard results of one analysis, gathered for the report and the workbook."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rdfa_core.analysis import diagnostics
from rdfa_core.analysis.final import Final
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.analysis.validation import Comparison
from rdfa_core.facade.factor_model import FactorModel
from rdfa_core.interpreting.cards import span
from rdfa_core.interpreting.interpretation import Interpretation, interpret
from rdfa_core.interpreting.names import renamed, renamed_interval
from rdfa_core.interpreting.uncertainty import Uncertainty
from rdfa_core.models.observed import Interval
from rdfa_core.models.scores import check_residuals
from rdfa_core.support import progress

# The level of every exported interval, which is the library's default.
LEVEL = 0.9
# How far forecasts and responses go: a day of hours, or two years of months.
_STEPS = 24


@dataclass(frozen=True, eq=False)
class Results:
    """``final`` is ``None``, and no table holds a forecast, until ``with_forecasts`` adds them."""

    analysis: Analysis
    model: FactorModel
    comparison: Comparison
    measured: pd.DataFrame
    predicted: Interval
    final: Final | None
    tables: dict[str, pd.DataFrame]
    factors: Interpretation
    uncertainty: Uncertainty | None


def gather_validated(
    analysis: Analysis,
    model: FactorModel,
    comparison: Comparison,
    validation: pd.DataFrame,
    factors: Interpretation | None = None,
    uncertainty: Uncertainty | None = None,
) -> Results:
    """All but the forecasts, which wait for a refit on all rows. It is enough for the report.

    ``factors`` gives the rotation and the names in every table, and ``uncertainty`` must be of ``factors.model``.
    """
    factors = factors or interpret(model, data=analysis.prepared.source)
    progress.report("Gathering the tables")
    measured = model.observe(validation).measured
    predicted, checks = (
        model.predict_interval(measured, comparison.horizon, level=LEVEL),
        check_residuals(model, validation),
    )
    tables = {
        "Factors": diagnostics.factor_table(analysis),
        "Second opinions": diagnostics.second_opinions(analysis).to_frame(),
        "Details": details_table(analysis, {"Shrinkage": f"{model.shrinkage:g}"}),
        "Fit": comparison.fits,
        "Parameters": comparison.parameters.rename_axis("model").to_frame(),
        "Relative error": comparison.relative_errors.rename_axis("model").to_frame(),
        "Whiteness": checks.whiteness,
        "Error autocorrelation": checks.autocorrelation,
        "Error cross-correlation": checks.cross_correlation,
        "Predictions": interval_table(predicted, "predicted", measured),
    }
    if analysis.links:
        tables["Local links"] = diagnostics.link_table(analysis)
    if factors.names:
        tables |= _structure_tables(factors, analysis.prepared.source, validation)
    if uncertainty:
        tables |= uncertainty_tables(uncertainty, factors.names, _STEPS, LEVEL)
    if len(analysis.prepared.outliers):
        tables["Outliers"] = analysis.prepared.outliers.set_index("time")
    return Results(analysis, model, comparison, measured, predicted, None, tables, factors, uncertainty)


def with_forecasts(results: Results, final: Final) -> Results:
    """With the channels forecast by the ``final`` model, and the factors' series continued by their own."""
    progress.report("Forecasting")
    tables = results.tables | {
        "Details": results.tables["Details"].copy(),
        "Forecast": interval_table(final.model.forecast(final.rows, _STEPS, level=LEVEL), "forecast"),
    }
    tables["Details"].loc["Forecasts"] = final.note
    if names := results.factors.names:
        forecast = results.factors.model.forecast_factors(final.rows, _STEPS, level=LEVEL)
        tables["Factor forecast"] = interval_table(renamed_interval(forecast, names), "forecast")
    return replace(results, final=final, tables=tables)


def _structure_tables(
    factors: Interpretation, train: pd.DataFrame, validation: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    tables = {
        "Factor cards": cards_table(factors),
        "Factor correlations": factors.loadings,
        "Delays": factors.delays,
        "Loadings": loadings_table(factors),
        "Common share": shares_table(factors),
        "Common share by period": factors.common_share_by_period(),
        "Impulse responses": factors.impulse_response(_STEPS),
        **_series_tables(factors, train, validation),
    }
    if factors.measured:
        tables["Prepared data"] = factors.prepared
    if factors.model.described.dynamics.size:
        tables["Factor dynamics"] = dynamics_table(factors)
    return tables


def _series_tables(factors: Interpretation, train: pd.DataFrame, validation: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One table over all rows, unless the validation rows do not simply follow the training rows."""
    found = (renamed_interval(factors.model.factors(rows, level=LEVEL), factors.names) for rows in (train, validation))
    first, second = (interval_table(each, "estimate") for each in found)
    if first.index.dtype == second.index.dtype and second.index[0] > first.index[-1]:
        return {"Factor series": pd.concat([first, second])}
    return {"Factor series": first, "Factor series, validation": second}


def uncertainty_tables(found: Uncertainty, names: Sequence[str], steps: int, level: float) -> dict[str, pd.DataFrame]:
    responses = interval_table(renamed_interval(found.impulse_response(steps, level), names), "estimate")
    return {
        "Correlation intervals": interval_table(renamed_interval(found.loadings(level), names), "estimate"),
        "Common share intervals": interval_table(found.common_share(level), "estimate"),
        "Factor share intervals": interval_table(found.factor_share(level), "estimate").set_axis(list(names)),
        "Response intervals": responses,
    }


def details_table(analysis: Analysis, more: dict[str, str] | None = None) -> pd.DataFrame:
    return pd.Series((more or {}) | diagnostics.details(analysis), name="value").rename_axis("quantity").to_frame()


def cards_table(factors: Interpretation) -> pd.DataFrame:
    rows = [
        {
            "share": card.share,
            "moves most": ", ".join(f"{name} ({value:+.2f})" for name, value in card.top.items()),
            "reach": card.reach,
            "median period": span(card.clock, card.periods[1]),
            "periods": card.pace,
            "timing": card.timing,
            "rotation": "varimax" if factors.varimax else "principal axes",
        }
        for card in factors.cards
    ]
    return pd.DataFrame(rows, pd.Index(factors.names, name="factor"))


def shares_table(factors: Interpretation) -> pd.DataFrame:
    """Each channel's common share, and each factor's part of that."""
    split = [factors.split] if factors.model.blocks else []
    return pd.concat([factors.common_share, *split, factors.shares.add_prefix("from ")], axis=1)


def dynamics_table(factors: Interpretation) -> pd.DataFrame:
    """The weight of each factor's past (columns) in each factor's present (rows)."""
    dynamics, names = factors.model.described.dynamics, factors.names
    columns = [f"{name}, lag {lag}" for lag in range(1, len(dynamics) + 1) for name in names]
    return pd.DataFrame(np.hstack(list(dynamics)), pd.Index(names, name="factor"), columns)


def loadings_table(factors: Interpretation) -> pd.DataFrame:
    """The model's own standardised coefficients, by lag."""
    table = renamed(factors.model.standardised_loadings(), factors.names)
    return table.set_axis([f"{factor}, lag {lag}" for factor, lag in table.columns], axis=1)


def interval_table(interval: Interval, name: str, measured: pd.DataFrame | None = None) -> pd.DataFrame:
    """Columns by (channel, quantity), with those of one channel side by side."""
    parts = {name: interval.estimate, "lower": interval.lower, "upper": interval.upper}
    if measured is not None:
        parts = {"measured": measured, **parts}
    columns = {
        (*(column if isinstance(column, tuple) else [column]), part): frame[column]
        for column in interval.estimate
        for part, frame in parts.items()
    }
    return pd.DataFrame(columns)
