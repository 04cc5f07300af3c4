"""Ten visitors at once, wave after wave, each with a file of their own: ``python -m benchmarks.visitors``."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

import rdfa_core as rdfa
from benchmarks.common import FIRST_SEED, print_table
from tests.browser import driver

VISITORS, WAVES = 10, 6
# Visitors who have left are kept for hours, so memory grows until it meets this limit. The default is too far off.
MEMORY_MB = 100


def write_file(folder: Path, number: int) -> tuple[Path, str]:
    """A file under the name that everyone uses, and the headline that the library gives for it."""
    scenario = rdfa.Scenario(m=8 + number, r=1 + number % 3, samples=10_000)
    frame = rdfa.simulate(scenario, seed=FIRST_SEED + number).frame
    (path := folder / str(number) / "data.csv").parent.mkdir(exist_ok=True)
    frame.to_csv(path, index=False)
    train, validation = rdfa.hold_out(rdfa.read_table(path))
    analysis = rdfa.analyze(train, preparation=rdfa.auto_preparation(train))  # as the dashboard does for an upload
    return path, rdfa.compare(analysis, validation).headline


def waves(browser: driver.Browser, url: str, server: psutil.Process, folder: Path) -> Iterator[list[object]]:
    """Each wave brings the same files, which are analysed afresh, since visitors share no results."""
    paths, expected = zip(*(write_file(folder, number) for number in range(VISITORS)), strict=True)
    for wave in range(WAVES):
        started = sum(server.cpu_times()[:2])
        visitors = [driver.Visitor(browser, url, "data", charts=False) for _ in paths]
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
            visitor.leave()
        yield [wave + 1, f"{right} of {VISITORS}", f"{memory:.0f} MB", f"{sum(server.cpu_times()[:2]) - started:.0f} s"]


def main() -> None:
    settings = {"RDFA_MEMORY_MB": str(MEMORY_MB), "RDFA_DATA_DIR": ""}
    with (
        driver.server(**settings) as (url, process),
        driver.chromium(frugal=True) as browser,
        tempfile.TemporaryDirectory() as folder,
    ):
        header = ["Wave", "Own right answer", "Server memory", "Server processor time"]
        print_table("Ten visitors at once", header, waves(browser, url, psutil.Process(process.pid), Path(folder)))


if __name__ == "__main__":
    main()
