import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tables.samples import csv

from hofdkit.cli.parser import build_parser
from hofdkit.cli.study.loading import load_study
from hofdkit.tables.reader import read_file
from hofdkit.tables.table import ReadOptions

PARSER = build_parser()


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def runs():
    frame = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (60, 3)).round(6), columns=[*"abc"])
    return frame.assign(y=(2 * frame["a"] + frame["b"] + 5).round(6))


@pytest.fixture
def load():
    """Load a study from a file's name, or from a frame or a text. `files` are saved beside it."""

    def load(source, *flags, **files):
        if not isinstance(source, str) or "\n" in source:
            source, files = "runs.csv", files | {"runs.csv": source}
        for name, table in files.items():
            Path(name).write_text(table if isinstance(table, str) else csv(table), "utf-8")
        return load_study(PARSER.parse_args(["decompose", source, *shlex.split(" ".join(flags))]))

    return load


@pytest.fixture
def read_cells(tmp_path):
    """Read some cells as a column, beside one of whole numbers that shows no decimal mark."""

    def read_cells(cells, name="v", beside="7", between="\t", **options):
        lines = [f"{name}{between}w", *(f"{cell}{between}{beside}" for cell in cells)]
        (tmp_path / "runs").write_text("\n".join(lines), encoding="utf-8")
        return read_file(str(tmp_path / "runs"), ReadOptions(**options))

    return read_cells


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "runs"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(str(path), ReadOptions(**options))

    return read
