"""A Gaussian copula as users declare it."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.arguments import are_nameless
from hofdkit.dataset.frames import named_columns
from hofdkit.errors import HofdkitWarning, InputError, listing
from hofdkit.laws.partition import linked, members
from hofdkit.laws.stated.foreign import by_name, read_distribution
from hofdkit.laws.stated.law import Dependence, InputLaw
from hofdkit.remarks.wording import remark

_ROUNDING = 1e-8


class GaussianCopula:
    """Dependent inputs with known marginals, for `inputs`.

    Each input is its marginal's quantile of a normal score, and the scores are jointly normal.

    Parameters
    ----------
    marginals : list of p distributions, or mapping from input name to distribution
        Frozen `scipy.stats` distributions, or others with `ppf`, `icdf` or `computeQuantile`. A
        list is in the order of the columns of X.
    correlation : array or labelled table of shape (p, p)
        That of the normal scores, in the order of `marginals`, or by name if it has labels. For a
        rank correlation r, give 2 sin(π r / 6).

    Raises
    ------
    InputError
        If a marginal is no distribution, or the matrix is not a correlation matrix of full rank.

    Examples
    --------
    >>> from scipy import stats
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> marginals = [stats.norm(0, sd) for sd in (0.2, 0.2, 0.18)]
    >>> law = hofdkit.GaussianCopula(marginals, [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])
    >>> round(hofdkit.analyze(X, y, inputs=law).indices["x1"], 2)
    0.45
    """

    def __init__(self, marginals: Sequence[Any] | Mapping[str, Any], correlation: Any) -> None:
        if isinstance(marginals, str) or not hasattr(marginals, "__len__") or not len(marginals):
            raise InputError("marginals must be a list or a mapping, with one for each input.")
        marginals = by_name(marginals)
        self._names = list(map(str, marginals)) if isinstance(marginals, Mapping) else None
        given = list(marginals.values() if isinstance(marginals, Mapping) else marginals)
        labels = self._names or [f"marginal {k + 1}" for k in range(len(given))]
        self._margins = list(map(read_distribution, given, labels))
        self._headers, correlation = _labelled(correlation)
        self._correlation = checked_correlation(correlation, len(given), "correlation")

    def __repr__(self) -> str:
        names = self._names or self._headers or [f"x{k + 1}" for k in range(len(self._margins))]
        return f"GaussianCopula({self.named(names)})"

    @property
    def labels(self) -> list[str] | int:
        """The names of its inputs, or their number if they have none."""
        is_counted = not self._headers or are_nameless(self._headers, ())
        return self._names or (len(self._margins) if is_counted else self._headers)

    def named(self, columns: Sequence[str]) -> InputLaw:
        """Return the law, taking these names if the marginals have none."""
        names, correlation = self._names or list(columns), self._correlation
        if len(names) != len(self._margins):
            raise InputError(
                f"inputs has {len(self._margins)} marginals, but X has {len(names)} columns. Give "
                "one for each, in order."
            )
        if self._headers:
            order = _places(names, self._headers)
            correlation = correlation[np.ix_(order, order)]
        margins = dict(zip(names, self._margins, strict=True))
        return InputLaw(margins, copula_sets(names, correlation))


def _labelled(matrix: Any) -> tuple[list[str], Any]:
    """Return a matrix's labels, if it has any, and the matrix with its rows in their order too."""
    if (labelled := named_columns(matrix, "correlation")) is None:
        return [], matrix
    headers, columns, rows = list[str](), list[Any](), list[str]()
    for label, column in labelled:
        is_keyed = hasattr(column, "items")
        cells = [own for _, own in column.items()] if is_keyed else np.asarray(column).tolist()
        if all(isinstance(cell, str) for cell in cells):
            rows = cells
        else:
            headers, columns = [*headers, str(label)], [*columns, cells]
            rows = rows or ([str(key) for key, _ in column.items()] if is_keyed else [])
    if sorted(rows) == sorted(headers) and {*map(len, columns)} == {len(rows)}:
        return headers, [[own[rows.index(name)] for name in headers] for own in columns]
    return rows if len(rows) == len(headers) and are_nameless(headers, rows) else headers, columns


def _places(names: list[str], headers: list[str]) -> list[int]:
    """Find each name among the headers. Position decides only if none of them is there."""
    for spell in (str, lambda label: "".join(filter(str.isalnum, label.casefold()))):
        places = {spell(header): k for k, header in enumerate(headers)}
        if len(places) == len(names) and places.keys() == set(map(spell, names)):
            return [places[spell(name)] for name in names]
    if set(map(spell, headers)).isdisjoint(map(spell, names)):
        if not (are_nameless(headers, names) or are_nameless(names, headers)):
            unrelated = remark("unrelated_labels", labels=headers, inputs=names)
            warnings.warn(unrelated, HofdkitWarning, stacklevel=6)
        return list(range(len(names)))
    raise InputError(
        f"correlation lacks the column {listing(n for n in names if n not in headers)}: it has "
        f"{listing(headers)}. Rename those, or give a plain array in the order of the marginals."
    )


def copula_sets(names: Sequence[str], correlation: Floats) -> tuple[Dependence, ...]:
    """Split a copula into the sets that are independent of each other, as that is exact."""
    sets = members(linked(np.arange(len(names)), np.argwhere(np.triu(correlation, 1))))
    return tuple(
        Dependence(tuple(names[k] for k in own), correlation[np.ix_(own, own)])
        for own in sets
        if len(own) > 1
    )


def checked_correlation(given: Any, size: int, what: str) -> Floats:
    """Return a private copy (size, size) of a correlation matrix of full rank."""
    try:
        matrix = np.array(given, float)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise InputError(
            f"{what} must be a {size} × {size} matrix of numbers. Give it a row and a column for "
            "each input."
        )
    if abs(matrix - matrix.T).max() > _ROUNDING:
        raise InputError(f"{what} is not symmetric. Give each correlation in both of its places.")
    if abs(matrix.diagonal() - 1).max() > _ROUNDING or abs(matrix).max() > 1 + _ROUNDING:
        raise InputError(
            f"{what} must have 1 on its diagonal, and nothing beyond ±1. Divide a covariance "
            "matrix by the standard deviations."
        )
    matrix = (matrix + matrix.T) / 2
    if (least := np.linalg.eigvalsh(matrix)[0]) < _ROUNDING:
        raise InputError(
            f"{what} is not positive definite: its least eigenvalue is {least:.2g}. Weaken the "
            "correlations that contradict each other, or drop an input that others determine."
        )
    return np.asarray(matrix)
