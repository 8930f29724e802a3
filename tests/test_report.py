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

import hofdkit
from hofdkit.remarks import Remark, Remarks
from hofdkit.report import figures
from hofdkit.report.finding import finding, overview, percent
from hofdkit.report.html import write_report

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
        parts = fit.indices, fit.structural, fit.correlative
        expected = [*(part[term] for part in parts), *fit.intervals()[term]]
        assert page.numbers(" × ".join(term)) == pytest.approx(expected, abs=5e-4)


def test_the_page_needs_nothing_else_and_names_stay_text(page):
    assert not {"u", "script", "link"} & set(page.tags)
    for start in ("What drives", "Note: notes", "Warning: warnings", "hofdkit decompose"):
        assert f"{start} {MARKUP}" in page.text
    assert len(page.links) == 4
    for link in page.links:
        svg = ElementTree.fromstring(b64decode(link.removeprefix("data:image/svg+xml;base64,")))
        assert any(MARKUP in node.text for node in svg.findall(".//{*}text"))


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
    assert "95% interval" not in text


def test_the_finding_has_the_exact_shares():
    # With var a = var b = 1 and cov = −0.6, y = 2a + b has variance 2.6; a has 2.8 and b −0.2.
    normal = np.random.default_rng(0).normal(size=(100, 3))
    u, v, idle = 10 * np.linalg.qr(normal - normal.mean(axis=0))[0].T
    X = pd.DataFrame({"a": u, "b": -0.6 * u + 0.8 * v, "c": idle})
    text = Page(finding(hofdkit.decompose(X, 2 * X["a"] + X["b"]), "y")).text
    assert text.startswith("a has the largest share of the variance (108%).")
    assert "a would have 154% by itself" in text or "b would have 38% by itself" in text
    assert "offset" in text
    assert "No interaction" in text
    assert text.endswith("No effect was found for c.")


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


def test_many_outputs_are_all_there_and_share_their_remarks(tmp_path, monkeypatch):
    monkeypatch.setattr("hofdkit.report.html._MOST_ILLUSTRATED", 1)
    X = np.c_[np.random.default_rng(0).uniform(size=(40, 2)), np.ones(40)]
    Y = pd.DataFrame({"a": X[:, 0], "flat": 1.0, MARKUP: X[:, 1], "c": X[:, 1] ** 2})
    fits = hofdkit.decompose_outputs(X, Y, order=1)
    write_report(tmp_path / "page.html", fits, intervals=False)
    page = Page(tmp_path / "page.html")
    assert [link[1:] for link in page.links if link.startswith("#")] == page.ids
    assert [row[:2] for row in page.rows[1:4]] == [["a", "x1"], [MARKUP, "x2"], ["c", "x2"]]
    assert "x2 for 2 outputs and x1 for 1 output" in page.text
    assert page.text.count(fits["a"].notes[0]) == 1
    assert "Skipped the output 'flat'" in page.text
    assert page.tags.count("details") == 2


def test_the_outputs_with_most_variance_get_the_pictures(tmp_path, monkeypatch):
    monkeypatch.setattr("hofdkit.report.html._MOST_ILLUSTRATED", 1)
    X = np.random.default_rng(0).uniform(size=(40, 2))
    fits = hofdkit.decompose_outputs(X, X[:, :1] * [1, 3, 2], order=1)
    write_report(tmp_path / "page.html", fits, intervals=False)
    top, *sections = (tmp_path / "page.html").read_text(encoding="utf-8").split("<section")
    assert ["<img" in section for section in sections] == [False, True, False]
    assert "pictures below: y2." in top
    assert "overstated" not in top
    assert "Warning" not in top


def test_overfitted_outputs_are_owned_up_to_at_the_top(tmp_path, monkeypatch):
    monkeypatch.setattr("hofdkit.report.html._MOST_ILLUSTRATED", 0)
    X = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    fits = {"good": hofdkit.decompose(X, X[:, 0])}
    for name, r2 in ("a", 0.61), ("b", 0.72):
        remarks = Remarks(warnings=(Remark("overfitted", "Held-out R² is {r2}.", r2=r2),))
        record = replace(fits["good"]._record, r2=r2, remarks=remarks, variance=r2)
        fits[name] = hofdkit.Decomposition(record)
    write_report(tmp_path / "page.html", fits, intervals=False)
    top = Page((tmp_path / "page.html").read_text(encoding="utf-8").split("<figure")[0]).text
    assert "may be overstated for 2 of the 3 outputs" in top
    assert "For 'b': Held-out R² is 0.72. There is one like it for 'a'." in top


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


def test_pairs_are_chosen_by_one_measure_and_titled_by_it(monkeypatch):
    X = np.random.default_rng(0).uniform(-1, 1, (80, 3))
    fit = hofdkit.decompose(X, (X * np.roll(X, 1, axis=1)).sum(axis=1))
    pairs = ("x1", "x2"), ("x1", "x3"), ("x2", "x3")
    fit.indices = dict(zip(pairs, [0.004, 0.003, 0.0], strict=True))
    fit.structural = dict(zip(pairs, [0.004, 0.001, 0.0024], strict=True))
    monkeypatch.setattr(
        figures, "_image", lambda draw, *_: draw(ax=Figure().add_subplot()).get_title("left") + ";"
    )
    assert figures.pairs(fit) == "index 0.004;index 0.003;index 0.000, structural 0.002;"


def test_the_headline_says_when_shares_are_arbitrary(fit, tmp_path):
    a, b, free = np.random.default_rng(0).uniform(size=(3, 80))
    X = pd.DataFrame({"a": a, "b": b, "sum": a + b, "free": free})
    hofdkit.decompose(X, 3 * X["sum"] + free, order=1).save(tmp_path / "fit.json")
    tied = hofdkit.load(tmp_path / "fit.json")
    for html in finding(tied, "y"), overview({"y": tied, "z": tied}):
        caveat = Page(html).text.partition("is arbitrary.")[0]
        assert caveat.startswith("These shares are not unique.")
        assert next(iter(tied.indices))[0] in caveat.replace(",", " ").split()
        assert "free" not in caveat
    assert "unique" not in finding(fit, "y")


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
