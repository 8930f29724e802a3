"""Running on a Dask cluster."""

import socket

import pytest

from hofdkit.cli import cluster

QUICK = ["--basis", "legendre", "--degree", "2"]


def test_a_cluster_gives_the_same_results(run, runs):
    distributed = pytest.importorskip("distributed")
    runs.assign(y2=runs["a"] * runs["c"]).to_csv("runs.csv", index=False)
    flags = ["decompose", "runs.csv", "--target", "y*", "--intervals", "--json", *QUICK]
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as local:
        status, out, _ = run(*flags, "--scheduler", local.scheduler_address)
        tasks = local.scheduler.n_tasks
    assert (status, out) == run(*flags)[:2]
    assert tasks >= 2 + 2 * 20


def test_a_scheduler_that_does_not_answer(run, runs, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECTING_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, out, err = run("decompose", "runs.csv", "--scheduler", address)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"Cannot connect to a Dask scheduler at {address!r}" in err
