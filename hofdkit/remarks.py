"""Notes, warnings and errors as data, which each face words for its own users."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any, Self

from hofdkit.errors import listing


@dataclass(frozen=True)
class Dialect:
    """How one face names options and rows.

    Attributes
    ----------
    terms : mapping from str to str
        What it says for each `{@term}` that is not simply the name of an option.
    option : callable
        Spells an option from its name, and from its value as Python writes it, if there is one.
    rows : callable
        Names some rows, given their positions from 0.
    """

    terms: Mapping[str, str]
    option: Callable[[str, str | None], str]
    rows: Callable[[Sequence[int]], str]

    def word(self, message: object) -> str:
        """Word a remark, or the one that an error or a warning holds. Other text stays as it is."""
        remark = message_of(message) if isinstance(message, BaseException) else message
        if not isinstance(remark, Remark):
            return str(remark)
        return self.fill(remark.template, remark.fields)

    def fill(self, template: str, fields: Mapping[str, Any]) -> str:
        """Fill in a template, as `Remark` describes."""
        parts = []
        for text, name, spec, conversion in Formatter().parse(template):
            parts.append(text)
            if name and name.startswith("@"):
                option, equals, value = name[1:].partition("=")
                given = (value or repr(fields[option])) if equals else None
                parts.append(self.terms.get(name[1:], self.option(option, given)))
            elif name:
                parts.append(self._field(fields[name], spec or "", conversion))
        return "".join(parts)

    def _field(self, value: Any, spec: str, conversion: str | None) -> str:
        if spec == "rows":
            return self.rows(value)
        if spec.startswith("list"):
            return listing(value, int(spec[4:] or 12))
        if conversion:
            return repr(value)
        return self.word(value) if isinstance(value, str | BaseException) else format(value, spec)


PYTHON = Dialect(
    terms={
        "X": "X",
        "of X": " of X",
        "the rows of X": "X has",
        "group": "group",
        "effects": "`unique_effects()` and `shapley_effects()`",
        "save": "`fit.save`",
        "see each": "see those fits",
        "or pass bases": ", or pass an instance of it: hofdkit.load(path, bases=[instance])",
    },
    option=lambda name, value: f"`{name}`" if value is None else f"{name}={value}",
    rows=lambda rows: f"row {listing(rows, 5)} (from 0)",
)


class Remark(str):
    """A message with a code and fields, by which programs know it. As a string it speaks Python.

    Parameters
    ----------
    code : str
        What kind of thing it says.
    template : str
        A literal, in which `{field}` works as in `str.format`, and a field may be a remark too.
        `{field:list5}` quotes up to five names, and `{field:rows}` names rows by their positions.
        `{@order}` names an option, `{@order=3}` sets it, and `{@order=}` sets it to the field of
        that name.
    **fields
    """

    code: str
    template: str
    fields: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **fields: Any) -> Self:
        remark = super().__new__(cls, PYTHON.fill(template, fields))
        remark.code, remark.template, remark.fields = code, template, fields
        return remark

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.fields


def phrase(template: str, /, **fields: Any) -> Remark:
    """Return text that each face words, but that no program needs to know by a code."""
    return Remark("", template, **fields)


def message_of(error: BaseException) -> str:
    """Return the remark that an error or a warning was made with, or else its text."""
    return error.args[0] if error.args and isinstance(error.args[0], Remark) else str(error)


def merged(by_output: Mapping[str, Sequence[Remark]], most: int = 5) -> list[Remark]:
    """Say each kind of remark once, the most widespread first, with the outputs that it is for.

    Remarks are of a kind if they have the same code and are about the same `inputs`.
    """
    kinds: dict[object, dict[str, Remark]] = {}
    for output, remarks in by_output.items():
        for remark in remarks:
            kind = (remark.code, *remark.fields.get("inputs", ())) if remark.code else remark
            if output in kinds.get(kind, ()):
                kind = remark
            kinds.setdefault(kind, {})[output] = remark
    ranked = sorted(kinds.values(), key=len, reverse=True)
    lines = [_for_outputs(own, len(by_output)) for own in ranked[:most]]
    if rest := list(dict.fromkeys(output for own in ranked[most:] for output in own)):
        lines.append(
            Remark("more", "There is more for {outputs:list5}: {@see each}.", outputs=rest)
        )
    return lines


def _for_outputs(own: Mapping[str, Remark], total: int) -> Remark:
    first = next(iter(own.values()))
    same = [output for output, remark in own.items() if remark == first]
    if len(same) == total:
        return first
    others = [output for output, remark in own.items() if remark != first]
    alike = " There is one like it for {others:list5}." * bool(others)
    template = "For {outputs:list5}: {remark}" + alike
    return Remark(first.code, template, outputs=same, others=others, remark=first)
