"""Sizing tables to the memory, and refusing what cannot fit."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hofdkit.remarks.remark import phrase

GIB = 2**30


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise MemoryError at once if `needed` bytes exceed the memory. `remedy` is a template."""
    if needed > GIB / 4 and needed > (available := _capacity()):
        amount = format(needed / GIB, ",.1f" if needed < 1e9 * GIB else ".0e")
        cause = "{what} needs about {amount} GiB, but this machine has {most:,.1f} GiB. " + remedy
        raise MemoryError(phrase(cause, what=what, amount=amount, most=available / GIB))


def _capacity() -> float:
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", container_limit).read_text()))
    with suppress(ImportError):
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(address_space)
    return min(limits, default=float("inf"))


def table_dtype(values: int, most_doubles: int) -> type[np.floating[Any]]:
    """Hold a large table in float32. Sums over it are still taken in float64."""
    return np.float64 if values <= most_doubles else np.float32
