"""Executors give the serial results, and get X once for each worker."""

import os
import pickle
import tempfile
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from twins.spies import Spy

import hofdkit
from hofdkit.runtime import executors
from hofdkit.runtime.threads import Runner

QUICK = {"basis": "legendre", "degree": 2, "stop": "bic", "refit": True}
rng = np.random.default_rng(0)
X = rng.normal(size=(150, 3))
Y = np.column_stack([X[:, 0] + t * X[:, 1] * X[:, 2] for t in range(12)])
Y += 0.1 * rng.normal(size=Y.shape)
Y[4, 2] = Y[9, 7] = np.nan


def numbers(fits):
    return {
        name: (fit.indices, fit.structural, fit.rows_used, fit.predict(X).tolist())
        for name, fit in fits.items()
    }


def holds_x(*values):
    return X[:8, 0].tobytes() in pickle.dumps(values)


class Watched(Executor):
    """Counts the tasks that carry X, and the answers that do."""

    def __init__(self, pool):
        self.pool, self.carried, self.futures = pool, 0, []

    def submit(self, function, /, *arguments):
        self.carried += holds_x(function, arguments)
        self.futures.append(self.pool.submit(function, *arguments))
        return self.futures[-1]


@pytest.fixture(scope="module")
def serial():
    fits = hofdkit.decompose_outputs(X, Y, workers=1, **QUICK)
    return numbers(fits), dict(fits["y2"].intervals())


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@contextmanager
def dask_client(**options):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # The scheduler serves a few pages over HTTP even with no dashboard.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def dask():
    """Its workers are threads, which spares each an import of the whole package."""
    with dask_client(processes=False, protocol="tcp://") as client:
        yield client


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_results_equal_the_serial_ones(kind, serial, request):
    executor = request.getfixturevalue(kind)
    fits = hofdkit.decompose_outputs(X, Y, executor=executor, **QUICK)
    assert (numbers(fits), dict(fits["y2"].intervals(executor=executor))) == serial


@pytest.mark.parametrize("work", ["outputs", "intervals"])
def test_each_worker_unpacks_x_once(work, processes, tmp_path):
    executor, spy = processes, Spy(tmp_path)
    if work == "outputs":
        hofdkit.decompose_outputs(X, Y, selector=spy, executor=executor, **QUICK)
    else:
        hofdkit.decompose(X, Y[:, 0], selector=spy, **QUICK).intervals(executor=executor)
    assert 1 <= len(spy.arrivals()) == len(set(spy.arrivals())) <= 2


def test_neither_tasks_nor_answers_carry_x(processes, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    watched = Watched(processes)
    hofdkit.decompose_outputs(X, Y, executor=watched, **QUICK)
    assert (watched.carried, len(watched.futures)) == (0, 12)
    assert not holds_x([future.result() for future in watched.futures])
    assert not list(tmp_path.iterdir())


def test_workers_that_share_no_files_get_x_with_a_task(processes, serial, monkeypatch, tmp_path):
    (tmp_path / "runs").write_bytes(b"something else")
    monkeypatch.setattr(executors, "publish", lambda *_: str(tmp_path / "runs"))
    watched = Watched(processes)
    fits = hofdkit.decompose_outputs(X, Y, executor=watched, rng=0, order=2, blocks=None, **QUICK)
    assert numbers(fits) == serial[0]
    assert 1 <= watched.carried < 12


def test_dask_is_given_x_in_one_task(dask, monkeypatch):
    carried, submit = [], dask.submit

    def counted(function, *arguments, **options):
        carried.append(holds_x([given for given in arguments if isinstance(given, bytes)]))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(dask, "submit", counted)
    hofdkit.decompose_outputs(X, Y, executor=dask.get_executor(), **QUICK)
    assert carried == [True] + [False] * 12


def test_dask_processes_prepare_once_each_and_a_killed_one_changes_nothing(tmp_path):
    def prepare():
        with (tmp_path / "arrivals").open("a") as log:
            log.write(f"{os.getpid()}\n")
        return square

    def square(number):
        if number == 5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        return number**2

    with dask_client() as client:
        squares = executors.map_on(client.get_executor(), prepare, range(12), Runner(), "")
    assert squares == [number**2 for number in range(12)]
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert (tmp_path / "killed").exists()
    assert len(arrivals) == len(set(arrivals))


def test_an_error_on_a_worker_reaches_the_caller(processes):
    with pytest.raises(hofdkit.InputError, match="degree=400 is more than"):
        hofdkit.decompose_outputs(X, Y, degree=400, executor=processes)


def test_a_selector_that_cannot_travel_is_explained(processes, tmp_path):
    spy = Spy(tmp_path)
    spy.lock = threading.Lock()
    with pytest.raises(hofdkit.InputError, match="cannot be sent"):
        hofdkit.decompose_outputs(X, Y, selector=spy, executor=processes)
