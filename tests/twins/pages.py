"""A parser for the HTML that hofdkit writes, and a fit with awkward names to write about."""

import re
from base64 import b64decode
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

import hofdkit

MARKUP, FOREIGN = '<u id="x">&amp;$a$', "温度"
QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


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

    def numbers(self, label, place=-1):
        """Those in the last row of this label, or in another."""
        row = [row for row in self.rows if row[:1] == [label]][place]
        return list(map(float, re.findall(r"-?[\d.]+", " ".join(row[1:]).replace("−", "-"))))


def awkward_runs():
    rng = np.random.default_rng(0)
    a, b, idle = rng.uniform(-1, 1, (3, 150))
    X = pd.DataFrame({MARKUP: a, FOREIGN: 0.7 * a + 0.5 * b, "idle": idle})
    y = pd.Series(3 * a - 2 * X[FOREIGN] + 2 * a * X[FOREIGN], name=MARKUP)
    return X, y.mask(y.index == 0)


@cache
def awkward_fit():
    return hofdkit.decompose(*awkward_runs(), nan_policy="omit", rng=7, **QUICK)
