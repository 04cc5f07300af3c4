"""From a click to the drawn chart, in Chromium, on the smart-building demo: ``python -m benchmarks.latency``."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import print_table
from rdfa_core.reading import smart_building
from tests.browser import driver

ROUNDS = 5
# Resolves at the first frame after the first chart shows something else, with the time since the button came up.
WATCH = """() => {
  const shown = () => {
    const bars = document.querySelectorAll('.st-key-bars .barlayer path');
    return [...bars].map(bar => bar.getAttribute('d') + bar.style.fill).join();
  };
  const before = shown();
  let start;
  document.addEventListener('pointerup', event => { start = event.timeStamp; }, { capture: true, once: true });
  const since = () => [performance.now() - start, window.lastMessage - start];
  window.drawn = new Promise(resolve => {
    const changed = () => shown() && shown() !== before;
    const check = () => changed() ? resolve(since()) : requestAnimationFrame(check);
    check();
  });
}"""


def until_drawn(visitor: driver.Visitor, action: Callable[[], object]) -> np.ndarray:
    """The seconds until the chart is drawn, and until the last message from the server before that."""
    visitor.page.evaluate(WATCH)
    action()
    seconds = np.array(visitor.page.evaluate("window.drawn")) / 1000
    visitor.settle()
    return seconds


def click_slider(visitor: driver.Visitor, label: str, share: float) -> None:
    slider = visitor.sidebar.get_by_role("group", name=label)
    slider.scroll_into_view_if_needed()
    box = slider.bounding_box()
    visitor.page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def one_visit(visitor: driver.Visitor) -> Iterator[tuple[str, np.ndarray]]:
    """The visitor starts on the Data page, so loading the page and reading the data are not counted."""
    visitor.headline.wait_for()
    visitor.settle()
    yield "First analysis", until_drawn(visitor, partial(visitor.go, "Factors", wait=False))
    for name, shares in (("α", (0.9, 0.2)), ("r", (0.4, 0.7))):
        for which in ("A new", "An earlier"):
            for share in shares:
                yield f"{which} {name}", until_drawn(visitor, partial(click_slider, visitor, f"{name}, the", share))
    visitor.leave()


def main() -> None:
    smart_building.load_smart_building(download=True)
    with driver.server(RDFA_DATA_DIR=str(smart_building.find().parent)) as (url, _), driver.chromium() as browser:
        visitors = (driver.Visitor(browser, url, "data", width=1366, height=768) for _ in range(ROUNDS + 1))
        visits = [list(one_visit(visitor)) for visitor in visitors][1:]  # the first warms the server
    times = (
        pd.DataFrame([(name, *seconds) for visit in visits for name, seconds in visit]).groupby(0, sort=False).median()
    )
    rows = [
        [
            name,
            f"{drawn:.2f} s",
            f"{times.iloc[0, 0] / drawn:.1f}×",
            f"{answered:.2f} s",
            f"{drawn - answered:.2f} s",
        ]
        for name, drawn, answered in times.itertuples()
    ]
    header = ["Change", "Until drawn", "Faster by", "Of which: server and messages", "Drawing"]
    print_table("In the browser", header, rows)


if __name__ == "__main__":
    main()
