"""The dashboard, used as a person would use it."""

import io
import json
import re
import zipfile
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

import rdfa_core as rdfa
from tests.browser import driver
from tests.helpers.common import hourly, sample

ALPHA, R = "α, the confidence", "r, the number of factors"
VIEWS = {
    "Data": ["Channels and period", "Transforms", "Gaps and outliers", "How it was read", "Overview"],
    "Factors": ["Resampled r", "Ladder", "By frequency", "Details", "Evidence"],
    "Fit": ["Against r", "From the others", "Against horizon", "What is left", "By channel"],
    "Predictions": ["All channels", "Forecast", "One channel"],
    "Monitor": ["Check a sensor", "Alarms"],
    "Structure": [
        "Cards",
        "Delays",
        "Factor series",
        "Impulse responses",
        "Common and own",
        "Common share",
        "Loadings",
    ],
}


def test_a_cold_start_shows_no_list_of_files(browser):
    with driver.server(RDFA_DATA_DIR="") as (url, _):
        visitor = driver.Visitor(browser, url, charts=False)
        # Read in one step, since the start may end at any moment.
        seen = visitor.page.wait_for_function("/RDFA/.test(document.body.innerText) && document.body.innerText")
        assert "Starting RDFA" in seen.json_value() and "nowcast" not in seen.json_value()
        visitor.leave()


def test_a_deep_link_on_a_fresh_server(visit):
    with driver.server(RDFA_DATA_DIR="") as (url, _):
        visitor = visit(url, "fit")
        expect(visitor.headline).to_contain_text("mean fit")
        expect(visitor.sidebar).to_contain_text("Simulated plant")
        assert urlsplit(visitor.page.url).path == "/fit" and visitor.page.get_by_role("dialog").count() == 0
        expect(visitor.go("Data").press("Smart building").main).to_contain_text("Download from UCI")


def test_clicking_a_bar_chooses_r(visit, address):
    visitor = visit(address, charts=True)
    assert visitor.click_column("bars", 4).value(R) == 5
    assert visitor.nudge(R, -1).click_column("bars", 4).value(R) == 5
    assert visitor.click_column("bars", 0).value(R) == 1
    assert visitor.press("Back to the suggested").value(R) == 3


def test_an_upload_reaches_every_view_and_its_names_stay_text(visit, address, tmp_path):
    names = [
        "<b>bold</b> <a href='x'>y</a>",
        "**stars** ![i](x.png) :smile:",
        "$x$ :red[r] www.example.test",
        "2024",
        "</script>%{x}",
    ]
    frame = hourly(sample(seed=4, r=1)).set_axis(names, axis=1)
    frame.iloc[520:540, 0] = None
    frame.to_csv(path := tmp_path / "*a* <i>b.csv")
    visitor = visit(address, "data", charts=True).upload(path)
    expect(visitor.sidebar).to_contain_text("*a* <i>b.csv")
    for page, views in VIEWS.items():
        visitor.go(page)
        if page == "Factors":
            visitor.click("The evidence:")
        for view in views:
            assert visitor.press(view).errors() == [], view
            assert visitor.main.locator("a, img, em, .katex").count() == 0, view
    labels = visitor.main.locator(".ytick text").all_text_contents()
    assert set(names) <= set(labels)
    visitor.go("Predictions")
    for name in names[:3]:
        visitor.choose("Channel", name)
        assert visitor.headline.inner_text().replace("\u2060", "").startswith(f"{name} has a fit of")

    report = tmp_path / "report.html"
    report.write_bytes(visitor.go("Export").download("Report (HTML)").read_bytes())
    visitor.page.goto(report.as_uri())
    expect(visitor.page.locator(".js-plotly-plot .main-svg").last).to_be_attached()
    assert visitor.page.locator(".js-plotly-plot").count() == 7 + 2 * visitor.page.locator(".card").count() > 7
    assert set(names) <= set(visitor.page.locator("th").all_text_contents())
    assert visitor.page.locator("body a, body b, body i").count() == 0


def test_a_bad_file_is_explained_and_nothing_is_lost(visit, address, tmp_path):
    sample().to_csv(tmp_path / "good.csv", index=False)
    visitor = visit(address, "data").upload(tmp_path / "good.csv").go("Data").nudge(ALPHA, 1)
    bad = {
        "empty": b"",
        "binary": bytes(range(256)) * 9,
        "two channels": sample().iloc[:, :1].to_csv(index=False).encode(),
    }
    for cause, content in bad.items():
        (tmp_path / "bad.csv").write_bytes(content)
        (message,) = visitor.upload(tmp_path / "bad.csv").errors()
        assert cause in message
        expect(visitor.headline).to_contain_text("5 channels: 480 rows train")
    assert visitor.go("Fit").errors() == [] and visitor.value(ALPHA) == 0.55


def test_the_exported_snippet_and_model_give_the_dashboards_numbers(visit, address, truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth.frame[:1000].to_csv("train.csv")
    truth.frame[1000:].iloc[:, ::-1].to_csv("test.csv")
    visitor = visit(address, "data").upload("train.csv").go("Data").press("Channels and period")
    visitor.click("A second file").upload("test.csv", number=1).press("Transforms")
    shown = visitor.click("Remove a trend").nudge(ALPHA, 1).go("Factors").nudge(R, 1).go("Fit").headline.inner_text()
    fits = pd.read_csv(visitor.download("CSV"), index_col=0)["mean fit (%)"]

    scope = {}
    exec(visitor.go("Export").main.get_by_test_id("stCode").first.inner_text(), scope)
    assert scope["comparison"].headline == shown.strip() and scope["preparation"].detrend
    assert scope["comparison"].fits.mean().tolist() == pytest.approx(fits.tolist(), rel=1e-12)
    with zipfile.ZipFile(visitor.download("CSV files")) as archive:
        strengths = pd.read_csv(io.BytesIO(archive.read("factors.csv")))["s_j"].dropna()
    assert strengths.tolist() == pytest.approx(scope["analysis"].singular_values.tolist(), rel=1e-12)
    (tmp_path / "model.json").write_bytes(visitor.download("Model (JSON)").read_bytes())
    assert json.loads((tmp_path / "model.json").read_text()) == json.loads(scope["factors"].model.to_json())

    other = visit(address, "data")
    expect(other.sidebar).to_contain_text("Simulated plant")  # and not the first visitor's file
    other.upload("test.csv").go("Export").press("Open a saved model").upload("train.csv")
    assert "not a saved model" in other.errors()[0]
    last = rdfa.hold_out(truth.frame[1000:])[1]
    fit = rdfa.fit_percent(last, scope["model"].predict(last))["Channel 1"]
    expect(other.upload("model.json").go("Predictions").headline).to_contain_text(f"fit of {fit:.1f}%")


def test_work_on_request(visit, address):
    visitor = visit(address, "data", charts=True).press("Simulated sample").go("Factors").click("The evidence:")
    expect(visitor.press("Resampled r").main).to_contain_text("6 halves of the rows: r = 3 in 6")
    expect(visitor.press("Across α").main).to_contain_text("α from 0.05 to 0.95")
    visitor.press("Orders n and p").press("Compare orders")
    expect(visitor.main).to_contain_text("Use the best: n = 2, p = 2")
    visitor.go("Fit").main.get_by_text("Add a full ARMA model").click()
    expect(visitor.main).to_contain_text("Full ARMA (434 parameters)")


def test_a_study_survives_a_click_elsewhere_blocks_nobody_and_can_be_cancelled(visit, address):
    visitor = visit(address, "simulate", charts=True)
    expect(visitor.headline).to_contain_text("finds 3 factors")
    assert pd.read_csv(visitor.download("Download the sample"), index_col=0).shape == (3000, 20)
    visitor.press("Many samples").type("Runs", "500").press("Run the study", wait=False)
    running = visitor.main.get_by_text("Simulating and analysing")
    expect(visit(address).headline).to_contain_text("3 factors drive")
    expect(running).to_contain_text(re.compile(r" ([2-9]|\d\d+) s$"))
    visitor.go("Data").go("Simulate", wait=False)
    expect(running).to_be_visible()
    assert int(running.inner_text().split()[-2]) > 1  # seconds since it began, so not begun anew
    expect(visitor.press("Cancel").main).to_contain_text("Run the study")
    expect(visitor.type("Runs", "3").press("Run the study").headline).to_contain_text("true 3 in 3 of 3 runs")
    visitor.press("MA, r = 4").press("Use this sample")
    expect(visitor.headline).to_contain_text("4 factors drive these 40 channels")


def test_advanced_settings_reach_the_analysis(visit, address):
    visitor = visit(address, height=1800)  # a list of choices closes if the sidebar has to scroll to it
    visitor.sidebar.get_by_text("Advanced").click()
    visitor.settle().choose("Method", "paper").choose("Scaling", "standard")
    expect(visitor.main).to_contain_text("By the paper's rule, the knee of s_j")
    expect(visitor.go("Export").main).to_contain_text("--method paper --scale standard")


def test_a_bad_validation_file_is_refused_and_the_good_one_stays(visit, address, tmp_path):
    frame = sample().set_axis(list("abcde"), axis=1)
    frame[:500].to_csv(tmp_path / "train.csv", index=False)
    frame[500:].to_csv(tmp_path / "good.csv", index=False)
    frame[:70].add_prefix("other ").to_csv(tmp_path / "foreign.csv", index=False)
    (tmp_path / "blank.csv").write_bytes(b"")
    visitor = visit(address, "data").upload(tmp_path / "train.csv").go("Data").press("Channels and period")
    visitor.click("A second file").upload(tmp_path / "good.csv", number=1)
    for name, causes in {"foreign.csv": ["shares no channel", "“other a”", "“a”"], "blank.csv": ["empty"]}.items():
        (message,) = visitor.upload(tmp_path / name, number=1).errors()
        assert all(words in message for words in [name, *causes])
        expect(visitor.headline).to_contain_text("500 rows train and 100 validate")
        expect(visitor.main).to_contain_text("Remove good.csv")
    assert visitor.go("Fit").errors() == []
    assert visitor.go("Data").press("Dismiss").errors() == []


def test_an_ambiguous_date_is_asked_about_in_the_data_and_in_the_validation_file(visit, address, tmp_path):
    frame = sample().set_axis(pd.date_range("2024-03-04", periods=600, freq="min", name="time"))
    frame[:500].to_csv(tmp_path / "train.csv")
    frame[500:].to_csv(tmp_path / "day.csv", date_format="%d/%m/%Y %H:%M")
    with pytest.raises(rdfa.AmbiguousFileError) as raised:
        rdfa.read_table(tmp_path / "day.csv")
    answer = next(label for label, value in raised.value.choices.items() if value)
    visitor = visit(address, "data").upload(tmp_path / "day.csv").press(answer).go("Data")
    expect(visitor.headline).to_contain_text("steps of 1 minute")
    expect(visitor.go("Export").main).to_contain_text("day_first=True")

    visitor.go("Data").upload(tmp_path / "train.csv").go("Data").press("Channels and period").click("A second file")
    visitor.upload(tmp_path / "day.csv", number=1).press(answer)
    expect(visitor.headline).to_contain_text("500 rows train and 100 validate")
