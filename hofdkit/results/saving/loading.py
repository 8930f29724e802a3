"""Reading a saved file of either kind: one fit, or those of many outputs."""

from collections.abc import Iterable
from pathlib import Path

from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import InputError, PluginError
from hofdkit.results.record import Record
from hofdkit.results.saving.file import damaged, read_file
from hofdkit.results.saving.fits import FIT, read_record
from hofdkit.results.saving.outputs import OUTPUTS, Outputs, read_outputs
from hofdkit.results.saving.plugins import Plugins
from hofdkit.results.saving.schema import read


def load_saved(
    path: Path, bases: Iterable[Basis], emulators: Iterable[Emulator]
) -> Record | Outputs:
    plugins = Plugins(bases, emulators)
    fit, version = read_file(path)
    try:
        if isinstance(fit, dict) and "outputs" in fit:
            return read_outputs(read(fit, OUTPUTS, "fit", version, {}), plugins)
        return read_record(read(fit, FIT, "fit", version, {}), plugins)
    except (InputError, PluginError):
        raise
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(path, str(error)) from error
