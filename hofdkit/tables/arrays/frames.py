"""From a typed data frame to a `Table`."""

import pandas as pd

from hofdkit.errors import InputError
from hofdkit.tables.cells import is_ambiguous
from hofdkit.tables.limits import check_shape
from hofdkit.tables.naming import column_names
from hofdkit.tables.table import ReadOptions, Table
from hofdkit.tables.text.decoding import clean


def from_frame(frame: pd.DataFrame, options: ReadOptions) -> Table:
    """Name a frame's columns, and make text of those that hold no numbers, times or categories."""
    if frame.empty:
        raise InputError("It is empty. The table needs a row for each run.")
    check_shape(*frame.shape)
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    found = None if unnamed else [clean(str(name)) for name in frame.columns.tolist()]
    frame.columns = pd.Index(column_names(found, options, frame.shape[1]))
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            cleaned = {c: clean(c) if isinstance(c, str) else c for c in dtype.categories}
            frame[name] = frame[name].map(cleaned, na_action="ignore").astype("category")
        elif dtype.kind not in "iufmM":
            frame[name] = frame[name].astype(object).map(cell_text).astype(object)
    return Table(frame, has_names=bool(found or options.names))


def cell_text(value: object) -> str:
    """Write a typed cell as text that reads back to the same value."""
    if isinstance(value, float):
        text = repr(value)
        return text + "0" if is_ambiguous(text) else text
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None or value is pd.NA else clean(str(value)).strip()
