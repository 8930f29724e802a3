"""Notes, warnings and errors as data, which each face words for its own users."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any, NamedTuple, Self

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
        "sample_weight": "sample_weight",
        "group": "group",
        "effects": "`unique_effects()` and `shapley_effects()`",
        "no output": "No output of Y can be decomposed. For",
        "save": "`fit.save`",
        "confirm": "pass `law.confirmed()`",
        "failures": "analyse `np.isnan(y)` as the output",
        "see each": "see those fits",
        "or pass bases": ", or pass an instance of it: hofdkit.load(path, bases=[instance])",
        "or pass emulators": ", or pass an instance: hofdkit.load(path, emulators=[instance])",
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


class Remarks(NamedTuple):
    """What was done to the table, and the reasons to doubt a result."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def with_outputs(self, by_output: Mapping[str, "Remarks"], most: int = 5) -> "Remarks":
        """Add the remarks on each output, saying each of the `most` widespread kinds once."""
        return Remarks(
            self.notes + _merged({name: own.notes for name, own in by_output.items()}, most),
            self.warnings + _merged({name: own.warnings for name, own in by_output.items()}, most),
        )


def with_code(remarks: Sequence[str], *codes: str) -> list[Remark]:
    return [remark for remark in remarks if isinstance(remark, Remark) and remark.code in codes]


def phrase(template: str, /, **fields: Any) -> Remark:
    """Return text that each face words, but that no program needs to know by a code."""
    return Remark("", template, **fields)


def message_of(error: BaseException | str) -> str:
    """Return the remark that an error or a warning was made with, or else its text."""
    first = next(iter(error.args), None) if isinstance(error, BaseException) else error
    return first if isinstance(first, Remark) else str(error)


def as_remark(message: str) -> Remark:
    """Return plain text as a remark that is its own template."""
    if isinstance(message, Remark):
        return message
    return phrase(message.replace("{", "{{").replace("}", "}}"))


def skips(reasons: Mapping[str, str]) -> tuple[str, ...]:
    """Say which outputs were skipped, once for each kind of reason."""
    lines = []
    for own in _kinds({output: [reason] for output, reason in reasons.items()}):
        (first, reason), differ = next(iter(own.items())), len(set(own.values())) > 1
        text = "Skipped {count:,} outputs: " if len(own) > 1 else "Skipped the output "
        text += "{outputs:list5}. " + "For {first!r}: " * differ + "{reason}"
        fields = {"outputs": list(own), "count": len(own), "first": first, "reason": reason}
        lines.append(Remark("skipped", text, **fields))
    return tuple(lines)


def _merged(by_output: Mapping[str, Sequence[str]], most: int) -> tuple[str, ...]:
    lines: list[str] = []
    for own in (kinds := _kinds(by_output))[:most]:
        first = next(iter(own.values()))
        same = [output for output, remark in own.items() if remark == first]
        others = [output for output, remark in own.items() if remark != first]
        alike = " There is one like it for {others:list5}." * bool(others)
        about = phrase("For {same:list5}: {first}" + alike, same=same, first=first, others=others)
        lines.append(first if len(same) == len(by_output) else about)
    if rest := list(dict.fromkeys(output for own in kinds[most:] for output in own)):
        lines.append(phrase("There is more for {rest:list5}: {@see each}.", rest=rest))
    return tuple(lines)


def _kinds(by_output: Mapping[str, Sequence[str]]) -> list[dict[str, str]]:
    """Group remarks by their cause, the most widespread first."""
    kinds: dict[object, dict[str, str]] = {}
    for output, remarks in by_output.items():
        for remark in remarks:
            kinds.setdefault(_kind(remark), {})[output] = remark
    return sorted(kinds.values(), key=len, reverse=True)


def _kind(remark: str) -> object:
    """Return what remarks of one cause share, whatever rows and numbers they quote."""
    if not isinstance(remark, Remark):
        return remark
    if remark.code:
        return remark.code, *remark.fields.get("inputs", ())
    inner = (_kind(own) for own in remark.fields.values() if isinstance(own, Remark))
    return remark.template, *inner
