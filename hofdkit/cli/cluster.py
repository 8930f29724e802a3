"""Reaching the Dask cluster that --scheduler names."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from hofdkit.cli.printing import print_remarks
from hofdkit.errors import InputError, import_extra

_PATIENCE_SECONDS = 10
_EXAMPLE = "such as tcp://host:8786"


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """Give a client of the scheduler, or None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError(f"--scheduler needs an address, {_EXAMPLE}.")
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot connect to a Dask scheduler at {address!r} ({error}). Give the address that "
            f"'dask scheduler' prints, {_EXAMPLE}, or leave out --scheduler to run here."
        ) from error
    with client:
        if not client.nthreads():
            print_remarks([f"The scheduler at {address} has no workers yet. Waiting for one."])
        try:
            yield client
        except (distributed.KilledWorker, CancelledError, ModuleNotFoundError) as error:
            raise InputError(
                f"The cluster at {address!r} could not finish the work ({error}). Check that it "
                "runs, and has enough memory and the same hofdkit and plugins as this machine."
            ) from error
