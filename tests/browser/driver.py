"""A dashboard on loopback, and a visitor to it in Chromium. The benchmarks use these too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PAGES = ("Data", "Factors", "Fit", "Compare", "Predictions", "Structure", "Simulate", "Export")
USES = {"Fill gaps": "fill", "Monitor": "monitor", "Nowcast": "nowcast"}
PATIENCE_MS = 180_000
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("RDFA_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def server(command=None, cwd=ROOT, **environment):
    """Start a dashboard on a free port, with an empty cache. Gives its address and its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = command or [sys.executable, "-m", "streamlit", "run", "app.py"]
    with tempfile.TemporaryDirectory() as cache:
        given = {"XDG_CACHE_HOME": cache, "STREAMLIT_SERVER_PORT": str(port), "STREAMLIT_SERVER_HEADLESS": "true"}
        process = subprocess.Popen(command, cwd=cwd, env=os.environ | given | environment, stdout=subprocess.DEVNULL)
        try:
            _wait_for(port, process)
            yield f"http://localhost:{port}", process
        finally:
            process.kill()
            process.wait()


def _wait_for(port, process):
    for _ in range(1200):
        assert process.poll() is None, "the server stopped"
        try:
            socket.create_connection(("localhost", port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            return
    raise TimeoutError("the server did not start")


class Visitor:
    """One browser session. A request to any other host is refused and recorded in ``foreign``."""

    def __init__(self, browser, address, path="", *, width=1400, height=1100, theme="light"):
        self.context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=theme)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.foreign = self.context.new_page(), []
        self.context.route(lambda url: not url.startswith((address, "blob:", "file:")), self._refuse)
        self.main, self.sidebar = self.page.get_by_test_id("stMain"), self.page.get_by_test_id("stSidebar")
        self.page.goto(f"{address}/{path}")

    def _refuse(self, route):
        self.foreign.append(route.request.url)
        route.abort()

    @property
    def headline(self):
        return self.main.locator("h3").first

    def settle(self):
        """Wait until the page's script has ended and stayed so."""
        app, quiet = self.page.get_by_test_id("stApp"), 0
        for _ in range(PATIENCE_MS // 100):
            self.page.wait_for_timeout(100)
            idle = app.get_attribute("data-test-script-state") == "notRunning"
            quiet = quiet + 1 if idle and not self.page.get_by_test_id("stSkeleton").count() else 0
            if quiet == 5:
                return self
        raise TimeoutError("the page never came to rest")

    def go(self, name, *, wait=True):
        if name in USES:
            self.page.locator("[data-testid=stTopNavSection]:visible").last.click()
        links = self.page.locator("[data-testid=stTopNavLink]:visible, [data-testid=stTopNavDropdownLink]:visible")
        links.filter(has_text=name).last.click()
        self.page.wait_for_url(f"**/{USES.get(name, name.lower())}*")
        return self.settle() if wait else self

    def reload(self):
        self.page.reload()
        self.headline.wait_for()
        return self.settle()

    def press(self, text, *, wait=True):
        self.page.locator("button:visible").filter(has_text=text).first.click()
        return self.settle() if wait else self

    def slider(self, label):
        return self.page.get_by_role("slider", name=label).first

    def value(self, label):
        return float(self.slider(label).input_value())

    def nudge(self, label, steps):
        for _ in range(abs(steps)):
            self.slider(label).press("ArrowRight" if steps > 0 else "ArrowLeft")
            self.settle()
        return self

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).first.click()
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def type(self, label, text):
        field = self.main.locator(f'input[aria-label="{label}"]')
        field.fill(text)
        field.press("Enter")
        return self.settle()

    def shown(self, label):
        """What a box or switch of the page shows, or None if there is none of this name."""
        field = self.main.locator(f'input[aria-label="{label}"]')
        if not field.count():
            return None
        return field.is_checked() if field.get_attribute("type") == "checkbox" else field.input_value()

    def upload(self, *paths, number=0, wait=True):
        self.main.locator("input[type=file]").nth(number).set_input_files(paths)
        if wait:
            self.page.wait_for_timeout(500)
            expect(self.main.get_by_test_id("stFileChip")).to_have_count(0)
            self.settle()
        return self

    def download(self, text):
        with self.page.expect_download() as started:
            self.press(text, wait=False)
        return Path(started.value.path())

    def errors(self):
        problems = "[data-testid=stAlertContentError], [data-testid=stException]"
        return self.page.locator(problems).all_inner_texts()
