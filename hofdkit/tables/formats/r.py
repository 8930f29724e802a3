"""Reading R's rds and rda files.

`rdata` parses them. Its conversion is not used, since that fails on the functions and models in a
workspace, and takes dates and 64-bit integers for plain numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hofdkit.errors import InputError, import_extra
from hofdkit.tables.arrays.variables import MATRIX, flattened, from_variables, stacked
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Tally
from hofdkit.tables.roles import UNNAMED_FIRST
from hofdkit.tables.table import ReadOptions, Table

_TIME_UNITS = {"Date": "D", "POSIXct": "s"}
# The flags by which a text declares its encoding.
_LATIN1, _UTF8 = 4, 8


def read_r(data: bytes, options: ReadOptions) -> Table:
    """Read the data frames, matrices and vectors, those within lists too."""
    parser = import_extra("rdata.parser", "r")
    tally = Tally(len(data))

    def expanded(constructor: Any, state: Any) -> Any:
        tally.add(int(state.value[0]), 4)  # A sequence such as 1:n is saved as three numbers.
        return constructor(state)

    constructors = {
        kind: partial(expanded, make) if kind.startswith(b"compact") else make
        for kind, make in parser.DEFAULT_ALTREP_MAP.items()
    }
    with damage_reported("R", "Save the table alone, with saveRDS."):
        parsed = parser.parse_data(data, altrep_constructor_dict=constructors)
        converter = _Converter(options.encoding or parsed.extra.encoding or "utf-8", tally)
        found = converter.value(parsed.object, options.stem)
    return from_variables(found if isinstance(found, dict) else {options.stem: found}, options)


@dataclass(frozen=True)
class _Converter:
    """Turns parsed objects into what `from_variables` takes."""

    encoding: str
    tally: Tally

    def value(self, item: Any, name: str = "") -> Any:
        """Convert an object, or give None if it holds no values."""
        kind = item.info.type.name
        if kind == "LIST":
            variables = dict(self._pairs(item))
            # A model holds residuals and the like for each run, which must not pass for inputs.
            return {
                key: None if len(variables) > 1 and self._is_model(each) else self.value(each, key)
                for key, each in variables.items()
            }
        if kind not in ("VEC", "STR", "LGL", "INT", "REAL"):
            return None
        attributes = dict(self._pairs(item.attributes))
        classes = self._texts(attributes.get("class"))
        if kind == "VEC":
            return self._list(item, attributes, classes)
        self.tally.add(len(item.value), 1)
        values = np.array(self._texts(item)) if kind == "STR" else _numbers(item.value, classes)
        if "factor" in classes:
            levels = self._texts(attributes["levels"])
            codes = np.nan_to_num(values).astype(int) - 1
            values = pd.Categorical.from_codes(codes, pd.Index(levels), "ordered" in classes)
            return pd.DataFrame({name: values.remove_categories([""] * ("" in levels))})
        if "dim" not in attributes:
            return values
        values = values.reshape(attributes["dim"].value, order="F")
        labels = attributes["dimnames"].value if "dimnames" in attributes else []
        if values.ndim != 2 or not labels:
            return values
        rows, columns = (self._texts(axis) or None for axis in labels)
        matrix = pd.DataFrame(values, rows, columns)
        matrix.attrs[MATRIX] = True
        return matrix

    def _is_model(self, item: Any) -> bool:
        classes = self._attribute(item, "class")
        return item.info.type.name == "VEC" and bool(classes) and "data.frame" not in classes

    def _as_run(self, item: Any) -> Any:
        """Convert one of a list of runs, which may be a vector with names."""
        value, names = self.value(item), self._attribute(item, "names")
        if isinstance(value, np.ndarray) and value.shape == (len(set(names)),):
            return dict(zip(names, value, strict=True))
        return value

    def _attribute(self, item: Any, name: str) -> list[str]:
        return self._texts(dict(self._pairs(item.attributes)).get(name))

    def _list(self, item: Any, attributes: dict[str, Any], classes: list[str]) -> Any:
        names = self._texts(attributes.get("names"))
        if not names:
            return stacked(list(map(self._as_run, item.value)))
        names = [name or str(number) for number, name in enumerate(names, 1)]
        if len(set(names)) < len(names):
            if "data.frame" in classes:
                raise InputError("A data frame has two columns of one name. Rename them in R.")
            return None
        parts = {name: self.value(each, name) for name, each in zip(names, item.value, strict=True)}
        if "data.frame" not in classes:
            return parts
        frame = pd.concat([_columns(*part) for part in flattened(parts)], axis=1)
        labels = attributes["row.names"]
        # R saves the labels 1 to n as NA and n. Others come first, as `write.csv` puts them.
        if not np.ma.is_masked(labels.value):
            frame.insert(0, UNNAMED_FIRST, self._texts(labels) or labels.value)
        return frame

    def _pairs(self, item: Any) -> Iterator[tuple[str, Any]]:
        while item is not None and item.info.type.name == "LIST":
            symbol = item.tag and (item.tag.referenced_object or item.tag)
            yield self._text(symbol.value) if symbol else "", item.value[0]
            item = item.value[1]

    def _texts(self, item: Any) -> list[str]:
        is_text = item is not None and item.info.type.name == "STR"
        return list(map(self._text, item.value)) if is_text else []

    def _text(self, item: Any) -> str:
        encoding = "utf-8" if item.info.gp & _UTF8 else self.encoding
        encoding = "latin-1" if item.info.gp & _LATIN1 else encoding
        return str((item.value or b"").decode(encoding, "replace"))


def _numbers(stored: Any, classes: list[str]) -> Any:
    if "integer64" in classes:
        stored = np.ma.masked_equal(stored.view(np.int64), np.iinfo(np.int64).min)
    values = np.ma.filled(stored.astype(float), np.nan)
    values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy warns.
    unit: Any = next(filter(None, map(_TIME_UNITS.get, classes)), None)
    return pd.to_datetime(values, unit=unit, errors="coerce").to_numpy() if unit else values


def _columns(name: str, values: Any) -> pd.DataFrame:
    """Spread a column of a data frame, which may be a matrix or a data frame itself."""
    if values is None:
        return pd.DataFrame(columns=[name])
    if not isinstance(values, pd.DataFrame):
        values = pd.DataFrame(values.reshape(len(values), -1))
    if isinstance(values.columns, pd.RangeIndex):
        values.columns += 1
    values = values.drop(columns=UNNAMED_FIRST, errors="ignore").reset_index(drop=True)
    values.attrs = {}
    names = [f"{name}.{column}" for column in values.columns]
    return pd.DataFrame(values.set_axis(names if len(names) > 1 else [name], axis=1))
