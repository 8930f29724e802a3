"""Check what a plugin returns, on every call, so that its faults never become wrong numbers."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.errors import InputError, PluginError
from hofdkit.selectors.protocol import Path, Problem

_SCALARS = (str, int, float, np.integer, np.floating, np.bool_, type(None))
_DEEPEST_STATE = 32


class Selection(NamedTuple):
    """A selector's `Path` with every optional field filled in."""

    atoms: Ints
    coefficients: Floats
    dof: Floats
    position: Floats


def blamed(kind: str, label: str, method: Callable[..., Any], *arguments: Any) -> Any:
    """Call a method of the plugin `label`, and name it if it fails."""
    try:
        return method(*arguments)
    except (InputError, PluginError, MemoryError, CancelledError):
        raise
    except Exception as error:
        raise PluginError(
            f"{kind.title()} {label!r} failed with {error!r}. Choose another {kind}, or run "
            f"hofdkit.testing.check_{kind} on this one."
        ) from error


def checked_values(label: str, raw: object, n: int) -> Floats:
    """Return what the basis `label` evaluated at n points, as float64 of shape (n, k)."""
    subject = f"The basis {label!r} returned values"
    values = _finite_floats(raw, subject)
    if values.ndim != 2 or len(values) != n or not values.shape[1]:
        raise PluginError(
            f"{subject} of shape {values.shape}. evaluate must return shape ({n}, k): "
            "a row for each x, and a column for each of at least one function."
        )
    return values


def checked_state(label: str, state: object, kind: str = "basis") -> Mapping[str, Any]:
    """Return the state that the plugin `label` fitted, once it is known to be plain data."""
    if not isinstance(state, Mapping):
        raise PluginError(
            f"The {kind} {label!r} returned {type(state).__name__} from fit. It must return its "
            "state as a mapping from strings to plain data, such as {} or {'knots': array}."
        )
    if fault := state_fault(state):
        raise PluginError(
            f"The {kind} {label!r} returned a state that is not plain data: state{fault}. Use "
            "numbers, strings, booleans, None, numeric arrays, and lists or mappings of those."
        )
    return state


def checked_predictions(label: str, raw: object, n: int) -> Floats:
    """Return what the emulator `label` predicted for n rows, as float64 of shape (n,)."""
    subject = f"The emulator {label!r} returned predictions"
    values = _finite_floats(raw, subject)
    if values.shape != (n,):
        raise PluginError(f"{subject} of shape {values.shape}. predict must return shape ({n},).")
    return values


def checked_path(label: str, path: object, problem: Problem) -> Selection:
    """Return the path of the selector `label`."""
    subject = f"The selector {label!r} returned"
    if not isinstance(path, Path):
        raise PluginError(f"{subject} {type(path).__name__}. select must return a hofdkit.Path.")
    size = len(problem.xty)
    atoms = np.arange(size) if path.atoms is None else _atoms(path.atoms, size, subject)
    coefficients = _finite_floats(path.coefficients, f"{subject} coefficients")
    if coefficients.shape == (0,):  # What np.array makes of a list of no steps.
        coefficients = coefficients.reshape(0, len(atoms))
    if coefficients.ndim != 2 or coefficients.shape[1] != len(atoms):
        raise PluginError(
            f"{subject} coefficients of shape {coefficients.shape}. They must have shape "
            f"(steps, {len(atoms)}): a row for each step, and a column for each atom."
        )
    steps = len(coefficients)
    dof: Floats
    position: Floats
    if path.dof is None:
        dof = (coefficients != 0).sum(axis=1).astype(float)
    else:
        dof = _per_step(path.dof, steps, f"{subject} dof")
        if (dof < 0).any():
            raise PluginError(f"{subject} a negative dof. Degrees of freedom are at least 0.")
    if path.position is None:
        position = np.arange(1.0, steps + 1)
    else:
        position = _per_step(path.position, steps, f"{subject} position")
        if (position[1:] < position[:-1]).any():
            raise PluginError(
                f"{subject} a position that decreases. It must grow from the simplest fit to "
                "the richest: for a penalty λ, use −log λ."
            )
    return Selection(atoms, coefficients, dof, position)


def _array(raw: object, subject: str) -> np.ndarray[Any, Any]:
    try:
        return np.asarray(raw)
    except (TypeError, ValueError) as error:
        raise PluginError(f"{subject} that cannot form an array: {error}") from error


def _finite_floats(raw: object, subject: str) -> Floats:
    array = _array(raw, subject)
    if array.dtype.kind not in "fiub":
        what = f"dtype {array.dtype}" if array.ndim else f"type {type(raw).__name__}"
        raise PluginError(f"{subject} of {what}. Return a dense array of real numbers.")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise PluginError(
            f"{subject} with NaN or infinity, first at index {where}. Every number must be finite."
        )
    return array.astype(np.float64, copy=False)


def _per_step(raw: object, steps: int, subject: str) -> Floats:
    array = _finite_floats(raw, subject)
    if array.shape != (steps,):
        raise PluginError(
            f"{subject} of shape {array.shape}. It must have shape ({steps},): one number a step."
        )
    return array


def _atoms(raw: object, size: int, subject: str) -> Ints:
    atoms = _array(raw, f"{subject} atoms")
    if atoms.ndim != 1 or (atoms.size and atoms.dtype.kind not in "iu"):
        raise PluginError(
            f"{subject} atoms of shape {atoms.shape} and dtype {atoms.dtype}. "
            "They must be integers: one position for each column of the coefficients."
        )
    positions = atoms.tolist()
    if positions and not 0 <= min(positions) <= max(positions) < size:
        raise PluginError(f"{subject} atoms outside the problem. They run from 0 to {size - 1}.")
    if len(set(positions)) < len(positions):
        raise PluginError(f"{subject} atoms that repeat. Give each atom one column.")
    return atoms.astype(np.int64, copy=False)


def state_fault(value: object, depth: int = 0) -> str | None:
    """Say where and why `value` is not plain data. NaN is allowed, as it may mark a gap."""
    if isinstance(value, _SCALARS):
        return None
    if isinstance(value, np.ndarray):
        return None if value.dtype.kind in "fiub" else f" is an array of dtype {value.dtype}"
    if depth > _DEEPEST_STATE:
        return " is nested too deeply, or contains itself"
    if not isinstance(value, Mapping | list | tuple):
        return f" is of type {type(value).__name__}"
    is_mapping = isinstance(value, Mapping)
    for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
        if is_mapping and not isinstance(key, str):
            return f" has the key {key!r}, which is not a string"
        if fault := state_fault(item, depth + 1):
            return f"[{key!r}]{fault}"
    return None
