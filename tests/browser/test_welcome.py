"""The first screen, and the buttons that lead out of a warning."""

import pytest
from playwright.sync_api import expect

from tests.helpers.common import sample

PURPOSE = "RDFA finds the few hidden signals"


@pytest.mark.parametrize(
    ("button", "answer"),
    [
        ("Fill a building's gaps", "Filled 257 missing values"),
        ("Find a plant's fault", "points to “Pump bearing (°C)”"),
        ("Nowcast an economy", "GDP growth (%) for 2024 Q4"),
    ],
)
def test_an_example_leads_to_its_use_and_ends_the_welcome(visit, address, button, answer):
    visitor = visit(address, charts=True, width=1366, height=768)
    expect(visitor.main.get_by_text(PURPOSE)).to_be_in_viewport()
    expect(visitor.main.get_by_text("3 factors drive")).to_be_in_viewport()
    expect(visitor.press(button).headline).to_contain_text(answer)
    expect(visitor.main).to_contain_text("rows of Simulated")
    assert PURPOSE not in visitor.go("Factors").main.inner_text()


def test_an_upload_from_the_welcome_is_explained_with_controls_and_no_flag(visit, address, tmp_path):
    frame = sample(samples=120)
    frame.iloc[7, 1] = float("inf")
    frame.to_csv(tmp_path / "mine.csv", index=False)
    visitor = visit(address).upload(tmp_path / "mine.csv")
    expect(visitor.main).to_contain_text("set “Missing markers” to “inf”")
    assert "--" not in visitor.main.inner_text()
    expect(visitor.type("Missing markers", "inf").go("Data").main).to_contain_text(
        "mine.csv trains from row 0 to row 95"
    )
    expect(visitor.go("Fit").main).to_contain_text("24 validation rows of mine.csv, from row 96 to row 119")
    expect(visitor.press("Validate on a second file").main).to_contain_text("Validation file")


def test_each_button_mends_what_its_message_names(visit, address, tmp_path):
    (sample(samples=300, p=0) - 0.5).cumsum().to_csv(tmp_path / "walks.csv", index=False)
    visitor = visit(address, "data", charts=True).upload(tmp_path / "walks.csv").press("Undo the preparation")
    expect(visitor.main).to_contain_text("wander like random walks")
    assert "wander like" not in visitor.press("Difference the").main.inner_text()
    expect(visitor.go("Data").press("Transforms").main).to_contain_text("differenced, scaled")
    expect(visitor.go("Factors").press("Undo the differencing").main).to_contain_text("wander like random walks")

    assert "shorter horizon" in visitor.go("Fit").type("Horizon (steps)", "500").errors()[0]
    assert visitor.press("Predict one step ahead").errors() == []
    assert "logarithm" in visitor.go("Data").choose("Logarithm", "Channel 1").errors()[0]
    visitor.page.keyboard.press("Escape")
    assert visitor.press("Turn the logarithm off").errors() == []
    assert "No row lies" in visitor.press("Channels and period").type("From", "999").errors()[0]
    assert visitor.press("Use the whole period").errors() == []


def test_r_has_no_slider_until_there_is_a_suggestion(visit, address):
    visitor = visit(address, "data")
    expect(visitor.sidebar).to_contain_text("The Factors page will suggest r")
    assert visitor.slider("r, the number of factors").count() == 0
    assert visitor.go("Factors").value("r, the number of factors") == 3
