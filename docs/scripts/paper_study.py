"""Redo section 4 of Champion, Chastaing, Gadat and Prieur: its box plots and both its tables.

python docs/scripts/paper_study.py [--repeats 50] [--output docs/images]

The plots go to the output folder, and the tables to standard output as Markdown.
"""

import argparse
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import log, pi
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import hofdkit
from hofdkit import models
from hofdkit.plugins import registry


@dataclass(frozen=True)
class Case:
    """One of the paper's experiments. Its plot shows the main effects and `pairs`."""

    file: str
    title: str
    model: models.Model
    n: int
    basis: str
    degree: int
    pairs: tuple[tuple[str, str], ...] = ()

    def fit(self, seed: int, **options: Any) -> hofdkit.Decomposition:
        settings = {**hofdkit.PAPER, "basis": self.basis, "degree": self.degree, **options}
        X, y = self.model.sample(self.n, seed)
        return hofdkit.decompose(X, y, names=self.model.names, rng=seed, **settings)


ISHIGAMI, FOURIER = models.ishigami(), f"fourier:bounds=({-pi}, {pi})"
CASES = (
    Case("ishigami-legendre", "Ishigami, Legendre", ISHIGAMI, 300, "legendre", 8, (("x1", "x3"),)),
    Case("ishigami-fourier", "Ishigami, Fourier", ISHIGAMI, 300, FOURIER, 8, (("x1", "x3"),)),
    Case("g-sobol", "g-Sobol", models.g_sobol(), 700, "legendre", 5, (("x1", "x2"),)),
    Case("tank", "Tank (stand-in)", models.tank(), 1000, "hermite", 5),
)
SELECTORS = {"boost": "Boosting", "foba": "FoBa", "lars": "LARS"}
COLOURS = {"boost": "#56B4E9", "foba": "#E69F00", "lars": "#009E73"}


class Watched:
    """A selector that keeps its problem and its time. It serves one fit, without folds."""

    def __init__(self, name: str) -> None:
        self.selector = registry.create("selector", name)

    def select(self, problem: hofdkit.Problem) -> hofdkit.Path:
        start = time.perf_counter()
        path = self.selector.select(problem)
        self.problem, self.seconds = problem, time.perf_counter() - start
        return path


@dataclass(frozen=True)
class Run:
    """One selector on one sample."""

    fit: hofdkit.Decomposition
    seconds: float
    selector_seconds: float
    unscaled_atoms: int


Runs = dict[str, list[Run]]


def run(case: Case, selector: str, seed: int) -> Run:
    watched, start = Watched(selector), time.perf_counter()
    fit = case.fit(seed, selector=watched)
    seconds = time.perf_counter() - start
    unscaled = unscaled_atoms(selector, watched.problem, fit.variance)
    return Run(fit, seconds, watched.seconds, unscaled)


def unscaled_atoms(selector: str, problem: hofdkit.Problem, variance: float) -> int:
    """Count the atoms kept if FoBa's ε = 0.01, and a σ² of 1 in Cp, are in the units of y."""
    if selector == "foba":
        path = registry.create("selector", f"foba:epsilon={0.01 / variance}").select(problem)
        return int(np.count_nonzero(path.coefficients[-1]))
    path = registry.create("selector", selector).select(problem)
    assert path.atoms is not None
    fits, atoms = path.coefficients, path.atoms
    gram = np.array([problem.gram.column(atom)[atoms] for atom in atoms])
    squares = problem.yty - 2 * fits @ problem.xty[atoms] + ((fits @ gram) * fits).sum(axis=1)
    cp = problem.n * variance * squares + 2 * np.arange(1, len(fits) + 1)
    return int(np.count_nonzero(fits[cp.argmin()]))


def repeat(case: Case, repeats: int) -> Runs:
    """Run the selectors in turn on each sample, so that a busy machine slows them alike."""
    runs: Runs = {selector: [] for selector in SELECTORS}
    for selector in SELECTORS:
        # Compiling must not be timed.
        case.fit(0, selector=selector)
    for seed in range(repeats):
        for selector, own in runs.items():
            own.append(run(case, selector, seed))
    return runs


def draw(case: Case, runs: Runs, folder: Path) -> None:
    terms = [*((name,) for name in case.model.names), *case.pairs]
    places = np.arange(len(terms))
    figure = Figure(figsize=(8.5, 3.6), layout="constrained")
    ax = figure.subplots()
    for shift, (selector, own) in zip((-0.26, 0, 0.26), runs.items(), strict=True):
        ax.boxplot(
            [[one.fit.indices[term] for one in own] for term in terms],
            positions=places + shift,
            widths=0.22,
            patch_artist=True,
            label=SELECTORS[selector],
            boxprops={"facecolor": COLOURS[selector], "linewidth": 0.7},
            medianprops={"color": "black"},
            flierprops={"markersize": 2.5, "markeredgewidth": 0.5},
        )
    if exact := case.model.indices:
        heights = [exact.get(term, 0.0) for term in terms]
        ax.hlines(heights, places - 0.45, places + 0.45, "#D55E00", "--", label="Exact", zorder=3)
    ax.set_xticks(places, [" × ".join(term) for term in terms], fontsize=8)
    samples = len(runs["boost"])
    ax.set(title=f"{case.title}: {samples} samples of {case.n:,} runs", ylabel="Index")
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(folder / f"paper-{case.file}.png", dpi=100)


def index_error(fit: hofdkit.Decomposition, model: models.Model) -> float:
    exact = model.indices or {}
    return sum(abs(fit.indices[term] - exact.get(term, 0.0)) for term in {*fit.indices, *exact})


def selector_rows(case: Case, runs: Runs) -> Iterator[list[str]]:
    for selector, own in runs.items():
        pairs = list(zip(own, runs["boost"], strict=True))
        error = fmean(index_error(one.fit, case.model) for one in own)
        yield [
            case.title,
            SELECTORS[selector],
            f"{fmean(one.fit.diagnostics.atoms_kept for one in own):.1f}",
            f"{fmean(one.unscaled_atoms for one in own):.1f}",
            f"{median(a.seconds / b.seconds for a, b in pairs):.2f}",
            f"{median(a.selector_seconds / b.selector_seconds for a, b in pairs):.2f}",
            f"{fmean(1 - one.fit.unexplained for one in own):.2f}",
            f"{error:.2f}" if case.model.indices else "–",
        ]


def degeneracy_row(case: Case, runs: Runs) -> list[str]:
    diagnostics = [one.fit.diagnostics for one in runs["boost"]]
    degeneracy, atoms = fmean(own.degeneracy for own in diagnostics), diagnostics[0].atoms_offered
    unsplit = (case.fit(seed, split=None).diagnostics for seed in range(len(diagnostics)))
    theta = log(1 / degeneracy) / log(case.n)
    return [
        case.title,
        f"{degeneracy:.3f}",
        f"{fmean(own.degeneracy for own in unsplit):.3f}",
        f"{theta:.3f}",
        f"{case.n ** (1 - 2 * theta):.1f}",
        str(atoms),
        f"{log(atoms):.2f}",
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description="Redo the paper's numerical study.")
    parser.add_argument("--repeats", type=int, default=50, help="samples of each model (50)")
    images = Path(__file__).resolve().parents[1] / "images"
    parser.add_argument("--output", type=Path, default=images, help="the folder for the plots")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more.")
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--output must be a folder: {error}")

    # The paper's setting often leaves enough variance unexplained to draw a warning.
    warnings.simplefilter("ignore", hofdkit.HofdkitWarning)
    selectors: list[list[str]] = []
    degeneracies = []
    for case in CASES:
        runs = repeat(case, arguments.repeats)
        draw(case, runs, arguments.output)
        selectors += selector_rows(case, runs)
        degeneracies.append(degeneracy_row(case, runs))
    measures = ["Atoms", "Atoms, unscaled", "Fit time", "Selector time", "ΣS", "Index error"]
    print(table(["Model", "Selector", *measures], selectors), end="\n\n")
    header = ["Model", "d(A)", "d(A), all rows", "Least ϑ", "n^(1−2ϑ)", "m", "log m"]
    print(table(header, degeneracies))


if __name__ == "__main__":
    main()
