"""Checks of the source that the linter cannot make."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A name in braces, with whatever follows it. Regular expressions have digits there, and CSS has a space.
# Plotly and JavaScript mark their own fields with % and $.
FIELD = re.compile(r"(?<![%$])\{[A-Za-z_][^{}]*\}")


def unfilled_fields(source):
    """RUF027 passes over a string whose field calls a builtin, such as max. This does not."""
    tree = ast.parse(source)
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    templates = {node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr == "format"}
    texts = [node for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return [field for node in texts if node not in docstrings | templates for field in FIELD.findall(node.value)]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('x = f"{a} is " "{a / max(b, 1):.0%} of it"', ["{a / max(b, 1):.0%}"]),
        ('x = "{len(a)} rows"', ["{len(a)}"]),
        ('x = f"{a} is " f"{a / max(b, 1):.0%} of it"', []),
        ('x = "{a}".format(a=1) + "%{x:.1f}" + "[0-9]{2}"', []),
    ],
)
def test_a_missing_f_is_found(source, expected):
    assert unfilled_fields(source) == expected


def test_no_string_lacks_its_f():
    paths = [path for folder in ("rdfa_core", "pages", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    found = {path.relative_to(ROOT): unfilled_fields(path.read_text(encoding="utf-8")) for path in paths}
    assert found and not {path: fields for path, fields in found.items() if fields}
