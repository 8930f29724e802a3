"""A law's fields as TOML, which the standard library reads but does not write."""

import json
import re
from collections.abc import Mapping
from typing import Any

_LEGEND = """\
# An input is independent of the others unless a [[copula]] or [[rows]] section names it.
# The family "observed", and [[rows]], stand for the runs that are analysed."""
_INFERRED = """
# Once you know this law to be right, delete the next line. The intervals then get narrower.
inferred = true"""


def toml_text(fields: Mapping[str, Any], heading: str, is_inferred: bool) -> str:
    """Lay out one input a line, and a correlation matrix one row a line."""
    lines = [f"# {heading}.", _LEGEND, *[_INFERRED] * is_inferred, "", "[inputs]"]
    for name, entry in fields["inputs"].items():
        pairs = ", ".join(f"{key} = {_value(value)}" for key, value in entry.items())
        key = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)
        lines.append(f"{key} = {{ {pairs} }}")
    for copula in fields["copula"]:
        lines += ["", "[[copula]]", f"inputs = {_value(copula['inputs'])}", "correlation = ["]
        lines += [*(f"    {_value(row)}," for row in copula["correlation"]), "]"]
    for rows in fields["rows"]:
        lines += ["", "[[rows]]", f"inputs = {_value(rows['inputs'])}"]
    return "\n".join([*lines, ""])


def _value(value: Any) -> str:
    # JSON's values are TOML's too, but for this one control character.
    return json.dumps(value, ensure_ascii=False, allow_nan=False).replace("\x7f", "\\u007f")
