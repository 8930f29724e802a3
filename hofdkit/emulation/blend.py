"""A weighted sum of fitted emulators and expansions, as a function of the encoded inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.emulation.features import Coding, Scaled, features
from hofdkit.expansion.expansion import Columns, Expansion
from hofdkit.options.checked import Candidate
from hofdkit.plugins.contracts import blamed, checked_predictions

_BLOCK_ROWS = 8192


class Predictor(Protocol):
    """A function of the encoded inputs, such as an `Expansion` or a `Blend`."""

    @property
    def inputs(self) -> list[int]:
        """The inputs that it depends on, in order."""

    def predict(self, columns: Columns) -> Floats:
        """Return the function on n rows, with shape (n,)."""


@dataclass(frozen=True)
class Ensemble:
    """One emulator's members, averaged, held within `limits`, and multiplied by `weight`."""

    candidate: Candidate
    codings: tuple[Coding, ...]
    states: tuple[Mapping[str, Any], ...]
    limits: tuple[float, float]
    weight: float = 1.0

    @property
    def inputs(self) -> list[int]:
        return [own.input for own in self.codings]

    def predict(self, columns: Columns) -> Floats:
        values = np.empty(n := len(columns[self.codings[0].input]))
        for start in range(0, n, _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            values[rows] = self.block(columns, rows)
        return self.weight * values

    def block(self, columns: Columns, rows: slice) -> Floats:
        """Return the members' mean on some rows."""
        return self.mean(features(self.codings, columns, rows))

    def mean(self, x: Floats) -> Floats:
        """Return the members' mean (m,) at features x (m, d), without the weight."""
        label, predict = self.candidate.label, self.candidate.emulator.predict
        raw = (blamed("emulator", label, predict, x.copy("K"), state) for state in self.states)
        members = [checked_predictions(label, own, len(x)) for own in raw]
        # Of four or more, the highest and the lowest do not count: one may be far off.
        kept = list(np.sort(members, axis=0)[1:-1]) if len(members) > 3 else members
        return np.clip(sum(kept) / len(kept), *self.limits)


@dataclass(frozen=True)
class Blend:
    """A constant, plus some ensembles, plus some expansions."""

    ensembles: tuple[Ensemble, ...]
    expansions: tuple[Expansion, ...]
    constant: float = 0.0

    @classmethod
    def combining(
        cls, functions: "Sequence[Blend | Expansion]", weights: Sequence[float], constant: float
    ) -> "Blend":
        """Return a constant plus a weighted sum of functions."""
        ensembles: list[Ensemble] = []
        expansions: list[Expansion] = []
        for function, weight in zip(functions, weights, strict=True):
            blend = function if isinstance(function, Blend) else cls((), (function,))
            if weight:
                ensembles += (replace(own, weight=weight * own.weight) for own in blend.ensembles)
                expansions += (own.scaled(weight, 0.0) for own in blend.expansions)
                constant += weight * blend.constant
        return cls(tuple(ensembles), tuple(expansions), constant)

    @property
    def inputs(self) -> list[int]:
        return sorted({i for part in self._parts for i in part.inputs})

    @property
    def _parts(self) -> tuple[Predictor, ...]:
        return *self.ensembles, *self.expansions

    def extent(self, i: int) -> Floats | None:
        """Return the range (2,) of an input in the runs, if it is used."""
        for coding in (own for part in self.ensembles for own in part.codings if own.input == i):
            return np.array(coding.extent if isinstance(coding, Scaled) else (0.0, coding.size - 1))
        return next(
            (own.functions[i].bounds for own in self.expansions if i in own.functions), None
        )

    def scaled(self, scale: float, shift: float) -> "Blend":
        """Return shift + scale × this function."""
        return self.combining([self], [scale], shift)

    def less(self, expansion: Expansion) -> "Blend":
        """Return what an expansion misses of this function."""
        return self.combining([self, expansion.as_one_term()], [1.0, -1.0], 0.0)

    def predict(self, columns: Columns) -> Floats:
        values = np.full(len(columns[0]), self.constant)
        for part in self._parts:
            values += part.predict(columns)
        return values
