"""What `inputs="auto"` makes of easy and awkward laws. No output plays a part."""

import numpy as np
import pytest
from scipy import special, stats
from twins import laws

from hofdkit.laws.inference import voids


def families(law):
    return [entry["family"] for entry in law.fields()["inputs"].values()]


def sets(law, kind):
    return [section["inputs"] for section in law.fields()[kind]]


def samples(draw, n, count):
    return (draw(np.random.default_rng(seed), n) for seed in range(count))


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


@pytest.mark.parametrize("name", laws.AWKWARD)
def test_an_awkward_set_keeps_its_rows_and_spares_the_others(infer, name):
    n, draw = laws.AWKWARD[name]
    spared = 0
    for X in samples(laws.with_a_free_input(draw), n, 5):
        law, free = infer(X), f"x{X.shape[1]}"
        assert not sets(law, "copula")
        assert len(set(sets(law, "rows")[0]) - {free}) == X.shape[1] - 1
        spared += free not in sets(law, "rows")[0]
    assert spared >= 3


def test_a_copula_has_the_structure_of_its_correlations(infer, rng):
    correlation = np.eye(25)
    correlation[:20, :20], correlation[20:24, 20:24] = laws.chain(20, 0.6), laws.equal(4, -0.25)
    order = rng.permutation(25)
    X = laws.copula(correlation)(rng, 600)[:, order]
    found = np.eye(25)
    for section in infer(X).fields()["copula"]:
        own = order[[int(name[1:]) - 1 for name in section["inputs"]]]
        found[np.ix_(own, own)] = section["correlation"]
    sample = np.corrcoef(special.ndtri(X[:, np.argsort(order)]).T)
    assert np.abs(found - correlation).sum() < 0.5 * np.abs(sample - correlation).sum()


def test_faint_dependence_shows_where_it_is_common(infer):
    for X in samples(laws.normal(laws.equal(20, 0.08)), 200, 3):
        assert max(map(len, infer(X).dependent_sets)) >= 15


def test_designs_are_recognised(infer, rng):
    grid = np.reshape(np.meshgrid([0, 0.1, 1], np.linspace(0, 1, 7), [1, 2, 4]), (3, -1)).T
    assert (law := infer(grid)).design == "full grid"
    assert (families(law), law.dependent_sets) == (["levels"] * 3, ())
    cut = np.tile(grid[grid[:, 0] + grid[:, 1] < 1.4], (2, 1))
    assert sets(infer(cut, blocks=None), "rows") == [["x1", "x2"]]
    assert infer(laws.hypercube(8)(rng, 80)).design == "Latin hypercube"
    assert infer(laws.sobol(np.eye(5))(rng, 128)).design == "low-discrepancy sequence"
    assert infer(rng.random((80, 8))).design is None


def test_sweeps_keep_their_rows(infer):
    X = np.zeros((90, 3))
    X[np.arange(90), np.arange(90) // 30] = np.tile(np.linspace(-1, 1, 30), 3)
    assert str(infer(X)) == "the runs' own rows"


def test_categories_are_tested_level_by_level(infer, rng):
    first, third = rng.integers(12, size=(2, 600))
    second = np.where(rng.random(600) < 0.15, 5 * first % 12, rng.integers(12, size=600))
    X = np.column_stack([first, second, third, rng.normal(size=600) + (third == 7)])
    assert sets(infer(X, categorical=["x1", "x2", "x3"]), "rows") == [["x1", "x2"], ["x3", "x4"]]


def test_weights_define_the_law(infer, rng):
    X = rng.uniform(-5, 5, (3000, 2))
    weights = stats.multivariate_normal([0, 0], laws.equal(2, 0.6)).pdf(X)
    fields = infer(X, sample_weight=weights).fields()
    assert fields["inputs"]["x1"] == pytest.approx(
        {"family": "normal", "mean": 0, "sd": 1}, abs=0.1
    )
    assert fields["copula"][0]["correlation"][0][1] == pytest.approx(0.6, abs=0.06)


def test_blocks_are_the_evidence_for_their_inputs(infer, rng):
    scenarios, policies = np.repeat(rng.random((60, 3)), 5, axis=0), rng.random((5, 2))
    law = infer(np.hstack([scenarios, np.tile(policies, (60, 1))]))
    assert (families(law)[:3], law.dependent_sets) == (["uniform"] * 3, (("x4", "x5"),))
    few = np.column_stack([np.repeat(rng.random((10, 2)), 30, axis=0), rng.random(300)])
    assert str(infer(few)).startswith("x1 and x2: the runs' own rows; x3: uniform")


def test_a_blank_stays_with_its_cause(infer, rng):
    kind, u = rng.choice(["sgd", "adam"], 300), rng.random((3, 300))
    X = {"kind": kind, "momentum": np.where(kind == "sgd", u[0], np.nan), "rate": u[1]}
    law = infer(X | {"decay": np.where(u[2] < 0.2, np.nan, rng.random(300))}, nan_policy="keep")
    assert sets(law, "rows") == [["kind", "momentum"]]
    assert families(law)[2:] == ["uniform", "observed"]


def test_an_input_whose_logarithm_is_taken_stays_positive(infer):
    x = stats.norm(4, 1).ppf((np.arange(200) + 0.5) / 200)
    assert [families(infer(x[:, None], log=own)) for own in ([], ["x1"])] == [
        ["normal"],
        ["observed"],
    ]


def test_units_and_the_order_of_rows_play_no_part(infer, rng):
    X = laws.copula(laws.equal(3, 0.5))(rng, 300)
    first, second = (infer(own).fields()["copula"] for own in (X, 1e-9 * X[::-1]))
    assert np.allclose(first[0]["correlation"], second[0]["correlation"], atol=2e-6)


def test_a_thousand_inputs(infer, rng):
    X = rng.random((200, 1000))
    X[:, 999] = stats.norm.cdf(0.8 * stats.norm.ppf(X[:, 3]) + 0.6 * rng.normal(size=200))
    law = infer(X)
    assert ("x4", "x1000") in law.dependent_sets
    assert families(law).count("uniform") > 990
    assert len(str(law)) < 250


def has_a_family(law):
    return set(families(law)) != {"observed"}


def is_independent(law):
    return not law.dependent_sets


def has_a_copula(law):
    return bool(sets(law, "copula"))


def has_one_correlation(law):
    return any(len(np.unique(own["correlation"])) == 2 for own in law.fields()["copula"])


def lumpy(rng, n):
    return np.floor(6 * laws.copula(laws.equal(2, 0.5))(rng, n))


NEARLY_UNIFORM = laws.hypercube(1, stats.beta(1.25, 1.25).ppf)
UNEVEN = [[1, 0.5, 0.35], [0.5, 1, 0.6], [0.35, 0.6, 1]]
# For each threshold: the value that turns it off, a law, its runs, and a mistake about it.
CASES = {
    "FEWEST_FOR_A_LAW": (0, laws.copula(laws.equal(3, 0.5)), 12, is_independent),
    "MARGINAL_LEVEL": (1e-4, lambda rng, n: rng.beta(1.4, 1.4, (n, 1)), 250, has_a_family),
    "RARER_FAMILY": (
        0,
        lambda rng, n: rng.uniform(100, 101, (n, 3)),
        100,
        lambda law: "loguniform" in families(law),
    ),
    "PAIR_LEVEL": (5, laws.box(5), 100, lambda law: not is_independent(law)),
    "JOINT_LEVEL": (1e-30, laws.wrapped_sum, 200, is_independent),
    "SUSPECTED_LEVEL": (1e-6, laws.normal(UNEVEN), 150, has_one_correlation),
    "COPULA_LEVEL": (1e-6, laws.clayton(1.5, 3), 300, has_a_copula),
    "COPULA_TIES": (1, lumpy, 60, has_a_copula),
    "EVEN_STRETCHES": (0, NEARLY_UNIFORM, 100, has_a_family),
    "STRAY_STRATA": (4, NEARLY_UNIFORM, 100, has_a_family),
    "EVEN_MOMENTS": (0, laws.sobol(laws.equal(4, 0.06)), 256, is_independent),
    "SEQUENCE_SHARPNESS": (1, laws.sobol(laws.equal(4, 0.06)), 256, is_independent),
}


@pytest.mark.parametrize("name", CASES)
def test_mistakes_are_common_without(infer, name, set_threshold):
    off, draw, n, is_mistaken = CASES[name]

    def mistakes():
        return sum(is_mistaken(infer(X)) for X in samples(draw, n, 10))

    assert mistakes() <= 2
    set_threshold(name, off)
    assert mistakes() >= 4


@pytest.mark.parametrize("name", ["ordered inputs", "shares of a whole"])
def test_few_runs_show_a_common_rule(infer, name, monkeypatch):
    def mistakes():
        return sum(has_a_copula(infer(X)) for X in samples(laws.AWKWARD[name][1], 70, 10))

    assert mistakes() <= 2
    monkeypatch.setattr(voids, "broken_rules", lambda *_: False)
    assert mistakes() >= 4


def test_a_printed_bound_is_near_the_one_that_is_used(infer):
    x = np.linspace(0.04, 1, 400)
    assert "uniform on 0.04 to 1" in str(infer(x[:, None]))
