"""A law before there are any runs, and tables of rows in the form that its model takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from hofdkit.dataset.arguments import split_table
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.encoding import Encoding
from hofdkit.errors import InputError, listing
from hofdkit.laws.reading import read_law
from hofdkit.laws.stated import foreign
from hofdkit.laws.stated.gaussian import GaussianCopula
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.margins import Observed, Tabulated
from hofdkit.laws.stated.parsing import load_law
from hofdkit.laws.stated.problems import is_problem
from hofdkit.options.arguments import DEFAULTS
from hofdkit.options.checked import read_options


@dataclass(frozen=True)
class RowFormat:
    """A data frame if the inputs have names, and otherwise an array.

    `dtypes` has those of the columns that are no floats, as far as they are known.
    """

    names: tuple[str, ...]
    is_named: bool
    dtypes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, law: InputLaw, is_named: bool, table: Any = None) -> "RowFormat":
        dtypes: dict[str, Any] = {}
        for name, margin in law.margins.items():
            fields = margin.fields()
            kinds = set(map(type, fields["values"])) if fields["family"] == "levels" else None
            is_whole = isinstance(margin, Tabulated) and margin.is_whole
            if is_whole or fields["family"] == "integers" or kinds in ({int}, {bool}):
                dtypes[name] = np.dtype(bool if kinds == {bool} else np.int64)
        if hasattr(table, "iloc") and table.ndim == 2:
            dtypes = {str(name): dtype for name, dtype in table.dtypes.items()}
        return cls(tuple(law.margins), is_named, dtypes)

    def table(self, columns: Sequence[np.ndarray]) -> Any:
        """Return the rows of p columns (n,)."""
        if not self.is_named:
            are_numbers = all(own.dtype.kind in "fiub" for own in columns)
            return np.stack(columns, axis=1, dtype=float if are_numbers else object)
        import pandas as pd

        frame = pd.DataFrame(dict(zip(self.names, columns, strict=True))).infer_objects()
        for name, dtype in self.dtypes.items():
            is_whole = dtype.kind in "iu" and frame[name].dtype.kind == "f"
            frame[name] = (frame[name].round() if is_whole else frame[name]).astype(dtype)
        return frame


def law_alone(inputs: Any, seed: int, names: Any = None) -> tuple[InputLaw, RowFormat]:
    """Check the `inputs` argument where there are no runs to match it with."""
    if inputs is None or (isinstance(inputs, str) and inputs in ("auto", "independent")):
        raise InputError(
            f"inputs={inputs!r} is learned from runs, and there are none yet. Give distributions, "
            "a law file, or a table of input rows."
        )
    if isinstance(inputs, str | PathLike):
        inputs = load_law(inputs)
    if (labels := _labels(inputs)) is None:
        if foreign.is_sampler(inputs):
            inputs = foreign.draw_rows(inputs, (), seed)
        columns, own = split_table(inputs, names)
        labels = len(own) if columns[0].header is None else own
    counted = [f"x{i + 1}" for i in range(labels)] if isinstance(labels, int) else labels
    own = counted if names is None else split_table(np.zeros((0, len(counted))), names)[1]
    dataset = Dataset.without_runs(tuple(map(Encoding, own)))
    law = read_law(inputs, dataset, read_options(own, (), False, DEFAULTS))
    assert law is not None
    if lacking := [n for n, m in law.margins.items() if isinstance(m, Observed) and not m.column]:
        raise InputError(
            f"The law of {listing(lacking, 5)} is that of some runs' own values, which it does not "
            "hold. Give each a distribution, or give a table of input rows."
        )
    return law, RowFormat.of(law, names is not None or not isinstance(labels, int), inputs)


def _labels(inputs: Any) -> list[str] | int | None:
    """Return the names of a law's inputs, or else their number; or None if it is rows."""
    if isinstance(inputs, InputLaw):
        return list(inputs.margins)
    if isinstance(inputs, GaussianCopula):
        return inputs.labels
    if is_problem(inputs):
        return list(map(str, inputs["names"]))
    if foreign.is_distribution(inputs):
        return 1
    if type(inputs).__name__ == "multivariate_normal_frozen":
        return int(inputs.dim)
    listed = foreign.marginals_of(inputs) or foreign.by_name(inputs)
    if isinstance(listed, Mapping) and any(map(foreign.is_distribution, listed.values())):
        return list(map(str, listed))
    is_list = isinstance(listed, list | tuple) and any(map(foreign.is_distribution, listed))
    return len(listed) if is_list else None
