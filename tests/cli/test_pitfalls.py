"""Files that are easily misread: units, totals, signs of failure and mismatched run numbers."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.cli.parser import build_parser
from hofdkit.cli.study import load_study
from hofdkit.errors import InputError
from hofdkit.tables.failures import far_off_values

RUNS = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (30, 2)).round(4), columns=["a", "b"])
RUNS["y"] = (3 * RUNS["a"] + RUNS["b"]).round(4)
NUMBERS = np.arange(30)
NAMES = [f"r{number}" for number in NUMBERS]
SHUFFLE = np.random.default_rng(1).permutation(30)


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(runs, *flags, **files):
        for name, table in ({"runs": runs} | files).items():
            if table is not None:
                Path(name).write_text(table if isinstance(table, str) else csv(table), "utf-8")
        outputs = ["--outputs", "y"] if "y" in files else []
        return load_study(build_parser().parse_args(["decompose", "runs", *outputs, *flags]))

    return load


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def led_by(frame, **columns):
    return pd.concat([pd.DataFrame(columns), frame], axis=1)


def with_rows(frame, place, *rows):
    lines = csv(frame).splitlines()
    return "\n".join([*lines[: place + 1], *rows, *lines[place + 1 :]])


def assert_runs(study):
    pd.testing.assert_frame_equal(study.inputs.join(study.outputs).reset_index(drop=True), RUNS)


def remarks(study):
    return "\n".join(map(worded, study.notes + study.warnings))


@pytest.mark.parametrize(("unit", "columns"), [(" mm", "a"), ("%", "a"), (" cm", "aby")])
def test_a_unit_is_taken_off_with_a_note(load, unit, columns):
    study = load(RUNS.assign(**{name: RUNS[name].astype(str) + unit for name in columns}))
    assert_runs(study)
    assert f"unit {unit.strip()!r} off 'a'" in remarks(study)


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


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("a,b\n3 cm,2 cm\n4 cm,2 cm\n", [11, 14], "unit 'cm' off 'b'"),
        ("a,b\n3V,2\n4V,2\n", [11, 14], "unit 'V' off 'a'"),
        ("a,b\n3,2\n0.06,2\n", [11, 2.18], "on line 3, as with 0.06"),
        ("case,a,b\nmin,2,2\nmean,3,2\nmax,8,8\n", [8, 11, 32], ""),
        ("case,a,b\nmin,1,1\n1,3,2\n2,3,3\n3,3,4\nTotal,8,8\n", [4, 11, 12, 13, 32], ""),
        ("run,a,b,y\n1,3,2,0\n2,3,3,0\nmax,8,8,\n", [11, 12, 32], ""),
    ],
)
def test_new_rows(run, text, expected, warning):
    hofdkit.decompose(RUNS[["a", "b"]], RUNS["y"], basis="legendre", degree=1).save("fit.json")
    Path("new.csv").write_text(text, encoding="utf-8")
    _, out, err = run("predict", "fit.json", "new.csv")
    assert list(map(float, out.split()[1:])) == pytest.approx(expected, abs=1e-3)
    assert warning in err if warning else not err


@pytest.mark.parametrize("labels", [NUMBERS + 1, NAMES])
@pytest.mark.parametrize("place", [0, 15, 30])
@pytest.mark.parametrize(
    "rows", [["Mean value,5,5,20", "Std. deviation,2,2,7"], ["min,1,1,4", "max,9,9,36"]]
)
def test_labelled_summaries_are_no_runs(load, labels, place, rows):
    study = load(with_rows(led_by(RUNS, run=labels), place, *rows))
    assert_runs(study)
    assert f"Skipped lines {place + 2}, {place + 3}" in remarks(study)


@pytest.mark.parametrize(("label", "runs"), [("", 30), ("Écart", 30), ("base", 31), ("7b", 31)])
def test_a_row_with_no_run_number(load, label, runs):
    assert len(load(with_rows(led_by(RUNS, run=NUMBERS), 30, f"{label},2,3,9")).inputs) == runs


@pytest.mark.parametrize("place", [0, 30])
@pytest.mark.parametrize("statistics", [["sum"], ["mean"], ["min", "mean", "std", "sum"]])
def test_unlabelled_summaries_are_no_runs(load, place, statistics):
    rows = csv(RUNS.agg(statistics).round(3), header=False).split()
    assert_runs(load(with_rows(RUNS, place, *rows)))


@pytest.mark.parametrize("copies", [1, 50])
def test_unlabelled_subtotals_are_no_runs(load, copies):
    runs = pd.concat([RUNS] * copies)
    halves = runs[:15], runs[15:]
    parts = [part for half in halves for part in (half, half.agg(["sum"]))]
    study = load(pd.concat([*parts, runs.agg(["sum"])]))
    np.testing.assert_array_equal(study.outputs["y"], runs["y"])


@pytest.mark.parametrize("levels", [(-1, 1), (-0.125, 0.125), (0, 1), (2, 3, 4), (1, 2, 6)])
def test_every_run_of_a_design_is_kept(load, levels):
    points = [*product(levels, repeat=3), [np.mean(levels)] * 3][
        : len(levels) ** 3 + (6 not in levels)
    ]
    design = pd.DataFrame(points, columns=list("abc")).eval("y = 3 * a + b")
    assert len(load(design).inputs) == len(design)


@pytest.mark.parametrize("a", [[0, 1, 0, 1, 1, 3, 0, 2], [0, 0, 0, 0, 8, 0, 8, 0, 2]])
def test_counts_that_add_up_by_chance_are_runs(load, a):
    counts = pd.DataFrame({"a": a}).eval("y = 2 * a")
    assert len(load(counts).inputs) == len(counts)


def test_named_keys_go_before_an_index(load):
    runs = led_by(RUNS, name=NAMES)
    outputs = runs.loc[SHUFFLE, ["name", "y"]].reset_index(drop=True).assign(z=1.5)
    inputs = csv(runs.drop(columns="y"), index=True)
    assert_runs(load(inputs, "--target", "y", y=csv(outputs, index=True)))


@pytest.mark.parametrize(("other", "key"), [("Design", "design"), ("point", "1")])
def test_shuffled_keys_are_not_matched_by_position(load, other, key):
    inputs = led_by(RUNS[["a", "b"]], design=NUMBERS + 101)
    outputs = led_by(RUNS[["y"]], **{other: NUMBERS + 101}).loc[SHUFFLE]
    with pytest.raises(InputError, match=f"disagree on 'design'.*--join '?{key}"):
        load(inputs, y=outputs)
    assert_runs(load(inputs, "--join", key, y=outputs))


def test_keys_that_conflict(load):
    inputs = led_by(RUNS[["a", "b"]], run=NUMBERS, name=NAMES)
    outputs = led_by(RUNS[["y"]], run=0, name=NAMES).loc[SHUFFLE].assign(run=NUMBERS)
    with pytest.raises(InputError, match="--join 'name'"):
        load(inputs, y=outputs)
    assert_runs(load(inputs, "--join", "name", y=outputs))


def test_run_numbers_that_are_offset_by_one(load):
    inputs, outputs = led_by(RUNS[["a", "b"]], run=NUMBERS), led_by(RUNS[["y"]], Run=NUMBERS + 1)
    with pytest.raises(InputError, match=r"offset by one.*--join 'run'.*--ignore 'run'"):
        load(inputs, y=outputs)
    assert_runs(load(inputs, "--ignore", "run", y=outputs))
    assert load(inputs, "--join", "run", y=outputs).outputs["y"].iloc[1] == RUNS["y"][0]
    with pytest.raises(InputError, match="same run numbers"):
        load(inputs, "--ignore", "run", y=outputs.loc[SHUFFLE])


def test_an_index_that_may_have_been_reset(load):
    inputs, outputs = (
        csv(RUNS[["a", "b"]].set_axis(SHUFFLE), index=True),
        csv(RUNS["y"], index=True),
    )
    with pytest.raises(InputError, match="index with no name"):
        load(inputs, y=outputs)
    assert_runs(load(inputs, "--ignore", "1", y=outputs))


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
    assert note in remarks(study) if note else "--decimal" not in remarks(study)


@pytest.mark.parametrize("sign", [9999, 9.96921e36, 1.7976931348623157e308, -777.5])
def test_the_flag_for_a_far_off_value_works(load, sign):
    runs = RUNS.assign(y=RUNS["y"].mask(NUMBERS % 10 == 0, sign))
    flag = worded(load(runs).warnings[0]).split()[-1].removesuffix(".")
    assert "(lines 2, 12, 22)" in load(runs, flag).failed_runs("y")


def test_levels_and_heavy_tails_are_no_signs_of_failure():
    assert far_off_values(np.array([1.0, 10, 1000] * 10)) == []
    assert far_off_values(np.random.default_rng(0).lognormal(0, 5, 100)) == []
    assert sorted(far_off_values(np.array([*RUNS["y"], 500, 500, -9999]))) == [-9999, 500]


def test_a_column_of_statuses(load):
    runs = RUNS.assign(status=["failed"] + ["ok"] * 29)
    assert "line 2" in load(runs, "--ignore", "status").warnings[0]
    assert "--missing='failed'" in load(runs).warnings[0]
    study = load(runs, "--missing=failed")
    assert (study.warnings, "(line 2)" in study.failed_runs("y")) == ([], True)
    assert "'False'" in load(RUNS.assign(converged=NUMBERS > 0)).warnings[0]


@pytest.mark.parametrize("write", ["to_csv", "to_excel"])
def test_pandas_export_with_one_column_of_numbers(load, write):
    getattr(led_by(RUNS[["y"]], m=list("st") * 15, k=list("uvw") * 10), write)("runs.xlsx")
    Path("runs.xlsx").rename("runs")
    study = load(None)
    assert (list(study.inputs), study.outputs["y"].tolist()) == (["m", "k"], RUNS["y"].tolist())


def test_na_as_a_category(load):
    runs = RUNS.assign(a=["NA", "EU", "AS"] * 10)
    assert "--categorical" in remarks(load(runs))
    assert load(runs, "--categorical", "a").inputs["a"].tolist() == runs["a"].tolist()
    assert load(runs, "--categorical", "a", "--missing", "NA").inputs["a"].count() == 20


@pytest.mark.parametrize("place", [0, 30])
@pytest.mark.parametrize("row", ["r77,solver crashed", "r77,no licence", "error,error,error,error"])
def test_failed_runs_at_either_end_are_counted(load, place, row):
    study = load(with_rows(led_by(RUNS, name=NAMES), place, row))
    assert f"1 of 31 runs as failed (line {place + 2})" in study.failed_runs("y")


def test_a_footnote_on_failures_is_no_run(load):
    assert_runs(load(with_rows(RUNS, 30, "Note: none of the runs failed")))


def test_what_a_workbook_does_not_show(load):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [["a", "b", "y"], [0.06, 2, "=A2+B2"], [0.07, 3, "=A3+B3"]]:
        book.active.append(row)
    book.active["A2"].number_format = "0.00%"
    book.save("runs")
    with pytest.raises(InputError, match=r"'y'.*recalculate it and save"):
        load(None)
    assert "6% as 0.06" in remarks(load(None, "--ignore", "y"))


def test_remarks_of_the_library_name_flags(run):
    RUNS.to_csv("runs.csv", index=False)
    err = run("decompose", "runs.csv", "--categorical", "a", "--degree", "1")[2]
    assert "not as --categorical" in err
    assert "`" not in err
