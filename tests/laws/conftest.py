import warnings

import numpy as np
import pytest

import hofdkit
from hofdkit.api import functions as api


@pytest.fixture(autouse=True)
def only_expected_warnings():
    """A false alarm fails a test, as an overflow does."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        warnings.simplefilter("error", hofdkit.HofdkitWarning)
        yield


class _Inferred(Exception):
    """Carries a law out of the pipeline."""


@pytest.fixture
def infer(monkeypatch):
    """Return the law that `analyze` infers, without the cost of its fit."""

    def stop(setup, *_):
        raise _Inferred(setup.stated)

    def run(X, **options):
        rows = len(next(iter(X.values())) if isinstance(X, dict) else X)
        with monkeypatch.context() as patch:
            patch.setattr(api.Setup, "workspace", stop)
            with pytest.raises(_Inferred) as caught:
                hofdkit.analyze(X, np.arange(rows), **options)
        return caught.value.args[0]

    return run
