"""The command from end to end."""

import csv
import io
import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hofdkit
from hofdkit.cli.commands import example, plugins
from hofdkit.cli.main import main
from hofdkit.plugins.registry import Plugin

ROOT = Path(__file__).parents[2]
QUICK = ["--basis", "legendre", "--degree", "2"]


def exact_indices(frame, weights=None):
    covariance = np.cov(frame[["a", "b", "c", "y"]].T, aweights=weights)
    return dict(zip("abc", [1, 2, 3] * covariance[3, :3] / covariance[3, 3], strict=True))


def main_effects(result):
    return {entry["term"][0]: entry["index"] for entry in result["terms"] if not entry["term"][1:]}


def test_json_holds_the_exact_indices(run, runs):
    status, out, err = run("decompose", "runs.csv", "--json")
    result = json.loads(out)["outputs"]["y"]
    assert status == 0
    assert main_effects(result) == pytest.approx(exact_indices(runs), abs=1e-6)
    assert (result["inputs"], result["rows_used"], result["rows_omitted"]) == (list("abc"), 200, 0)
    assert result["r2"] > 0.99
    for entry in result["terms"]:
        assert entry["structural"] + entry["correlative"] == pytest.approx(entry["index"])
    assert "last column, 'y'" in err


def test_weights(run, runs):
    weights = np.linspace(1, 5, len(runs))
    runs.assign(w=weights).to_csv("runs.csv", index=False)
    out = run("decompose", "runs.csv", "--json", "--weight", "w", *QUICK)[1]
    expected = exact_indices(runs, weights)
    assert main_effects(json.loads(out)["outputs"]["y"]) == pytest.approx(expected, abs=1e-6)


def test_a_run_with_no_weight_has_failed(run, runs):
    runs.assign(w=[np.nan] + [1.0] * 199).to_csv("runs.csv", index=False)
    out = run("decompose", "runs.csv", "--json", "--weight", "w", *QUICK)[1]
    result = json.loads(out)["outputs"]["y"]
    assert result["rows_omitted"] == 1
    assert main_effects(result) == pytest.approx(exact_indices(runs[1:]), abs=1e-6)


def test_the_law_of_the_inputs(run, runs):
    law = pd.DataFrame(np.random.default_rng(1).uniform(-1, 1, (2000, 3)), columns=list("abc"))
    law.to_csv("law.csv", index=False)
    out = run("decompose", "runs.csv", "--json", "--inputs", "law.csv", *QUICK)[1]
    expected = exact_indices(law.assign(y=law @ [1, 2, 3]))
    assert main_effects(json.loads(out)["outputs"]["y"]) == pytest.approx(expected, abs=1e-4)


def test_intervals(run, runs):
    out = run("decompose", "runs.csv", "--json", "--intervals", *QUICK)[1]
    largest = json.loads(out)["outputs"]["y"]["terms"][0]
    assert largest["interval"][0] < largest["index"] < largest["interval"][1]


def test_the_paper_setting_is_that_of_the_library(run, runs):
    out = run("decompose", "runs.csv", "--json", "--paper", "--seed", "3", *QUICK)[1]
    fit = hofdkit.decompose(
        runs[list("abc")], runs["y"], basis="legendre", degree=2, rng=3, **hofdkit.PAPER
    )
    terms = json.loads(out)["outputs"]["y"]["terms"]
    assert {tuple(entry["term"]): entry["index"] for entry in terms} == pytest.approx(
        dict(fit.indices)
    )


def test_each_output_loses_only_its_own_failed_runs(run, runs):
    runs.assign(y2=runs["y"].mask(runs.index < 3), y3=1.0).to_csv("runs.csv", index=False)
    status, out, err = run("decompose", "runs.csv", "--target", "y*", "--json", *QUICK)
    document = json.loads(out)
    omitted = {name: result["rows_omitted"] for name, result in document["outputs"].items()}
    assert (status, omitted) == (0, {"y": 0, "y2": 3})
    assert main_effects(document["outputs"]["y2"]) == pytest.approx(
        exact_indices(runs[3:]), abs=1e-6
    )
    assert "constant" in document["skipped"]["y3"]
    assert "For 'y2': Left out 3 of 200 runs as failed (lines 2, 3, 4)" in err
    assert err.count("Left out") == 1
    assert "Skipped the output 'y3'" in err


def test_advice_names_flags(run, runs):
    runs.assign(y=runs["a"] + runs["a"] * runs["c"]).to_csv("runs.csv", index=False)
    assert "--order 2" in run("decompose", "runs.csv", "--order", "1", *QUICK)[2]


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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("decompose absent.csv", "No such file"),
        ("decompose .", "directory"),
        ("decompose runs.csv --target z", "Choose from 'a', 'b', 'c', 'y'"),
        ("decompose runs.csv --order 0", "whole number"),
        ("decompose runs.csv --degree many", "--degree 'many'"),
        ("decompose runs.csv --degree y=2", "not an input"),
        ("decompose runs.csv --basis legender", "Did you mean 'legendre'"),
        ("decompose runs.csv --selector boost:nonsense=1", "nonsense"),
        ("decompose runs.csv --csv runs.csv", "would overwrite"),
        ("decompose runs.csv --csv absent/out.csv", "cannot write"),
        ("decompose runs.csv --csv - --json", "both print"),
        ("decompose runs.csv --report absent/out.html", "--report cannot write"),
        ("decompose runs.csv --report runs.csv/out.html", "--report cannot write"),
        ("decompose runs.csv --save .", "--save cannot write"),
        ("decompose runs.csv --save runs.csv", "would overwrite"),
        ("decompose runs.csv --save out --csv ./out", "both write"),
        ("decompose runs.csv --group a,b", "needs a name"),
        ("decompose runs.csv --group g=a,y", "'y', which is not an input"),
        ("decompose runs.csv --group g=a --group g=b", "given twice"),
        ("decompose runs.csv --group g=a,b --group h=b", "'g' and 'h'"),
        ("decompose runs.csv --scheduler=", "needs an address"),
        ("predict absent.json runs.csv", "--save wrote"),
        ("predict runs.csv runs.csv", "not a saved fit. Give a file that --save wrote"),
    ],
)
def test_bad_input_gives_one_message(run, runs, arguments, message):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("hofdkit: error: ")
    assert message in err


def test_a_missing_extra_gives_the_install_command(run, runs, monkeypatch):
    runs.to_excel("runs.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    status, _, err = run("decompose", "runs.xlsx")
    assert status == 2
    assert 'pip install "hofdkit[excel]"' in err


def test_the_example(run, monkeypatch):
    table = run("example")[1]
    made = runpy.run_path(str(ROOT / "docs/scripts/make_example.py"))["beams"]()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(table)), made, check_dtype=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table.encode())))
    status, out, err = run("decompose", "-")
    assert status == 0
    assert all(word in out for word in ["deflection", "span", "material"])
    assert "warning" not in err


def test_plugins_are_listed_and_broken_ones_marked(run, monkeypatch):
    assert re.search(r"^boost +selector +hofdkit +\S+ +ok$", run("plugins")[1], re.MULTILINE)
    broken = Plugin(name="haar", kind="basis", distribution="w", version="1", problem="No pywt.")
    monkeypatch.setattr(plugins, "list_plugins", lambda: [broken])
    assert "BROKEN: No pywt." in run("plugins")[1]


def test_every_flag_is_in_the_manual(run):
    flags = set(re.findall(r"--[a-z-]{3,}", run("decompose", "--help")[1])) - {"--help"}
    manual = (ROOT / "docs/command.md").read_text(encoding="utf-8")
    assert flags == set(re.findall(r"--[a-z][a-z-]+", manual))


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "hofdkit", "decompose", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--target" in done.stdout
    assert not re.search(r"\| +(numpy|pandas|numba|scipy)$", done.stderr, re.MULTILINE)


def test_a_plain_run_imports_no_extra():
    table = str(ROOT / "hofdkit/cli/example.csv")
    command = [sys.executable, "-X", "importtime", "-m", "hofdkit", "decompose", table]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(r"\| +pandas$", done.stderr, re.MULTILINE)
    assert not re.search(r"\| +(matplotlib|dask|distributed|scipy\.stats)\b", done.stderr)


def test_ctrl_c_gives_one_line(run, monkeypatch):
    def interrupt(arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(example, "run", interrupt)
    assert run("example") == (130, "", "hofdkit: Interrupted before the work was done.\n")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe in another way")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "hofdkit", "example"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_terminal_that_shows_only_ascii(runs, monkeypatch):
    runs.rename(columns={"a": "é"}).to_csv("runs.csv", index=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(shown := io.BytesIO(), "ascii"))
    assert main(["decompose", "runs.csv", "--order", "1"]) == 0
    assert b"held-out R2" in shown.getvalue()
    assert shown.getvalue().count(b"\\") == shown.getvalue().count(b"\\xe9") > 0
