"""Read a name with options, such as "boost:step=0.5,steps=100"."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from hofdkit.errors import InputError

# A bare "false" would otherwise be a string, and so true.
_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf"), "-inf": -float("inf")}


def name_of(spec: str) -> str:
    """Return the name without its options."""
    return spec.partition(":")[0].strip()


def options_of(spec: str) -> dict[str, Any]:
    """Return the options. Values are Python literals or bare words, and are never run as code."""
    options: dict[str, Any] = {}
    for item in filter(str.strip, _split_at_outer_commas(spec.partition(":")[2])):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (equals and name.isidentifier()):
            raise InputError(
                f"Cannot read the option {item.strip()!r} in {spec!r}. "
                "Write name:option=value,option=value, with brackets around a list of values."
            )
        if name in options:
            raise InputError(f"The option {name!r} appears twice in {spec!r}. Keep one.")
        try:
            options[name] = ast.literal_eval(value)
        except (SyntaxError, TypeError, ValueError):
            if not re.fullmatch(r"[\w./-]+", value):
                raise InputError(
                    f"Cannot read the value {value!r} of {name!r} in {spec!r}. "
                    "Write a number, a word, or a Python literal such as (0, 1) or 'some text'."
                ) from None
            options[name] = _WORDS.get(value.lower(), value)
    return options


def _split_at_outer_commas(text: str) -> Iterator[str]:
    depth = start = 0
    for token in re.finditer(r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[][(){},]""", text):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]
