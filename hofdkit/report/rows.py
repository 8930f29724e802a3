"""What the pictures need of a fit beyond its public face: its rows, and components on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.data.encoding import Encoding

if TYPE_CHECKING:
    from hofdkit.decomposition import Decomposition


@dataclass(frozen=True)
class Input:
    """One input of the n runs.

    Attributes
    ----------
    name : str
    values : ndarray of shape (n,)
        Numbers, or the codes of a category.
    labels : mapping from code to str, or None
        None for a number.
    is_factor : bool
        Whether the codes have no order.
    """

    name: str
    values: Floats
    labels: Mapping[float, str] | None
    is_factor: bool


class Runs:
    """The rows that a fit was made on. A loaded fit has none, and the error names `purpose`."""

    def __init__(self, fit: "Decomposition", purpose: str) -> None:
        self._names, self._record = fit.names, fit._record
        self._evidence = self._record.require_evidence(purpose)
        self._inputs = self._evidence.setup.inputs

    def input(self, name: str) -> Input:
        i = self._names.index(name)
        encoding = self._inputs.encodings[i]
        return Input(name, self._inputs.columns[i], _labels(encoding), encoding.is_factor)

    def residuals(self, rows: Ints) -> Floats:
        """Return the output less the fitted function, on some rows (k,)."""
        fitted = self._record.expansion.predict(self._inputs.columns[:, rows])
        return self._in_units(self._evidence.output.values[rows]) - fitted

    def held_out(self) -> tuple[Floats, Floats]:
        """Return the outputs (k,) of the cross-validated rows, and the predictions for them."""
        predicted, observed = self._record.cross_validated(), self._evidence.output.values
        if len(predicted) < len(observed):
            with self._evidence.study() as study:
                observed = observed[study.design.searched.chosen]
        return self._in_units(observed), self._in_units(predicted)

    def component(self, points: Mapping[str, Floats]) -> Floats:
        """Return the component of exactly these inputs, at k values of each, with shape (k,)."""
        given = {self._names.index(name): values for name, values in points.items()}
        expansion, term = self._record.expansion, tuple(sorted(given))
        values = np.zeros(len(given[term[0]]))
        if term in expansion.terms:
            # The other inputs do not enter this component, so any run's values will do.
            columns = [
                given.get(i, np.broadcast_to(column[0], values.shape))
                for i, column in enumerate(self._inputs.columns)
            ]
            for rows, block in expansion.component_blocks(columns):
                values[rows] = block[expansion.terms.index(term)]
        return values

    def _in_units(self, standard: Floats) -> Floats:
        return self._evidence.output.centre + self._evidence.output.scale * standard


def has_rows(fit: "Decomposition") -> bool:
    """Whether a fit still holds its rows, as a loaded one does not."""
    return fit._record.evidence is not None


def has_intervals(fit: "Decomposition") -> bool:
    """Whether a fit holds intervals, or can compute them."""
    return has_rows(fit) or fit._record.standard_errors is not None


def variance(fit: "Decomposition") -> float:
    """Return the variance of the output, in its own units. A loaded fit has it too."""
    return fit._record.variance


def data_arguments(fit: "Decomposition") -> list[str]:
    """Name the arguments of `decompose` that held data besides X and y, where that is known."""
    if fit._record.evidence is None:
        return []
    setup = fit._record.evidence.setup
    is_weighted = np.ptp(setup.inputs.weights) > 0 or (
        (~setup.inputs.used).sum() > setup.inputs.omitted
    )
    given = {"inputs": setup.law is not None, "sample_weight": is_weighted}
    return [argument for argument, is_given in given.items() if is_given]


def _labels(encoding: Encoding) -> dict[float, str] | None:
    if encoding.levels is None:
        return None
    pools: dict[float, list[str]] = {}
    for level, code in zip(encoding.levels, encoding.codes, strict=True):
        text = f"{level:.12g}" if isinstance(level, float) else str(level)
        pools.setdefault(code, []).append(text)
    return {
        code: pool[0] if len(pool) == 1 else f"{len(pool)} rare levels"
        for code, pool in pools.items()
    }
