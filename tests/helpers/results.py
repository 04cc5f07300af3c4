"""The results of an analysis, as the workbook has them."""

from rdfa_core.analysis.final import final_model
from rdfa_core.export.results import gather_validated, with_forecasts


def gather_results(analysis, model, comparison, validation, factors=None, uncertainty=None):
    results = gather_validated(analysis, model, comparison, validation, factors, uncertainty)
    return with_forecasts(results, final_model(model, analysis.prepared.source, validation))
