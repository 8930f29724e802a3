"""The script that redoes the paper's study, on two samples of each model."""

import subprocess
import sys
from itertools import combinations
from math import comb, log
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from numpy.polynomial.legendre import legvander

import hofdkit

SCRIPT = Path(__file__).parents[1] / "docs/scripts/paper_study.py"
# The paper's rows, inputs and functions per input.
SIZES = {
    "Ishigami, Legendre": (300, 3, 8),
    "Ishigami, Fourier": (300, 3, 8),
    "g-Sobol": (700, 10, 5),
    "Tank (stand-in)": (1000, 8, 5),
}


def run(*arguments):
    command = [sys.executable, "-X", "utf8", SCRIPT, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def rows_of(table):
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new"
    done = run("--repeats", "2", "--output", folder)
    assert done.returncode == 0, done.stderr
    selectors, degeneracies = map(rows_of, done.stdout.strip().split("\n\n"))
    return (
        folder,
        {(row["Model"], row["Selector"]): row for row in selectors},
        {row["Model"]: row for row in degeneracies},
    )


def test_each_model_gets_a_plot_and_each_selector_its_boxes(study):
    assert len(list(study[0].glob("paper-*.png"))) == len(SIZES)
    # On the other models, the box of two samples can be thinner than its outline.
    image = matplotlib.image.imread(study[0] / "paper-ishigami-legendre.png")
    without_legend = (255 * image[:, : int(0.8 * image.shape[1]), :3]).round()
    for colour in ("56B4E9", "E69F00", "009E73"):
        assert (without_legend == list(bytes.fromhex(colour))).all(axis=-1).any()


def test_every_selector_explains_most_of_each_model_within_30_steps(study):
    assert set(study[1]) == {(m, s) for m in SIZES for s in ("Boosting", "FoBa", "LARS")}
    for row in study[1].values():
        assert 3 <= float(row["Atoms"]) <= 30
        assert 0.6 < float(row["ΣS"]) < 1.2


@pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
def test_the_index_error_is_that_of_direct_fits_against_the_closed_form(study):
    exact = {("x1",): 0.313905, ("x2",): 0.442411, ("x1", "x3"): 0.243684}
    errors = []
    for seed in range(2):
        X, y = hofdkit.models.ishigami().sample(300, seed)
        found = hofdkit.decompose(
            X, y, basis="legendre", degree=8, rng=seed, **hofdkit.PAPER
        ).indices
        errors.append(sum(abs(found[u] - exact.get(u, 0)) for u in {*found, *exact}))
    shown = study[1]["Ishigami, Legendre", "Boosting"]["Index error"]
    assert float(shown) == pytest.approx(np.mean(errors), abs=0.0051)


def test_the_second_table_follows_the_papers_formulas(study):
    for model, (n, p, degree) in SIZES.items():
        row = study[2][model]
        assert int(row["m"]) == p * degree + comb(p, 2) * degree**2
        # n^ϑ is 1 / d(A). The tolerances are those of three printed decimals.
        assert float(row["n^(1−2ϑ)"]) == pytest.approx(n * float(row["d(A)"]) ** 2, rel=0.03)
        assert float(row["Least ϑ"]) == pytest.approx(-log(float(row["d(A)"]), n), abs=0.002)


def test_the_degeneracy_is_the_least_determinant_of_a_pair(study):
    least = []
    for seed in range(2):
        raw = legvander(2 * hofdkit.models.g_sobol().inputs(700, seed).T - 1, 5)
        pairs = map(np.hstack, combinations(np.linalg.qr(raw)[0][:, :, 1:], 2))
        least.append(min(np.linalg.det(pair.T @ pair) for pair in pairs))
    assert float(study[2]["g-Sobol"]["d(A), all rows"]) == pytest.approx(np.mean(least), abs=6e-4)


def test_no_repeats_is_refused(tmp_path):
    done = run("--repeats", "0", "--output", tmp_path)
    assert done.returncode == 2
    assert "--repeats must be 1 or more" in done.stderr
