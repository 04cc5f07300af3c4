"""Ten visitors at once, wave after wave, each with a file of their own: ``python -m benchmarks.visitors``."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil
from playwright.sync_api import Browser

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from tests.browser import driver

VISITORS, WAVES = 10, 5
# Visitors who have left are kept for hours, so memory grows until it meets this limit. The default is too far off.
MEMORY_MB = 300


def write_file(folder: Path, number: int, wave: int) -> tuple[Path, str]:
    """A file under the name that everyone uses, and the headline that the library gives for it."""
    scenario = rdfa.Scenario(m=8 + number, r=1 + number % 3, samples=10_000)
    frame = rdfa.simulate(scenario, seed=FIRST_SEED + VISITORS * wave + number).frame
    (path := folder / str(number) / "data.csv").parent.mkdir(exist_ok=True)
    frame.to_csv(path, index=False)
    train, validation = rdfa.hold_out(rdfa.read_table(path))
    advice = rdfa.recommend(train)  # as the dashboard does for an upload
    analysis = rdfa.analyze(train, preparation=advice.preparation, **advice.settings)
    return path, rdfa.compare(analysis, validation, r=advice.r).headline


def waves(browser: Browser, url: str, server: psutil.Process, folder: Path) -> Iterator[list[object]]:
    for wave in range(WAVES):
        paths, expected = zip(*(write_file(folder, number, wave) for number in range(VISITORS)), strict=True)
        visitors = [driver.Visitor(browser, url, "data") for _ in paths]
        for visitor, path in zip(visitors, paths, strict=True):
            visitor.headline.wait_for()
            visitor.upload(path)
        for visitor in visitors:
            visitor.go("Fit", wait=False)
        for visitor in visitors:
            visitor.main.get_by_text("the mean fit").wait_for()
        memory = server.memory_info().rss / 1e6
        right = sum(
            visitor.headline.inner_text().strip() == text for visitor, text in zip(visitors, expected, strict=True)
        )
        for visitor in visitors:
            visitor.context.close()
        yield [wave + 1, f"{right} of {VISITORS}", f"{memory:.0f} MB"]


def main() -> None:
    settings = {"RDFA_MEMORY_MB": str(MEMORY_MB), "RDFA_DATA_DIR": ""}
    with (
        driver.server(**settings) as (url, process),
        driver.chromium() as browser,
        tempfile.TemporaryDirectory() as folder,
    ):
        header = ["Wave", "Own right answer", "Server memory"]
        print_table("Ten visitors at once", header, waves(browser, url, psutil.Process(process.pid), Path(folder)))


if __name__ == "__main__":
    main()
