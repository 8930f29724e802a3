"""Choosing each input's basis by leave-one-out error, with the rest of a pilot fit held fixed."""

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.expansion.atoms import inputs_of, no_atoms, ordinals, slots
from hofdkit.expansion.functions import TRUSTED_FUNCTIONS
from hofdkit.expansion.search.dictionary import Dictionary
from hofdkit.expansion.search.refitting import Refit, refit
from hofdkit.kernels.atoms import add_sums, form_atoms
from hofdkit.kernels.codes import number_rows
from hofdkit.kernels.functions import nested_leave_one_out
from hofdkit.kernels.pruning import RSS_FLOOR
from hofdkit.options.checked import Family

# A change of basis must gain what this many more parameters would cost.
BASIS_MARGIN = 4
# The shape of an effect that is smaller than this many times its noise cannot be told.
FAINT_EFFECT = 100
# A pilot that leaves less than this share may be a formula, so other bases get a pilot too.
SECOND_PILOT_RSS = 0.03
_MOST_FACTORS = 3
_FORMULA_FAMILIES = ("legendre", "log")
_Problems = list[tuple[Floats, Floats, int]]


def choose_families(dictionary: Dictionary) -> Ints:
    """Give each input of a pilot fit its best basis, and return that fit's atoms."""
    pilot = refit(dictionary, no_atoms(dictionary.rules.order), roughly=True)
    rss = dictionary.sample.mean_square(pilot.residual)
    if rss < SECOND_PILOT_RSS:
        pilot = _best_pilot(dictionary, pilot)
    elif rss < SECOND_PILOT_RSS * np.square(pilot.best.coefficients).sum():
        # The noise is small beside atoms that cancel. In high degrees those would be unstable.
        pilot = _best_pilot(dictionary, pilot, TRUSTED_FUNCTIONS)
    dictionary.admit(_better_families(dictionary, pilot))
    return dictionary.within(pilot.best.atoms)


def _best_pilot(dictionary: Dictionary, pilot: Refit, most_degree: float = np.inf) -> Refit:
    """Try moving all inputs at once to a basis in which formulas are short.

    With little noise, one input's curve soaks up the misfit of the others, and then no change of a
    single basis looks like a gain.
    """
    bases, start = dictionary.bases, pilot.best.atoms
    active = inputs_of(start)
    if all(bases.initial[i] is bases.families[i][0] for i in active):
        return pilot
    best_families, least = dict(dictionary.families), _penalised_error(dictionary, pilot)
    for label in _FORMULA_FAMILIES:
        moves = {i: b for i in active for b in bases.families[i] if b.label == label}
        dictionary.admit(moves)
        simple = dictionary.within(start[dictionary.rules.degrees(start).max(axis=1) <= 2])
        other = refit(dictionary, simple, roughly=True)
        if dictionary.rules.degrees(other.best.atoms).max(initial=0) > most_degree:
            continue
        if (error := _penalised_error(dictionary, other)) < least - 1:
            pilot, best_families, least = other, dict(dictionary.families), error
    dictionary.admit(best_families)
    return pilot


def _penalised_error(dictionary: Dictionary, fit: Refit) -> float:
    """Return the extended BIC, with leave-one-out errors so that unstable fits do not win."""
    sample, table, atoms = dictionary.sample, dictionary.table, fit.best.atoms
    values = np.ones((len(atoms) + 1, len(sample.y)))
    form_atoms(table.values, table.locate(atoms), values[-1], 0, values)
    gram = (values * sample.weights) @ values.T
    solved = np.linalg.inv(gram + 1e-11 * np.eye(len(gram))) @ values
    slack = np.maximum(1 - sample.shares * np.einsum("kn,kn->n", values, solved), 0.01)
    error = max(sample.mean_square(fit.residual / slack), RSS_FLOOR)
    return float(sample.n * np.log(error) + dictionary.rules.total_penalty(atoms, sample.n))


def _better_families(dictionary: Dictionary, pilot: Refit) -> dict[int, Family]:
    """Return the inputs of the pilot fit that another basis suits better, with that basis."""
    atoms, coefficients, _ = dictionary.plain(pilot.best)
    sample = dictionary.sample
    noise = sample.mean_square(pilot.residual) / sample.n
    margin = BASIS_MARGIN * noise + 1e-13
    faint, better = FAINT_EFFECT * noise, {}
    # Folds that run side by side start at opposite ends, and do not wait for the same basis.
    for i in inputs_of(pilot.best.atoms)[:: -1 if (sample.fold or 0) % 2 else 1]:
        current, candidates = dictionary.families[i], dictionary.bases.families[i]
        size = np.square(coefficients[0, (slots(atoms) == i + 1).any(axis=1)]).sum()
        if len(candidates) == 1 or size < faint:
            continue
        dictionary.bases.runner.check()
        problems = _partial_problems(dictionary, i, atoms, coefficients[0], pilot.residual, faint)
        errors = [
            _error(dictionary, i, b, problems) + (b is not current) * margin for b in candidates
        ]
        # Bases with the same span tie, and rounding must not settle it.
        best = next(
            b for b, e in zip(candidates, errors, strict=True) if e <= min(errors) + margin / 100
        )
        if best is not current:
            better[i] = best
    return dict(sorted(better.items()))


def _error(dictionary: Dictionary, i: int, basis: Family, problems: _Problems) -> float:
    sample, shares = dictionary.sample, dictionary.sample.shares
    functions = dictionary.workspace.cached(i, basis)[: dictionary.bases.size(i, basis)]
    rows = np.arange(len(shares)) if sample.rows is None else sample.rows
    if dictionary.bases.dataset.between[i]:
        shares = np.bincount(sample.groups, sample.weights).astype(float)[sample.groups]
    return sum(
        nested_leave_one_out(functions, rows, factor, target, sample.weights, shares, least)
        for factor, target, least in problems
    )


def _partial_problems(
    dictionary: Dictionary,
    i: int,
    atoms: Ints,
    coefficients: Floats,
    residual: Floats,
    faint: float,
) -> _Problems:
    """Split the part of the fit that uses input i into curves in x_i times other factors.

    For the largest, and the next few that are not `faint`, returns that factor (n,), the residual
    with that part put back (n,), and the highest ordinal that the curve used.
    """
    table, n = dictionary.table, len(residual)
    is_own = slots(atoms) == i + 1
    involved = np.flatnonzero(is_own.any(axis=1))
    factors = np.sort(np.where(is_own, 0, atoms)[involved], axis=1)
    first, numbers = number_rows(factors)
    energies = np.bincount(numbers, coefficients[involved] ** 2)
    problems = []
    for number in np.argsort(-energies)[: min(max((energies > faint).sum(), 1), _MOST_FACTORS)]:
        part = involved[numbers == number]
        factor, target = np.empty((1, n)), residual[None].copy()
        form_atoms(table.values, table.locate(factors[first[[number]]]), np.ones(n), 0, factor)
        add_sums(table.values, table.locate(atoms[part]), coefficients[part], 0 * part, target)
        problems.append((factor[0], target[0], int(ordinals(atoms[part][is_own[part]]).max())))
    return problems
