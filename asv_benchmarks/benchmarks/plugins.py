"""Every registered selector and basis, so that an installed plugin appears by itself."""

from typing import Any

from hofdkit.arrays import Floats
from hofdkit.plugins import registry

from .common import (
    MODELS,
    Indices,
    Measured,
    Scored,
    hofdkit_indices,
    path_call,
    regression,
    require,
)


class SelectorPath(Measured):
    """100 steps on a given Gram matrix, with scikit-learn's LARS beside ours."""

    param_names = ("selector", "atoms")
    params = ([*registry.names("selector"), "scikit-learn"], [200, 1200])

    def setup(self, *params: Any) -> None:
        selector, atoms = params
        if selector == "scikit-learn":
            require("sklearn")
        self.run = path_call(selector, *regression(atoms), steps=100)
        self.run()


class Selector(Scored):
    """A whole fit in a fixed basis."""

    param_names = ("selector", "n")
    params = (registry.names("selector"), [300, 3000])

    def setup(self, *params: Any) -> None:
        selector, n = params
        model = MODELS["ishigami"]()
        self.prepare(model, n, hofdkit_indices, selector=selector, basis="legendre", degree=10)


class Basis(Scored):
    """A whole fit of a smooth model, a kinked one and one with dependent inputs."""

    param_names = ("basis", "model")
    params = (registry.names("basis"), list(MODELS))

    def setup(self, *params: Any) -> None:
        basis, model = params
        method = _on_deciles if basis == "categorical" else hofdkit_indices
        self.prepare(MODELS[model](), 500, method, basis=basis)


def _on_deciles(X: Floats, y: Floats, **options: Any) -> Indices:
    """Label each value by its decile, because categories must repeat."""
    deciles = 10 * X.argsort(axis=0).argsort(axis=0) // len(X)
    return hofdkit_indices(deciles.astype(float), y, **options)
