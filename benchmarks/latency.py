"""From an upload or a click to the drawn knee, in Chromium, on public files: ``python -m benchmarks.latency``.

The files are in the folder that ``RDFA_DATA_DIR`` names. Times are in the units of ``benchmarks.waiting``.
"""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from benchmarks.waiting import unit
from tests.browser import driver

ROUNDS = 2
FILES = {"Air quality": "AirQualityUCI.csv", "Treasury yields": "daily-treasury-rates.csv", "FRED-MD": "fred_md.csv"}
# Part of each slider's label, and two places on it that are not its default.
SLIDERS = {
    "n": ("n, the", (0.17, 0.5)),
    "p": ("p, the", (0.04, 0.14)),
    "α": ("α, the", (0.9, 0.2)),
    "r": ("r, the", (0.5, 0.6)),
}
# Resolves at the first frame after the knee shows something else, with the time since the button came up. Its faint
# trace and the line below it count too, since a change can leave the bars as they are.
WATCH = """() => {
  const shown = () => {
    const marks = document.querySelectorAll('.st-key-bars .barlayer path, .st-key-bars .scatterlayer path');
    const said = document.querySelector('[data-testid=stMain]').textContent.match(/You changed[^:]*/);
    return [...marks].map(mark => mark.getAttribute('d') + mark.style.fill).join() + (marks.length ? said : '');
  };
  const before = shown();
  let start = performance.now();
  document.addEventListener('pointerup', event => { start = event.timeStamp; }, { capture: true, once: true });
  window.drawn = new Promise(resolve => {
    const changed = () => shown() && shown() !== before;
    const check = () => changed() ? resolve(performance.now() - start) : requestAnimationFrame(check);
    check();
  });
}"""


def until_drawn(visitor: driver.Visitor, action: Callable[[], object]) -> float:
    visitor.page.evaluate(WATCH)
    action()
    seconds = visitor.page.evaluate("window.drawn") / 1000
    visitor.settle()
    return seconds


def click_slider(visitor: driver.Visitor, label: str, share: float) -> None:
    slider = visitor.sidebar.get_by_role("group", name=label)
    slider.scroll_into_view_if_needed()
    box = slider.bounding_box()
    visitor.page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def one_visit(visitor: driver.Visitor, path: Path) -> Iterator[tuple[str, float]]:
    """Each click follows the last at once, while the fits for each r are still being computed."""
    visitor.headline.wait_for()
    visitor.settle()
    yield "Upload", until_drawn(visitor, partial(visitor.upload, path, wait=False))
    for name, (label, shares) in SLIDERS.items():
        for share in shares:
            yield f"A new {name}", until_drawn(visitor, partial(click_slider, visitor, label, share))
        if name == "n":  # the other changes are timed at the usual n
            yield "An earlier n", until_drawn(visitor, partial(click_slider, visitor, label, 1 / 3))
    visitor.leave()


def main() -> None:
    folder, times = Path(os.environ["RDFA_DATA_DIR"]), {}
    with driver.server(RDFA_DATA_DIR="") as (url, _), driver.chromium() as browser:

        def visit(name: str) -> list[tuple[str, float]]:
            return list(one_visit(driver.Visitor(browser, url, "data", width=1366, height=768), folder / name))

        visit(FILES["Treasury yields"])  # warms the server
        units = [unit()]
        for title, name in FILES.items():
            found = pd.DataFrame([each for _ in range(ROUNDS) for each in visit(name)])
            units.append(unit())
            times[title] = found.groupby(0, sort=False)[1].median() / np.mean(units[-2:])
    rows = [[change, *(f"{value:.2f}" for value in values)] for change, *values in pd.DataFrame(times).itertuples()]
    print_table(f"In the browser, in units of {np.mean(units):.2f} s", ["Until the knee is drawn", *FILES], rows)


if __name__ == "__main__":
    main()
