"""`hofdkit plugins`: list the installed bases, selectors and emulators."""

from argparse import Namespace

from hofdkit.plugins.registry import list_plugins


def run(arguments: Namespace) -> None:
    """Print a line for each registered name, and say why a broken one is broken."""
    rows = [("name", "kind", "distribution", "version", "status")]
    for plugin in list_plugins():
        status = f"BROKEN: {' '.join(plugin.problem.split())}" if plugin.problem else "ok"
        rows.append((plugin.name, plugin.kind, plugin.distribution, plugin.version, status))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
