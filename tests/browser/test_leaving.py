"""Long work ends when its visitor leaves, or on request, and cannot be left half stopped."""

import sys

import pytest
from playwright.sync_api import expect

from tests.browser import driver
from tests.helpers.common import sample

# The dashboard, with a study and a preparation that never end by themselves, and leave a file when ended.
APP = """
import time
from pathlib import Path

from pages.common.controls import automatic
from pages.common.shell import run
from rdfa_core.simulation import studies
from rdfa_core.support import progress


def endless(scenario, settings, *, runs, one_model):
    try:
        while True:
            progress.report("Never done")
            time.sleep(0.02)
    finally:
        Path(__file__).with_name(f"ended {runs}").touch()


studies.run_study = endless
automatic.advise_preparation = lambda data, _: endless(None, None, runs=f"advice on {data.shape[1]}", one_model=False)
run()
"""


def endless_server(folder, grace_seconds):
    (folder / "app.py").write_text(APP)
    command = [sys.executable, "-m", "streamlit", "run", folder / "app.py", "--server.address=localhost"]
    command.append(f"--server.disconnectedSessionTTL={grace_seconds}")
    return driver.server(command, RDFA_DATA_DIR="", PYTHONPATH=str(driver.ROOT))


def start_study(visit, url, runs):
    visitor = visit(url, f"simulate?view=Many samples&runs={runs}")
    visitor.press("Run the study", wait=False)
    expect(visitor.main).to_contain_text("Never done")
    return visitor


@pytest.fixture(scope="module")
def patient(tmp_path_factory, browser):
    """The address and folder of a server that waits long for a visitor to come back. The folder has a data file."""
    folder = tmp_path_factory.mktemp("endless")
    sample().to_csv(folder / "own.csv", index=False)
    with endless_server(folder, 600) as (url, _):
        yield url, folder


def test_only_the_work_of_a_visitor_who_left_stops(visit, tmp_path):
    with endless_server(tmp_path, 1) as (url, _):
        start_study(visit, url, 2).go("Data")  # still here, though on another page
        start_study(visit, url, 3).leave()
        driver.wait_until((tmp_path / "ended 3").exists)
        assert not (tmp_path / "ended 2").exists()


def test_cancel_and_forget_end_work_and_a_reload_does_not(visit, patient):
    url, folder = patient
    visitor = start_study(visit, url, 2)
    stop = visitor.page.locator("button").filter(has_text="Stop")
    expect(stop).to_be_attached()  # Streamlit's own, which would stop the page and not the work
    assert not stop.is_visible()
    visitor.press("Cancel")
    driver.wait_until((folder / "ended 2").exists)
    expect(visitor.main.get_by_role("progressbar")).to_have_count(0)

    visitor.go("Data").upload(folder / "own.csv", wait=False)
    expect(visitor.main).to_contain_text("Never done")
    expect(visitor.main).not_to_contain_text("Data to analyse")  # the last page does not linger beneath
    visitor.page.reload()
    expect(visitor.main).to_contain_text("Never done")
    assert not (folder / "ended advice on 5").exists()
    visitor.press("Forget", wait=False).press("Forget my data")
    driver.wait_until((folder / "ended advice on 5").exists)


def test_filling_does_not_wait_for_the_preparation_and_it_can_be_skipped(visit, patient, tmp_path):
    sample(m=4).to_csv(tmp_path / "own.csv", index=False)
    visitor = visit(patient[0], "data").upload(tmp_path / "own.csv", wait=False)
    expect(visitor.main.get_by_role("button", name="Cancel")).to_be_visible()
    expect(visitor.headline).to_have_text("own.csv: 4 channels and 600 rows.")
    expect(visitor.go("Fill gaps").headline).to_contain_text("nothing to fill")
    expect(visitor.sidebar.get_by_role("slider")).to_have_count(0)
    expect(visitor.go("Data", wait=False).main).to_contain_text("Never done")
    assert visitor.press("Use the data as it is").errors() == []
    expect(visitor.headline).to_contain_text("4 channels: 480 rows train")
