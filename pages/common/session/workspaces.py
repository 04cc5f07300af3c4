"""Every visitor's work, in memory and under a token, with limits on time and memory. It imports no Streamlit."""

import logging
import math
import os
import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol

from pages.common.session import allocator
from pages.common.session.workbench import ALWAYS_KEPT, Presence, Workbench, memory_blocks
from rdfa_core.errors import RdfaError

_TOKEN_BYTES = 32  # far beyond guessing
_RESULTS_SECONDS = 15 * 60  # after a longer break, a wait for the results to be computed again is no hardship
_TAB_SECONDS = 30  # a tab that is away for longer gets a new session, which costs it only the zoom of its charts
_OVERHEAD_BYTES = 1_000_000  # counted for each visitor beside their files, which bounds their number too
_ENDINGS_REMEMBERED = 10_000  # a few hundred bytes each
_SWEEP_SECONDS = 2  # too short for uploads to pile up far past the limit


class Ending(Enum):
    EXPIRED = "expired"
    EVICTED = "evicted"
    FORGOTTEN = "forgotten"
    UNKNOWN = "unknown"  # the server has restarted, or never gave out this token


class Tab(Protocol):
    def is_connected(self) -> bool: ...

    def release(self) -> None:
        """Free what the server still holds for a tab that is no longer connected."""


@dataclass(frozen=True)
class Limits:
    """Work is kept for ``hours`` after its last tab has gone, and all visitors together get ``megabytes``."""

    hours: float = 12  # long enough for a meeting or a night
    megabytes: float = 2000  # four of the largest uploads

    @classmethod
    def from_environment(cls) -> "Limits":
        return cls(_positive("RDFA_KEEP_HOURS", cls.hours), _positive("RDFA_MEMORY_MB", cls.megabytes))

    @property
    def duration(self) -> str:
        number, unit = (self.hours, "hour") if self.hours >= 1 else (60 * self.hours, "minute")
        return f"{round(number, 2):g} {unit}{'' if number == 1 else 's'}"


class Workspace:
    """One visitor's choices and results. Running work stops once no tab has been connected for ``grace_seconds``."""

    def __init__(self, grace_seconds: float, clock: Callable[[], float]) -> None:
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        self.store: dict[str, Any] = {}
        self.bench = Workbench(Presence(self.is_present, grace_seconds, clock).has_left)
        self.ending: Ending | None = None
        self.last_used = self.last_present = clock()
        self.tabs: dict[Tab, float] = {}  # with the time at which each was last seen connected

    def is_present(self) -> bool:
        return any(tab.is_connected() for tab in list(self.tabs))

    def data_blocks(self) -> dict[int, int]:
        return memory_blocks(self.store, {})


class Workspaces:
    def __init__(self, limits: Limits, grace_seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.limits, self._grace_seconds, self._clock = limits, grace_seconds, clock
        self._kept: dict[str, Workspace] = {}
        self._endings: OrderedDict[str, Ending] = OrderedDict()
        self._orphaned_tabs: dict[Tab, float] = {}  # the tabs of work that has ended, as in Workspace.tabs
        self._lock = threading.RLock()

    def open(self, tab: Tab) -> Workspace:
        """An empty workspace. Its token is always drawn here, so that nobody can choose one."""
        workspace = Workspace(self._grace_seconds, self._clock)
        with self._lock:
            workspace.tabs[tab] = self._clock()
            self._kept[workspace.token] = workspace
        return workspace

    def resume(self, token: str, tab: Tab) -> Workspace | Ending:
        """The workspace of this token, or what became of it."""
        with self._lock:
            if (workspace := self._kept.get(token)) is None:
                return self._endings.get(token, Ending.UNKNOWN)
            workspace.tabs[tab] = self._clock()
            self.touch(workspace)
            return workspace

    def touch(self, workspace: Workspace) -> None:
        workspace.last_used = workspace.last_present = self._clock()

    def end(self, workspace: Workspace, ending: Ending) -> None:
        """Stop its jobs and empty it, so that a tab which still refers to it holds nothing."""
        with self._lock:
            if self._kept.pop(workspace.token, None) is None:
                return
            workspace.ending = self._endings[workspace.token] = ending
            if len(self._endings) > _ENDINGS_REMEMBERED:
                self._endings.popitem(last=False)
            workspace.bench.close()
            workspace.store.clear()
            for tab in workspace.tabs:
                if tab.is_connected():
                    self._orphaned_tabs[tab] = self._clock()
                else:
                    tab.release()

    def sweep_for_ever(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            try:
                self.sweep()
            except Exception:  # the limits must go on holding
                logging.getLogger("rdfa").exception("Clearing out old work failed")

    def sweep(self) -> None:
        """End what has expired, make room, and give freed memory back."""
        with self._lock:
            now = self._clock()
            _release_absent(self._orphaned_tabs, now)
            for workspace in list(self._kept.values()):
                _release_absent(workspace.tabs, now)
                if workspace.is_present():
                    workspace.last_present = now
                if now - workspace.last_present > 3600 * self.limits.hours:
                    self.end(workspace, Ending.EXPIRED)
                elif now - workspace.last_present > _RESULTS_SECONDS:
                    workspace.bench.drop_results()
            self._make_room()
        allocator.release_free_memory()

    def _make_room(self) -> None:
        """Results go first, since they can be computed again. Work goes only if the files alone are too large."""
        room = 1e6 * self.limits.megabytes
        # Those who have left come first, and among them those who have been idle for longest.
        queue = sorted(self._kept.values(), key=lambda each: (each.is_present(), each.last_used))
        data = {each: each.data_blocks() for each in queue}

        def size(workspace: Workspace) -> int:
            return _OVERHEAD_BYTES + sum((data[workspace] | workspace.bench.blocks()).values())

        steps = [(each, ALWAYS_KEPT if each.is_present() else 0) for each in queue]
        # The latest visitor keeps the page in view, or it could never be finished.
        steps += [(each, 0) for each in queue[:-1]]
        sizes = {each: size(each) for each in queue}
        for workspace, spared in steps:
            if sum(sizes.values()) <= room:
                return
            workspace.bench.drop_results(spared)
            sizes[workspace] = size(workspace)

        sizes = {each: _OVERHEAD_BYTES + sum(data[each].values()) for each in queue}
        # One that could never fit goes before it displaces any other. Those without files have least to lose.
        for workspace in sorted(queue, key=lambda each: (sizes[each] <= room, each.is_present(), bool(data[each]))):
            if sum(sizes.values()) <= room:
                return
            self.end(workspace, Ending.EVICTED)
            del sizes[workspace]


def _release_absent(tabs: dict[Tab, float], now: float) -> None:
    for tab, seen in list(tabs.items()):
        if tab.is_connected():
            tabs[tab] = now
        elif now - seen > _TAB_SECONDS:
            del tabs[tab]
            tab.release()


def _positive(variable: str, default: float) -> float:
    text = os.environ.get(variable, "").strip()
    try:
        value = float(text) if text else default
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise RdfaError(f"The server's {variable} must be a number above 0, not {text!r}.")
    return value
