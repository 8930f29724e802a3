"""Threads, forks, Ctrl-C, progress bars, and what a fresh process needs."""

import io
import multiprocessing
import os
import shutil
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

import hofdkit
from hofdkit.expansion import values as table
from hofdkit.options.checked import Options
from hofdkit.runtime import threads as parallel
from hofdkit.selectors.boost import Boost

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Interrupting:
    """A selector that presses Ctrl-C on its first call, and counts the calls."""

    def __init__(self, heard=None):
        self.calls, self.lock, self.heard = 0, threading.Lock(), heard

    def select(self, problem):
        with self.lock:
            self.calls += 1
            if self.calls == 1:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        # However busy the machine, a worker must not get ahead of the main thread.
        if self.heard and threading.current_thread() is not threading.main_thread():
            self.heard.wait()
        return Boost().select(problem)


@pytest.fixture
def runs(rng):
    X = rng.normal(size=(2100, 4))
    return X, X[:, 0] + X[:, 1] * X[:, 2] + rng.normal(size=len(X))


@pytest.fixture
def ctrl_c():
    """A process started in the background ignores SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def blas_threads():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@posix
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_the_search_and_leaves_nothing_running(runs, workers, monkeypatch):
    uninterrupted, runner = Interrupting(), parallel.Runner(workers)
    uninterrupted.calls = 1
    hofdkit.decompose(*runs, selector=uninterrupted, workers=workers)
    selector = Interrupting(runner._cancelled)
    monkeypatch.setattr(Options, "runner", lambda _: runner)
    threads, limits = set(threading.enumerate()), blas_threads()
    with pytest.raises(KeyboardInterrupt):
        hofdkit.decompose(*runs, selector=selector, workers=workers)
    assert set(threading.enumerate()) <= threads
    assert selector.calls < uninterrupted.calls / 4
    assert blas_threads() == limits


def test_no_task_runs_on_a_thread_whose_start_was_interrupted(monkeypatch):
    start, threads, ran = threading.Thread.start, [], []

    def interrupted(thread):
        start(thread)
        threads.append(thread)
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        parallel.Runner(2).map(ran.append, range(4), "")
    threads[0].join()
    assert not ran


def test_no_gram_kernel_takes_all_of_many_rows(rng, monkeypatch):
    lengths, add_gram = [], table.add_gram

    def counted(values, rows, weights, *rest):
        lengths.append(len(weights))
        add_gram(values, rows, weights, *rest)

    monkeypatch.setattr(table, "add_gram", counted)
    X = rng.normal(size=(100_000, 1))
    fit = hofdkit.decompose(X, X[:, 0] ** 2, basis="legendre", degree=2, stop="bic", refit=True)
    assert max(lengths) < len(X) / 3
    assert fit.unexplained == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("stream", "progress", "quiet_seconds", "is_shown"),
    [
        (io.StringIO, True, 1000, True),
        (io.StringIO, None, 0, False),
        (Terminal, None, 0, True),
        (Terminal, None, 1000, False),
        (Terminal, False, 0, False),
    ],
)
def test_the_progress_bar(monkeypatch, capsys, stream, progress, quiet_seconds, is_shown):
    monkeypatch.setattr(parallel, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setattr(sys, "stderr", shown := stream())
    hofdkit.decompose(
        *hofdkit.models.li_rabitz().sample(50), basis="legendre", degree=2, progress=progress
    )
    assert ("cross-validation" in shown.getvalue(), bool(shown.getvalue())) == (is_shown, is_shown)
    assert capsys.readouterr().out == ""


def test_fits_from_several_threads(runs):
    def indices(seed):
        return hofdkit.decompose(*runs, rng=seed, workers=2, basis="legendre", degree=3).indices

    expected, limits = list(map(indices, range(3))), blas_threads()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(indices, range(3))) == expected
    assert blas_threads() == limits


@posix
def test_a_fit_after_a_fork():
    def indices():
        X, y = hofdkit.models.li_rabitz().sample(2100)
        return dict(hofdkit.decompose(X, y, workers=2, basis="legendre", degree=3).indices)

    expected, context = indices(), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: sys.exit(indices() != expected), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_importing_loads_nothing_heavy(python):
    script = "import sys, hofdkit; print({'numba', 'scipy', 'pandas'} & set(sys.modules))"
    assert python(script) == "set()"


def test_a_fresh_process_limits_blas_from_any_thread_and_lifts_the_limit(python):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info
        from hofdkit.runtime.threads import Runner, serial_blas

        def threads(_=None):
            import scipy.linalg
            return max((pool["num_threads"] for pool in threadpool_info()), default=1)

        def limited():
            with serial_blas():
                return max(threads(), *Runner(2).map(threads, range(2), ""))

        first, free = limited(), threads()
        with ThreadPoolExecutor(1) as other:
            print(first, other.submit(limited).result(), limited(), threads() == free)
    """
    assert python(script, {**os.environ, "OPENBLAS_NUM_THREADS": "2"}) == "1 1 1 True"


def test_an_installation_with_no_writable_folder(python, tmp_path):
    """Permissions do not bind root, so a file stands where each cache folder would be made."""
    copy = tmp_path / "hofdkit"
    shutil.copytree(
        Path(hofdkit.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    for module in copy.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    blocked = str(copy / "__pycache__" / "cache")
    script = """
        import numpy as np, hofdkit
        from hofdkit import decompose
        from hofdkit.kernels.codes import number_rows

        distinct = len(number_rows(np.array([[1], [2], [1]]))[0])
        print(hofdkit.__file__, number_rows.stats.cache_path, distinct)
    """
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked)
    assert python(script, {**os.environ, **folders}) == f"{copy / '__init__.py'} None 2"


def test_a_memo_can_keep_only_the_last_two_things():
    recent, built = parallel.Memo(2), []
    for key in "abacab":
        recent.get(key, lambda key=key: built.append(key))
    assert built == list("abcb")
