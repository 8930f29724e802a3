"""Partitions of inputs into sets, held as a label (p,) for each input."""

from collections.abc import Iterable, Sequence

import numpy as np

from hofdkit.arrays import Ints


def linked(labels: Ints, pairs: Ints) -> Ints:
    """Join the two sets of each pair of inputs (k, 2). A set keeps the least of its labels."""
    while (apart := labels[pairs[:, 0]] != labels[pairs[:, 1]]).any():
        pairs = pairs[apart]
        parents = np.arange(labels.max() + 1)
        np.minimum.at(parents, labels[pairs].max(axis=1), labels[pairs].min(axis=1))
        while (parents[parents] != parents).any():
            parents = parents[parents]
        labels = parents[labels]
    return labels


def joined(labels: Ints, group: Ints) -> Ints:
    """Join all the sets that a group of inputs (k,) draws on."""
    return linked(labels, np.column_stack([group[1:], group[:-1]]))


def tied(inputs: Sequence[int], groups: Iterable[Sequence[int]]) -> Ints:
    """Label some inputs so that those of one group share a set. Others in a group are ignored."""
    labels: Ints = np.arange(len(inputs))
    for group in groups:
        labels = joined(labels, np.flatnonzero(np.isin(inputs, group)))
    return labels


def members(labels: Ints) -> list[Ints]:
    """Return the inputs of each set, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []
