"""The flags and their help."""

import re
from pathlib import Path

import pytest

from hofdkit.cli.main import main
from hofdkit.cli.parser import build_parser

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("digits", [25, 5000])
@pytest.mark.parametrize(
    "flag", ["order", "degree", "interaction-degree", "workers", "skip-rows", "target", "ignore"]
)
def test_huge_integers_in_flags(runs, capsys, flag, digits):
    runs.to_csv("runs.csv", index=False)
    try:
        status = main(["decompose", "runs.csv", f"--{flag}", "9" * digits])
    except SystemExit as stop:
        status = stop.code
    assert (status, capsys.readouterr().err.count("\n")) == (2, 1)


def test_analyze_leads_the_help(run):
    assert "{analyze,decompose," in run("--help")[1]


def test_the_two_commands_differ_only_in_their_defaults():
    analyze, decompose = (
        vars(build_parser().parse_args([name, "runs.csv"])) for name in ("analyze", "decompose")
    )
    assert "order" not in decompose
    assert decompose["inputs"] is None
    assert analyze == decompose | {"command": "analyze"} | dict.fromkeys(
        ["order", "inputs", "modes"], "auto"
    )


def test_every_flag_is_in_the_manual(run):
    helps = (run(name, "--help")[1] for name in ("decompose", "value", "design", "suggest"))
    flags = set(re.findall(r"--[a-z-]{3,}", "".join(helps))) - {"--help"}
    manual = (ROOT / "docs/command.md").read_text(encoding="utf-8")
    assert flags == set(re.findall(r"--[a-z][a-z-]+", manual))
