"""Parquet's types and nested columns."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from tables.samples import NAMES, ROWS, said, saved, whole


@pytest.mark.parametrize("writer", ["pandas", "arrow"])
def test_parquet_categories_of_integers(load, runs, writer):
    soil = [7, 3, 12] * 20
    if writer == "pandas":
        runs.assign(a=pd.Categorical(soil)).to_parquet("runs")
    else:
        pq.write_table(pa.table({"a": pa.array(soil).dictionary_encode(), "y": runs["y"]}), "runs")
    column = load("runs").inputs["a"]
    assert (column.dtype, column.tolist()) == ("category", soil)
    assert load("runs", "--missing=12").inputs["a"].count() == 40
    assert len(load("runs", "--where a>=7").inputs) == 40


def test_parquet_structs_and_maps(load, runs):
    nested = [{"a": a, "in": {"b": b}} for a, b in zip(runs["a"], runs["b"], strict=True)]
    pairs = pa.array([[("c", c)] for c in runs["c"]], pa.map_(pa.string(), pa.float64()))
    pq.write_table(pa.table({"p": [None, *nested[1:]], "m": pairs, "y": runs["y"]}), "runs")
    runs.loc[0, ["a", "b"]] = np.nan
    expected = runs.set_axis(["p.a", "p.in.b", "m.c", "y"], axis=1)
    pd.testing.assert_frame_equal(whole(load("runs")), expected)


def test_parquet_lists(load, runs):
    series = np.outer(runs["y"], [1, 2, 3])
    ragged = [["step"] * (k % 3 + 1) for k in range(60)]
    runs[["a", "b"]].assign(log=ragged, level=[None, *series[1:]]).to_parquet("runs")
    study, series[0] = load("runs"), np.nan
    assert (list(study.inputs), study.field.shape) == (["a", "b"], (3,))
    np.testing.assert_array_equal(study.outputs, series)
    assert "Passed over 'log'" in said(study)


def test_a_list_before_the_last_column_is_neither_an_input_nor_the_output(load, runs):
    runs[["a", "b"]].assign(curve=[[0.0, y] for y in runs["y"]], loss=runs["y"]).to_parquet("runs")
    study = load("runs")
    assert (list(study.inputs), list(study.outputs)) == (["a", "b"], ["loss"])


def test_parquet(read):
    frame = pd.DataFrame(ROWS, columns=NAMES).astype({"wall load": "Int64"})
    frame.loc[0, "wall load"] = pd.NA
    frame.loc[1, "steel"] = None
    table = read(saved(frame.to_parquet), missing=["900"])
    assert table.names == NAMES
    assert table.frame["stress"].tolist() == [row[3] for row in ROWS]
    assert table.frame.isna().sum().tolist() == [0, 2, 1, 0]
