"""Makes glibc give freed memory back to the system. With any other C library, these functions do nothing.

glibc gives each thread an arena of its own, up to eight for each core, and each arena keeps what was freed in it.
Every click and every job is a new thread, so a server would grow until all arenas had seen their largest job.
"""

import ctypes
import os
import platform

_M_ARENA_MAX = -8  # from malloc.h
# Threads allocate mostly under Python's lock, so more arenas would save little waiting.
_ARENAS = 2

_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def limit_arenas() -> None:
    """Call this early: glibc fixes its own limit once it has made nine. ``MALLOC_ARENA_MAX`` takes precedence."""
    if _glibc and "MALLOC_ARENA_MAX" not in os.environ:
        _glibc.mallopt(_M_ARENA_MAX, _ARENAS)


def release_free_memory() -> None:
    """By itself, glibc returns only the free end of an arena, and none of the holes before it."""
    if _glibc:
        _glibc.malloc_trim(0)
