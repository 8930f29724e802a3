"""Units, and codes that look like them."""

import pytest
from tables.samples import RUNS, assert_runs, said

from hofdkit.errors import InputError


@pytest.mark.parametrize(("unit", "columns"), [(" mm", "a"), ("%", "a"), (" cm", "aby")])
def test_a_unit_is_taken_off_with_a_note(load, unit, columns):
    study = load(RUNS.assign(**{name: RUNS[name].astype(str) + unit for name in columns}))
    assert_runs(study)
    assert f"unit {unit.strip()!r} off 'a'" in said(study)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["304L", "316L", "904L"], None),
        (["1D", "2D", "3D"], None),
        (["500 Hz", "1 kHz", "2 kHz"], None),
        (["5mm", "8mm", "9mm"], [5, 8, 9]),
        (["5 L", "8 L", "9 L"], [5, 8, 9]),
    ],
)
def test_codes_are_labels(load, cells, numbers):
    assert load(RUNS.assign(a=cells * 10)).inputs["a"].tolist() == (numbers or cells) * 10


@pytest.mark.parametrize("units", [[" cm", " mm", " mm"], [" mm", " mm", ""]])
def test_mixed_units_are_named(load, units):
    with pytest.raises(InputError, match=r"'a' mixes the units .*'mm' \(lines"):
        load(RUNS.assign(a=RUNS["a"].astype(str) + units * 10))


def test_a_law_in_another_unit(load):
    runs, law = (RUNS.assign(a=RUNS["a"].astype(str) + unit) for unit in (" mm", " cm"))
    with pytest.raises(InputError, match="'a' is in 'cm', but in 'mm'"):
        load(runs, "--inputs", "law", law=law)
