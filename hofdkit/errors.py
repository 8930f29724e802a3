"""The errors and the warning that hofdkit raises, and helpers that word them."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral
from types import ModuleType

_PACKAGES = {"sklearn": "scikit-learn"}


class InputError(ValueError):
    """An argument, a table or a file cannot be used. The message gives the cause and the remedy."""


class PluginError(ValueError):
    """A plugin cannot be loaded, or broke its contract. The message names it."""


class HofdkitWarning(UserWarning):
    """A result deserves doubt. The message gives the cause and the remedy."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quote the first few names, and count the rest."""
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def name_lines(lines: Sequence[int], most: int = 5) -> str:
    """Word some line numbers: 'line 4', or 'lines 4, 9 and 3 more'."""
    rest = f" and {len(lines) - most} more" if len(lines) > most else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:most]))}{rest}"


def suggestion(name: object, known: Iterable[str]) -> str:
    """Say which known name was probably meant, and list the known ones."""
    known = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(str(name).lower(), by_lower_case, n=1)
    guess = f"Did you mean {by_lower_case[close[0]]!r}? " if close else ""
    return f"{guess}Choose from {listing(known)}."


def is_count(value: object) -> bool:
    """Whether a value is a whole number from 1 up."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def require_run_count(name: str, value: object) -> None:
    """Refuse an argument that is no number of runs."""
    if not is_count(value):
        raise InputError(
            f"{name}={value!r} is not a number of runs. Give a whole number from 1 up."
        )


def require_names(chosen: Iterable[object], names: Collection[str], argument: str) -> None:
    """Refuse a name that is no input's."""
    known = set(names)
    for name in chosen:
        if str(name) not in known:
            raise InputError(f"{argument}: {name!r} is not an input. {suggestion(name, names)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"This needs {_PACKAGES.get(package, package)}, which is not installed. Install it "
            f'from a checkout of hofdkit with: pip install ".[{extra}]" (or, where hofdkit is '
            f'installed already: pip install "hofdkit[{extra}]")'
        ) from error
