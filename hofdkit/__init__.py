"""Sensitivity analysis for dependent inputs, by the generalized Hoeffding decomposition."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hofdkit.api import decompose, decompose_outputs, load
    from hofdkit.bases.protocol import Basis, Marginal
    from hofdkit.decomposition import Decomposition, Decompositions
    from hofdkit.errors import HofdkitWarning, InputError, PluginError
    from hofdkit.options import PAPER
    from hofdkit.selectors.protocol import Gram, Path, Problem, Selector

# Names are imported on first use, so that `hofdkit --help` does not wait for Numba.
_HOMES = {
    "PAPER": "options",
    "Basis": "bases.protocol",
    "Decomposition": "decomposition",
    "Decompositions": "decomposition",
    "Gram": "selectors.protocol",
    "HofdkitWarning": "errors",
    "InputError": "errors",
    "Marginal": "bases.protocol",
    "Path": "selectors.protocol",
    "PluginError": "errors",
    "Problem": "selectors.protocol",
    "Selector": "selectors.protocol",
    "decompose": "api",
    "decompose_outputs": "api",
    "load": "api",
}
_MODULES = ("models", "salib", "sklearn", "testing")

__all__ = [
    "PAPER",
    "Basis",
    "Decomposition",
    "Decompositions",
    "Gram",
    "HofdkitWarning",
    "InputError",
    "Marginal",
    "Path",
    "PluginError",
    "Problem",
    "Selector",
    "decompose",
    "decompose_outputs",
    "load",
]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"hofdkit.{name}")
    if name in _HOMES:
        return getattr(import_module(f"hofdkit.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hofdkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
