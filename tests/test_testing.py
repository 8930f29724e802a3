"""Every installed plugin passes the public checks, and each check catches its fault."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from hofdkit import InputError, Path, PluginError
from hofdkit.plugins import registry
from hofdkit.testing import check_basis, check_selector


@pytest.mark.parametrize("name", [*registry.names("basis"), "fourier:bounds=(-0.5,2.5)"])
def test_installed_bases_pass(name):
    assert check_basis(name) is None


@pytest.mark.parametrize("name", [*registry.names("selector"), "boost:step=0.1", "foba:delta=1"])
def test_installed_selectors_pass(name):
    assert check_selector(name) is None


class Powers:
    def fit(self, marginal):
        return {"low": marginal.values[0], "span": np.ptp(marginal.values), "size": marginal.size}

    def evaluate(self, x, state):
        return ((x - state["low"]) / state["span"])[:, None] ** np.arange(1, state["size"] + 1)


def powers(*, fit=Powers.fit, evaluate=Powers.evaluate):
    return type("Faulty", (), {"fit": fit, "evaluate": evaluate})


def altered(change):
    return powers(evaluate=lambda self, x, state: change(Powers.evaluate(self, x, state)))


def fit_in_place(self, marginal):
    marginal.values[:] -= marginal.values[0]
    return Powers.fit(self, marginal)


def evaluate_in_place(self, x, state):
    x -= state["low"]
    return x[:, None]


def fit_on_self(self, marginal):
    self.state = Powers.fit(self, marginal)
    return {}


def fit_many_values(self, marginal):
    return {**Powers.fit(self, marginal), "third": marginal.values[2]}


def fit_positive(self, marginal):
    if marginal.values[0] <= 0:
        raise InputError("This basis needs a positive input.")
    return Powers.fit(self, marginal)


def fit_nothing(self, marginal):
    raise InputError("Never.")


@dataclass
class Bent(Powers):
    bend: float = 1.0

    def evaluate(self, x, state):
        return super().evaluate(x, state) ** self.bend


@dataclass
class Needy(Powers):
    needed: int


@pytest.mark.parametrize("basis", [Powers, Powers(), powers(fit=fit_positive)])
def test_sound_bases_pass(basis):
    assert check_basis(basis) is None


@pytest.mark.parametrize(
    ("basis", "message"),
    [
        (powers(fit=lambda self, marginal: None), "must return its state"),
        (powers(fit=lambda self, marginal: {"f": np.sin}), "not plain data"),
        (powers(fit=fit_in_place), "fit changed the arrays"),
        (powers(fit=fit_many_values), "two integers.*IndexError"),
        (powers(fit=fit_nothing), "declined every sample.*Never"),
        (powers(evaluate=evaluate_in_place), "evaluate changed x"),
        (altered(np.transpose), "shape"),
        (altered(lambda v: np.where(v > 0, v, np.nan)), "NaN"),
        (altered(lambda v: v * np.random.default_rng().random()), "Seed"),
        (altered(lambda v: v - v.mean(axis=0)), "depends on the other rows"),
        (altered(lambda v: np.sort(v, axis=0)), "depends on the other rows"),
        (altered(lambda v: np.column_stack([np.ones(len(v)), v])), "Leave out the constant"),
        (
            powers(fit=fit_on_self, evaluate=lambda self, x, _: Powers().evaluate(x, self.state)),
            "keep nothing on self",
        ),
        (Bent(bend=2), "Put every option"),
        (Needy(1), "no options"),
    ],
)
def test_faulty_bases_are_caught(basis, message):
    with pytest.raises(PluginError, match=f"'{registry.label('basis', basis)}'.*{message}"):
        check_basis(basis)


def greedy(problem, column=None):
    column = column or problem.gram.column
    correlations, b, rows = problem.xty.copy(), np.zeros(len(problem.xty)), []
    for _ in range(min(problem.max_steps, 10)):
        j = np.argmax(np.abs(correlations) / problem.penalty)
        b[j] += correlations[j]
        correlations -= correlations[j] * column(j)
        rows.append(b.copy())
    return Path(coefficients=np.array(rows))


def selecting(function):
    return type("Faulty", (), {"select": staticmethod(function)})


def scaled(factor):
    return selecting(lambda p: Path(coefficients=factor() * greedy(p).coefficients))


def select_in_place(problem):
    problem.xty[0] = 0
    return greedy(problem)


def select_by_inverse(problem):
    np.linalg.cholesky(problem.gram.dense())
    return greedy(problem)


class Remembering:
    def select(self, problem):
        self.path = greedy(problem)
        return self.path


def test_a_shrinking_path_may_end_at_max_atoms():
    def creeping(problem):
        b, rows = np.zeros(len(problem.xty)), []
        while len(rows) < problem.max_steps and np.count_nonzero(b) < problem.max_atoms:
            correlations = problem.xty - problem.gram.dense() @ b
            best = np.argmax(abs(correlations) / problem.penalty)
            b[best] += 0.1 * correlations[best]
            rows.append(b.copy())
        return Path(coefficients=np.array(rows))

    assert check_selector(selecting(creeping)) is None


def test_a_sound_selector_passes():
    assert check_selector(selecting(greedy)) is None


@pytest.mark.parametrize(
    ("selector", "message"),
    [
        (selecting(lambda p: greedy(p).coefficients), r"must return a hofdkit\.Path"),
        (selecting(lambda p: replace(greedy(p), position=-np.arange(10))), "decreases"),
        (selecting(select_in_place), "changed the problem"),
        (selecting(select_by_inverse), "singular.*LinAlgError"),
        (Remembering, "on self"),
        (scaled(np.random.default_rng(0).random), "Seed"),
        (selecting(lambda p: greedy(p, p.gram.values.__getitem__)), "on demand"),
        (scaled(lambda: -1), "worse than no atoms"),
        (scaled(lambda: 1 / 60), "No step explains"),
        (selecting(lambda p: greedy(replace(p, penalty=1))), "penalty is not honoured"),
        (selecting(lambda p: greedy(replace(p, penalty=1 / p.penalty))), "penalty is not honoured"),
    ],
)
def test_faulty_selectors_are_caught(selector, message):
    with pytest.raises(PluginError, match=f"'{selector.__name__}'.*{message}"):
        check_selector(selector)
