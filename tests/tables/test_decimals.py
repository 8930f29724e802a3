"""Points and commas."""

import pytest
from tables.samples import MEASURED, said

from hofdkit.cli.dialect import worded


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
def test_marks_and_units(read_cells, cells, options, expected):
    assert read_cells(cells, **options).frame["v"].tolist() == expected


@pytest.mark.parametrize(("cell", "between"), [("1,200", "\t"), ("1,200", ";"), ("1.200", ";")])
def test_an_undecidable_mark_is_not_guessed(read_cells, cell, between):
    fault = worded(read_cells(["950", cell], between=between).faults["v"])
    assert all(part in fault for part in [cell, "line 3", "--decimal"])


def test_a_wrong_decimal_flag_does_not_make_categories(read_cells):
    assert "--decimal" in worded(read_cells(MEASURED, decimal=",").faults["v"])


@pytest.mark.parametrize(
    ("row", "flags", "value", "note"),
    [
        ("6.096;4,25", [], 6096, "If it is 6.096, give --decimal point"),
        ("6,096;4", [], 6.096, "If it is 6096, give --decimal point"),
        ("6.096;4", [], 6.096, "If it is 6096, give --decimal comma"),
        ("6,096 kg;4.25", [], 6096, "If it is 6.096, give --decimal comma"),
        ("6,096;4,25", [], 6.096, ""),
        ("6,096;4", ["--decimal", "point"], 6096, ""),
    ],
)
def test_a_guess_at_a_factor_of_1000_is_noted(load, row, flags, value, note):
    study = load(f"a;y\n{row}\n{row}\n", *flags)
    assert study.inputs["a"].tolist() == [value] * 2
    assert note in said(study) if note else "--decimal" not in said(study)
