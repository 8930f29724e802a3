"""The HTML page and the notebook table, read back by a parser."""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from twins.pages import FOREIGN, MARKUP, QUICK, Page, awkward_fit, awkward_runs

import hofdkit
from hofdkit.remarks.remark import Remark, Remarks
from hofdkit.report import asking
from hofdkit.report.html import _with_code, write_report
from hofdkit.report.page import contents
from hofdkit.report.page.sentences import (
    headline,
)

no_pictures = pytest.mark.usefixtures("_blank_pictures")


@pytest.fixture
def _blank_pictures(monkeypatch):
    """Pictures are still drawn, but not laid out and rendered, which takes most of the time."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.fixture
def fit():
    return awkward_fit()


@pytest.fixture(scope="module")
def noise():
    X = np.random.default_rng(0).normal(size=(80, 4))
    return hofdkit.decompose(X[:, :3], X[:, 3], **QUICK)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "page.html"
    remarks = {key: [f"{key} {MARKUP}"] for key in ("notes", "warnings")}
    write_report(path, {MARKUP: awkward_fit()}, command=f"hofdkit decompose {MARKUP}", **remarks)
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
    kinds = fit.first_order_effects(), fit.unique_effects(), fit.shapley_effects()
    effects = [figure for own in kinds for figure in (own[FOREIGN], *own.intervals()[FOREIGN])]
    assert page.numbers(FOREIGN, 0) == pytest.approx(effects, abs=5e-4)
    assert str(fit.law) in page.text
    for label in ("rank correlation", "held-out prediction", "|runs|"):
        assert sum(label in texts for texts in page.pictures) == 1


@no_pictures
def test_a_noisy_output_that_hides_the_others_does_not_deny_their_effects(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (200, 3))
    fits = hofdkit.decompose_outputs(
        X, np.c_[X[:, 0], 100 * rng.normal(size=200)], basis="legendre"
    )
    write_report(
        tmp_path / "page.html",
        fits,
        intervals=False,
        effects=False,
        groups={"g": iter(["x1", "x3"])},
    )
    text = Page(tmp_path / "page.html").text
    assert "can hide the others" in text
    assert "g is x1, x3." in text
    with pytest.raises(hofdkit.InputError, match="names to fits"):
        write_report(tmp_path / "page.html", {"y": fits})
    for groups in [["x1"]], {"g": 1}:
        with pytest.raises(hofdkit.InputError, match="group"):
            write_report(tmp_path / "page.html", fits, groups=groups)


@no_pictures
def test_what_would_take_long_is_skipped_and_said(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_REPEATED_WORK", 10)
    monkeypatch.setattr(asking, "MOST_DRAWN", 1)
    write_report(tmp_path / "page.html", {"y": fit}, intervals="auto")
    text = Page(tmp_path / "page.html").text
    assert "intervals were skipped, as they would take long. Give intervals=True" in text
    assert "effects were skipped" in text
    assert "first-order" not in text


def test_the_printed_call_repeats_the_fit(page, fit):
    runs = awkward_runs()
    call = page.text[page.text.index("hofdkit.decompose(") :].partition("\n)")[0] + ")"
    again = eval(call, {"hofdkit": hofdkit, "X": runs[0], "y": runs[1]})
    assert dict(again.indices) == dict(fit.indices)


@no_pictures
def test_the_call_owns_up_to_weights_and_a_law(tmp_path):
    X = np.random.default_rng(0).uniform(1, 2, (40, 2))
    fit = hofdkit.decompose(X, X[:, 0], sample_weight=X[:, 1], inputs="independent", **QUICK)
    write_report(tmp_path / "page.html", {"y": fit}, intervals=False, effects=False)
    text = Page(tmp_path / "page.html").text
    assert "inputs=..." in text
    assert "sample_weight=..." in text
    assert "There are no intervals" in text


@no_pictures
def test_noise_is_called_noise(noise, tmp_path):
    write_report(tmp_path / "page.html", {"y": noise})
    page = Page(tmp_path / "page.html")
    assert "No input was found to affect y" in page.text
    assert page.numbers("unexplained") == [1]
    assert noise.warnings[0] in page.text


@no_pictures
def test_many_outputs_are_all_there_and_share_their_remarks(tmp_path):
    X = np.c_[np.random.default_rng(0).uniform(size=(40, 2)), np.ones(40)]
    Y = pd.DataFrame({"a": X[:, 0], "flat": 1.0, MARKUP: X[:, 1], "c": X[:, 1] ** 2})
    fits = hofdkit.decompose_outputs(X, Y, order=1, **QUICK)
    write_report(tmp_path / "page.html", fits, intervals=False)
    page = Page(tmp_path / "page.html")
    assert [link[1:] for link in page.links if link.startswith("#")] == page.ids
    assert [row[:2] for row in page.rows if len(row) == 5] == [
        ["a", "x1"],
        [MARKUP, "x2"],
        ["c", "x2"],
    ]
    assert page.numbers("x2", 0)[0] == pytest.approx(fits.indices["x2"], abs=5e-4)
    assert page.text.count(fits["a"].notes[0]) == 1
    assert "Skipped the output 'flat'" in page.text


@no_pictures
def test_of_many_outputs_only_a_few_that_differ_are_pictured(tmp_path):
    X, weights = np.random.default_rng(0).uniform(size=(60, 2)), np.linspace(1, 2, 8)
    Y = X[:, [0]] * weights
    Y[:, 5] = X[:, 1]
    write_report(
        tmp_path / "page.html",
        hofdkit.decompose_outputs(X, Y, order=1, **QUICK),
        intervals=False,
        effects=False,
    )
    top, *sections = (tmp_path / "page.html").read_text(encoding="utf-8").split("<section")
    assert [Page(f"<section{own}").text.split()[0][:2] for own in sections] == [
        "y6",
        "y8",
    ]
    assert top.index("<table") < top.index("<img") < top.index("The outputs")
    assert "overstated" not in top


@no_pictures
def test_overfitted_outputs_are_owned_up_to_at_the_top(tmp_path):
    X = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    fits = {"good": hofdkit.decompose(X, X[:, 0], basis="legendre")}
    for name, r2 in ("a", 0.61), ("b", 0.72):
        remarks = Remarks(warnings=(Remark("overfitted", "Held-out R² is {r2}.", r2=r2),))
        record = replace(fits["good"]._record, r2=r2, remarks=remarks, variance=r2)
        fits[name] = hofdkit.Decomposition(record)
    write_report(tmp_path / "page.html", fits, intervals=False, effects=False)
    top = Page((tmp_path / "page.html").read_text(encoding="utf-8").split("<section")[0]).text
    assert "may be overstated for 2 of the 3 outputs" in top
    assert "For 'a': Held-out R² is 0.61. There is one like it for 'b'." in top


@no_pictures
def test_the_headline_says_when_shares_are_arbitrary(fit, tmp_path):
    a, b, free = np.random.default_rng(0).uniform(size=(3, 80))
    X = pd.DataFrame({"a": a, "b": b, "sum": a + b, "free": free})
    hofdkit.decompose(X, 3 * X["sum"] + free, order=1, **QUICK).save(tmp_path / "fit.json")
    tied = hofdkit.load(tmp_path / "fit.json")
    for fits in {"y": tied}, {"y": tied, "z": tied}:
        write_report(tmp_path / "page.html", fits)
        html = (tmp_path / "page.html").read_text(encoding="utf-8").split('class="finding">')[1]
        caveat = Page(html).text.partition("is arbitrary.")[0]
        assert caveat.startswith("These shares are not unique.")
        assert next(iter(tied.indices))[0] in caveat.replace(",", " ").split()
        assert "free" not in caveat
    assert "unique" not in headline(fit, "y", False, None)


@no_pictures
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


@no_pictures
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


def test_a_name_in_backticks_is_set_as_code_and_the_rest_is_escaped():
    assert _with_code("Ask `r2` if a < b.") == "Ask <code>r2</code> if a &lt; b."
