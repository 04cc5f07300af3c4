import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import rdfa_core as rdfa
from rdfa_core.cli.dispatch import main
from tests.helpers.common import sample


@pytest.fixture(autouse=True)
def folder(truth, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth.frame.to_csv("data.csv")
    return tmp_path


@pytest.mark.slow
def test_fit_prints_what_the_library_finds(analysis, truth, capsys):
    assert main(["fit", "data.csv", "--n", "1", "--p", "1", "--orders"]) == 0
    text, fits = capsys.readouterr().out, rdfa.compare(analysis, truth.frame[1200:]).fits
    assert f"s_j = 1.000 {analysis.singular_values[1]:.3f}" in text and "r = 2, by the" in text
    assert f"ahead is {fits['Factor model'].mean():.1f}%" in text and "BIC above the best" in text


def test_json_is_strict_even_without_a_ball(capsys):
    sample(m=40, samples=70).to_csv("wide.csv", index=False)
    assert main(["fit", "wide.csv", "--n", "1", "--p", "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (printed["delta"], printed["r"]) == (None, 1)


def test_predict_applies_a_saved_model(truth, capsys):
    main(["fit", "data.csv", "--n", "1", "--p", "1", "--save", "model.json"])
    capsys.readouterr()
    assert main(["predict", "model.json", "data.csv", "--horizon", "2"]) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)
    assert printed.to_numpy() == pytest.approx(
        rdfa.load_model("model.json").predict(truth.frame, 2).to_numpy(), nan_ok=True
    )
    assert main(["predict", "model.json", "data.csv", "--forecast", "4", "--level", "0.8", "--output", "out.csv"]) == 0
    assert pd.read_csv("out.csv").shape == (4, 1 + 3 * 6)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit", "Name a file"),
        ("fit data.csv --alpha 2", "alpha must be between"),
        ("fit data.csv --share 1.5", "between 0 and 1"),
        ("fit data.csv --save data.csv", "replace an input"),
        ("fit data.csv --save model.json --save-final ./model.json", "Two outputs have the same name"),
        ("fit data.csv --report nowhere/report.html", "folder does not exist"),
        ("predict data.csv data.csv", "not a saved model"),
        ("predict data.csv data.csv --output out.parquet", "Name it .csv or .xlsx"),
        ("study --m 1", "m ≥ 2"),
    ],
)
def test_a_mistake_gets_one_plain_line(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_library_and_the_command_line_do_not_import_streamlit():
    code = "import sys, rdfa_core.cli; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("words", ["predict model.json named.csv", "fit named.csv --n 1 --p 1 --draws 5"])
def test_redirected_output_keeps_names_whatever_the_code_page(truth, words, monkeypatch):
    frame = truth.frame[:400].rename(columns={"Channel 1": "CO₂ 温度 °C"})
    frame.to_csv("named.csv")
    rdfa.analyze(frame, n=1, p=1, draws=5).model().save("model.json")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True))
    assert main(words.split()) == 0
    assert "CO₂ 温度 °C".encode() in sys.stdout.buffer.getvalue()


def test_an_output_cannot_replace_an_input_that_is_named_with_a_tilde(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    (path := tmp_path / "data.csv").write_text("a,b\n1,2\n")
    assert main(["fill", "~/data.csv", "--output", str(path)]) == 2
    assert "would replace an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "predict model.json ragged.csv --output",
        "monitor model.json ragged.csv --scores",
        "nowcast model.json ragged.csv --output",
        "nowcast model.json ragged.csv --before earlier.csv --news",
        "study --m 4 --r 1 --samples 200 --runs 2 --draws 5 --output",
    ],
)
def test_a_table_that_is_named_as_a_workbook_is_one(analysis, truth, words):
    analysis.model().save("model.json")
    ragged = truth.frame[-200:].copy()
    ragged.iloc[-2:, 0] = float("nan")
    ragged.to_csv("ragged.csv")
    ragged[:-1].to_csv("earlier.csv")
    for name in ("out.csv", "out.XLSX"):
        assert main([*words.split(), name]) != 2
    text, book = pd.read_csv("out.csv"), pd.read_excel("out.XLSX", engine="openpyxl")
    assert list(book) == list(text) and len(book) == len(text) > 0
