"""Naming columns, and finding those that the user means."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from hofdkit.errors import InputError, listing, suggestion
from hofdkit.remarks.remark import phrase
from hofdkit.tables.table import ReadOptions, Table

_UNKNOWN = "{option} {part!r} matches none of the {among}. {hint}"
_SEVERAL = "{option} takes one name, but {wanted!r} matches {found:list}."


def column_names(found: Sequence[str] | None, options: ReadOptions, count: int) -> list[str]:
    """Name `count` columns as the user did, or else as the file does, or else x1, x2 ..."""
    given = options.names
    if given and len(given) != count:
        raise InputError(f"There are {count} columns, but {len(given)} names: {listing(given)}.")
    numbered = [f"{options.stem}{number}" for number in range(1, count + 1)]
    names = given or found or (numbered if count > 1 else [options.stem])
    names = [" ".join(name.split()) or f"column {number}" for number, name in enumerate(names, 1)]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        message = "More than one column is called {repeated:list}. Rename them, or give {@names}."
        raise InputError(phrase(message, repeated=repeated))
    return names


def named(wanted: str, names: Sequence[str]) -> str | None:
    """Find a column by name, else by a loose spelling of it."""
    if wanted in names:
        return wanted
    spelling = plain_name(wanted)
    alike = [name for name in names if plain_name(name) == spelling]
    if len(alike) > 1:
        raise InputError(f"{wanted!r} could be any of {listing(alike)}. Spell it exactly.")
    return alike[0] if alike else None


def matching(wanted: str, names: Sequence[str]) -> list[str]:
    """Find columns by name, else by number, else by pattern."""
    if name := named(wanted, names):
        return [name]
    if wanted.isdecimal():
        number = float(wanted)  # Unlike int, it takes any number of digits.
        return [names[int(number) - 1]] if 1 <= number <= len(names) else []
    # Brackets hold units far more often than a set of characters.
    pattern = plain_name(wanted).replace("[", "[[]")
    return [name for name in names if fnmatchcase(plain_name(name), pattern)]


def select(
    wanted: Iterable[str], names: Sequence[str], option: str, kind: str = "columns"
) -> list[str]:
    """Find the columns that an option's values mean. A value may be a list with commas."""
    chosen: list[str] = []
    for value in wanted:
        for part in parts_of(value, names):
            if not (found := matching(part, names)):
                among, hint = f"{len(names)} {kind}", suggestion(part, names)
                raise InputError(phrase(_UNKNOWN, option=option, part=part, among=among, hint=hint))
            chosen += found
    return list(dict.fromkeys(chosen))


def all_names(tables: Sequence[Table]) -> list[str]:
    """List the columns of some tables, each name once."""
    return list(dict.fromkeys(name for table in tables for name in table.names))


def select_columns(wanted: Iterable[str], tables: Sequence[Table], option: str) -> list[str]:
    """Do as `select` does among the columns of some tables. An array's name means its columns."""
    names = all_names(tables)
    arrays = {name: columns for table in tables for name, columns in table.arrays.items()}
    chosen: list[str] = []
    for value in wanted:
        for part in [value] if not arrays or value in arrays else parts_of(value, names):
            array = None if part in names else named(part, list(arrays))
            chosen += arrays[array] if array else select([part], names, option)
    return list(dict.fromkeys(chosen))


def select_present(wanted: Iterable[str], names: Sequence[str]) -> set[str]:
    """Do as `select` does, but pass over what matches nothing."""
    parts = (part for value in wanted for part in parts_of(value, names))
    return {name for part in parts for name in matching(part, names)}


def select_one(wanted: str, names: Sequence[str], option: str, kind: str = "columns") -> str:
    """Find the one column that an option's value means."""
    found = select([wanted], names, option, kind)
    if len(found) > 1:
        raise InputError(phrase(_SEVERAL, option=option, wanted=wanted, found=found))
    return found[0]


def parts_of(value: str, names: Sequence[str]) -> list[str]:
    """Split a list with commas, unless it matches as a whole."""
    return (
        [value]
        if "," not in value or matching(value, names)
        else [part.strip() for part in value.split(",")]
    )


def plain_name(name: str) -> str:
    """Spell a name without its letter case, accents and underscores."""
    if name.isascii():
        return " ".join(name.replace("_", " ").lower().split())
    letters = unicodedata.normalize("NFKD", name.replace("_", " ")).casefold()
    return " ".join("".join(sign for sign in letters if not unicodedata.combining(sign)).split())
