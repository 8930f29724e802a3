"""The distributions of other libraries, known by their methods so that none is imported."""

import inspect
import random
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from hofdkit.errors import InputError
from hofdkit.laws.scores import SCORE_WEIGHTS, SCORES, score_levels
from hofdkit.laws.stated.families import Parametric
from hofdkit.laws.stated.margins import Margin, Tabulated

DRAWN_ROWS = 2**17
_MOST_SUPPORT = 100_000
_DRAWING_METHODS = ("rvs", "getSample", "resample", "sample", "simulate")
_SEED_ARGUMENTS = ("rng", "random_state", "seed")


def is_distribution(candidate: Any) -> bool:
    """Whether this is a distribution of one variable."""
    kind = type(candidate)
    if hasattr(kind, "computeQuantile"):
        return bool(candidate.getDimension() == 1)
    if hasattr(kind, "stochastic_dependent"):
        return len(candidate) == 1
    return hasattr(kind, "ppf") or hasattr(kind, "icdf")


def by_name(distributions: Any) -> Any:
    """Return a series of distributions as a mapping, if its labels are names, or else as a list."""
    if isinstance(distributions, Mapping) or getattr(distributions, "ndim", 0) != 1:
        return distributions
    named = dict(distributions.items()) if hasattr(distributions, "items") else {0: None}
    return named if all(isinstance(key, str) for key in named) else list(distributions)


def marginals_of(joint: Any) -> list[Any]:
    """Return those of a joint law of chaospy whose inputs are independent, and otherwise none."""
    is_product = hasattr(type(joint), "stochastic_dependent") and not joint.stochastic_dependent
    return [joint[k] for k in range(len(joint))] if is_product else []


def read_distribution(distribution: Any, name: str) -> Margin:
    """Hold a distribution as its support if that is small, else as quantiles dense in the tails."""
    try:
        values = np.asarray(_quantile_function(distribution)(score_levels()), float)
        valid = values.shape == SCORES.shape and np.isfinite(values).all()
    except (AttributeError, TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"inputs: the entry for {name!r} is not a valid distribution of one variable. "
            "Give a frozen one, such as scipy.stats.uniform(0, 1)."
        )
    weights, support = SCORE_WEIGHTS, np.unique(values)
    if len(support) < len(values) / 2 and hasattr(distribution, "pmf"):
        if (support % 1 == 0).all() and np.ptp(support) < _MOST_SUPPORT:
            support = np.arange(support[0], support[-1] + 1)
        if (masses := distribution.pmf(support)).sum() > 0.999:
            values, weights = support, masses / masses.sum()
    if (named := _in_scipy(distribution)) is None:
        return Tabulated(values, weights, "a given distribution")
    family, parameters = named
    place, size = parameters.get("loc", 0.0), parameters.get("scale", 1.0)
    if family == "uniform":
        return Parametric("uniform", (place, place + size))
    if family == "norm":
        return Parametric("normal", (place, size))
    label = f"{family}({', '.join(f'{key}={value:.4g}' for key, value in parameters.items())})"
    return Tabulated(values, weights, label, {"family": f"scipy.{family}", **parameters})


def _quantile_function(distribution: Any) -> Callable[[Any], Any]:
    if hasattr(distribution, "computeQuantile"):
        return lambda levels: np.ravel(distribution.computeQuantile(levels.tolist()))
    function = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    return function  # type: ignore[no-any-return]


def _in_scipy(distribution: Any) -> tuple[str, dict[str, float]] | None:
    """Return the name and the parameters of a frozen distribution that `scipy.stats` has."""
    family: Any = getattr(distribution, "dist", None)
    name = str(getattr(family, "name", ""))
    if family is None or type(getattr(sys.modules.get("scipy.stats"), name, 0)) is not type(family):
        return None
    keys = [*(distribution.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    parameters = dict(zip(keys, distribution.args, strict=False)) | distribution.kwds
    if not all(
        isinstance(value, Real) and np.isfinite(float(value)) for value in parameters.values()
    ):
        return None
    return name, {key: float(value) for key, value in parameters.items()}


def is_sampler(candidate: Any) -> bool:
    """Whether this draws rows. Data frames have such methods too, but they are tables."""
    kind = type(candidate)
    if isinstance(candidate, Mapping) or hasattr(kind, "columns") or hasattr(kind, "__array__"):
        return False
    return callable(candidate) or any(hasattr(kind, method) for method in _DRAWING_METHODS)


def draw_rows(sampler: Any, names: Sequence[str], seed: int) -> Any:
    """Return a table of many rows, which depends on the sampler and the seed alone."""
    try:
        with _seeded_globals(seed):
            rows = _draw(_private(sampler), names, seed)
    except (TypeError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"inputs could not draw rows: {error}. Give a frozen distribution, a function "
            "draw(n, rng), or a table drawn from it."
        ) from error
    # scikit-learn's mixtures add each row's component, and SciPy's kernel density draws columns.
    rows = rows[0] if isinstance(rows, tuple) and np.ndim(rows[0]) == 2 else rows
    if isinstance(rows, np.ndarray) and rows.shape[-1:] == (DRAWN_ROWS,):
        return np.atleast_2d(rows).T
    return rows


def _draw(sampler: Any, names: Sequence[str], seed: int) -> Any:
    method = next((name for name in _DRAWING_METHODS if hasattr(type(sampler), name)), None)
    if method is None:
        return sampler(DRAWN_ROWS, np.random.default_rng(seed))
    draw = getattr(sampler, method)
    if method == "getSample":
        rows, labels = np.array(draw(DRAWN_ROWS)), list(sampler.getDescription())
        is_named = labels != [f"X{k}" for k in range(len(labels))] and set(labels) & set(names)
        return dict(zip(labels, rows.T, strict=True)) if is_named else rows
    if type(sampler).__module__.startswith("pyvinecopulib"):
        return draw(DRAWN_ROWS, qrng=True, seeds=[seed])
    accepted = inspect.signature(draw).parameters
    if (key := next((key for key in _SEED_ARGUMENTS if key in accepted), None)) is not None:
        draw = partial(draw, **{key: np.random.default_rng(seed) if key == "rng" else seed})
    return draw(size=DRAWN_ROWS) if "size" in accepted else draw(DRAWN_ROWS)


def _private(sampler: Any) -> Any:
    """Copy a sampler where that is possible, so that a generator within it does not move on."""
    try:
        return deepcopy(sampler)
    except (TypeError, RuntimeError):
        return sampler


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Seed the generators that samplers use unasked, and then put them back as they were."""
    legacy: Any = np.random
    generators = [(random.getstate, random.setstate, random.seed)]
    generators.append((legacy.get_state, legacy.set_state, legacy.seed))
    if (openturns := sys.modules.get("openturns")) is not None:
        own = openturns.RandomGenerator
        generators.append((own.GetState, own.SetState, own.SetSeed))
    states = [get() for get, _, _ in generators]
    try:
        for _, _, start in generators:
            start(seed)
        yield
    finally:
        for (_, restore, _), state in zip(generators, states, strict=True):
            restore(state)
