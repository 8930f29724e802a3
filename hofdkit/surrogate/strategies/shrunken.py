"""The shrunken finish: the selector's own path, on a working set that grows to meet it."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.kernels.atoms import solve_projection
from hofdkit.kernels.pruning import RSS_FLOOR
from hofdkit.surrogate.atoms import are_among, distinct, number_terms
from hofdkit.surrogate.search.dictionary import Dictionary
from hofdkit.surrogate.search.selecting import Selection, most_atoms, select
from hofdkit.surrogate.search.working_set import Fits, WorkingSet, empty_fit

# The paper's K and ε, which go with Mallows' Cp.
CP_STEPS, CP_MIN_GAIN = 30, 0.01
_MOST_STEPS = 3000
# Cross-validation compares this many fits of a path, ever further apart.
_SPACING = np.linspace(0, 1, 100)
_MOST_ROUNDS = 12


def shrink(
    dictionary: Dictionary,
    seeds: Ints,
    *,
    least_squares: bool = False,
    working: WorkingSet | None = None,
) -> Fits:
    """Return the fit at the stopping rule, or the whole path where cross-validation will stop it.

    The working set starts from the `seeds` (k, order), and takes in the atoms that best fit the
    residual until the selector has no use for them. `least_squares` refits the atoms chosen.
    A `working` set, if given, is used as it is.
    """
    stop = dictionary.design.options.stop
    if (atoms := dictionary.everything()) is not None:
        working = dictionary.working_set(atoms)
    if working is not None:
        selection, fits, step = _trace(dictionary, working)
    else:
        working, (selection, fits, step) = _grow(dictionary, seeds)
    if least_squares:
        places = selection.places[selection.coefficients[step] != 0]
        solution = solve_projection(working.block(places), working.xty[places, None])
        return working.fits(places, solution.T, np.zeros(1))
    if stop != "cv":
        chosen = fits.take(step)
        return Fits(chosen.atoms, chosen.coefficients, chosen.intercepts, np.zeros(1))
    steps = np.unique((len(fits.positions) ** _SPACING).round().astype(int)) - 1
    return Fits(fits.atoms, fits.coefficients[steps], fits.intercepts[steps], fits.positions[steps])


def _grow(dictionary: Dictionary, atoms: Ints) -> tuple[WorkingSet, tuple[Selection, Fits, int]]:
    """Add to these atoms until the selector takes no new one. Returns the last set and trace."""
    fit, residual = empty_fit(dictionary.grammar.order), dictionary.sample.y
    for attempt in range(2 if dictionary.design.options.stop == "cv" else _MOST_ROUNDS):
        found = dictionary.widen(residual, fit.atoms, 0.4)
        fresh = dictionary.candidates(residual, fit.atoms, 60 + len(fit.atoms) // 2)
        before, atoms = atoms, distinct(atoms, *found, fresh)
        working = dictionary.working_set(atoms)
        selection, fits, step = _trace(dictionary, working)
        fit = fits.take(step)
        if attempt and are_among(fit.atoms, before).all():
            break
        residual = dictionary.residual(fit)
    return working, (selection, fits, step)


def _trace(dictionary: Dictionary, working: WorkingSet) -> tuple[Selection, Fits, int]:
    """Return the selector's path, as it came and as fits, and the step at which to stop."""
    options, n, atoms = dictionary.design.options, dictionary.sample.n, working.atoms
    uses_cp = options.stop == "cp"
    selection = select(
        options,
        atoms,
        working.gram,
        working.xty,
        n,
        np.ones(len(atoms)) if uses_cp else np.sqrt(dictionary.grammar.penalties(atoms, n)),
        max_atoms=max(int(n) - 2, 1) if uses_cp else most_atoms(dictionary),
        max_steps=CP_STEPS if uses_cp else _MOST_STEPS,
        min_gain=CP_MIN_GAIN if uses_cp else RSS_FLOOR,
    )
    coefficients = selection.coefficients
    agreement = coefficients @ working.xty[selection.places]
    variances = np.einsum("sk,sk->s", coefficients @ working.block(selection.places), coefficients)
    scales = np.ones(len(coefficients))
    if not options.is_paper:
        # A shrunken fit correlates with its residual, and so would understate the indices.
        scales = np.divide(agreement, variances, out=scales, where=variances > 0)
    rss = np.maximum(1 - 2 * scales * agreement + scales**2 * variances, RSS_FLOOR)
    if uses_cp:
        step = _least_cp(rss, selection.dof, n)
    else:
        # Cross-validation may stop far later than the BIC, so the working set must reach there.
        strictness = 1.0 if options.stop == "bic" else 0.3
        step = _least_bic(dictionary, atoms[selection.places], coefficients, rss, strictness)
    fits = working.fits(selection.places, scales[:, None] * coefficients, selection.positions)
    return selection, fits, step


def _least_cp(rss: Floats, dof: Floats, n: float) -> int:
    noise = n * rss[-1] / max(n - dof[-1], 1)
    return int(np.argmin(n * rss / noise + 2 * dof))


def _least_bic(
    dictionary: Dictionary, atoms: Ints, coefficients: Floats, rss: Floats, strictness: float
) -> int:
    grammar, n, kept = dictionary.grammar, dictionary.sample.n, coefficients != 0
    first, terms = number_terms(atoms)
    present = np.zeros((len(kept), len(first)))
    steps, columns = np.nonzero(kept)
    present[steps, terms[columns]] = 1
    penalties = kept @ grammar.atom_penalties(atoms, n) + present @ grammar.term_penalties(
        atoms[first]
    )
    return int(
        np.argmin(np.maximum(n - kept.sum(axis=1) / 2, 1) * np.log(rss) + strictness * penalties)
    )
