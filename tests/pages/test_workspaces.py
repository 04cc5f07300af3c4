"""How long visitors' work is kept, in how much room, and who reaches it."""

import asyncio
import weakref

import numpy as np
import pytest
from starlette.formparsers import MultiPartParser
from starlette.requests import Request

import rdfa_core as rdfa
from pages.common.loading.sources import Files
from pages.common.session import internals
from pages.common.session.workbench import ALWAYS_KEPT, CancelledError
from pages.common.session.workspaces import Ending, Limits, Workspaces
from tests.helpers.dashboard import endless, finish

HOUR, MB = 3600, 1_000_000


class Tab:
    connected, released = True, False

    def is_connected(self):
        return self.connected

    def release(self):
        self.released = True


class Server:
    def __init__(self, **limits):
        self.now = 0
        self.kept = Workspaces(Limits(**limits), 120, lambda: self.now)

    def visitor(self, files=0, results=0, *, stays=True):
        """With this many megabytes of files, and this many results of one megabyte."""
        self.now += 1
        workspace = self.kept.open(tab := Tab())
        if files:
            workspace.store["source"] = Files.of([("a.csv", bytes(files * MB))])
        for number in range(results):
            finish(workspace.bench, "result", number, lambda: bytes(MB))
        tab.connected = stays
        return workspace, tab

    def after(self, seconds):
        self.now += seconds
        self.kept.sweep()


def results_of(workspace):
    return sum(workspace.bench.blocks().values()) // MB


def test_only_a_token_that_was_given_out_reaches_work():
    server = Server()
    (first, _), (second, _) = server.visitor(files=1), server.visitor()
    assert first.token != second.token and len(first.token) >= 43
    assert server.kept.resume(first.token, Tab()) is first
    for chosen in ("mine", first.token[:-1], "mine"):  # asking for one does not create it
        assert server.kept.resume(chosen, Tab()) is Ending.UNKNOWN


def test_the_time_counts_from_when_the_last_tab_left():
    server = Server(hours=2)
    workspace, tab = server.visitor(files=1, results=2)
    server.kept.resume(workspace.token, second := Tab())
    tab.connected = False
    server.after(50 * HOUR)
    assert results_of(workspace) == 2 and tab.released and not second.released
    second.connected = False
    server.after(2 * HOUR - 1)
    assert workspace.store and results_of(workspace) == 0
    server.after(2)
    assert not workspace.store and server.kept.resume(workspace.token, Tab()) is Ending.EXPIRED


def test_forgetting_ends_running_work_and_starts_no_more():
    server = Server()
    (workspace, _), (other, _) = server.visitor(files=1, results=1), server.visitor(files=1)
    job = workspace.bench.start("slow", 1, endless)
    server.kept.end(workspace, Ending.FORGOTTEN)
    assert job.finished.wait(60) and job.cancelled and job.result is None
    assert not workspace.store and results_of(workspace) == 0 and other.store
    assert server.kept.resume(workspace.token, Tab()) is Ending.FORGOTTEN
    with pytest.raises(CancelledError):
        workspace.bench.start("late", 1, list)


def test_work_that_stopped_because_its_visitor_left_starts_again_on_return():
    server = Server()
    workspace, tab = server.visitor(stays=False)
    assert not workspace.bench._abandoned()
    server.now += 121
    job = finish(workspace.bench, "slow", 1, endless)
    tab.connected = True
    assert job.cancelled and finish(workspace.bench, "slow", 1, lambda: "done").result == "done"


@pytest.mark.parametrize(
    ("megabytes", "results", "evicted"),
    [
        (100, [5, 15, 15], []),
        (64, [0, 15, 15], []),  # those of a visitor who has left go first
        (59, [0, ALWAYS_KEPT, ALWAYS_KEPT], []),
        (34, [0, 0, ALWAYS_KEPT], []),  # the page in view costs nobody their files
        (32, [0, 0, ALWAYS_KEPT], [0]),
        (21, [0, 0, ALWAYS_KEPT], [0, 1]),
    ],
)
def test_results_are_dropped_before_anybody_loses_a_file(megabytes, results, evicted):
    server = Server(megabytes=megabytes)
    visitors = [server.visitor(10, 5, stays=False)[0], server.visitor(10, 15)[0], server.visitor(10, 15)[0]]
    server.after(1)
    assert [results_of(each) for each in visitors] == results
    assert [number for number, each in enumerate(visitors) if each.ending is Ending.EVICTED] == evicted


def test_neither_a_crowd_nor_one_huge_file_displaces_a_visitors_file():
    server = Server(megabytes=10)
    own, _ = server.visitor(files=2, stays=False)
    crowd = [server.visitor(stays=False)[0] for _ in range(30)]
    huge, _ = server.visitor(files=11)
    server.after(1)
    assert own.store and huge.ending is Ending.EVICTED
    assert [each.ending for each in crowd] == [Ending.EVICTED] * 23 + [None] * 7


def test_an_upload_that_only_a_results_key_still_holds_counts():
    workspace, _ = Server().visitor()
    finish(workspace.bench, "Reading", Files.of([("old.csv", bytes(3 * MB))]), list)
    assert results_of(workspace) == 3


def test_an_upload_passes_through_no_temporary_file(monkeypatch):
    async def is_on_disk():
        async def receive():
            head = b'--x\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n'
            return {"type": "http.request", "body": head + bytes(2 * MB) + b"\r\n--x--"}

        scope = {"type": "http", "headers": [(b"content-type", b"multipart/form-data; boundary=x")]}
        async with Request(scope, receive).form() as form:
            return form["a"].file._rolled

    monkeypatch.setattr(MultiPartParser, "spool_max_size", MB)
    assert asyncio.run(is_on_disk())
    internals.keep_uploads_in_memory()
    assert not asyncio.run(is_on_disk())


def test_the_limits_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("RDFA_KEEP_HOURS", "0.5")
    monkeypatch.setenv("RDFA_MEMORY_MB", "300")
    assert (Limits.from_environment().duration, Limits.from_environment().megabytes) == ("30 minutes", 300)
    for bad in ("2GB", "0", "nan"):
        monkeypatch.setenv("RDFA_MEMORY_MB", bad)
        with pytest.raises(rdfa.RdfaError, match="RDFA_MEMORY_MB must be a number above 0"):
            Limits.from_environment()


def test_a_job_that_is_cancelled_twice_stays_cancelled():
    workspace, _ = Server().visitor()
    job = workspace.bench.start("slow", 1, endless)
    job.cancel()
    assert job.finished.wait(60)
    job.cancel()
    assert job.cancelled


def test_work_that_failed_holds_none_of_its_arrays():
    def failing():
        made.append(weakref.ref(array := np.zeros(10)))
        raise rdfa.RdfaError(f"{len(array)} rows are too few.")

    made, (workspace, _) = [], Server().visitor()
    job = finish(workspace.bench, "Reading", 1, failing)
    assert str(job.error) == "10 rows are too few." and made[0]() is None


def test_a_small_file_is_spared_like_any_other():
    server = Server(megabytes=1.5)
    (own, _), (other, _) = server.visitor(stays=False), server.visitor(stays=False)
    own.store["source"] = Files.of([("quarters.csv", bytes(5000))])
    server.after(1)
    assert (own.ending, other.ending) == (None, Ending.EVICTED)


@pytest.mark.parametrize("ending", [Ending.EVICTED, Ending.FORGOTTEN])
def test_a_tab_that_outlives_its_work_is_released_once_it_leaves(ending):
    server = Server()
    workspace, tab = server.visitor(files=1)
    server.kept.end(workspace, ending)
    server.after(60)
    assert not tab.released
    tab.connected = False
    server.after(60)
    assert tab.released
