"""Independent tasks through joblib, with results that do not depend on the number of workers."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
from threadpoolctl import OpenBLASController, ThreadpoolController

from rdfa_core.support import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# Where results come only in batches, each worker gets this many tasks between two reports of progress.
_TASKS_PER_BATCH = 4

_lock = threading.Lock()
_users = 0
_limiter: Any = None


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run BLAS on one thread, which is faster on small matrices and rounds alike on every worker.

    The setting belongs to the process, so the last thread to leave restores it.
    """
    global _users, _limiter
    with _changing_limits():
        # Every thread sets the limit, since some builds of BLAS keep one for each thread.
        limiter = _controller().limit(limits=1, user_api="blas")
        if _users == 0:
            _limiter = limiter
        _users += 1
    try:
        yield
    finally:
        with _changing_limits():
            _users -= 1
            if _users == 0:
                _limiter.restore_original_limits()


@contextmanager
def _changing_limits() -> Iterator[None]:
    """Let this thread change the limits, and any other afterwards.

    threadpoolctl gives OpenBLAS to the first thread that sets a limit, and silently ignores all others while that
    thread lives. Its ``with`` would hand control back, but cannot begin on one thread and end on another.
    """
    with _lock:
        OpenBLASController.clear_controlling_thread(force=True)
        try:
            yield
        finally:
            OpenBLASController.clear_controlling_thread()


def run_tasks(task: Callable[[Item], Result], items: Sequence[Item], stage: str) -> list[Result]:
    """``task`` of each item, in order, on the workers of the caller's ``joblib.parallel_config``.

    An item must carry its own seed.
    """
    results: list[Result] = []
    pending = _results([joblib.delayed(_run)(task, item) for item in items])
    for done in range(len(items)):
        with progress.as_step(stage, done / len(items)):
            results.append(next(pending))
    return [*results, *pending]  # reading to the end lets joblib release its workers


def workers() -> int:
    """How many tasks the caller's ``joblib.parallel_config`` runs at once."""
    return int(joblib.effective_n_jobs(None))


def _results(calls: list[Any]) -> Iterator[Any]:
    """The result of each call, as early as the backend can give it."""
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(return_as="generator")(calls)
        return
    with joblib.Parallel() as pool:
        size = _TASKS_PER_BATCH * workers()
        for start in range(0, len(calls), size):
            yield from pool(calls[start : start + size])


def _run(task: Callable[[Item], Result], item: Item) -> Result:
    with one_blas_thread():
        return task(item)
