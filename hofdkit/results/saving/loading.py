"""Reading a saved file of either kind: one fit, or those of many outputs."""

from collections.abc import Iterable
from pathlib import Path

from hofdkit.bases.protocol import Basis
from hofdkit.emulators.protocol import Emulator
from hofdkit.errors import InputError, PluginError
from hofdkit.results.record import Record
from hofdkit.results.saving.file import damaged, read_file
from hofdkit.results.saving.fits import read_record
from hofdkit.results.saving.outputs import Outputs, read_outputs
from hofdkit.results.saving.plain import Fields, Inconsistent
from hofdkit.results.saving.plugins import Supplied


def load_saved(
    path: Path, bases: Iterable[Basis], emulators: Iterable[Emulator]
) -> Record | Outputs:
    supplied = Supplied(bases, emulators)
    fit = read_file(path)
    try:
        fields = Fields(fit, "fit")
        return read_outputs(fields, supplied) if "outputs" in fit else read_record(fields, supplied)
    except (InputError, PluginError):
        raise
    except (Inconsistent, ValueError, TypeError, OverflowError, RecursionError) as error:
        raise damaged(path, str(error)) from error
