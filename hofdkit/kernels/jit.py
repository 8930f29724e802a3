"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from hofdkit.kernels.cache import HealingCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets sums vectorise. The flags that assume away NaN and infinity stay off.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile on first call to release the GIL, and cache on disk where a folder is writable.

    Kernels are serial: `parallel=True` is unsafe after a fork and under threads, and its sums
    change with the thread count. A kernel calls only kernels of its own file, because the cache
    misses edits to any other.
    """
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel that keeps the GIL, as handing it over would take longer than the work."""
    return _compile(function, nogil=False)


def inlined(function: Function) -> Function:
    """Mark a helper that is copied into each kernel that calls it, so that loops vectorise."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def _compile(function: Function, nogil: bool) -> Function:
    # Wrappers that nothing calls are a good part of the time spent compiling. Only other kernels
    # call a private one, and it is cached as a part of them.
    is_private = function.__name__.startswith("_")
    options = {**_OPTIONS, "no_cfunc_wrapper": True, "no_cpython_wrapper": is_private}
    dispatcher = numba.njit(nogil=nogil, **options)(function)
    if is_private:
        return cast(Function, dispatcher)
    # This is all that `cache=True` does. Numba raises RuntimeError if no folder is writable.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = HealingCache(function)
    return cast(Function, dispatcher)
