"""Robust dynamic factor analysis.

The names below are the public interface, which docs/api.md describes. Submodules and names that start
with an underscore are internal and may change.
"""

from rdfa_core.analysis.advice.preparation import auto_preparation
from rdfa_core.analysis.advice.recommendation import auto_model, recommend
from rdfa_core.analysis.pipeline import Analysis, analyze, refit
from rdfa_core.analysis.validation import compare
from rdfa_core.errors import RdfaError
from rdfa_core.facade.factor_model import FactorModel, load_model
from rdfa_core.filling.table import fill_gaps, fill_report
from rdfa_core.interpreting.interpretation import interpret
from rdfa_core.interpreting.uncertainty import uncertainty
from rdfa_core.models.scores import check_residuals, fit_percent
from rdfa_core.preparing.choices import Preparation, hold_out
from rdfa_core.reading import AmbiguousFileError, Table, read_table
from rdfa_core.reading.smart_building import load_smart_building
from rdfa_core.simulation.examples import load_example
from rdfa_core.simulation.scenarios import Scenario, simulate
from rdfa_core.solvers.decompose import decompose

__all__ = [
    "AmbiguousFileError",
    "Analysis",
    "FactorModel",
    "Preparation",
    "RdfaError",
    "Scenario",
    "Table",
    "analyze",
    "auto_model",
    "auto_preparation",
    "check_residuals",
    "compare",
    "decompose",
    "fill_gaps",
    "fill_report",
    "fit_percent",
    "hold_out",
    "interpret",
    "load_example",
    "load_model",
    "load_smart_building",
    "read_table",
    "recommend",
    "refit",
    "simulate",
    "uncertainty",
]
