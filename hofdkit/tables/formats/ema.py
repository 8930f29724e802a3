"""Reading the tar archives that EMA Workbench's `save_results` writes.

Each has experiments.csv, and files of outcomes with a row for each experiment. Newer ones list the
outcomes in metadata.json, and older ones in 'outcomes metadata.csv', with their shapes.
"""

import io
import json
import re
import tarfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hofdkit.errors import InputError
from hofdkit.tables.arrays.spreading import RunArray, from_arrays
from hofdkit.tables.formats.npy import load_array
from hofdkit.tables.formats.packing import damage_reported, refusal
from hofdkit.tables.limits import Limit, Tally, check_text
from hofdkit.tables.table import ReadOptions, Table

_EXPERIMENTS = "experiments.csv"
_METADATA = "metadata.json"
_OLD_TYPES = "experiments metadata.csv"
_OLD_SHAPES = "outcomes metadata.csv"


def read_ema(data: bytes, options: ReadOptions) -> Table:
    """Read the experiments as inputs, and the outcomes as outputs. Nothing is written to disk."""
    with damage_reported("tar"):
        files = _members(data)
    if _EXPERIMENTS not in files:
        raise refusal("a tar archive, but none of EMA Workbench", "Unpack it, and give the table.")
    with damage_reported("EMA Workbench"):
        experiments = _csv(files[_EXPERIMENTS], header=0, keep_default_na=False, na_values=[""])
        types, outcomes = _types(files), _outcomes(files)
    for name, values in outcomes.items():
        if len(values) != len(experiments) or name in experiments:
            raise InputError(
                f"The outcome {name!r} needs a name of its own and a row for each of the "
                f"{len(experiments)} experiments, and has {len(values)}. Save the results again."
            )
    arrays = {str(name): RunArray(np.asarray(column)) for name, column in experiments.items()}
    arrays |= {name: RunArray(values) for name, values in outcomes.items()}
    table = from_arrays(arrays, options, list(outcomes))
    table.default_outputs = table.outputs
    for name in experiments.select_dtypes("number").columns:
        if name in ("policy", "model") or types.get(name) in ("category", "object"):
            column = table.arrays[name][0]
            table.frame[column] = table.frame[column].astype("category")
    return table


def _members(data: bytes) -> dict[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        members = [member for member in archive if member.isfile() and not member.issparse()]
        Limit.BYTES.check(sum(member.size for member in members))
        files = {
            PurePosixPath(member.name): data[member.offset_data : member.offset_data + member.size]
            for member in members
        }
    # An archive that was packed again by hand may have a folder, and macOS adds hidden files.
    folder = next((path.parent for path in files if path.name == _EXPERIMENTS), PurePosixPath())
    return {
        str(path.relative_to(folder)): content
        for path, content in files.items()
        if path.is_relative_to(folder) and not path.name.startswith("._")
    }


def _csv(data: bytes, **options: Any) -> pd.DataFrame:
    text = data.decode("utf-8-sig").replace("\r\r\n", "\n")
    check_text(text)
    frame: pd.DataFrame = pd.read_csv(
        io.StringIO(text), index_col=False, float_precision="round_trip", **options
    )
    return frame


def _types(files: Mapping[str, bytes]) -> dict[str, str]:
    if _METADATA in files:
        return dict(json.loads(files[_METADATA])["experiments"])
    pairs = (line.rpartition(",") for line in files.get(_OLD_TYPES, b"").decode().splitlines())
    return {name: "object" if kind == "|O" else kind for name, _, kind in pairs}


def _outcomes(files: Mapping[str, bytes]) -> dict[str, NDArray[Any]]:
    def load(file: str, has_header: bool = False) -> NDArray[Any]:
        if file.endswith(".npy"):
            return load_array(io.BytesIO(files[file]), Tally(len(files[file])))
        return _csv(files[file], header=None).to_numpy(float)[int(has_header) :]

    if _METADATA in files:
        listed = json.loads(files[_METADATA])["outcomes"]
        # Only a time series has a row of names, and one with three axes is an npy file.
        return {name: load(file, kind == "TimeSeriesOutcome") for kind, name, file in listed}
    if _OLD_SHAPES not in files:
        others = [file for file in files if file not in (_EXPERIMENTS, _OLD_TYPES)]
        return {file[:-4]: load(file) for file in others if file.endswith((".csv", ".npy"))}
    outcomes = {}
    for line in filter(None, files[_OLD_SHAPES].decode().splitlines()):
        name, _, shape = line.partition(",")
        lengths = re.findall(r"\d+", shape)
        if len(lengths) > 2:  # A file for each place on the last axis.
            layers = [load(f"{name}_{k}.csv") for k in range(int(lengths[-1]))]
            outcomes[name] = np.stack(layers, axis=-1)
        else:
            outcomes[name] = load(f"{name}.csv")
    return outcomes
