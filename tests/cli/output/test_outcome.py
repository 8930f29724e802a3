"""Several outputs, groups and effects."""

import json

import numpy as np
import pandas as pd
import pytest

import hofdkit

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
    assert out.count("Sensitivity of") == out.count("  Shapley\n") == 3
    assert f"{1 - share:.3f}" in out.partition("weighted by variance")[2]


def test_many_outputs_print_briefly(run, runs):
    outputs = {f"y{k}": (runs["a"] + k * runs["c"]).mask(runs.index == k) for k in range(30)}
    outputs |= {f"y{k}": float(k) for k in range(30, 60)}
    runs.assign(**outputs).to_csv("runs.csv", index=False)
    status, out, err = run("decompose", "runs.csv", "--target", "y*", "--order", "1", *QUICK)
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


def test_the_csv_has_the_effects_and_groups_that_the_json_has(run, runs):
    runs[:80].assign(idle=runs["c"] + runs["a"] ** 2).to_csv("runs.csv", index=False)
    flags = "--target", "y", "--effects", "--group", "ab=a,b", "--order", "1", *QUICK
    document = json.loads(run("decompose", "runs.csv", *flags, "--json", "--csv", "out.csv")[1])
    table, own = pd.read_csv("out.csv"), document["outputs"]["y"]
    assert table["index"].sum() == pytest.approx(table["group_index"].sum())
    by_group = table.groupby("group").sum(numeric_only=True)
    assert by_group.loc["ab", "group_index"] == pytest.approx(by_group.loc["ab", "index"])
    assert by_group["shapley_effect"].to_dict() == pytest.approx(own["shapley_effects"])
    assert by_group["unique_effect"].to_dict() == pytest.approx(own["unique_effects"])
    assert by_group.loc["idle", "shapley_effect"] > 0.05
