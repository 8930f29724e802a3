"""How the command words the library's remarks."""

import ast
import shlex
from collections.abc import Sequence

from hofdkit.errors import name_lines
from hofdkit.remarks import PYTHON, Dialect

_TERMS = {
    "X": "The table",
    "of X": "",
    "group": "--group",
    "effects": "what --effects gives",
    "blocks": "--block",
    "blocks=None": "--no-blocks",
    "nan_policy='keep'": "--keep-missing",
    "executor": "--scheduler",
    "sample_weight": "--weight",
    "no output": "Cannot decompose",
    "save": "--save",
    "see each": "--json gives every remark",
    "or pass bases": "",
    "header=True": "--header",
    "header=False": "--no-header",
}


def worded(message: object, lines: Sequence[int] = ()) -> str:
    """Word a remark or an error with flags for options, and with these `lines` for rows."""

    def rows(positions: Sequence[int]) -> str:
        return name_lines([lines[k] for k in positions]) if len(lines) else PYTHON.rows(positions)

    return Dialect(_TERMS, _flag, rows).word(message)


def _flag(name: str, value: str | None) -> str:
    flag = f"--{name.replace('_', '-')}"
    if value and value.startswith("["):
        # Without the sign, argparse would take -1e30 for a flag.
        return " ".join(f"{flag}={shlex.quote(str(each))}" for each in ast.literal_eval(value))
    return (
        flag if value is None else f"{flag} {'none' if value == 'None' else value.strip(chr(39))}"
    )
