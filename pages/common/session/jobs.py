"""Cached, cancellable work, with its progress on the page."""

import time
from collections.abc import Callable, Hashable
from copy import copy
from typing import Any, TypeVar

import streamlit as st

from pages.common.session import internals
from pages.common.session.workbench import CancelledError, Job, Workbench

Result = TypeVar("Result")
Task = tuple[str, Hashable, Callable[[], Any]]  # the stage, the inputs and the work of a job

_QUIET_SECONDS = 0.4  # quicker work shows no progress bar
_POLL_SECONDS = 0.15  # often enough for the bar to look smooth
# Results that come in one by one are drawn neither more nor less often than this.
_SOONEST_SECONDS, _LATEST_SECONDS = 0.3, 2.5
_LINGER_SECONDS = 1.0  # a visitor who moves on sooner did not wait for them
_HALF_WAY_SECONDS = 10  # a bar of unknown length is half full by now, so it visibly moves for about a minute


def workbench() -> Workbench:
    """That of the visitor's workspace. A page that is run without the shell gets one of its own."""
    return st.session_state.setdefault("workbench", Workbench())


def compute(stage: str, inputs: Hashable, work: Callable[[], Result]) -> Result:
    """The result of ``work``, which runs once for these inputs. It must not call Streamlit."""
    job = _start(stage, inputs, work)
    # The slot is there whether or not it is used, so that what follows keeps its place and is not redrawn.
    slot = st.empty()
    if not job.cancelled and not job.finished.wait(_QUIET_SECONDS):
        with slot.container(border=True, horizontal=True, vertical_alignment="center"):
            _follow(stage, job)
        slot.empty()
    if workbench().closed or job.was_abandoned:
        st.rerun()
    if job.cancelled:
        with slot.container():
            st.info(f"{stage} was cancelled. Your data and settings are kept.")
            st.button("Start again", on_click=workbench().forget, args=(stage, inputs), type="primary")
        st.stop()
    if job.error:
        # A copy: the traceback of the original would tie this page's frames to the cache.
        raise copy(job.error) from job.error
    return job.result


def on_request(label: str, stage: str, inputs: Hashable, work: Callable[[], Result], *, hint: str) -> Result | None:
    """A button until it is pressed for these inputs; then as ``compute``."""
    job = workbench().find(stage, inputs)
    if job is not None and not job.cancelled:
        return compute(stage, inputs, work)

    def start() -> None:
        workbench().forget(stage, inputs)
        if not workbench().closed:
            _start(stage, inputs, work)

    st.button(label, on_click=start, help=hint, icon=":material/play_arrow:")
    return None


def in_background(stage: str, inputs: Hashable, work: Callable[[], object]) -> Job:
    """Start ``work`` without waiting for it. It gives way to all that a page waits for."""
    return _start(stage, inputs, work, background=True)


def result_if_known(stage: str, inputs: Hashable) -> Any:
    """``None`` unless the job has ended with a result."""
    job = workbench().find(stage, inputs)
    return None if job is None else job.result


def keep_drawing(draw: Callable[[], bool]) -> None:
    """Call ``draw`` now, and again as jobs end, until it returns true. The rest of the page stays as it is."""

    @st.fragment
    def again() -> None:
        if draw():
            return
        bench, drawn = workbench(), time.monotonic()
        soonest = _SOONEST_SECONDS if internals.is_fragment_run() else _LINGER_SECONDS

        def is_due() -> bool:
            seconds = time.monotonic() - drawn
            return seconds > _LATEST_SECONDS or (seconds > soonest and bench.is_idle())

        internals.run_fragment_again(is_due)

    again()


def share_done(job: Job) -> float:
    """Where it is unknown, a share that creeps towards 1."""
    seconds = time.monotonic() - job.started
    return seconds / (seconds + _HALF_WAY_SECONDS) if job.share is None else min(job.share, 1.0)


def _start(stage: str, inputs: Hashable, work: Callable[[], object], *, background: bool = False) -> Job:
    try:
        return workbench().start(stage, inputs, work, background=background)
    except CancelledError:  # the work has been ended, and the next run says why
        st.rerun()


def _follow(stage: str, job: Job) -> None:
    bar = st.progress(0.0, stage)
    st.button("Cancel", key=f"cancel {stage} {id(job)}", on_click=job.cancel, help="Stop this computation.")
    while not job.finished.wait(_POLL_SECONDS):
        bar.progress(share_done(job), f"{job.stage or stage} · {time.monotonic() - job.started:.0f} s")
