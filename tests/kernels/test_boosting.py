"""These kernels agree with their dense twins."""

import numpy as np
from twins import kernels as twin
from twins.kernels import assert_close

from hofdkit.kernels import (
    boosting,
)


def test_boost_asks_for_each_gram_row_and_goes_on(regression, rng):
    design, y = regression
    gram, known = np.full((12, 12), np.nan), np.zeros(12, bool)
    priorities, picks, amounts = rng.uniform(0.5, 1, 12), np.empty(60, np.int64), np.empty(60)
    arguments = gram, known, design.T @ y, priorities, 0.7, 12, picks, amounts
    done, needed = boosting.boost(*arguments, 0)
    while needed >= 0:
        gram[needed], known[needed] = design.T @ design[:, needed], True
        done, needed = boosting.boost(*arguments, done)
    expected_picks, expected_amounts = twin.boost(design, y, priorities, 0.7, 60)
    assert (done, picks.tolist()) == (60, expected_picks)
    assert_close(amounts, expected_amounts)


def test_boost_ends_before_one_atom_too_many(regression):
    design, y = regression
    picks, known = np.empty(60, np.int64), np.ones(12, bool)
    arguments = design.T @ design, known, design.T @ y, np.ones(12), 0.7, 3, picks, np.empty(60), 0
    expected = twin.boost(design, y, 1.0, 0.7, 60)[0]
    end = next(s for s in range(60) if len(set(expected[: s + 1])) > 3)
    assert boosting.boost(*arguments) == (end, -1)
