"""Progress reports from long work, which are also the points where it can be cancelled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("rdfa_listener", default=None)
_stage: ContextVar[tuple[str, float | None]] = ContextVar("rdfa_stage", default=("", None))


@contextmanager
def watch(listener: Listener | None) -> Iterator[None]:
    """Call ``listener(stage, share_done)`` during the work in this block, on this thread.

    ``share_done`` is ``None`` where it is unknown. An exception from the listener ends the work.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(stage: str, share_done: float | None = None) -> None:
    """Say what is being done."""
    _stage.set((stage, share_done))
    pulse()


def pulse() -> None:
    """Repeat the last report from an inner loop, so that the listener gets a chance to cancel."""
    if listener := _listener.get():
        listener(*_stage.get())


@contextmanager
def as_step(stage: str, share_done: float) -> Iterator[None]:
    """Report all that happens in this block as one step of a longer task."""
    outer = _listener.get()
    with watch((lambda *_: outer(stage, share_done)) if outer else None):
        pulse()
        yield
