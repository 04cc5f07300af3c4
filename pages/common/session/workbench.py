"""One visitor's results and running jobs. Nothing here is shared between visitors, or knows of Streamlit."""

import threading
import time
import traceback
from collections import OrderedDict
from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from rdfa_core.errors import RdfaError
from rdfa_core.support import progress
from rdfa_core.support.parallel import one_blas_thread

MOST_RESULTS = 200  # a tour of every view makes a few dozen, so several settings can be compared without waiting
MOST_BYTES = 1_000_000_000  # twice the largest upload
_LARGE_TEXT = 10_000  # characters; shorter texts are names and notes, too small to matter
ALWAYS_KEPT = 12  # enough for the page in view
_CLICK_SECONDS = 1.0  # enough to draw a page whose results are known
_REST_SECONDS = 0.1  # longer than the gap between two stages of a page, so that they run undisturbed


class CancelledError(Exception):
    pass


class Presence:
    """Tells a visitor who has left from one whose connection dropped for less than ``grace_seconds``."""

    def __init__(
        self, is_connected: Callable[[], bool], grace_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._is_connected, self._grace_seconds, self._clock = is_connected, grace_seconds, clock
        self._missing_since: float | None = None

    def has_left(self) -> bool:
        """The absence counts from the first call that notices it."""
        if self._is_connected():
            self._missing_since = None
            return False
        now, since = self._clock(), self._missing_since  # read once, since several jobs may ask at a time
        if since is None:
            since = self._missing_since = now
        return now - since >= self._grace_seconds


class Job:
    """Work on a thread of its own, so that a click, which aborts the page's script, does not abort it.

    Whenever the work reports progress, it ends if it was cancelled or if ``abandoned()`` is true. Work in the
    background also rests there for as long as ``gives_way()`` is true.
    """

    def __init__(
        self, work: Callable[[], Any], abandoned: Callable[[], bool], gives_way: Callable[[], bool] | None = None
    ) -> None:
        self._abandoned, self.gives_way = abandoned, gives_way
        self.stage, self.started = "", time.monotonic()
        self.share: float | None = None
        self.result: Any = None
        self.error: Exception | None = None
        self.finished, self.cancelled = threading.Event(), False
        self.was_abandoned = False
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def cancel(self) -> None:
        if not self.finished.is_set():
            self.cancelled = True

    def _listen(self, stage: str, share: float | None) -> None:
        while not self.cancelled and (gives_way := self.gives_way) and gives_way():
            time.sleep(_REST_SECONDS)
        if not self.cancelled and self._abandoned():
            self.was_abandoned = True
            self.cancel()
        if self.cancelled:
            raise CancelledError
        self.stage, self.share = stage, share

    def _run(self, work: Callable[[], Any]) -> None:
        try:
            with progress.watch(self._listen), one_blas_thread():
                self.result = work()
        except CancelledError:
            pass
        except RdfaError as error:
            # Its frames hold arrays that no limit would count, and a cycle through them can outlive the error.
            traceback.clear_frames(error.__traceback__)
            self.error = copy(error)
        except Exception as error:  # noqa: BLE001 - raised again on the page that asks for the result
            self.error = error
        finally:
            self.finished.set()


class Workbench:
    """Jobs by stage and inputs. The least recently used results go when there are too many, or too large.

    Running jobs end once ``abandoned()`` says that the visitor has left.
    """

    def __init__(self, abandoned: Callable[[], bool] = lambda: False) -> None:
        self._abandoned = abandoned
        self._jobs: OrderedDict[tuple[str, Hashable], Job] = OrderedDict()
        self._blocks: dict[Job, dict[int, int]] = {}
        self._lock = threading.RLock()
        self.closed = False
        self._clicked = -_CLICK_SECONDS

    def note_click(self) -> None:
        """Background work rests for a moment, while the page is drawn."""
        self._clicked = time.monotonic()

    def find(self, stage: str, inputs: Hashable) -> Job | None:
        return self._jobs.get((stage, inputs))

    def start(self, stage: str, inputs: Hashable, work: Callable[[], Any], *, background: bool = False) -> Job:
        """The job for these inputs, started if need be. A new one replaces any still running for this stage.

        One in the ``background`` gives way to all others, until it is asked for as one of them.
        """
        with self._lock:
            if self.closed:
                raise CancelledError
            if (known := self.find(stage, inputs)) and known.was_abandoned:  # its visitor is back
                self.forget(stage, inputs)
            if (stage, inputs) not in self._jobs:
                for key, job in list(self._jobs.items()):
                    if key[0] == stage and not job.finished.is_set():
                        self.forget(*key)
                self._trim()
                self._jobs[stage, inputs] = Job(work, self._abandoned, self._is_busy if background else None)
            elif not background:
                self._jobs[stage, inputs].gives_way = None
            self._jobs.move_to_end((stage, inputs))
            return self._jobs[stage, inputs]

    def forget(self, stage: str, inputs: Hashable) -> None:
        with self._lock:
            if job := self._jobs.pop((stage, inputs), None):
                job.cancel()
                self._blocks.pop(job, None)

    def close(self) -> None:
        """End all jobs, drop all results, and start no more."""
        with self._lock:
            self.closed = True
            for key in list(self._jobs):
                self.forget(*key)

    def drop_results(self, spared: int = 0) -> None:
        """All but the ``spared`` that were used last. Running jobs go on."""
        with self._lock:
            for key, _ in self._results()[spared:]:
                self.forget(*key)

    def blocks(self) -> dict[int, int]:
        """The memory that the results take, as ``memory_blocks`` gives it."""
        with self._lock:
            return {block: size for _, blocks in self._results() for block, size in blocks.items()}

    def is_idle(self) -> bool:
        with self._lock:
            return all(job.finished.is_set() for job in self._jobs.values())

    def _is_busy(self) -> bool:
        if time.monotonic() < self._clicked + _CLICK_SECONDS:
            return True
        with self._lock:
            return any(not job.gives_way and not job.finished.is_set() for job in self._jobs.values())

    def _results(self) -> list[tuple[tuple[str, Hashable], dict[int, int]]]:
        """The key and the memory of each, the latest first. A key counts, as it may be all that holds an upload."""
        done = [(key, job) for key, job in reversed(self._jobs.items()) if job.finished.is_set()]
        for key, job in done:
            if job not in self._blocks:
                self._blocks[job] = memory_blocks((key, job.result), {})
        return [(key, self._blocks[job]) for key, job in done]

    def _trim(self) -> None:
        held: dict[int, int] = {}
        total = 0
        for age, (key, blocks) in enumerate(self._results(), start=1):
            total += sum(size for block, size in blocks.items() if block not in held)
            held |= blocks
            if age > ALWAYS_KEPT and (age >= MOST_RESULTS or total > MOST_BYTES):
                self.forget(*key)


def memory_blocks(value: Any, found: dict[int, int]) -> dict[int, int]:
    """The bytes of each file and large object in a value, by identity, since results share their inputs."""
    if isinstance(value, np.ndarray):
        found[id(value)] = value.nbytes
    elif isinstance(value, pd.DataFrame | pd.Series):
        found[id(value)] = 8 * (value.size + len(value))
    elif isinstance(value, bytes) or (isinstance(value, str) and len(value) > _LARGE_TEXT):
        found[id(value)] = len(value)
    elif isinstance(value, list | tuple):
        for part in value:
            memory_blocks(part, found)
    elif isinstance(value, dict):
        memory_blocks(list(value.values()), found)
    elif is_dataclass(value):
        memory_blocks(vars(value), found)
    return found
