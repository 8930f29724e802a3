"""What one run of `hofdkit decompose` found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from hofdkit.cli.study import Study
from hofdkit.cli.wording import with_flags

if TYPE_CHECKING:
    from hofdkit.decomposition import Decomposition
    from hofdkit.outputs.decompositions import Decompositions

Key = TypeVar("Key")


@dataclass(frozen=True)
class Outcome:
    """The targets' fits, and what is asked of them."""

    study: Study
    fits: "Decompositions"
    groups: dict[str, list[str]]
    with_intervals: bool
    with_effects: bool

    @property
    def weights(self) -> Mapping[str, float]:
        """Each target's share of their summed variance."""
        return self.fits._weights

    @property
    def skipped(self) -> dict[str, str]:
        """For each target with no fit, the reason."""
        return {
            name: " ".join(filter(None, [with_flags(reason), self.study.failed_runs(name)]))
            for name, reason in self.fits.skipped.items()
        }

    def shares(
        self, part: Callable[["Decomposition"], Mapping[Key, float]], target: str | None
    ) -> dict[Key, float]:
        """Give a part of one target's fit or, for None, its mean weighted by variance."""
        totals: dict[Key, float] = {}
        for name, weight in (self.weights if target is None else {target: 1.0}).items():
            for key, share in part(self.fits[name]).items():
                totals[key] = totals.get(key, 0.0) + weight * share
        return totals

    def group_indices(self, target: str | None) -> dict[tuple[str, ...], float]:
        """Give the indices of the groups, largest first."""
        indices = self.shares(lambda fit: fit.group_indices(self.groups), target)
        return dict(sorted(indices.items(), key=lambda item: -item[1]))

    def effects(self, target: str | None) -> dict[str, dict[str, float]]:
        """Give both effects of each input or group, and the errors from sampling subsets.

        The errors are averaged like the effects, which bounds them however they are correlated.
        """
        groups = self.groups
        return {
            "unique_effects": self.shares(lambda fit: fit.unique_effects(groups), target),
            "shapley_effects": self.shares(lambda fit: fit.shapley_effects(groups), target),
            "shapley_sampling_errors": self.shares(
                lambda fit: fit.shapley_effects(groups).sampling_errors, target
            ),
        }

    def notes(self, target: str) -> list[str]:
        """List what a target's fit did to the table, but for what `warnings` tells in full."""
        notes = self.fits[target].notes
        return [with_flags(note) for note in notes if not note.startswith("Left out")]

    def warnings(self, target: str) -> list[str]:
        """List the reasons to doubt one target's result, its failed runs first."""
        failed = self.study.failed_runs(target)
        own = [with_flags(text, self.study.lines) for text in self.fits[target].warnings]
        return [*([failed] if failed else []), *own]
