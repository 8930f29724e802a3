"""Follow the author's guide: write its files, build the wheel, install it, and use it by name."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hofdkit
from hofdkit.plugins import registry

ROOT = Path(__file__).parents[2]
LISTING = re.compile(r"^```\w+\n# (\S+\.(?:py|toml))\n(.*?)^```", re.M | re.S)
OFFLINE = ["--no-deps", "--no-index", "--disable-pip-version-check", "--no-cache-dir"]
FIT = """
import json, sys, numpy, hofdkit
table = numpy.loadtxt("runs.csv", delimiter=",", skiprows=1)
for options in {}, json.loads(sys.argv[1]):
    fit = hofdkit.decompose(table[:, :3], table[:, 3], **options)
    imported = [name for name in sys.modules if name.startswith("hofdkit_")]
    print(json.dumps([list(fit.indices.items()), imported]))
"""
BY_NAME = {"basis": "cosine:line=false", "selector": "pursuit:steps=20"}
MODEL = hofdkit.models.ishigami()


def python(folder, *arguments):
    """Run Python in `folder`, with the packages of its subfolder "site" installed."""
    search_path = filter(None, [str(folder / "site"), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(search_path), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_wheel(source, folder):
    python(folder, "-m", "pip", "wheel", *OFFLINE, "--no-build-isolation", source)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    for name, text in LISTING.findall((ROOT / "docs/plugins.md").read_text(encoding="utf-8")):
        file = folder / "hofdkit-cosine" / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
    wheel = build_wheel(folder / "hofdkit-cosine", folder)
    python(folder, "-m", "pip", "install", *OFFLINE, "--target", "site", wheel)
    runs = np.column_stack(MODEL.sample(1000))
    np.savetxt(folder / "runs.csv", runs, delimiter=",", header="x1,x2,x3,y", comments="")
    return folder


@pytest.fixture(scope="module")
def fits(folder):
    """The indices and the plugins imported so far, after a plain fit and after one by name."""
    lines = map(json.loads, python(folder, "-c", FIT, json.dumps(BY_NAME)).splitlines())
    return [({tuple(term): index for term, index in pairs}, names) for pairs, names in lines]


def test_the_guides_own_test_passes(folder):
    assert "1 passed" in python(folder, "-m", "pytest", "hofdkit-cosine/tests")


def test_the_command_lists_the_plugin(folder):
    lines = [line.split() for line in python(folder, "-m", "hofdkit", "plugins").splitlines()]
    for words in ({"cosine", "basis"}, {"pursuit", "selector"}):
        assert any(words | {"hofdkit-cosine", "1.0"} <= set(line) for line in lines)


def test_use_by_name_from_python_and_from_the_command(folder, fits):
    indices, imported = fits[1]
    assert {"hofdkit_cosine.basis", "hofdkit_cosine.selector"} <= set(imported)
    assert {term: indices[term] for term in MODEL.indices} == pytest.approx(MODEL.indices, abs=0.06)

    flags = [f"--{option}={value}" for option, value in BY_NAME.items()]
    printed = python(folder, "-m", "hofdkit", "decompose", "runs.csv", "--json", *flags)
    terms = json.loads(printed)["outputs"]["y"]["terms"]
    assert {tuple(row["term"]): row["index"] for row in terms} == pytest.approx(indices, abs=1e-8)


def test_merely_installing_changes_no_result(fits):
    assert not registry.is_registered("basis", "cosine")
    indices, imported = fits[0]
    assert imported == []
    assert indices == dict(hofdkit.decompose(*MODEL.sample(1000)).indices)


@pytest.mark.parametrize("name", ["wavelets", "penalties"])
def test_the_shipped_plugins_build(name, tmp_path):
    source = ROOT / "plugins" / f"hofdkit-{name}"
    with zipfile.ZipFile(build_wheel(source, tmp_path)) as wheel:
        packed = {file for file in wheel.namelist() if ".dist-info/" not in file}
    files = [*source.glob("hofdkit_*/*.py"), *source.glob("hofdkit_*/py.typed")]
    assert packed == {file.relative_to(source).as_posix() for file in files}
