"""The files that are written."""

import csv
import html
import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import hofdkit

QUICK = ["--basis", "legendre", "--degree", "2"]


def outputs(run, command, *flags):
    status, out, err = run(command, "runs.csv", "--json", *QUICK, *flags)
    assert status == 0, err
    return json.loads(out)["outputs"]


def exact_indices(frame, weights=None):
    covariance = np.cov(frame[["a", "b", "c", "y"]].T, aweights=weights)
    return dict(zip("abc", [1, 2, 3] * covariance[3, :3] / covariance[3, 3], strict=True))


def test_many_outputs_write_their_one_law(run, runs):
    runs.assign(y2=runs["a"] - runs["c"], y3=np.nan).to_csv("runs.csv", index=False)
    flags = ["--target", "y,y2,y3", "--write-law", "law.toml", "--report", "page.html"]
    status, out, err = run("decompose", "runs.csv", "--inputs", "auto", "--order=1", *flags, *QUICK)
    assert status == 0
    assert "Inferred law" in out
    assert "--inputs law.toml to use it" in err
    assert hofdkit.load_law("law.toml").dependent_sets == (("a", "b"),)


def test_outputs_with_different_laws_lose_only_the_law_file(run, runs):
    runs.assign(y2=runs["y"].mask(runs.index < 60)).to_csv("runs.csv", index=False)
    both = ["--target", "y2,y"]
    flags = [*both, "--json", "--csv", "out.csv", "--write-law", "law.toml"]
    status, out, err = run("analyze", "runs.csv", *flags, *QUICK)
    first, second = (own["law"] for own in json.loads(out)["outputs"].values())
    assert first != second
    assert (status, Path("out.csv").exists(), Path("law.toml").exists()) == (2, True, False)
    assert "only --target y," in err

    outputs(run, "analyze", "--target", "y", "--ignore", "y2", "--write-law", "law.toml")
    outputs(run, "analyze", *both, "--inputs", "law.toml", "--write-law", "again.toml")
    assert hofdkit.load_law("again.toml").fields() == hofdkit.load_law("law.toml").fields()


def test_a_table_on_standard_input_is_not_overwritten(run, runs, monkeypatch):
    with Path("runs.csv").open() as table:
        monkeypatch.setattr(sys, "stdin", table)
        status, _, err = run("analyze", "-", "--write-law", "runs.csv")
    assert status == 2
    assert "would overwrite" in err


def test_names_stay_text_in_the_csv(run, runs):
    runs.set_axis(["=1+1", "größe", "@c", "-y"], axis=1).to_csv("runs.csv", index=False)
    assert run("decompose", "runs.csv", "--csv", "out.csv", *QUICK)[0] == 0
    text = Path("out.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    indices = {row["term"]: float(row["index"]) for row in rows}
    assert text.startswith("\ufeff")
    assert {row["output"] for row in rows} == {"'-y"}
    assert [indices[name] for name in ["'=1+1", "größe", "'@c"]] == pytest.approx(
        list(exact_indices(runs).values()), abs=1e-6
    )
    assert run("decompose", "runs.csv", "--csv", "-", *QUICK)[1] == text[1:]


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


@pytest.mark.parametrize(("command", "is_thorough"), [("analyze", True), ("decompose", False)])
def test_the_report_of_analyze_has_intervals_and_effects_unasked(run, runs, command, is_thorough):
    runs[:60].drop(columns="b").assign(y=runs["a"] + runs["c"]).to_csv("runs.csv", index=False)
    assert run(command, "runs.csv", "--report", "page.html", "--order", "1", *QUICK)[0] == 0
    with open("page.html", encoding="utf-8") as file:
        page = file.read()
    assert ("<small>(" in page) == ("<th>first-order" in page) == is_thorough
