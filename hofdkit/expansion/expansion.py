"""A fitted function, as sums of atoms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import Term, terms_of
from hofdkit.expansion.functions import Functions
from hofdkit.expansion.values import BasisValues
from hofdkit.kernels.atoms import add_sums
from hofdkit.kernels.codes import ORDINAL, SHIFT, number_rows
from hofdkit.options.checked import Family

# Encoded inputs: entry i is input i on every row.
Columns: TypeAlias = Floats | Sequence[Floats]

# Functions (k, n) that have been evaluated on those rows already.
Known: TypeAlias = Mapping[tuple[int, Family], Floats]

_BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class Expansion:
    """A constant plus one component for each of t terms, in the units of y.

    Attributes
    ----------
    functions : mapping from input to Functions
        For every input that the atoms use.
    terms : tuple of t tuples of int
    atoms : ndarray of shape (m, order)
        A component may hold atoms of fewer inputs than its term has, and the constant.
    coefficients : ndarray of shape (m,)
    owners : ndarray of shape (m,)
        The term to which each atom belongs.
    constant : float
    """

    functions: Mapping[int, Functions]
    terms: tuple[Term, ...]
    atoms: Ints
    coefficients: Floats
    owners: Ints
    constant: float

    @classmethod
    def collect(
        cls,
        functions: Mapping[int, Functions],
        atoms: Ints,
        coefficients: Floats,
        owners: Sequence[Term],
        constant: float,
    ) -> "Expansion":
        """Build one from the term that owns each atom."""
        terms = sorted(set(owners), key=lambda term: (len(term), term))
        numbers = {term: number for number, term in enumerate(terms)}
        used = {i: functions[i] for i in sorted({i for term in terms for i in term})}
        owned = np.array([numbers[term] for term in owners], np.int64)
        return cls(used, tuple(terms), atoms, coefficients, owned, float(constant))

    @classmethod
    def constant_at(cls, value: float) -> "Expansion":
        return cls.collect({}, np.zeros((0, 1), np.int64), np.zeros(0), [], value)

    @property
    def inputs(self) -> list[int]:
        """The inputs that it depends on, in order."""
        return sorted(self.functions)

    def renumbered(self, inputs: Sequence[int]) -> "Expansion":
        """Return the same function, with input k as `inputs[k]`. They must increase."""
        moved = np.append(0, np.add(inputs, 1))[self.atoms >> SHIFT] << SHIFT
        return replace(
            self,
            functions={inputs[k]: own for k, own in self.functions.items()},
            terms=tuple(tuple(inputs[k] for k in term) for term in self.terms),
            atoms=moved | (self.atoms & ORDINAL),
        )

    def merged(self) -> "Expansion":
        """Return the same function with each atom once, in the term of its own inputs."""
        first, numbers = number_rows(np.ascontiguousarray(self.atoms))
        atoms = self.atoms[first]
        sums = np.bincount(numbers, self.coefficients, len(first)).astype(float)
        varies = atoms[:, 0] > 0
        constant = self.constant + sums[~varies].sum()
        atoms, sums = atoms[varies], sums[varies]
        return self.collect(self.functions, atoms, sums, terms_of(atoms), constant)

    def as_one_term(self) -> "Expansion":
        """Return the same function without its components, which is quicker to evaluate."""
        merged = self.merged()
        return replace(merged, terms=(tuple(self.inputs),), owners=0 * merged.owners)

    def main_effects(self) -> "Expansion":
        """Return only the components of one input."""
        kept = np.array([len(term) == 1 for term in self.terms], bool)[self.owners]
        owners = [self.terms[t] for t in self.owners[kept].tolist()]
        return self.collect(self.functions, self.atoms[kept], self.coefficients[kept], owners, 0)

    def scaled(self, scale: float, shift: float) -> "Expansion":
        """Return shift + scale × this function."""
        constant = shift + scale * self.constant
        return replace(self, coefficients=scale * self.coefficients, constant=constant)

    def component_blocks(
        self, columns: Columns, known: Known | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield a slice of the rows, and the components (t, rows) there."""
        count = len(self.terms)
        for rows, table in table_blocks(self.functions, self.atoms, columns, known, count):
            values = np.zeros((count, table.values.shape[1]))
            add_sums(table.values, table.locate(self.atoms), self.coefficients, self.owners, values)
            yield rows, values

    def components(self, columns: Columns) -> Floats:
        """Return the components on n rows, with shape (t, n)."""
        values = np.empty((len(self.terms), len(columns[0])))
        for rows, block in self.component_blocks(columns):
            values[:, rows] = block
        return values

    def component(self, points: Mapping[int, Floats]) -> Floats:
        """Return the component (n,) of exactly these inputs, at n values of each."""
        term = tuple(sorted(points))
        own = self.owners == (self.terms.index(term) if term in self.terms else -1)
        parts = self.atoms[own], self.coefficients[own], 0 * self.owners[own]
        columns = [points.get(i, points[term[0]]) for i in range(term[-1] + 1)]
        return Expansion(self.functions, (term,), *parts, 0.0).predict(columns)

    def predict(self, columns: Columns) -> Floats:
        """Return the function on n rows, with shape (n,)."""
        values = np.full(len(columns[0]), self.constant)
        for rows, block in self.component_blocks(columns):
            # One by one, since the order of NumPy's own sum depends on the shape.
            for component in block:
                values[rows] += component
        return values


def spread_columns(columns: Mapping[int, Floats]) -> list[Floats]:
    """Return the columns (n,) of some inputs in their places, with zeros for those between."""
    absent = np.broadcast_to(0.0, len(next(iter(columns.values()))))
    return [columns.get(i, absent) for i in range(max(columns) + 1)]


def needed_sizes(atoms: Ints) -> dict[int, int]:
    """Return the highest ordinal that the atoms use, for each of their inputs."""
    used = sorted(set(atoms.ravel().tolist()) - {0})
    return {(code >> SHIFT) - 1: code & ORDINAL for code in used}


def table_blocks(
    functions: Mapping[int, Functions],
    atoms: Ints,
    columns: Columns,
    known: Known | None = None,
    extra: int = 0,
) -> Iterator[tuple[slice, BasisValues]]:
    """Yield a slice of the rows and a table there, sized for `extra` more values a row."""
    sizes, n = needed_sizes(atoms), len(columns[0])
    height = int(np.clip(_BLOCK_VALUES // (sum(sizes.values()) + extra + 1), 512, 16_384))
    for start in range(0, n, height):
        rows = slice(start, min(start + height, n))

        def fill(i: int, out: Floats, rows: slice = rows) -> None:
            values = known.get((i, functions[i].family)) if known else None
            if values is not None and not functions[i].more:
                out[:] = values[: len(out), rows]
            else:
                functions[i](np.asarray(columns[i][rows], float), out)

        yield rows, BasisValues(sizes, fill, rows.stop - start)
