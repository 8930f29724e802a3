"""The law that a problem of SALib states. Its lists of bounds mean what they do there."""

from collections.abc import Mapping
from math import exp
from typing import Any

from hofdkit.errors import InputError, suggestion
from hofdkit.laws.stated.law import InputLaw
from hofdkit.laws.stated.parsing import law_from_fields


def _triangular(*bounds: float) -> dict[str, Any]:
    low, high, peak = (0, *bounds) if len(bounds) == 2 else bounds
    return {"family": "triangular", "low": low, "mode": low + peak * (high - low), "high": high}


# From the numbers in each one's bounds to its entry in a law file.
_ENTRIES: dict[str, Any] = {
    "unif": lambda low, high: {"family": "uniform", "low": low, "high": high},
    "logunif": lambda low, high: {"family": "scipy.loguniform", "a": low, "b": high},
    "triang": _triangular,
    "norm": lambda mean, sd: {"family": "normal", "mean": mean, "sd": sd},
    "truncnorm": lambda low, high, mean, sd: {
        "family": "normal",
        "mean": mean,
        "sd": sd,
        "low": low,
        "high": high,
    },
    "lognorm": lambda mean, sd: {"family": "scipy.lognorm", "s": sd, "scale": exp(mean)},
    "weibull": lambda c, scale, loc=0: {
        "family": "scipy.weibull_min",
        "c": c,
        "scale": scale,
        "loc": loc,
    },
}


def is_problem(candidate: Any) -> bool:
    return isinstance(candidate, Mapping) and {"names", "bounds"} <= candidate.keys()


def law_of_problem(problem: Mapping[str, Any]) -> InputLaw:
    """Return the law of a problem's independent inputs, by their names."""
    names, bounds, kinds = list(map(str, problem["names"])), problem["bounds"], problem.get("dists")
    kinds = ["unif"] * len(names) if kinds is None else list(kinds)
    if not len(set(names)) == len(names) == len(bounds) == len(kinds):
        raise InputError("inputs: give the problem distinct names, with bounds and dists for each.")
    entries = {}
    for name, numbers, kind in zip(names, bounds, kinds, strict=True):
        if kind not in _ENTRIES:
            raise InputError(f"inputs: {kind!r} is not SALib's. {suggestion(kind, _ENTRIES)}")
        try:
            entries[name] = _ENTRIES[kind](*map(float, numbers))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"inputs: the bounds {numbers!r} of {name!r} do not suit {kind!r}. Correct them."
            ) from None
    return law_from_fields({"inputs": entries})
