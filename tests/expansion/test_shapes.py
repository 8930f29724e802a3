"""The defaults on models of awkward shapes, against indices from quadrature."""

import numpy as np
import pytest
from twins.shapes import NORMAL, SHAPES, Shape

import hofdkit

pytestmark = pytest.mark.filterwarnings("ignore::hofdkit.HofdkitWarning")


def test_the_quadrature_gives_the_closed_form_for_a_gaussian_product():
    rho = 0.6
    main = 2 * (rho / (1 + rho**2)) ** 2
    shape = Shape("", 0, [NORMAL] * 2, rho, {(0, 1): np.multiply})
    assert shape.error({("x1",): main, ("x2",): main, ("x1", "x2"): 1 - 2 * main}) < 2e-3


@pytest.mark.parametrize("name", SHAPES)
def test_a_known_law_brings_the_summed_error_under_a_tenth(name):
    shape = SHAPES[name]
    law = shape.inputs(30_000, 99)
    fits = [
        hofdkit.decompose(*shape.sample(seed), categorical=shape.categorical, inputs=law)
        for seed in range(3)
    ]
    # Noise blurs each index by about 2 √(S · noise share / n), whatever the method.
    noise_share = 1 - sum(shape.exact.values())
    blur = 2 * sum(np.sqrt(abs(s) * abs(noise_share) / shape.rows) for s in shape.exact.values())
    assert np.median([shape.error(fit.indices) for fit in fits]) < max(0.1, blur)
