"""The links' residuals, against scikit-learn's deviances and finite differences."""

import numpy as np
import pytest
from sklearn.metrics import log_loss, mean_tweedie_deviance

from hofdkit.emulators.links import LINKS


@pytest.mark.parametrize("name", LINKS)
def test_residuals_square_to_the_deviance_and_have_these_slopes(name, rng):
    link, t = LINKS[name], rng.normal(0, 2, 50)
    y = 1.0 * (rng.random(50) < 0.5) if name == "logit" else rng.normal(size=50) ** 2
    residuals, slopes = link.residuals(y, t)
    if name == "logit":
        deviance = 2 * log_loss(y, link.mean(t))
    else:
        deviance = mean_tweedie_deviance(y + 0.01, link.mean(t) + 0.01, power=1.5)
    assert np.mean(residuals**2) == pytest.approx(deviance)
    steps = link.residuals(y, t - 1e-5)[0] - link.residuals(y, t + 1e-5)[0]
    assert slopes == pytest.approx(steps / 2e-5, rel=1e-4)
