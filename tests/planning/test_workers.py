import math
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lotwise as lw
from lotwise.planning import workers
from lotwise.planning.workers import run_tasks

TERMS = {"lead_time": 1, "holding_cost": 1, "order_cost": 9, "shortage_cost": 5}


@pytest.fixture(scope="module")
def history():
    sales = np.random.default_rng(0).poisson(np.linspace(1, 60, 700), (24, 700))
    return pd.DataFrame(sales, index=pd.period_range("2024-01", periods=24, freq="M"))


def planned(history, **options):
    return lw.plan(history, demand_model="gamma", **TERMS, **options).items


def test_a_small_job_stays_in_this_process():
    assert set(run_tasks(lambda _: os.getpid(), range(5), workers=2)) == {os.getpid()}


def test_processes_and_executors_give_the_one_process_plan(history, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_WORTH_WORKERS", 0)
    assert len(set(run_tasks(lambda _: os.getpid(), range(6), workers=2))) > 1
    expected = planned(history)
    pd.testing.assert_frame_equal(planned(history, workers=2), expected, check_exact=True)
    with ThreadPoolExecutor(2) as threads:
        pd.testing.assert_frame_equal(planned(history, workers=threads), expected, check_exact=True)


def test_a_failing_task_raises_its_own_error():
    with ThreadPoolExecutor(2) as threads, pytest.raises(ValueError, match=r"domain|nonnegative"):
        run_tasks(math.sqrt, [1, -1, 4], workers=threads)


@pytest.mark.parametrize("count", [0, -2, 1.5, "many"])
def test_a_bad_worker_count_is_refused(count):
    with pytest.raises(lw.InputError, match="workers must be"):
        run_tasks(abs, [1], workers=count)


def test_a_cluster_gives_the_one_process_plan_though_a_worker_is_killed(history):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim = cluster.workers[0].pid
        killed = threading.Event()

        def kill_a_worker(stage, done, total):
            if stage == "Fitting demand" and done < total - 2 and not killed.is_set():
                os.kill(victim, signal.SIGKILL)
                killed.set()

        with lw.cluster_executor(cluster.scheduler_address) as executor:
            items = planned(history, workers=executor, progress=kill_a_worker)
    assert killed.is_set()
    pd.testing.assert_frame_equal(items, planned(history), check_exact=True)


SLOW_JOB = """
import os, pathlib, sys, time
from lotwise.planning import workers

def task(position, folder=sys.argv[1]):
    if position >= 2:
        pathlib.Path(folder, str(os.getpid())).touch()
        time.sleep(600)

workers._SECONDS_WORTH_WORKERS = 0
workers.run_tasks(task, range(8), workers=2)
"""


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ctrl_c_leaves_no_worker_behind(tmp_path):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n" + SLOW_JOB
    job = subprocess.Popen([sys.executable, "-c", code, tmp_path], stderr=subprocess.DEVNULL)
    try:
        for _ in range(1200):
            if len(pids := [int(path.name) for path in tmp_path.iterdir()]) == 2:
                break
            time.sleep(0.1)
        assert len(pids) == 2 and all(map(is_running, pids))
        job.send_signal(signal.SIGINT)
        assert job.wait(timeout=120) != 0
    finally:
        job.kill()
    assert not any(map(is_running, pids))
