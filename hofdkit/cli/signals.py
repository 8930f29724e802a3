"""Making Ctrl-C and SIGTERM unwind the command, so that it cleans up."""

import signal
import sys
import threading
import time
from typing import Any, Self

_REPEAT_SECONDS = 2.0
_RETRY_SECONDS = 0.05


class StopSignals:
    """Within it, either signal raises KeyboardInterrupt.

    Attributes
    ----------
    received : signal.Signals or None
        The signal that came, if one did.
    """

    def __init__(self) -> None:
        self.received: signal.Signals | None = None
        self._ignore_until = 0.0
        self._handlers: dict[signal.Signals, Any] = {}
        self._hook = sys.unraisablehook
        self._retry: threading.Timer | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                # A signal that the caller handles, or ignores as for a background job, stays so.
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._handlers[number] = signal.signal(number, self._stop)
            sys.unraisablehook = self._stop_again
        return self

    def __exit__(self, *error: object) -> None:
        if self._retry:
            self._retry.cancel()
        sys.unraisablehook = self._hook
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _stop(self, number: int, frame: object) -> None:
        # `timeout` signals both the process and its group. The repeat must not stop the cleaning.
        if time.monotonic() >= self._ignore_until:
            self.received = signal.Signals(number)
            self._ignore_until = time.monotonic() + _REPEAT_SECONDS
            raise KeyboardInterrupt

    def _stop_again(self, unraisable: Any) -> None:
        """Python drops an exception raised in a finaliser, or in a callback of Numba's compiler."""
        if self.received and isinstance(unraisable.exc_value, KeyboardInterrupt):
            self._ignore_until = 0.0
            self._retry = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [self.received])
            self._retry.start()
        elif not self.received:
            self._hook(unraisable)
