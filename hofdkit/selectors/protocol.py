"""What a selector is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints


class Gram:
    """A symmetric matrix of shape (k, k), whose columns are computed on demand.

    Parameters
    ----------
    source : ndarray of shape (k, k), or callable
        The matrix, or a function from m positions to their columns, as an array of shape (m, k).
    size : int, optional
        k, where `source` is a function.

    Attributes
    ----------
    values : ndarray of shape (k, k)
        C-contiguous storage for compiled code to read. Row j is valid where `known[j]`.
    known : ndarray of shape (k,)
    """

    def __init__(self, source: Floats | Callable[[Ints], Floats], size: int = 0) -> None:
        self._source = source if callable(source) else None
        self.values: Floats = (
            np.empty((size, size)) if callable(source) else np.ascontiguousarray(source, float)
        )
        self.known: Bools = np.full(len(self.values), self._source is None)

    def column(self, j: int) -> Floats:
        """Return column j, of shape (k,)."""
        if not self.known[j]:
            self.compute(np.array([j]))
        column: Floats = self.values[j]
        return column

    def dense(self) -> Floats:
        """Return the whole matrix, of shape (k, k)."""
        self.compute(np.arange(len(self.known)))
        return self.values

    def compute(self, positions: Ints) -> None:
        """Make the columns at these positions (m,) known. Several cost little more than one."""
        if self._source is not None and len(missing := positions[~self.known[positions]]):
            self.values[missing] = self._source(missing)
            self.known[missing] = True


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A sparse regression of y on k atoms. Later releases may add fields.

    The atoms and y have mean 0 and variance 1, and products are means over the rows. So the mean
    squared residual of coefficients b is ``yty - 2 b @ xty + b @ gram @ b``. There is at least one
    atom. The Gram matrix may be singular.

    Attributes
    ----------
    gram : Gram
        XᵀX / n, with a unit diagonal.
    xty : ndarray of shape (k,)
        Xᵀy / n.
    yty : float
        yᵀy / n.
    n : float
        The effective number of rows.
    terms : ndarray of shape (k,)
        Atoms of the same inputs share a number, from 0 up. For group penalties.
    penalty : ndarray of shape (k,)
        Positive weights: an atom needs `penalty` times the correlation to compete.
    max_atoms : int
        The path may end once this many atoms are non-zero. At least 1.
    max_steps : int
        The path may end after this many steps. At least 1.
    min_gain : float
        The path may end once a step lowers the mean squared residual by less than this.
    """

    gram: Gram
    xty: Floats
    yty: float
    n: float
    terms: Ints
    penalty: Floats
    max_atoms: int
    max_steps: int
    min_gain: float


@dataclass(frozen=True, kw_only=True)
class Path:
    """Fits from the simplest to the richest, in s steps. Later releases may add fields.

    Leave out the empty fit: the core always considers it. A path may have no steps.

    Attributes
    ----------
    coefficients : ndarray of shape (s, m)
        One row a step.
    atoms : ndarray of shape (m,), optional
        The atom of each column of `coefficients`; all others are 0. By default, all k in order.
    dof : ndarray of shape (s,), optional
        Degrees of freedom, for Mallows' Cp. By default, the number of non-zero coefficients.
    position : ndarray of shape (s,), optional
        A non-decreasing coordinate that means the same on other rows, such as −log λ.
        Cross-validation chooses one value of it. By default, the step number.
    """

    coefficients: Floats
    atoms: Ints | None = None
    dof: Floats | None = None
    position: Floats | None = None


@runtime_checkable
class Selector(Protocol):
    """A method of sparse regression.

    The core screens the dictionary, stops the path, refits and cross-validates. A selector need
    not inherit from this class.
    """

    def select(self, problem: Problem) -> Path:
        """Return the path. This is called from several threads, so keep no state on `self`."""
