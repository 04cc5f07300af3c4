"""What the benchmarks share."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from rdfa_core import Scenario

Result = TypeVar("Result")

# Rules and thresholds were chosen on seeds below 1000. Accuracy is measured from here on.
FIRST_SEED = 100_000


def print_table(title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(map(str, header))} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The best time of ``repeats`` runs, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_fresh_process(work: Callable[..., Result], *arguments: object) -> Result:
    """So that the peak of memory is this work's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return fresh.submit(work, *arguments).result()


def peak_megabytes() -> float:
    import resource  # Windows lacks it, and the tests import this module

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def label(s: Scenario) -> str:
    tails = f", t({s.tails:g})" if s.tails else ""
    return f"{s.m}, {s.r}, {s.n}, {s.p}, {s.samples}, {f'{s.ratio:g}' if s.r else '-'}, {s.spread:g}{tails}"
