"""Signals, killed workers and lost clusters give one message, and leave nothing behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

from hofdkit import WorkerError
from hofdkit.cli.signals import StopSignals
from hofdkit.runtime.executors import map_on
from hofdkit.runtime.threads import Runner

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /proc")

# The command, with tasks for fits. They say where they run, and then last until they are stopped.
COMMAND = """
import os, pathlib, signal, sys, threading, time
import hofdkit
from hofdkit.cli.main import main
from hofdkit.runtime import executors, local, threads

mode, home, folder = sys.argv.pop(1), os.getpid(), pathlib.Path.cwd()

def task(number):
    if os.getpid() != home or threading.current_thread() is not threading.main_thread():
        (folder / f"{os.getpid()}.busy").touch()
    while os.getpid() != home or (number > 1 and not (folder / "go").exists()):
        time.sleep(0.02)

def work(*_, executor, **options):
    numbers, runner = list(range(20)), threads.Runner(2)
    if executor := executors.read_executor(executor):
        executors.map_on(executor, lambda: task, numbers, runner, "")
    local.map_locally(task, lambda: task, numbers, runner, 100_000)

hofdkit.decompose_outputs = work
local._LONG_SECONDS = -1 if mode == "processes" else 1e9
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main())
"""
MESSAGES = {signal.SIGINT: "hofdkit: Interrupted", signal.SIGTERM: "hofdkit: Stopped by SIGTERM"}


def until(condition):
    for _ in range(6000):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("It never happened.")


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Job:
    """The command, busy with many tasks."""

    def __init__(self, folder, mode, *flags):
        self.folder, self.temporary = folder, folder / "tmp"
        self.temporary.mkdir()
        runs = np.random.default_rng(0).random((40, 3))
        np.savetxt(folder / "runs.csv", runs, delimiter=",", header="a,b,y", comments="")
        words = [mode, "decompose", "runs.csv", *flags]
        self.process = subprocess.Popen(
            [sys.executable, "-c", COMMAND, *words],
            cwd=folder,
            env={**os.environ, "TMPDIR": str(self.temporary)},
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def await_work(self):
        until(lambda: list(self.folder.glob("*.busy")) or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.stderr.read()
        self.worker = int(next(self.folder.glob("*.busy")).stem)
        self.children = psutil.Process(self.process.pid).children(recursive=True)

    def end(self):
        """Return the status and the lines of standard error, once all is gone."""
        (self.folder / "go").touch()
        _, errors = self.process.communicate(timeout=60)
        until(lambda: all(map(is_gone, self.children)))
        assert not list(self.temporary.iterdir())
        return self.process.returncode, errors.splitlines()


@pytest.fixture
def start(tmp_path):
    jobs = []

    def start(*arguments):
        jobs.append(job := Job(tmp_path, *arguments))
        job.await_work()
        return job

    yield start
    for job in jobs:
        with suppress(ProcessLookupError):
            os.killpg(job.process.pid, signal.SIGKILL)


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        },
    ) as cluster:
        yield cluster


@pytest.mark.parametrize(
    ("mode", "send", "number"),
    [
        ("processes", "killpg", signal.SIGINT),
        ("processes", "killpg", signal.SIGTERM),
        ("threads", "kill", signal.SIGTERM),
    ],
)
def test_a_signal(start, mode, send, number):
    job = start(mode)
    getattr(os, send)(job.process.pid, number)
    status, lines = job.end()
    assert (status, lines) == (128 + number, [f"{MESSAGES[number]} before the work was done."])


def test_a_killed_worker(start):
    job = start("processes")
    os.kill(job.worker, signal.SIGKILL)
    status, lines = job.end()
    assert (status, len(lines)) == (3, 1), lines
    assert "killed or crashed" in lines[0]
    assert "--workers 1" in lines[0]


def test_workers_and_x_do_not_outlive_a_killed_parent(start):
    job = start("processes")
    job.process.kill()
    assert job.end()[0] == -signal.SIGKILL


@pytest.mark.parametrize(
    ("fault", "expected", "words"),
    [("signal", 130, "Interrupted"), ("killed", 3, "killed"), ("closed", 3, "closed or lost")],
)
def test_a_fault_on_a_cluster(start, cluster, fault, expected, words):
    job = start("dask", "--scheduler", cluster.scheduler_address)
    if fault == "signal":
        job.process.send_signal(signal.SIGINT)
    elif fault == "killed":
        cluster.scheduler.allowed_failures = 0
        os.kill(job.worker, signal.SIGKILL)
    else:
        # Dask would wait for the task that is running.
        cluster.sync(cluster.workers[0].close, timeout=0.5)
        cluster.close()
    status, lines = job.end()
    if fault != "closed":
        until(lambda: not cluster.scheduler.tasks)
    with suppress(ProcessLookupError):
        os.kill(job.worker, signal.SIGKILL)  # Dask cannot stop a task that is running.
    assert (status, len(lines)) == (expected, 1), lines
    assert words in lines[0]


def test_a_closed_client_or_executor_raises():
    def call(executor):
        return map_on(executor, partial(partial, abs), range(3), Runner(), "")

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs=scheduler) as idle,
        ThreadPoolExecutor(1) as caller,
        distributed.Client(idle, set_as_default=False) as client,
    ):
        waiting = caller.submit(call, client.get_executor())
        until(lambda: len(idle.scheduler.tasks) == 4)
        client.close()
        for attempt in (partial(waiting.result, 120), partial(call, client.get_executor())):
            with pytest.raises(WorkerError, match="cluster was closed"):
                attempt()
    with pytest.raises(WorkerError, match="executor was shut down"):
        call(caller)


def test_a_signal_that_a_callback_swallows_comes_again():
    class Swallowing:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)
            time.sleep(0)

    def work():
        Swallowing()
        until(threading.Event().is_set)

    with pytest.raises(KeyboardInterrupt), StopSignals():
        work()
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
