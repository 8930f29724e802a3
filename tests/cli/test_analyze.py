"""`hofdkit analyze`, and the flags for the order and the inputs' law."""

import json
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from twins import tipping

import hofdkit
from hofdkit.cli.parser import build_parser

QUICK = ["--basis", "legendre", "--degree", "2"]
LAW = """\
[inputs]
a = { family = "normal", mean = 0, sd = 1 }
b = { family = "normal", mean = 0, sd = 1 }
c = { family = "normal", mean = 0, sd = 1 }

[[copula]]
inputs = ["a", "b"]
correlation = 0.6
"""


def outputs(run, command, *flags):
    status, out, err = run(command, "runs.csv", "--json", *QUICK, *flags)
    assert status == 0, err
    return json.loads(out)["outputs"]


def indices(output):
    return {tuple(entry["term"]): entry["index"] for entry in output["terms"]}


def test_analyze_leads_the_help(run):
    assert "{analyze,decompose," in run("--help")[1]


def test_the_two_commands_differ_only_in_their_defaults():
    analyze, decompose = (
        vars(build_parser().parse_args([name, "runs.csv"])) for name in ("analyze", "decompose")
    )
    assert "order" not in decompose
    assert decompose["inputs"] is None
    assert analyze == decompose | {"command": "analyze"} | dict.fromkeys(
        ["order", "inputs", "modes"], "auto"
    )


def test_the_result_is_that_of_the_library(run, runs):
    fit = hofdkit.analyze(runs[list("abc")], runs["y"], basis="legendre", degree=2)
    output = outputs(run, "analyze")["y"]
    assert indices(output) == pytest.approx(dict(fit.indices))
    assert (output["law"]["summary"], output["law"]["inferred"]) == (str(fit.law), True)
    assert [own["inputs"] for own in output["law"]["copula"]] == [["a", "b"]]
    assert outputs(run, "decompose", "--inputs", "auto", "--order", "auto")["y"] == output


def test_decompose_keeps_the_rows(run, runs):
    law = outputs(run, "decompose")["y"]["law"]
    assert (law["inferred"], law["rows"]) == (False, [{"inputs": list("abc")}])


def test_the_readme_shows_what_the_example_prints(run):
    Path("beams.csv").write_text(run("example")[1])
    out = run("analyze", "beams.csv")[1]
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    number = re.compile(r"-?\d+\.\d+")
    printed = {number.sub("#", line): line for line in out.splitlines()}
    block = re.search(r"^```text\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)[1]
    for line in set(block.splitlines()) - {"..."}:
        shown, true = (number.findall(own) for own in (line, printed[number.sub("#", line)]))
        assert list(map(float, shown)) == pytest.approx(list(map(float, true)), abs=0.0025)


def test_a_triple_is_found_unless_the_order_is_given(run):
    frame = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (150, 3)), columns=list("abc"))
    frame.assign(y=frame["a"] + 3 * frame.prod(axis=1)).to_csv("runs.csv", index=False)
    assert indices(outputs(run, "analyze")["y"])["a", "b", "c"] == pytest.approx(0.5, abs=0.05)
    assert ("a", "b", "c") not in indices(outputs(run, "analyze", "--order", "2")["y"])


@pytest.mark.parametrize(
    ("command", "name"), [("analyze", "law.toml"), ("decompose", "law.toml"), ("analyze", "law")]
)
def test_a_law_file_gives_the_exact_indices(run, runs, command, name):
    Path(name).write_text(LAW)
    output = outputs(run, command, "--inputs", name)["y"]
    exact = {"a": 2.2 / 16.4, "b": 5.2 / 16.4, "c": 9 / 16.4}
    assert output["summed_indices"] == pytest.approx(exact, abs=2e-3)
    assert not output["law"]["inferred"]


def test_the_written_law_keeps_its_doubt_until_it_is_confirmed(run, runs):
    inferred = outputs(run, "analyze", "--intervals", "--write-law", "law.toml")["y"]
    status, _, err = run("analyze", "runs.csv", "--inputs", "law.toml", *QUICK)
    assert (status, "delete the line 'inferred = true'" in err) == (0, True)
    Path("law.toml").write_text(Path("law.toml").read_text().replace("inferred = true", ""))
    confirmed = outputs(run, "analyze", "--intervals", "--inputs", "law.toml")["y"]
    assert tomllib.loads(Path("law.toml").read_text())["inputs"] == inferred["law"]["inputs"]
    assert confirmed["summed_indices"] == pytest.approx(inferred["summed_indices"], abs=2e-3)
    wide, narrow = (
        next(np.ptp(entry["interval"]) for entry in own["terms"] if entry["term"] == ["a"])
        for own in (inferred, confirmed)
    )
    assert narrow < wide / 2


@pytest.mark.parametrize("command", ["analyze", "decompose"])
def test_every_kind_of_column_survives_the_law_file(run, runs, command):
    rng = np.random.default_rng(1)
    more = {
        "größe [m]": rng.lognormal(size=200),
        "kind": rng.choice(["u", "v"], 200),
        "code": rng.choice([10, 20, 30], 200),
        "flag": rng.random(200) < 0.5,
        "gap": np.where(rng.random(200) < 0.2, np.nan, rng.random(200)),
    }
    runs.assign(**more, y=runs["y"] + more["code"] / 5).to_csv("runs.csv", index=False)
    flags = ["--target", "y", "--log", "gr*", "--categorical", "code", "--keep-missing"]
    first = outputs(run, command, *flags, "--order", "1", "--write-law", "law.txt")["y"]
    again = outputs(run, command, *flags, "--order", "1", "--inputs", "law.txt")["y"]
    assert again["law"]["inputs"] == first["law"]["inputs"]
    assert again["summed_indices"] == pytest.approx(first["summed_indices"], abs=2e-3)


def test_entries_for_other_columns_get_a_note(run, runs):
    Path("law.toml").write_text(LAW)
    status, _, err = run("analyze", "runs.csv", "--inputs", "law.toml", "--ignore", "b", *QUICK)
    assert status == 0
    assert "Passed over 'b' in the law file" in err


def test_many_outputs_write_their_one_law(run, runs):
    runs.assign(y2=runs["a"] - runs["c"], y3=np.nan).to_csv("runs.csv", index=False)
    flags = ["--target", "y,y2,y3", "--write-law", "law.toml", "--report", "page.html"]
    status, out, err = run("analyze", "runs.csv", *flags, *QUICK)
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


@pytest.mark.parametrize(
    ("flags", "law", "message"),
    [
        ("--order many", LAW, "from 1 up, or 'auto'"),
        ("--inputs absent.toml", LAW, "No such file. Give 'auto'"),
        ("--inputs folder.toml", LAW, "cannot be read"),
        ("--inputs law.toml", "a,b,c\n1,2,3\n", "not TOML"),
        ("--inputs law.toml", "", "lacks 'inputs'"),
        ("--inputs law.toml", LAW.replace("normal", "norml"), "Did you mean 'normal'"),
        ("--inputs law.toml", LAW.replace("c = ", "C = "), "no entry for 'c'. Its entries for 'C'"),
        ("--inputs law.toml --write-law ./law.toml", LAW, "would overwrite"),
        ("--inputs law.toml --csv law.toml", LAW, "would overwrite"),
        ("--write-law runs.csv", LAW, "would overwrite"),
        ("--write-law absent/law.toml", LAW, "--write-law cannot write"),
        ("--write-law -", LAW, "--write-law cannot write"),
        ("--write-law=", LAW, "--write-law cannot write"),
        ("--write-law out --save out", LAW, "both write"),
        ("--inputs runs.csv --write-law law.toml", LAW, "holds no rows"),
    ],
)
def test_bad_input_is_refused_before_the_fit(run, runs, monkeypatch, flags, law, message):
    monkeypatch.setattr(hofdkit, "decompose_outputs", None)
    Path("law.toml").write_text(law)
    Path("folder.toml").mkdir()
    status, out, err = run("analyze", "runs.csv", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert Path("law.toml").read_text() == law


def test_a_table_on_standard_input_is_not_overwritten(run, runs, monkeypatch):
    with Path("runs.csv").open() as table:
        monkeypatch.setattr(sys, "stdin", table)
        status, _, err = run("analyze", "-", "--write-law", "runs.csv")
    assert status == 2
    assert "would overwrite" in err


def test_emulators_and_the_intervals_of_effects(run):
    X, y = tipping.sample(80)
    pd.DataFrame(X[:, :4], columns=list("abcd")).assign(y=y).to_csv("runs.csv", index=False)
    Path("law.toml").write_text(
        LAW.split("\n\n")[0] + '\nd = { family = "normal", mean = 0, sd = 1 }'
    )
    flags = (
        "--inputs",
        "law.toml",
        "--effects",
        "--intervals",
        "--csv",
        "out.csv",
        "--save",
        "f.json",
    )
    result = json.loads(run("analyze", "runs.csv", "--json", *flags)[1])["outputs"]["y"]
    assert "networks" in result["emulators"]
    assert [entry["term"] for entry in result["terms"] if "pooled" in entry] == [list("abcd")]
    table = pd.read_csv("out.csv").set_index("term")
    assert table.loc["higher orders", "order"] == 4
    for kind, truth in tipping.effects(0).items():
        assert list(result[kind].values()) == pytest.approx(truth[:4], abs=0.02)
        low, high = result["effect_intervals"][kind]["a"]
        assert low < truth[0] < high
        assert table.loc["a", f"{kind[:-1]}_low"] == pytest.approx(low)
    status, out, err = run("predict", "f.json", "runs.csv")
    assert (status, err) == (0, "")
    assert np.array(out.split()[1:], float) == pytest.approx(y, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (["analyze", "--emulator", "none"], ["expansion"]),
        (["analyze", "--order", "2"], ["expansion"]),
        (["decompose"], ["expansion"]),
        (["decompose", "--emulator", "gaussian_process"], ["gaussian_process"]),
    ],
)
def test_the_flag_for_emulators(run, arguments, names):
    X, y = tipping.sample(60)
    pd.DataFrame(X).add_prefix("x").assign(y=y).to_csv("runs.csv", index=False)
    out = run(*arguments, "runs.csv", "--json")[1]
    assert list(json.loads(out)["outputs"]["y"]["emulators"]) == names


def test_runs_that_where_leaves_out_are_not_filled_in(run):
    frame = pd.DataFrame(np.random.default_rng(0).random((150, 3)), columns=[*"abc"])
    frame["exit_code"], frame["y"] = 1 * (frame.a + frame.b > 1.5), frame.a * frame.b + frame.c
    frame.to_csv("runs.csv", index=False)
    _, out, err = run("analyze", "runs.csv", "--where", "exit_code==0", *QUICK)
    assert "leaves out go with 'a', 'b', so" in err
    assert "Law of the inputs — the runs' own rows" in out
    _, out, err = run("analyze", "runs.csv", "--where", "a<0.5", *QUICK)
    assert "leaves out" not in err
    assert "independent" in out
