"""Several outputs, groups, effects, the page and the cluster."""

import html
import json
import socket
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hofdkit
from hofdkit.cli import cluster

QUICK = ["--basis", "legendre", "--degree", "2"]


def by_term(terms):
    return {" ".join(entry["term"]): entry["index"] for entry in terms}


def test_overall_indices_weigh_outputs_by_variance(run, runs):
    runs.assign(y=runs["a"], y2=3 * runs["c"]).to_csv("runs.csv", index=False)
    flags = ["decompose", "runs.csv", "--target", "y*", "--effects", *QUICK]
    overall = json.loads(run(*flags, "--json")[1])["overall"]
    share = runs["a"].var() / (runs["a"].var() + 9 * runs["c"].var())
    assert overall["weights"] == pytest.approx({"y": share, "y2": 1 - share})
    assert by_term(overall["terms"]) == pytest.approx({"a": share, "c": 1 - share})
    assert overall["unique_effects"]["c"] == pytest.approx(1 - share, abs=0.03)
    out = run(*flags)[1]
    assert out.count("Sensitivity of") == out.count("Shapley effect") == 3
    assert f"{1 - share:.3f}" in out.partition("weighted by variance")[2]


def test_many_outputs_print_briefly(run, runs):
    outputs = {f"y{k}": (runs["a"] + k * runs["c"]).mask(runs.index == k) for k in range(30)}
    outputs |= {f"y{k}": float(k) for k in range(30, 60)}
    runs.assign(**outputs).to_csv("runs.csv", index=False)
    status, out, err = run("decompose", "runs.csv", "--target", "y*", *QUICK)
    assert status == 0
    assert "31 outputs (30 skipped)" in out
    assert len(out.splitlines()) < 30
    assert len(err.splitlines()) < 20
    assert "Warning" not in out


def test_groups_and_effects(run, runs):
    """With a, b and c made independent, every number is a sum of the terms' variances."""
    flags = ["decompose", "runs.csv", "--inputs", "independent", "--group", "pair=A,2", *QUICK]
    document = json.loads(run(*flags, "--effects", "--json", "--save", "fit.json")[1])
    variances = runs[list("abc")].var() * [1, 4, 9]
    pair = 1 - variances["c"] / variances.sum()
    result, expected = document["outputs"]["y"], pytest.approx({"pair": pair, "c": 1 - pair}, 1e-4)
    assert document["groups"] == {"pair": ["a", "b"]}
    assert by_term(result["group_terms"]) == expected
    assert result["unique_effects"] == expected
    assert result["shapley_effects"] == expected
    assert dict(hofdkit.load("fit.json").shapley_effects(document["groups"])) == expected
    rows = [line.split() for line in run(*flags, "--effects")[1].splitlines()]
    assert ["pair", f"{pair:.3f}"] in rows
    assert ["pair", *[f"{pair:.3f}"] * 3] in rows


def test_effects_of_dependent_inputs(run, runs):
    out = run("decompose", "runs.csv", "--effects", "--json", *QUICK)[1]
    result = json.loads(out)["outputs"]["y"]
    left = 1 / np.diag(np.linalg.inv(runs[list("abc")].cov()))
    unique = dict(zip("abc", left * [1, 4, 9] / runs["y"].var(), strict=True))
    assert result["unique_effects"] == pytest.approx(unique, abs=0.03)
    assert sum(result["shapley_effects"].values()) == pytest.approx(1)


def test_the_library_s_own_warnings_name_flags(run, runs):
    runs = runs.assign(b=runs["a"] + 0.1 * runs["b"])
    runs.assign(y=runs["a"] - runs["b"]).to_csv("runs.csv", index=False)
    (runs + 3).to_csv("law.csv", index=False)
    err = run("decompose", "runs.csv", "--inputs", "law.csv", *QUICK)[2]
    assert err.count("--effects") == err.count("--inputs puts") == 1
    assert "`" not in err


def test_the_page_has_the_remarks_and_the_command(run, runs):
    pytest.importorskip("matplotlib")
    y = (runs["a"] + runs["a"] * runs["c"]).mask(runs.index == 0)
    runs.assign(y=y).to_csv("my runs.csv", index=False)
    status = run("decompose", "my runs.csv", "--report", "out.html", "--order", "1")[0]
    page = html.unescape(Path("out.html").read_text(encoding="utf-8"))
    assert status == 0
    assert "hofdkit decompose 'my runs.csv' --report out.html --order 1" in page
    assert all(text in page for text in ["last column, 'y'", "failed (line 2)", "try --order 2"])


@pytest.mark.parametrize(
    ("module", "flag", "extra"),
    [("matplotlib", "--report=out.html", "plot"), ("distributed", "--scheduler=127.0.0.1", "dask")],
)
def test_a_missing_extra_is_found_before_the_fit(run, runs, monkeypatch, module, flag, extra):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(hofdkit, "decompose_outputs", pytest.fail)
    status, out, err = run("decompose", "runs.csv", flag)
    assert (status, out) == (2, "")
    assert f"hofdkit[{extra}]" in err


def test_a_cluster_gives_the_same_results(run, runs):
    distributed = pytest.importorskip("distributed")
    runs.assign(y2=runs["a"] * runs["c"]).to_csv("runs.csv", index=False)
    flags = ["decompose", "runs.csv", "--target", "y*", "--intervals", "--json", *QUICK]
    with distributed.LocalCluster(
        n_workers=1,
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
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, out, err = run("decompose", "runs.csv", "--scheduler", address)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"Cannot connect to a Dask scheduler at {address!r}" in err


def test_the_csv_has_the_effects_and_groups_that_the_json_has(run, runs):
    runs.assign(idle=runs["c"] + runs["a"] ** 2).to_csv("runs.csv", index=False)
    flags = "--target", "y", "--effects", "--group", "ab=a,b", "--order", "1"
    document = json.loads(run("decompose", "runs.csv", *flags, "--json", "--csv", "out.csv")[1])
    table, own = pd.read_csv("out.csv"), document["outputs"]["y"]
    assert table["index"].sum() == pytest.approx(table["group_index"].sum())
    by_group = table.groupby("group").sum(numeric_only=True)
    assert by_group.loc["ab", "group_index"] == pytest.approx(by_group.loc["ab", "index"])
    assert by_group["shapley_effect"].to_dict() == pytest.approx(own["shapley_effects"])
    assert by_group["unique_effect"].to_dict() == pytest.approx(own["unique_effects"])
    assert by_group.loc["idle", "shapley_effect"] > 0.05


@pytest.mark.parametrize(("command", "is_thorough"), [("analyze", True), ("decompose", False)])
def test_the_report_of_analyze_has_intervals_and_effects_unasked(run, runs, command, is_thorough):
    assert run(command, "runs.csv", "--report", "page.html")[0] == 0
    with open("page.html", encoding="utf-8") as file:
        page = file.read()
    assert ("<th>95% interval" in page) == ("<th>Shapley effect" in page) == is_thorough
