"""`hofdkit analyze` and `hofdkit decompose`, from end to end."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from twins import tipping

import hofdkit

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


def exact_indices(frame, weights=None):
    covariance = np.cov(frame[["a", "b", "c", "y"]].T, aweights=weights)
    return dict(zip("abc", [1, 2, 3] * covariance[3, :3] / covariance[3, 3], strict=True))


def main_effects(result):
    return {entry["term"][0]: entry["index"] for entry in result["terms"] if not entry["term"][1:]}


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


def test_the_manual_shows_what_the_example_prints(run):
    Path("beams.csv").write_text(run("example")[1])
    out = run("analyze", "beams.csv")[1]
    page = (Path(__file__).parents[3] / "docs/study-runs.md").read_text(encoding="utf-8")
    number = re.compile(r"-?\d+\.\d+")
    printed = {number.sub("#", line): line for line in out.splitlines()}
    block = re.search(r"^```text.*?\n(.*?)^```", page, re.MULTILINE | re.DOTALL)[1]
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
    assert "no random few" not in err
    assert "independent" in out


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
