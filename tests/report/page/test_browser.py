"""The report in a real browser: on a phone, on a desktop and on paper. It needs Chromium."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import hofdkit
from hofdkit.report.html import write_report

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

OFF_SCREEN = """[...document.querySelectorAll("main *")]
    .filter(e => e.getBoundingClientRect().right > innerWidth
        || e.scrollWidth > e.clientWidth + 1 && e.clientWidth)
    .map(e => e.outerHTML.slice(0, 80))"""
BROKEN_NUMBERS = r"""[...document.querySelectorAll("td, .facts b")].flatMap(cell =>
    [...(cell.firstChild?.data ?? "").matchAll(/−?\d[\d.,]+%?|unexplained/g)].filter(number => {
        const range = new Range();
        range.setStart(cell.firstChild, number.index);
        range.setEnd(cell.firstChild, number.index + number[0].length);
        return new Set([...range.getClientRects()].map(box => box.top)).size > 1;
    }).map(String))"""
LEAST_SCALE = "Math.min(...[...document.images].map(image => image.width / image.naturalWidth))"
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
    return sorted(folder.iterdir())


def test_the_pages_read_at_every_width_and_print_on_a4(pages):
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=flags).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        for file in pages:
            page.goto(file.as_uri())
            for media, width in ("screen", 390), ("print", A4_TEXT_PIXELS), ("screen", 1280):
                page.emulate_media(media=media)
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate(OFF_SCREEN) == [], (file.name, width)
                assert page.evaluate(BROKEN_NUMBERS) == [], (file.name, width)
                assert page.evaluate(LEAST_SCALE) > 0.65, (file.name, width)
            assert page.evaluate("document.body.scrollHeight") < 8000
            page.emulate_media(media="print")
            boxes = re.findall(
                rb"/MediaBox \[0 0 (\d+)[.\d]* (\d+)", page.pdf(prefer_css_page_size=True)
            )
            assert 2 <= len(boxes) <= 8
            assert np.array(boxes).astype(int) == pytest.approx(
                np.tile([595, 842], (len(boxes), 1)), abs=1
            )
    assert [url for url in requests if not url.startswith("data:")] == [f.as_uri() for f in pages]
