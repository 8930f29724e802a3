"""Octave's text."""

from pathlib import Path

import numpy as np
import pytest

from hofdkit import read_table
from hofdkit.errors import InputError


def entry(name, kind, body="", **keys):
    lines = [f"# {key}: {value}" for key, value in {"name": name, "type": kind, **keys}.items()]
    return "\n".join([*lines, body, "\n"])


def test_comments_that_look_like_octave(runs):
    Path("runs").write_text("# name: beams\n# type: lhs\n" + runs.to_csv(index=False))
    assert read_table("runs").shape == runs.shape


def test_octave_text():
    labels = (entry("<cell-element>", "sq_string", text, elements=1, length=1) for text in "uvu")
    fields = [
        entry("m", "matrix", " 1.5 2\n 3 NA\n 5 6", rows=3, columns=2),
        entry("kind", "cell", "".join(labels), rows=3, columns=1),
        entry("on", "bool matrix", " 3 1\n 1\n 0\n 1", ndims=2),
        entry("t", "double_range", "# base, limit, increment\n0.1 0.3 0.1"),
        entry("y", "matrix", " 3 2 2\n" + "\n".join(map(str, range(12))), ndims=3),
    ]
    struct = entry("s", "scalar struct", " 1 1\n# length: 5\n" + "".join(fields), ndims=2)
    text = "# Created by Octave 9.2.0\n" + struct + entry("n", "scalar", "3")
    Path("runs").write_text(text)
    frame = read_table("runs")
    assert frame.pop("s.kind").tolist() == [*"uvu"]
    cube = np.arange(12).reshape((3, 2, 2), order="F").reshape(3, 4)
    expected = np.c_[[1.5, 3, 5], [2, np.nan, 6], [1, 0, 1], [0.1, 0.2, 0.3], cube]
    np.testing.assert_allclose(frame, expected)
    Path("runs").write_text(text.replace(" 5 6", " 5"))
    with pytest.raises(InputError, match="Octave file cannot be read"):
        read_table("runs")
