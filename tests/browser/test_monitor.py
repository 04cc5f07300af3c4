"""The Monitor page, from an upload to a download."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.browser import driver
from tests.helpers.common import hourly, sample

BOX = "Watch another file, or set the limit on a reference"


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Training rows, a reference, and 300 rows in whose last 100 the pump reads high."""
    monkeypatch.chdir(tmp_path)
    frame = hourly(sample(seed=2, samples=1500)).set_axis(["inlet", "outlet", "*pump*", "fan", "tank"], axis=1)
    frame.iloc[1400:, 2] += 5 * frame["*pump*"].std()
    for name, part in {"train": frame[:600], "normal": frame[600:1200], "today": frame[1200:]}.items():
        part.to_csv(f"{name}.csv")
    sample().to_csv("foreign.csv", index=False)
    return frame


def test_a_fault_is_found_opened_and_downloaded(visit, address, files):
    visitor = visit(address, "data", charts=True).upload("train.csv").go("Monitor")
    expect(visitor.headline).to_contain_text("Nothing")
    expect(visitor.main).to_contain_text("All 600 rows of train.csv")
    expect(visitor.main).to_contain_text("The first 480 trained the model")

    visitor.click(BOX).upload("today.csv").upload("normal.csv", number=1).choose("False alarms", "0.1% of rows")
    expect(visitor.headline).to_contain_text("starts at 2024-02-28 08:00, lasts 100 steps and points to “*pump*”")
    expect(visitor.main).to_contain_text("rows of normal.csv")
    episodes = pd.read_csv(visitor.download("Episodes (CSV)"), parse_dates=["from"])
    assert episodes[["from", "steps"]].to_numpy().tolist() == [[files.index[1400], 100]]

    (message,) = visitor.upload("foreign.csv").errors()
    assert "foreign.csv" in message and "“inlet”" in message
    expect(visitor.press("Dismiss").main).to_contain_text("All 300 rows of today.csv")

    visitor.press("Check a sensor").choose("Sensor", "fan").press("Alarms")
    visitor.main.get_by_test_id("stDataFrame").first.click(position={"x": 200, "y": 52})
    expect(visitor.settle().headline).to_contain_text("*pump* is over 4 standard deviations")
    expect(visitor.main).to_contain_text("Episode 1, from 2024-02-28 08:00")
    assert visitor.shown("Sensor") == "*pump*" and visitor.errors() == []


def test_a_saved_model_watches_an_upload(visit, address, files):
    model = rdfa.analyze(files[:600], n=1, p=1).model(1)
    model.save("model.json")
    visitor = visit(address, "export").press("Open a saved model").upload("model.json").go("Monitor")
    expect(visitor.headline).to_contain_text("Upload a file to watch")
    expect(visitor.upload("today.csv").headline).to_contain_text("points to “*pump*”")
    with visitor.click("Table: Scores and contributions").page.expect_download() as started:
        visitor.main.get_by_test_id("stExpander").get_by_role("button", name="CSV", exact=True).click()
    expected = model.monitor(files[1200:]).score.tolist()
    assert pd.read_csv(started.value.path())["score"].tolist() == pytest.approx(expected)


def test_a_model_of_an_earlier_format_asks_for_a_reference_and_still_checks_a_sensor(visit, address):
    fixtures = driver.ROOT / "tests" / "fixtures"
    visitor = visit(address, "export").press("Open a saved model").upload(fixtures / "model-v2.json").go("Monitor")
    assert "Give a reference" in visitor.upload(fixtures / "model-v2-data.csv").errors()[0]
    expect(visitor.press("Check a sensor").headline).to_contain_text("from what the other channels imply")


def test_the_forecast_shows_the_channels_picked(visit, address):
    visitor = visit(address, "predictions?view=Forecast", charts=True)
    titles = visitor.main.locator(".js-plotly-plot").first.locator(".annotation-text")
    expect(titles).to_have_count(12)
    expect(visitor.main.get_by_text("Table: Factor forecast")).to_be_visible()
    visitor.settle().page.get_by_role("combobox", name="Show only").fill("Steam")
    visitor.page.get_by_role("option", name="Steam flow (t/h)", exact=True).click()
    expect(titles).to_have_text(["Steam flow (t/h)"])
