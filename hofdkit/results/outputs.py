"""The numbers that `decompose_outputs` gives."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hofdkit.analysis.terms import NamedTerm, NameMap, TermMap, UnknownTermError
from hofdkit.arrays import Floats
from hofdkit.data.fields import Layout
from hofdkit.errors import suggestion
from hofdkit.remarks import Remarks, skips, with_code
from hofdkit.results.fit import Fit, Remarked

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

AnyFit = TypeVar("AnyFit", bound=Fit, covariant=True)


class OutputFits(Mapping[str, AnyFit], Remarked):
    """The numbers of a `Decompositions`, which adds their text and pictures."""

    def __init__(
        self,
        output_names: tuple[str, ...],
        layout: Layout,
        fits: Mapping[str, AnyFit],
        skipped: Mapping[str, str],
        failures: tuple[str, ...],
    ) -> None:
        self._output_names, self._layout, self._failures = output_names, layout, failures
        self._fits = {name: fits[name] for name in output_names if name in fits}
        self._skipped = {name: skipped[name] for name in output_names if name in skipped}
        self._first = next(iter(self._fits.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._output_names, self._layout, self._fits, self._skipped, self._failures
        return type(self), state

    def __getitem__(self, key: str) -> AnyFit:
        name = self._name(key)
        if name in self._skipped:
            raise UnknownTermError(f"Output {name!r} was skipped. {self._skipped[name]}")
        if name not in self._fits:
            raise UnknownTermError(f"{key!r} is not an output. {suggestion(name, self._fits)}")
        return self._fits[name]

    def __contains__(self, key: object) -> bool:
        return self._name(key) in self._fits

    def _name(self, key: object) -> str:
        """An xarray field's outputs answer to their places too, as those of an array do."""
        name = str(key)
        return (
            name if name in self._fits or name in self._skipped else self._by_place.get(name, name)
        )

    @cached_property
    def _by_place(self) -> dict[str, str]:
        places = self._layout.positional_names() if self._layout.dims else []
        return dict(zip(places, self._output_names, strict=False))

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the inputs, in column order."""
        return self._first.names

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of all outputs, skipped ones included, in the order of Y."""
        return self._output_names

    @property
    def skipped(self) -> Mapping[str, str]:
        """For each output that could not be decomposed, the reason."""
        return NameMap(self._skipped)

    @cached_property
    def indices(self) -> TermMap[float]:
        """Each term's share of the summed variance of the outputs, largest first."""
        totals = self.overall(lambda fit: fit.indices)
        return self._by_term({t: totals[t] for t in sorted(totals, key=lambda t: -totals[t])})

    @cached_property
    def structural(self) -> TermMap[float]:
        """The part of each overall index that is the components' own variance."""
        return self._by_term({**self.indices, **self.overall(lambda fit: fit.structural)})

    @cached_property
    def correlative(self) -> TermMap[float]:
        """The part of each overall index that is covariance with other components."""
        return self._by_term({**self.indices, **self.overall(lambda fit: fit.correlative)})

    @cached_property
    def summed_indices(self) -> Mapping[str, float]:
        """For every input, the sum of the overall indices of the terms that contain it."""
        return NameMap(self.overall(lambda fit: fit.summed_indices))

    @property
    def unexplained(self) -> float:
        """One less the sum of the overall indices."""
        return 1 - sum(self.indices.values(), 0.0)

    @property
    def remarks(self) -> Remarks:
        fewest, own = min(fit.rows_omitted for fit in self.values()), {}
        for name, fit in self.items():
            notes, warnings = fit.remarks
            # The note on failed runs stands for the count of rows in each such fit.
            said = with_code(notes, "rows_omitted") if fit.rows_omitted > fewest else []
            own[name] = Remarks(tuple(note for note in notes if note not in said), warnings)
        return Remarks(self._failures, skips(self._skipped)).with_outputs(own)

    def to_array(self, term: NamedTerm | str) -> Floats:
        """Return one term's index at every output.

        Parameters
        ----------
        term : str or tuple of str

        Returns
        -------
        ndarray of the shape of one run's outputs
            With NaN for a skipped output.
        """
        values = {name: fit.indices[term] for name, fit in self.items()}
        flat = [values.get(name, np.nan) for name in self._output_names]
        return np.reshape(flat, self._layout.shape)

    def to_xarray(self, term: NamedTerm | str) -> "xr.DataArray":
        """Return one term's index at every output, with the dimensions and coordinates of Y.

        Parameters
        ----------
        term : str or tuple of str

        Returns
        -------
        xarray.DataArray
            With NaN for a skipped output. If Y was a table, its one dimension is `output`.
        """
        name = term if isinstance(term, str) else ":".join(term)
        return self._layout.labelled(self.to_array(term), name, self._output_names)

    def to_frame(self) -> "pd.DataFrame":
        """Return a table with one row for each term of each output.

        Returns
        -------
        pandas.DataFrame
            With the column `output`, and those of `Decomposition.to_frame`.
        """
        import pandas as pd

        frames = {name: fit.to_frame() for name, fit in self.items() if fit.indices}
        table = pd.concat(frames or {"": self._first.to_frame()}, names=["output", None])
        return table.reset_index("output").reset_index(drop=True)

    @cached_property
    def weights(self) -> Mapping[str, float]:
        """Each output's share of the summed variance."""
        # Scales are compared before they are squared, so that nothing overflows.
        records = [fit._record for fit in self.values()]
        scales = np.array([r.scale for r in records])
        variances = (scales / scales.max()) ** 2 * [r.shares.variance for r in records]
        return NameMap(dict(zip(self, (variances / variances.sum()).tolist(), strict=True)))

    def overall(self, part: Callable[[AnyFit], Mapping[Any, float]]) -> dict[Any, float]:
        """Average shares of each output's variance, such as its effects, by the `weights`."""
        totals: dict[Any, float] = defaultdict(float)
        for name, fit in self.items():
            for key, value in part(fit).items():
                totals[key] += self.weights[name] * value
        return dict(totals)

    def _by_term(self, values: Mapping[NamedTerm, float]) -> TermMap[float]:
        return TermMap(values, self.names, self._first._record.order, 0.0)
