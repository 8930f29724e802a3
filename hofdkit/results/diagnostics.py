"""What the search chose, and how well posed the decomposition is."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from math import exp, log

import numpy as np

from hofdkit.results.study import Analysis, Study
from hofdkit.surrogate.atoms import inputs_of
from hofdkit.surrogate.expansion import needed_sizes
from hofdkit.surrogate.search.orthogonal import is_whole
from hofdkit.surrogate.validation import Outcome

_ALL_PAIRS_UP_TO = 40
_DEPENDENT_PAIRS = 100


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What the search chose, and how well posed the decomposition is.

    Attributes
    ----------
    bases : mapping from input name to str
        The basis of each input in the fit.
    degrees : mapping from input name to int
        The richest function that the fit uses of each.
    interaction_degree : int
        The largest sum of degrees in a product that was kept; 0 if none was.
    selector, stop, dictionary : str
    finish : {"refit", "shrink", "ridge"}
        Where the coefficients come from: least squares on the chosen atoms; the selector's own
        path; or ridge regression on all simple atoms, in which the selector plays no part.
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
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        lines = []
        for name, value in {**values, "degeneracy": self.degeneracy}.items():
            if isinstance(value, Mapping):
                value = ", ".join(f"{key}: {item}" for key, item in value.items())
            lines.append(f"{name:20}{f'{value:.4g}' if isinstance(value, float) else value}")
        return "\n".join(lines)


def diagnose(study: Study, analysis: Analysis) -> Diagnostics:
    """Describe one analysis."""
    design, options, outcome = study.design, study.setup.options, analysis.outcome
    names = [encoding.name for encoding in design.inputs.encodings]
    degrees = design.grammar.degrees(outcome.atoms).sum(axis=1)
    log_degeneracy, pairs = _degeneracy(study, outcome)
    return Diagnostics(
        bases={names[i]: outcome.families[i].label for i in inputs_of(outcome.atoms)},
        degrees={names[i]: size for i, size in needed_sizes(outcome.atoms).items()},
        interaction_degree=int(degrees[(outcome.atoms > 0).sum(axis=1) > 1].max(initial=0)),
        selector=options.selector_label,
        stop=options.stop,
        dictionary="orthogonal" if options.orthogonal else "product",
        finish=outcome.choice.finish,
        stopping_point=_stopping_point(options.stop, outcome),
        atoms_offered=design.dictionary_size(outcome.families),
        atoms_kept=len(outcome.atoms),
        screening=_screening(study, outcome),
        rows_searched=design.searched.n,
        log_degeneracy=log_degeneracy,
        degeneracy_pairs=pairs,
        theta_bound=abs(log_degeneracy) / log(design.n),
        orthogonality=analysis.shares.departure,
    )


def _stopping_point(stop: str, outcome: Outcome) -> str:
    if stop != "cv":
        return {"bic": "least extended BIC", "cp": "least Cp"}[stop]
    if not len(outcome.atoms):
        return "no atom did better than the mean"
    if outcome.choice.finish == "refit":
        return f"atoms pruned at {exp(-outcome.choice.position):.2g} times their BIC price"
    if outcome.choice.finish == "ridge":
        return f"ridge regression with a penalty of {exp(-outcome.choice.position):.2g}"
    return f"position {outcome.choice.position:.4g} on the selector's path"


def _screening(study: Study, outcome: Outcome) -> str:
    if outcome.choice.finish == "ridge":
        return "none: a ridge fit on all simple atoms did better than any selection"
    survey, order = study.search.final_survey, study.design.grammar.order
    if is_whole(survey):
        return "none: the whole dictionary was offered to the selector"
    if order == 1:
        return "all main effects"
    screen = survey.screen if survey.is_wide else study.search.close_screen()
    reach = f"all pairs, limited to a summed degree of {screen.cap}"
    if screen.cap >= 2 * max(screen.table.sizes.values()):
        reach = "all pairs at every degree"
    parts = [reach]
    for size, degree in screen.enumerated.items():
        how = f"all, to degree {degree} in each input" if degree else "grown from the terms kept"
        parts.append(f"order {size}: {how}")
    return "; ".join([*parts, "richer atoms among the promising inputs"])


def _degeneracy(study: Study, outcome: Outcome) -> tuple[float, str]:
    design, rows = study.design, study.design.searched
    if len(design.varying) <= _ALL_PAIRS_UP_TO:
        pairs, which = list(combinations(design.varying, 2)), "all pairs"
    else:
        active = inputs_of(outcome.atoms)[:_ALL_PAIRS_UP_TO]
        dependent = study.search.survey.dependent_pairs[:_DEPENDENT_PAIRS].tolist()
        pairs = [*combinations(active, 2), *map(tuple, dependent)]
        which = (
            f"the pairs among {len(active)} inputs of the fit, and the {len(dependent)} most "
            "dependent pairs of all"
        )
    weights = rows.weights * rows.projecting / (rows.weights @ rows.projecting)
    families, least = {**design.pilots, **outcome.families}, 0.0
    for pair in pairs:
        values = np.vstack([rows.values(i, families[i]) for i in pair])
        spectrum = np.linalg.eigvalsh((values * weights) @ values.T)
        least = min(least, float(np.log(spectrum).sum()) if spectrum[0] > 1e-14 else -np.inf)
    return least, which
