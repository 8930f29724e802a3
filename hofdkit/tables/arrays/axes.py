"""Telling which axis of a file's arrays counts the runs."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

from hofdkit.tables.arrays.spreading import INPUTS, OUTPUTS

Axis = TypeVar("Axis", bound=Hashable)

# A shorter axis is more likely to count the inputs, as that of their bounds does.
_FEWEST_RUNS = 8


def likely_axes(arrays: Mapping[str, tuple[Sequence[Axis], Any]]) -> list[Axis]:
    """Give the axis of the runs, or several if the arrays can be read in several ways.

    Each array comes with its axes: their names, or else their lengths.
    """
    lengths: dict[Axis, int] = {}
    holders: dict[Axis, set[str]] = defaultdict(set)
    values: Counter[Axis] = Counter()
    # A tie goes to the leading axis of the largest array.
    for name, (axes, array) in sorted(arrays.items(), key=lambda item: -item[1][1].size):
        for axis, length in dict(zip(axes, array.shape, strict=False)).items():
            lengths[axis] = length
            holders[axis].add(name)
            values[axis] += array.size
    varied = {name for name, (_, array) in arrays.items() if not _is_coordinate(array)}
    inputs = {name for name in varied if INPUTS.fullmatch(name) and arrays[name][1].ndim == 2}
    outputs = set(filter(OUTPUTS.fullmatch, varied))
    largest = max(arrays, key=lambda name: arrays[name][1].size, default="")

    # Each sign in turn narrows the choice, unless it would leave none.
    signs: list[Callable[[Axis], object]] = [
        lambda axis: lengths[axis] > 1,
        lambda axis: holders[axis] & inputs and holders[axis] & outputs,
        lambda axis: lengths[axis] >= _FEWEST_RUNS,
        lambda axis: holders[axis] & inputs,
        lambda axis: holders[axis] & outputs,
        lambda axis: largest in holders[axis],
        lambda axis: len(holders[axis] & varied) > 1,
        lambda axis: len(holders[axis]) > 1,
    ]
    likely = list(lengths)
    for sign in signs:
        likely = list(filter(sign, likely)) or likely
    if len(likely) < 2:
        return likely
    best = max(likely, key=values.__getitem__)
    others = [axis for axis in likely if holders[axis] - holders[best]]
    is_upright = bool(inputs) and all(arrays[name][0][0] == best for name in inputs)
    return [best, *(axis for axis in others if not is_upright or lengths[axis] > lengths[best])]


def _is_coordinate(array: Any) -> bool:
    """Tell whether an array is a sorted vector, as the times of a series are."""
    if array.ndim != 1 or array.dtype.kind not in "iufM":
        return False
    return bool((array[1:] >= array[:-1]).all() or (array[1:] <= array[:-1]).all())
