import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hofdkit.cli.dialect import worded
from hofdkit.cli.parser import build_parser
from hofdkit.cli.study import load_study


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def runs():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (60, 3)).round(6), columns=[*"abc"])
    return frame.assign(y=(2 * frame["a"] + frame["b"] + 5).round(6))


@pytest.fixture
def load():
    """Load a study from a file's name, or from a frame or a text that is saved first."""

    def load(source, flags=""):
        if isinstance(source, pd.DataFrame):
            source = source.to_csv(index=False, lineterminator="\n")
        if "\n" in source:
            Path("runs.csv").write_text(source, encoding="utf-8")
            source = "runs.csv"
        return load_study(build_parser().parse_args(["decompose", source, *shlex.split(flags)]))

    return load


@pytest.fixture
def said():
    return lambda study: "\n".join(map(worded, study.notes + study.warnings))
