"""Memory that the server has freed goes back to the system."""

import os
import platform
import subprocess
import sys

import psutil
import pytest

from pages.common.session import allocator
from pages.common.session.workspaces import Ending, Limits, Workspaces

on_glibc = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these controls")
# The library and the pages are not loaded, which would take seconds. malloc_stats prints a heading for each arena.
THREADS = """
import ctypes, runpy, sys, threading
runpy.run_path(sys.argv[1])["limit_arenas"]()
together = threading.Barrier(7)
threads = [threading.Thread(target=lambda: (bytes(50_000), together.wait())) for _ in range(7)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
ctypes.CDLL(None).malloc_stats()
"""


class Tab:
    def is_connected(self):
        return True


@on_glibc
def test_a_sweep_returns_the_memory_of_work_that_has_ended():
    kept = Workspaces(Limits(), 120)
    workspace = kept.open(Tab())
    # Blocks too small to be mapped singly. Every twentieth outlives the work, and pins the arena.
    workspace.store["blocks"] = [b"x" * 50_000 for _ in range(2000)]
    survivors, before = workspace.store["blocks"][19::20], psutil.Process().memory_info().rss
    kept.end(workspace, Ending.FORGOTTEN)
    kept.sweep()
    assert before - psutil.Process().memory_info().rss > 70e6 and len(survivors) == 100


@on_glibc
@pytest.mark.parametrize(("variables", "arenas"), [({}, 2), ({"MALLOC_ARENA_MAX": "4"}, 4)])
def test_threads_share_two_arenas_unless_the_environment_says_otherwise(variables, arenas, monkeypatch):
    monkeypatch.delenv("MALLOC_ARENA_MAX", raising=False)
    command = [sys.executable, "-c", THREADS, allocator.__file__]
    printed = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True).stderr
    assert printed.count("Arena ") == arenas
