"""Rows that belong together are held out, resampled and counted together."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")
QUICK = {"basis": "legendre", "degree": 3}
LINES = {"basis": "legendre", "degree": 1, "order": 1, "stop": "bic", "refit": True, "workers": 1}


def scenarios(seed, count=60, inputs=8, own_noise=0.55):
    """Scenarios under five policies. The indices are 0.3 for x1, and 0.1 for the last input."""
    rng = np.random.default_rng(seed)
    block, policy = np.repeat(np.arange(count), 5), np.tile(np.arange(5), count)
    X = np.c_[rng.normal(size=(count, inputs))[block], policy]
    y = 0.3**0.5 * X[:, 0] + 0.05**0.5 * np.array([1, -2, 0, 2, -1])[policy]
    y += own_noise**0.5 * rng.normal(size=count)[block]
    return X, y + (0.6 - own_noise) ** 0.5 * rng.normal(size=len(y)), block


def codes(fit):
    return {remark.code for kind in fit.remarks for remark in kind}


def blocks_found(X, **options):
    y = np.random.default_rng(0).normal(size=len(X))
    fit = hofdkit.decompose(X, y, order=1, degree=1, stop="bic", refit=True, **options)
    return [note.fields["count"] for note in fit.remarks.notes if note.code.endswith("blocks")]


def test_r2_is_for_new_blocks():
    (X, y, _), (new, truth, _) = scenarios(0, inputs=20), scenarios(1, 2000, 20)
    fit = hofdkit.decompose(X, y, categorical=["x21"])
    assert codes(fit) == {"found_blocks", "unexplained"}
    assert fit.r2 == pytest.approx(1 - np.var(truth - fit.predict(new)) / truth.var(), abs=0.15)
    assert set(fit.indices) == {("x1",), ("x21",)}
    assert hofdkit.decompose(X, y, categorical=["x21"], blocks=None).r2 > 0.8


@pytest.mark.parametrize("stop", ["cv", "bic"])
def test_a_block_is_one_piece_of_evidence_for_its_own_inputs(stop):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = np.repeat(rng.normal(size=(30, 6)), 20, axis=0)
        y = np.repeat(rng.normal(size=30), 20) + 0.1 * rng.normal(size=600)
        found += bool(hofdkit.decompose(X, y, stop=stop, refit=True, **QUICK).indices)
    assert found <= 2


def test_replicates_with_independent_noise_keep_their_power(rng):
    X = np.repeat(rng.normal(size=(30, 4)), 20, axis=0)
    fit = hofdkit.decompose(X, 0.3 * X[:, 0] + rng.normal(size=600), stop="bic", refit=True)
    assert list(fit.indices) == [("x1",)]


def test_an_effect_within_blocks_is_not_lost_in_their_noise(rng, set_threshold):
    block, step = np.repeat(np.arange(40), 5), np.tile(np.arange(5.0), 40)
    X, y = step[:, None], 0.05 * step + rng.normal(size=40)[block] + 0.05 * rng.normal(size=200)
    options = {"blocks": block, "stop": "bic", "refit": True}
    assert hofdkit.decompose(X, y, **options).indices["x1"] == pytest.approx(
        0.005 / y.var(), rel=0.1
    )
    set_threshold("LEAST_DESIGN_EFFECT", 1)
    assert not hofdkit.decompose(X, y, **options).indices


def test_intervals_cover_on_blocked_data():
    covered = []
    for seed in range(15):
        X, y, _ = scenarios(seed, inputs=3)
        bounds = hofdkit.decompose(X, y, categorical=["x4"], **LINES).intervals()
        covered += [
            bounds["x1"][0] < 0.3 < bounds["x1"][1],
            bounds["x4"][0] < 0.1 < bounds["x4"][1],
        ]
    assert np.mean(covered) >= 0.9


def test_labels_a_column_and_the_search_agree():
    X, y, block = scenarios(2, inputs=2)
    frame = pd.DataFrame(X, columns=["a", "b", "policy"])
    named = hofdkit.decompose(frame.assign(site=[f"s{k}" for k in block]), y, blocks="site")
    assert named.names == ("a", "b", "policy")
    assert named.indices == hofdkit.decompose(frame, y, blocks=block).indices
    assert named.indices == hofdkit.decompose(frame, y).indices
    assert named.indices == hofdkit.decompose_outputs(frame, y, blocks=block)["y1"].indices


def test_what_is_taken_for_blocks(rng):
    sites, visits = rng.uniform(size=(100, 3)), rng.integers(1, 8, 100)
    uneven = rng.permutation(np.repeat(sites, visits, axis=0))
    assert blocks_found(np.c_[uneven, rng.normal(size=len(uneven))]) == [100]
    assert blocks_found(np.repeat(sites.round(2), 2, axis=0)) == [100]
    assert blocks_found(np.c_[np.repeat(sites[:6], 20, axis=0), rng.normal(size=120)]) == [6]
    visited = np.repeat(np.c_[range(40), sites[:40, 0]], 5, axis=0)
    assert blocks_found(visited, categorical=["x1"]) == [40]
    nested = np.c_[np.repeat(sites[:12], 20, axis=0), np.repeat(sites[40:], 4, axis=0)]
    assert blocks_found(nested) == [12]
    assert blocks_found(np.repeat(sites[:20], 12, axis=0), blocks=np.arange(240) // 4) == [20]


def test_what_is_not(rng):
    grid = np.array(list(product(range(12), repeat=3)), float)
    assert blocks_found(grid) == []
    assert blocks_found(np.c_[grid, grid[:, 0] ** 2, -np.exp(grid[:, 0])]) == []
    town = rng.integers(30, size=400)
    assert blocks_found(np.c_[town, 7 * town % 15], categorical=["x1", "x2"]) == []
    size = rng.integers(60, size=400)
    assert blocks_found(np.c_[size, size + rng.integers(3, size=400)]) == []
    assert blocks_found(rng.integers(15, size=(300, 4))) == []
    assert (
        blocks_found(rng.multivariate_normal([0, 0], [[1, 0.98], [0.98, 1]], 3000).round(1)) == []
    )
    assert blocks_found(rng.uniform(size=(200, 2)) * (rng.random((200, 1)) < 0.5)) == []
    assert blocks_found(rng.uniform(size=(200, 3))[[*range(200), *range(30)]]) == []
    assert (
        blocks_found(np.c_[np.repeat(rng.normal(size=(6, 2)), 20, 0), rng.normal(size=120)]) == []
    )


def test_blocks_are_not_redundancy_but_do_not_hide_it(rng):
    scenario, policy = rng.normal(size=(40, 4)), rng.normal(size=(12, 2))
    X = np.c_[np.repeat(scenario, 12, axis=0), np.tile(policy, (40, 1))]
    (crossed,) = hofdkit.decompose(X, X[:, 0] + X[:, 4], **QUICK).remarks.warnings
    assert (crossed.code, crossed.fields["inputs"]) == ("crossed_blocks", ["x5", "x6"])
    X[:, 3] = X[:, 1] - X[:, 2]
    warning, _ = hofdkit.decompose(X, X[:, 0] + X[:, 4], **QUICK).remarks.warnings
    assert (warning.code, warning.fields["inputs"]) == ("tied_inputs", ["x2", "x3", "x4"])


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ("x9", "blocks: 'x9' is not an input"),
        (np.arange(10), "blocks has 10 values, but X has 300 rows"),
        (np.arange(300) % 3, "only 3 labels, and holding blocks out needs 5"),
        (np.where(np.arange(300) == 7, np.nan, np.arange(300) // 5), "blocks is missing .* row 7"),
    ],
)
def test_bad_blocks(blocks, message):
    X, y, _ = scenarios(0, inputs=2)
    with pytest.raises(hofdkit.InputError, match=message):
        hofdkit.decompose(X, y, blocks=blocks)
