"""From the flags to the keyword arguments of `hofdkit.decompose`."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import hofdkit
from hofdkit.cli.parser import MOST_COUNT
from hofdkit.cli.study.loading import Study
from hofdkit.errors import InputError
from hofdkit.options.checked import EXPANSION, default_emulator
from hofdkit.questions.groups import read_groups
from hofdkit.tables.naming import select

_PASSED_AS_GIVEN = (
    "order",
    "modes",
    "interaction_degree",
    "selector",
    "stop",
    "refit",
    "dictionary",
    "split",
    "rng",
    "workers",
)


def method_settings(arguments: Namespace, study: Study) -> dict[str, Any]:
    """Gather the keyword arguments. A flag overrides what --paper sets."""
    given = vars(arguments)
    settings: dict[str, Any] = dict(hofdkit.PAPER) if arguments.paper else {}
    settings |= {name: given[name] for name in _PASSED_AS_GIVEN if name in given}
    if "basis" in given:
        settings["basis"] = _per_input("--basis", given["basis"], study, _bases)
    if "degree" in given:
        settings["degree"] = _per_input("--degree", given["degree"], study, _degree)
    if names := given.get("emulator"):
        chosen = [EXPANSION if name == "none" else name for name in names]
        settings["emulator"] = chosen if len(chosen) > 1 else chosen[0]
    elif arguments.command == "analyze":
        settings["emulator"] = default_emulator(settings)
    return settings | {
        "categorical": study.categorical,
        "sample_weight": None if study.weights is None else study.weights.fillna(0),
        "inputs": study.law,
        "chosen": study.chosen,
        "blocks": None if arguments.no_blocks else "auto" if study.blocks is None else study.blocks,
        "log": study.logs,
        "nan_policy": "keep" if study.blanks else "omit",
    }


def named_groups(
    values: list[str], study: Study, may_overlap: bool = False
) -> dict[str, list[str]]:
    """Read each NAME=COLUMN,... of --group, and refuse now what the fits would refuse."""
    groups: dict[str, list[str]] = {}
    for value in values:
        name, _, columns = (part.strip() for part in value.partition("="))
        if not (name and columns):
            raise InputError(f"--group {value!r} needs a name and inputs, as in shape=span,depth.")
        if name in groups:
            raise InputError(f"--group {name!r} is given twice. List its inputs once, with commas.")
        found = select([columns], study.columns, "--group")
        groups[name] = [column for column in found if column in study.inputs]
        # A pattern may well catch an output too.
        if others := [c for c in found if c not in study.inputs and not {*"*?"} & {*columns}]:
            raise InputError(f"--group {name!r} holds {others[0]!r}, which is not an input.")
    read_groups(groups, list(study.inputs.columns), may_overlap)
    return groups


def _per_input(
    flag: str, values: list[str], study: Study, combine: Callable[[list[str]], object]
) -> object:
    """Read values that are either VALUE, for all inputs, or COLUMN=VALUE."""
    general: list[str] = []
    particular: dict[str, list[str]] = {}
    for value in values:
        column, equals, rest = value.partition("=")
        # In 'fourier:bounds=(0,1)', the sign belongs to an option.
        if not equals or (":" in column and column not in study.columns):
            general.append(value)
            continue
        names = [name for name in select([column], study.columns, flag) if name in study.inputs]
        if not names:
            raise InputError(f"{flag} {value!r} is about {column!r}, which is not an input.")
        for name in names:
            particular.setdefault(name, []).append(rest)
    if not particular:
        return combine(general)
    defaults = {
        name: general
        for name in study.inputs.columns
        if general and study.inputs[name].dtype.kind == "f" and name not in study.categorical
    }
    return {name: combine(chosen) for name, chosen in (defaults | particular).items()}


def _bases(names: list[str]) -> object:
    return names if len(names) > 1 else names[0]


def _degree(values: list[str]) -> object:
    degree = values[-1]
    if degree != "auto" and not (degree.isdecimal() and float(degree) > 0):
        raise InputError(f"--degree {degree!r} is neither 'auto' nor a whole number from 1 up.")
    if degree != "auto" and float(degree) > MOST_COUNT:
        raise InputError(f"--degree is beyond {MOST_COUNT:,}. Give a smaller one, or 'auto'.")
    return degree if degree == "auto" else int(float(degree))
