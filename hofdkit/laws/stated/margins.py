"""The law of one input, in the units of its column."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.dataset.columns import Column
from hofdkit.dataset.encoding import Encoding
from hofdkit.errors import InputError
from hofdkit.expansion.functions import Points
from hofdkit.laws.scores import SCORE_WEIGHTS, SCORES, quantile_places, score_levels
from hofdkit.remarks.remark import phrase

# A file holds every so many of the quantiles of a distribution that it cannot name.
_QUANTILE_STRIDE = 16


class Margin(Protocol):
    """A stated marginal."""

    def describe(self) -> str:
        """Return a few words, such as "uniform on 20 to 80"."""

    def fields(self) -> dict[str, Any]:
        """Return its entry in a law file."""

    def points(self, encoding: Encoding) -> Points:
        """Return encoded values, in the order of the quantiles, and their weights."""

    def quantile(self, levels: Floats) -> np.ndarray:
        """Return the values (n,) below which these probabilities (n,) lie."""


@dataclass(frozen=True, eq=False)
class Tabulated(Margin):
    """A distribution held as values (m,) and weights (m,), with its `entry` if a file has one."""

    values: Floats
    weights: Floats
    label: str
    entry: Mapping[str, Any] | None = None

    @property
    def is_whole(self) -> bool:
        """Whether it gives only whole numbers. Every float that is large enough is one."""
        return bool((self.values % 1 == 0).all() and abs(self.values).max() < 2**45)

    def describe(self) -> str:
        return self.label

    def fields(self) -> dict[str, Any]:
        if self.entry is not None:
            return dict(self.entry)
        support, numbers = np.unique(self.values, return_inverse=True)
        if len(self.values) != len(SCORES) or len(support) <= len(SCORES) / _QUANTILE_STRIDE:
            shares = np.bincount(numbers, self.weights)
            return Discrete(tuple(support.tolist()), tuple(shares.tolist())).fields()
        some = slice(None, None, _QUANTILE_STRIDE)
        levels, values = score_levels()[some].tolist(), self.values[some].tolist()
        return {"family": "quantiles", "probabilities": levels, "values": values}

    def points(self, encoding: Encoding) -> Points:
        return encode_points(self.values, self.weights, encoding)

    def quantile(self, levels: Floats) -> Floats:
        if len(self.values) == len(SCORES) and len(np.unique(self.values)) > len(SCORES) / 2:
            values = np.interp(scipy.special.ndtri(levels), SCORES, self.values)
            return np.asarray(values.round() if self.is_whole else values)
        return self.values[quantile_places(self.weights, levels)]


@dataclass(frozen=True)
class Discrete(Margin):
    """Labels or numbers, which are equally likely unless they have `probabilities`."""

    values: tuple[Any, ...]
    probabilities: tuple[float, ...] | None = None

    def describe(self) -> str:
        kind = "equally likely levels" if self.probabilities is None else "levels"
        return f"{len(self.values)} {kind}"

    def fields(self) -> dict[str, Any]:
        given = {} if self.probabilities is None else {"probabilities": list(self.probabilities)}
        return {"family": "levels", "values": list(self.values), **given}

    @property
    def weights(self) -> Floats:
        weights = np.array(self.probabilities or [1.0] * len(self.values))
        return np.asarray(weights / weights.sum())

    @property
    def labels(self) -> list[str]:
        """The values that can occur, and are no numbers."""
        pairs = zip(self.values, self.weights, strict=True)
        return [value for value, weight in pairs if weight and isinstance(value, str)]

    def without(self, values: list[Any]) -> "Discrete":
        """Return the law given that it takes none of these values, unless it has no other."""
        kept = [k for k, value in enumerate(self.values) if value not in values]
        if not (total := self.weights[kept].sum()):
            return self
        shares = self.probabilities and tuple((self.weights[kept] / total).tolist())
        return Discrete(tuple(self.values[k] for k in kept), shares)

    def quantile(self, levels: Floats) -> np.ndarray:
        is_numeric = all(type(value) in (int, float) for value in self.values)
        return np.array(self.values, float if is_numeric else object)[
            quantile_places(self.weights, levels)
        ]

    def points(self, encoding: Encoding) -> Points:
        is_numeric = not any(isinstance(value, str) for value in self.values)
        if encoding.levels is None and not is_numeric:
            cause = "{@inputs} gives {name!r} labels, but it holds numbers. Give numbers."
            raise InputError(phrase(cause, name=encoding.name))
        if not is_numeric and (unknown := set(self.values) - set(encoding.levels or ())):
            cause = (
                "{@inputs} gives {name!r} the level {unknown:list5}, which no run has. Correct its "
                "spelling or leave it out. The runs have {known:list}."
            )
            fields = {"unknown": sorted(map(str, unknown)), "known": encoding.levels}
            raise InputError(phrase(cause, name=encoding.name, **fields))
        values = np.array(self.values, float if is_numeric else object)
        return encode_points(values, self.weights, encoding)


@dataclass(frozen=True, eq=False)
class Observed(Margin):
    """A column (n,) with weights (n,), which files leave out.

    Attributes
    ----------
    source : str or None
        Where the rows are from. None stands for the runs that are being analysed.
    """

    column: Column | None = None
    weights: Floats | None = None
    source: str | None = None

    @classmethod
    def of_runs(cls, encoded: Floats, weights: Floats, encoding: Encoding) -> "Observed":
        return cls(Column(decode(encoded, encoding)), weights)

    def describe(self) -> str:
        return f"as in {self.source}" if self.source else "the runs' own values"

    def fields(self) -> dict[str, Any]:
        return {"family": "observed", **({"source": self.source} if self.source else {})}

    def points(self, encoding: Encoding) -> Points:
        if self.column is None or self.weights is None:
            cause = (
                "The law of {name!r} is that of {source}, which a saved fit does not hold. Give "
                "{@inputs} that again."
            )
            raise InputError(phrase(cause, name=encoding.name, source=self.source))
        return np.asarray(encoding.encode_new(self.column, "inputs"), float), self.weights

    @property
    def values(self) -> np.ndarray:
        assert self.column is not None
        return self.column.values

    def quantile(self, levels: Floats) -> np.ndarray:
        assert self.column is not None
        assert self.weights is not None
        order = np.argsort(self.column.level_numbers(), kind="stable")
        return self.values[order[quantile_places(self.weights[order], levels)]]

    def from_elsewhere(self) -> "Observed":
        """Return this column as seen from runs that it is not from."""
        assert self.weights is not None
        return replace(self, source=self.source or f"{len(self.weights):,} earlier runs")


class Unused(Margin):
    """What stands in for the law of an input that nothing depends on."""

    def describe(self) -> str:
        return "unused"

    def fields(self) -> dict[str, Any]:
        return {"family": "observed"}

    def points(self, encoding: Encoding) -> Points:
        return np.zeros(1), np.ones(1)

    def quantile(self, levels: Floats) -> Floats:
        return np.zeros(len(levels))


def decode(encoded: Floats, encoding: Encoding) -> np.ndarray:
    """Return values (n,) in the units of the column. Pooled levels take their first label."""
    if encoding.levels is None:
        return np.exp(encoded) if encoding.log else encoded
    labels = np.full(max(encoding.codes) + 2, None, object)
    for level, code in zip(encoding.levels[::-1], encoding.codes[::-1], strict=True):
        labels[code] = level
    return np.asarray(labels[np.nan_to_num(encoded, nan=-1).astype(int)])


def encode_points(values: np.ndarray, weights: Floats, encoding: Encoding) -> Points:
    """Encode the values (m,) of a distribution, whose weights (m,) sum to 1."""
    if encoding.log:
        values, weights = values[values > 0], weights[values > 0]
        if weights.sum() < 1 - 1e-6:
            cause = "{@log} takes the logarithm of {name!r}, so its law must be of positive values."
            raise InputError(phrase(cause, name=encoding.name))
        weights = weights / weights.sum()
    points = encoding.encode(Column(values), "inputs")
    if encoding.levels is not None and np.isnan(points).all():
        cause = (
            "The distribution for {name!r} never gives one of its levels, {levels:list5}. Correct "
            "it, or give {@inputs} as a table of rows."
        )
        raise InputError(phrase(cause, name=encoding.name, levels=encoding.levels))
    return points, weights


def from_quantiles(probabilities: Floats, values: Floats) -> Tabulated:
    """Join quantiles (k,) by straight lines: in the probability if they span it, else in scores."""
    if probabilities[0] == 0 or probabilities[-1] == 1:
        grid = np.interp(score_levels(), probabilities, values)
    else:
        grid = np.interp(SCORES, scipy.special.ndtri(probabilities), values)
    entry = {"probabilities": probabilities.tolist(), "values": values.tolist()}
    return Tabulated(grid, SCORE_WEIGHTS, "given by quantiles", {"family": "quantiles", **entry})
