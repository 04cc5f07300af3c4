"""From a click to the drawn chart, in Chromium, on the smart-building demo: ``python -m benchmarks.latency``."""

from collections.abc import Callable
from functools import partial
from statistics import median

from benchmarks.common import print_table
from rdfa_core.data import smart_building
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
    box = visitor.sidebar.get_by_role("group", name=label).bounding_box()
    visitor.page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def one_visit(visitor: driver.Visitor) -> dict[str, float]:
    """The visitor starts on the Data page, so loading the page and reading the data are not counted."""
    visitor.headline.wait_for()
    visitor.settle()
    times = {"First analysis": until_drawn(visitor, partial(visitor.go, "Factors", wait=False))}
    for name, label, first, second in (("α", "α, the", 0.9, 0.2), ("r", "r, the", 0.4, 0.7)):
        new = [until_drawn(visitor, partial(click_slider, visitor, label, share)) for share in (first, second)]
        times[f"A new {name}"] = median(new)
        times[f"An earlier {name}"] = until_drawn(visitor, partial(click_slider, visitor, label, first))
    visitor.context.close()
    return times


def main() -> None:
    smart_building.load_smart_building(download=True)
    with driver.server(RDFA_DATA_DIR=str(smart_building.find().parent)) as (url, _), driver.chromium() as browser:
        visits = [one_visit(driver.Visitor(browser, url, "data", width=1366, height=768)) for _ in range(ROUNDS + 1)]
    times = {name: median(visit[name] for visit in visits[1:]) for name in visits[0]}  # the first warms the server
    first = times.pop("First analysis")
    rows = [
        [name, f"{seconds:.2f} s", f"{first / seconds:.1f}×", "3×" if "new" in name else "10×"]
        for name, seconds in times.items()
    ]
    print_table(
        "In the browser",
        ["Change", "Until drawn", "Faster by", "Target"],
        [["First analysis", f"{first:.2f} s", "-", "-"], *rows],
    )


if __name__ == "__main__":
    main()
