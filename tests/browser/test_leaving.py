"""Long work ends when its visitor leaves, and cannot be left half stopped."""

import sys
import time

from playwright.sync_api import expect

from tests.browser import driver
from tests.helpers.common import sample

# The dashboard, with a study and a recommendation that never end by themselves, and leave a file when ended.
APP = """
import time
from pathlib import Path

import rdfa_core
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
rdfa_core.recommend = lambda data, preparation: endless(data, preparation, runs="advice", one_model=False)
run()
"""


def endless_server(folder, grace_seconds=1):
    (folder / "app.py").write_text(APP)
    command = [sys.executable, "-m", "streamlit", "run", folder / "app.py", "--server.address=localhost"]
    command.append(f"--server.disconnectedSessionTTL={grace_seconds}")
    return driver.server(command, RDFA_DATA_DIR="", PYTHONPATH=str(driver.ROOT))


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


def test_cancel_and_forget_end_work_and_a_reload_does_not(visit, tmp_path):
    with endless_server(tmp_path, 600) as (url, _):
        visitor = start_study(visit(url, "simulate"), 2)
        stop = visitor.page.locator("button").filter(has_text="Stop")
        expect(stop).to_be_attached()  # Streamlit's own, which would stop the page and not the work
        assert not stop.is_visible()
        visitor.press("Cancel")
        assert appears(tmp_path / "ended 2")
        expect(visitor.main.get_by_role("progressbar")).to_have_count(0)

        sample().to_csv(tmp_path / "own.csv", index=False)
        visitor.go("Data").upload(tmp_path / "own.csv", wait=False)
        expect(visitor.main).to_contain_text("Never done")
        expect(visitor.main).not_to_contain_text("Data to analyse")  # the last page does not linger beneath
        visitor.page.reload()
        expect(visitor.main).to_contain_text("Never done")
        assert not (tmp_path / "ended advice").exists()
        visitor.press("Forget", wait=False).press("Forget my data")
        assert appears(tmp_path / "ended advice")
