"""The numbers that `decompose_outputs` gives."""

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.fields import Layout
from hofdkit.decomposition.terms import NamedTerm, NameMap, TermMap, UnknownTermError, term_label
from hofdkit.errors import InputError, suggestion
from hofdkit.remarks.remark import Remarks, skips, with_code
from hofdkit.results.collection import PARTS, Collection
from hofdkit.results.fit import Fit, Remarked
from hofdkit.results.saving.file import write_file
from hofdkit.results.saving.outputs import OUTPUTS, Outputs, outputs_fields

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

AnyFit = TypeVar("AnyFit", bound=Fit, covariant=True)

# So many fits that were made on demand are kept, besides those with intervals or effects.
_RECENT = 256


class OutputFits(Mapping[str, AnyFit], Remarked):
    """The numbers of a `Decompositions`, which adds their text and pictures."""

    _fit_type: Any = Fit

    def __init__(self, outputs: Outputs) -> None:
        self._outputs, names, skipped = outputs, outputs.names, outputs.skipped
        self._skipped = {name: skipped[name] for name in names if name in skipped}
        self._mixed = {n: (own, j) for own in outputs.mixtures for j, n in enumerate(own.names)}
        self._fits: dict[str, AnyFit] = {
            name: self._fit_type(record) for name, record in outputs.records.items()
        }
        self._recent: OrderedDict[str, AnyFit] = OrderedDict()
        own = {name: self._fits[name] for name in self if name not in self._mixed}
        self.collection = Collection(names, own, outputs.mixtures)
        self._first = self[next(iter(self))]

    @classmethod
    def of(cls, fits: Mapping[str, Fit]) -> "OutputFits[Fit]":
        """Take any fits together, by the names that they are given here."""
        if isinstance(fits, OutputFits):
            return fits
        records = {str(name): fit._record for name, fit in fits.items()}
        return OutputFits(Outputs(tuple(records), Layout((len(fits),)), records, (), {}, ()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._state(),)

    def _state(self) -> Outputs:
        kept = self._fits | {n: fit for n, fit in self._recent.items() if fit._record.has_extras}
        return replace(self._outputs, records={name: fit._record for name, fit in kept.items()})

    def __getitem__(self, key: str) -> AnyFit:
        name = self._name(key)
        if name in self._skipped:
            raise UnknownTermError(f"Output {name!r} was skipped. {self._skipped[name]}")
        if name in self._fits:
            return self._fits[name]
        if name not in self._mixed:
            raise UnknownTermError(f"{key!r} is not an output. {suggestion(name, list(self))}")
        mixture, j = self._mixed[name]
        fit: AnyFit = self._recent.pop(name, None) or self._fit_type(mixture.record(j))
        self._recent[name] = fit
        if len(self._recent) > _RECENT:
            oldest, own = self._recent.popitem(last=False)
            self._fits |= {oldest: own} if own._record.has_extras else {}
        return fit

    def __contains__(self, key: object) -> bool:
        return (name := self._name(key)) in self._fits or name in self._mixed

    def _name(self, key: object) -> str:
        """An xarray field's outputs answer to their places too, as those of an array do."""
        is_known = any(str(key) in own for own in (self._fits, self._mixed, self._skipped))
        return str(key) if is_known else self._by_place.get(str(key), str(key))

    @cached_property
    def _by_place(self) -> dict[str, str]:
        places = self.layout.positional_names() if self.layout.dims else []
        return dict(zip(places, self.output_names, strict=False))

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.output_names if name not in self._skipped)

    def __len__(self) -> int:
        return len(self.output_names) - len(self._skipped)

    @property
    def layout(self) -> Layout:
        """How one run's outputs are arranged. Like `collection`, it is not a stable interface."""
        return self._outputs.layout

    @layout.setter
    def layout(self, layout: Layout) -> None:
        self._outputs = replace(self._outputs, layout=layout)

    @property
    def modes(self) -> int:
        """The number of modes that were combined; 0 if every output has its own fit."""
        return sum(len(mixture.modes) for mixture in self._outputs.mixtures)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the inputs, in column order."""
        fits: list[Fit] = [self._first, *self.collection.own.values()]
        return tuple(dict.fromkeys(name for fit in fits for name in fit.names))

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of all outputs, skipped ones included, in the order of Y."""
        return self._outputs.names

    @property
    def skipped(self) -> Mapping[str, str]:
        """For each output that could not be decomposed, the reason."""
        return NameMap(self._skipped)

    @cached_property
    def indices(self) -> TermMap[float]:
        """Each term's share of the summed variance of the outputs, largest first."""
        totals = self._overall("index")
        return self._by_term({t: totals[t] for t in sorted(totals, key=lambda t: -totals[t])})

    @cached_property
    def structural(self) -> TermMap[float]:
        """The part of each overall index that is the components' own variance."""
        return self._by_term({**self.indices, **self._overall("structural")})

    @cached_property
    def correlative(self) -> TermMap[float]:
        """The part of each overall index that is covariance with other components."""
        return self._by_term({**self.indices, **self._overall("correlative")})

    @cached_property
    def summed_indices(self) -> Mapping[str, float]:
        """For every input, the sum of the overall indices of the terms that contain it."""
        sums = dict.fromkeys(self.names, 0.0)
        for term, index in self.indices.items():
            sums |= {name: sums[name] + index for name in term}
        return NameMap(sums)

    @property
    def unexplained(self) -> float:
        """One less the sum of the overall indices."""
        return 1 - sum(self.indices.values(), 0.0)

    @property
    def r2(self) -> Mapping[str, float]:
        """Each output's held-out R²."""
        return self._by_output(self.collection.r2)

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """Each output's share of the summed variance."""
        return self._by_output(self.collection.weights)

    @property
    def remarks(self) -> Remarks:
        own, used = self.outline(), self.collection.rows_used
        for place in np.flatnonzero(used < np.nanmax(used)).tolist():
            # The note on failed runs stands for the count of rows in each such fit.
            notes, warnings = own[name := self.output_names[place]]
            said = with_code(notes, "rows_omitted")
            own[name] = Remarks(tuple(note for note in notes if note not in said), warnings)
        return Remarks(self._outputs.failures, skips(self._skipped)).with_outputs(own)

    def outline(self) -> dict[str, Remarks]:
        """Return each output's remarks, as far as a digest needs them. Not a stable interface."""
        own = {name: fit.remarks for name, fit in self.collection.own.items()}
        for mixture in self._outputs.mixtures:
            own.update(zip(mixture.names, mixture.outline(), strict=True))
        return {name: own[name] for name in self}

    def predict(self, X: Any) -> Floats:
        """Evaluate the fit of every output.

        Parameters
        ----------
        X : array or data frame of shape (k, p)

        Returns
        -------
        ndarray of shape (k, ...)
            With the shape of one run's outputs for each row, and NaN for a skipped output.
        """
        parts = [([name], fit.predict(X)[:, None]) for name, fit in self.collection.own.items()]
        parts += [(list(own.names), own.predict(X)) for own in self._outputs.mixtures]
        values = np.full((len(parts[0][1]), len(self.output_names)), np.nan)
        for names, predicted in parts:
            values[:, [self.collection.places[name] for name in names]] = predicted
        return values.reshape(len(values), *self.layout.shape)

    def to_array(self, term: NamedTerm | str, *, part: str = "index") -> Floats:
        """Return the map of one term: its index at every output.

        Parameters
        ----------
        term : str or tuple of str
        part : {"index", "structural", "correlative"}

        Returns
        -------
        ndarray of the shape of one run's outputs
            With NaN for a skipped output.
        """
        if part not in PARTS:
            raise InputError(f"part={part!r} is not known. {suggestion(part, PARTS)}")
        return self.collection.shares(self._term(term), part).reshape(self.layout.shape)

    def to_xarray(self, term: NamedTerm | str, *, part: str = "index") -> "xr.DataArray":
        """Return the same map, with the dimensions and coordinates of Y.

        Parameters
        ----------
        term : str or tuple of str
        part : {"index", "structural", "correlative"}

        Returns
        -------
        xarray.DataArray
            With NaN for a skipped output. If Y was a table, its one dimension is `output`.
        """
        name = term if isinstance(term, str) else ":".join(term)
        return self.layout.labelled(self.to_array(term, part=part), name, self.output_names)

    def to_dataset(self) -> "xr.Dataset":
        """Return the maps of all terms, ready for `to_netcdf`.

        Returns
        -------
        xarray.Dataset
            With `index`, `structural` and `correlative` along a dimension `term`, largest first,
            and the maps `r2` and `unexplained`.
        """
        collection, terms = self.collection, list(self.indices)
        maps = {"r2": collection.r2, "unexplained": collection.unexplained}
        for part in PARTS:
            maps[part] = np.empty((len(terms), len(self.output_names)))
            for row, term in zip(maps[part], terms, strict=True):
                row[:] = collection.shares(term, part)
        return self.layout.dataset(maps, list(map(term_label, terms)), self.output_names)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with one row for each term of each output.

        Returns
        -------
        pandas.DataFrame
            With the column `output`, and those of `Decomposition.to_frame`.
        """
        import pandas as pd

        nothing = np.zeros(0, int), (), np.zeros(0), np.zeros(0)
        outputs, terms, *parts = zip(nothing, *self.collection.rows(), strict=True)
        places, counts = np.concatenate(outputs), list(map(len, outputs))
        structural, correlative = map(np.concatenate, parts)
        table = {
            "output": np.array(self.output_names, object)[places],
            "term": np.repeat(np.array(list(map(term_label, terms)), object), counts),
            "order": np.repeat(list(map(len, terms)), counts),
            "index": structural + correlative,
            "structural": structural,
            "correlative": correlative,
        }
        ranking = np.lexsort([-table["index"], places])
        return pd.DataFrame({name: column[ranking] for name, column in table.items()})

    def save(self, path: str | PathLike[str]) -> None:
        """Write all the fits to one JSON file, for `hofdkit.load`. The rows are left out."""
        write_file(Path(path), outputs_fields(self._state()), OUTPUTS)

    def overall(self, part: Callable[[AnyFit], Mapping[Any, float]]) -> dict[Any, float]:
        """Average shares of each output's variance, such as its effects, by the `weights`."""
        totals: dict[Any, float] = defaultdict(float)
        for name, fit in self.items():
            for key, value in part(fit).items():
                totals[key] += self.weights[name] * value
        return dict(totals)

    def _term(self, key: NamedTerm | str) -> NamedTerm:
        """A pooled term may have more inputs than the order of any fit."""
        is_long = not isinstance(key, str) and len(key) > self._first._record.order
        return (self.indices if is_long else self._first.indices).term(key)

    def _by_term(self, values: Mapping[NamedTerm, float]) -> TermMap[float]:
        order = max([self._first._record.order, *map(len, values)])
        return TermMap(values, self.names, order, 0.0)

    def _overall(self, part: str) -> dict[NamedTerm, float]:
        return self.collection.summed(self.collection.weights, part)

    def _by_output(self, values: Floats) -> Mapping[str, float]:
        pairs = zip(self.output_names, values.tolist(), strict=True)
        return NameMap({name: value for name, value in pairs if name not in self._skipped})
