"""What the reader makes of a column's cells."""

import numpy as np
import pytest

from hofdkit.cli.dialect import worded
from hofdkit.cli.runs.failed import code_warnings
from hofdkit.errors import InputError
from hofdkit.tables.cells import to_number
from hofdkit.tables.naming import select
from hofdkit.tables.reader import read_file
from hofdkit.tables.table import ReadOptions

MEASURED = [f"{value}.5" for value in range(20)]


@pytest.fixture
def read(tmp_path):
    """Read some cells as a column, beside one of whole numbers that shows no decimal mark."""

    def read(cells, name="v", beside="7", between="\t", **options):
        lines = [f"{name}{between}w", *(f"{cell}{between}{beside}" for cell in cells)]
        (tmp_path / "runs").write_text("\n".join(lines), encoding="utf-8")
        return read_file(str(tmp_path / "runs"), ReadOptions(**options))

    return read


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1.0D+03", ".", 1000),
        ("-.5d-1", ".", -0.05),
        ("0.15-101", ".", 0.15e-101),
        ("3504.", ".", 3504),
        ("1,234,567.5", ".", 1234567.5),
        ("1.234,5", ",", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("1’234.5", ".", 1234.5),
        ("−1,5e−3", ",", -0.0015),
        ("１２.５", ".", 12.5),
        ("(2.5)", ".", -2.5),
        ("2.5-", ".", -2.5),
        ("1,5", ".", None),
        ("0,123", ".", None),
        ("1_000", ".", None),
        ("10²", ".", None),
        ("1-2", ".", None),
        ("01.02.2024", ",", None),
    ],
)
def test_spellings_of_numbers(cell, decimal, value):
    assert to_number(cell, decimal) == value


def test_numbers_are_read_to_the_last_bit(read):
    numbers = np.random.default_rng(0).lognormal(0, 20, 50).tolist()
    assert read(map(repr, numbers)).frame["v"].tolist() == numbers


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1.200", "950"], {}, [1.2, 950]),
        (["1.200", "950"], {"beside": "0,5"}, [1200, 950]),
        (["1,200", "950"], {"beside": "0.5"}, [1200, 950]),
        (["1,200", "950"], {"decimal": ","}, [1.2, 950]),
        (["1,200", "950"], {"decimal": "."}, [1200, 950]),
        (["1,200", "0,950"], {}, [1.2, 0.95]),
        (["1,200", "3,950"], {"between": ";"}, [1.2, 3.95]),
        (["12 kg", "3.5 kg"], {}, [12, 3.5]),
        (["12%", "3.5%"], {}, [12, 3.5]),
        (["$12", "-$3.5"], {}, [12, -3.5]),
    ],
)
def test_marks_and_units(read, cells, options, expected):
    assert read(cells, **options).frame["v"].tolist() == expected


@pytest.mark.parametrize(("cell", "between"), [("1,200", "\t"), ("1,200", ";"), ("1.200", ";")])
def test_an_undecidable_mark_is_not_guessed(read, cell, between):
    fault = worded(read(["950", cell], between=between).faults["v"])
    assert all(part in fault for part in [cell, "line 3", "--decimal"])


def test_a_wrong_decimal_flag_does_not_make_categories(read):
    assert "--decimal" in worded(read(MEASURED, decimal=",").faults["v"])


@pytest.mark.parametrize(
    "marker",
    ["", "NaN", "-nan(ind)", "?", "NA", "n/a", "#DIV/0!", "inf", "1e999", "*****", "-", "FAILED"],
)
def test_usual_signs_of_failed_runs(read, marker):
    table = read(["1.5", marker, "2.5"])
    np.testing.assert_array_equal(table.frame["v"], [1.5, np.nan, 2.5])
    assert not table.warnings


def test_given_signs_of_failed_runs(read):
    table = read(["1.5", "-9999.0", "Crash", "-9.999E+03"], missing=["-9999", "crash"])
    np.testing.assert_array_equal(table.frame["v"], [1.5, np.nan, np.nan, np.nan])
    assert not table.warnings


def test_a_likely_sentinel_is_pointed_out_but_kept(read):
    table = read([*MEASURED, "-9999"])
    assert table.frame["v"].iloc[-1] == -9999
    assert "--missing=-9999" in worded(code_warnings(table, ["v"])[0])
    assert not code_warnings(read(["-1200", "-999", "-500"]), ["v"])


@pytest.mark.parametrize(
    ("numbers", "strays"),
    [(MEASURED, ["oops"]), (["1", "2", "1", "2"], ["oops"]), (MEASURED, ["no mesh"] * 30)],
)
def test_stray_words_never_make_a_category(read, numbers, strays):
    table = read(numbers + strays)
    np.testing.assert_array_equal(table.frame["v"], [*map(float, numbers)] + [np.nan] * len(strays))
    assert repr(strays[0]) in table.warnings["v"]
    assert f"{len(numbers) + 2}" in table.warnings["v"]


def test_codes_mixed_with_words_need_a_flag(read):
    cells = ["2", "3", "4", "more"] * 5
    assert "--categorical" in worded(read(cells).faults["v"])
    assert read(cells, categorical=["V"]).frame["v"].tolist() == cells


def test_categories(read):
    table = read(["none", "e\u0301", "é", "?", "none", "-"])
    assert table.frame["v"].fillna("gap").tolist() == ["none", "é", "é", "gap", "none", "-"]
    assert read(["cast iron", "cast\u00a0iron"]).frame["v"].tolist() == ["cast iron"] * 2
    assert "'mild' (lines 2, 3) and 'Mild' (line 4)" in read(["mild", "mild", "Mild"]).warnings["v"]


@pytest.mark.parametrize(
    ("name", "cells", "is_aside"),
    [
        ("n", range(20), True),
        ("Run ID", [7, 3, 12, 5], True),
        ("run", [*range(10), *range(10)], True),
        ("real_name", ["0", "1", "2", "base"], True),
        ("tag", [f"r{number}" for number in range(20)], True),
        ("tag", [f"{number}_1" for number in range(20)], True),
        ("day", [f"2024-01-{day:02}" for day in range(1, 21)], True),
        ("remark", ["", "", "check", ""], True),
        ("blades", [*range(1, 11)] * 2, False),
        ("year", range(1990, 2010), False),
        ("index", MEASURED, False),
        ("case", ["hot", "cold"] * 10, False),
    ],
)
def test_what_is_set_aside(read, name, cells, is_aside):
    table = read(cells, name=name)
    assert (name in table.aside) == is_aside
    assert not table.faults
    assert not table.warnings


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ("T", ["T"]),
        ("LANGE", ["Länge"]),
        ("peak_stress [mpa]", ["Peak stress [MPa]"]),
        ("3", ["Länge"]),
        ("1", ["1"]),
        ("k_*", ["k_1", "k_2"]),
        ("*[MPa]", ["Peak stress [MPa]"]),
        ("k_2, 3", ["k_2", "Länge"]),
        ("a,b", ["a,b"]),
    ],
)
def test_finding_columns(wanted, found):
    names = ["t", "T", "Länge", "Peak stress [MPa]", "k_1", "k_2", "1", "a,b"]
    assert select([wanted], names, "--target") == found


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("stres", "Did you mean 'stress'"), ("0", "none of the 3"), ("AB", "any of 'ab', 'Ab'")],
)
def test_columns_that_cannot_be_found(wanted, message):
    with pytest.raises(InputError, match=message):
        select([wanted], ["ab", "Ab", "stress"], "--target")
