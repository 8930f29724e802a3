"""Named groups of inputs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.terms import NamedTerm
from hofdkit.errors import InputError, require_names

# The name and the inputs of each group. Every input is in one, and as a rule in no more.
Groups: TypeAlias = tuple[tuple[str, tuple[int, ...]], ...]


def read_groups(groups: Any, names: Sequence[str], may_overlap: bool = False) -> Groups:
    """Check the `groups` argument. An input that no group holds is a group of its own."""
    if not (groups is None or isinstance(groups, Mapping)):
        raise InputError(
            f"groups={groups!r} is not a mapping. Give each group's name and its inputs, as in "
            f"{{'first': {list(names[:2])!r}}}."
        )
    columns = {name: i for i, name in enumerate(names)}
    homes: dict[str, str] = {}
    found = []
    for label, given in (groups or {}).items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        members = list(dict.fromkeys(map(str, given if several else [given])))
        if not members:
            raise InputError(f"The group {label!r} is empty. Give it an input, or leave it out.")
        require_names(members, names, f"The group {label!r}")
        for name in members:
            if name in homes and not may_overlap:
                raise InputError(
                    f"The input {name!r} is in the groups {homes[name]!r} and {label!r}. Put it "
                    "in one, or make one call for each grouping."
                )
            homes[name] = str(label)
        found.append((str(label), tuple(sorted(columns[name] for name in members))))
    found += [(name, (i,)) for name, i in columns.items() if name not in homes]
    seen = set()
    for label, _ in found:
        if label in seen:
            raise InputError(
                f"The name {label!r} is that of a group, and of another group or of an input "
                "outside every group. Rename the group."
            )
        seen.add(label)
    return tuple(found)


def grouped_indices(shares: Shares, groups: Groups) -> dict[NamedTerm, float]:
    """Sum the indices of the terms that draw on the same groups, and rank the sums."""
    homes = {i: place for place, (_, members) in enumerate(groups) for i in members}
    sums: dict[NamedTerm, float] = defaultdict(float)
    for term, index in zip(shares.terms, shares.indices.tolist(), strict=True):
        sums[tuple(groups[place][0] for place in sorted({homes[i] for i in term}))] += index
    return dict(sorted(sums.items(), key=lambda item: -item[1]))
