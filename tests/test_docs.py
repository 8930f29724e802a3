"""Run the Python examples of each page, in order, in one namespace and an empty folder."""

import doctest
import inspect
import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import hofdkit
from hofdkit.report.plots import OutputPlots, Plots

ROOT = Path(__file__).parent.parent
EXAMPLE = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTED = re.compile(r"^```text title=\"Output\"\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"-?\d+\.\d+")


def examples(page):
    return EXAMPLE.findall(page.read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), namespace)
    plt.close("all")
    if page.stem.startswith("study-"):
        globals()[f"_check_{page.stem.removeprefix('study-')}"](**namespace)

    printed = capsys.readouterr().out.splitlines()
    for block in PRINTED.findall(page.read_text(encoding="utf-8")):
        for line in block.splitlines():
            assert any(_agrees(line, other) for other in printed), line


def _check_runs(fit, **_):
    assert fit.first_order_effects()["depth"] < 0.02 < 0.1 < fit.unique_effects()["depth"]


def _check_failure(amplitude, law, fit, failure, **_):
    """The probability is that of plain sampling, with the force integrated out."""
    rng = np.random.default_rng(0)
    others = (law[name].rvs(10**6, random_state=rng) for name in list(law)[:3])
    exact = law["force"].sf(4.5 / amplitude(*others, 1.0)).mean()
    assert failure.probability == pytest.approx(exact, rel=0.2)
    assert exact == pytest.approx(1.5e-4, rel=0.15)
    shapley = failure.shapley_effects()
    assert sorted(shapley, key=shapley.get)[2:] == ["mass", "stiffness"]
    assert shapley["damping"] > 0.1 > 0.02 > fit.unique_effects()["damping"]


def _check_decision(value, **_):
    """The figures are from plain sampling of the page's formulas."""
    assert (value.best, value.chances["repair"]) == ("repair", pytest.approx(0.29, abs=0.01))
    assert (value["wear"], value.overall) == pytest.approx((4626, 5502), rel=0.02)
    assert 50 < value["load"] < 200


def _check_model(fit, **_):
    total = {"roof": 0.01, "street": 0.01, "wind": 0.14, "weekend": 0}
    assert dict(fit.unique_effects()) == pytest.approx(total, abs=0.01)
    assert fit.first_order_effects()["roof"] == pytest.approx(0.85, abs=0.01)


def _agrees(shown, printed):
    """The same words, and the same numbers but for a last digit on another machine."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    pairs = zip(NUMBER.findall(shown), NUMBER.findall(printed), strict=True)
    return all(abs(float(a) - float(b)) < 0.0025 for a, b in pairs)


def test_every_page_is_in_the_site_and_in_the_readme():
    site = (ROOT / "docs/config/mkdocs.yml").read_text(encoding="utf-8")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for page in PAGES[1:]:
        assert f" {page.name}" in site
        assert page.name == "index.md" or f"(docs/{page.name}" in readme


DOCUMENTED = [
    "api.functions",
    "tables.api",
    "laws.stated.parsing",
    "laws.stated.gaussian",
    "testing",
]
DOCUMENTED += [
    "salib",
    "sklearn",
    "results.fit",
    "api.results",
    "api.decisions",
    "api.studies",
    "report.html",
]


@pytest.mark.parametrize("module", DOCUMENTED)
def test_the_examples_in_docstrings(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(import_module(f"hofdkit.{module}"))
    assert tried > 0 == failed


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    fit_kinds = (
        hofdkit.Decomposition,
        hofdkit.Decompositions,
        hofdkit.InformationValue,
        Plots,
        OutputPlots,
    )
    members = {name for kind in fit_kinds for name in dir(kind) if not name.startswith("_")}
    members -= {*dir(Mapping), "runs", "layout", "outline", "of"}
    options = inspect.signature(hofdkit.decompose).parameters
    assert {*hofdkit.__all__, *members, *options} <= set(re.findall(r"\w+", reference))


def test_install_lines_name_the_checkout():
    # The project is not on an index, so its name there would be a stranger's package.
    for page in [*PAGES, *ROOT.glob("plugins/*/README.md")]:
        assert not re.search(
            r"pip install [^\n`&]*(?<![/\w])hofdkit", page.read_text(encoding="utf-8")
        )
