"""Long work ends when its visitor leaves, and cannot be left half stopped."""

import sys
import time

from playwright.sync_api import expect

from tests.browser import driver

# The dashboard, with a study that never ends by itself and leaves a file when it is ended.
APP = """
import time
from pathlib import Path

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
run()
"""


def endless_server(folder):
    (folder / "app.py").write_text(APP)
    command = [sys.executable, "-m", "streamlit", "run", folder / "app.py", "--server.address=localhost"]
    return driver.server([*command, "--server.disconnectedSessionTTL=1"], RDFA_DATA_DIR="", PYTHONPATH=str(driver.ROOT))


def start_study(visitor, runs):
    visitor.press("Many samples").type("Runs", str(runs)).press("Run the study", wait=False)
    expect(visitor.main).to_contain_text("Never done")
    return visitor


def appears(path):
    for _ in range(driver.PATIENCE_MS // 100):
        if path.exists():
            return True
        time.sleep(0.1)
    return False


def test_only_the_work_of_a_visitor_who_left_stops(visit, tmp_path):
    with endless_server(tmp_path) as (url, _):
        start_study(visit(url, "simulate"), 2).go("Data")  # still here, though on another page
        start_study(visit(url, "simulate"), 3).context.close()
        assert appears(tmp_path / "ended 3")
        assert not (tmp_path / "ended 2").exists()


def test_the_only_way_to_stop_work_is_one_that_ends_it_and_clears_its_bar(visit, tmp_path):
    with endless_server(tmp_path) as (url, _):
        visitor = start_study(visit(url, "simulate"), 2)
        stop = visitor.page.locator("button").filter(has_text="Stop")
        expect(stop).to_be_attached()  # Streamlit's own, which would stop the page and not the work
        assert not stop.is_visible()
        visitor.press("Cancel")
        assert appears(tmp_path / "ended 2")
        expect(visitor.main.get_by_role("progressbar")).to_have_count(0)
