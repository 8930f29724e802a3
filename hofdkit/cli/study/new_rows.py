"""Finding the inputs in a table of other rows: those to predict, or those that show their law."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from hofdkit.errors import InputError, listing, name_lines
from hofdkit.remarks.remark import Remark
from hofdkit.tables.cells import Markers, to_number
from hofdkit.tables.failures import code_warnings
from hofdkit.tables.naming import named
from hofdkit.tables.review import Review, require_numbers
from hofdkit.tables.table import Aside, Table, about
from hofdkit.tables.text.decoding import clean

if TYPE_CHECKING:
    from hofdkit.api.results import Decomposition

_TRUTHS = {"true": 1.0, "false": 0.0}
# The share of the runs' range by which a new row may lie beyond it with no warning.
_MARGIN = 0.1
_UNITS = "It must be the unit of the runs that were fitted."
_BY_PLACE = "No header, so the columns are taken to be {those}."
_BEYOND = (
    "Column {name!r} is far outside the runs' range of {low:.4g} to {high:.4g} on {lines}, as with "
    "{value:.4g}. The fit is extrapolated there, and may be far off. Check the column's unit."
)


def inputs_for(
    fit: "Decomposition", table: Table, markers: Markers, review: Review
) -> pd.DataFrame:
    """Give the fit's inputs as the fit spells them, indexed by line, and with gaps left missing."""
    inputs: dict[str, pd.Series[Any]] = {}
    runs, names = fit.runs, input_columns(table, fit.names, review, fit.output_name)
    numeric = [name for name, own in zip(names, runs.encodings, strict=True) if own.levels is None]
    review.add_columns(table, numeric, on_units=_UNITS)
    require_numbers(table, numeric, "The fit")
    review.warnings += code_warnings(table, numeric, in_use=[])
    for i, (encoding, name) in enumerate(zip(runs.encodings, names, strict=True)):
        column = table.frame[name]
        if encoding.levels is None:
            # An input that the fit does not use has no range, and cannot spoil a prediction.
            if (bounds := runs.bounds(i)) is not None and table.is_numeric(name):
                review.warnings += _beyond_runs(table, name, *bounds)
        else:
            cells = (table.cells if name in table.cells else table.frame)[name].astype(object)
            levels = _Levels(encoding.name, encoding.levels, table.decimal or ".", markers)
            matches = {cell: levels.match(cell) for cell in cells.dropna().unique()}
            # As a category, so that no type is inferred anew from the levels that happen to occur.
            column = pd.Series(list(map(matches.get, cells)), cells.index, object)
            column = column.astype("category")
        inputs[encoding.header or encoding.name] = column
    return pd.DataFrame(inputs)


def _beyond_runs(table: Table, name: str, low: float, high: float) -> list[str]:
    column, margin = table.frame[name], _MARGIN * (high - low)
    far = column[(column < low - margin) | (column > high + margin)]
    if far.empty:
        return []
    where = {"lines": name_lines(far.index.tolist()), "value": far.iloc[0]}
    beyond = Remark("extrapolated", _BEYOND, name=name, low=low, high=high, **where)
    return [about(table.source, beyond)]


def input_columns(
    table: Table, inputs: Sequence[str], review: Review, output: str | None = None
) -> list[str]:
    """Name the table's column for each input. `output` is that of the fit, if there is one."""
    if table.has_names:
        found = [named(name, table.names) for name in inputs]
        # If 'T' is there, it cannot stand in for 't' too.
        absent = [
            name
            for name, column in zip(inputs, found, strict=True)
            if column is None or (column != name and found.count(column) > 1)
        ]
        if absent:
            raise InputError(
                f"No column is called {listing(absent)}, and every input needs one. It has "
                f"{listing(table.names)}. Rename the columns{', or give --names' * bool(output)}."
            )
        return list(filter(None, found))
    if len(table.names) == len(inputs):
        review.notes.append(Remark("no_header", _BY_PLACE, those=listing(inputs)))
        return table.names
    # A fit made from a file with no header knows its columns by their numbers there.
    is_counter = Aside.COUNTER in map(table.aside.get, inputs)
    if {*inputs, output} <= set(table.names) and not is_counter:
        review.notes.append(Remark("no_header", _BY_PLACE, those="those of the fitted file"))
        return list(inputs)
    raise InputError(
        f"It has no header and {len(table.names)} columns, for {len(inputs)} inputs: "
        f"{listing(inputs)}. Name all the columns in a header{', or with --names' * bool(output)}."
    )


class _Levels:
    """The levels of one category, to be found however a file types them."""

    def __init__(self, name: str, levels: Sequence[Any], decimal: str, markers: Markers) -> None:
        self._name, self._decimal, self._markers = name, decimal, markers
        self._words = {level for level in levels if isinstance(level, str)}
        self._alike: dict[object, list[Any]] = {}
        for level in levels:
            self._alike.setdefault(_plain(level, "."), []).append(level)

    def match(self, cell: Any) -> Any:
        """Give the level that a cell means, None if it is missing, or the cell if it is new."""
        if cell in self._words:
            return cell
        plain = _plain(cell, self._decimal)
        if self._markers.is_missing(str(cell)) or plain in self._markers.numbers:
            return None
        alike = self._alike.get(plain, [])
        if len(alike) > 1:
            raise InputError(
                f"{cell!r} in {self._name!r} could be any of {listing(alike)}. Spell it exactly."
            )
        if alike:
            return alike[0]
        return None if not self._words and self._markers.is_missing_number(str(cell)) else cell


def _plain(label: Any, decimal: str) -> object:
    """Reduce 1, '1.0' and 'TRUE' to one number, and text to one spelling."""
    if not isinstance(label, str):
        return label
    text = " ".join(clean(label).split()).casefold()
    number = to_number(text, decimal)
    return _TRUTHS.get(text, text) if number is None else number
