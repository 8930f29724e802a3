"""What a strategy does. All that sees y happens here, on one sample, and so inside each fold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import inputs_of, no_atoms
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.families import choose_families
from hofdkit.expansion.search.orthogonal import OrthogonalDictionary
from hofdkit.expansion.search.pairs import prepare_screens
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.working_set import Fits, WorkingSet, empty_fit
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import Family

# The bases and the atoms (k, order) that a search on other rows ended with.
Settled: TypeAlias = tuple[Mapping[int, Family], Ints]


@dataclass(frozen=True)
class Search:
    """Where a search on one sample stands. The next strategy starts from `seeds` and `working`."""

    dictionary: Dictionary
    fits: Fits
    seeds: Ints
    working: WorkingSet | None = None
    held_out: Floats | None = None


class Strategy(Protocol):
    """A way to fit a path of expansions. The defaults here suit those that use the selector.

    Attributes
    ----------
    name : str
        Its name in the diagnostics.
    uses_selector : bool
        Those that do run together, and share one choice of bases. Each other runs after them.
    shrinks : bool
        Whether its coefficients are penalised, so that they cancel no more than they must.
    validates_itself : bool
        Whether it runs alone, and gives its own held-out predictions in place of the folds'.
    screening : str or None
        For the diagnostics, where it does not screen the dictionary.
    """

    name: str
    uses_selector: bool = True
    shrinks: bool = True
    validates_itself: bool = False
    screening: str | None = None

    def competes(self, workspace: Workspace, y: Floats, losses: Mapping[str, Floats]) -> bool:
        """Whether it is worth its time, given y (n,) and the earlier ones' best losses (n,)."""
        return True

    def prepare(self, workspace: Workspace) -> None:
        """Do the work that the folds share."""
        prepare_screens(workspace)

    def begin(self, workspace: Workspace, sample: Sample, settled: Settled | None) -> Search:
        """Choose the bases, unless they are settled."""
        bases, order = workspace.bases, workspace.rules.order
        families, seeds = settled or ({}, no_atoms(order))
        kind = OrthogonalDictionary if workspace.options.orthogonal else Dictionary
        dictionary = kind(workspace, sample, {i: families[i] for i in inputs_of(seeds)})
        seeds = dictionary.within(seeds)
        if settled is None and any(len(bases.families[i]) > 1 for i in bases.varying):
            seeds = choose_families(dictionary)
        return Search(dictionary, empty_fit(order), seeds)

    def fit(self, search: Search) -> Search:
        """Fit a path, or one fit if a criterion stops it."""

    def stopping_point(self, position: float) -> str:
        """Describe a position on the path."""
