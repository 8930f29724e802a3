"""Naming columns, and finding those that the user means."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from hofdkit.errors import InputError, listing, suggestion
from hofdkit.tables.table import ReadOptions


def column_names(found: Sequence[str] | None, options: ReadOptions, count: int) -> list[str]:
    """Name `count` columns as the user did, or else as the file does, or else x1, x2 ..."""
    given = options.names
    if given and len(given) != count:
        raise InputError(f"There are {count} columns, but {len(given)} names: {listing(given)}.")
    numbered = [f"{options.stem}{number}" for number in range(1, count + 1)]
    names = given or found or (numbered if count > 1 else [options.stem])
    names = [" ".join(name.split()) or f"column {number}" for number, name in enumerate(names, 1)]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(
            f"More than one column is called {listing(repeated)}. Rename them, or give --names."
        )
    return names


def named(wanted: str, names: Sequence[str]) -> str | None:
    """Find a column by name, else by a loose spelling of it."""
    if wanted in names:
        return wanted
    alike = [name for name in names if loose(name) == loose(wanted)]
    if len(alike) > 1:
        raise InputError(f"{wanted!r} could be any of {listing(alike)}. Spell it exactly.")
    return alike[0] if alike else None


def matching(wanted: str, names: Sequence[str]) -> list[str]:
    """Find columns by name, else by number, else by pattern."""
    if name := named(wanted, names):
        return [name]
    if wanted.isdecimal():
        return [names[int(wanted) - 1]] if 1 <= int(wanted) <= len(names) else []
    # Brackets hold units far more often than a set of characters.
    pattern = loose(wanted).replace("[", "[[]")
    return [name for name in names if fnmatchcase(loose(name), pattern)]


def select(
    wanted: Iterable[str], names: Sequence[str], flag: str, kind: str = "columns"
) -> list[str]:
    """Find the columns that a flag's values mean. A value may be a list with commas."""
    chosen: list[str] = []
    for value in wanted:
        for part in _parts(value, names):
            found = matching(part, names)
            if not found:
                raise InputError(
                    f"{flag} {part!r} matches none of the {len(names)} {kind}. "
                    + suggestion(part, names)
                )
            chosen += found
    return list(dict.fromkeys(chosen))


def select_present(wanted: Iterable[str], names: Sequence[str]) -> set[str]:
    """Do as `select` does, but pass over what matches nothing."""
    parts = (part for value in wanted for part in _parts(value, names))
    return {name for part in parts for name in matching(part, names)}


def select_one(wanted: str, names: Sequence[str], flag: str, kind: str = "columns") -> str:
    """Find the one column that a flag's value means."""
    found = select([wanted], names, flag, kind)
    if len(found) > 1:
        raise InputError(f"{flag} takes one name, but {wanted!r} matches {listing(found)}.")
    return found[0]


def _parts(value: str, names: Sequence[str]) -> list[str]:
    return [value] if matching(value, names) else [part.strip() for part in value.split(",")]


def loose(name: str) -> str:
    """Spell a name without its letter case, accents and underscores."""
    letters = unicodedata.normalize("NFKD", name.replace("_", " ")).casefold()
    return " ".join("".join(sign for sign in letters if not unicodedata.combining(sign)).split())
