"""The value of information, from a table of runs of several options."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from hofdkit.api.functions import analysis_options
from hofdkit.api.pipeline import fit_many
from hofdkit.api.results import InformationValue
from hofdkit.arrays import Floats
from hofdkit.dataset.arguments import OMIT, require_finite, split_table
from hofdkit.dataset.columns import Column, as_numbers
from hofdkit.dataset.dataset import outputs_vary
from hofdkit.dataset.outputs import split_outputs
from hofdkit.errors import InputError, listing
from hofdkit.options.arguments import Arguments
from hofdkit.questions.groups import read_groups
from hofdkit.remarks.remark import as_remark, phrase
from hofdkit.results.fit import Fit


def value_of_information(
    X: Any,
    benefits: Any = None,
    groups: Mapping[str, Iterable[str]] | None = None,
    *,
    costs: Any = None,
    **options: Unpack[Arguments],
) -> InformationValue:
    """Find what it would be worth to learn each input before choosing among some options.

    It emulates the differences between the options, and draws from the inputs' law.

    Parameters
    ----------
    X : array or data frame of shape (n, p)
        The uncertain inputs of n runs.
    benefits : array or data frame of shape (n, k), optional
        What each of k options gives in each run. More is better.
    groups : mapping from name to list of input names, optional
        Inputs that would be learned together. They may overlap. An input that none holds is a
        group of its own.
    costs : array or data frame of shape (n, k), optional
        What each option costs, in the same order and units. Give benefits, costs or both.
    **options
        Those of `analyze`, such as `inputs`.

    Returns
    -------
    InformationValue
        A mapping from each input or group to its EVPPI, in the units of the benefits. Its
        `overall` is the EVPI.

    Raises
    ------
    InputError
        If an argument cannot be used, or the options differ by the same amount in every run.

    References
    ----------
    .. [1] A. Brennan, S. Kharroubi, A. O'Hagan and J. Chilcott (2007), "Calculating partial
       expected value of perfect information via Monte Carlo sampling algorithms", Medical Decision
       Making 27.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> import hofdkit
    >>> X = np.random.default_rng(0).normal(size=(200, 2))
    >>> benefits = {"wait": np.zeros(200), "build": 3 * X[:, 0] + 4 * X[:, 1]}
    >>> value = hofdkit.value_of_information(X, benefits, inputs=[stats.norm()] * 2)
    >>> round(value["x1"], 1), round(value["x2"], 1), round(value.overall, 1)
    (1.2, 1.6, 2.0)
    """
    given = analysis_options("value_of_information", options)
    columns, inputs = split_table(X, given["names"])
    if groups is not None:
        groups = {
            label: [inputs[i] for i in own]
            for label, own in read_groups(groups, inputs, True)[: len(groups)]
        }
    names, net = _net_benefits(X, len(columns[0].values), benefits, costs, given["nan_policy"])
    is_complete = ~np.isnan(net).any(axis=0)
    if not is_complete.any():
        raise InputError("No run has a value for every option. Check for an empty column.")
    leader = int(np.argmax(net[:, is_complete].mean(axis=1)))
    differences = np.where(is_complete, net - net[leader], np.nan)
    varies = outputs_vary(differences, [net.dtype] * len(net))
    if not varies.any():
        raise InputError(
            "The options differ by the same amounts in every run, so no information can change "
            f"the choice of {names[leader]!r}. Check that they are the right columns."
        )
    labels = {
        k: f"gain of {names[k]} over {names[leader]}" for k in np.flatnonzero(varies).tolist()
    }
    fits = fit_many(X, differences[varies].T, None, None, labels.values(), given)
    for label, reason in fits.skipped.items():
        raise InputError(phrase("For {label!r}: {why}", label=label, why=as_remark(reason)))
    gains: dict[str, Fit | float] = {
        name: fits[labels[k]] if k in labels else float(np.nanmean(differences[k]))
        for k, name in enumerate(names)
    }
    return InformationValue(gains, read_groups(groups, fits.names, may_overlap=True), fits.remarks)


def _net_benefits(
    X: Any, rows: int, benefits: Any, costs: Any, nan_policy: str
) -> tuple[list[str], Floats]:
    """Return the names of the k options, and their net benefits (k, n)."""
    tables: dict[str, dict[str, Floats]] = {}
    for argument, table in {"benefits": benefits, "costs": costs}.items():
        for k, column in enumerate(
            () if table is None else split_outputs(table, X, rows, None, argument)[0].values(), 1
        ):
            name = column.header or f"option {k}"
            values = as_numbers(column, what := f"{name!r} of {argument}").astype(float)
            require_finite(Column(values), what, OMIT, allow_missing=nan_policy != "raise")
            tables.setdefault(argument, {})[name] = values if argument == "benefits" else -values
    counts = [len(own) for own in tables.values()]
    if min(counts, default=0) < 2 or len(set(counts)) > 1:
        raise InputError(
            "A choice needs two or more options. Give benefits, costs or both, each with one "
            "column for every option. For doing nothing, add a column of zeros."
        )
    first, last = (list(tables.values())[k] for k in (0, -1))
    names = list(first)
    if first.keys() != last.keys() and any(
        a != b in first for a, b in zip(first, last, strict=True)
    ):
        raise InputError(
            f"benefits has the options {listing(first)}, and costs has {listing(last)}. Give both "
            "the same names, or put the options in the same order."
        )
    # Columns with the same names go together, in whatever order they come.
    parts = [
        [own[n] for n in (names if own.keys() == first.keys() else own)] for own in tables.values()
    ]
    return names, np.sum(parts, axis=0)
