"""Reading a law file, or the same fields in a saved fit. Nothing in them is run as code."""

import tomllib
from collections import Counter
from collections.abc import Collection, Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.errors import InputError, listing, require_names, suggestion
from hofdkit.laws.stated.families import FAMILIES, Parametric
from hofdkit.laws.stated.foreign import read_distribution
from hofdkit.laws.stated.gaussian import checked_correlation, copula_sets
from hofdkit.laws.stated.law import Dependence, InputLaw
from hofdkit.laws.stated.margins import Discrete, Margin, Observed, from_quantiles

_OTHER_FAMILIES = ("levels", "quantiles", "observed")
_LEAST_MASS = 1e-9
# Probabilities may be rounded, as three of 0.333 are.
_SUM_TOLERANCE = 0.011


def load_law(path: str | PathLike[str]) -> InputLaw:
    """Read a law file, for `inputs`. Nothing in it is run as code.

    Parameters
    ----------
    path : str or path
        A TOML file, written by hand or by `InputLaw.save`.

    Returns
    -------
    InputLaw

    Raises
    ------
    InputError
        If the file is not a valid law. The message names the entry.

    Examples
    --------
    >>> import hofdkit
    >>> X, y = hofdkit.models.li_rabitz().sample(500)
    >>> hofdkit.analyze(X, y).law.save("law.toml")
    >>> hofdkit.analyze(X, y, inputs=hofdkit.load_law("law.toml")).law.is_inferred
    True
    """
    try:
        return law_from_fields(tomllib.loads(Path(path).read_bytes().decode("utf-8-sig")))
    except InputError as error:
        raise InputError(f"In the law file {str(path)!r}, {error}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"The law file {str(path)!r} is not TOML in UTF-8: {error}. Correct it, or start from "
            "the file that a fit writes."
        ) from None


def law_from_fields(fields: Any) -> InputLaw:
    """Undo `InputLaw.fields`."""
    _require_keys(fields, "the top level", ["inputs"], ["copula", "rows", "inferred"])
    if not isinstance(is_inferred := fields.get("inferred", False), bool):
        raise InputError("inferred must be true or false, without quotation marks.")
    if not isinstance(fields["inputs"], dict):
        raise InputError(
            '[inputs] must be a table, with lines such as x = { family = "observed" }.'
        )
    margins = {name: _margin(name, entry) for name, entry in fields["inputs"].items()}
    sets: list[Dependence] = []
    named: list[str] = []
    for section in _sections(fields, "rows", ["inputs"]):
        names = section["inputs"]
        own = [margins.setdefault(name, Observed()).fields()["family"] for name in names]
        if stated := [n for n, family in zip(names, own, strict=True) if family != "observed"]:
            raise InputError(
                f"[[rows]] keeps the runs' values of {listing(stated)}, so its family must be "
                '"observed". Change that, or take it out of [[rows]].'
            )
        sets, named = [*sets, Dependence(tuple(names))], named + names
    for section in _sections(fields, "copula", ["inputs", "correlation"]):
        names, given = section["inputs"], section["correlation"]
        require_names(names, margins, "[[copula]]")
        if _is_number(given):
            given = np.where(np.eye(len(names)), 1.0, given)
        matrix = checked_correlation(given, len(names), f"the correlation of {listing(names, 3)}")
        sets, named = [*sets, *copula_sets(names, matrix)], named + names
    if repeated := [name for name, count in Counter(named).items() if count > 1]:
        raise InputError(
            f"{listing(repeated)} is named twice in [[copula]] and [[rows]]. Put all the inputs "
            "that depend on each other in one section, each once."
        )
    places = {name: k for k, name in enumerate(margins)}
    ordered = tuple(sorted(sets, key=lambda own: places[own.names[0]]))
    return InputLaw(margins, ordered, is_inferred)


def _sections(fields: dict[str, Any], kind: str, keys: list[str]) -> list[dict[str, Any]]:
    if not isinstance(sections := fields.get(kind, []), list):
        raise InputError(f"[{kind}] needs double brackets. Write [[{kind}]].")
    for section in sections:
        _require_keys(section, f"[[{kind}]]", keys)
        names = section["inputs"]
        if not (isinstance(names, list) and len(names) > 1 and {*map(type, names)} == {str}):
            raise InputError(f'[[{kind}]] needs two or more names, as in inputs = ["a", "b"].')
    return sections


def _margin(name: str, entry: Any) -> Margin:
    if not (isinstance(entry, dict) and isinstance(family := entry.get("family"), str)):
        example = '{ family = "uniform", low = 0, high = 1 }'
        raise InputError(f"{name!r} has no family. Give one, as in {example}.")
    where, given = f"{name!r} ({family})", {k: v for k, v in entry.items() if k != "family"}
    if family in FAMILIES:
        return _parametric(family, given, where)
    if family.startswith("scipy."):
        return _from_scipy(family.removeprefix("scipy."), given, name, where)
    if family == "observed":
        _require_keys(given, where, [], ["source"])
        return Observed(source=str(given["source"]) if given else None)
    if family in _OTHER_FAMILIES:
        return _levels(given, where) if family == "levels" else _quantiles(given, where)
    raise InputError(
        f"{name!r} has the unknown family {family!r}. "
        f"{suggestion(family, [*FAMILIES, *_OTHER_FAMILIES])} Any of SciPy's will do too, as in "
        "'scipy.weibull_min'."
    )


def _parametric(family: str, given: dict[str, Any], where: str) -> Parametric:
    kind = FAMILIES[family]
    # A family with no bounds of its own can be truncated.
    _require_keys(
        given, where, kind.parameters, [] if "low" in kind.parameters else ["low", "high"]
    )
    numbers = dict(zip(given, _numbers(list(given.values()), where).tolist(), strict=True))
    if not kind.is_valid(*(parameters := tuple(map(numbers.pop, kind.parameters)))):
        raise InputError(f"{where} needs {kind.rule}. Correct its numbers.")
    margin = Parametric(family, parameters, **numbers)
    if numbers and np.diff(margin.cdf(np.array([margin.low, margin.high])))[0] < _LEAST_MASS:
        raise InputError(f"{where} has no mass between low and high. Correct its numbers.")
    return margin


def _from_scipy(family: str, given: dict[str, Any], name: str, where: str) -> Margin:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    known = {key: own for key, own in vars(stats).items() if isinstance(own, kinds)}
    if family not in known:
        raise InputError(f"{where} is not a distribution of SciPy's. {suggestion(family, known)}")
    shapes = (known[family].shapes or "").replace(",", " ").split()
    is_scaled = isinstance(known[family], stats.rv_continuous)
    _require_keys(given, where, shapes, ["loc", "scale"] if is_scaled else ["loc"])
    _numbers(list(given.values()), where)
    try:
        with np.errstate(all="ignore"):
            return read_distribution(known[family](**given), name)
    except (ValueError, TypeError, IndexError):
        raise InputError(f"{where} has parameters that SciPy refuses. Correct them.") from None


def _levels(given: dict[str, Any], where: str) -> Discrete:
    _require_keys(given, where, ["values"], ["probabilities"])
    values = given["values"] if isinstance(given["values"], list) else []
    is_plain = all(isinstance(value, str | bool) or _is_number(value) for value in values)
    if not (values and is_plain and len(set(values)) == len(values)):
        raise InputError(f"{where} needs a list of distinct labels or numbers as its values.")
    if "probabilities" not in given:
        return Discrete(tuple(values))
    shares = _numbers(given["probabilities"], where)
    if len(shares) != len(values) or shares.min() < 0 or abs(shares.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(f"{where} needs a probability for each value, and they must sum to 1.")
    return Discrete(tuple(values), tuple(shares.tolist()))


def _quantiles(given: dict[str, Any], where: str) -> Margin:
    _require_keys(given, where, ["probabilities", "values"])
    levels, values = _numbers(given["probabilities"], where), _numbers(given["values"], where)
    is_rising = len(levels) == len(values) > 1 and np.diff(levels).min() > 0
    if not (is_rising and np.diff(values).min() >= 0 and 0 <= levels[0] <= 1e-6) or not (
        1 - 1e-6 <= levels[-1] <= 1
    ):
        raise InputError(f"{where} needs rising values at probabilities that rise from 0 to 1.")
    return from_quantiles(levels, values)


def _require_keys(
    table: Any, where: str, needed: Collection[str], optional: Iterable[str] = ()
) -> None:
    known = [*needed, *optional]
    for key in table if isinstance(table, dict) else ():
        if key not in known:
            raise InputError(f"{where} has the unknown key {key!r}. {suggestion(key, known)}")
    if absent := [key for key in needed if not isinstance(table, dict) or key not in table]:
        raise InputError(f"{where} lacks {listing(absent)}. Give it {listing(needed)}.")


def _numbers(values: Any, where: str) -> Floats:
    if not isinstance(values, list):
        raise InputError(f"{where} has {values!r} in place of a list. Write it in brackets.")
    if wrong := [value for value in values if not _is_number(value)]:
        raise InputError(f"{where} has {wrong[0]!r} in place of a number. Give a finite number.")
    return np.array(values, float)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e308
