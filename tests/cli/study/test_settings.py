"""The flags of the method."""

import pytest

from hofdkit.cli.parser import build_parser
from hofdkit.cli.study.settings import method_settings

TEXT = "a,b,kind,y1,y2\n0.1,5,u,1.5,9\n0.2,3,v,,8\n?,4,u,3.5,7\n0.4,1,v,4.5,6\n"


def arguments(flags):
    return build_parser().parse_args(["decompose", "runs", *flags.split()])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--basis fourier:bounds=(0,1)", {"basis": "fourier:bounds=(0,1)"}),
        ("--basis auto --basis haar", {"basis": ["auto", "haar"]}),
        ("--basis A=fourier:bounds=(0,1)", {"basis": {"a": "fourier:bounds=(0,1)"}}),
        ("--degree 3 --degree 2=5", {"degree": {"a": 3, "b": 5, "y1": 3}}),
        ("--interaction-degree none --seed 4", {"interaction_degree": None, "rng": 4}),
        ("--paper --stop bic", {"split": 0.5, "refit": False, "stop": "bic"}),
    ],
)
def test_flags_become_options(load, flags, expected):
    settings = method_settings(arguments(flags), load(TEXT, flags))
    assert {name: settings[name] for name in expected} == expected
    assert "order" not in settings
