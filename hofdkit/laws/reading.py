"""The law of the inputs, under which components are orthogonal and moments are taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.data.columns import Column
from hofdkit.data.dataset import FEWEST_ROWS, Dataset
from hofdkit.data.encoding import Encoding, encode_rows
from hofdkit.errors import InputError, listing, require_names
from hofdkit.kernels.atoms import add_gram
from hofdkit.kernels.codes import number_rows
from hofdkit.surrogate.atoms import inputs_of, ordinals, slots
from hofdkit.surrogate.expansion import Columns, Expansion, Known, needed_sizes, table_blocks
from hofdkit.surrogate.functions import Functions, Points, distinct_values

_NORMAL_SCORES = np.linspace(-6.5, 6.5, 4001)
_MOST_SUPPORT = 100_000


@dataclass(frozen=True)
class RowLaw:
    """The law that gives each of n rows its weight (n,). The weights sum to 1."""

    columns: Columns
    weights: Floats
    known: Known | None = None

    @property
    def rows(self) -> float:
        """The effective number of rows."""
        return float(1 / (self.weights @ self.weights))

    def marginal(self, i: int) -> Points:
        """Return the values of one input, and their weights."""
        return self.columns[i], self.weights

    def take(self, rows: slice | Ints) -> "RowLaw":
        """Return the law of some of the rows."""
        weights = self.weights[rows]
        return RowLaw([column[rows] for column in self.columns], weights / weights.sum())

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        """Return the mean products (k, k) within each set of atoms (k, order)."""
        grams = [np.zeros((len(atoms) + 1,) * 2) for atoms in sets]
        for rows, table in table_blocks(functions, np.concatenate(sets), self.columns, self.known):
            weights = np.array(self.weights[rows])
            for atoms, gram in zip(sets, grams, strict=True):
                add_gram(table.values, table.locate(atoms), weights, weights, gram, 0)
        return [gram[:-1, :-1] for gram in grams]

    def covariance(self, expansion: Expansion) -> Floats:
        """Return the covariance (t, t) of the components."""
        count = len(expansion.terms)
        means, products = np.zeros(count), np.zeros((count, count))
        for rows, values in expansion.component_blocks(self.columns, self.known):
            weighted = values * self.weights[rows]
            means += weighted.sum(axis=1)
            products += weighted @ values.T
        return products - np.outer(means, means)


@dataclass(frozen=True)
class ProductLaw:
    """Independent inputs, each with its own points and weights. Moments factorise exactly.

    `is_sampled` says that the marginals are the runs' own, and so have their sampling error.
    """

    marginals: Sequence[Points]
    is_sampled: bool = False

    @property
    def rows(self) -> float:
        """The effective number of rows."""
        return np.inf

    def marginal(self, i: int) -> Points:
        """Return the values of one input, and their weights."""
        return self.marginals[i]

    def grams(self, functions: Mapping[int, Functions], sets: Sequence[Ints]) -> list[Floats]:
        """Return the mean products (k, k) within each set of atoms (k, order)."""
        factors = {}
        for i, size in needed_sizes(np.concatenate(sets)).items():
            points, weights = self.marginals[i]
            values = np.ones((size + 1, len(points)))
            functions[i](points, values[1:])
            factors[i] = (values * weights) @ values.T
        grams: list[Floats] = []
        for atoms in sets:
            grams.append(np.ones((len(atoms), len(atoms))))
            for i in inputs_of(atoms):
                own = (ordinals(atoms) * (slots(atoms) == i + 1)).sum(axis=1)
                has, lacks = np.flatnonzero(own), np.flatnonzero(own == 0)
                grams[-1][has] *= factors[i][np.ix_(own[has], own)]
                grams[-1][np.ix_(lacks, has)] *= factors[i][0, own[has]]
        return grams

    def covariance(self, expansion: Expansion) -> Floats:
        """Return the covariance (t, t) of the components."""
        atoms = np.concatenate([np.zeros((1, expansion.atoms.shape[1]), np.int64), expansion.atoms])
        first, numbers = number_rows(atoms)
        (gram,) = self.grams(expansion.functions, [atoms[first]])
        amounts = np.zeros((len(expansion.terms), len(first)))
        np.add.at(amounts, (expansion.owners, numbers[1:]), expansion.coefficients)
        means = amounts @ gram[numbers[0]]
        return np.asarray(amounts @ gram @ amounts.T - np.outer(means, means))


Law: TypeAlias = RowLaw | ProductLaw


def sample_marginals(columns: Columns, weights: Floats) -> ProductLaw:
    """Return the product of the marginals of n weighted rows."""
    return ProductLaw([distinct_values(column, weights) for column in columns], is_sampled=True)


def read_law(law: Any, inputs: Dataset) -> Law | None:
    """Check the `inputs` argument."""
    if law is None:
        return None
    names = [encoding.name for encoding in inputs.encodings]
    if isinstance(law, str):
        if law != "independent":
            raise InputError(
                f"inputs={law!r} is not known. Give a table of input rows, a list of frozen "
                "scipy.stats distributions, or 'independent'."
            )
        return sample_marginals(inputs.columns, inputs.weights)
    if isinstance(law, Mapping) and any(map(_is_distribution, law.values())):
        require_names(law, names, "inputs")
        if absent := [name for name in names if name not in law]:
            raise InputError(f"inputs has no distribution for {listing(absent)}. Add one for each.")
        law = [law[name] for name in names]
    if _is_distribution(law) or (isinstance(law, list | tuple) and any(map(_is_distribution, law))):
        law = [law] if _is_distribution(law) else law
        if len(law) != len(names):
            raise InputError(
                f"inputs has {len(law)} distributions, but X has {len(names)} columns. Give one "
                "for each, in order."
            )
        return ProductLaw(list(map(_quadrature, law, inputs.encodings)))
    if hasattr(type(law), "rvs"):
        raise InputError(
            "inputs is a joint distribution. Give a table drawn from it: inputs.rvs(100_000)."
        )
    columns = encode_rows(law, inputs.encodings, "inputs")
    if (n := len(columns[0])) < FEWEST_ROWS:
        raise InputError(f"inputs has only {n} rows. Give many more than X has, or leave it out.")
    # The result outlives the call, and must not change with the caller's array.
    return RowLaw([np.array(column, float) for column in columns], np.full(n, 1 / n))


def _is_distribution(candidate: Any) -> bool:
    return hasattr(type(candidate), "ppf") or hasattr(type(candidate), "icdf")


def _quadrature(distribution: Any, encoding: Encoding) -> Points:
    """Return points and weights: the support if it is small, else quantiles dense in the tails."""
    from scipy.special import ndtr

    try:
        quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        points = np.asarray(quantile(ndtr(_NORMAL_SCORES)), float)
        valid = points.shape == _NORMAL_SCORES.shape and np.isfinite(points).all()
    except (AttributeError, TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"inputs: the entry for {encoding.name!r} is not a valid distribution of one variable. "
            "Give a frozen one, such as scipy.stats.uniform(0, 1)."
        )
    weights = np.exp(-(_NORMAL_SCORES**2) / 2)
    support = np.unique(points)
    if len(support) < len(points) / 2 and hasattr(distribution, "pmf"):
        if (support % 1 == 0).all() and np.ptp(support) < _MOST_SUPPORT:
            support = np.arange(support[0], support[-1] + 1)
        if (masses := distribution.pmf(support)).sum() > 0.999:
            points, weights = support, masses
    if encoding.levels is not None:
        points = encoding.encode(Column(points), "inputs")
        if np.isnan(points).all():
            raise InputError(
                f"inputs: the distribution for {encoding.name!r} never gives one of its levels, "
                f"{listing(encoding.levels, 5)}. Give `inputs` as a table of rows instead."
            )
    return points, weights / weights.sum()
