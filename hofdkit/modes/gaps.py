"""Sorting outputs by their failed runs into groups, each of which can have one set of modes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.dataset import Dataset
from hofdkit.expansion.bases import SEARCH_ROWS
from hofdkit.kernels.functions import standardise
from hofdkit.modes.table import in_blocks

# Fewer outputs are soon fitted one by one, and have too little in common to show modes.
FEWEST_FOR_MODES = 20
# An output that lacks more of the runs than this would be mostly guesswork if they were filled.
MOST_FILLED = 0.5


def by_failed_runs(failed: Mapping[int, bytes], dataset: Dataset) -> Iterator[tuple[bytes, Ints]]:
    """Yield the runs that a group lacks, a bit for each row of X, and its outputs.

    Outputs that lack the same runs are a group. Where those are few, and the gaps do not follow
    the inputs, they are pooled into one group, which lacks only the runs that all of them do.
    """
    groups: dict[bytes, list[int]] = defaultdict(list)
    for output, own in failed.items():
        groups[own].append(output)
    rare = [own for own, outputs in groups.items() if len(outputs) < FEWEST_FOR_MODES]
    # On more rows, each output's own search would be made on another part of them.
    if len(rare) > 1 and len(dataset.weights) <= SEARCH_ROWS:
        bits = np.frombuffer(b"".join(rare), np.uint8).reshape(len(rare), -1)
        pooled = np.flatnonzero(_are_random(bits, dataset))
        if sum(len(groups[rare[k]]) for k in pooled) >= FEWEST_FOR_MODES:
            outputs = sorted(output for k in pooled for output in groups.pop(rare[k]))
            yield np.bitwise_and.reduce(bits[pooled]).tobytes(), np.array(outputs)
    yield from ((own, np.array(outputs)) for own, outputs in groups.items())


def _are_random(bits: np.ndarray, dataset: Dataset) -> Bools:
    """Return whether each set of failed runs is like a small random draw from the others.

    `dataset.failures` shuffles to judge one set. A field has thousands, so this takes a bound.
    """
    used = np.flatnonzero(dataset.used)
    is_shared = np.unpackbits(np.bitwise_and.reduce(bits))[used] > 0
    features, rows = _features(dataset.columns[:, ~is_shared]), used[~is_shared]
    critical, found = 2 * np.log(len(features) * len(bits)), []
    for places in in_blocks(np.arange(len(bits)), len(rows)):
        gaps = np.unpackbits(bits[places], axis=1)[:, rows].astype(float)
        shares, strengths = gaps.mean(axis=1), np.square(gaps @ features.T).max(axis=1)
        is_random = strengths <= critical * len(rows) * shares * (1 - shares)
        found.append(is_random & (shares <= MOST_FILLED))
    return np.concatenate(found)


def _features(columns: Floats) -> Floats:
    ranks = np.array([np.searchsorted(np.sort(x), x) for x in columns], float)
    standardise(ranks, even := np.full(columns.shape[1], 1 / columns.shape[1]))
    standardise(features := np.vstack([ranks, ranks**2]), even)
    return features
