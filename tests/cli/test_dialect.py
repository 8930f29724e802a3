"""Remarks must name flags, and not Python's options."""

from tables.samples import RUNS

QUICK = ["--basis", "legendre", "--degree", "2"]


def test_advice_names_flags(run, runs):
    runs.assign(y=runs["a"] + runs["a"] * runs["c"]).to_csv("runs.csv", index=False)
    assert "--order 2" in run("decompose", "runs.csv", "--order", "1", *QUICK)[2]


def test_remarks_of_the_library_name_flags(run):
    RUNS.to_csv("runs.csv", index=False)
    err = run("decompose", "runs.csv", "--categorical", "a", "--degree", "1")[2]
    assert "not as --categorical" in err
    assert "`" not in err


def test_the_library_s_own_warnings_name_flags(run, runs):
    runs = runs.assign(b=runs["a"] + 0.1 * runs["b"])
    runs.assign(y=runs["a"] - runs["b"]).to_csv("runs.csv", index=False)
    (runs + 3).to_csv("law.csv", index=False)
    err = run("decompose", "runs.csv", "--inputs", "law.csv", *QUICK)[2]
    assert err.count("--effects") == err.count("--inputs puts") == 1
    assert "`" not in err
