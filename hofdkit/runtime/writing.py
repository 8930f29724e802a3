"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Replace the file at `path` in one step, so that a failure leaves the old one as it was."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # A pipe or a device must not be replaced.
        return
    target = path.resolve()
    draft = target.with_name(f".hofdkit-{uuid.uuid4().hex}.tmp")
    try:
        # Private until it takes the rights of the file that it replaces.
        draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
        draft.write_bytes(content)
        with draft.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        if draft.exists():
            draft.unlink()


def can_write(path: Path) -> bool:
    """Tell whether `write_whole` has the rights that it needs, and the file is not read-only."""
    if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
        return False
    if path.exists() and not path.is_file():
        return True
    folder = path.resolve().parent
    return folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)
