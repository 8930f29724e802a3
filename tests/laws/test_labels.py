"""A law is matched to the inputs by its labels, whatever library it comes from."""

import chaospy
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from SALib.util import scale_samples
from scipy import stats

import hofdkit

QUICK = {"basis": "legendre", "degree": 1, "stop": "bic", "refit": True}
CORRELATION = np.array([[1, 0.7, 0], [0.7, 1, 0], [0, 0, 1]])
ORDER = [2, 0, 1]
MOVED, LABELS = CORRELATION[np.ix_(ORDER, ORDER)], [*"cab"]
MATRICES = {
    "pandas": lambda: pd.DataFrame(MOVED, LABELS, LABELS),
    "rows in another order": lambda: pd.DataFrame(MOVED, LABELS, LABELS).sort_index(),
    "another case": lambda: pd.DataFrame(MOVED, columns=[*"CAB"]),
    "xarray": lambda: xr.DataArray(MOVED, {"i": LABELS, "j": LABELS}),
    "arrow": lambda: pa.table(dict(zip(LABELS, MOVED, strict=True))),
    "mappings": lambda: pd.DataFrame(MOVED, LABELS, LABELS).to_dict(),
    "rows alone": lambda: pd.DataFrame(MOVED, LABELS),
    "arrow with its index": lambda: pa.Table.from_pandas(pd.DataFrame(MOVED, LABELS, LABELS)),
    "no names": lambda: pd.DataFrame(CORRELATION),
}


def linear_fit(inputs, rows=None):
    rows = np.random.default_rng(0).normal(size=(200, 3)) if rows is None else rows
    X = pd.DataFrame(rows, columns=[*"abc"])
    return hofdkit.decompose(X, X.sum(axis=1), inputs=inputs, **QUICK)


@pytest.mark.parametrize("kind", MATRICES)
def test_a_labelled_correlation_is_read_by_name(kind):
    fit = linear_fit(hofdkit.GaussianCopula([stats.norm()] * 3, MATRICES[kind]()))
    assert fit.indices["c"] == pytest.approx(1 / 4.4, abs=1e-3)


def test_a_correlation_with_other_names():
    def law(labels):
        return hofdkit.GaussianCopula([stats.norm()] * 3, pd.DataFrame(MOVED, columns=[*labels]))

    with pytest.raises(hofdkit.InputError, match="lacks the column 'b'"):
        linear_fit(law("cap"))
    with pytest.warns(hofdkit.HofdkitWarning, match="read by position"):
        assert linear_fit(law("pqr")).indices["a"] == pytest.approx(1 / 4.4, abs=1e-3)


def test_a_series_of_marginals_is_read_by_name():
    marginals = pd.Series({"c": stats.norm(0, 0.5), "a": stats.norm(), "b": stats.norm()})
    for law in marginals, hofdkit.GaussianCopula(marginals, np.eye(3)):
        assert linear_fit(law).indices["c"] == pytest.approx(1 / 9, abs=1e-3)


@pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
def test_a_problem_of_salib_means_what_it_does_there():
    problem = {
        "num_vars": 7,
        "names": [*"abcdefg"],
        "dists": ["unif", "logunif", "triang", "norm", "truncnorm", "lognorm", "weibull"],
        "bounds": [[0, 2], [1, 5], [1, 4, 0.2], [3, 0.5], [0, 3, 1, 2], [0.2, 0.3], [2, 1.5, 4]],
    }
    levels = np.tile((np.arange(50_000)[:, None] + 0.5) / 50_000, 7)
    variances = scale_samples(levels, problem).var(axis=0)
    X = scale_samples(np.random.default_rng(0).random((500, 7)), problem)
    for table in X, pd.DataFrame(X, columns=problem["names"]).iloc[:, ::-1]:
        fit = hofdkit.decompose(table, X.sum(axis=1), inputs=problem, **QUICK)
        found = [fit.indices[name] for name in sorted(fit.names)]
        assert found == pytest.approx(variances / variances.sum(), abs=2e-3)


def test_joint_laws_of_chaospy():
    product = chaospy.J(chaospy.Uniform(-1, 1), chaospy.Normal(0, 1), chaospy.Normal(0, 0.5))
    assert linear_fit(product).indices["b"] == pytest.approx(1 / (1 / 3 + 1.25), abs=1e-3)
    dependent = chaospy.MvNormal([0, 0, 0], CORRELATION)
    assert linear_fit(dependent).indices["c"] == pytest.approx(1 / 4.4, abs=0.01)


@pytest.mark.parametrize("categorical", [[], ["x1"]])
def test_the_levels_of_a_law_match_a_column_in_single_precision(categorical, tmp_path):
    (path := tmp_path / "law.toml").write_text(
        '[inputs]\nx1 = { family = "levels", values = [0.1, 0.2, 0.7] }\n'
        'x2 = { family = "uniform", low = 0, high = 1 }'
    )
    X = np.c_[[0.1, 0.2, 0.7] * 100, np.random.default_rng(0).random(300)].astype(np.float32)
    law, variance = hofdkit.load_law(path), np.var([0.1, 0.2, 0.7])
    fit = hofdkit.decompose(X, X.sum(axis=1), inputs=law, categorical=categorical, **QUICK)
    assert fit.indices["x1"] == pytest.approx(variance / (variance + 1 / 12), abs=1e-3)
    assert not fit.warnings
    assert fit.predict([[0.1, 0.5]]) == pytest.approx(0.6, abs=1e-5)
