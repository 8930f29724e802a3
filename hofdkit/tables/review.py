"""Gathering what the user should hear about the files, and about the columns that are in use."""

from dataclasses import dataclass, field

from hofdkit.errors import InputError, listing
from hofdkit.remarks.remark import Remark, phrase
from hofdkit.tables.table import Table, about

_MOST_REMARKS = 8
_NO_HEADER = "No header, so these names are used: {names:list3}."
_UNITS = "Took the unit {units}{more}, and left the numbers as they are. {remedy}"
_LABELS = phrase("If such cells are labels, give {@categorical}.")
_MORE = "There is more of this kind on {names:list5}."


@dataclass
class Review:
    """The remarks so far. The `guesses` at what cells mean lie between notes and warnings."""

    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add_file(self, table: Table) -> None:
        """Add what the reader did to a file."""
        made_up = [] if table.has_names else [Remark("no_header", _NO_HEADER, names=table.names)]
        self.notes += [about(table.source, note) for note in table.notes + made_up]

    def add_columns(self, table: Table, names: list[str], on_units: str = _LABELS) -> None:
        """Raise the first of these columns' faults, or add the remarks on them."""
        table.raise_faults(names)
        self.warnings += abridged(table, [table.warnings[n] for n in names if n in table.warnings])
        self.add_guesses(table, names, on_units)

    def add_guesses(self, table: Table, names: list[str], on_units: str = _LABELS) -> None:
        """Add only the guesses at what these columns' cells mean."""
        self.guesses += abridged(table, [table.guesses[n] for n in names if n in table.guesses])
        if units := [f"{table.units[n]!r} off {n!r}" for n in names if n in table.units]:
            more = f" and {len(units) - 5} more" if len(units) > 5 else ""
            note = Remark("units", _UNITS, units=", ".join(units[:5]), more=more, remedy=on_units)
            self.guesses.append(about(table.source, note))


def require_numbers(table: Table, names: list[str], user: str, or_else: str = "") -> None:
    """Refuse text in columns whose `user`, such as a flag, needs numbers."""
    for name in table.frame.columns.difference(table.numeric).intersection(names):
        if table.frame[name].notna().any():
            found = listing(table.frame[name].dropna().astype(str).unique(), 3)
            raise InputError(
                f"{user} needs a column of numbers{or_else}, but {name!r} holds {found}."
            )


def abridged(table: Table, remarks: list[Remark]) -> list[Remark]:
    """Put the first few remarks on columns under the file's name, and only name the others."""
    shown = remarks[:_MOST_REMARKS]
    if rest := [remark.fields.get("name") for remark in remarks[_MOST_REMARKS:]]:
        shown.append(Remark("more", _MORE, names=rest))
    return [about(table.source, remark) for remark in shown]
