import warnings

import numpy as np
import pytest

import hofdkit
from hofdkit.laws import reading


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

    infer_law = reading.infer_law

    def stop(dataset):
        raise _Inferred(infer_law(dataset))

    def run(X, **options):
        rows = len(next(iter(X.values())) if isinstance(X, dict) else X)
        with monkeypatch.context() as patch:
            patch.setattr(reading, "infer_law", stop)
            with pytest.raises(_Inferred) as caught:
                hofdkit.analyze(X, np.arange(rows), **options)
        return caught.value.args[0]

    return run


@pytest.fixture
def load(tmp_path):
    """Read the text of a law file."""

    def from_text(text):
        (tmp_path / "law.toml").write_text(text, encoding="utf-8")
        return hofdkit.load_law(tmp_path / "law.toml")

    return from_text
