"""Choosing which columns are the targets, and which the inputs."""

import re
import shlex
from collections.abc import Collection, Sequence

from hofdkit.cli.study.design import outside_design
from hofdkit.cli.study.targets import has_two_values, is_outcome, stray_labels
from hofdkit.errors import InputError, listing
from hofdkit.remarks.remark import Remark
from hofdkit.tables.naming import all_names, parts_of, select_columns
from hofdkit.tables.roles import is_dakota
from hofdkit.tables.table import Aside, Table

_DAKOTA_RESPONSE = re.compile(r"(?:response_fn|obj_fn|least_sq_term|nln_(?:in)?eq_con)(?:_\d+)?")
_STRAYS = (
    "The last column, {name!r}, has two labels but for {labels:list5}. If it is the output, mend "
    "those cells and give --target."
)
_LAST = "The output is the {which}, {name!r}. Give --target for another."
_MARKED = "The output is {names:list5}, to judge by the file's layout. Give --target for another."
_ASIDE = "Set aside {names:list}: {reason}.{remedy}"
_OTHER_OUTPUTS = (
    "Among the inputs is {names:list5}, which the file's names or layout suggest is an output too. "
    "Give --ignore or --target for an output, or --keep for a real input."
)
_OUTSIDE_DESIGN = (
    "The inputs form a Latin hypercube but for {names:list5}, which the others determine, as they "
    "would an output. Give {flags} for an output, or --keep for a real input."
)


def named_exactly(values: Sequence[str], tables: Sequence[Table], flag: str) -> set[str]:
    """Find the columns that a flag gives by name or number, and not by a pattern."""
    names = all_names(tables)
    parts = [part for value in values for part in parts_of(value, names)]
    return set(select_columns([p for p in parts if not _is_pattern(p, names)], tables, flag))


def _is_pattern(value: str, names: Sequence[str]) -> bool:
    return any(sign in value for sign in "*?") and value not in names


def choose_targets(
    wanted: list[str], table: Table, taken: set[str], barred: set[str], notes: list[str]
) -> list[str]:
    """Find the targets. Patterns pass over `taken` columns, and a `barred` one is an error."""
    usable = _possible_outputs(table, taken)
    if not wanted:
        return _default_targets(table, usable, taken, notes)
    targets, names, free = [], table.names, set(usable)
    for part in (part for value in wanted for part in parts_of(value, names)):
        found = select_columns([part], [table], "--target")
        if len(found) > 1 and (_is_pattern(part, names) or table.arrays):
            found = [name for name in found if name in free]
        targets += found
    if clash := [name for name in targets if name in barred]:
        raise InputError(
            f"{listing(clash)} cannot be a --target and also ignored, a weight or a --block."
        )
    if not targets:
        raise InputError(f"--target {listing(wanted)} matches no column of numbers that is in use.")
    return list(dict.fromkeys(targets))


def _possible_outputs(table: Table, taken: Collection[str]) -> list[str]:
    """Empty and faulty columns count, so that a failed output is reported and not passed over."""
    numeric = {*table.numeric, *table.faults}
    return [
        name
        for name in table.names
        if name not in taken
        and (
            table.aside[name] in (Aside.EMPTY, Aside.FIXED)
            if name in table.aside
            else name in numeric
        )
    ]


def _default_targets(
    table: Table, usable: list[str], taken: set[str], notes: list[str]
) -> list[str]:
    last = next((n for n in table.names[::-1] if n not in taken and n not in table.aside), "")
    may_be_outcome = last and not (table.outputs or table.arrays) and has_two_values(table, last)
    if may_be_outcome and (not usable or is_outcome(table, last, usable[-1], taken)):
        notes.append(Remark("default_target", _LAST, which="last column", name=last))
        return [last]
    if last and (strays := stray_labels(table, last)):
        notes.append(Remark("stray_labels", _STRAYS, name=last, labels=strays))
    if not usable:
        raise InputError("No column of numbers is left to be the output. Give --target.")
    free = set(usable)
    if chosen := [name for name in table.default_outputs if name in free]:
        picked = set(chosen)
        arrays = [name for name, own in table.arrays.items() if not picked.isdisjoint(own)]
        notes.append(Remark("default_target", _MARKED, names=arrays))
        return chosen
    if not table.outputs and any(len(own) > 1 for own in table.arrays.values()):
        raise InputError(
            f"Any of the arrays {listing(table.arrays)} could be the output. Give --target."
        )
    target = ([name for name in table.outputs if name in free] or usable)[-1]
    if table.aside.get(target) is Aside.EMPTY:
        raise InputError(f"The last column, {target!r}, is empty. Give the output with --target.")
    if target != usable[-1]:
        notes.append(Remark("default_target", _MARKED, names=[target]))
    elif len(table.names) > 1:
        which = "last column" if target == table.names[-1] else "last usable column of numbers"
        notes.append(Remark("default_target", _LAST, which=which, name=target))
    return [target]


def choose_inputs(table: Table, kept: set[str], taken: set[str], notes: list[str]) -> list[str]:
    """Take the columns that have no other part, and say which of them are set aside."""
    reasons = dict.fromkeys(table.outputs, Aside.OUTPUT) | table.aside
    inputs, aside = [], dict[Aside, list[str]]()
    for name in table.names:
        if name in reasons and name not in kept and name not in taken:
            aside.setdefault(reasons[name], []).append(name)
        elif name not in taken:
            inputs.append(name)
    for reason, names in aside.items():
        remedy = "" if reason in (Aside.EMPTY, Aside.FIXED) else " Give --keep for a real input."
        notes.append(Remark("set_aside", _ASIDE, names=names, reason=reason.value, remedy=remedy))
    if not inputs:
        raise InputError(
            f"No column is left to be an input, of {listing(table.names)}. Check --target, "
            "--ignore and --delimiter, or give a file of inputs and this one as --outputs."
        )
    return inputs


def outputs_among(
    used: list[str], kept: set[str], targets: list[str], table: Table
) -> list[Remark]:
    """Warn of inputs that seem to be outputs of the same runs, unless the user `kept` them."""
    inputs = [name for name in used if name not in kept]
    stems = {_stem(name) for name in targets}
    alike = {name for name in inputs if _stem(name) in stems - {""}}
    # Where all columns are called x1, x2 ..., their names tell nothing.
    suspects = alike if len(alike) < len(inputs) else set()
    if is_dakota(table):
        # Its responses follow its variables.
        names, chosen = table.names, set(targets)
        responses = (k for k, n in enumerate(names) if n in chosen or _DAKOTA_RESPONSE.fullmatch(n))
        suspects |= set(names[next(responses) :])
    found = [name for name in inputs if name in suspects]
    warnings = [Remark("other_outputs", _OTHER_OUTPUTS, names=found)] if found else []
    if odd := outside_design(table.frame[used], cleared=kept | suspects):
        flags = " ".join(f"--ignore {shlex.quote(name)}" for name in odd)
        warnings.append(Remark("other_outputs", _OUTSIDE_DESIGN, names=odd, flags=flags))
    return warnings


def _stem(name: str) -> str:
    return name.rstrip("0123456789").rstrip(" _.-").casefold()
