"""A remark is data: it is worded for each face, and merged by its code."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.remarks.remark import Remark, Remarks, phrase, skips


@pytest.mark.parametrize(
    ("template", "fields", "python", "command"),
    [
        (
            "{@split=None}, {@degree='auto'}",
            {},
            "split=None, degree='auto'",
            "--split none, --degree auto",
        ),
        (
            "Lower {@interaction_degree}",
            {},
            "Lower `interaction_degree`",
            "Lower --interaction-degree",
        ),
        ("in {rows:rows}", {"rows": [2, 0]}, "in row 2, 0 (from 0)", "in lines 9, 4"),
        (
            "{name!r}: {@order=}",
            {"name": "{order=2}", "order": 3},
            "'{order=2}': order=3",
            "'{order=2}': --order 3",
        ),
        ("{a}, {b:.0%}", {"a": phrase("{@order=1}"), "b": 0.5}, "order=1, 50%", "--order 1, 50%"),
    ],
)
def test_each_face_words_a_remark(template, fields, python, command):
    error = pickle.loads(pickle.dumps(hofdkit.InputError(phrase(template, **fields))))
    assert (str(error), worded(error, [4, 5, 9])) == (python, command)


def test_remarks_of_a_kind_are_said_once():
    def low(r2, name="a"):
        return Remark("low", "R² is {r2} for {inputs:list}.", r2=r2, inputs=[name])

    own = {"p": [low(1), "All."], "q": [low(1), "All."], "r": [low(2), low(1, "b"), "All."]}
    merged = Remarks().with_outputs({name: Remarks(tuple(notes)) for name, notes in own.items()}, 2)
    assert merged.notes == (
        "For 'p', 'q': R² is 1 for 'a'. There is one like it for 'r'.",
        "All.",
        "There is more for 'r': see those fits.",
    )
    assert skips({"p": low(1), "q": low(2)}) == (
        "Skipped 2 outputs: 'p', 'q'. For 'p': R² is 1 for 'a'.",
    )


def test_a_fit_gives_plain_strings_and_keeps_codes_when_saved(tmp_path):
    X = np.random.default_rng(0).normal(size=(60, 4))
    X[:, 2], X[:, 3] = X[:, 0] + X[:, 1], 1
    with pytest.warns(hofdkit.HofdkitWarning):
        fit = hofdkit.decompose(X, X[:, 0], order=1)
    fit.save(tmp_path / "fit.json")
    for own in fit, hofdkit.load(tmp_path / "fit.json"):
        assert {type(text) for text in own.notes + own.warnings} == {str}
        assert own.remarks == (own.notes, own.warnings)
        (note,), (warning,) = own.remarks
        assert (note.code, warning.code) == ("constant_inputs", "tied_inputs")
        assert list(warning.fields["inputs"]) == ["x1", "x2", "x3"]


def test_only_the_command_knows_flags():
    package = Path(hofdkit.__file__).parent
    for file in package.rglob("*.py"):
        if "cli" not in file.relative_to(package).parts:
            flags = set(re.findall(r"(?<![\w-])--[a-z]+", file.read_text(encoding="utf-8")))
            assert flags <= {"--help", "--upgrade"}, file
