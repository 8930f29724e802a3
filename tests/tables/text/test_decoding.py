"""Encodings, and text that would do harm on a screen."""

import numpy as np
import pandas as pd
import pytest
from tables.samples import NUMBERS

from hofdkit.cli.dialect import worded
from hofdkit.errors import InputError


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("code", ["\x1b]0;title\x07", "\x1b[2J", "\x9b2J", "\x08", "\u202e"])
def test_control_codes_stay_out_of_names_and_labels(load, runs, kind, code):
    runs = runs.assign(a=pd.Categorical([f"u{code}", "v"] * 30)).rename(columns={"a": f"a{code}"})
    getattr(runs, f"to_{kind}")("runs", index=False)
    column = load("runs").inputs.iloc[:, 0]
    assert "".join([column.name, *column]).isprintable()
    with pytest.raises(InputError) as refusal:
        load(f"absent{code}")
    assert worded(refusal.value).isprintable()


def test_a_control_code_makes_up_no_number(load, runs):
    study = load(runs.astype(str).assign(y=["1\x072", *runs["y"][1:]]))
    assert np.isnan(study.outputs["y"].iloc[0])


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["größe", "température", "µ"], "cp1252"),
        (["температура", "давление", "скорость"], "cp1251"),
        (["温度", "圧力", "ひずみの速さ"], "cp932"),
    ],
)
def test_code_pages_are_guessed_and_the_guess_is_told(read, names, encoding):
    table = read((",".join(names) + "\n" + NUMBERS).encode(encoding))
    assert table.names == names
    assert "--encoding" in worded(table.notes[0])


def test_a_given_encoding_is_obeyed(read):
    data = ("délka,šířka,c\n" + NUMBERS).encode("cp1250")
    assert read(data, encoding="cp1250").names == ["délka", "šířka", "c"]
