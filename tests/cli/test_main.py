"""Exit statuses, streams and imports."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hofdkit.cli.commands import example
from hofdkit.cli.main import main

ROOT = Path(__file__).parents[2]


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
