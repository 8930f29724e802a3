"""The envelope of a saved fit: its format, version and checksum."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hofdkit.errors import InputError
from hofdkit.remarks.remark import phrase
from hofdkit.runtime.writing import write_whole

VERSION = 3
_FORMAT = "hofdkit"


def write_file(path: Path, fit: dict[str, Any]) -> None:
    """Replace the file at `path` in one step, so that a failure leaves the old one whole."""
    document = {"format": _FORMAT, "version": VERSION, "sha256": checksum(fit), "fit": fit}
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if path.exists() and not path.is_file():
        raise InputError(f"{str(path)!r} is not a file. Give a file name, such as 'fit.json'.")
    write_whole(path, content)


def read_file(path: Path) -> Any:
    """Return the fit in a file, as plain data of the present version."""
    with path.open("rb") as stream:
        content = stream.read(4096)
        # Someone may have named a huge table by mistake.
        looks_right = content.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{")
        content += stream.read() if looks_right else b""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if not content or (looks_right and (len(content) < 20 or _FORMAT.encode() in content)):
            raise damaged(path, "it is truncated, or no longer JSON") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        cause = "{path!r} is not a saved fit. Give a file that {@save} wrote."
        raise InputError(phrase(cause, path=str(path)))
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise damaged(path, f"its version is {version!r}")
    if version > VERSION:
        raise InputError(
            f"{str(path)!r} has format version {version}, which is newer than this hofdkit can "
            f"read ({VERSION}). Upgrade it: in a newer checkout, run pip install ."
        )
    if document.get("sha256") != checksum(document.get("fit")):
        raise damaged(path, "its checksum does not match its contents")
    fit = document.get("fit")
    for migrate in (_from_version_1, _from_version_2)[version - 1 :]:
        fit = migrate(fit) if isinstance(fit, dict) else fit
    return fit


def _from_version_1(fit: dict[str, Any]) -> dict[str, Any]:
    """Add the fields that version 2 brought, with the values that they had in effect."""
    added = {"log": False, "codes": fit.get("codes"), "law": None}
    if isinstance(inputs := fit.get("inputs"), list):
        plain = {"blank": None, "log": False}
        added["inputs"] = [own | plain if isinstance(own, dict) else own for own in inputs]
    if isinstance(errors := fit.get("standard_errors"), dict):
        added["standard_errors"] = errors | {"dof": 16, "under_runs": None}
    return fit | added


def _from_version_2(fit: dict[str, Any]) -> dict[str, Any]:
    """Say that each fit in a file is its expansion alone, and that no effect has an interval."""

    def each(part: dict[str, Any], name: str, change: Callable[[Any], Any]) -> dict[str, Any]:
        # What is malformed stays so, for the reader to report.
        if not isinstance(listed := part.get(name), list):
            return part
        return part | {name: [change(own) if isinstance(own, dict) else own for own in listed]}

    if "outputs" in fit:
        fit = each(
            fit, "mixtures", lambda own: each(own, "modes", _from_version_2) | {"pooled": None}
        )
        return each(fit, "fits", _from_version_2)
    if isinstance(diagnostics := fit.get("diagnostics"), dict):
        fit = fit | {"diagnostics": diagnostics | {"emulators": {"mapping": [["expansion", 1.0]]}}}
    fit = each(fit, "effects", lambda own: own | {"standard_errors": None})
    return fit | {"emulator": None, "pooled": None}


def checksum(fit: Any) -> str:
    """Hash the contents, whatever their layout in the file."""
    text = json.dumps(fit, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"The saved fit {str(path)!r} is damaged: {cause}. Restore it from a copy, or fit and "
        "save again."
    )
