"""Checking the `inputs` argument."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hofdkit.data.columns import Column
from hofdkit.data.dataset import FEWEST_ROWS, Dataset
from hofdkit.data.encoding import Encoding, encode_rows
from hofdkit.errors import InputError, listing, require_names
from hofdkit.laws.product import ProductLaw, sample_marginals
from hofdkit.laws.protocol import Law
from hofdkit.laws.rows import RowLaw
from hofdkit.remarks import phrase
from hofdkit.surrogate.functions import Points

_NORMAL_SCORES = np.linspace(-6.5, 6.5, 4001)
_MOST_SUPPORT = 100_000


def read_law(law: Any, dataset: Dataset) -> Law | None:
    """Return the law that was given, or None for that of the runs."""
    if law is None:
        return None
    names = dataset.names
    if isinstance(law, str):
        if law != "independent":
            raise InputError(
                f"inputs={law!r} is not known. Give a table of input rows, a list of frozen "
                "scipy.stats distributions, or 'independent'."
            )
        return sample_marginals(dataset.columns, dataset.weights)
    if isinstance(law, Mapping) and any(map(_is_distribution, law.values())):
        require_names(law, names, "inputs")
        if absent := [name for name in names if name not in law]:
            raise InputError(f"inputs has no distribution for {listing(absent)}. Add one for each.")
        law = [law[name] for name in names]
    if _is_distribution(law) or (isinstance(law, list | tuple) and any(map(_is_distribution, law))):
        law = [law] if _is_distribution(law) else law
        if len(law) != len(names):
            raise InputError(
                f"inputs has {len(law)} distributions, but X has {len(names)} columns. Give one "
                "for each, in order."
            )
        return ProductLaw(list(map(_quadrature, law, dataset.encodings)))
    if hasattr(type(law), "rvs"):
        raise InputError(
            "inputs is a joint distribution. Give a table drawn from it: inputs.rvs(100_000)."
        )
    columns = encode_rows(law, dataset.encodings, "inputs")
    if (n := len(columns[0])) < FEWEST_ROWS:
        cause = "{@inputs} has only {n} rows. Give many more than there are runs, or leave it out."
        raise InputError(phrase(cause, n=n))
    # The result outlives the call, and must not change with the caller's array.
    return RowLaw([np.array(column, float) for column in columns], np.full(n, 1 / n))


def _is_distribution(candidate: Any) -> bool:
    return hasattr(type(candidate), "ppf") or hasattr(type(candidate), "icdf")


def _quadrature(distribution: Any, encoding: Encoding) -> Points:
    """Return points and weights: the support if it is small, else quantiles dense in the tails."""
    from scipy.special import ndtr

    try:
        quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
        points = np.asarray(quantile(ndtr(_NORMAL_SCORES)), float)
        valid = points.shape == _NORMAL_SCORES.shape and np.isfinite(points).all()
    except (AttributeError, TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            f"inputs: the entry for {encoding.name!r} is not a valid distribution of one variable. "
            "Give a frozen one, such as scipy.stats.uniform(0, 1)."
        )
    weights = np.exp(-(_NORMAL_SCORES**2) / 2)
    support = np.unique(points)
    if len(support) < len(points) / 2 and hasattr(distribution, "pmf"):
        if (support % 1 == 0).all() and np.ptp(support) < _MOST_SUPPORT:
            support = np.arange(support[0], support[-1] + 1)
        if (masses := distribution.pmf(support)).sum() > 0.999:
            points, weights = support, masses
    if encoding.log:
        points, weights = points[points > 0], weights[points > 0] / weights.sum()
        if weights.sum() < 1 - 1e-6:
            cause = "{@log} takes the logarithm of {name!r}, so its law must be of positive values."
            raise InputError(phrase(cause, name=encoding.name))
        points = np.log(points)
    if encoding.levels is not None:
        points = encoding.encode(Column(points), "inputs")
        if np.isnan(points).all():
            raise InputError(
                f"inputs: the distribution for {encoding.name!r} never gives one of its levels, "
                f"{listing(encoding.levels, 5)}. Give `inputs` as a table of rows instead."
            )
    return points, weights / weights.sum()
