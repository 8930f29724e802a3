"""A selector that reports from the processes that it is sent to."""

import os
from pathlib import Path

from hofdkit.plugins import registry


class Spy:
    """Boosts, and logs each arrival in a process. It travels with X, so that counts X's too."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def __setstate__(self, state):
        self.__dict__.update(state)
        with (self.folder / "arrivals").open("a") as log:
            log.write(f"{os.getpid()}\n")

    def arrivals(self):
        return (self.folder / "arrivals").read_text().split()

    def select(self, problem):
        return registry.create("selector", "boost").select(problem)
