"""From an upload to the knee and one r; and the tuned forecaster beside it."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.helpers.common import hourly, sample

N, P, R, ALPHA = "n, the MA order", "p, the AR order", "r, the number of factors", "α, the confidence"


@pytest.fixture(scope="module")
def upload(tmp_path_factory):
    frame = hourly(sample(m=8, r=2, p=0, samples=1000))
    frame = frame.add(4 * np.sin(np.pi * np.arange(1000) / 12), axis=0).round(6)
    frame["Channel 5"] = frame["Channel 5"].cumsum()
    frame.to_csv(path := tmp_path_factory.mktemp("upload") / "plant.csv")
    return path, rdfa.hold_out(rdfa.read_table(path))


def test_an_upload_goes_through_n_p_alpha_and_r_to_its_predictions_with_one_r(visit, address, upload):
    path, (train, validation) = upload
    preparation = rdfa.auto_preparation(train)
    first = rdfa.analyze(train, preparation=preparation)
    visitor = visit(address, charts=True, width=1366, height=768).upload(path)
    expect(visitor.headline).to_contain_text(f"{first.r} factors drive these 8 channels")
    expect(visitor.main).to_contain_text("a cycle of 1 day removed")
    assert [visitor.value(each) for each in (R, N, P, ALPHA)] == [first.r, 2, 2, 0.5]
    for part in (visitor.sidebar.get_by_role("group", name=ALPHA), visitor.main.locator(".st-key-bars")):
        expect(part).to_be_in_viewport(ratio=1)

    expect(visitor.nudge(N, -1).main).to_contain_text("You changed n from 2 to 1")
    expect(visitor.nudge(P, -1).nudge(ALPHA, 1).main).to_contain_text("You changed α from 0.5 to 0.55")
    expect(visitor.main.locator(".st-key-bars")).to_contain_text(re.compile(f"Before.*RDFA's count: {first.r}"))
    analysis, r = rdfa.analyze(train, preparation=preparation, n=1, p=1, alpha=0.55), first.r + 1
    expected = rdfa.compare(analysis, validation, r=r)
    expect(visitor.main).not_to_contain_text("computing…")
    expect(visitor.settle().main.locator(".st-key-gains")).to_contain_text(
        f"{expected.fits['Factor model'].mean():.1f}"
    )
    total = rdfa.interpret(analysis.model(r), data=train).common_share.mean()
    expect(visitor.main.locator(".st-key-gains").get_by_text(f"{100 * total:.0f}", exact=True).first).to_be_visible()
    expect(visitor.click_column("gains", r).slider(R)).to_have_value(str(r))

    expect(visitor.go("Fit").headline).to_have_text(expected.headline)
    expect(visitor.main).to_contain_text("Estimated from the others alone")
    fit = rdfa.fit_percent(validation, analysis.model(r).predict(validation))["Channel 3"]
    expect(visitor.go("Predictions").choose("Channel", "Channel 3").headline).to_contain_text(f"fit of {fit:.1f}%")
    expect(visitor.go("Structure").main).to_contain_text(f"Together the factors carry {total:.0%}")
    expect(visitor.go("Export").headline).to_contain_text(f"r = {r}")
    assert rdfa.load_model(visitor.download("Model (JSON)").read_bytes()).r == visitor.value(R) == r

    expect(visitor.go("Factors").press("Undo the preparation").main).to_contain_text("The data is used as it is")
    expect(visitor.press("Prepare it for me").main).to_contain_text("a cycle of 1 day removed")
    assert visitor.errors() == []


def test_the_forecaster_is_a_choice_and_moves_no_slider_until_it_is_taken(visit, address, upload):
    path, (train, validation) = upload
    model = rdfa.auto_model(train)
    visitor = visit(address, "data").upload(path).nudge(R, 3)
    own = visitor.value(R), visitor.value(P)
    assert own != (model.r, model.settings.p)
    expect(visitor.go("Fit").press("Tune a forecaster").main).to_contain_text("The tuned forecaster gets")
    fit = rdfa.fit_percent(validation, model.predict(validation))["Channel 1"]
    expect(visitor.go("Predictions").press("Tuned forecaster").headline).to_contain_text(f"fit of {fit:.1f}%")
    visitor.main.get_by_text("Forecast", exact=True).click()
    expect(visitor.settle().main).to_contain_text("refitted on all 1,000 rows")
    expect(visitor.click("Refit on all rows").main).to_contain_text("from 2024-01-01 to 2024-02-03 07")
    final = rdfa.load_model(visitor.go("Export").download("Refitted on all rows").read_bytes())
    assert (final.settings, final.r, final.trained_on[1]) == (model.settings, model.r, "2024-02-11 15:00:00")
    assert (visitor.value(R), visitor.value(P)) == own

    visitor.go("Fit").press("About the forecaster").press("Take its settings").page.keyboard.press("Escape")
    assert (visitor.value(R), visitor.value(P)) == (model.r, model.settings.p)
    visitor.go("Data").press("Channels and period").nudge("Share that validates", 1)
    expect(visitor.go("Fit").main).to_contain_text("no fair test")
    assert (visitor.press("Undo the forecaster").value(R), visitor.value(P)) == own
