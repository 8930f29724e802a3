"""The correlations among the inputs."""

import pandas as pd
import pytest
from scipy import stats
from twins.pages import FOREIGN, MARKUP, QUICK, awkward_runs

import hofdkit
from hofdkit.report.drawing.dependence import correlations


def test_dependence_is_spearmans_or_the_correlation_ratio():
    runs = awkward_runs()
    X = runs[0].assign(kind=pd.qcut(runs[0][FOREIGN], 3, labels=list("bac")).astype(str))
    names, found = correlations(hofdkit.decompose(X, X[MARKUP], order=1, **QUICK))
    found = pd.DataFrame(found, names, names)
    assert found.loc[MARKUP, FOREIGN] == pytest.approx(stats.spearmanr(X[MARKUP], X[FOREIGN])[0])
    ranks = X[MARKUP].rank()
    ratio = ranks.groupby(X["kind"]).transform("mean").std() / ranks.std()
    assert found.loc["kind", MARKUP] == pytest.approx(ratio)
