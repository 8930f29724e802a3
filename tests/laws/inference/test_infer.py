"""What `inputs="auto"` makes of blocks and blanks, and what its thresholds are for."""

import numpy as np
import pytest
from scipy import stats
from twins import laws
from twins.laws import families, has_a_copula, samples, sets


def test_sweeps_keep_their_rows(infer):
    X = np.zeros((90, 3))
    X[np.arange(90), np.arange(90) // 30] = np.tile(np.linspace(-1, 1, 30), 3)
    assert str(infer(X)) == "the runs' own rows"


def test_blocks_are_the_evidence_for_their_inputs(infer, rng):
    scenarios, policies = np.repeat(rng.random((60, 3)), 5, axis=0), rng.random((5, 2))
    law = infer(np.hstack([scenarios, np.tile(policies, (60, 1))]))
    assert (families(law)[:3], law.dependent_sets) == (["uniform"] * 3, (("x4", "x5"),))
    few = np.column_stack([np.repeat(rng.random((10, 2)), 30, axis=0), rng.random(300)])
    assert str(infer(few)).startswith("x1 and x2: the runs' own rows; x3: uniform")


def test_replicates_count_once(infer, rng):
    assert families(infer(np.repeat(rng.random((100, 1)), 2, axis=0))) == ["uniform"]


def test_a_blank_stays_with_its_cause(infer, rng):
    kind, u = rng.choice(["sgd", "adam"], 300), rng.random((3, 300))
    X = {"kind": kind, "momentum": np.where(kind == "sgd", u[0], np.nan), "rate": u[1]}
    law = infer(X | {"decay": np.where(u[2] < 0.2, np.nan, rng.random(300))}, nan_policy="keep")
    assert sets(law, "rows") == [["kind", "momentum"]]
    assert families(law)[2:] == ["uniform", "observed"]


def has_a_family(law):
    return set(families(law)) != {"observed"}


def is_independent(law):
    return not law.dependent_sets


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
    "INDEPENDENCE_LEVEL": (1e-30, laws.wrapped_sum, 200, is_independent),
    "SUSPECTED_LEVEL": (1e-6, laws.normal(UNEVEN), 150, has_one_correlation),
    "COPULA_LEVEL": (1e-6, laws.clayton(1.5, 3), 300, has_a_copula),
    "COPULA_TIES": (1, lumpy, 60, has_a_copula),
    "EVEN_STRETCHES": (0, NEARLY_UNIFORM, 100, has_a_family),
    "STRATA_ERROR": (4, NEARLY_UNIFORM, 100, has_a_family),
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
