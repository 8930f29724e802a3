"""Axes to draw on, and a fit to draw."""

import matplotlib
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from twins.plots import named_fit, named_runs

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return Figure(layout="constrained").add_subplot()


@pytest.fixture
def runs():
    return named_runs()


@pytest.fixture
def fit():
    return named_fit()
