"""The entry point: run a subcommand, and turn what goes wrong into a message and a status."""

import atexit
import codecs
import gc
import io
import os
import shlex
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from hofdkit.cli.dialect import worded
from hofdkit.cli.parser import build_parser
from hofdkit.cli.signals import StopSignals
from hofdkit.errors import InputError, PluginError
from hofdkit.runtime.faults import WorkerError

BAD_INPUT = 2
WORKERS_FAILED = 3
# What a shell reports for a program that the signal ended.
INTERRUPTED = 130
CLOSED_PIPE = 141
TERMINATED = 143
_PLAIN_SIGNS = str.maketrans({"²": "2", "—": "-", "−": "-", "×": "x", "±": "+/-", "≤": "<="})


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `hofdkit` command, and return its exit status."""
    if argv is None:
        # The process is ours, and short: sweeping the libraries' objects took a fifth of a run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    codecs.register_error("hofdkit", _in_ascii)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hofdkit")
    signals = StopSignals()
    try:
        with signals:
            _run(argv)
    except (Exception, KeyboardInterrupt) as error:
        # Whatever a library made of the signal, such as a dead worker, the signal is the cause.
        if signals.received == signal.SIGTERM:
            return _report("Stopped by SIGTERM before the work was done.", TERMINATED)
        if signals.received or isinstance(error, KeyboardInterrupt):
            return _report("Interrupted before the work was done.", INTERRUPTED)
        if isinstance(error, BrokenPipeError):
            # Python flushes once more as it exits, and would complain of the pipe then.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return CLOSED_PIPE
        if isinstance(error, WorkerError):
            return _report(f"error: {worded(error)}", WORKERS_FAILED)
        if isinstance(error, InputError | PluginError | ImportError | MemoryError | OSError):
            return _report(f"error: {worded(error) or 'Out of memory.'}", BAD_INPUT)
        raise
    return 0


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell what a terminal cannot show: our own signs plainly, and others by their codes."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_PLAIN_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _run(argv: Sequence[str] | None) -> None:
    try:
        arguments = build_parser().parse_args(argv)
        words = sys.argv[1:] if argv is None else argv
        arguments.command_line = shlex.join(["hofdkit", *words])
        # Imported only now, so that --help waits for neither pandas nor Numba.
        module = "analyze" if arguments.command == "decompose" else arguments.command
        import_module(f"hofdkit.cli.commands.{module}").run(arguments)
    finally:
        sys.stdout.flush()


def _report(message: str, status: int) -> int:
    print(f"hofdkit: {message}", file=sys.stderr)
    return status
