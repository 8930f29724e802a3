"""The public functions show their options, and take just those."""

import inspect

import pytest

import hofdkit

FUNCTIONS = [hofdkit.analyze, hofdkit.decompose, hofdkit.decompose_outputs]
RELEASED_DEFAULTS = {
    **dict.fromkeys(["basis", "degree", "interaction_degree", "selector", "stop"], "auto"),
    **dict.fromkeys(["refit", "dictionary", "blocks"], "auto"),
    **dict.fromkeys(["split", "emulator", "inputs", "names", "sample_weight", "chosen"], None),
    **{"order": 2, "categorical": (), "log": (), "nan_policy": "raise", "rng": 0},
    **{"workers": None, "progress": None},
}


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {own.name: own.default for own in parameters if own.kind is own.KEYWORD_ONLY}


def test_the_signatures_show_the_defaults():
    assert defaults(hofdkit.decompose) == RELEASED_DEFAULTS
    automatic = dict.fromkeys(["emulator", "inputs", "order"], "auto")
    assert defaults(hofdkit.analyze) == RELEASED_DEFAULTS | automatic


@pytest.mark.parametrize("function", FUNCTIONS)
def test_help_explains_every_option(function):
    for name in defaults(function):
        assert f"\n{name} : " in inspect.getdoc(function)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_misspelt_option_is_named(function):
    with pytest.raises(TypeError, match=rf"{function.__name__} has no option 'ordr'.*'order'"):
        function([[0.0]], [0.0], ordr=3)
