"""The example table."""

import io
import runpy
import sys
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[3]


def test_the_example(run, monkeypatch):
    table = run("example")[1]
    made = runpy.run_path(str(ROOT / "docs/scripts/make_example.py"))["beams"]()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(table)), made, check_dtype=False)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table.encode())))
    status, out, err = run("decompose", "-")
    assert status == 0
    assert all(word in out for word in ["deflection", "span", "material"])
    assert "warning" not in err
