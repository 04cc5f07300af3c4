import os
import signal
import sys
import threading
import time

import joblib
from distributed import Client, LocalCluster

import rdfa_core as rdfa
from rdfa_core.analysis import diagnostics
from rdfa_core.cli.dispatch import main

STUDY = ["study", "--m", "6", "--r", "1", "--n", "1", "--samples", "600", "--runs", "30", "--output"]


def test_results_do_not_depend_on_the_number_of_workers(analysis, truth):
    alone = diagnostics.order_grid(analysis, 1, most=1), diagnostics.stability(analysis, runs=4)
    with joblib.parallel_config(n_jobs=2):
        other = rdfa.analyze(truth.frame[:1200], n=1, p=1)
        assert diagnostics.order_grid(other, 1, most=1).equals(alone[0])
        assert diagnostics.stability(other, runs=4).equals(alone[1])
    assert other.delta == analysis.delta


def test_a_study_on_dask_survives_the_loss_of_a_worker(tmp_path):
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
