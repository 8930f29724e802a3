"""The variance of the fitted function's conditional expectation, for any subset of its inputs.

The fit is a sum of products of functions of one input. Given a subset,

1. each missing input is regressed on the subset, which gives an index;
2. its functions are smoothed against that index, and take their place in the products;
3. what that leaves of the fit is regressed on the subset.

The first two steps reach interactions of a far higher order than any library holds. The third
needs no assumption from them, and mends what they miss. Residuals are divided by
sqrt(1 − leverage), so that their mean square is not flattered by the fitting.

Large rich products may cancel on the rows and be wild between them, which is where step 2 goes.
Such a fit is also regressed on the subset directly, and the better regression stands.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hofdkit.analysis.effects.blocked import BlockRegression
from hofdkit.analysis.effects.features import Variable
from hofdkit.analysis.effects.guide import Feature, Guide
from hofdkit.analysis.effects.library import LEAST_DOF, Library
from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.kernels.atoms import add_sums
from hofdkit.kernels.codes import number_rows
from hofdkit.kernels.regression import curves, inner_products, regress, standardise
from hofdkit.surrogate.atoms import ordinals, slots
from hofdkit.surrogate.expansion import Expansion

# Shares of a target's variance.
_LEAST_GAIN = 2e-5
_WEAK_INDEX = 0.25
_MINOR_CURVES = 3
_WILD = 0.05

_Regression = Callable[[Ints, Floats, Floats, Floats, Floats, float], tuple[Ints, Floats, Floats]]


class Pieces:
    """A fit on n rows, as sums of products of the rows of a table.

    Attributes
    ----------
    table : ndarray of shape (c, n)
        The constant, then each input's whole main effect and its factors in interactions.
    spans : dict from input to slice
        Its rows of the table.
    size : float
        The sum of the squared coefficients of the rich products.
    """

    def __init__(self, expansion: Expansion, columns: Mapping[int, Floats]) -> None:
        fit = expansion.merged()
        is_main = (fit.atoms > 0).sum(axis=1) == 1
        products = fit.atoms[~is_main]
        is_rich = ordinals(products).sum(axis=1) > 4
        self.size = float(np.square(fit.coefficients[~is_main][is_rich]).sum())
        blocks: list[Floats] = [np.ones((1, len(next(iter(columns.values())))))]
        mains = []
        atoms, start = np.zeros_like(products), 1
        self.spans: dict[int, slice] = {}
        for i, functions in fit.functions.items():
            values = functions(columns[i])
            own, within = is_main & (slots(fit.atoms[:, 0]) == i + 1), slots(products) == i + 1
            used, places = np.unique(ordinals(products[within]), return_inverse=True)
            atoms[within] = start + places
            block = values[used - 1]
            if own.any():
                mains.append(start + len(block))
                main = fit.coefficients[own] @ values[ordinals(fit.atoms[own, 0]) - 1]
                block = np.vstack([block, main])
            self.spans[i] = slice(start, start := start + len(block))
            blocks.append(block)
        self.table = np.concatenate(blocks)
        self._atoms = np.concatenate([atoms, np.zeros((len(mains), atoms.shape[1]), np.int64)])
        self._atoms[len(atoms) :, 0] = mains
        self._coefficients = np.concatenate([fit.coefficients[~is_main], np.ones(len(mains))])

    def evaluate(self, table: Floats) -> Floats:
        """Return the fit (n,), but for its constant, from a table like this one."""
        out, owners = np.zeros((1, table.shape[1])), np.zeros(len(self._atoms), np.int64)
        add_sums(table, self._atoms, self._coefficients, owners, out)
        return np.asarray(out[0])

    def features(self, table: Floats, places: Mapping[int, int]) -> list[Feature]:
        """Return each term's part of the fit, the largest first, and then the factors in those.

        `places` numbers the inputs.
        """
        owners = np.zeros(len(table), np.int64)
        for i, span in self.spans.items():
            owners[span] = places[i] + 1
        first, terms = number_rows(inputs := owners[self._atoms])
        parts = np.zeros((len(first), table.shape[1]))
        add_sums(table, self._atoms, self._coefficients, terms, parts)
        needs = [own[own > 0] - 1 for own in inputs[first]]
        factors = dict.fromkeys(self._atoms[(self._atoms > 0).sum(axis=1) > 1].ravel().tolist())
        ranked: list[Feature] = [
            (needs[t].tolist(), parts[t]) for t in np.argsort(-parts.var(axis=1))
        ]
        return ranked + [([owners[row] - 1], table[row]) for row in factors if row]


class _Index(NamedTuple):
    """A function (n,) of the present inputs, and 1 − leverage (n,) in fitting it."""

    values: Floats
    dof: Floats


class Conditional:
    """Regresses a fit on subsets of m inputs, among which are all that it uses.

    Parameters
    ----------
    expansion : Expansion
    variables : mapping from input to Variable
        The weightiest first.
    """

    def __init__(self, expansion: Expansion, variables: Mapping[int, Variable]) -> None:
        pieces = Pieces(expansion, {i: own.given for i, own in variables.items()})
        self._pieces, self._variables = pieces, list(variables.values())
        self._inputs, self._weights = list(variables), self._variables[0].weights
        self._spans = {k: pieces.spans[i] for k, i in enumerate(variables) if i in pieces.spans}
        self._function = pieces.evaluate(pieces.table)
        self._variance = self._spread(self._function)
        self._means = pieces.table @ self._weights
        self._variances = (pieces.table - self._means[:, None]) ** 2 @ self._weights
        fitted = {k: pieces.table[span] for k, span in self._spans.items()}
        self._library = Library(self._variables, fitted, self._function)
        self._on_library = self._regression(self._library.values, self._library.gram)

    def explained(self, present: Bools) -> float:
        """Return Var E[f | the present inputs (m,)] / Var f."""
        missing = [k for k in self._spans if not present[k]]
        if not missing or not present.any() or not self._variance:
            return float(not missing)
        library, table = self._library, self._pieces.table.copy()
        offered, penalties = library.offer(present)
        for k in missing:
            self._replace(table, self._spans[k], self._indices(k, offered, penalties))
        rest = self._function - self._pieces.evaluate(table)
        left = self._left_of(rest, offered, penalties)
        if self._pieces.size > _WILD * self._variance or left > self._variance:
            left = min(left, self._left_of(self._function, offered, penalties))
        return max(1 - left / self._variance, 0.0)

    def guide(self, seats: Ints) -> Guide:
        """Return a quick game like this one, in which input k belongs to player `seats[k]`."""
        places = {i: k for k, i in enumerate(self._inputs)}
        leads, values = self._library.leads, self._library.values
        lines, others = (
            [([k], values[a]) for k, own in enumerate(leads) for a in own[part]]
            for part in (slice(1), slice(1, None))
        )
        features = [*lines, *self._pieces.features(self._pieces.table, places), *others]
        return Guide(features, self._function, self._weights, seats)

    def _left_of(self, target: Floats, offered: Ints, penalties: Floats) -> float:
        """Return the mean square that regressing target (n,) on the offered features leaves."""
        centred = self._weights * (target - self._weights @ target)
        covariances = inner_products(self._library.values, offered, centred)
        _, residual, dof = self._regress(offered, penalties, covariances, target, self._variance)
        return float(self._weights @ (residual**2 / dof))

    def _indices(self, k: int, offered: Ints, penalties: Floats) -> list[_Index]:
        """Regress the simplest functions of one input, and return those that can be foretold."""
        library, indices = self._library, []
        for lead in library.leads[k]:
            target, covariances = library.values[lead].astype(float), library.gram[lead, offered]
            # An index need not be precise, so its smallest gains are not worth their time.
            chosen, residual, dof = self._regress(offered, penalties, covariances, target, 10.0)
            if len(chosen):
                # Leverage stays out of the values: curves would read the row's own target in it.
                indices.append(_Index(target - residual, dof))
                # Where the input's mean says little, its spread may say more.
                if not self._variables[k].is_factor and self._spread(residual) < 1 - _WEAK_INDEX:
                    break
        return indices

    def _replace(self, table: Floats, span: slice, indices: Sequence[_Index]) -> None:
        """Replace one input's functions with their regressions on curves of its indices."""
        table[span] = self._means[span, None]
        if not indices:
            return
        standard = np.array([index.values for index in indices])
        standardise(standard, self._weights)
        features = np.concatenate(
            [curves(standard[0]), *(curves(index)[:_MINOR_CURVES] for index in standard[1:])]
        )
        standardise(features, self._weights)
        weighted, offered = features * self._weights, np.arange(len(features))
        gram, penalties = weighted @ features.T, 3 + 2 * np.log1p(offered)
        inherited = np.maximum(indices[0].dof, LEAST_DOF)
        on_curves = self._regression(features, gram)
        for row in range(span.start, span.stop):
            target, gain = self._pieces.table[row], _LEAST_GAIN * self._variances[row]
            chosen, residual, dof = on_curves(
                offered, penalties, weighted @ target, target, self._weights, gain
            )
            if len(chosen):
                table[row] = target - residual / np.sqrt(dof * inherited)

    def _regress(
        self, offered: Ints, penalties: Floats, covariances: Floats, target: Floats, scale: float
    ) -> tuple[Ints, Floats, Floats]:
        arguments = offered, penalties, covariances, target, self._weights, _LEAST_GAIN * scale
        chosen, residual, dof = self._on_library(*arguments)
        return chosen, residual, dof * self._library.dof(chosen, residual)

    def _regression(self, features: Floats, gram: Floats) -> _Regression:
        if groupings := self._variables[0].groupings:
            return BlockRegression(groupings, features, gram)
        return partial(regress, features, gram)

    def _spread(self, values: Floats) -> float:
        return float(self._weights @ (values - self._weights @ values) ** 2)
