"""What one run of `hofdkit decompose` found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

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

    def warnings(self, target: str) -> list[str]:
        """List the reasons to doubt one target's result, its failed runs first."""
        failed = self.study.failed_runs(target)
        return [*([failed] if failed else []), *self.fits[target].warnings]
