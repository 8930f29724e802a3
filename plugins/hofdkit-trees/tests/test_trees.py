import numpy as np
import pytest
from hofdkit_trees import BoostedTrees
from scipy import stats
from sklearn.ensemble import GradientBoostingRegressor

import hofdkit
from hofdkit.testing import check_emulator

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def test_it_keeps_the_contract():
    check_emulator("trees:trees=30,rate=0.3")


def test_its_arrays_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=(200, 3)), 200 * rng.dirichlet(np.ones(200))
    y = x[:, 0] * (x[:, 1] > 0)
    runs = {"x": x, "y": y, "weights": weights, "inputs": np.arange(3)}
    state = BoostedTrees(20).fit(hofdkit.Training(**runs, rng=np.random.default_rng(1)))
    seed = int(np.random.default_rng(1).integers(2**31))
    twin = GradientBoostingRegressor(
        n_estimators=20, max_depth=4, learning_rate=0.08, subsample=0.7, random_state=seed
    )
    new = rng.normal(size=(100, 3))
    assert BoostedTrees().predict(new, state) == pytest.approx(twin.fit(x, y, weights).predict(new))


def test_thresholds_get_their_exact_effects_and_the_fit_is_saved(tmp_path):
    X = np.random.default_rng(0).random((600, 3))
    y = 1.0 * (X[:, 0] > 0.5) * (X[:, 1] > 0.5)
    law = [stats.uniform()] * 3
    fit = hofdkit.analyze(X, y, inputs=law, emulator=["expansion", "trees:trees=25,rate=0.3"])
    assert fit.diagnostics.emulators == {"trees": 1}
    assert list(fit.unique_effects().values()) == pytest.approx([2 / 3, 2 / 3, 0], abs=0.03)
    fit.save(tmp_path / "fit.json")
    assert np.array_equal(hofdkit.load(tmp_path / "fit.json").predict(X), fit.predict(X))


def test_a_wrong_option_is_refused():
    with pytest.raises(hofdkit.InputError, match="depth from 1 to 10"):
        check_emulator("trees:depth=0")
