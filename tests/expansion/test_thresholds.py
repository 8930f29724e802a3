"""Each heuristic earns its place: on its case, the fit is good with it and poor without."""

from dataclasses import replace

import numpy as np
import pytest

import hofdkit
from hofdkit.bases.protocol import Marginal
from hofdkit.expansion.functions import distinct_values
from hofdkit.expansion.strategies.ridge import Ridge
from hofdkit.expansion.strategies.stepwise import Stepwise
from hofdkit.selectors.boost import Boost
from hofdkit.selectors.protocol import Path

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def error(seed, n, p, model, law="normal", noise=0.0, **options):
    """Return the share of the variance that a fit on n rows misses on new ones."""
    rng = np.random.default_rng(seed)
    X = getattr(rng, law)(size=(n + 2000, p))
    y = model(X) + noise * rng.normal(size=len(X))
    return (
        np.mean((hofdkit.decompose(X[:n], y[:n], **options).predict(X[n:]) - y[n:]) ** 2) / y.var()
    )


def false_terms(seeds, n, slope=0.0):
    """Count the samples in which a term other than slope · x1 is found."""
    count = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(n, 5))
        fit = hofdkit.decompose(X, slope * X[:, 0] + rng.normal(size=n), basis="legendre", degree=4)
        count += bool(set(fit.indices) - ({("x1",)} if slope else set()))
    return count


def friedman(X):
    return 10 * np.sin(np.pi * X[:, 0] * X[:, 1]) + 20 * (X[:, 2] - 0.5) ** 2 + X[:, 3:5] @ [10, 5]


def product(X):
    return X[:, 0] * X[:, 1] + X[:, 2]


def slopes(X):
    return X @ np.linspace(1, 0.3, X.shape[1])


# For each threshold: the value that turns it off, a loss, and the most that is good.
CASES = {
    "SECOND_PILOT_RSS": (0, lambda: error(4, 150, 4, product, "lognormal"), 1e-3),
    "LINE_SEED_ROWS": (1e-9, lambda: error(12, 50, 25, lambda X: X.sum(axis=1), noise=0.3), 0.02),
    "AMPLE_ROWS": (0, lambda: error(12, 100, 10, friedman, "uniform"), 1e-6),
    "SPARSER_ERRORS": (0, lambda: false_terms([20, 24, 32], 100, slope=1), 0),
    "EMPTY_ERRORS": (0.5, lambda: false_terms([28, 79, 92], 20), 0),
    "RIDGE_DOF": (1, lambda: error(2, 30, 6, slopes, noise=1.2), 0.6),
}


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_worse_without(name, set_threshold):
    off, loss, most = CASES[name]
    assert loss() <= most
    set_threshold(name, off)
    assert loss() > most


def test_a_search_that_is_stuck_on_all_rows_starts_again_from_the_folds(monkeypatch, set_threshold):
    fit, stuck = Stepwise.fit, set()

    def stuck_once(strategy, search):
        found, sample = fit(strategy, search), search.dictionary.sample
        if sample.fold != -1 or id(sample) in stuck:
            return found
        stuck.add(id(sample))
        return replace(found, fits=replace(found.fits, coefficients=0.5 * found.fits.coefficients))

    monkeypatch.setattr(Stepwise, "fit", stuck_once)
    assert error(0, 100, 3, product, refit=True) < 1e-12
    stuck.clear()
    set_threshold("STUCK_RATIO", 1e40)
    assert error(0, 100, 3, product, refit=True) > 0.1


def test_ridge_is_not_tried_where_its_atoms_cannot_match_the_best_fit(monkeypatch, set_threshold):
    tried, fit = [], Ridge.fit
    monkeypatch.setattr(Ridge, "fit", lambda *arguments: tried.append(1) or fit(*arguments))
    error(0, 1000, 3, lambda X: np.sin(50 * X[:, 0]), "uniform", noise=0.3)
    assert not tried
    error(0, 1000, 3, slopes, "uniform", noise=0.3)
    assert tried
    tried.clear()
    set_threshold("HOPELESS_RIDGE", np.inf)
    error(0, 1000, 3, lambda X: np.sin(50 * X[:, 0]), "uniform", noise=0.3)
    assert tried


def test_thinning_the_values_of_an_input_leaves_its_knots_evenly_spread():
    values, shares = distinct_values(np.linspace(0, 1, 5000), np.ones(5000), most=1500)
    levels = np.linspace(0, 1, 21)
    knots = Marginal(values=values, weights=shares, size=20).quantiles(levels)
    assert len(values) < 1500
    assert knots == pytest.approx(levels, abs=0.005)


def error_on_a_ridge(seed, model):
    """Return the `error` for a function of variance near 1, of two inputs correlated at 0.95."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(2800, 5))
    X[:, 1] = 0.95 * X[:, 0] + np.sqrt(1 - 0.95**2) * X[:, 1]
    y = model(X[:, 0] - X[:, 1]) + X[:, 2]
    fit = hofdkit.decompose(X[:800], y[:800] + 0.3 * rng.normal(size=800))
    return np.mean((fit.predict(X[800:]) - y[800:]) ** 2) / y.var()


def test_a_formula_whose_atoms_cancel_is_mostly_found_under_noise():
    # Least squares on its seven coefficients would miss 7 · 0.3² / 800 of a variance of 2.
    assert np.median([error_on_a_ridge(s, lambda gap: 7 * gap**2) for s in range(5)]) < 0.001


def test_a_kink_between_dependent_inputs_is_not_taken_for_a_formula_of_high_degree():
    assert error_on_a_ridge(8, lambda gap: 5 * np.abs(gap)) < 0.2


def test_a_path_that_lags_behind_the_folds_goes_on_until_it_fits_as_well():
    class Lagging:
        """On all 200 rows it stays at its first fit for one more step."""

        def select(self, problem):
            path = Boost(step=1.0).select(problem)
            steps = np.r_[[0] * int(problem.n > 190), : len(path.dof)].astype(int)
            places = 1.0 + np.arange(len(steps))
            return Path(
                coefficients=path.coefficients[steps], atoms=path.atoms, dof=places, position=places
            )

    X = np.random.default_rng(0).normal(size=(200, 3))
    y = X[:, 0] + X[:, 1] + np.random.default_rng(1).normal(0, 0.3, 200)
    fit = hofdkit.decompose(X, y, selector=Lagging(), basis="legendre", degree=1, refit=False)
    assert fit.unexplained == pytest.approx(0.09 / 2.09, abs=0.015)
