"""The atoms open to one search: plain products of the functions of the inputs admitted so far."""

from collections.abc import Iterable, Mapping

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.fitting.atoms import (
    canonical,
    distinct,
    inputs_of,
    keys,
    no_atoms,
    ranks,
    slots,
    terms_of,
)
from hofdkit.fitting.expansion import Expansion
from hofdkit.fitting.functions import Functions
from hofdkit.fitting.knobs import K
from hofdkit.fitting.memory import require_memory, table_dtype
from hofdkit.fitting.options import Family
from hofdkit.fitting.sample import Sample
from hofdkit.fitting.scoring import best_atoms
from hofdkit.fitting.screening import Screen
from hofdkit.fitting.survey import Survey
from hofdkit.fitting.table import Table
from hofdkit.fitting.working_set import Fits, WorkingSet
from hofdkit.kernels.atoms import add_sums, form_atoms

# Products for one pass over one order among the admitted inputs.
_PRODUCTS, _REQUESTED_PRODUCTS = 1e5, 1e7


class Dictionary:
    """Products that are never stored: candidates come from screening a residual.

    Parameters
    ----------
    survey : Survey
    sample : Sample
    families : mapping from input to Family
        Inputs to admit at once, with their bases. Others take their pilot.
    """

    def __init__(self, survey: Survey, sample: Sample, families: Mapping[int, Family]) -> None:
        self.survey, self.sample = survey, sample
        self.design, self.grammar = survey.design, survey.design.grammar
        self.families: dict[int, Family] = {}
        self.table = Table({}, lambda i, out: None, survey.rows.n)
        self._screen: Screen | None = None
        self._size = survey.rows.affordable(min(len(self.design.varying), 24))
        self.admit({**({} if survey.is_wide else self.design.pilots), **families})

    def admit(self, families: Mapping[int, Family]) -> None:
        """Add inputs to the table, or change their bases."""
        changed = {i for i, basis in families.items() if self.families.get(i) is not basis}
        if not changed:
            return
        self.families.update(families)
        rows, old = self.survey.rows, self.table
        sizes = {i: self._size(i, self.families[i]) for i in sorted(self.families)}
        values = rows.n * sum(sizes.values())
        require_memory(8.0 * values, "The search", "Lower `degree`, or use fewer rows or inputs.")

        def fill(i: int, out: Floats) -> None:
            if i in changed:
                rows.values(i, self.families[i], out)
            else:
                out[:] = old.block(i)

        runner = self.design.runner if rows.n > 20_000 else None
        self.table = Table(sizes, fill, rows.n, table_dtype(values, 2**25), runner)
        self._screen = None

    def everything(self) -> Ints | None:
        """Return all atoms, where they are few enough to select among at once."""
        return None

    @property
    def can_widen(self) -> bool:
        """Whether `widen` might find what `candidates` cannot."""
        return self.survey.is_wide or self.survey.has_dependent_pairs

    def widen(self, residual: Floats, kept: Ints, least_merit: float) -> tuple[Ints, Ints]:
        """Look among all inputs, and admit the promising ones.

        Returns their best atoms, and atoms that are of use only together.
        """
        nominees = no_atoms(self.grammar.order)
        if self.survey.is_wide:
            atoms, merits = self.survey.nominate(self.sample, residual, kept)
            count = np.count_nonzero(merits > least_merit)
            nominees = atoms[: min(max(count, 3), 20 + len(kept))]
        together = self.survey.hidden_pairs(self.sample, residual)
        wanted = inputs_of(np.concatenate([nominees, together]))
        self.admit({i: self.design.pilots[i] for i in wanted if i not in self.families})
        return self.within(nominees), self.within(together)

    def candidates(self, residual: Floats, kept: Ints, count: int) -> Ints:
        """Return about `count` atoms that fit the residual (n,) best, and the neighbours of `kept`.

        A neighbour may be much like the atoms kept, so only the working set can score it fairly.
        """
        weighted, order = self.sample.weights * residual, self.grammar.order
        functions = self.table.codes[1:]
        mains = (self.table.values[1:] @ weighted.astype(self.table.values.dtype)) ** 2
        mains /= self.grammar.complexity(functions) + np.log(self.sample.n) + 1
        mains = canonical(functions[np.argsort(-mains)[:count], None], order)
        near = self.within(_neighbours(kept))
        atoms = distinct(kept, near, mains, self.screen.best(weighted, kept, 2 * count))[
            len(kept) :
        ]
        atoms, _ = best_atoms(self.table, self.grammar, self.sample, residual, atoms)
        is_near = np.isin(keys(atoms), keys(near))
        return np.concatenate([atoms[is_near][:count], atoms[~is_near][:count]])

    @property
    def screen(self) -> Screen:
        """The search for products among the admitted inputs."""
        if self._screen is None:
            if self.design.options.interaction_degree == "auto":
                highest, products = self.grammar.cap or K["cap"], _PRODUCTS
            else:
                highest = self.grammar.cap or 2 * max(self.table.sizes.values())
                products = _REQUESTED_PRODUCTS
            self._screen = Screen(self.table, self.grammar, highest, products, self.design.runner)
        return self._screen

    def within(self, atoms: Ints) -> Ints:
        """Return those atoms that are in the dictionary."""
        allowed = self.table.holds(atoms)
        if self.grammar.cap is not None:
            is_main = (atoms > 0).sum(axis=1) == 1
            allowed &= is_main | (self.grammar.degrees(atoms).sum(axis=1) <= self.grammar.cap)
        return atoms[allowed]

    def working_set(self, atoms: Ints) -> WorkingSet:
        """Assemble the products of these atoms."""
        self.design.runner.check()
        rows = self.table.rows(atoms)
        return WorkingSet.from_products(atoms, self.table.values, rows, self.sample)

    def plain(self, fits: Fits) -> tuple[Ints, Floats, Ints]:
        """Write fits on m plain products: atoms (m, order), coefficients (s, m), owners (m,).

        An owner is the position in `fits.atoms` of the atom that a product is part of.
        """
        return fits.atoms, fits.coefficients, np.arange(len(fits.atoms))

    def residual(self, fit: Fits) -> Floats:
        """Return the residual (n,) of one fit."""
        atoms, coefficients, _ = self.plain(fit)
        residual, owners = self.sample.y[None] - fit.intercepts[0], np.zeros(len(atoms), np.int64)
        add_sums(self.table.values, self.table.rows(atoms), -coefficients[0], owners, residual)
        return np.asarray(residual[0])

    def predict(self, fits: Fits, rows: Ints) -> Floats:
        """Return the fits (s, m) on m of the rows, in the units of the output."""
        atoms, coefficients, _ = self.plain(fits)
        values, table = np.empty((len(atoms), len(rows))), self.table.values.take(rows, axis=1)
        form_atoms(table, self.table.rows(atoms), np.ones(len(rows)), 0, values)
        standard = coefficients @ values + fits.intercepts[:, None]
        return np.asarray(self.sample.centre + self.sample.scale * standard)

    def expansion(self, fit: Fits) -> Expansion:
        """Return one fit as a function, in the units of the output."""
        atoms, coefficients, owners = self.plain(fit)
        terms = terms_of(fit.atoms)
        expansion = Expansion.collect(
            self.functions(inputs_of(atoms)),
            atoms,
            coefficients[0],
            [terms[owner] for owner in owners.tolist()],
            fit.intercepts[0],
        )
        return expansion.scaled(self.sample.scale, self.sample.centre)

    def functions(self, inputs: Iterable[int]) -> dict[int, Functions]:
        return {i: self.design.functions(i, self.families[i]) for i in inputs}


def _neighbours(atoms: Ints) -> Ints:
    """Return the atoms with one factor a little simpler or richer, or without it."""
    order = atoms.shape[1]
    steps = np.array([1, 2, -1, -2])[:, None, None] * np.eye(order, dtype=np.int64)
    moved = atoms[:, None] + steps.reshape(-1, order)
    is_valid = (
        (slots(moved) == slots(atoms)[:, None]) & ((ranks(moved) > 0) == (atoms[:, None] > 0))
    ).all(axis=2)
    fewer = canonical(
        (atoms[:, None] * (1 - np.eye(order, dtype=np.int64))).reshape(-1, order), order
    )
    return np.concatenate([moved[is_valid], fewer[fewer[:, 0] > 0]])
