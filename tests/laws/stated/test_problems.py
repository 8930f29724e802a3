"""A problem of SALib as the law."""

import numpy as np
import pandas as pd
import pytest
from SALib.util import scale_samples

import hofdkit

QUICK = {"basis": "legendre", "degree": 1, "stop": "bic", "refit": True}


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
