"""A dashboard on loopback, and a visitor to it in Chromium. The benchmarks use these too."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PAGES = ("Data", "Factors", "Fit", "Compare", "Predictions", "Structure", "Simulate", "Export")
USES = {"Fill gaps": "fill", "Monitor": "monitor", "Nowcast": "nowcast"}
PATIENCE_MS = 180_000
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_LOOPBACK_ONLY = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"]
# A test's page lives for seconds, so it can do with few garbage collections.
_SHORT_LIVED = ["--js-flags=--min-semi-space-size=32 --initial-old-space-size=400"]
_NO_ANIMATION = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("*, ::before, ::after { animation: none !important; transition: none !important; }");
  document.adoptedStyleSheets = [sheet];
}"""
# An import map puts an empty component in the place of Streamlit's chart. The server still makes every figure.
_NO_CHARTS = """new MutationObserver((_, observer) => {
  if (!document.head) return;
  observer.disconnect();
  const imports = { "/static/js/MODULE": "data:text/javascript,export default () => null" };
  const map = { type: "importmap", text: JSON.stringify({ imports }) };
  document.head.prepend(Object.assign(document.createElement("script"), map));
}).observe(document, { childList: true, subtree: true })"""

expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("RDFA_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(*, frugal=False):
    """A browser that can reach only localhost. A ``frugal`` one takes less processor time, and is unfit for timing."""
    with sync_playwright() as playwright, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = _QUIET + _LOOPBACK_ONLY + (_SHORT_LIVED if frugal else [])
        context = playwright.chromium.launch_persistent_context(profile, executable_path=find_chromium(), args=flags)
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(path=Path(__file__).with_name("settle.js"))
        if frugal:
            context.add_init_script(_NO_ANIMATION)
        yield Browser(context, reuses_tabs=frugal)
        context.close()


class Browser:
    """Hands out tabs. A used one loads the dashboard in half the time, since it has compiled the scripts."""

    def __init__(self, context, *, reuses_tabs):
        self._context, self._reuses_tabs = context, reuses_tabs
        self._spare = {True: [], False: []}  # by whether they draw charts

    def open_tab(self, charts):
        if self._spare[charts]:
            return self._spare[charts].pop()
        page = self._context.new_page()
        if not charts:
            (module,) = Path(find_spec("streamlit").origin).parent.glob("static/static/js/PlotlyChart.*.js")
            page.add_init_script(_NO_CHARTS.replace("MODULE", module.name))
        return page

    def close_tab(self, page, charts):
        if self._reuses_tabs and page.url.startswith("http"):
            # Without its token, the tab is a stranger to the dashboard. A page that is still running could renew it.
            page.evaluate("() => { sessionStorage.clear(); Storage.prototype.setItem = () => {}; }")
            page.goto("about:blank")
            self._spare[charts].append(page)
        else:
            page.close()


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
            wait_until(lambda: _is_listening(port, process))
            yield f"http://localhost:{port}", process
        finally:
            process.kill()
            process.wait()


def wait_until(condition):
    """The first true result of ``condition``."""
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def _is_listening(port, process):
    assert process.poll() is None, "the server stopped"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Visitor:
    """One tab. A request to any other server is recorded in ``foreign``.

    Drawing charts is half of the browser's work, so a test that never looks at one can do without ``charts``.
    """

    def __init__(self, browser, address, path="", *, width=1400, height=1100, theme="light", charts=True):
        self._browser, self._address, self._charts = browser, address, charts
        self.page, self.foreign, self._has_left = browser.open_tab(charts), [], False
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.emulate_media(color_scheme=theme)
        self.page.on("request", self._record)
        self.main, self.sidebar = self.page.get_by_test_id("stMain"), self.page.get_by_test_id("stSidebar")
        self.page.goto(f"{address}/{path}")

    def _record(self, request):
        if not request.url.startswith((self._address, "blob:", "data:", "file:")):
            self.foreign.append(request.url)

    def leave(self):
        if not self._has_left:
            self._has_left = True
            self._browser.close_tab(self.page, self._charts)
            self.page.remove_listener("request", self._record)

    @property
    def headline(self):
        return self.main.locator("h3").first

    def settle(self):
        """Wait until every run of the script that the page has asked for has ended, and is drawn."""
        self.page.bring_to_front()  # behind another tab, it gets one frame a second
        self.page.evaluate("patience => settled(patience)", PATIENCE_MS)
        return self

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

    def click(self, text):
        """On a switch, an option or the title of a box."""
        self.main.get_by_text(text).click()
        return self.settle()

    def click_column(self, chart, number):
        """On one of the unseen bars, numbered from 0, with which a chart takes clicks."""
        bars = self.main.locator(f".st-key-{chart} .barlayer .trace").last.locator(".point path")
        box = wait_until(bars.nth(number).bounding_box)  # it has none while it is drawn anew
        self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 40, steps=3)
        self.settle().page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 41)
        return self.settle()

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
        runs = self.page.evaluate("runsAsked")
        self.main.locator("input[type=file]").nth(number).set_input_files(paths)
        self.page.wait_for_function("runs => runsAsked > runs", arg=runs)  # the files have arrived
        if wait:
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
