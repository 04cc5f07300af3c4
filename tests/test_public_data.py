import numpy as np
import pytest

import rdfa_core as rdfa
from rdfa_core.preparing.choices import transforms_from_codes

FILES = [
    "sml2010/NEW-DATA-1.T15.txt",
    "sml2010/NEW-DATA-2.T15.txt",
    "AirQualityUCI.csv",
    "FRB_H15.csv",
    "daily-treasury-rates.csv",
    "fred_md.csv",
    "occupancy.txt",
    "exchange_rate.txt.gz",
]


@pytest.fixture(scope="module")
def building(data_dir):
    return rdfa.load_smart_building()


@pytest.mark.parametrize("name", FILES)
def test_every_file_reaches_predictions_with_default_settings(data_dir, name):
    train, validation = rdfa.hold_out(rdfa.read_table(data_dir / name))
    analysis = rdfa.analyze(train)
    comparison = rdfa.compare(analysis, validation)
    medians = comparison.fits.median()
    assert medians["Factor model"] > medians["Last value"] - 10
    assert analysis.r >= 1 and analysis.suggestion.verdict != "no common factors"
    assert not [note for note in analysis.warnings + comparison.notes if "converge" in note]
    assert np.isfinite(analysis.model().forecast(validation, 3).upper).all().all()


@pytest.mark.parametrize("method", ["default", "paper"])
def test_transformed_fred_md_gets_an_answer_and_a_knee(data_dir, method):
    table = rdfa.read_table(data_dir / "fred_md.csv")
    preparation = rdfa.Preparation(**transforms_from_codes(table))
    assert "RPI" in preparation.log and "RPI" in preparation.difference and "UNRATE" not in preparation.log
    analysis = rdfa.analyze(table, n=1, p=1, method=method, draws=5, max_factors=4, preparation=preparation)
    assert analysis.r >= 1 and analysis.suggestion.verdict in ("clear", "ambiguous") and analysis.knee[0][:4].all()


def test_the_smart_building_fits(building):
    train, validation = building
    assert (train.shape, validation.shape) == ((2764, 17), (1373, 17))
    analysis = rdfa.analyze(train, n=2, p=2)
    assert rdfa.fit_percent(validation, analysis.model(r=4).predict(validation)).mean() >= 84.0
    means = rdfa.compare(analysis, validation, r=4, full_arma=True).fits.mean()
    assert means["Factor model"] > max(means["Last value"], means["Full ARMA"] - 0.5)
    assert means["Full ARMA"] > means["VAR"]  # or it would be no rival
    assert analysis.suggestion.verdict == "ambiguous"


def test_the_papers_pipeline_gives_its_four_values_and_its_counts(building):
    analysis = rdfa.analyze(building[0], method="paper")
    assert analysis.singular_values[:6] == pytest.approx([1, 0.32, 0.23, 0.13, 0.06, 0.02], abs=0.015)
    counts = rdfa.compare(analysis, building[1], r=4, full_arma=True).parameters
    assert (counts["Factor model"], counts["Full ARMA"]) == (257, 869)
