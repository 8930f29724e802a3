"""What the search chose, and how well posed the decomposition is."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import combinations
from math import exp, log

import numpy as np

from hofdkit.emulation.emulation import Emulation
from hofdkit.expansion.atoms import inputs_of
from hofdkit.expansion.expansion import needed_sizes
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.orthogonal import is_whole
from hofdkit.expansion.search.pairs import dependent_pairs
from hofdkit.expansion.search.sample import Sample
from hofdkit.expansion.search.scoring import wide_screen
from hofdkit.expansion.validation import SearchResult
from hofdkit.expansion.workspace import Workspace
from hofdkit.options.checked import EXPANSION

_ALL_PAIRS_UP_TO = 40
_DEPENDENT_PAIRS = 100
_ONLY_THE_MEAN = "no atom did better than the mean"


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What the search chose, and how well posed the decomposition is.

    Attributes
    ----------
    emulators : mapping from name to float
        The weight of each emulator in the fit, and of "expansion", the one that was fitted to the
        runs. The other fields, but for `orthogonality`, describe that expansion.
    bases : mapping from input name to str
        The basis of each input in the fit.
    degrees : mapping from input name to int
        The richest function that the fit uses of each.
    interaction_degree : int
        The largest sum of degrees in a product that was kept; 0 if none was.
    selector, stop, dictionary : str
    finish : {"refit", "shrink", "ridge", "factorial"}
        Where the coefficients come from: least squares on the chosen atoms; the selector's own
        path; ridge regression on all simple atoms; or least squares on a small orthogonal array.
        A fit from a file of version 2 may have "prior", the posterior mean under a product prior.
    stopping_point : str
        Where the path was stopped.
    atoms_offered, atoms_kept : int
        The size of the dictionary, and of the fit.
    screening : str
        How much of the dictionary was searched.
    rows_searched : int
        The rows on which choices were made and cross-validated.
    log_degeneracy : float
        log d(A): the least log-determinant of the Gram matrix of two inputs' functions.
    degeneracy_pairs : str
        The pairs over which that least value was taken.
    theta_bound : float
        log(1 / d(A)) / log n, the least admissible ϑ in the paper's consistency theorem.
    orthogonality : float
        The largest covariance between nested components, as a share of the variance.
    """

    emulators: Mapping[str, float] = field(default_factory=lambda: {EXPANSION: 1.0})
    bases: Mapping[str, str]
    degrees: Mapping[str, int]
    interaction_degree: int
    selector: str
    stop: str
    dictionary: str
    finish: str
    stopping_point: str
    atoms_offered: int
    atoms_kept: int
    screening: str
    rows_searched: int
    log_degeneracy: float
    degeneracy_pairs: str
    theta_bound: float
    orthogonality: float

    @property
    def refit(self) -> bool:
        """Whether the coefficients are least squares on the chosen atoms."""
        return self.finish == "refit"

    @property
    def degeneracy(self) -> float:
        """The paper's d(A): 1 for independent inputs, and 0 where the HOFD is not unique."""
        return exp(self.log_degeneracy)

    def __str__(self) -> str:
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        lines = []
        for name, value in {**values, "degeneracy": self.degeneracy}.items():
            if isinstance(value, Mapping):
                value = ", ".join(f"{key}: {_shown(item)}" for key, item in value.items())
            lines.append(f"{name:20}{_shown(value)}")
        return "\n".join(lines)


def _shown(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value


def diagnose(workspace: Workspace, emulation: Emulation, orthogonality: float) -> Diagnostics:
    """Describe one fit."""
    search = emulation.search
    options, names, atoms = workspace.options, workspace.bases.dataset.names, search.atoms
    degrees, (strategy, position, order) = (
        workspace.rules.degrees(atoms).sum(axis=1),
        search.choice,
    )
    workspace = workspace.at_order(order)
    log_degeneracy, pairs = _degeneracy(workspace.searched, search)
    is_mean = options.cross_validates and not len(atoms)
    return Diagnostics(
        emulators=emulation.weights,
        bases={names[i]: search.families[i].label for i in inputs_of(atoms)},
        degrees={names[i]: size for i, size in needed_sizes(atoms).items()},
        interaction_degree=int(degrees[(atoms > 0).sum(axis=1) > 1].max(initial=0)),
        selector=options.selector_label,
        stop=options.stop,
        dictionary="orthogonal" if options.orthogonal else "product",
        finish=strategy.name,
        stopping_point=_ONLY_THE_MEAN if is_mean else strategy.stopping_point(position),
        atoms_offered=workspace.dictionary_size(search.families),
        atoms_kept=len(atoms),
        screening=strategy.screening or _screening(workspace),
        rows_searched=workspace.searched.n,
        log_degeneracy=log_degeneracy,
        degeneracy_pairs=pairs,
        theta_bound=abs(log_degeneracy) / log(workspace.n),
        orthogonality=orthogonality,
    )


def _screening(workspace: Workspace) -> str:
    if is_whole(workspace):
        return "none: the whole dictionary was offered to the selector"
    if workspace.rules.order == 1:
        return "all main effects"
    if workspace.is_wide:
        screen = workspace.shared(wide_screen)
    else:
        searched = workspace.searched
        screen = Dictionary(searched, Sample.without_output(searched), {}).screen
    reach = f"all pairs, limited to a summed degree of {screen.cap}"
    if screen.cap >= 2 * max(screen.table.sizes.values()):
        reach = "all pairs at every degree"
    parts = [reach]
    for size, degree in screen.enumerated.items():
        how = f"all, to degree {degree} in each input" if degree else "grown from the terms kept"
        parts.append(f"order {size}: {how}")
    return "; ".join([*parts, "richer atoms among the promising inputs"])


def _degeneracy(workspace: Workspace, search: SearchResult) -> tuple[float, str]:
    bases = workspace.bases
    if len(bases.varying) <= _ALL_PAIRS_UP_TO:
        pairs, which = list(combinations(bases.varying, 2)), "all pairs"
    else:
        active = inputs_of(search.atoms)[:_ALL_PAIRS_UP_TO]
        dependent = workspace.shared(dependent_pairs)[:_DEPENDENT_PAIRS].tolist()
        pairs = [*combinations(active, 2), *map(tuple, dependent)]
        which = (
            f"the pairs among {len(active)} inputs of the fit, and the {len(dependent)} most "
            "dependent pairs of all"
        )
    weights = workspace.weights * workspace.projecting / (workspace.weights @ workspace.projecting)
    families, least = {**bases.initial, **search.families}, 0.0
    for pair in pairs:
        values = np.vstack([workspace.values(i, families[i]) for i in pair])
        spectrum = np.linalg.eigvalsh((values * weights) @ values.T)
        least = min(least, float(np.log(spectrum).sum()) if spectrum[0] > 1e-14 else -np.inf)
    return least, which
