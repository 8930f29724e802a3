"""The atoms open to one search: plain products of the functions of the inputs admitted so far."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.expansion.atoms import (
    canonical,
    codes,
    inputs_of,
    no_atoms,
    number_terms,
    orders_of,
    ordinal_grid,
    slots,
    terms_of,
)
from hofdkit.expansion.bases import SEARCH_ROWS
from hofdkit.expansion.expansion import Expansion, needed_sizes
from hofdkit.expansion.screening import AMPLE_ROWS, Screen
from hofdkit.expansion.search.pairs import has_dependent_pairs, hidden_pairs
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.scoring import nominate, wide_screen
from hofdkit.expansion.search.working_set import Fits, WorkingSet, are_flat
from hofdkit.expansion.values import BasisValues
from hofdkit.expansion.workspace import Workspace
from hofdkit.kernels.atoms import add_sums, atom_moments, form_atoms
from hofdkit.kernels.codes import are_allowed, neighbours, number_rows
from hofdkit.options.checked import Family
from hofdkit.runtime.memory import require_memory, table_dtype

# Products for one pass over one order among the admitted inputs.
_PRODUCTS, _REQUESTED_PRODUCTS = 1e5, 1e7
_AUTOMATIC_CAP = 10


class Dictionary:
    """Products that are never stored: candidates come from screening a residual.

    The inputs in `families` are admitted at once, with those bases. Others take their pilot.
    """

    def __init__(
        self, workspace: Workspace, sample: Sample, families: Mapping[int, Family]
    ) -> None:
        self.workspace, self.sample = workspace, sample
        self.bases, self.rules = workspace.bases, workspace.rules
        self.options = workspace.options
        self.families: dict[int, Family] = {}
        self.table = BasisValues({}, lambda i, out: None, len(sample.y))
        self._nominated: list[tuple[float, Ints]] = []
        self._screen: Screen | None = None
        self.weigh_blocks(sample.y, no_atoms(self.rules.order))
        self.admit({**({} if workspace.is_wide else self.bases.initial), **families})

    def admit(self, families: Mapping[int, Family]) -> None:
        """Add inputs to the table, or change their bases."""
        changed = {i for i, basis in families.items() if self.families.get(i) is not basis}
        if not changed:
            return
        self.families.update(families)
        old = self.table
        sizes = {i: self.workspace.size(i, self.families[i]) for i in sorted(self.families)}
        n = len(self.sample.y)
        values = n * sum(sizes.values())
        require_memory(8.0 * values, "The search", "Lower {@degree}, or use fewer rows or inputs.")

        def fill(i: int, out: Floats) -> None:
            if i in changed:
                self.workspace.values(i, self.families[i], self.sample.rows, out)
            else:
                out[:] = old.block(i)

        runner = self.bases.runner if n > SEARCH_ROWS else None
        # A fold's fit is never reported, so single precision does as soon as that spares the cache.
        dtype = table_dtype(values, 2**25 if self.sample.rows is None else 2**17)
        self.table = BasisValues(sizes, fill, n, dtype, runner)
        self._screen = None

    def weigh_blocks(self, residual: Floats, kept: Ints) -> None:
        """Set the penalties by how alike a block's residuals (n,) are."""
        if self.rules.between is not None:
            effects = self.sample.design_effects(residual, int(self.rules.are_between(kept).sum()))
            self.rules = replace(self.rules, design_effects=effects)

    def everything(self) -> Ints | None:
        """Return all atoms, where they are few enough to select among at once."""
        return None

    @property
    def can_widen(self) -> bool:
        """Whether `widen` might find what `candidates` cannot."""
        return self.workspace.is_wide or has_dependent_pairs(self.workspace)

    def widen(
        self, residual: Floats, kept: Ints, least_score: float, with_products: bool = True
    ) -> tuple[Ints, Ints]:
        """Look among all inputs, or only at their main effects, and admit the promising ones.

        Returns their best atoms, and atoms that are of use only together.
        """
        sample, nominees = self.sample, no_atoms(self.rules.order)
        if self.workspace.is_wide:
            if with_products:
                atoms = self._nominate(residual, kept)
            else:
                atoms = nominate(self.workspace, sample, residual, kept, with_products=False)
            weights, spread = (
                sample.spread(v, self.workspace.n) for v in (sample.weights, residual)
            )
            table = self.workspace.shared(wide_screen).table
            scores = self._scores(table, atoms, weights, spread)
            fewest = 3 * (sample.n < AMPLE_ROWS)
            count = min(max(np.count_nonzero(scores > least_score), fewest), 20 + len(kept))
            nominees = atoms[np.argsort(-scores, kind="stable")[:count]]
        together = hidden_pairs(self.workspace, sample, residual) if with_products else nominees[:0]
        wanted = inputs_of(np.concatenate([nominees, together]))
        self.admit({i: self.bases.initial[i] for i in wanted if i not in self.families})
        return self.within(nominees), self.within(together)

    def _nominate(self, residual: Floats, kept: Ints) -> Ints:
        """Screen all inputs, unless that was done for a residual much like this one."""
        rss = self.sample.mean_square(residual)
        for earlier, atoms in self._nominated:
            if abs(rss - earlier) < 0.1 * rss:
                return atoms
        self._nominated.append((rss, nominate(self.workspace, self.sample, residual, kept)))
        return self._nominated[-1][1]

    def candidates(self, residual: Floats, kept: Ints, count: int) -> tuple[Ints, Floats]:
        """Return about `count` atoms that fit the residual (n,) best, and the neighbours of `kept`.

        A neighbour may be much like the atoms kept, so only the working set can score it fairly.
        """
        sample, near = self.sample, self.within(neighbours(kept))
        weighted = sample.weights * residual
        mains = self.screen.best_mains(weighted, count)
        products = self.screen.best(weighted, kept, 2 * count)
        atoms = np.concatenate([kept, near, mains, products, *self._beyond_screen(kept)])
        first = number_rows(atoms)[0][len(kept) :]
        atoms, is_near = atoms.take(first, axis=0), first < len(kept) + len(near)
        scores = self._scores(self.table, atoms, sample.weights, residual)
        ranking = np.argsort(-scores)[: np.count_nonzero(scores >= 0)]
        is_near = is_near[ranking]
        best = np.concatenate([ranking[is_near][:count], ranking[~is_near][:count]])
        return atoms.take(best, axis=0), scores[best]

    def _beyond_screen(self, kept: Ints) -> list[Ints]:
        """Return the products of the pairs kept, where the screen cannot afford their degrees."""
        highest = self.rules.cap or _AUTOMATIC_CAP
        if self.screen.cap >= highest or not len(pairs := kept[orders_of(kept) == 2]):
            return []
        inputs = slots(pairs[number_terms(pairs)[0], :2]).reshape(-1, 1, 2) - 1
        grid = ordinal_grid((highest, highest), (False, False), highest)
        return [self.within(canonical(codes(inputs, grid).reshape(-1, 2), self.rules.order))]

    def _scores(self, table: BasisValues, atoms: Ints, weights: Floats, residual: Floats) -> Floats:
        """Return each atom's gain over its penalty (k,); negative where it is of no use."""
        products, means, squares = atom_moments(
            table.values, table.locate(atoms), weights, residual
        )
        variances = np.where(are_flat(means, squares), -1.0, squares - means**2)
        noise = max(float(weights @ residual**2), 1e-300) / self.sample.n
        return np.asarray(
            products**2 / variances / noise / self.rules.penalties(atoms, self.sample.n)
        )

    @property
    def screen(self) -> Screen:
        """The search for products among the admitted inputs."""
        if self._screen is None:
            if self.options.interaction_degree == "auto":
                highest, products = self.rules.cap or _AUTOMATIC_CAP, _PRODUCTS
            else:
                highest = self.rules.cap or 2 * max(self.table.sizes.values())
                products = _REQUESTED_PRODUCTS
            self._screen = Screen(self.table, self.rules, highest, products, self.bases.runner)
        return self._screen

    def within(self, atoms: Ints) -> Ints:
        """Return those atoms that are in the dictionary."""
        return atoms.compress(self.allows(atoms), axis=0)

    def allows(self, atoms: Ints) -> Bools:
        cap = self.rules.cap or 2**30
        return are_allowed(atoms, self.table.counts, self.rules.contrasts, cap)

    def working_set(self, atoms: Ints) -> WorkingSet:
        """Assemble the products of these atoms."""
        sums = self.table.products(atoms, self.sample.weights, self.sample.y, self.bases.runner)
        return WorkingSet.from_products(atoms, sums)

    def plain(self, fits: Fits) -> tuple[Ints, Floats, Ints]:
        """Write fits on m plain products: atoms (m, order), coefficients (s, m), owners (m,).

        An owner is the position in `fits.atoms` of the atom that a product is part of.
        """
        return fits.atoms, fits.coefficients, np.arange(len(fits.atoms))

    def residual(self, fit: Fits) -> Floats:
        """Return the residual (n,) of one fit."""
        atoms, coefficients, _ = self.plain(fit)
        residual, owners = self.sample.y[None] - fit.intercepts[0], np.zeros(len(atoms), np.int64)
        add_sums(self.table.values, self.table.locate(atoms), -coefficients[0], owners, residual)
        return np.asarray(residual[0])

    def term_variances(self, fit: Fits) -> Floats:
        """Return the variance (t,) of each term's part in one fit."""
        (atoms, coefficients, owners), weights = self.plain(fit), self.sample.weights
        first, terms = number_terms(fit.atoms)
        parts = np.zeros((len(first), len(weights)))
        add_sums(self.table.values, self.table.locate(atoms), coefficients[0], terms[owners], parts)
        return np.asarray(parts**2 @ weights - (parts @ weights) ** 2)

    def predict(self, fits: Fits, rows: Ints) -> Floats:
        """Return the fits (s, m) on any m of the workspace's rows, in the units of the output."""
        atoms, coefficients, _ = self.plain(fits)

        def fill(i: int, out: Floats) -> None:
            self.workspace.values(i, self.families[i], rows, out)

        table = BasisValues(needed_sizes(atoms), fill, len(rows))
        values = np.empty((len(atoms), len(rows)))
        form_atoms(table.values, table.locate(atoms), np.ones(len(rows)), 0, values)
        standard = coefficients @ values + fits.intercepts[:, None]
        return np.asarray(self.sample.centre + self.sample.scale * standard)

    def expansion(self, fit: Fits) -> Expansion:
        """Return one fit as a function, in the units of the output."""
        atoms, coefficients, owners = self.plain(fit)
        terms = terms_of(fit.atoms)
        expansion = Expansion.collect(
            {i: self.bases.functions(i, self.families[i]) for i in inputs_of(atoms)},
            atoms,
            coefficients[0],
            [terms[owner] for owner in owners.tolist()],
            fit.intercepts[0],
        )
        return expansion.scaled(self.sample.scale, self.sample.centre)
