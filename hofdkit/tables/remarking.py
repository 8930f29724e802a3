"""Gathering what the user should hear about a file, and about the columns that are in use."""

from hofdkit.errors import InputError
from hofdkit.remarks.remark import Remark
from hofdkit.tables.table import Table, about

_MOST_REMARKS = 8
_NO_HEADER = "No header, so these names are used: {names:list3}."
_UNITS = (
    "Took the unit {units}{more}, and left the numbers as they are. "
    "If such cells are labels, give {@categorical}."
)
_MORE = "There is more of this kind on {names:list5}."


def file_notes(table: Table) -> list[Remark]:
    """List what the reader did to a file, each under the file's name."""
    notes = list(table.notes)
    if not table.has_names:
        notes.append(Remark("no_header", _NO_HEADER, names=table.names))
    return [about(table.source, note) for note in notes]


def column_notes(table: Table, names: list[str]) -> list[Remark]:
    """List the guesses at what the cells of these columns mean."""
    notes = abridged(table, [table.guesses[name] for name in names if name in table.guesses])
    if units := [f"{table.units[name]!r} off {name!r}" for name in names if name in table.units]:
        more = f" and {len(units) - 5} more" if len(units) > 5 else ""
        note = Remark("units", _UNITS, units=", ".join(units[:5]), more=more)
        notes.append(about(table.source, note))
    return notes


def column_warnings(table: Table, names: list[str]) -> list[Remark]:
    """Raise the first of the columns' faults, or return their warnings."""
    for name in names:
        if name in table.faults:
            raise InputError(table.faults[name])
    return abridged(table, [table.warnings[name] for name in names if name in table.warnings])


def abridged(table: Table, remarks: list[Remark]) -> list[Remark]:
    """Put the first few remarks on columns under the file's name, and only name the others."""
    shown = remarks[:_MOST_REMARKS]
    if rest := [remark.fields.get("name") for remark in remarks[_MOST_REMARKS:]]:
        shown.append(Remark("more", _MORE, names=rest))
    return [about(table.source, remark) for remark in shown]
