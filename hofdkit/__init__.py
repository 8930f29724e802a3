"""Sensitivity analysis for dependent inputs, by the generalized Hoeffding decomposition."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hofdkit import models as models
    from hofdkit import salib as salib
    from hofdkit import sklearn as sklearn
    from hofdkit import testing as testing
    from hofdkit.api.decisions import value_of_information
    from hofdkit.api.functions import analyze, decompose, decompose_outputs, load
    from hofdkit.api.results import Decomposition, Decompositions, Event, InformationValue
    from hofdkit.api.studies import design, explain, study
    from hofdkit.bases.protocol import Basis, Marginal
    from hofdkit.emulators.protocol import Emulator, Training
    from hofdkit.errors import HofdkitWarning, InputError, PluginError
    from hofdkit.laws.stated.gaussian import GaussianCopula
    from hofdkit.laws.stated.law import InputLaw
    from hofdkit.laws.stated.parsing import load_law
    from hofdkit.options.arguments import PAPER, Arguments
    from hofdkit.runtime.faults import WorkerError
    from hofdkit.selectors.protocol import Gram, Path, Problem, Selector
    from hofdkit.tables.api import read_table

__all__ = ["PAPER", "Decomposition", "Decompositions", "decompose", "decompose_outputs", "load"]
__all__ += ["GaussianCopula", "InputLaw", "analyze", "load_law", "read_table"]
__all__ += ["HofdkitWarning", "InputError", "PluginError", "WorkerError"]
__all__ += ["Basis", "Gram", "Marginal", "Path", "Problem", "Selector"]
__all__ += ["Arguments", "Emulator", "Training"]
__all__ += ["Event", "InformationValue", "design", "explain", "study", "value_of_information"]

# Names are imported on first use, so that `hofdkit --help` does not wait for Numba.
_HOMES = {
    **dict.fromkeys(["analyze", "decompose", "decompose_outputs", "load"], "api.functions"),
    **dict.fromkeys(["Basis", "Marginal"], "bases.protocol"),
    **dict.fromkeys(
        ["Decomposition", "Decompositions", "Event", "InformationValue"], "api.results"
    ),
    **dict.fromkeys(["Emulator", "Training"], "emulators.protocol"),
    **dict.fromkeys(["HofdkitWarning", "InputError", "PluginError"], "errors"),
    **dict.fromkeys(["Gram", "Path", "Problem", "Selector"], "selectors.protocol"),
    **dict.fromkeys(["design", "explain", "study"], "api.studies"),
    "GaussianCopula": "laws.stated.gaussian",
    "InputLaw": "laws.stated.law",
    "load_law": "laws.stated.parsing",
    **dict.fromkeys(["Arguments", "PAPER"], "options.arguments"),
    "read_table": "tables.api",
    "value_of_information": "api.decisions",
    "WorkerError": "runtime.faults",
}
_MODULES = ("models", "salib", "sklearn", "testing")

__version__ = "0.1.0"


def _public(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"hofdkit.{name}")
    if name in _HOMES:
        return getattr(import_module(f"hofdkit.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hofdkit' has no attribute {name!r}")


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _public


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
