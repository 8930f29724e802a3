"""The numbers that `decompose` gives."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import encode_rows
from hofdkit.decomposition.terms import NameMap, TermMap, term_label
from hofdkit.errors import HofdkitWarning, InputError, is_count, suggestion
from hofdkit.laws.stated.law import InputLaw
from hofdkit.questions.delta import DELTA
from hofdkit.questions.effects.mapping import Effects
from hofdkit.questions.groups import grouped_indices, read_groups
from hofdkit.questions.intervals import PARTS, Bounds, by_part, require_level
from hofdkit.remarks.remark import Remarks, with_code
from hofdkit.results.diagnostics import Diagnostics
from hofdkit.results.effects import effects_of
from hofdkit.results.noise import noise_record
from hofdkit.results.record import Record
from hofdkit.results.runs import Runs
from hofdkit.results.saving.file import write_file
from hofdkit.results.saving.fits import FIT, record_fields
from hofdkit.runtime.executors import read_executor

if TYPE_CHECKING:
    import pandas as pd


class Remarked:
    """A result with notes and warnings. That of many outputs gives the most widespread few."""

    @property
    def remarks(self) -> Remarks:
        """The `notes` and `warnings`, each with a `code` and `fields` for programs to read."""
        raise NotImplementedError

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the table, such as rows left out."""
        return tuple(map(str, self.remarks.notes))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the result, each with a remedy."""
        return tuple(map(str, self.remarks.warnings))


class Fit(Remarked):
    """The numbers of a `Decomposition`, which adds their text and pictures."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._record,)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the inputs, in column order."""
        return tuple(encoding.name for encoding in self._record.encodings)

    @property
    def output_name(self) -> str:
        """The name of the output: its column's, or "y"; and "log(y)" if its logarithm was taken."""
        name = self._record.output_name
        return f"log({name})" if self._record.is_log else name

    @cached_property
    def indices(self) -> TermMap[float]:
        """Each term's share of the variance. It may be negative, or above 1."""
        return self._by_term(self._record.shares.indices.tolist(), 0.0)

    @cached_property
    def structural(self) -> TermMap[float]:
        """The part of each index that is the component's own variance."""
        return self._by_term(self._record.shares.structural.tolist(), 0.0)

    @cached_property
    def correlative(self) -> TermMap[float]:
        """The part of each index that is covariance with the components not nested with it."""
        return self._by_term(self._record.shares.correlative.tolist(), 0.0)

    @cached_property
    def summed_indices(self) -> Mapping[str, float]:
        """For every input, the sum of the indices of the terms that contain it.

        Of the pooled term, "higher orders", an input gets its total effect on that term.
        """
        sums = by_part(self._record.shares)["summed"]
        return NameMap({name: sums.get((i,), 0.0) for i, name in enumerate(self.names)})

    @cached_property
    def order_shares(self) -> Mapping[int, float]:
        """For each order up to the highest in the fit, the sum of the indices of its terms."""
        shares = self._record.shares
        sums = np.bincount([len(term) for term in shares.terms], shares.indices, minlength=2)
        return MappingProxyType(dict(enumerate(map(float, sums[1:]), 1)))

    @property
    def mean(self) -> float:
        """The constant of the decomposition: the mean output."""
        return float(self._record.expansion.constant)

    @property
    def variance(self) -> float:
        """The variance of the output, noise included, of which the indices are shares."""
        return self._record.variance

    @property
    def unexplained(self) -> float:
        """One less the sum of the indices: the share of noise and of what the fit misses."""
        return self._record.shares.unexplained

    @property
    def r2(self) -> float:
        """The cross-validated R² of the whole fit, computed on first use if need be.

        With blocks it is for new blocks. It is NaN where an orthogonal array leaves no run over.
        """
        return self._record.cross_validated()

    @property
    def law(self) -> InputLaw:
        """The law of the inputs that the indices are taken under.

        If an inferred one is right, pass `law.confirmed()` as `inputs`, and the intervals narrow.
        """
        return self._record.law

    @property
    def diagnostics(self) -> Diagnostics:
        """What the search chose, and how well posed the decomposition is."""
        return self._record.diagnosed()

    @property
    def rows_used(self) -> int:
        """The number of rows that were fitted."""
        return self._record.rows_used

    @property
    def rows_omitted(self) -> int:
        """The number of rows left out for a missing value."""
        return self._record.rows_omitted

    @property
    def remarks(self) -> Remarks:
        return self._record.remarks

    @property
    def runs(self) -> Runs:
        """What pictures and the command draw on. It is not part of the stable interface."""
        return Runs(self._record)

    @property
    def settings(self) -> Mapping[str, Any]:
        """The options that the fit was made with, as plain data."""
        return NameMap(self._record.settings)

    def predict(self, X: Any) -> Floats:
        """Evaluate the fitted function.

        Parameters
        ----------
        X : array or data frame of shape (m, p)
            A frame is matched by its column names, and may have other columns too.

        Returns
        -------
        ndarray of shape (m,)
            In the units of the output's column, also where its logarithm was fitted. For an output
            with two labels, it is the probability of the one that the `notes` name.
        """
        return self._record.predict(encode_rows(X, self._record.encodings, "X"))

    def components(self, X: Any) -> TermMap[Floats]:
        """Evaluate each component. With `mean`, they add up to the prediction, or to its `log`.

        Parameters
        ----------
        X : array or data frame of shape (m, p)

        Returns
        -------
        mapping from term to ndarray of shape (m,)
        """
        record, columns = self._record, encode_rows(X, self._record.encodings, "X")
        values = dict(
            zip(record.expansion.terms, record.expansion.components(columns), strict=True)
        )
        if (pool := record.shares.pool) is not None:
            rest = record.function.predict(columns) - record.expansion.predict(columns)
            values[pool.term] = values.get(pool.term, 0.0) + rest
        return self._by_term(list(values.values()), np.broadcast_to(0.0, len(columns[0])))

    def intervals(
        self, level: float = 0.95, *, part: str = "index", executor: Executor | Any = None
    ) -> Mapping[Any, tuple[float, float]]:
        """Give confidence intervals that reflect both sampling and selection.

        The first call repeats the fit on 20 subsamples. Later calls reuse them. Under a law that
        was only inferred, they cover the answer under the runs' own rows too.

        Parameters
        ----------
        level : float, default 0.95
        part : {"index", "structural", "correlative", "summed"}
            What to bound. With "summed", the keys are input names, as in `summed_indices`.
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the repeats run; by default on the fit's threads. It does not change the result.

        Returns
        -------
        mapping from term to (low, high)
            A term that is not in the fit gets an interval around 0.

        Examples
        --------
        >>> import hofdkit
        >>> fit = hofdkit.decompose(*hofdkit.models.li_rabitz().sample(500))
        >>> low, high = fit.intervals()["x1"]
        >>> low < 0.448 < high  # the exact index
        True
        """
        require_level(level)
        if part not in PARTS:
            raise InputError(f"part={part!r} is not known. {suggestion(part, PARTS)}")
        errors = self._record.resampled(read_executor(executor))
        bounds = Bounds(errors, by_part(self._record.shares)[part], part, level, self.names)
        if part == "summed":
            return {name: bounds((name,)) for name in self.names}
        return TermMap(
            {term: bounds(term) for term in self.indices}, self.names, self._record.order, bounds
        )

    def first_order_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """Give the share of the variance that knowing this input alone would remove.

        It is Var E[f | the input] / Var y for the fitted function f. With independent inputs that
        is the main index. Otherwise it includes what the input tells about the others.

        Parameters
        ----------
        groups : mapping from name to list of input names, optional
            Inputs to know together, as in `group_indices`.

        Returns
        -------
        mapping from input or group name to float
            Its `intervals()` gives their confidence intervals.

        Examples
        --------
        >>> import hofdkit
        >>> fit = hofdkit.analyze(*hofdkit.models.li_rabitz().sample(500))
        >>> effects = fit.first_order_effects()
        >>> low, high = effects.intervals()["x1"]
        >>> low < effects["x1"] < high
        True
        """
        return effects_of(self._record, "first_order", groups)

    def unique_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """Give the share of the variance that only this input can supply.

        It is E[Var(f | all other inputs)] / Var y for the fitted function f: what would be lost
        by dropping this input, and keeping the others.

        Parameters
        ----------
        groups : mapping from name to list of input names, optional
            Inputs to drop together, as in `group_indices`.

        Returns
        -------
        mapping from input or group name to float
            Its `intervals()` gives their confidence intervals.
        """
        return effects_of(self._record, "unique", groups)

    def shapley_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """Divide the variance of the fitted function among the inputs, by Shapley's rule.

        A set u of inputs is worth Var E[f | x_u] / Var y (Owen 2014). So an input outside the fit
        has an effect if it tells about one within. Beyond 6 inputs or groups that can have one,
        subsets are sampled.

        Parameters
        ----------
        groups : mapping from name to list of input names, optional
            Inputs that count as one, as in `group_indices`.

        Returns
        -------
        mapping from input or group name to float
            Its `intervals()` gives their confidence intervals, its `sampling_errors` the standard
            errors from sampling subsets, and its `method` how it was computed.

        References
        ----------
        .. [1] A. B. Owen (2014), "Sobol' indices and Shapley value", SIAM/ASA Journal on
           Uncertainty Quantification 2.

        Examples
        --------
        >>> import hofdkit
        >>> fit = hofdkit.analyze(*hofdkit.models.li_rabitz().sample(500))
        >>> round(sum(fit.shapley_effects().values()), 2)
        1.0
        """
        return effects_of(self._record, "shapley", groups)

    def delta_effects(self, groups: Mapping[str, Iterable[str]] | None = None) -> Effects:
        """Give how far knowing this input would move the whole distribution of the output.

        It is Borgonovo's delta: half the mean area between the output's density and that given the
        input, from 0 to 1. Long tails do not dominate it, and it holds for dependent inputs.

        Parameters
        ----------
        groups : mapping from name to list of input names, optional
            Inputs to know together. They may overlap.

        Returns
        -------
        mapping from input or group name to float
            Its `intervals()` gives their confidence intervals.

        References
        ----------
        .. [1] E. Borgonovo (2007), "A new uncertainty importance measure", Reliability Engineering
           and System Safety 92.
        """
        return effects_of(self._record, DELTA, groups)

    def noise(self) -> Self:
        """Find which inputs drive the scatter of a stochastic simulator.

        Repeated runs show the noise directly. Without them it is read from the residuals, and so
        includes whatever the fit misses.

        Returns
        -------
        Decomposition
            Of the noise's variance: its `predict` gives Var(y | x), and its `mean` the average.

        Warns
        -----
        HofdkitWarning
            If there is no noise to speak of. The result is then the constant 0.
        """
        record = noise_record(self._record)
        for message in with_code(record.remarks.warnings, "no_noise"):
            warnings.warn(message, HofdkitWarning, stacklevel=2)
        return type(self)(record)

    def group_indices(self, groups: Mapping[str, Iterable[str]]) -> TermMap[float]:
        """Sum the indices of the terms within each group of inputs, and between groups.

        Parameters
        ----------
        groups : mapping from name to list of input names
            They may not overlap. An input that none holds is a group under its own name.

        Returns
        -------
        mapping from a tuple of group names to float
            As `indices`, with groups for inputs. The sum is the same.
        """
        known = read_groups(groups, self.names)
        sums = grouped_indices(self._record.shares, known)
        return TermMap(sums, [name for name, _ in known], self._record.order, 0.0)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit, with what has been computed so far, to a JSON file."""
        write_file(Path(path), record_fields(self._record), FIT)

    def to_frame(self, intervals: bool = False) -> "pd.DataFrame":
        """Return a table with one row a term, largest first.

        Parameters
        ----------
        intervals : bool, default False
            Add the 95% interval of each index, as the columns `low` and `high`.

        Returns
        -------
        pandas.DataFrame
            With the columns `term`, `order`, `index`, `structural` and `correlative`.
        """
        import pandas as pd

        table: dict[str, Any] = {
            "term": [term_label(term) for term in self.indices],
            "order": np.array([len(term) for term in self.indices], int),
            "index": list(self.indices.values()),
            "structural": list(self.structural.values()),
            "correlative": list(self.correlative.values()),
        }
        if intervals:
            table["low"], table["high"] = np.reshape(list(self.intervals().values()), (-1, 2)).T
        return pd.DataFrame(table)

    def convergence(self, top: int = 6) -> "pd.DataFrame":
        """Return the held-out R² and the leading indices against the number of runs.

        The fit is repeated on five random parts of the runs, at each of four sizes from 25% to
        70%, and tested on the other runs. Each row has the medians; the last is the fit's own.
        Where the last rows still differ, more runs would pay.

        Parameters
        ----------
        top : int, default 6
            The most terms to follow.

        Returns
        -------
        pandas.DataFrame
            Indexed by `runs`, with the column "held-out R²" and one for each term.
        """
        import pandas as pd

        if not is_count(top):
            raise InputError(f"top={top!r} is not a count. Give a whole number from 1 up.")
        runs, r2, indices = self.runs.convergence(top)
        columns = {term_label(term): list(map(np.median, own)) for term, own in indices.items()}
        return pd.DataFrame({"held-out R²": r2, **columns}, pd.Index(runs, name="runs"))

    def _by_term(self, values: list[Any], absent: Any) -> TermMap[Any]:
        shares = self._record.shares
        ranking = np.argsort(-shares.indices, kind="stable")
        ranked = {self._record.named(shares.terms[t]): values[t] for t in ranking}
        return TermMap(ranked, self.names, self._record.order, absent)
