"""The entry point: run a subcommand, and turn what goes wrong into a message and a status."""

import atexit
import gc
import io
import os
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module

from hofdkit.cli.dialect import worded
from hofdkit.cli.parser import build_parser
from hofdkit.errors import InputError, PluginError

BAD_INPUT = 2
# What a shell reports for a program that the signal ended.
INTERRUPTED = 130
CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `hofdkit` command, and return its exit status."""
    if argv is None:
        # The process is ours, and short: sweeping the libraries' objects took a fifth of a run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal can show any name.
    try:
        try:
            arguments = build_parser().parse_args(argv)
            words = sys.argv[1:] if argv is None else argv
            arguments.command_line = shlex.join(["hofdkit", *words])
            # Imported only now, so that --help waits for neither pandas nor Numba.
            import_module(f"hofdkit.cli.commands.{arguments.command}").run(arguments)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain of the pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except (InputError, PluginError, ImportError, MemoryError, OSError) as error:
        print(f"hofdkit: error: {worded(error) or 'Out of memory.'}", file=sys.stderr)
        return BAD_INPUT
    return 0
