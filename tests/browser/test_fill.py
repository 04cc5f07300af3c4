"""From a file with gaps to the same file without."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.helpers.common import hourly, sample


def test_an_upload_comes_back_whole_with_a_chosen_and_with_a_saved_model(visit, address, tmp_path):
    whole = hourly(sample(m=3, samples=300)).round(3)
    given = whole.copy()
    given.iloc[100:120, 1] = given.iloc[::17, 2] = np.nan
    given.iloc[::-1].assign(site="north").to_csv(path := tmp_path / "plant.csv", sep=";")
    model = rdfa.analyze(whole[:150], n=1, p=1, draws=5).model(1)
    model.save(tmp_path / "model.json")

    def check_download(report):
        expect(visitor.headline).to_have_text(report.headline)
        found = pd.read_csv(visitor.download("Filled file"), sep=";", index_col=0, parse_dates=True)
        assert (found.pop("site") == "north").all() and found.index.tolist() == given.index[::-1].tolist()
        assert np.array_equal(found, report.filled.iloc[::-1]) and visitor.errors() == []

    visitor = visit(address, "fill", charts=True)
    expect(visitor.headline).to_contain_text("nothing to fill")
    visitor.go("Data").upload(path).go("Fill gaps")
    expect(visitor.main).to_contain_text("All 300 rows of plant.csv")
    check_download(chosen := rdfa.fill_report(given))
    visitor.choose("Channel", "Channel 3").choose("Gap", "All rows")
    expect(visitor.slider("Period shown")).to_be_attached()

    visitor.go("Export").press("Open a saved model").upload(tmp_path / "model.json").go("Fill gaps")
    expect(visitor.main).to_contain_text("The saved model is used")
    check_download(brought := rdfa.fill_report(given, model=model))
    assert not brought.filled.equals(chosen.filled)
