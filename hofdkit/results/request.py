"""The arguments that `decompose` and `decompose_outputs` have in common, checked."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from hofdkit.arrays import Bools, Floats
from hofdkit.data import dataset as runs
from hofdkit.data.columns import Column
from hofdkit.data.encoding import Encoding
from hofdkit.laws.reading import Law, read_law
from hofdkit.options import Options, read_options
from hofdkit.results.study import Setup


@dataclass(frozen=True)
class Request:
    """All the rows of X and the options, before any output has ruled out its failed runs."""

    columns: list[Column]
    names: list[str]
    options: Options
    weights: Floats
    law: Any
    nan_policy: str
    _laws: dict[tuple[Encoding, ...], Law | None] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        X: Any,
        *,
        inputs: Any,
        names: Iterable[str] | None,
        sample_weight: Any,
        nan_policy: str,
        **options: Any,
    ) -> "Request":
        columns, names = runs.split_table(X, names)
        checked = read_options(names, **options)
        weights = runs.read_weights(sample_weight, X, len(columns[0].values))
        return cls(columns, names, checked, weights, inputs, nan_policy)

    @property
    def rows(self) -> int:
        return len(self.weights)

    @property
    def size(self) -> int:
        """The number of cells in X."""
        return self.rows * len(self.columns)

    def setup(self, failed: Bools) -> Setup:
        """Return the setup for an output whose runs `failed` (rows,) where it has no value."""
        encoded = runs.read_inputs(
            self.columns, self.names, self.options.factors, self.weights, failed, self.nan_policy
        )
        if isinstance(self.law, str):
            return Setup(encoded, self.options, read_law(self.law, encoded))
        # A table of inputs is large, so outputs share one copy.
        if encoded.encodings not in self._laws:
            self._laws[encoded.encodings] = read_law(self.law, encoded)
        return Setup(encoded, self.options, self._laws[encoded.encodings])
