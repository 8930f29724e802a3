"""The family that each marginal gets, if any."""

import numpy as np
import pytest
from scipy import special, stats
from twins import laws
from twins.laws import families, samples


@pytest.mark.parametrize(
    ("marginal", "expected"),
    [
        (stats.uniform(20, 60), {"family": "uniform", "low": 20, "high": 80}),
        (stats.loguniform(1, 100), {"family": "loguniform", "low": 1, "high": 100}),
        (stats.norm(-5, 2), {"family": "normal", "mean": -5, "sd": 2}),
        (stats.lognorm(0.7, scale=3), {"family": "lognormal", "median": 3, "sigma": 0.7}),
        (stats.expon(scale=4), {"family": "exponential", "mean": 4}),
        (stats.gamma(3, scale=2), {"family": "gamma", "shape": 3, "scale": 2}),
        (stats.weibull_min(2, scale=5), {"family": "weibull", "shape": 2, "scale": 5}),
        (stats.randint(1, 7), {"family": "integers", "low": 1, "high": 6}),
    ],
    ids=lambda own: own["family"] if isinstance(own, dict) else "",
)
@pytest.mark.parametrize(("draw", "n"), [(laws.box(1), 2000), (laws.hypercube(1), 120)])
def test_each_family_is_found(infer, rng, marginal, expected, draw, n):
    entry = infer(marginal.ppf(draw(rng, n))).fields()["inputs"]["x1"]
    assert entry == expected | {
        key: pytest.approx(own, rel=0.08) for key, own in [*expected.items()][1:]
    }


@pytest.mark.parametrize(
    "change",
    [
        lambda u: u + 0.05 * (u > 0.5),
        lambda u: np.maximum(u, 0.04),
        lambda u: special.ndtri(0.03 + 0.94 * u),
        stats.t(4).ppf,
        stats.beta(2, 2).ppf,
        stats.poisson(40).ppf,
        lambda u: np.round(special.ndtri(u) * 500),
    ],
    ids=["a gap", "a lump", "cut tails", "heavy tails", "a bulge", "counts", "large counts"],
)
def test_no_family_puts_mass_where_the_runs_show_none(infer, change):
    assert {families(infer(change(u)))[0] for u in samples(laws.box(1), 600, 5)} == {"observed"}


def test_levels_keep_their_gaps_and_rounded_values_do_not(infer, rng):
    X = [10 * rng.integers(4, size=900), rng.choice([1, 2, 5], 900), rng.random(900).round(2)]
    entries = list(infer(np.column_stack(X)).fields()["inputs"].values())
    assert [entry.get("values") for entry in entries[:2]] == [[0, 10, 20, 30], [1, 2, 5]]
    assert entries[2] == {"family": "uniform", "low": 0, "high": 1}


def test_an_input_whose_logarithm_is_taken_stays_positive(infer):
    x = stats.norm(4, 1).ppf((np.arange(200) + 0.5) / 200)
    assert [families(infer(x[:, None], log=own)) for own in ([], ["x1"])] == [
        ["normal"],
        ["observed"],
    ]


def test_a_printed_bound_is_near_the_one_that_is_used(infer):
    x = np.linspace(0.04, 1, 400)
    assert "uniform on 0.04 to 1" in str(infer(x[:, None]))
