"""A new version of Streamlit can break one module of the pages, and no other."""

import ast

from tests.helpers.common import ROOT

PAGES = ROOT / "pages"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_one_module_imports_the_insides_of_streamlit():
    users = {path.name for path in PAGES.rglob("*.py") for name in imported(path) if name.startswith("streamlit.")}
    assert users == {"internals.py"}
