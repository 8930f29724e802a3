"""`hofdkit example`: print the example table."""

import sys
from argparse import Namespace
from importlib.resources import files


def run(arguments: Namespace) -> None:
    """Print the table as CSV."""
    sys.stdout.write(files("hofdkit.cli").joinpath("example.csv").read_text(encoding="utf-8"))
