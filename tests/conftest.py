"""Fixtures that all tests share. Property tests draw the same examples on every run."""

import subprocess
import sys
import textwrap

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  It brings a BLAS of its own.
from hypothesis import settings
from threadpoolctl import threadpool_limits

# Loads the modules that hold thresholds.
import hofdkit.api.functions  # noqa: F401
from hofdkit.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run side by side, and BLAS's idle threads would spin on the other's core."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and return its status and both streams."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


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


@pytest.fixture
def set_threshold(monkeypatch):
    """Change a named threshold in every module that has it, to show what it is for."""

    def change(name, value):
        modules = [own for key, own in sys.modules.items() if key.startswith("hofdkit.")]
        holders = [own for own in modules if name in vars(own)]
        assert holders
        for module in holders:
            monkeypatch.setattr(module, name, value)

    return change
