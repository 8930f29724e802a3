"""Bad law files."""

import pytest

import hofdkit
from hofdkit import InputError

TWO = '[inputs]\nx1 = { family = "observed" }\nx2 = { family = "normal", mean = 0, sd = 1 }\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x1 = {", "is not TOML"),
        ("[input]", "unknown key 'input'. Did you mean 'inputs'"),
        ("[inputs]\nx1 = 3", "'x1' has no family"),
        (TWO.replace("normal", "normall"), "Did you mean 'normal'"),
        (TWO.replace("sd", "std"), "unknown key 'std'. Did you mean 'sd'"),
        (TWO.replace(", sd = 1", ""), "lacks 'sd'"),
        (TWO.replace("sd = 1", "sd = -1"), "needs sd > 0"),
        (TWO.replace("sd = 1", 'sd = "1 + 1"'), "in place of a number"),
        (TWO.replace("sd = 1", "sd = 1, low = 2, high = 1"), "no mass between"),
        (TWO.replace("normal", "scipy.describe"), "not a distribution of SciPy's"),
        (TWO.replace('"observed"', '"scipy.beta", a = -1, b = 1'), "SciPy refuses"),
        (TWO.replace('"observed"', '"levels", values = [1], probabilities = [2]'), "sum to 1"),
        (TWO.replace('"observed"', '"levels", values = ["a"]'), "labels, but it holds numbers"),
        (TWO + '[copula]\ninputs = ["x1", "x2"]', "double brackets"),
        (TWO + '[[copula]]\ninputs = ["x1", "x3"]\ncorrelation = 0.5', "'x3' is not an input"),
        (TWO + '[[copula]]\ninputs = ["x1", "x2"]\ncorrelation = 1', "not positive definite"),
        (TWO + '[[copula]]\ninputs = ["x1", "x2"]\ncorrelation = 0.5\n' * 2, "named twice"),
        (TWO + '[[rows]]\ninputs = ["x1", "x2"]', "its family must be"),
        (TWO.replace("x1", "x0"), "no distribution for 'x1'"),
    ],
)
def test_a_bad_file_is_refused(load, rng, text, words):
    with pytest.raises(InputError, match=words):
        hofdkit.decompose(rng.random((30, 2)), rng.random(30), inputs=load(text))
