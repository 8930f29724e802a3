"""Contract checks for the authors of bases, selectors and emulators."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.bases.protocol import Basis, Marginal
from hofdkit.emulators.protocol import Emulator, Training
from hofdkit.errors import InputError, PluginError, is_count
from hofdkit.plugins import registry
from hofdkit.plugins.contracts import (
    checked_path,
    checked_predictions,
    checked_state,
    checked_values,
)
from hofdkit.selectors.protocol import Gram, Problem, Selector

__all__ = ["check_basis", "check_emulator", "check_selector"]


def check_basis(basis: str | Basis | type[Basis]) -> None:
    """Check a basis on smooth, skewed, tied and few-valued samples, in several units.

    A basis may decline a sample, such as one with negative values, by raising
    `hofdkit.InputError` from `fit`. It must accept at least one.

    Parameters
    ----------
    basis : str, class or instance
        A string is a registered name, perhaps with options.

    Raises
    ------
    PluginError
        At the first fault, with the sample that showed it and what to change.

    Examples
    --------
    >>> check_basis("spline")
    """
    label, plugin, plain = _built("basis", basis)
    accepted, refusal = False, ""
    for description, marginal in _marginals():
        with _case(label, f"{description}, with size={marginal.size}"):
            try:
                plugin.fit(deepcopy(marginal))
            except InputError as error:
                refusal = str(error)
                continue
            _check_on_sample(label, plugin, plain, marginal)
            accepted = True
    _require(accepted, f"The basis {label!r} declined every sample. It last said: {refusal}")


def check_selector(selector: str | Selector | type[Selector]) -> None:
    """Check a selector on plain, singular, tiny and tightly limited problems.

    Parameters
    ----------
    selector : str, class or instance
        A string is a registered name, perhaps with options.

    Raises
    ------
    PluginError
        At the first fault, with the problem that showed it and what to change.

    Examples
    --------
    >>> check_selector("boost:step=0.5")
    """
    plugin, label = registry.create("selector", selector), registry.label("selector", selector)
    for description, problem, has_signal in _problems():
        with _case(label, description):
            _check_on_problem(label, plugin, problem, has_signal)
    with _case(label, "two uncorrelated atoms with unequal penalties"):
        _check_penalties(label, plugin)


def check_emulator(emulator: str | Emulator | type[Emulator]) -> None:
    """Check an emulator on plain, weighted, categorical, tiny and wide sets of runs.

    Parameters
    ----------
    emulator : str, class or instance
        A string is a registered name, perhaps with options.

    Raises
    ------
    PluginError
        At the first fault, with the runs that showed it and what to change.

    Examples
    --------
    >>> check_emulator("gaussian_process")
    """
    label, plugin, plain = _built("emulator", emulator)
    for description, training, has_signal in _trainings():
        with _case(label, description):
            _check_on_runs(label, plugin, plain, training, has_signal)


def _built(kind: Any, spec: object) -> tuple[str, Any, Any]:
    """Return a plugin's label, the plugin, and the same with no options."""
    plugin, label = registry.create(kind, spec), registry.label(kind, spec)
    with _case(label, "being built with no options, as a loaded result builds it"):
        plain = registry.create(kind, label) if isinstance(spec, str) else type(plugin)()
    return label, plugin, plain


@contextmanager
def _case(label: str, description: str) -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        raise PluginError(f"{label!r} failed on {description}. {error}") from error
    except Exception as error:
        raise PluginError(
            f"{label!r} failed on {description}. It raised {error!r}, but must handle this case."
        ) from error


def _require(condition: object, remedy: str) -> None:
    if not condition:
        raise PluginError(remedy)


def _close(first: Floats, second: Floats) -> bool:
    """Compare up to rounding, on the scale of each column."""
    if first.shape != second.shape:
        return False
    scale = np.abs(first).max(axis=0, initial=0)
    return bool((np.abs(first - second) <= 1e-7 * scale + 1e-12 * scale.max(initial=0)).all())


def _marginals() -> Iterator[tuple[str, Marginal]]:
    rng = np.random.default_rng(0)
    samples = {
        "a uniform sample": rng.uniform(size=200),
        "a Gaussian sample": rng.normal(size=200),
        "a skewed sample": rng.lognormal(sigma=2, size=200),
        "a sample that is mostly zeros": np.maximum(rng.normal(size=200) - 1, 0),
        "a sample in tiny units": 1e-9 * rng.uniform(1, 2, 200),
        "a sample far from zero": 1e9 + 1e3 * rng.uniform(size=200),
        "a sample of five integers": rng.integers(5, size=200),
        "a sample of two integers": rng.integers(2, size=200),
    }
    for description, x in samples.items():
        values, counts = np.unique(x.astype(float), return_counts=True)
        for size in sorted({min(size, len(values) - 1) for size in (1, 4, 15)}):
            yield description, Marginal(values=values, weights=counts / len(x), size=size)


def _check_on_sample(label: str, basis: Basis, plain: Basis, marginal: Marginal) -> None:
    def evaluate(by: Basis, state: Mapping[str, Any], points: Floats) -> Floats:
        raw = by.evaluate(argument := points.copy(), state)
        _require(np.array_equal(argument, points), "evaluate changed x. Work on a copy.")
        return checked_values(label, raw, len(points))[:, : marginal.size].copy()

    x = np.concatenate([marginal.values, marginal.quantiles(np.linspace(0.01, 0.99, 20))])
    half = len(marginal.values) // 2 + 1
    weights = marginal.weights[:half] / marginal.weights[:half].sum()
    samples = marginal, Marginal(values=marginal.values[:half], weights=weights, size=1)
    values = _checked_fit("basis", label, (basis, plain), samples, evaluate, x)
    _require(
        (np.ptp(values[: len(marginal.values)], axis=0) > 1e-12 * np.abs(values).max(axis=0)).any(),
        f"No function among the first {marginal.size} varies on the sample, so the input would "
        "seem to have no effect. Leave out the constant, and adapt the functions to the sample.",
    )


def _checked_fit(
    kind: str,
    label: str,
    plugins: tuple[Any, Any],
    samples: tuple[Any, Any],
    apply: Callable[[Any, Mapping[str, Any], Floats], Floats],
    x: Floats,
) -> Floats:
    """Fit the first sample, and return values (n, k) that depend on the state and x alone.

    The second plugin is the first with no options.
    """
    (plugin, plain), (sample, other) = plugins, samples
    state = checked_state(label, plugin.fit(given := deepcopy(sample)), kind)
    _require(_has_same_arrays(given, sample), "fit changed the arrays that it got. Work on a copy.")
    saved, values = _as_loaded(state), apply(plugin, state, x)
    _require(
        _close(values, apply(plugin, state, x))
        and _close(values, apply(plugin, plugin.fit(deepcopy(sample)), x)),
        "The same call gave other values. Seed any randomness, in an emulator from training.rng, "
        "and never change the state.",
    )
    _require(
        _is_rowwise(partial(apply, plugin, state), x, values),
        "A row depends on the other rows in the call. Learn ranges, means and knots in fit, and "
        "return the same columns for any x.",
    )
    plugin.fit(deepcopy(other))
    _require(
        _close(values, apply(plugin, state, x)),
        "Fitting another sample changed the values. Return what fit learns as the state, and keep "
        "nothing on self.",
    )
    _require(
        _close(values, apply(plain, saved, x)),
        f"A loaded result would differ, because it builds the {kind} with no options. Put every "
        "option that its values depend on in the state. Tuples come back as lists.",
    )
    return values


def _has_same_arrays(given: object, original: object) -> bool:
    arrays = {name: own for name, own in vars(original).items() if isinstance(own, np.ndarray)}
    return all(np.array_equal(getattr(given, name), own) for name, own in arrays.items())


def _is_rowwise(evaluate: Callable[[Floats], Floats], x: Floats, values: Floats) -> bool:
    middle = len(x) // 3
    for rows in (np.arange(len(x))[::-1], np.arange(middle), [middle, middle], [0]):
        batch, mixed = evaluate(x[rows]), values.copy()
        if batch.shape[1] != values.shape[1]:
            return False
        mixed[rows] = batch
        if not _close(values, mixed):
            return False
    return True


def _as_loaded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _as_loaded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_loaded(item) for item in value]
    return value.item() if isinstance(value, np.generic) else deepcopy(value)


def _problem(X: Floats, y: Floats) -> Problem:
    (n, k), y = X.shape, (y - y.mean()) / y.std()
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    return Problem(
        gram=Gram(X.T @ X / n),
        xty=X.T @ y / n,
        yty=1.0,
        n=float(n),
        terms=np.arange(k) // 2,
        penalty=np.ones(k),
        max_atoms=min(k, n // 2),
        max_steps=200,
        min_gain=1e-8,
    )


def _problems() -> Iterator[tuple[str, Problem, bool]]:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 100)) + 0.5 * rng.normal(size=(60, 1))
    signal = 3 * X[:, 7] - 2 * X[:, 2]
    y = signal + 0.3 * rng.normal(size=60)
    plain = _problem(X[:, :12], y)
    yield "a sparse regression", plain, True
    yield "an exact fit", _problem(X[:, :12], signal), True
    yield "a single atom", _problem(X[:, [7]], y + 2 * X[:, 2]), True
    yield "duplicate atoms (a singular Gram matrix)", _problem(np.tile(X[:, :9], 2), y), True
    yield "more atoms than rows (a singular Gram matrix)", _problem(X, y), True
    yield "an output with no correlation (xty = 0)", replace(plain, xty=np.zeros(12)), False
    yield "max_atoms = 1", replace(plain, max_atoms=1), False
    yield "max_steps = 1", replace(plain, max_steps=1), False


def _select(label: str, selector: Selector, problem: Problem) -> Floats:
    """Return the coefficients of every atom, with shape (s, k)."""
    path = checked_path(label, selector.select(problem), problem)
    coefficients = np.zeros((len(path.coefficients), len(problem.xty)))
    coefficients[:, path.atoms] = path.coefficients
    return coefficients


def _check_on_problem(label: str, selector: Selector, problem: Problem, has_signal: bool) -> None:
    given, attributes = deepcopy(problem), repr(getattr(selector, "__dict__", None))
    path, gram = _select(label, selector, given), problem.gram.dense()
    _require(
        np.array_equal(given.gram.values, gram) and _has_same_arrays(given, problem),
        "select changed the problem's arrays. Work on a copy.",
    )
    _require(
        attributes == repr(getattr(selector, "__dict__", None)),
        "select stored something on self, which threads share. Use local variables.",
    )
    _require(
        _close(path.ravel(), _select(label, selector, given).ravel()),
        "The same problem gave different paths. Seed any randomness inside select.",
    )
    lazy = Gram(lambda positions: gram[positions], len(gram))
    lazy.values[:] = np.nan
    try:
        on_demand = _select(label, selector, replace(given, gram=lazy))
    except (ArithmeticError, ValueError):
        on_demand = np.array([np.nan])
    _require(
        _close(path.ravel(), on_demand.ravel()),
        "The path changes when the Gram matrix is computed on demand. Read it through "
        "gram.column(j) or gram.dense(); gram.values[j] is valid only where gram.known[j].",
    )
    errors = problem.yty - 2 * path @ problem.xty + np.sum(path @ gram * path, axis=1)
    _require(
        (errors <= problem.yty + 1e-6).all(),
        "A step fits worse than no atoms at all. Check signs, convergence, and that `atoms` "
        "matches the columns. Products are means over the rows, so do not divide by n.",
    )
    _require(
        # With room for one atom, a path may end at its first step, however much that shrinks.
        not has_signal or errors.min(initial=1) < (0.5 if problem.max_atoms > 1 else 1),
        "No step explains half of y, although two atoms or fewer explain 99%. Return a longer "
        "path. Products are means over the rows, so do not divide by n.",
    )


def _check_penalties(label: str, selector: Selector) -> None:
    X = np.tile([[1.0, 1], [1, -1], [-1, 1], [-1, -1]], (25, 1))
    problem = replace(_problem(X, X @ [0.8, 0.6]), terms=np.arange(2))
    path, swapped = (
        _select(label, selector, replace(problem, penalty=np.array(penalty)))
        for penalty in ([4.0, 1.0], [1.0, 4.0])
    )
    _require(
        not _close(path, swapped) and not ((path[:, 0] != 0) & (path[:, 1] == 0)).any(),
        "problem.penalty is not honoured. An atom competes by |correlation| / penalty.",
    )


def _trainings() -> Iterator[tuple[str, Training, bool]]:
    """Yield some runs in words, the runs, and whether they show enough to learn from."""
    rng = np.random.default_rng(0)

    def runs(x: Floats, **given: Any) -> Training:
        y = x[:, 0] + np.tanh(2 * x[:, -1])
        fields: dict[str, Any] = {
            "y": y / (y.std() or 1),
            "weights": np.ones(len(x)),
            "inputs": np.arange(len(x.T)),
        }
        return Training(x=x, rng=np.random.default_rng(1), **fields | given)

    x = rng.normal(size=(150, 3))
    levels = np.column_stack([x[:, 0], np.eye(3)[rng.integers(3, size=150)] - 1 / 3])
    yield "150 plain runs", runs(x), True
    yield "uneven weights", runs(x, weights=150 * rng.dirichlet(np.full(150, 2))), True
    yield "one feature", runs(x[:, :1].copy()), True
    yield "a category", runs(levels, inputs=np.array([0, 1, 1, 1])), True
    yield "a constant feature and a copy", runs(x[:, [0, 1, 2, 2]] * [1, 0, 1, 1]), True
    yield "eight runs", runs(x[:8]), False
    yield "more features than runs", runs(rng.normal(size=(12, 20))), False
    yield "a constant output", runs(x[:20], y=np.zeros(20)), False


def _check_on_runs(
    label: str, emulator: Emulator, plain: Emulator, training: Training, has_signal: bool
) -> None:
    def predict(by: Emulator, state: Mapping[str, Any], rows: Floats) -> Floats:
        return checked_predictions(label, by.predict(rows.copy(), state), len(rows))[:, None].copy()

    # A law reaches beyond the runs.
    x = np.vstack([training.x, 3 * training.x[::-1]])
    samples = training, replace(training, y=-training.y)
    values = _checked_fit("emulator", label, (emulator, plain), samples, predict, x)
    error = np.mean((values[: len(training.y), 0] - training.y) ** 2)
    _require(error < 0.5 or not has_signal, f"It misses {error:.0%} of a smooth output's variance.")
    members = getattr(emulator, "members", 1)
    _require(is_count(members), f"members={members!r} is not a count. Give 1 or more.")
