import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest

# Before NumPy loads. The suite's workers already fill the cores, on which idle BLAS threads would spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import rdfa_core as rdfa
from tests.helpers.common import hourly


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data files, which are never part of the project."""
    folder = os.environ.get("RDFA_DATA_DIR")
    if not folder or not (Path(folder) / "sml2010").is_dir():
        pytest.skip("RDFA_DATA_DIR does not point to the public data files")
    return Path(folder)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "data_dir"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, which --no-skips forbids: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def truth():
    """A small simulated sample with two factors, on an hourly clock."""
    drawn = rdfa.simulate(rdfa.Scenario(m=6, r=2, n=1, p=1, samples=1500, ratio=6), seed=3)
    return replace(drawn, frame=hourly(drawn.frame * [1, 10, 100, 1, 0.1, 5] + [0, 50, -300, 7, 1, 0]))


@pytest.fixture(scope="session")
def analysis(truth):
    return rdfa.analyze(truth.frame[:1200], n=1, p=1)


@pytest.fixture(autouse=True)
def main_module():
    """Streamlit's AppTest leaves its script as ``__main__``, which a worker that is spawned later would run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main
