"""What one run of `hofdkit analyze` or `hofdkit decompose` found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import hofdkit
from hofdkit.cli.dialect import worded
from hofdkit.cli.study import Study
from hofdkit.laws.stated.law import InputLaw
from hofdkit.remarks import Remarks, phrase, skips, with_code

# The command says these itself, with the lines and the column.
_SAID = ("rows_omitted", "given_blocks")


@dataclass(frozen=True)
class Outcome:
    """The targets' fits, and what is asked of them."""

    study: Study
    fits: "hofdkit.Decompositions"
    groups: dict[str, list[str]]
    with_intervals: bool
    with_effects: bool

    def word(self, remark: object) -> str:
        return worded(remark, self.study.lines)

    @property
    def skipped(self) -> dict[str, str]:
        """For each target with no fit, the reason."""
        reasons = dict(self.fits.skipped)
        for name, reason in reasons.items():
            if failed := self.study.failed_runs(name):
                reasons[name] = phrase("{reason} {failed}", reason=reason, failed=failed)
        return reasons

    @property
    def overall(self) -> Remarks:
        """The remarks that are about no one fit."""
        return Remarks(tuple(self.study.notes), (*self.study.warnings, *skips(self.skipped)))

    @cached_property
    def laws(self) -> dict[str, InputLaw]:
        """Each target's law. Targets with the same failed runs share one object."""
        # A fit may have to infer its law again, so only one fit is asked for each set of runs.
        by_runs: dict[bytes, InputLaw] = {}
        laws = {}
        for name, fit in self.fits.items():
            if (failed := self.study.outputs[name].isna().to_numpy().tobytes()) not in by_runs:
                by_runs[failed] = fit.law
            laws[name] = by_runs[failed]
        return laws

    def outline(self) -> dict[str, Remarks]:
        """Give every target's remarks, as far as a digest needs them."""
        return {name: self.remarks(name, own) for name, own in self.fits.outline().items()}

    def remarks(self, target: str, own: Remarks | None = None) -> Remarks:
        """Give a target's remarks, its failed runs first among the warnings."""
        (notes, warnings), failed = own or self.fits[target].remarks, self.study.failed_runs(target)
        others = tuple(note for note in notes if not with_code([note], *_SAID))
        return Remarks(others, (failed, *warnings) if failed else warnings)

    def shares(
        self, part: Callable[["hofdkit.Decomposition"], Mapping[Any, float]], target: str | None
    ) -> dict[Any, float]:
        """Give a part of one target's fit or, for None, its mean weighted by variance."""
        return self.fits.overall(part) if target is None else dict(part(self.fits[target]))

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
