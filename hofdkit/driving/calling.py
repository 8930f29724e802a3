"""Calling a model in the form that it takes, and checking what it returns."""

import dis
import inspect
import pickle
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.errors import InputError
from hofdkit.laws.alone import RowFormat


class Form(Enum):
    """What a model takes."""

    TABLE = "a table of rows"
    RUN = "the inputs of one run"
    ARGUMENTS = "an argument for each input"


class ShapeError(InputError):
    """A model ran, but did not return one number for each row."""


class Attempt(NamedTuple):
    """One run's output, which is NaN if it failed; and the error, if it raised one."""

    value: float
    error: Exception | None = None


@dataclass(frozen=True)
class Caller:
    """A model, the form that it takes, and the `names` of its arguments if they are the inputs'.

    `wants_array` says that it takes no data frame, though the inputs have names. `wants_types` says
    that the series of one run must keep whole numbers whole, at which NumPy's functions then fail.
    """

    model: Callable[..., Any]
    form: Form
    names: Sequence[str] = ()
    wants_array: bool = False
    wants_types: bool = False

    @classmethod
    def possible(cls, model: Any, rows: RowFormat, vectorized: Any) -> list["Caller"]:
        """Check the arguments, and return the ways to call it in the order in which to try them."""
        if not callable(model):
            raise InputError(f"model={model!r} cannot be called. Give a function of the inputs.")
        if vectorized not in (None, True, False):
            raise InputError(f"vectorized={vectorized!r} is not known. Give True, False or None.")
        forms = {None: [Form.TABLE, Form.RUN], True: [Form.TABLE], False: [Form.RUN]}[vectorized]
        if len(names := rows.names) > 1 and _has_names(model, names):
            return [cls(model, Form.ARGUMENTS, names)]
        if len(names) == len(_required(model)) > 1:
            return [cls(model, Form.ARGUMENTS)]
        callers = [cls(model, form) for form in forms]
        if rows.is_named and vectorized is None:
            callers += [cls(model, Form.RUN, wants_types=True)] * bool(rows.dtypes)
            callers += [cls(model, form, wants_array=True) for form in forms]
        return callers

    def each(self, rows: Any) -> Floats:
        """Return the outputs (n,), from a call for each row unless the model takes a table."""
        runs = rows = np.array(rows) if self.wants_array else rows.copy()
        if self.form is Form.TABLE:
            return _numbers(self.model(rows), len(rows))
        if self.form is Form.ARGUMENTS and hasattr(rows, "iloc"):
            runs = rows.itertuples(index=False, name=None)
        elif hasattr(rows, "iloc"):
            cells = rows.astype(object) if self.wants_types else rows
            runs = (cells.iloc[k] for k in range(len(rows)))
        call = self.model if self.form is Form.RUN else self._spread
        return np.concatenate([_numbers(np.atleast_1d(call(run)), 1) for run in runs])

    def together(self, rows: Any) -> Floats:
        """Return them from one call, in which each argument is a column."""
        if self.form is not Form.ARGUMENTS:
            return self.each(rows)
        columns = [rows[n].to_numpy(copy=True) for n in rows] if hasattr(rows, "iloc") else rows.T
        return _numbers(self._spread(list(columns.copy())), len(rows))

    def attempt(self, row: Any) -> Attempt:
        """Make one run, given as a table of one row or none. This may be in another process."""
        try:
            value = float(np.append(self.each(row), nan)[0])
        except Exception as error:
            return Attempt(nan, error)
        return Attempt(value if isfinite(value) else nan)

    def _spread(self, values: Sequence[Any]) -> Any:
        if self.names:
            return self.model(**dict(zip(self.names, values, strict=True)))
        return self.model(*values)


def portable_attempt(caller: Caller, row: Any) -> Attempt:
    """Do as `Caller.attempt`, with an error that can come back from another process."""
    value, error = caller.attempt(row)
    if error is None:
        return Attempt(value)
    text, is_own = "".join(traceback.format_exception(error)), not may_be_wrong_form(error)
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(repr(error))
    assert error is not None
    error.add_note(f"In the worker:\n{text}")
    vars(error)["hofdkit_is_own"] = is_own
    return Attempt(value, error)


def may_be_wrong_form(error: Exception) -> bool:
    """Whether an error may come from the form of the argument, and not from a run that failed.

    Such an error comes from indexing or arithmetic, and not from a `raise` in the user's own code.
    """
    if "hofdkit_is_own" in vars(error):
        return not vars(error)["hofdkit_is_own"]
    if isinstance(error, OSError | ArithmeticError):
        return False
    if isinstance(error, ShapeError) or (last := error.__traceback__) is None:
        return True
    while last.tb_next is not None:
        last = last.tb_next
    package = str(last.tb_frame.f_globals.get("__name__")).partition(".")[0]
    is_raised = dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return not is_raised or package in ("numpy", "pandas", "scipy")


def _numbers(returned: Any, n: int) -> Floats:
    try:
        values = np.asarray(returned, float)
    except (TypeError, ValueError):
        values = np.zeros((0, 0))
    if values.shape not in ((n,), (n, 1)):
        shape = getattr(returned, "shape", None)
        what = f"an array of shape {shape}" if shape and values.size else f"{returned!r:.60}"
        raise ShapeError(
            f"The model returned {what} for {n} row(s). It must return one number for each row, "
            "or a single number if it takes one run."
        )
    return values.ravel()


def _parameters(model: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    with suppress(TypeError, ValueError):
        return dict(inspect.signature(model).parameters)
    return {}


def _has_names(model: Callable[..., Any], names: Sequence[str]) -> bool:
    return set(names) <= _parameters(model).keys()


def _required(model: Callable[..., Any]) -> list[str]:
    parameters = _parameters(model).values()
    return [p.name for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL]
