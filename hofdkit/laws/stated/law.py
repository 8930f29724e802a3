"""The law that a fit reports, and that `inputs` takes back."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.dataset import Dataset
from hofdkit.errors import InputError
from hofdkit.laws.stated.margins import Margin, Observed
from hofdkit.laws.stated.writing import toml_text
from hofdkit.runtime.writing import write_whole

_MOST_CLAUSES, _MOST_NAMES = 6, 5


class Dependence(NamedTuple):
    """A set of k inputs, with the correlation (k, k) of their copula; or None, for their rows."""

    names: tuple[str, ...]
    correlation: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class InputLaw:
    """A law of named inputs, as `Decomposition.law` and `hofdkit.load_law` give it.

    It prints as one line, and `to_toml` has every number. Passed as `inputs`, it is matched by
    name. One that was inferred keeps its doubt, until it is `confirmed`.

    Attributes
    ----------
    is_inferred : bool
        Whether it was learned from some runs, and nobody has confirmed it.
    design : str or None
        "Latin hypercube", "low-discrepancy sequence" or "full grid", if the runs were seen to be.
    """

    margins: Mapping[str, Margin]
    sets: tuple[Dependence, ...] = ()
    is_inferred: bool = False
    design: str | None = None

    @property
    def dependent_sets(self) -> tuple[tuple[str, ...], ...]:
        """The sets of inputs that depend on each other. Any other input is independent of all."""
        return tuple(own.names for own in self.sets)

    def confirmed(self) -> "InputLaw":
        """Return the same law as one that is known to be right, for narrower intervals."""
        return replace(self, is_inferred=False, design=None)

    def to_toml(self) -> str:
        """Return the text of a law file.

        Raises
        ------
        InputError
            If the law is that of a table or of drawn rows, which a file does not hold.
        """
        fields = self.fields()
        if sources := [own["source"] for own in fields["inputs"].values() if "source" in own]:
            raise InputError(
                f"This law is that of {sources[0]}, which a law file does not hold. Keep those "
                "rows as a table instead."
            )
        return toml_text(fields, self.heading(), self.is_inferred)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a law file, to be corrected by hand and read by `hofdkit.load_law`."""
        write_whole(Path(path), self.to_toml().encode())

    def fields(self) -> dict[str, Any]:
        """Return the contents of a law file, as plain data."""
        return {
            "inputs": {name: margin.fields() for name, margin in self.margins.items()},
            "copula": [
                {"inputs": list(names), "correlation": correlation.tolist()}
                for names, correlation in self.sets
                if correlation is not None
            ],
            "rows": [{"inputs": list(own.names)} for own in self.sets if own.correlation is None],
        }

    def heading(self) -> str:
        """Return the words that introduce it in a report."""
        if not self.is_inferred:
            return "Law of the inputs"
        if [own.correlation is None and len(own.names) for own in self.sets] == [len(self.margins)]:
            return "Law of the inputs, for want of a model"
        return f"Inferred law of the inputs{f' ({self.design})' if self.design else ''}"

    def __str__(self) -> str:
        clauses = [(own.names, self._dependence(own)) for own in self.sets]
        joined, alike = {name for own in self.sets for name in own.names}, defaultdict(list)
        for name, margin in self.margins.items():
            if name not in joined:
                alike[margin.describe()].append(name)
        by_family = _by_family({n: self.margins[n] for own in alike.values() for n in own})
        # Chance gives many inputs of one family slightly different parameters.
        is_scattered = len(alike) - len(by_family) > _MOST_CLAUSES / 2
        if is_scattered or len(alike) + len(clauses) > _MOST_CLAUSES:
            alike = by_family
        if len(clauses) > _MOST_CLAUSES / 2 and len(alike) + len(clauses) > _MOST_CLAUSES:
            clauses = _by_kind(clauses)
        alone = ", independent" if len(self.margins) > 1 else ""
        clauses += [(tuple(names), text + alone) for text, names in alike.items()]
        if len(self.sets) == len(clauses) == 1 and self.sets[0].correlation is None:
            return clauses[0][1]
        return "; ".join(f"{_names(names)}: {text}" for names, text in clauses)

    __repr__ = __str__

    def _dependence(self, own: Dependence) -> str:
        if own.correlation is not None:
            kept = [name for name in own.names if isinstance(self.margins[name], Observed)]
            return "Gaussian copula" + (f" (on the values of {_names(kept)})" if kept else "")
        return str(self.margins[own.names[0]].fields().get("source", "the runs' own rows"))


def select(law: InputLaw, names: Sequence[str]) -> InputLaw:
    """Return the law of some of the inputs, in this order."""
    sets, wanted = [], set(names)
    for members, correlation in law.sets:
        if len(kept := [k for k, name in enumerate(members) if name in wanted]) > 1:
            own = None if correlation is None else correlation[np.ix_(kept, kept)]
            sets.append(Dependence(tuple(members[k] for k in kept), own))
    return InputLaw({name: law.margins[name] for name in names}, tuple(sets), law.is_inferred)


def uses_runs(law: InputLaw) -> bool:
    """Whether some of the law is the values of runs."""
    return any(isinstance(own, Observed) and not own.source for own in law.margins.values())


def law_of_rows(margins: Mapping[str, Observed]) -> InputLaw:
    """Return the law in which these columns stay together."""
    return InputLaw(margins, (Dependence(tuple(margins)),) * (len(margins) > 1))


def law_of_runs(dataset: Dataset, is_inferred: bool = False) -> InputLaw:
    """Return the law of the runs' own rows."""
    pairs = zip(dataset.encodings, dataset.columns, strict=True)
    margins = {own.name: Observed.of_runs(x, dataset.weights, own) for own, x in pairs}
    return replace(law_of_rows(margins), is_inferred=is_inferred)


def _by_family(margins: Mapping[str, Margin]) -> defaultdict[str, list[str]]:
    """Group inputs without their parameters, which would not fit on a line."""
    alike = defaultdict(list)
    for name, margin in margins.items():
        family = margin.fields()["family"].removeprefix("scipy.")
        alike[margin.describe() if family == "observed" else family].append(name)
    return alike


def _by_kind(clauses: list[tuple[tuple[str, ...], str]]) -> list[tuple[tuple[str, ...], str]]:
    kinds = defaultdict(list)
    for names, text in clauses:
        kinds[text].append(names)
    return [
        (sum(sets, ()), text + f", in {len(sets)} sets" * (len(sets) > 1))
        for text, sets in kinds.items()
    ]


def _names(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 2], f"{len(names) - _MOST_NAMES + 2:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
