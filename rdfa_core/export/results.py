"""All the standard results of one analysis, gathered for the report and the workbook."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rdfa_core.analysis import diagnostics
from rdfa_core.analysis.pipeline import Analysis
from rdfa_core.analysis.validation import Comparison
from rdfa_core.models.factor import FactorModel
from rdfa_core.models.observed import Interval
from rdfa_core.models.scores import check_residuals
from rdfa_core.support import progress

# The level of every exported interval, which is the library's default.
LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class Results:
    analysis: Analysis
    model: FactorModel
    comparison: Comparison
    measured: pd.DataFrame
    predicted: Interval
    tables: dict[str, pd.DataFrame]


def gather_results(
    analysis: Analysis, model: FactorModel, comparison: Comparison, validation: pd.DataFrame, steps: int = 24
) -> Results:
    """Series cover the validation data, and forecasts the ``steps`` after it."""
    progress.report("Gathering the tables")
    measured = model.observe(validation).measured
    predicted, checks = (
        model.predict_interval(measured, comparison.horizon, level=LEVEL),
        check_residuals(model, validation),
    )
    tables = {
        "Factors": factor_table(analysis),
        "Second opinions": diagnostics.second_opinions(analysis).to_frame(),
        "Details": details_table(analysis),
        "Fit": comparison.fits,
        "Parameters": comparison.parameters.rename_axis("model").to_frame(),
        "Whiteness": checks.whiteness,
        "Error autocorrelation": checks.autocorrelation,
        "Error cross-correlation": checks.cross_correlation,
        "Predictions": interval_table(predicted, "predicted", measured),
        "Forecast": interval_table(model.forecast(validation, steps, level=LEVEL), "forecast"),
    }
    if model.r:
        tables |= {
            "Loadings": loadings_table(model),
            "Common share": model.common_share().to_frame(),
            "Common share by period": model.common_share_by_period(),
            "Impulse responses": model.impulse_response(steps),
            "Factor series": interval_table(model.factors(validation, level=LEVEL), "estimate"),
            "Factor forecast": interval_table(model.forecast_factors(validation, steps, level=LEVEL), "forecast"),
        }
    return Results(analysis, model, comparison, measured, predicted, tables)


def factor_table(analysis: Analysis) -> pd.DataFrame:
    ladder = analysis.ladder
    columns = {
        "s_j": np.concatenate([[np.nan], analysis.singular_values]),
        f"ladder ({ladder.kind})": ladder.values,
        "gain": np.concatenate([[np.nan], ladder.drops]),
        "gain by chance": np.concatenate([[np.nan], ladder.chance]),
    }
    return pd.DataFrame({name: pd.Series(values) for name, values in columns.items()}).rename_axis("factor")


def details_table(analysis: Analysis) -> pd.DataFrame:
    return pd.Series(diagnostics.details(analysis), name="value").rename_axis("quantity").to_frame()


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
