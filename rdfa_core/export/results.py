"""All the standard results of one analysis, gathered for the report and the workbook."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.analysis import diagnostics
from rdfa_core.analysis.final import Final, final_model
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.analysis.validation import Comparison
from rdfa_core.models.factor import FactorModel
from rdfa_core.models.observed import Interval
from rdfa_core.models.scores import check_residuals
from rdfa_core.support import progress

# The level of every exported interval, which is the library's default.
LEVEL = 0.9
# How far forecasts and responses go: a day of hours, or two years of months.
_STEPS = 24


@dataclass(frozen=True, eq=False)
class Results:
    analysis: Analysis
    model: FactorModel
    comparison: Comparison
    measured: pd.DataFrame
    predicted: Interval
    final: Final
    tables: dict[str, pd.DataFrame]


def gather_results(
    analysis: Analysis, model: FactorModel, comparison: Comparison, validation: pd.DataFrame, final: Final | None = None
) -> Results:
    """Series cover the validation data. Forecasts come from the ``final`` model, which is fitted here if need be."""
    final = final or final_model(model, analysis.prepared.source, validation)
    progress.report("Gathering the tables")
    measured = model.observe(validation).measured
    predicted, checks = (
        model.predict_interval(measured, comparison.horizon, level=LEVEL),
        check_residuals(model, validation),
    )
    tables = {
        "Factors": factor_table(analysis),
        "Second opinions": diagnostics.second_opinions(analysis).to_frame(),
        "Details": details_table(analysis, {"Shrinkage": f"{model.shrinkage:g}", "Forecasts": final.note}),
        "Fit": comparison.fits,
        "Parameters": comparison.parameters.rename_axis("model").to_frame(),
        "Relative error": comparison.relative_errors.rename_axis("model").to_frame(),
        "Whiteness": checks.whiteness,
        "Error autocorrelation": checks.autocorrelation,
        "Error cross-correlation": checks.cross_correlation,
        "Predictions": interval_table(predicted, "predicted", measured),
        "Forecast": interval_table(final.model.forecast(final.rows, _STEPS, level=LEVEL), "forecast"),
    }
    if model.r:
        tables |= {
            "Loadings": loadings_table(model),
            "Common share": model.common_share().to_frame(),
            "Common share by period": model.common_share_by_period(),
            "Impulse responses": model.impulse_response(_STEPS),
            "Factor series": interval_table(model.factors(validation, level=LEVEL), "estimate"),
            "Factor forecast": interval_table(
                final.model.forecast_factors(final.rows, _STEPS, level=LEVEL), "forecast"
            ),
        }
    if model.dynamics.size:
        tables["Factor dynamics"] = dynamics_table(model)
    if len(analysis.prepared.outliers):
        tables["Outliers"] = analysis.prepared.outliers.set_index("time")
    return Results(analysis, model, comparison, measured, predicted, final, tables)


def factor_table(analysis: Analysis) -> pd.DataFrame:
    ladder = analysis.ladder
    columns = {
        "s_j": np.concatenate([[np.nan], analysis.singular_values]),
        f"ladder ({ladder.kind})": ladder.values,
        "gain": np.concatenate([[np.nan], ladder.drops]),
        "gain by chance": np.concatenate([[np.nan], ladder.chance]),
    }
    return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()}).rename_axis("factor")


def details_table(analysis: Analysis, more: dict[str, str] | None = None) -> pd.DataFrame:
    return pd.Series((more or {}) | diagnostics.details(analysis), name="value").rename_axis("quantity").to_frame()


def dynamics_table(model: FactorModel) -> pd.DataFrame:
    """The weight of each factor's past (columns) in each factor's present (rows)."""
    columns = [f"{name}, lag {lag}" for lag in range(1, len(model.dynamics) + 1) for name in model.factor_names]
    return pd.DataFrame(np.hstack(list(model.dynamics)), pd.Index(model.factor_names, name="factor"), columns)


def loadings_table(model: FactorModel) -> pd.DataFrame:
    table = model.standardised_loadings()
    return table.set_axis([f"{factor}, lag {lag}" for factor, lag in table.columns], axis=1)


def interval_table(interval: Interval, name: str, measured: pd.DataFrame | None = None) -> pd.DataFrame:
    """Columns by (channel, quantity), with those of one channel side by side."""
    parts = {name: interval.estimate, "lower": interval.lower, "upper": interval.upper}
    if measured is not None:
        parts = {"measured": measured, **parts}
    columns = {(channel, part): frame[channel] for channel in interval.estimate for part, frame in parts.items()}
    return pd.DataFrame(columns)
