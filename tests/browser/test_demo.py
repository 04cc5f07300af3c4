"""The smart-building demo, and the paper's settings."""

import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser import driver

ALPHA, R = "α, the confidence", "r, the number of factors"


@pytest.fixture(scope="module")
def demo(browser, data_dir):
    with driver.server() as (url, _):
        yield url


def test_the_demo_keeps_its_settings_on_every_page(visit, demo):
    visitor = visit(demo, charts=True)
    expect(visitor.sidebar).to_contain_text("Smart-building demo")
    assert visitor.press("Explore a real building").value(R) == 4
    expect(visitor.headline).to_contain_text("The paper finds 4 factors")
    for words in ("the paper's reading: 4", "257 parameters against 869", "Where RDFA differs"):
        expect(visitor.main).to_contain_text(words)
    visitor.nudge(ALPHA, 2).nudge(R, -1)
    words = {"Data": "CC BY 4.0", "Fit": "With r = 3"}
    for page in driver.PAGES:
        visitor.go(page)
        assert (visitor.value(ALPHA), visitor.value(R), visitor.errors()) == (0.6, 3, []), page
        expect(visitor.headline).to_be_visible()
        if page in words:
            expect(visitor.main).to_contain_text(words[page])


def test_the_papers_settings_give_its_numbers_and_can_be_undone(visit, demo):
    visitor = visit(demo, "data", charts=True).press("Channels and period")
    visitor.main.get_by_text("The final share", exact=True).click()
    visitor.settle().type("Resample to", "1h").nudge(ALPHA, 2).nudge("n, the MA order", -1)
    visitor.sidebar.get_by_text("Advanced").click()
    own = visitor.settle().choose("Scaling", "standard").headline.inner_text()

    visitor.press("Use the paper's settings")
    assert "The paper's method is on, with its settings" in visitor.sidebar.inner_text()
    assert visitor.shown("Resample to") == ""
    visitor.go("Factors").click("The evidence:").main.get_by_text("Table: Strengths and ladder").click()
    with visitor.settle().page.expect_download() as started:
        visitor.main.get_by_test_id("stExpander").last.get_by_role("button", name="CSV").click()
    strengths = pd.read_csv(started.value.path())
    assert strengths["s_j"].dropna()[:5].round(2).tolist() == [1, 0.31, 0.23, 0.13, 0.06]
    expect(visitor.go("Fit").main).to_contain_text("Factor model (257 parameters)")
    expect(visitor.nudge(R, -1).sidebar).to_contain_text("The paper's method is on, with other settings")
    assert visitor.press("Use the paper's settings").value(R) == 4

    visitor.go("Data").press("Back to my settings")
    assert "method is on" not in visitor.sidebar.inner_text()
    assert (visitor.headline.inner_text(), visitor.shown("Resample to")) == (own, "1h")
    assert (visitor.value(ALPHA), visitor.value("n, the MA order")) == (0.6, 1)
    assert visitor.sidebar.get_by_role("combobox", name="Scaling").input_value() == "standard"


def test_the_demo_can_be_installed_from_its_zip(visit, data_dir, tmp_path):
    with zipfile.ZipFile(tmp_path / "sml2010.zip", "w") as archive:
        for path in (data_dir / "sml2010").iterdir():
            archive.write(path, path.name)
    (tmp_path / "other.zip").write_bytes(b"not a zip")
    with driver.server(RDFA_DATA_DIR="") as (url, _):
        visitor = visit(url, "data").press("Smart building")
        assert "not the SML2010 zip" in visitor.upload(tmp_path / "other.zip", number=1).errors()[0]
        expect(visitor.upload(tmp_path / "sml2010.zip", number=1).headline).to_contain_text("17 channels")
