"""What the reader makes of a column's cells."""

import numpy as np
import pytest
from tables.samples import MEASURED, RUNS, said

from hofdkit import read_table
from hofdkit.cli.dialect import worded


def test_numbers_are_read_to_the_last_bit(read_cells):
    numbers = np.random.default_rng(0).lognormal(0, 20, 50).tolist()
    assert read_cells(map(repr, numbers)).frame["v"].tolist() == numbers


@pytest.mark.parametrize(
    "marker",
    ["", "NaN", "-nan(ind)", "?", "NA", "n/a", "#DIV/0!", "inf", "1e999", "*****", "-", "FAILED"],
)
def test_usual_signs_of_failed_runs(read_cells, marker):
    table = read_cells(["1.5", marker, "2.5"])
    np.testing.assert_array_equal(table.frame["v"], [1.5, np.nan, 2.5])
    assert not table.warnings


def test_given_signs_of_failed_runs(read_cells):
    table = read_cells(["1.5", "-9999.0", "Crash", "-9.999E+03"], missing=["-9999", "crash"])
    np.testing.assert_array_equal(table.frame["v"], [1.5, np.nan, np.nan, np.nan])
    assert not table.warnings


@pytest.mark.parametrize(
    ("numbers", "words"),
    [(MEASURED, ["oops"]), (["1", "2", "1", "2"], ["oops"]), (MEASURED, ["no mesh"] * 30)],
)
def test_some_words_never_make_a_category(read_cells, numbers, words):
    table = read_cells(numbers + words)
    np.testing.assert_array_equal(table.frame["v"], [*map(float, numbers)] + [np.nan] * len(words))
    assert repr(words[0]) in table.warnings["v"]
    assert f"{len(numbers) + 2}" in table.warnings["v"]


def test_codes_mixed_with_words_need_a_flag(read_cells):
    cells = ["2", "3", "4", "more"] * 5
    assert "--categorical" in worded(read_cells(cells).faults["v"])
    assert read_cells(cells, categorical=["V"]).frame["v"].tolist() == cells


def test_categories(read_cells):
    table = read_cells(["none", "e\u0301", "é", "?", "none", "-"])
    assert table.frame["v"].fillna("gap").tolist() == ["none", "é", "é", "gap", "none", "-"]
    assert read_cells(["cast iron", "cast\u00a0iron"]).frame["v"].tolist() == ["cast iron"] * 2
    assert (
        "'mild' (lines 2, 3) and 'Mild' (line 4)"
        in read_cells(["mild", "mild", "Mild"]).warnings["v"]
    )


@pytest.mark.parametrize("kind", ["parquet", "npz", "netcdf"])
@pytest.mark.parametrize("marker", [1e20, -9999.9])
def test_a_marker_matches_its_single_precision(runs, kind, marker):
    runs.loc[7, "y"] = marker
    runs = runs.astype({"y": "float32"})
    if kind == "npz":
        np.savez("runs.npz", **runs)
    else:
        (runs.to_parquet if kind == "parquet" else runs.to_xarray().to_netcdf)(f"runs.{kind}")
    assert np.flatnonzero(read_table(f"runs.{kind}", missing=marker)["y"].isna()).tolist() == [7]


def test_na_as_a_category(load):
    runs = RUNS.assign(a=["NA", "EU", "AS"] * 10)
    assert "--categorical" in said(load(runs))
    assert load(runs, "--categorical", "a").inputs["a"].tolist() == runs["a"].tolist()
    assert load(runs, "--categorical", "a", "--missing", "NA").inputs["a"].count() == 20
