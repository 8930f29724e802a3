"""What one run of `hofdkit decompose` found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hofdkit.cli.settings import with_flags
from hofdkit.cli.study import Study

if TYPE_CHECKING:
    from hofdkit.decomposition import Decomposition


@dataclass(frozen=True)
class Outcome:
    """Each target's fit, or else the reason why it was skipped."""

    study: Study
    fits: dict[str, "Decomposition"]
    skipped: dict[str, str]
    with_intervals: bool

    def notes(self, target: str) -> list[str]:
        """List what a target's fit did to the table, but for what `warnings` tells in full."""
        return [note for note in self.fits[target].notes if not note.startswith("Left out")]

    def warnings(self, target: str) -> list[str]:
        """List the reasons to doubt one target's result, its failed runs first."""
        failed = self.study.failed_runs(target)
        return [*([failed] if failed else []), *map(with_flags, self.fits[target].warnings)]
