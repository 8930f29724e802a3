"""What a study asks for beyond one fit: `analyze`, fields and effects."""

from copy import deepcopy
from typing import Any

import numpy as np

import hofdkit

from .common import MODELS, Measured, Scored, dense_model


class Analyze(Scored):
    """The law and the order are learned too."""

    param_names = ("model", "n")
    params = (list(MODELS), [80, 1000])

    def setup(self, *params: Any) -> None:
        model, n = params
        self.prepare(MODELS[model](), n, lambda X, y: hofdkit.analyze(X, y).indices)


class Field(Measured):
    """A decaying wave on 400 runs, by its modes, with a map for each input."""

    param_names = ("gaps", "outputs")
    params = ([0.0, 0.05], [200, 10_000])

    def setup(self, *params: Any) -> None:
        (gaps, outputs), rng = params, np.random.default_rng(0)
        X, t = rng.random((400, 4)), np.linspace(0.1, 3, outputs)
        Y = (1 + X[:, [0]]) * np.exp(-X[:, [1]] * t) * np.cos((2 + X[:, [2]]) * t)
        Y[rng.random(Y.shape) < gaps] = np.nan

        def run() -> Any:
            fits = hofdkit.decompose_outputs(X, Y, modes="auto", nan_policy="omit", progress=False)
            return [fits.to_array(name) for name in fits.names]

        self.run = run
        self.run()


class Effects(Measured):
    """1,000 rows. Beyond 6 inputs, Shapley effects are sampled."""

    param_names = ("kind", "p")
    params = (["first_order_effects", "unique_effects", "shapley_effects"], [6, 20])

    def setup(self, *params: Any) -> None:
        kind, p = params
        fit = hofdkit.decompose(*dense_model(1000, p), progress=False)
        # A fit keeps its effects, so each call needs a copy that has none yet.
        self.run = lambda: getattr(deepcopy(fit), kind)()
        self.run()
