"""Respelling the library's messages in the command's terms."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hofdkit.errors import HofdkitWarning, name_lines

_OPTIONS = "order|degree|interaction_degree|basis|selector|stop|dictionary|split|inputs|categorical"
_PHRASES = {
    "compare `unique_effects()` and `shapley_effects()`": "compare what --effects gives",
    "as one group": "as one --group",
    "sample_weight": "--weight",
    "leave out `executor`": "leave out --scheduler",
    "that `fit.save` wrote": "that --save wrote",
    ", or pass an instance of it: hofdkit.load(path, bases=[instance])": "",
    "No output of Y can be decomposed. For": "Cannot decompose",
    "No input of X": "No input",
    "X has too few": "The table has too few",
    " of X has": " has",
    " of inputs has": " of --inputs has",
    "inputs has only": "--inputs has only",
    "than X has": "than there are runs",
}
# A quoted name is matched too, so that nothing within it is respelt.
_SPELLING = re.compile(
    rf"(?<!\w)'[^']*'|(?<!\S)(?P<option>{_OPTIONS})=(?:'(?P<word>\w+)'|(?P<none>None))?"
    rf"|`(?P<bare>{_OPTIONS})`|{'|'.join(map(re.escape, _PHRASES))}"
    r"|row (?P<rows>\d+(?:, \d+)*)(?P<more> and \d+ more)?(?:, from 0| \(from 0\))"
)


def with_flags(message: str, lines: Sequence[int] = ()) -> str:
    """Turn 'order=3' into '--order 3' and the like, and rows from 0 into the file's `lines`."""

    def respell(hit: re.Match[str]) -> str:
        if option := hit["option"] or hit["bare"]:
            value = hit["word"] or ("none" if hit["none"] else "")
            return f"--{option.replace('_', '-')}" + (f" {value}" if hit["option"] else "")
        if hit["rows"] and len(lines):
            rows = [lines[int(row)] for row in hit["rows"].split(", ")]
            return name_lines(rows) + (hit["more"] or "")
        return _PHRASES.get(hit[0], hit[0])

    return _SPELLING.sub(respell, message)


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """Hold back the library's warnings. The list has each of them once the block has ended."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", HofdkitWarning)
        yield texts
    texts += dict.fromkeys(str(warning.message) for warning in issued)
