"""Reading pictures back from matplotlib, and a fit whose names mathtext would mangle."""

from functools import cache
from io import StringIO
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd

import hofdkit

DOLLARS, HIDDEN, OUTPUT = r"$\nonsense_1$ a", "_site", "$y^$"
LEVELS = ["_north", "$a_$", "south"]
QUICK = {"basis": "legendre", "degree": 3, "stop": "bic", "refit": True}


def named_runs():
    rng = np.random.default_rng(0)
    a, b, idle = rng.uniform(-1, 1, (3, 200))
    b, site = 0.8 * a + 0.4 * b, rng.integers(3, size=200)
    X = pd.DataFrame({DOLLARS: a, "b": b, HIDDEN: np.take(LEVELS, site), "idle": idle})
    y = 50 + 3 * a - b + 4 * a * b + site * (1 + a) + 0.05 * rng.normal(size=200)
    return X, pd.Series(y, name=OUTPUT)


@cache
def named_fit():
    return hofdkit.decompose(*named_runs(), **QUICK)


def rendered(ax):
    """Return the texts of the drawn figure. Mathtext would come apart into single glyphs."""
    svg = StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return [node.text for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def component(fit, X, term, **values):
    rows = X.iloc[[0] * len(next(iter(values.values())))].assign(**values)
    return fit.components(rows)[term]
