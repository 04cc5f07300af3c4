"""The time that each stage of an analysis takes."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rdfa_core.support import progress


@dataclass
class Stopwatch:
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Report the stage, and time it."""
        progress.report(name)
        start = time.perf_counter()
        yield
        self.seconds[name] = time.perf_counter() - start
