"""Totals and means among the runs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from tables.samples import COUNTER, RUN_NAMES, RUNS, assert_runs, csv, led_by, said, with_rows

MOMENTS = ["Mean value,5,5,20", "Std. deviation,2,2,7"]
BOUNDS = ["min,1,1,4", "max,9,9,36"]


@pytest.mark.parametrize("labels", [COUNTER + 1, RUN_NAMES])
@pytest.mark.parametrize(
    ("place", "rows"), [(0, BOUNDS), (0, MOMENTS), (15, BOUNDS), (30, MOMENTS)]
)
def test_labelled_summaries_are_no_runs(load, labels, place, rows):
    study = load(with_rows(led_by(RUNS, run=labels), place, *rows))
    assert_runs(study)
    assert f"Skipped lines {place + 2}, {place + 3}" in said(study)


@pytest.mark.parametrize(("label", "runs"), [("", 30), ("Écart", 30), ("base", 31), ("7b", 31)])
def test_a_row_with_no_run_number(load, label, runs):
    assert len(load(with_rows(led_by(RUNS, run=COUNTER), 30, f"{label},2,3,9")).inputs) == runs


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
