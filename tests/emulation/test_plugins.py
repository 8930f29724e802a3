"""The `emulator` option, emulators that fail, and the contract check."""

import numpy as np
import pytest
from scipy import stats
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from twins import tipping

import hofdkit
from hofdkit.emulation.weighting import mean_weights
from hofdkit.plugins import registry
from hofdkit.testing import check_emulator

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")

X, y = tipping.sample(80)


class Line:
    def fit(self, training):
        design = np.c_[training.x, np.ones(len(training.y))]
        return {"slopes": np.linalg.lstsq(design, training.y)[0]}

    def predict(self, x, state):
        return x @ state["slopes"][:-1] + state["slopes"][-1]


def variant(**methods):
    return type("Variant", (Line,), methods)()


def wild_on_all_runs(self, training):
    return {"slopes": Line.fit(self, training)["slopes"] * 1e6 ** (len(training.y) == len(y))}


def codes(remarks):
    return [own.code for own in remarks]


@pytest.mark.parametrize("name", ["gaussian_process", "networks"])
def test_the_built_in_ones_are_registered_and_keep_the_contract(name):
    assert (name, "emulator", None) in [
        (p.name, p.kind, p.problem) for p in registry.list_plugins()
    ]
    check_emulator(name)
    assert hofdkit.decompose(X, y, emulator=name).diagnostics.emulators == {name: 1}


@pytest.mark.parametrize("emulator", [LinearRegression(), Line(), Line])
def test_a_regressor_or_an_instance_is_the_fit(emulator):
    fit = hofdkit.analyze(X, y, emulator=emulator, inputs=[stats.norm()] * 5)
    twin = LinearRegression().fit(X, y)
    assert fit.predict(X) == pytest.approx(twin.predict(X))
    shares = [fit.indices[name] / (1 - fit.unexplained) for name in fit.names]
    assert shares == pytest.approx(twin.coef_**2 / np.sum(twin.coef_**2), abs=1e-3)
    assert not hasattr(emulator, "coef_")


def test_a_random_regressor_gives_the_same_fit_again():
    forest = ExtraTreesRegressor(5)
    one, two = (hofdkit.decompose(X, y, emulator=forest) for _ in range(2))
    assert np.array_equal(one.predict(X + 0.1), two.predict(X + 0.1))


def test_r2_sees_no_held_out_output():
    """A tree reproduces every run that it has seen."""
    noisy = X[:, 0] + np.random.default_rng(1).normal(size=len(X))
    assert hofdkit.decompose(X, noisy, emulator=ExtraTreesRegressor(20)).r2 < 0.55


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"fit": lambda self, training: 1 / 0}, "ZeroDivisionError"),
        ({"predict": lambda self, x, state: np.full(len(x), np.nan)}, "NaN or infinity"),
        ({"predict": lambda self, x, state: x}, "shape"),
        ({"predict": lambda self, x, state: 1e6 * x[:, 0]}, "diverged"),
        ({"fit": wild_on_all_runs}, "diverged"),
    ],
)
def test_an_emulator_that_fails_is_left_out_with_a_note(methods, cause):
    fit = hofdkit.decompose(X, y, emulator=variant(**methods))
    assert fit.indices == hofdkit.decompose(X, y).indices
    assert codes(fit.remarks.notes) == ["failed_emulator"]
    assert cause in fit.notes[0]


def test_the_others_go_on_without_it():
    fit = hofdkit.decompose(X, y, emulator=[variant(fit=lambda self, runs: 1 / 0), Line()])
    assert fit.diagnostics.emulators == {"Line": 1}
    assert "'Variant' was left out" in fit.notes[0]


def test_one_that_is_no_better_than_the_mean_gives_way():
    fit = hofdkit.decompose(X, y, emulator=variant(predict=lambda self, x, state: x[:, 4]))
    assert codes(fit.remarks.notes) == ["idle_emulators"]
    assert fit.diagnostics.emulators == {"expansion": 1}


def test_ctrl_c_is_no_failure():
    def interrupted(self, training):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hofdkit.decompose(X, y, emulator=variant(fit=interrupted))


def test_an_exact_expansion_ends_the_contest():
    unused = variant(fit=lambda self, training: 1 / 0)
    fit = hofdkit.analyze(X, X[:, 0] * X[:, 1], emulator=["expansion", unused])
    assert (fit.notes, fit.diagnostics.emulators) == ((), {"expansion": 1})


@pytest.mark.parametrize(
    ("emulator", "message"),
    [
        ("network", "Did you mean 'networks'"),
        ([], "empty list"),
        (3, "not an emulator"),
        (LogisticRegression(), "classifier"),
    ],
)
def test_a_bad_choice_is_refused(emulator, message):
    with pytest.raises(hofdkit.InputError, match=message):
        hofdkit.analyze(X, y, emulator=emulator)


def test_equal_errors_share_the_weight_and_a_far_larger_one_gets_none():
    residuals = np.diag(np.sqrt([1, 1, 2]))
    assert mean_weights(residuals, np.ones(3)) == pytest.approx([0.5, 0.5, 0])


def remember(self, training):
    self.state = Line.fit(self, training)
    return {}


def scramble(self, training):
    training.x[0] += 1
    return Line.fit(self, training)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"fit": lambda self, runs: Line.fit(self, runs) | {"x": object()}}, "plain data"),
        ({"fit": scramble}, "changed the arrays"),
        ({"fit": lambda self, runs: {"slopes": np.random.default_rng().random(4)}}, "training.rng"),
        (
            {"predict": lambda self, x, state: Line.predict(self, x - x.mean(0), state)},
            "other rows",
        ),
        (
            {"fit": remember, "predict": lambda self, x, _: Line.predict(self, x, self.state)},
            "state",
        ),
        ({"predict": lambda self, x, state: np.zeros(len(x))}, "misses"),
    ],
)
def test_the_check_names_a_fault(methods, message):
    check_emulator(Line)
    with pytest.raises(hofdkit.PluginError, match=message):
        check_emulator(variant(**methods))
