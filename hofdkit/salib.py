"""The decomposition as a SALib analysis, with the keys of SALib's HDMR."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np

from hofdkit.api.functions import decompose
from hofdkit.api.results import Decomposition
from hofdkit.dataset.arguments import read_output, split_table
from hofdkit.dataset.dataset import require_variation
from hofdkit.decomposition.terms import NamedTerm
from hofdkit.errors import HofdkitWarning, InputError, import_extra, listing
from hofdkit.questions.intervals import require_level

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Result", "analyze"]

_util = import_extra("SALib.util", "salib")

_MOST_TERMS = 10_000
_PARTS = "Sa", "Sb", "S"
_COLUMNS = [key + end for key in (*_PARTS, "ST") for end in ("", "_conf")]
_HDMR_ONLY = (
    *("maxiter", "m", "K", "R", "lambdax"),
    *("poly_order", "bootstrap", "subset", "max_iter", "l2_penalty", "extended_base"),
)
_OWN_NAMES = {"order": "maxorder", "max_order": "maxorder", "rng": "seed"}


class Result(_util.ResultDict):  # type: ignore[misc, name-defined]
    """SALib's result dictionary, with one entry a term in each array.

    `Term` (also `names`) lists the inputs, then the pairs as "x1/x2", and so on. `Sa` and `Sb` are
    the structural and correlative parts, and `S` is their sum. `ST` is each input's summed index,
    and NaN for the other terms. Each has a `_conf`: the longer side of its interval. `Sa_sum`,
    `Sb_sum` and `S_sum` are sums over the terms.

    Attributes
    ----------
    decomposition : Decomposition or None
        The whole fit, for predictions and pictures. None for a constant output.
    """

    decomposition: Decomposition | None = None

    def to_df(self) -> "pd.DataFrame":
        """Return the indices and their `_conf`, with one row a term."""
        import pandas as pd

        return pd.DataFrame({key: self[key] for key in _COLUMNS}, index=self["Term"])


def analyze(
    problem: Mapping[str, Any],
    X: Any,
    Y: Any,
    *,
    maxorder: int = 2,
    alpha: float = 0.95,
    print_to_console: bool = False,
    seed: int | np.random.Generator | None = None,
    **options: Any,
) -> Result:
    """Decompose one output, as `SALib.analyze.hdmr.analyze` is called.

    Parameters
    ----------
    problem : dict or ProblemSpec
        Its `names` name the inputs. Its bounds and distributions are not used: the law of the
        inputs is that of X, unless `inputs` is given.
    X : array or data frame of shape (n, p)
        From any sampler, or from none. Columns that bear the problem's names may be in any order.
    Y : array of shape (n,)
    maxorder : int, default 2
        The most inputs in one term.
    alpha : float, default 0.95
        The level of the intervals.
    print_to_console : bool, default False
    seed : int or Generator, optional
        None stands for 0, so that a result can be repeated.
    **options
        Any other option of `hofdkit.decompose`.

    Returns
    -------
    Result
        With every term up to `maxorder`; if those exceed 10,000, with every input and the
        non-zero interactions. A constant output among several gets NaN and a warning, so that the
        others are not lost.

    References
    ----------
    .. [1] M. Champion, G. Chastaing, S. Gadat and C. Prieur (2013), "L2-boosting on generalized
       Hoeffding decomposition for dependent variables: application to sensitivity analysis",
       arXiv:1310.2532.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> problem = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[-1, 1]] * 3}
    >>> round(float(analyze(problem, X, y)["S"][0]), 1)
    0.5
    """
    require_level(alpha)
    names = _read_problem(problem)
    if unknown := [key for key in options if key in _HDMR_ONLY]:
        raise InputError(
            f"Leave out {listing(unknown)}: hofdkit chooses the size of its fit by held-out "
            "error. To set it yourself, pass `degree`."
        )
    given = {"maxorder": maxorder, "seed": seed}
    given |= {own: options.pop(key) for key, own in _OWN_NAMES.items() if key in options}
    order: Any = given["maxorder"]
    most = len(names) if isinstance(order, str) else order
    rng: Any = 0 if given["seed"] is None else given["seed"]

    if len(problem.get("outputs") or ()) > 1 and _warned_of_constant(X, Y, names):
        terms = _terms(names, most, [])
        result = Result({key: np.full(len(terms), np.nan) for key in _COLUMNS})
    else:
        fit = decompose(X, Y, names=names, order=order, rng=rng, **options)
        terms = _terms(names, most, list(fit.indices))
        result = _result(fit, terms, alpha)
    result.update({f"{key}_sum": result[key].sum() for key in _PARTS})
    result["Term"] = result["names"] = ["/".join(term) for term in terms]
    if print_to_console:
        print(result.to_df().to_string(float_format="{:.3f}".format, na_rep=""))
    return result


def _read_problem(problem: Mapping[str, Any]) -> list[str]:
    if not (isinstance(problem, Mapping) and "names" in problem):
        raise InputError("problem has no 'names'. Give SALib's problem first, then X and Y.")
    names, groups = [str(name) for name in problem["names"]], problem.get("groups")
    if groups is not None and 0 < len(set(groups)) < len(names):
        warnings.warn(
            "The problem's groups are not used: the indices are for single inputs. For groups, "
            "call the result's decomposition.group_indices.",
            HofdkitWarning,
            stacklevel=3,
        )
    return names


def _warned_of_constant(X: Any, Y: Any, names: list[str]) -> bool:
    rows = len(split_table(X, names)[0][0].values)
    values = read_output(Y, X, rows, "omit", "Y")
    try:
        if np.isfinite(values).any():
            require_variation(values[np.isfinite(values)], "One of the outputs")
    except InputError as error:
        warnings.warn(f"{error} Its indices are NaN.", HofdkitWarning, stacklevel=3)
        return True
    return False


def _terms(names: Sequence[str], order: int, found: Sequence[NamedTerm]) -> list[NamedTerm]:
    """List terms in SALib's order: by their size, and then by their columns."""
    sizes = range(1, min(order, len(names)) + 1)
    if sum(comb(len(names), size) for size in sizes) <= _MOST_TERMS:
        return [term for size in sizes for term in combinations(names, size)]
    columns = {name: i for i, name in enumerate(names)}
    return sorted({*zip(names), *found}, key=lambda term: (len(term), [columns[n] for n in term]))


def _result(fit: Decomposition, terms: Sequence[NamedTerm], level: float) -> Result:
    result = Result()
    result.decomposition = fit
    columns: dict[str, tuple[Mapping[Any, float], str, Sequence[Any]]] = {
        "Sa": (fit.structural, "structural", terms),
        "Sb": (fit.correlative, "correlative", terms),
        "S": (fit.indices, "index", terms),
        "ST": (fit.summed_indices, "summed", fit.names),
    }
    for column, (values, part, keys) in columns.items():
        bounds, table = fit.intervals(level, part=part), np.full((3, len(terms)), np.nan)
        table[:, : len(keys)] = np.transpose([(values[key], *bounds[key]) for key in keys])
        value, low, high = table
        # SALib's intervals are symmetric and ours need not be, so take the longer side.
        result[column], result[f"{column}_conf"] = value, np.maximum(value - low, high - value)
    return result
