"""The recommendation and the final model, in the dashboard."""

import numpy as np
import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.helpers.common import hourly, sample

P, R, ALPHA = "p, the AR order", "r, the number of factors", "α, the confidence"


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    frame = hourly(sample(p=0, samples=1000))
    frame = frame.add(4 * np.sin(np.pi * np.arange(1000) / 12), axis=0).round(6)
    frame["Channel 5"] = frame["Channel 5"].cumsum()
    frame.to_csv(path := tmp_path_factory.mktemp("upload") / "plant.csv")
    return path, rdfa.hold_out(rdfa.read_table(path))


def test_an_upload_gets_the_recommendation_and_one_click_undoes_it(visit, address, upload):
    path, (train, validation) = upload
    advice = rdfa.recommend(train)
    visitor = visit(address, "data").nudge(ALPHA, 1).upload(path)
    expect(visitor.main).to_contain_text("A cycle of 1 day is removed")
    assert (visitor.value(P), visitor.value(R)) == (advice.settings["p"], advice.r) != (2, 0)
    analysis = rdfa.analyze(train, preparation=advice.preparation, **advice.settings)
    expected = rdfa.compare(analysis, validation, r=advice.r)
    expect(visitor.go("Fit").headline).to_contain_text(f"{expected.fits['Factor model'].mean():.1f}%")
    expect(visitor.main).to_contain_text(expected.against_best_rival)
    expect(visitor.go("Factors").main).to_contain_text("The knee")
    expect(visitor.nudge(P, 1).sidebar).to_contain_text("with your changes")

    visitor.go("Data").press("Simulated sample")
    assert visitor.value(P) == 2  # the orders belong to the upload
    visitor.press("Your file").press("Undo the recommendation")
    assert (visitor.value(P), visitor.value(ALPHA), visitor.errors()) == (2, 0.55, [])
    expect(visitor.go("Export").main).to_contain_text("rdfa.Preparation()")
    assert visitor.press("Recommend settings").value(P) == advice.settings["p"]


def test_forecasts_come_from_all_rows_and_another_split_makes_the_recommendation_stale(visit, address, upload):
    visitor = visit(address, "data").upload(upload[0]).go("Predictions").press("Forecast")
    expect(visitor.main).to_contain_text("refitted on all 1,000 rows")
    expect(visitor.click("Refit on all rows").main).to_contain_text(
        "trained on the rows from 2024-01-01 to 2024-02-03 07"
    )
    final = rdfa.load_model(visitor.go("Export").download("Refitted on all rows").read_bytes())
    assert final.trained_on[1] == "2024-02-11 15:00:00"

    visitor.go("Data").press("Channels and period").nudge("Share that validates", 1)
    expect(visitor.sidebar).to_contain_text("chosen for other rows")
    expect(visitor.go("Fit").main).to_contain_text("no fair test")
    expect(visitor.press("Recommend again").sidebar).to_contain_text("Recommended settings are in use.")
