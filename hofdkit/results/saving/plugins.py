"""Finding the bases and emulators that a saved fit names, and checking them against it."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import PluginError
from hofdkit.options.checked import AUTOMATIC_EMULATORS
from hofdkit.plugins import registry
from hofdkit.remarks.remark import phrase
from hofdkit.results.saving.schema import Fields


class Plugins:
    """The instances that the user gave, and after those the registered names."""

    def __init__(self, bases: Any = (), emulators: Any = ()) -> None:
        self._bases, self._emulators = _by_label("basis", bases), _by_label("emulator", emulators)

    def basis(self, label: str, name: str) -> Basis:
        """Return the basis of the input of this name."""
        if label not in self._bases and not registry.is_registered("basis", label):
            cause = (
                "This fit uses the basis {label!r} for input {name!r}, which is not installed. "
                "Install the plugin that provides it{@or pass bases}."
            )
            raise PluginError(phrase(cause, label=label, name=name))
        return registry.create("basis", self._bases.get(label, label))

    def emulator(self, label: str) -> Emulator:
        if label in AUTOMATIC_EMULATORS:
            return registry.create("emulator", registry.create_built_in(label, "emulator"))
        if label not in self._emulators and not registry.is_registered("emulator", label):
            cause = (
                "This fit uses the emulator {label!r}, which is not installed. Install the plugin "
                "that provides it{@or pass emulators}."
            )
            raise PluginError(phrase(cause, label=label))
        return registry.create("emulator", self._emulators.get(label, label))


def require_same_values(
    fields: Fields, plugin: str, is_built_in: bool, agrees: Callable[[], object]
) -> None:
    """If the `check_values` do not come again, blame the file, or else a plugin from elsewhere."""
    try:
        with np.errstate(all="ignore"):
            is_same = agrees()
    except PluginError:
        if not is_built_in:
            raise
        is_same = False
    if not (is_same or is_built_in):
        raise PluginError(
            f"The {plugin} no longer gives the values that it gave when this fit was saved. Use "
            "the version of it that made the fit, or fit again."
        )
    fields.require("check_values", is_same)


def _by_label(kind: Any, given: Any) -> dict[str, Any]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return {registry.label(kind, own): registry.create(kind, own) for own in listed}
