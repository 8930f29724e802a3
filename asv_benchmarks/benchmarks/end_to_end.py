"""From (X, y) to indices on g-Sobol, over the rows, the inputs and the order."""

from collections.abc import Callable
from functools import partial
from typing import Any

from hofdkit.arrays import Floats

from .common import (
    FIXED,
    PAPER,
    SETTINGS,
    Indices,
    Scored,
    hofdkit_indices,
    require,
    salib_indices,
    wide_g_sobol,
)
from .dense import dense_indices


def _dense(X: Floats, y: Floats) -> Indices:
    found = dense_indices(X, y, PAPER["degree"])
    return {tuple(f"x{i + 1}" for i in term): index for term, index in found.items()}


METHODS: dict[str, Callable[..., Indices]] = {
    "fixed": partial(hofdkit_indices, **FIXED),
    "auto": hofdkit_indices,
    "paper": partial(hofdkit_indices, **PAPER),
    "dense": _dense,
    "SALib": salib_indices,
}
# Beyond this many values in the whole dictionary, those who build it need gigabytes.
_MOST_DENSE_VALUES = 3e7


def _method(name: str, n: int, p: int) -> Callable[..., Indices]:
    if name not in SETTINGS and n * (5 * p) ** 2 / 2 > _MOST_DENSE_VALUES:
        raise NotImplementedError("the whole dictionary is too large")
    if name == "SALib":
        require("SALib")
    return METHODS[name]


class Rows(Scored):
    """10 inputs. At 700 rows, "paper" and "dense" are the paper's own experiment."""

    param_names = ("method", "n")
    params = (list(METHODS), [700, 7000, 70_000])

    def setup(self, *params: Any) -> None:
        method, n = params
        self.prepare(wide_g_sobol(10), n, _method(method, n, 10))


class Inputs(Scored):
    """1,000 rows."""

    param_names = ("method", "p")
    params = (list(METHODS), [5, 30, 100, 1000])

    def setup(self, *params: Any) -> None:
        method, p = params
        self.prepare(wide_g_sobol(p), 1000, _method(method, 1000, p))


class Order(Scored):
    """2,000 rows and 10 inputs. The error counts the true terms up to order 4, whatever the fit."""

    param_names = ("method", "order")
    params = (list(SETTINGS), [1, 2, 3, 4])

    def setup(self, *params: Any) -> None:
        method, order = params
        self.prepare(wide_g_sobol(10, order=4), 2000, METHODS[method], order=order)
