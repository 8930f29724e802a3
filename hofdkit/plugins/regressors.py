"""A scikit-learn regressor as an emulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.emulators.protocol import Training
from hofdkit.errors import InputError


def is_regressor(spec: object) -> bool:
    """Whether this follows scikit-learn's interface, without importing that."""
    return all(hasattr(spec, name) for name in ("get_params", "fit", "predict"))


class Regressor:
    """Fits clones, so the user's estimator stays as it is. Its state is no plain data."""

    def __init__(self, estimator: Any) -> None:
        from sklearn.base import clone, is_classifier

        self.estimator = clone(estimator() if isinstance(estimator, type) else estimator)
        if is_classifier(self.estimator):
            name = type(self.estimator).__name__
            raise InputError(f"emulator={name} is a classifier. Give a regressor.")

    def fit(self, training: Training) -> dict[str, Any]:
        from sklearn.base import clone
        from sklearn.utils.validation import has_fit_parameter

        estimator = clone(self.estimator)
        unseeded = [
            name
            for name, value in estimator.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        estimator.set_params(**dict.fromkeys(unseeded, int(training.rng.integers(2**31))))
        # Weights are precisions here, so a regressor that takes none is only less efficient.
        is_weighted = np.ptp(training.weights) > 1e-9 and has_fit_parameter(
            estimator, "sample_weight"
        )
        options = {"sample_weight": training.weights} if is_weighted else {}
        estimator.fit(training.x, training.y, **options)
        return {"estimator": estimator}

    def predict(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        return np.ravel(state["estimator"].predict(x))
