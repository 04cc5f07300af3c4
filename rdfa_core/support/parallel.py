"""Independent tasks through joblib, with results that do not depend on the number of workers."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from rdfa_core.support import progress

Item = TypeVar("Item")
Result = TypeVar("Result")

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
    with _lock:
        if _users == 0:
            _limiter = _controller().limit(limits=1, user_api="blas")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limiter.restore_original_limits()


def run_tasks(task: Callable[[Item], Result], items: Sequence[Item], stage: str) -> list[Result]:
    """``task`` of each item, in order, on the workers of the caller's ``joblib.parallel_config``.

    An item must carry its own seed.
    """
    results: list[Result] = []
    pending = joblib.Parallel(return_as="generator")(joblib.delayed(_run)(task, item) for item in items)
    for done in range(len(items)):
        with progress.as_step(stage, done / len(items)):
            results.append(next(pending))
    return [*results, *pending]  # reading to the end lets joblib release its workers


def _run(task: Callable[[Item], Result], item: Item) -> Result:
    with one_blas_thread():
        return task(item)
