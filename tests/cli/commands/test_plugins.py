"""The list of plugins."""

import re

from hofdkit.cli.commands import plugins
from hofdkit.plugins.registry import Plugin


def test_plugins_are_listed_and_broken_ones_marked(run, monkeypatch):
    assert re.search(r"^boost +selector +hofdkit +\S+ +ok$", run("plugins")[1], re.MULTILINE)
    broken = Plugin(name="haar", kind="basis", distribution="w", version="1", problem="No pywt.")
    monkeypatch.setattr(plugins, "list_plugins", lambda: [broken])
    assert "BROKEN: No pywt." in run("plugins")[1]
