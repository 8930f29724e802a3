"""Numba's disk cache, made so that no fault of it costs more than compiling again."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class HealingCache(FunctionCache):  # type: ignore[misc]
    """Takes what cannot be loaded as absent, and writes over it where it can.

    Any exception counts, because unpickling a damaged file can raise any.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(
            self._cache_file, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _SealedFiles:
    """Stores machine code with a checksum, and with what it was compiled from.

    Damaged code can unpickle well, and then crash or miscalculate. And Numba writes its index
    first, so after a full disk the index can lead to the code for other types or an older source.
    """

    def __init__(self, files: Any, source_stamp: object) -> None:
        self._files, self._source_stamp = files, source_stamp

    def flush(self) -> None:
        self._files.flush()

    def load(self, key: object) -> Any:
        match self._files.load(key):
            case (bytes(checksum), bytes(content)) if hashlib.sha256(content).digest() == checksum:
                origin, code = pickle.loads(content)
                return code if origin == (self._source_stamp, key) else None
        return None

    def save(self, key: object, code: Any) -> None:
        content = dumps(((self._source_stamp, key), code))
        sealed = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, sealed)
        except Exception:
            # Saving reads the index first, so a damaged one must go.
            self._files.flush()
            self._files.save(key, sealed)
