import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
import threadpoolctl

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.cli.dispatch import main
from rdfa_core.support import progress
from rdfa_core.support.parallel import one_blas_thread, run_tasks

STUDY = ["study", "--m", "4", "--r", "1", "--n", "1", "--samples", "300", "--draws", "5", "--runs", "16", "--output"]


@pytest.fixture
def two_blas_threads():
    """As a user's process has, and the workers have not."""
    with threadpoolctl.threadpool_limits(2, "blas"):
        yield


@pytest.mark.slow
def test_results_do_not_depend_on_the_number_of_workers(analysis, truth, two_blas_threads):
    alone = diagnostics.order_grid(analysis, 1, most=1), diagnostics.stretches(analysis)
    with joblib.parallel_config(n_jobs=2):
        other = rdfa.analyze(truth.frame[:1200], n=1, p=1).solved()
        assert diagnostics.order_grid(other, 1, most=1).equals(alone[0])
        assert diagnostics.stretches(other).equals(alone[1])
    assert other.delta == analysis.delta


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_recommendation_does_not_depend_on_the_number_of_workers(truth, backend, two_blas_threads):
    frame, stages = truth.frame[:800].add(50), set()
    alone = rdfa.auto_model(frame)
    with joblib.parallel_config(backend=backend, n_jobs=2), progress.watch(lambda stage, _: stages.add(stage)):
        assert rdfa.auto_model(frame).to_json() == alone.to_json()
    assert alone.r and "Trying models on held-back rows" in stages


@pytest.mark.slow
def test_a_study_on_dask_survives_the_loss_of_a_worker(tmp_path):
    from distributed import Client, LocalCluster  # a slow import, which the quick tests are spared

    assert main([*STUDY, str(tmp_path / "alone.csv")]) == 0
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster, set_as_default=False) as client:
        processes, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            for _ in range(6000):
                busy = [name for name, worker in list(cluster.scheduler.workers.items()) if worker.processing]
                if busy and cluster.scheduler.n_tasks >= 8:
                    os.kill(processes[busy[0]], signal.SIGKILL)
                    killed.append(busy[0])
                    return
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        assert main([*STUDY, str(tmp_path / "cluster.csv"), "--scheduler", cluster.scheduler_address]) == 0
        killer.join()
    assert killed
    assert (tmp_path / "cluster.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()


def test_a_missing_cluster_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["study", "--scheduler", "127.0.0.1:1"]) == 2
    assert "cluster extra" in capsys.readouterr().err


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_every_backend_of_joblib_gives_the_results_in_order(backend, workers):
    shares = []
    with joblib.parallel_config(backend=backend, n_jobs=workers), progress.watch(lambda _, share: shares.append(share)):
        assert run_tasks(abs, range(-21, 0), "Working") == list(range(21, 0, -1))
    assert len(set(shares)) > 1


def blas_threads():
    return {each["num_threads"] for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"}


def threads_inside():
    with one_blas_thread():
        return blas_threads()


@pytest.fixture
def other_thread():
    """A thread that stays alive, in a process whose BLAS has two threads that no one controls."""
    before = max(blas_threads())
    with ThreadPoolExecutor(1) as setter:
        setter.submit(threadpoolctl.threadpool_limits, 2, "blas").result()
    with ThreadPoolExecutor(1) as pool:
        yield lambda *call: pool.submit(*call).result()
    with ThreadPoolExecutor(1) as setter:
        setter.submit(threadpoolctl.threadpool_limits, before, "blas").result()


def test_each_thread_in_turn_gets_one_blas_thread(other_thread):
    assert [other_thread(threads_inside), threads_inside(), other_thread(threads_inside)] == [{1}] * 3
    assert blas_threads() == {2}


def test_a_limit_that_the_caller_set_on_another_thread_does_not_block_ours(other_thread):
    other_thread(threadpoolctl.threadpool_limits, 2, "blas")
    assert (threads_inside(), blas_threads()) == ({1}, {2})


def test_the_last_thread_to_leave_restores_the_limit(other_thread):
    first = one_blas_thread()
    other_thread(first.__enter__)
    with one_blas_thread():
        other_thread(first.__exit__, None, None, None)
        assert blas_threads() == {1}
    assert blas_threads() == {2}
