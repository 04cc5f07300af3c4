"""Whatever the table and the options, the outcome is a finite result or an RdfaError."""

import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.export.recipe import Recipe
from rdfa_core.export.report import report
from tests.helpers.awkward import awkward_case
from tests.helpers.results import gather_results


def outcome(seed):
    frame, preparation, settings = awkward_case(seed)
    try:
        train, validation = rdfa.hold_out(frame, preparation=preparation)
        analysis = rdfa.analyze(train, preparation=preparation, **settings)
        model = analysis.model(1 + seed % 2)
        results = gather_results(analysis, model, rdfa.compare(analysis, validation, r=model.r), validation)
    except rdfa.RdfaError:
        return None
    assert np.isfinite(analysis.singular_values).all()
    assert not results.tables["Forecast"].isna().any().any()
    assert rdfa.load_model(model.to_json().encode()).predict(validation).equals(model.predict(validation))
    assert np.isfinite(model.components(validation)[0]).all().all()
    assert np.isfinite(diagnostics.eigenvalues_by_period(analysis)).all().all()
    recipe = Recipe(("data.csv",), {}, 0.2, preparation, analysis.settings, model.r, 1)
    assert "Repeat it" in report(results, recipe, "data.csv", [])
    return analysis


@pytest.mark.parametrize("first", range(0, 40, 10))
@pytest.mark.slow
def test_awkward_tables(first):
    assert sum(outcome(seed) is not None for seed in range(first, first + 10)) >= 5
