"""The dashboard speaks of controls and the command line of flags, and each remedy has its button."""

import ast
import copy
import json
import pickle
import re

import pandas as pd
import pytest

import rdfa_core as rdfa
from pages.common.controls import remedies, widgets
from pages.common.loading.sources import Files, read_files
from pages.common.session import state
from rdfa_core.cli.dispatch import main
from rdfa_core.support.messages import Message, Remedy
from tests.helpers.common import ROOT, sample
from tests.helpers.dashboard import run

FLAG_OR_ARGUMENT = re.compile(r"(?<!\w)--[a-z]|\b[a-z]+(_[a-z]{2,})+\b|\b[a-z_]{2,}=\S")
AMBIGUOUS = b"date,flow\n01/02/2024,1.5\n03/04/2024,2.5\n"


def sentences(path):
    """The texts of a module that have several words, less its docstrings and its HTML."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings]
    return [text for text in texts if isinstance(text, str) and re.match(r"(?s)(?!<).*[a-z] [a-z]", text)]


def said(read):
    try:
        return " ".join(read().notes)
    except rdfa.RdfaError as error:
        return str(copy.copy(error))  # a page gets a copy, made after the read has ended


def in_the_dashboard(content, **overrides):
    return said(lambda: read_files(Files.of([("data", content)]), overrides))


@pytest.mark.parametrize(
    ("content", "overrides", "control", "flag"),
    [
        (AMBIGUOUS, {}, "“Day first” to yes", "--day-first"),
        (b"a,b\n1,2\ninf,3\n4,5\n", {}, "set “Missing markers” to “inf”", "--missing inf"),
        ("é,b\n1,2\n7,3\n".encode("cp1252"), {}, "set “Encoding”", "--encoding"),
        (AMBIGUOUS, {"time_columns": "when"}, "“Time columns” names “when”", "--time-columns"),
        (AMBIGUOUS, {"time_format": "soon"}, "“Time format” must be", "--time-format"),
        (AMBIGUOUS, {"decimal": ",", "thousands": ","}, "“Decimal mark” and “Thousands mark”", "--decimal"),
    ],
)
def test_one_message_names_a_control_or_a_flag(content, overrides, control, flag):
    shown = in_the_dashboard(content, **overrides)
    assert control in shown and "--" not in shown and "=" not in shown
    assert flag in said(lambda: rdfa.read_table(content, **overrides))


def test_the_command_line_names_the_flag(tmp_path, capsys):
    (tmp_path / "days.csv").write_bytes(AMBIGUOUS)
    assert main(["fit", str(tmp_path / "days.csv")]) == 2
    assert "--day-first" in capsys.readouterr().err


def test_no_message_that_a_page_can_show_spells_out_a_flag_or_an_argument():
    """A message of the reader must name an option through ``wording.setting``."""
    folders = ("pages", "rdfa_core/reading", "rdfa_core/preparing", "rdfa_core/analysis", "rdfa_core/mixed_frequency")
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    # A page looks for the demo before it loads it, so only Python callers are told to pass download=True.
    # And a page's frames come from the reader, so only Python callers are told how to mend theirs.
    for_python = ("smart_building.py", "frame_times.py")
    texts = [text for path in paths if path.name not in for_python for text in sentences(path)]
    assert len(texts) > 500 and not [text for text in texts if FLAG_OR_ARGUMENT.search(text)]


def test_every_remedy_has_a_button_and_a_message_that_offers_it():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "rdfa_core").rglob("*.py"))
    assert set(remedies._buttons([])) == set(Remedy)
    assert [remedy for remedy in Remedy if f"Remedy.{remedy.name}" not in source] == []


def test_buttons_follow_the_remedy_and_not_the_words():
    def labels(line):
        return [each.label for each in run(lambda: (state.choose_settings(q=2), remedies.warn([line]))).button]

    assert labels(Message("Senken Sie q.", "q too large", Remedy.LOWER_Q)) == ["Try q = 1"]
    assert labels("Set aside as constant: “Lower q”.") == []


def test_a_message_is_a_string_that_keeps_its_remedy_in_a_copy_and_in_another_error():
    frame = sample(samples=100)
    analysis = rdfa.analyze(frame, p=1)
    with pytest.raises(rdfa.RdfaError) as caught:
        rdfa.compare(analysis, frame.drop(columns="Channel 3"))
    for error in (copy.copy(caught.value), pickle.loads(pickle.dumps(caught.value))):
        message = Message.of(error)
        assert (message.code, message.channels) == ("absent channels", ("Channel 3",))
        assert Remedy.VALIDATE_ON_FINAL_SHARE in message.remedies
        assert json.loads(json.dumps(message)) == str(caught.value) == message


@pytest.mark.parametrize(("p", "label"), [(4, "Try p = 2"), (0, "Check the data and its preparation")])
def test_an_error_has_a_way_on_even_if_its_remedy_is_spent(p, label):
    error = rdfa.RdfaError(Message("Lower n and p.", "orders too large", Remedy.LOWER_N_AND_P))
    app = run(lambda: (state.choose_settings(n=0, p=p), remedies.error(error)))
    assert [button.label for button in app.button] == [label]


def test_long_names_in_a_table_keep_the_ends_that_tell_them_apart():
    names = [f"Supply air temperature of the unit on the third floor, {side} wing" for side in ("east", "west")]
    shown = run(lambda: widgets.table(pd.DataFrame({"mean": [1.0, 2.0]}, names), "Channels")).dataframe[0].value
    assert [name[-9:] for name in shown.index] == ["east wing", "west wing"] and max(map(len, shown.index)) <= 50
