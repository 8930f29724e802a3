"""Reading Parquet files."""

import base64
import io
from typing import Any

import pandas as pd

from hofdkit.errors import import_extra
from hofdkit.tables.arrays.variables import from_nested_frame
from hofdkit.tables.formats.packing import damage_reported
from hofdkit.tables.limits import Limit, check_shape, check_unpacking
from hofdkit.tables.table import ReadOptions, Table


def read_parquet(data: bytes, options: ReadOptions) -> Table:
    """Read a Parquet file. A named index becomes a column, and categories stay categories."""
    arrow = import_extra("pyarrow", "parquet")
    parquet = import_extra("pyarrow.parquet", "parquet")
    with damage_reported("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        _check_size(file.metadata, len(data))
        _check_text(parquet, data, file.metadata)
        columns = _without_structs(file.read(use_pandas_metadata=True))
        frame: pd.DataFrame = columns.to_pandas(maps_as_pydicts="strict")
        frame = frame.reset_index(drop=not any(frame.index.names))
        ordered = _categories(arrow, file)
        for name in frame.columns:
            if str(name) in ordered and not isinstance(frame[name].dtype, pd.CategoricalDtype):
                frame[name] = pd.Categorical(frame[name], ordered=ordered[str(name)])
    nested = [field.name for field in columns.schema if arrow.types.is_nested(field.type)]
    return from_nested_frame(frame, nested, options)


def _without_structs(columns: Any) -> Any:
    while (flat := columns.flatten()).column_names != columns.column_names:
        columns = flat
    return columns


def _check_size(metadata: Any, packed: int) -> None:
    check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
    # A cell may hold a list.
    cells = sum(g.column(k).num_values for g in groups for k in range(g.num_columns))
    check_unpacking(max(cells, sum(group.total_byte_size for group in groups)), packed)
    Limit.CELLS.check(cells)


def _check_text(parquet: Any, data: bytes, metadata: Any) -> None:
    """Measure the text while each distinct value is still held only once."""
    columns = (metadata.schema.column(k) for k in range(metadata.num_columns))
    names = [c.path for c in columns if c.physical_type == "BYTE_ARRAY"]
    if not names:
        return
    compute = import_extra("pyarrow.compute", "parquet")
    texts = parquet.ParquetFile(io.BytesIO(data), read_dictionary=names).read(names)
    coded = [part for column in texts.columns for chunk in column.chunks for part in _coded(chunk)]
    lengths = (compute.binary_length(chunk.dictionary).take(chunk.indices) for chunk in coded)
    Limit.BYTES.check(sum(compute.sum(each).as_py() or 0 for each in lengths))


def _coded(array: Any) -> list[Any]:
    """List the dictionary arrays within an array of structs, lists or maps."""
    if hasattr(array, "dictionary"):
        return [array]
    if hasattr(array, "values"):
        return _coded(array.values)
    return [part for k in range(array.type.num_fields) for part in _coded(array.field(k))]


def _categories(arrow: Any, file: Any) -> dict[str, bool]:
    """Tell of each category whether it is ordered. pyarrow itself restores only those of text."""
    described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    ordered = {
        str(column["name"]): bool((column.get("metadata") or {}).get("ordered"))
        for column in described
        if column["pandas_type"] == "categorical"
    }
    if stored := (file.metadata.metadata or {}).get(b"ARROW:schema"):
        schema = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(stored)))
        ordered |= {f.name: f.type.ordered for f in schema if arrow.types.is_dictionary(f.type)}
    return ordered
