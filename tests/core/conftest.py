import subprocess
import sys
import textwrap
import warnings

import numpy as np
import pytest

import hofdkit


@pytest.fixture(autouse=True)
def strict_numerics():
    """An overflow or a division by zero fails a test. Doubts are read from `fit.warnings`."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", hofdkit.HofdkitWarning)
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def python(tmp_path):
    """Run a script in a fresh process, and return what it prints."""

    def run(script, env=None):
        command = [sys.executable, "-c", textwrap.dedent(script)]
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=env, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
