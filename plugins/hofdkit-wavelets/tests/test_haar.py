import numpy as np
import pytest
from hofdkit_wavelets import Haar

from hofdkit import InputError, Marginal, decompose
from hofdkit.testing import check_basis

cuts = pytest.mark.parametrize("cut", ["median", "middle"])


def wavelets(x, size, cut, at=None):
    values, counts = np.unique(x, return_counts=True)
    state = Haar(cut=cut).fit(Marginal(values=values, weights=counts / len(x), size=size))
    return Haar().evaluate(x if at is None else at, state)


@cuts
def test_the_contract(cut):
    assert check_basis(f"haar:cut={cut}") is None


@cuts
def test_an_even_grid_gives_the_textbook_wavelets(cut):
    x = (np.arange(64) + 0.5) / 64

    def mother(t):
        return np.sign(t - 0.5) * ((t > 0) & (t < 1))

    expected = [2 ** (j / 2) * mother(2**j * x - k) for j in range(4) for k in range(2**j)]
    np.testing.assert_allclose(wavelets(x, 15, cut).T, expected, atol=1e-12)


@cuts
@pytest.mark.parametrize("seed", range(5))
def test_orthonormal_and_complete_with_ties(cut, seed):
    x = np.round(np.random.default_rng(seed).lognormal(size=300))
    size = len(np.unique(x)) - 1
    table = np.column_stack([np.ones(300), wavelets(x, size, cut)])
    np.testing.assert_allclose(table.T @ table / 300, np.eye(size + 1), atol=1e-12)


@cuts
def test_units_do_not_matter_on_a_grid(cut):
    x, at = np.arange(0.0, 41, 2), np.arange(41.0)
    converted = wavelets(0.1 * x + 273.15, 9, cut, 0.1 * at + 273.15)
    np.testing.assert_array_equal(converted, wavelets(x, 9, cut, at))


def test_a_bad_option_is_named():
    with pytest.raises(InputError, match="cut must be"):
        Haar(cut="mean")


def test_it_beats_the_smooth_bases_on_jumps():
    def model(X):
        return 2.0 * (X[:, 0] > 0.37) - 1.5 * (X[:, 1] > 0.71)

    def error(basis, seed):
        rng = np.random.default_rng(seed)
        X, new = rng.uniform(size=(2, 2000, 2))
        y = model(X) + 0.3 * rng.normal(size=2000)
        fit = decompose(X, y, order=1, basis=basis, degree=127)
        return np.mean((fit.predict(new) - model(new)) ** 2)

    haar, smooth = (sum(error(basis, seed) for seed in range(3)) for basis in ("haar", "auto"))
    assert haar < smooth
