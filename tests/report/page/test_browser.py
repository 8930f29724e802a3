"""The report in a real browser: on a phone, on a desktop and on paper. It needs Chromium."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright
from twins.layout import faults
from twins.pages import Page

import hofdkit
from hofdkit.report.html import write_report
from hofdkit.report.page.figures import _image, page_style

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

A4_TEXT_PIXELS = 673


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("pages"), np.random.default_rng(0)
    a, noise, c = rng.normal(size=(3, 1003))
    long = "hydraulic_conductivity_of_the_lower_aquifer"
    X = pd.DataFrame({long: a, "b": noise - 2 * a, "soil": np.where(c > 0, "clay", "sand")})
    y = 3 * a + X["b"] + a * (c > 0) + 0.3 * rng.normal(size=1003)
    quick = {"basis": "legendre", "degree": 2, "stop": "bic", "refit": True}
    write_report(folder / "one.html", {long: hofdkit.decompose(X, y, **quick)}, groups={"g": ["b"]})
    Y = np.outer(a, np.cos(np.arange(24) / 8)) + np.outer(c > 0, np.arange(24) / 12)
    for name, shaped in {"series": Y, "field": Y.reshape(-1, 6, 4)}.items():
        fits = hofdkit.decompose_outputs(X, shaped, modes="auto", **quick)
        write_report(folder / f"{name}.html", fits, intervals=name == "series", effects=False)
    names = "Total_biomass", "Cellulosic_yield", "Biomass_backstop_price", "Feedstock_distribution"
    X = pd.DataFrame(rng.random((200, 4)), columns=names)
    fit = hofdkit.analyze(X, X.iloc[:, :3].prod(axis=1) + X.iloc[:, 3] / 9, order=3, **quick)
    write_report(folder / "plain.html", {"incremental_cost": fit}, intervals=False, above=0.3)
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def page():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags).new_page()


def test_a_collapsed_chart_with_overlapping_ticks_would_be_found(page):
    with page_style():
        ax = Figure((4.6, 3)).add_axes((0.9, 0.1, 0.08, 0.8), xticks=[0, 0.25, 0.5, 0.75, 1])
        ax.set_yticks([0], ["a name that takes up nearly all the room there is"])
        page.set_content(f'<img alt="bars" src="{_image(ax, "").source}">')
    found = " ".join(faults(page))
    assert "bars: collapsed" in found
    assert "0.25 overlaps 0.00" in found


def test_ordinary_names_are_whole_and_independent_inputs_need_no_correlative_part(pages):
    plain = Page(next(file for file in pages if file.name == "plain.html"))
    assert "…" not in "".join(plain.pictures)
    assert "orrelative" not in plain.text + "".join(plain.pictures)


def test_the_pages_read_at_every_width_and_print_on_a4(pages, page):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    for file in pages:
        page.goto(file.as_uri())
        for media, width in ("screen", 390), ("print", A4_TEXT_PIXELS), ("screen", 1280):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert faults(page) == [], (file.name, width)
        assert page.evaluate("document.body.scrollHeight") < 9000
        page.emulate_media(media="print")
        boxes = re.findall(
            rb"/MediaBox \[0 0 (\d+)[.\d]* (\d+)", page.pdf(prefer_css_page_size=True)
        )
        assert 2 <= len(boxes) <= 8
        assert np.array(boxes).astype(int) == pytest.approx(
            np.tile([595, 842], (len(boxes), 1)), abs=1
        )
    assert [url for url in requests if not url.startswith("data:")] == [f.as_uri() for f in pages]
