"""The Nowcast page, from an upload to a download."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.helpers.slow_channels import economy


def test_a_quarter_is_nowcast_and_its_news_is_weighed(visit, address, tmp_path):
    frame = economy(240)[:-1]  # to November 2009
    frame.to_csv(tmp_path / "new.csv")
    frame[:-1].to_csv(tmp_path / "old.txt")
    frame[["x0", "x1"]].to_csv(tmp_path / "other.csv")
    visitor = visit(address, "nowcast", charts=True)
    expect(visitor.main).to_contain_text("This data has no slow channel")

    visitor.go("Data").upload(tmp_path / "new.csv").go("Data")
    expect(visitor.headline).to_contain_text("4 channels (1 more at a slower step)")
    for page in ("Fit", "Structure", "Predictions"):
        assert visitor.go(page).errors() == [], page
    assert visitor.press("Forecast").errors() == []
    (tmp_path / "model.json").write_bytes(visitor.go("Export").download("Refitted on all rows").read_bytes())
    model = rdfa.load_model(tmp_path / "model.json")
    now, news = model.nowcast(frame), model.news(frame[:-1], frame)
    expect(visitor.go("Nowcast").headline).to_have_text(now.headline)
    expect(visitor.main).to_contain_text("All 239 rows of new.csv, from 1990-01-01 to 2009-11-01")
    table = pd.read_csv(visitor.download("CSV"), index_col="period")
    assert table.at["2009 Q4", "estimate"] == pytest.approx(now.estimate)

    visitor.press("News").upload(tmp_path / "other.csv")
    assert "cannot be compared" in visitor.errors()[0]
    expect(visitor.upload(tmp_path / "old.txt").headline).to_have_text(news.headline)
    assert pd.read_csv(visitor.download("CSV"))["impact"].sum() == pytest.approx(news.change)

    visitor.press("Estimate").choose("Each value is the", "last value")
    expect(visitor.main).to_contain_text("is taken as the last value of each quarter")
    visitor.go("Export").press("Open a saved model").upload(tmp_path / "model.json")
    expect(visitor.go("Nowcast").headline).to_have_text(now.headline)
    assert visitor.errors() == []
