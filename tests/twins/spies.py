"""A selector that reports from the processes that it is sent to."""

import os
import signal
from pathlib import Path

from hofdkit.plugins import registry


class Spy:
    """Boosts, and logs each arrival in a process. It travels with X, so that counts X's too.

    If `lethal`, it kills the first worker that uses it for the third time.
    """

    def __init__(self, folder, lethal=False):
        self.folder, self.lethal, self.home, self.uses = Path(folder), lethal, os.getpid(), 0

    def __setstate__(self, state):
        self.__dict__.update(state)
        with (self.folder / "arrivals").open("a") as log:
            log.write(f"{os.getpid()}\n")

    def arrivals(self):
        return (self.folder / "arrivals").read_text().split()

    def select(self, problem):
        self.uses += os.getpid() != self.home
        if self.lethal and self.uses == 3:
            try:
                (self.folder / "killed").touch(exist_ok=False)
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            except FileExistsError:
                pass
        return registry.create("selector", "boost").select(problem)
