"""Small tables, and helpers, that the tests of several modules share."""

import io

import numpy as np
import pandas as pd

from hofdkit.cli.dialect import worded

X = np.random.default_rng(0).uniform(size=(20, 3))
Y = X @ [2.0, 1, 0]
FIELD = Y[:, None, None] * np.arange(1, 9).reshape(4, 2)
INPUTS = pd.DataFrame(X, columns=[*"abc"])
SERIES = np.outer(Y, np.linspace(1, 2, 50))
TIMES = np.arange(50.0)
MEASURED = [f"{value}.5" for value in range(20)]
NAMES = ["länge", "wall load", "steel", "stress"]
ROWS = [
    [1.5, 1200, "mild", 0.25],
    [2.25, 1350, "hard", -1.5],
    [3.125, 2400, "mild", 1234.5],
    [4.5, 900, "hard", 2.75],
    [5.75, 1800, "mild", 3.5],
    [6.5, 1000, "hard", 1.125],
]
NUMBERS = "1.5,2.5,3.5\n4.5,5.5,6.5\n7.5,8.5,9.5\n"
VALUES = [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5], [7.5, 8.5, 9.5]]
RUNS = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (30, 2)).round(4), columns=["a", "b"])
RUNS["y"] = (3 * RUNS["a"] + RUNS["b"]).round(4)
COUNTER = np.arange(30)
RUN_NAMES = [f"r{number}" for number in COUNTER]


def whole(study):
    return study.inputs.join(study.outputs).reset_index(drop=True)


def values(table):
    return table.frame.astype(object).where(table.frame.notna(), None).to_numpy().tolist()


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def led_by(frame, **columns):
    return pd.concat([pd.DataFrame(columns), frame], axis=1)


def with_rows(frame, place, *rows):
    lines = csv(frame).splitlines()
    return "\n".join([*lines[: place + 1], *rows, *lines[place + 1 :]])


def assert_runs(study):
    pd.testing.assert_frame_equal(study.inputs.join(study.outputs).reset_index(drop=True), RUNS)


def said(study):
    return "\n".join(map(worded, study.notes + study.warnings))
