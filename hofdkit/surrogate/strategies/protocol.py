"""One whole search on one sample. Everything that sees y happens here, and so inside each fold."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from hofdkit.arrays import Ints
from hofdkit.options import Family, Options
from hofdkit.surrogate.atoms import inputs_of, no_atoms
from hofdkit.surrogate.search.dictionary import Dictionary
from hofdkit.surrogate.search.families import choose_families
from hofdkit.surrogate.search.orthogonal import OrthogonalDictionary
from hofdkit.surrogate.search.refitting import CLEAN, refit
from hofdkit.surrogate.search.sample import Sample
from hofdkit.surrogate.search.working_set import Fits
from hofdkit.surrogate.strategies.shrunken import shrink
from hofdkit.surrogate.survey import Survey

Finish = Literal["refit", "shrink", "ridge"]


@dataclass(frozen=True)
class Learned:
    """The fits of one finish, and the dictionary that they are written in."""

    dictionary: Dictionary
    fits: Fits


def allowed_finishes(options: Options) -> tuple[Finish, ...]:
    if options.refit is None:
        return ("refit", "shrink")
    return ("refit",) if options.refit else ("shrink",)


def learn(
    survey: Survey,
    sample: Sample,
    finishes: Collection[Finish],
    settled: tuple[Mapping[int, Family], Ints] | None = None,
) -> dict[Finish, Learned]:
    """Choose the bases, and fit each finish.

    `settled` gives the bases and the atoms (k, order) that a search on fewer rows ended with.
    """
    design, options = survey.design, survey.design.options
    families, seeds = settled or ({}, no_atoms(design.grammar.order))
    kind = OrthogonalDictionary if options.orthogonal else Dictionary
    dictionary = kind(survey, sample, {i: families[i] for i in inputs_of(seeds)})
    seeds = dictionary.within(seeds)
    if settled is None and any(len(design.families[i]) > 1 for i in design.varying):
        seeds = choose_families(dictionary)

    fits: dict[Finish, Fits] = {}
    working = None
    if "refit" in finishes and options.stop == "cp":
        fits["refit"] = shrink(dictionary, seeds, least_squares=True)
    elif "refit" in finishes:
        result = refit(dictionary, seeds)
        fits["refit"] = result.nested if options.stop == "cv" else result.best
        seeds = result.nested.atoms
        # With little noise the path runs far, and the refit's last working set is where it ends.
        if sample.mean_square(result.residual) < CLEAN:
            working = result.working
    if "shrink" in finishes:
        fits["shrink"] = shrink(dictionary, seeds, working=working)
    return {finish: Learned(dictionary, own) for finish, own in fits.items()}
