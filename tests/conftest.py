import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data files, which are never part of the project."""
    folder = os.environ.get("RDFA_DATA_DIR")
    if not folder or not (Path(folder) / "sml2010").is_dir():
        pytest.skip("RDFA_DATA_DIR does not point to the public data files")
    return Path(folder)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, which --no-skips forbids: {report.longrepr}"
    return report
