"""Reaching the Dask cluster that --scheduler names."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hofdkit.cli.output.printing import print_remarks
from hofdkit.errors import InputError, import_extra

_CONNECTING_SECONDS = 10
_EXAMPLE = "such as tcp://host:8786"
_CLOSING_SECONDS = 2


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
        client = distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot connect to a Dask scheduler at {address!r} ({error}). Give the address that "
            f"'dask scheduler' prints, {_EXAMPLE}, or leave out --scheduler to run here."
        ) from error
    # Dask logs a traceback for each task that a failure ends. The command says it once.
    logged = logging.root.manager.disable
    logging.disable()
    try:
        if not client.nthreads():
            print_remarks([f"The scheduler at {address} has no workers yet. Waiting for one."])
        yield client
    except ModuleNotFoundError as error:
        raise InputError(
            f"The cluster at {address!r} could not finish the work ({error}). Check that it "
            "has the same hofdkit and plugins as this machine."
        ) from error
    finally:
        # A scheduler that is gone must neither delay the outcome nor replace it.
        with suppress(Exception):
            client.close(timeout=_CLOSING_SECONDS)
    # Not after a failure: a client that lost its scheduler logs until the process ends.
    logging.disable(logged)
