"""The HTML page and the notebook table, read back by a parser."""

import sys
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import hofdkit
from hofdkit.remarks.remark import Remark, Remarks
from hofdkit.report.dependence import correlations
from hofdkit.report.html import write_report
from hofdkit.report.page import contents
from hofdkit.report.page.finding import balance, finding, oddities, overview, percent, separated

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

MARKUP, FOREIGN = '<u id="x">&amp;$a$', "温度"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.ids, self.rows, self.text = [], [], [], [], ""
        self._in_cell = False
        self.feed(source.read_text(encoding="utf-8") if isinstance(source, Path) else source)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]
        self.ids += [value for key, value in attrs if key == "id"]
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag != "td"

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self.rows[-1][-1] += data

    @property
    def pictures(self):
        """The texts in each picture."""
        sources = (link.partition("base64,")[2] for link in self.links if link.startswith("data:"))
        drawings = (ElementTree.fromstring(b64decode(source)) for source in sources)
        return ["|".join(node.text for node in svg.findall(".//{*}text")) for svg in drawings]

    def numbers(self, label):
        row = next(row for row in self.rows if row[:1] == [label])
        return [float(word) for word in " ".join(row[1:]).replace("−", "-").split() if word != "to"]


@pytest.fixture(scope="module")
def runs():
    rng = np.random.default_rng(0)
    a, b, idle = rng.uniform(-1, 1, (3, 150))
    X = pd.DataFrame({MARKUP: a, FOREIGN: 0.7 * a + 0.5 * b, "idle": idle})
    y = pd.Series(3 * a - 2 * X[FOREIGN] + 2 * a * X[FOREIGN], name=MARKUP)
    return X, y.mask(y.index == 0)


@pytest.fixture(scope="module")
def fit(runs):
    return hofdkit.decompose(*runs, nan_policy="omit", degree=3, rng=7)


@pytest.fixture(scope="module")
def noise():
    X = np.random.default_rng(0).normal(size=(80, 4))
    return hofdkit.decompose(X[:, :3], X[:, 3], stop="bic")


@pytest.fixture(scope="module")
def page(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "page.html"
    remarks = {key: [f"{key} {MARKUP}"] for key in ("notes", "warnings")}
    write_report(path, {MARKUP: fit}, command=f"hofdkit decompose {MARKUP}", **remarks)
    return Page(path)


def test_the_table_holds_the_fit(page, fit):
    for term in [(MARKUP,), (FOREIGN,), (MARKUP, FOREIGN)]:
        parts = fit.structural[term], fit.correlative[term]
        expected = [fit.indices[term], *fit.intervals()[term], *parts]
        assert page.numbers(" × ".join(term)) == pytest.approx(expected, abs=5e-4)


def test_the_page_needs_nothing_else_and_names_stay_text(page):
    assert not {"u", "script", "link"} & set(page.tags)
    for start in ("What drives", "Note: notes", "Warning: warnings", "hofdkit decompose"):
        assert f"{start} {MARKUP}" in page.text
    assert len(page.pictures) == len(page.links)
    assert MARKUP in page.pictures[0]


def test_each_panel_has_its_term_for_a_title_and_none_is_for_a_negligible_one(page):
    titled = [texts for texts in page.pictures if ": index" in texts]
    assert [f"{FOREIGN}: index" in texts for texts in titled[:2]].count(True) == 1
    assert len(titled) == 3
    assert not any("idle" in texts for texts in titled)


def test_the_page_has_effects_the_law_and_the_other_pictures(page, fit):
    effects = [fit.shapley_effects()[FOREIGN], fit.unique_effects()[FOREIGN]]
    row = [row for row in page.rows if row[:1] == [FOREIGN]][-1]
    assert list(map(float, row[1:])) == pytest.approx(effects, abs=5e-4)
    assert str(fit.law) in page.text
    for label in ("rank correlation", "held-out prediction", "|runs|"):
        assert sum(label in texts for texts in page.pictures) == 1


def test_bands_cover_the_true_main_effect():
    grid, covered, widths = np.linspace(-0.9, 0.9, 7), [], []
    for seed in range(8):
        X = (rng := np.random.default_rng(seed)).uniform(-1, 1, (200, 2))
        y = X[:, 0] ** 3 + X[:, 1] + 0.3 * rng.normal(size=200)
        runs = hofdkit.decompose(X, y, basis="legendre", degree=4, refit=True, stop="bic").runs
        half = runs.band("x1", grid)
        covered += list(abs(runs.component({"x1": grid}) - grid**3) <= half)
        widths.append(half.mean())
    assert np.mean(covered) >= 0.9
    # Least squares on these rows has a standard error of 0.045, the mean of x1³ included.
    assert np.mean(widths) < 4 * 0.045


def test_a_band_is_drawn_around_the_curve(fit):
    ax = fit.plot.main_effect(FOREIGN, intervals=True, ax=Figure().add_subplot())
    x, y = ax.collections[-1].get_paths()[0].vertices.T
    assert abs(y - fit.runs.component({FOREIGN: x})) == pytest.approx(fit.runs.band(FOREIGN, x))


def test_dependence_is_spearmans_or_the_correlation_ratio(runs):
    X = runs[0].assign(kind=pd.qcut(runs[0][FOREIGN], 3, labels=list("bac")).astype(str))
    names, found = correlations(hofdkit.decompose(X, X[MARKUP], order=1))
    found = pd.DataFrame(found, names, names)
    assert found.loc[MARKUP, FOREIGN] == pytest.approx(stats.spearmanr(X[MARKUP], X[FOREIGN])[0])
    ranks = X[MARKUP].rank()
    ratio = ranks.groupby(X["kind"]).transform("mean").std() / ranks.std()
    assert found.loc["kind", MARKUP] == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("bounds", "tiers"),
    [
        ([(0.5, 0.6), (0.2, 0.4), (0.0, 0.1)], ["a", "b"]),
        ([(0.3, 0.5), (0.25, 0.4), (0.05, 0.2)], ["ab", "c"]),
        ([(-0.09, 1.04), (0.2, 0.3), (0.0, 0.1)], []),
        ([(0.4, 0.6), (0.1, 0.2), (-0.3, 0.45)], []),
        ([(-0.01, 0.2)], []),
    ],
)
def test_only_what_the_intervals_separate_is_ranked(bounds, tiers):
    assert list(map("".join, separated(dict(zip("abc", bounds, strict=False))))) == tiers


def test_near_copies_are_not_ranked_and_only_a_clear_shapley_lead_is_quoted(tmp_path):
    a, noise, c, error = np.random.default_rng(1).normal(size=(4, 60))
    X = pd.DataFrame({"a": a, "b": a + 0.05 * noise, "c": c})
    fit = hofdkit.decompose(X, X.sum(axis=1) + error)
    write_report(tmp_path / "page.html", {"y": fit})
    text = Page(tmp_path / "page.html").text
    assert "The intervals separate no term" in text
    assert "largest share" not in text
    assert "does not rank" in finding(fit, "y", False, {})
    assert "the most" not in finding(fit, "y", True, {"a": 0.4, "b": 0.35})
    assert "the most" not in finding(fit, "y", True, {"a": 0.08, "b": 0.01})
    assert "the most" not in finding(fit, "y", False, {"a": 0.6, "b": 0.2})
    assert "give <b>a</b> the most" in finding(fit, "y", True, {"a": 0.6, "b": 0.2})


def test_a_balance_that_is_not_1_is_explained(fit):
    X, y = hofdkit.models.ishigami().sample(60)
    rough = hofdkit.decompose(X, y + np.random.default_rng(0).normal(size=60))
    assert f"add up to {rough.r2 + rough.unexplained:.3f}" in balance(rough)
    assert balance(fit) == ""


def test_a_design_that_cannot_show_an_effect_does_not_deny_it():
    X = np.zeros((60, 3))
    X[np.arange(60), np.arange(60) // 20] = np.tile(np.linspace(-1, 1, 20), 3)
    text = finding(hofdkit.decompose(X, X[:, 0] + 5 * X[:, 1] * X[:, 2]), "y", False, {})
    assert text.startswith("<b>The runs vary one input at a time")
    assert "No effect" not in text
    assert "No interaction" not in text


def test_a_noisy_output_that_hides_the_others_does_not_deny_their_effects(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (200, 3))
    fits = hofdkit.decompose_outputs(X, np.c_[X[:, 0], 100 * rng.normal(size=200)])
    write_report(tmp_path / "page.html", fits, intervals=False, groups={"g": iter(["x1", "x3"])})
    text = Page(tmp_path / "page.html").text
    assert "can hide the others" in text
    assert "g is x1, x3." in text
    with pytest.raises(hofdkit.InputError, match="names to fits"):
        write_report(tmp_path / "page.html", {"y": fits})
    for groups in [["x1"]], {"g": 1}:
        with pytest.raises(hofdkit.InputError, match="group"):
            write_report(tmp_path / "page.html", fits, groups=groups)


def test_outputs_that_no_fit_predicts_get_no_shares_in_the_headline():
    rng = np.random.default_rng(5)
    fits = hofdkit.decompose_outputs(rng.uniform(-1, 1, (120, 3)), rng.normal(size=(120, 5)))
    assert max(fits.r2.values()) < 0
    assert overview(fits.collection, {("x1",): 0.02}, []).startswith("No input was found")


def test_what_would_take_long_is_skipped_and_said(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_REPEATED_WORK", 10)
    monkeypatch.setattr(contents, "_MOST_DRAWN", 1)
    write_report(tmp_path / "page.html", {"y": fit}, intervals="auto")
    text = Page(tmp_path / "page.html").text
    assert "intervals were skipped, as they would take long. Give intervals=True" in text
    assert "effects were skipped" in text
    assert "unique effect" not in text


def test_the_printed_call_repeats_the_fit(page, fit, runs):
    call = page.text[page.text.index("hofdkit.decompose(") :].partition("\n)")[0] + ")"
    again = eval(call, {"hofdkit": hofdkit, "X": runs[0], "y": runs[1]})
    assert dict(again.indices) == dict(fit.indices)


def test_the_call_owns_up_to_weights_and_a_law(tmp_path):
    X = np.random.default_rng(0).uniform(1, 2, (40, 2))
    fit = hofdkit.decompose(X, X[:, 0], sample_weight=X[:, 1], inputs="independent")
    write_report(tmp_path / "page.html", {"y": fit}, intervals=False)
    text = Page(tmp_path / "page.html").text
    assert "inputs=..." in text
    assert "sample_weight=..." in text
    assert "There are no intervals" in text


def test_the_finding_has_the_exact_shares():
    # With var a = var b = 1 and cov = −0.6, y = 2a + b has variance 2.6; a has 2.8 and b −0.2.
    normal = np.random.default_rng(0).normal(size=(100, 3))
    u, v, idle = 10 * np.linalg.qr(normal - normal.mean(axis=0))[0].T
    X = pd.DataFrame({"a": u, "b": -0.6 * u + 0.8 * v, "c": idle})
    fit = hofdkit.decompose(X, 2 * X["a"] + X["b"])
    text = Page(finding(fit, "y", True, {})).text
    assert text.startswith("a (108%, from ")
    assert "has the largest share" in text
    assert "No interaction" in text
    assert text.endswith("No effect was found for c.")
    text = Page(" ".join(oddities(fit, list(fit.indices)))).text
    assert "a would have 154% by itself" in text
    assert "b would have 38% by itself" in text
    assert "makes its share −7.7%. A share below 0 is no error" in text


@pytest.mark.parametrize(
    ("share", "text"),
    [(0.449, "45%"), (0.013, "1.3%"), (-0.2, "−20%"), (0.998, "99.8%"), (0.9999, "over 99.9%")],
)
def test_percentages(share, text):
    assert percent(share) == text


def test_noise_is_called_noise(noise, tmp_path):
    write_report(tmp_path / "page.html", {"y": noise})
    page = Page(tmp_path / "page.html")
    assert "No input was found to affect y" in page.text
    assert page.numbers("unexplained") == [1]
    assert noise.warnings[0] in page.text


def test_many_outputs_are_all_there_and_share_their_remarks(tmp_path):
    X = np.c_[np.random.default_rng(0).uniform(size=(40, 2)), np.ones(40)]
    Y = pd.DataFrame({"a": X[:, 0], "flat": 1.0, MARKUP: X[:, 1], "c": X[:, 1] ** 2})
    fits = hofdkit.decompose_outputs(X, Y, order=1)
    write_report(tmp_path / "page.html", fits, intervals=False)
    page = Page(tmp_path / "page.html")
    assert [link[1:] for link in page.links if link.startswith("#")] == page.ids
    assert [row[:2] for row in page.rows if len(row) == 5] == [
        ["a", "x1"],
        [MARKUP, "x2"],
        ["c", "x2"],
    ]
    assert page.numbers("x2")[0] == pytest.approx(fits.indices["x2"], abs=5e-4)
    assert page.text.count(fits["a"].notes[0]) == 1
    assert "Skipped the output 'flat'" in page.text


def test_of_many_outputs_only_a_few_that_differ_are_pictured(tmp_path):
    X, weights = np.random.default_rng(0).uniform(size=(60, 2)), np.linspace(1, 2, 24)
    Y = X[:, [0]] * weights
    Y[:, 5] = X[:, 1]
    write_report(tmp_path / "page.html", hofdkit.decompose_outputs(X, Y, order=1), intervals=False)
    top, *sections = (tmp_path / "page.html").read_text(encoding="utf-8").split("<section")
    assert [Page(f"<section{own}").text.split()[0][:3].rstrip("T") for own in sections] == [
        "y6",
        "y24",
    ]
    assert top.index("<table") < top.index("<img") < top.index("The outputs")
    assert "overstated" not in top


def test_overfitted_outputs_are_owned_up_to_at_the_top(tmp_path):
    X = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    fits = {"good": hofdkit.decompose(X, X[:, 0])}
    for name, r2 in ("a", 0.61), ("b", 0.72):
        remarks = Remarks(warnings=(Remark("overfitted", "Held-out R² is {r2}.", r2=r2),))
        record = replace(fits["good"]._record, r2=r2, remarks=remarks, variance=r2)
        fits[name] = hofdkit.Decomposition(record)
    write_report(tmp_path / "page.html", fits, intervals=False)
    top = Page((tmp_path / "page.html").read_text(encoding="utf-8").split("<section")[0]).text
    assert "may be overstated for 2 of the 3 outputs" in top
    assert "For 'a': Held-out R² is 0.61. There is one like it for 'b'." in top


def test_the_summary_has_r2_for_the_outputs_shown_only(monkeypatch):
    monkeypatch.setattr("hofdkit.report.text._MOST_OUTPUT_LINES", 1)
    X = np.random.default_rng(0).uniform(size=(60, 3))
    fits = hofdkit.decompose_outputs(X[:, :2], X @ [[1, 4], [0, 0], [0, 1]], order=1)
    r2, asked = fits["y2"].r2, []
    spy = property(lambda fit: asked.append(fit.output_name) or r2)
    monkeypatch.setattr(hofdkit.Decomposition, "r2", spy)
    header, row, _ = fits.summary().splitlines()[-3:]
    assert "unexplained  held-out R²" in header
    assert float(row.split()[3]) == pytest.approx(r2, abs=5e-4)
    assert asked == ["y2"]


def test_the_headline_says_when_shares_are_arbitrary(fit, tmp_path):
    a, b, free = np.random.default_rng(0).uniform(size=(3, 80))
    X = pd.DataFrame({"a": a, "b": b, "sum": a + b, "free": free})
    hofdkit.decompose(X, 3 * X["sum"] + free, order=1).save(tmp_path / "fit.json")
    tied = hofdkit.load(tmp_path / "fit.json")
    for fits in {"y": tied}, {"y": tied, "z": tied}:
        write_report(tmp_path / "page.html", fits)
        html = (tmp_path / "page.html").read_text(encoding="utf-8").split('class="finding">')[1]
        caveat = Page(html).text.partition("is arbitrary.")[0]
        assert caveat.startswith("These shares are not unique.")
        assert next(iter(tied.indices))[0] in caveat.replace(",", " ").split()
        assert "free" not in caveat
    assert "unique" not in finding(fit, "y", False, {})


def test_a_loaded_fit_gets_a_page_without_the_runs(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    write_report(tmp_path / "page.html", {"y": hofdkit.load(tmp_path / "fit.json")})
    page = Page(tmp_path / "page.html")
    assert "A saved fit holds no runs" in page.text
    assert page.numbers(FOREIGN)[0] == pytest.approx(fit.indices[FOREIGN], abs=5e-4)


def test_the_page_neither_uses_nor_changes_the_users_matplotlib(noise, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    write_report(tmp_path / "plain.html", {"y": noise})
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        write_report(tmp_path / "styled.html", {"y": noise})
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "plain.html").read_bytes() == (tmp_path / "styled.html").read_bytes()


def test_a_failed_write_keeps_the_old_page(noise, tmp_path, monkeypatch):
    def fill_the_disk(file, content):
        file.write_text("half")
        raise OSError("No space left")

    path = tmp_path / "page.html"
    path.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        write_report(path, {"y": noise})
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_mistakes_are_named(noise, tmp_path, monkeypatch):
    with pytest.raises(hofdkit.InputError, match="names to fits"):
        write_report(tmp_path / "page.html", noise)
    with pytest.raises(hofdkit.InputError, match="folder that exists"):
        write_report(tmp_path / "absent" / "page.html", {"y": noise})
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    with pytest.raises(ImportError, match=r"hofdkit\[plot\]"):
        write_report(tmp_path / "page.html", {"y": noise})


def test_a_notebook_shows_the_table_and_the_remarks(fit, noise):
    table = Page(fit._repr_html_())
    assert table.numbers(MARKUP)[0] == pytest.approx(fit.indices[MARKUP], abs=5e-4)
    assert "u" not in table.tags
    assert fit.notes[0] in table.text
    assert noise.warnings[0] in Page(noise._repr_html_()).text
