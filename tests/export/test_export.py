import csv
import html
import io
import json
import re
import shlex
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rdfa_core as rdfa
from benchmarks import designs
from rdfa_core.cli.dispatch import main
from rdfa_core.export import sheets
from rdfa_core.export.glossary import GLOSSARY
from rdfa_core.export.quoting import command_line
from rdfa_core.export.recipe import Recipe, Sample
from rdfa_core.export.report import report
from rdfa_core.export.results import details_table, gather_validated
from rdfa_core.interpreting.interpretation import interpret
from rdfa_core.interpreting.uncertainty import uncertainty
from rdfa_core.plots import fit, series
from rdfa_core.preparing.series import prepare
from rdfa_core.settings import Settings
from tests.helpers.results import gather_results

AWKWARD = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "{=1+1}", "a;=1+1"]


@pytest.fixture
def folder(truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth.frame.set_axis(AWKWARD, axis=1).tz_localize("UTC").to_csv("it's here.csv")
    return tmp_path


@pytest.mark.slow
def test_no_exported_text_is_a_formula(folder):
    for name in ("tables.xlsx", "tables.zip"):
        assert main(["fit", "it's here.csv", "--n", "1", "--p", "1", "--tables", name]) == 0
    book = openpyxl.load_workbook("tables.xlsx")
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert [cell.value for cell in book["Fit"]["A"]] == ["channel", *AWKWARD]
    with zipfile.ZipFile("tables.zip") as archive:
        assert len(archive.namelist()) == len(book.sheetnames)
        for name in archive.namelist():
            for separator in ",;":
                rows = csv.reader(io.StringIO(archive.read(name).decode("utf-8-sig")), delimiter=separator)
                assert not [cell for row in rows for cell in row if cell.startswith(tuple(AWKWARD[:4]))]


def test_numbers_survive_csv_and_a_long_table_spills_onto_more_sheets(monkeypatch):
    table = pd.DataFrame({"x": [-1 / 3, np.nan, 1e-20]})
    assert pd.read_csv(io.BytesIO(sheets.to_csv(table)))["x"].tolist() == pytest.approx(
        table["x"].tolist(), 1e-15, 0, True
    )
    monkeypatch.setattr(sheets, "_SHEET_ROWS", 2)
    book = pd.read_excel(io.BytesIO(sheets.to_xlsx({"Long": table})), sheet_name=None, engine="openpyxl")
    assert pd.concat(book.values())["x"].tolist() == pytest.approx(table["x"].tolist(), nan_ok=True)


@pytest.mark.parametrize("validation", [0.3, ("it's here.csv",)])
@pytest.mark.slow
def test_the_snippet_and_the_command_agree(folder, capsys, validation):
    preparation = rdfa.Preparation(channels=AWKWARD[:5], difference="-2+3", detrend=True, start="2024-01-03")
    settings = Settings(n=1, p=1, alpha=0.8, solver="matrix", seed=4)
    recipe = Recipe(
        ("it's here.csv",), {"sentinel": "-200", "day_first": False}, validation, preparation, settings, 1, 3
    )
    scope = {}
    exec(recipe.python(), scope)
    capsys.readouterr()
    assert main([*shlex.split(recipe.command())[1:], "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["singular_values"] == scope["analysis"].singular_values.tolist()
    assert printed["fits"] == scope["comparison"].fits.to_dict()
    assert (scope["analysis"].settings, scope["analysis"].preparation, printed["model_r"]) == (settings, preparation, 1)


def test_a_downloaded_sample_repeats_the_analysis_of_the_simulation(folder, capsys):
    sample = Sample(rdfa.Scenario(m=5, r=1, n=1, samples=500), 7)
    recipe, scope = Recipe(sample, {}, 0.2, rdfa.Preparation(), Settings(n=1, p=1), 1, 1), {}
    exec(recipe.python(), scope)
    (folder / "simulated.csv").write_bytes(sheets.to_csv(rdfa.simulate(sample.scenario, seed=7).frame))
    capsys.readouterr()
    main([*shlex.split(recipe.command())[1:], "--json"])
    assert json.loads(capsys.readouterr().out)["fits"] == scope["comparison"].fits.to_dict()


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("--day-first", "--day-first"),
        ("data.csv", "data.csv"),
        ("0.5", "0.5"),
        ("1D", '"1D"'),
        ("007", '"007"'),
        ("it's here.csv", '"it\'s here.csv"'),
        ("CO₂ (ppm)", '"CO₂ (ppm)"'),
        ("a,b;c&d|e", '"a,b;c&d|e"'),
        ("--sentinel=-99.9", '"--sentinel=-99.9"'),
        ("S&P's $ price", "'S&P''s $ price'"),
        ("“x” ’y", "'“x” ’’y'"),
    ],
)
def test_a_word_is_quoted_for_powershell(word, quoted):
    assert command_line(["rdfa", word], windows=True) == f"rdfa {quoted}"


def test_the_report_leads_with_findings_and_explains_every_chart(analysis, truth):
    validation = truth.frame[1200:]
    results = gather_results(analysis, analysis.model(3), rdfa.compare(analysis, validation, r=3), validation)
    recipe = Recipe(("my data.csv",), {}, 0.2, rdfa.Preparation(), analysis.settings, 3, 1)
    body = html.unescape(report(results, recipe, "my data.csv", []).rpartition("<body>")[2])
    findings = body.split("<h2>")[1]
    assert findings.startswith("Findings") and analysis.headline in findings
    assert results.comparison.headline in findings and "has 3 factors, although" in findings
    explained = re.findall(r"<figcaption><strong>[^<]+</strong><p[^>]*>[^<]+</p></figcaption>", body)
    assert len(explained) == body.count("Plotly.newPlot") == 13
    assert all(f"<dt>{term}</dt>" in body for term in GLOSSARY)
    assert "rdfa fit 'my data.csv'" in body and 'rdfa fit "my data.csv"' in body


def test_the_summary_of_the_fit_is_no_taller_for_120_channels(analysis, truth):
    few = rdfa.compare(analysis, truth.frame[1200:])
    many = replace(few, fits=pd.concat([few.fits.add_suffix(f" {copy}", axis=0) for copy in range(20)]))
    chart = fit.summary(many)
    assert chart.layout.height == fit.summary(few).layout.height
    assert [trace.x[0] for trace in chart.data[::2]] == pytest.approx(few.fits.mean().tolist())
    assert {len(trace.x) for trace in chart.data[1::2]} == {120}


def test_the_transformed_series_is_drawn_below_the_given_one(truth):
    growth = (truth.frame - truth.frame.mean()) / truth.frame.std() / 100
    prices = np.exp(growth.cumsum())
    prepared = prepare(prices, rdfa.Preparation(log="*", difference="*", drop_outliers=False))
    chart = series.transformed(prepared, ["Channel 2"])
    given, seen = chart.data
    assert given.y.tolist() == prices["Channel 2"].tolist()
    assert np.corrcoef(seen.y[1:], growth["Channel 2"].iloc[1:])[0, 1] == pytest.approx(1)
    assert "logarithm, differenced, scaled" in chart.layout.annotations[1].text


def test_a_million_rows_are_thinned_without_losing_a_spike_or_a_gap():
    values = pd.Series(np.random.default_rng(0).standard_normal(1_000_003))
    values[123_457], values[1_000_002], values[500_000:510_000] = 40, -40, np.nan
    shown = series.thin(values)
    assert len(shown) <= 2000 and shown.index.is_monotonic_increasing
    assert (shown.idxmax(), shown.idxmin()) == (123_457, 1_000_002) and shown.isna().any()


def test_details_give_delta_as_a_share_of_its_bound(analysis):
    text = details_table(analysis).loc["δ_max, the paper's bound", "value"]
    assert text.endswith(f"(δ is {round(100 * analysis.delta / analysis.delta_max)}% of it)")


@pytest.mark.slow
def test_a_table_wider_than_a_sheet_spills_onto_more_sheets():
    table = pd.DataFrame(np.arange(2 * 16_390).reshape(2, -1), ["a", "b"]).add_prefix("x")
    book = pd.read_excel(io.BytesIO(sheets.to_xlsx({"Wide": table})), sheet_name=None, index_col=0, engine="calamine")
    assert list(book) == ["Wide", "Wide 2"]
    assert pd.concat(book.values(), axis=1).equals(table)


@pytest.mark.parametrize("zone", [None, "UTC"])
@pytest.mark.parametrize("first", ["1871-01-01", "1899-12-31 06:30", "1900-01-01", "1900-03-01"])
def test_old_dates_survive_a_workbook(first, zone):
    times = pd.date_range(first, periods=40, freq="365D", tz=zone, name="time")
    content = sheets.to_xlsx({"Old": pd.DataFrame({"x": np.sqrt(np.arange(40))}, times)})
    cells = [cell.value for cell in openpyxl.load_workbook(io.BytesIO(content))["Old"]["A"][1:]]
    assert [pd.Timestamp(cell) for cell in cells] == list(times.tz_localize(None))
    assert all(isinstance(cell, str) == (first < "1900-03") for cell in cells)
    assert list(rdfa.read_table(content).frame.index) == list(times.tz_localize(None))


def test_the_exported_numbers_follow_from_the_exported_series(analysis, truth):
    model, validation = analysis.model(2), truth.frame[1200:]
    results = gather_results(analysis, model, rdfa.compare(analysis, validation, r=2), validation)
    tables = results.tables
    series, prepared = tables["Factor series"].xs("estimate", axis=1, level=1), tables["Prepared data"]
    assert series.index.equals(truth.frame.index) and prepared.index.equals(truth.frame.index[:1200])
    for name, loadings in tables["Factor correlations"].items():
        shifted = {channel: series[name][:1200].shift(delay) for channel, delay in tables["Delays"][name].items()}
        assert loadings.to_numpy() == pytest.approx(prepared.corrwith(pd.DataFrame(shifted)).to_numpy(), abs=1e-4)
    shares = tables["Common share"].filter(like="from ").mean().to_numpy()
    assert tables["Factor cards"]["share"].to_numpy() == pytest.approx(shares)
    expected = results.factors.model.forecast_factors(truth.frame, 24).upper
    assert tables["Factor forecast"].xs("upper", axis=1, level=1).to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.slow
def test_names_and_intervals_reach_every_table_and_the_report_as_text(analysis, truth):
    model, validation, names = analysis.model(2), truth.frame[1200:], ["=1+1", "</script><i>x"]
    factors = interpret(model, data=truth.frame[:1200], names=names)
    comparison, doubt = rdfa.compare(analysis, validation, r=2), uncertainty(factors.model, analysis)
    results = gather_results(analysis, model, comparison, validation, factors, doubt)
    for title, table in results.tables.items():
        assert not re.search(r"Factor \d", table.to_csv()), title
    assert list(results.tables["Factor forecast"].columns.unique(0)) == names
    assert results.tables["Response intervals"][names[1]]["Channel 3"].columns.tolist() == [
        "estimate",
        "lower",
        "upper",
    ]
    book = openpyxl.load_workbook(io.BytesIO(sheets.to_xlsx(results.tables)))
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    recipe = Recipe(("data.csv",), {}, 0.2, rdfa.Preparation(), analysis.settings, 2, 1)
    body = report(results, recipe, "data.csv", []).rpartition("<body>")[2]
    assert "<h3>&lt;/script&gt;&lt;i&gt;x: " in body and "90% interval" in body.partition("What the factors are")[2]
    assert "<i>" not in body and "u003ci" not in body and not re.search(r"Factor \d", body)


def sections(analysis, validation, r, second_file=False, **advised):
    """The report's text, by heading."""
    results = gather_validated(analysis, analysis.model(r), rdfa.compare(analysis, validation, r=r), validation)
    split = ("later.csv",) if second_file else 0.2
    recipe = Recipe(("data.csv",), {}, split, analysis.preparation, analysis.settings, r, 1)
    body = html.unescape(report(results, recipe, "data.csv", [], **advised).rpartition("<body>")[2])
    return dict(part.split("</h2>") for part in body.split("<h2>")[1:])


@pytest.mark.parametrize(
    ("r", "best_r", "words"),
    [
        (3, 3, "r = 3 predicted best: factors that are too small"),
        (1, 1, "r = 1 predicted best: a factor can be real"),
        (3, 1, "set by hand"),
    ],
)
def test_the_report_says_why_its_model_has_another_r_than_the_count(analysis, truth, r, best_r, words):
    found = sections(analysis, truth.frame[1200:], r, best_r=best_r)
    assert "although the count that explains the data is 2" in found["Findings"] and words in found["Findings"]
    (line,) = re.findall(r"Factor 1 carries (\d+%) of the variance", found["Findings"])
    assert f"Factor 1: {line} of the variance" in found["What the factors are"]


def test_the_report_says_what_was_done_to_the_data_and_what_is_drawn(truth):
    preparation = rdfa.Preparation(difference=("Channel 2",), cycles=("1D",))
    analysis = rdfa.analyze(truth.frame[:600], n=0, p=1, draws=5, preparation=preparation)
    found = sections(analysis, truth.frame[1400:].assign(**{"Channel 1": np.nan}), 2, second_file=True)
    assert "Differenced: “Channel 2”.</li><li>Cycles removed: “1D”" in found["How the data was treated"]
    assert "in a second file" in found["Findings"]
    assert "all 100 validation rows, in 5 of the 6 channels" in found["How well it predicts"]


def test_the_report_of_the_papers_rule_does_not_say_that_links_are_not_counted():
    frame = designs.twins(1000, (2, 2, 2), 0.1, 3, seed=5)
    frame = pd.DataFrame(frame).rename(columns=str)
    analysis = rdfa.analyze(frame[:800], n=0, p=1, draws=5, method="paper")
    assert analysis.links and "not counted" not in sections(analysis, frame[800:], 1)["Findings"]


def test_a_report_needs_no_refit(folder, monkeypatch):
    monkeypatch.setattr("rdfa_core.analysis.final.refit", lambda *_: pytest.fail("refitted"))
    assert main(["fit", "it's here.csv", "--n", "1", "--p", "1", "--draws", "5", "--report", "report.html"]) == 0
