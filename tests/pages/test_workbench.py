import threading

import numpy as np

from pages.common.loading.sources import Files
from pages.common.session import workbench
from pages.common.session.workbench import Presence, Workbench
from rdfa_core.support import progress
from tests.helpers.dashboard import endless, finish


def test_work_runs_once_for_its_inputs_and_only_for_its_visitor():
    calls, first, second = [], Workbench(), Workbench()
    for bench, inputs in [(first, 1), (first, 2), (first, 1), (second, 1)]:
        finish(bench, "stage", inputs, lambda inputs=inputs: calls.append(inputs))
    assert calls == [1, 2, 1]


def test_a_job_outlives_other_stages_but_not_its_replacement_or_its_visitor():
    left = threading.Event()
    bench = Workbench(left.is_set)
    job = bench.start("slow", 1, endless)
    finish(bench, "other", 1, list)
    assert not job.cancelled and bench.start("slow", 1, endless) is job
    replacement = bench.start("slow", 2, endless)
    assert job.finished.wait(60) and not replacement.cancelled
    left.set()
    assert replacement.finished.wait(60) and replacement.cancelled
    assert job.result is replacement.result is None


def test_background_work_rests_while_a_page_waits_for_other_work():
    bench = Workbench()
    bench.start("wanted now", 1, endless)
    resting, wanted_too = (bench.start(stage, 1, progress.pulse, background=True) for stage in "ab")
    assert finish(bench, "b", 1, list) is wanted_too and not resting.finished.wait(0.3)
    bench.forget("wanted now", 1)
    assert resting.finished.wait(60) and not resting.cancelled


def test_a_visitor_has_left_only_after_an_unbroken_absence():
    moment = {}
    presence = Presence(lambda: moment["connected"], 120, clock=lambda: moment["second"])
    story = [(0, True), (500, False), (619, False), (620, True), (700, False), (819, False), (820, False)]
    answers = []
    for second, connected in story:
        moment.update(second=second, connected=connected)
        answers.append(presence.has_left())
    assert answers == [False] * 6 + [True]


def test_the_cache_is_bounded_in_number_and_in_bytes(monkeypatch):
    bench = Workbench()
    for number in range(300):
        finish(bench, "small", number, list)
    assert sum(bench.find("small", number) is not None for number in range(300)) == workbench.MOST_RESULTS

    monkeypatch.setattr(workbench, "MOST_BYTES", 20 * 8000)
    bench, shared = Workbench(), np.zeros(1000)
    for number in range(40):
        finish(bench, "shared", number, lambda: (shared,))
    assert bench.find("shared", 0)
    for number in range(40):
        finish(bench, "own", number, lambda: {"values": np.zeros(1000)})
    assert [number for number in range(40) if bench.find("own", number)] == list(range(19, 40))


def test_files_that_differ_in_one_byte_are_different_data():
    content = bytearray(5_000_000)
    first = Files.of([("a.csv", bytes(content))])
    assert first == Files.of([("a.csv", bytes(content))])
    content[3_333_333] = 1
    assert first != Files.of([("a.csv", bytes(content))])
