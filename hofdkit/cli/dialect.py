"""How the command words the library's remarks."""

import ast
import re
import shlex
from collections.abc import Sequence

from hofdkit.errors import name_lines
from hofdkit.remarks.remark import PYTHON, Dialect

_TERMS = {
    "X": "The table",
    "of X": "",
    "group": "--group",
    "effects=True": "--effects",
    "intervals=True": "--intervals",
    "effects": "what --effects gives",
    "blocks": "--block",
    "blocks=None": "--no-blocks",
    "nan_policy='keep'": "--keep-missing",
    "executor": "--scheduler",
    "sample_weight": "--weight",
    "no output": "Cannot decompose",
    "save": "--save",
    "confirm": "delete the line 'inferred = true' from its file",
    "failures": "give --failures",
    "see each": "--json gives every remark",
    "or pass bases": "",
    "or pass emulators": "",
    "header=True": "--header",
    "header=False": "--no-header",
}
_COMMAND = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def worded(message: object, lines: Sequence[int] = ()) -> str:
    """Word a remark or an error with flags for options, and with these `lines` for rows."""

    def rows(positions: Sequence[int]) -> str:
        return name_lines([lines[k] for k in positions]) if len(lines) else PYTHON.rows(positions)

    return printable(Dialect(_TERMS, _flag, rows).word(message))


def printable(text: str) -> str:
    """Spell out what a terminal would obey, which a path or another library's error may hold."""
    return _COMMAND.sub(lambda hit: repr(hit[0])[1:-1], text)


def _flag(name: str, value: str | None) -> str:
    flag = f"--{name.replace('_', '-')}"
    if value and value.startswith("["):
        # Without the sign, argparse would take -1e30 for a flag.
        return " ".join(f"{flag}={shlex.quote(str(each))}" for each in ast.literal_eval(value))
    if value is None:
        return flag
    return f"{flag} " + ("none" if value == "None" else value.strip("'"))
