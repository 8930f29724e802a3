"""The envelope of a saved fit: its format, version and checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

from hofdkit.errors import InputError
from hofdkit.remarks.remark import phrase
from hofdkit.results.saving.schema import written
from hofdkit.runtime.writing import write_whole

VERSION = 3
_FORMAT = "hofdkit"


def write_file(path: Path, fields: dict[str, Any], schema: dict[str, Any]) -> None:
    """Replace the file at `path` in one step, so that a failure leaves the old one whole."""
    fit = written(fields, schema)
    document = {"format": _FORMAT, "version": VERSION, "sha256": checksum(fit), "fit": fit}
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if path.exists() and not path.is_file():
        raise InputError(f"{str(path)!r} is not a file. Give a file name, such as 'fit.json'.")
    write_whole(path, content)


def read_file(path: Path) -> tuple[Any, int]:
    """Return the fit in a file, as JSON's values, and the version of its format."""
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
    return document.get("fit"), version


def checksum(fit: Any) -> str:
    """Hash the contents, whatever their layout in the file."""
    text = json.dumps(fit, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"The saved fit {str(path)!r} is damaged: {cause}. Restore it from a copy, or fit and "
        "save again."
    )
