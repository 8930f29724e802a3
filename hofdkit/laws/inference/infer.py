"""The law that the runs bear out: marginals, independent sets, and a copula or rows for each."""

from dataclasses import replace

import numpy as np

from hofdkit.arrays import Ints
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import effective_rows, repeat_groups
from hofdkit.laws.inference.copulas import fit_copula
from hofdkit.laws.inference.designs import design_of, is_low_discrepancy
from hofdkit.laws.inference.independence import independent_sets
from hofdkit.laws.inference.marginals import choose_margins
from hofdkit.laws.inference.ranks import RankedRuns
from hofdkit.laws.partition import members, tied
from hofdkit.laws.stated.law import Dependence, InputLaw, law_of_runs
from hofdkit.laws.stated.margins import Margin
from hofdkit.remarks.remark import with_code

# On fewer rows, or blocks, the tests could not see even a strong dependence.
FEWEST_FOR_A_LAW = 20
# A low-discrepancy sequence holds its correlations at least this many times closer than chance.
SEQUENCE_SHARPNESS = 2.5
# Beyond these sizes the tests would cost more than the fit, or the rows leave little to gain.
MOST_INPUTS, MOST_ROWS, MOST_CELLS = 2000, 100_000, 10_000_000


def infer_law(dataset: Dataset) -> InputLaw:
    """Return the simplest law that passes every test. What fails keeps its own rows."""
    law, varying = law_of_runs(dataset, is_inferred=True), np.flatnonzero(dataset.varies)
    if not _can_be_tested(dataset):
        return law
    model = _model(dataset, varying, _replicates(dataset))
    if [len(names) for names, correlation in model.sets if correlation is None] == [len(varying)]:
        return law
    places = {name: i for i, name in enumerate(dataset.names)}
    sets = tuple(sorted(model.sets, key=lambda own: places[own.names[0]]))
    return replace(law, margins={**law.margins, **model.margins}, sets=sets, design=model.design)


def _can_be_tested(dataset: Dataset) -> bool:
    p, n = int(dataset.varies.sum()), len(dataset.weights)
    # Sweeps and curves are no sample of a law, and their warnings speak of the rows.
    if with_code(dataset.remarks.warnings, "one_at_a_time", "trajectories", "curves"):
        return False
    # Any model would fill in the region where the runs failed, and any input may bound that.
    if dataset.failing:
        return False
    is_enough = 1 / (dataset.weights @ dataset.weights) >= FEWEST_FOR_A_LAW - 1e-9
    is_affordable = p <= MOST_INPUTS and n <= MOST_ROWS and n * p <= MOST_CELLS
    return bool(is_enough) and is_affordable and not dataset.is_orthogonal_array


def _replicates(dataset: Dataset) -> Ints | None:
    """Number the distinct rows (n,), if some were run again and do not repeat by chance."""
    counts = np.bincount(groups := repeat_groups(dataset.columns))
    if dataset.blocks is not None or not FEWEST_FOR_A_LAW <= len(counts) < len(groups):
        return None
    # One row that repeats far more than the others is a point mass of the law.
    is_even = counts.max() <= 2 * np.median(counts)
    is_continuous = any(len(np.unique(x)) == len(counts) for x in dataset.columns)
    return groups if is_even and is_continuous else None


def _model(dataset: Dataset, inputs: Ints, blocks: Ints | None) -> InputLaw:
    """Model some inputs on all rows, or on one of each block (n,). Only families are listed.

    Inputs that vary within blocks are tested as if the rows were independent, which can only
    overstate a misfit.
    """
    encodings = [dataset.encodings[i] for i in inputs]
    is_factor = np.array([own.is_factor for own in encodings])
    runs = RankedRuns.of(dataset.columns[inputs], dataset.weights, is_factor, blocks)
    design = design_of(runs)
    between = dataset.between[inputs] & (blocks is None and design != "full grid")
    # A blank stays with its cause, and the inputs of the blocks are split on the blocks alone.
    labels = tied(inputs.tolist(), [inputs[between].tolist(), *dataset.causes.items()])
    is_irregular = np.zeros(len(inputs), bool)
    if design != "full grid" and np.ptp(labels):
        sharpness = SEQUENCE_SHARPNESS if is_low_discrepancy(runs) else 1.0
        labels, is_irregular = independent_sets(runs, labels, sharpness)
    families = choose_margins(runs, encodings, design is not None)
    suits_copula = ~(is_factor | between | is_irregular) & [not own.blank for own in encodings]

    margins: dict[str, Margin] = {}
    sets: list[Dependence] = []
    for own in members(labels):
        if between[own].all() and _has_enough_blocks(dataset):
            outer = _model(dataset, inputs[own], dataset.blocks)
            margins |= outer.margins
            sets += outer.sets
            continue
        chosen, correlation = {k: families[k] for k in own if k in families}, None
        if len(own) > 1:
            if suits_copula[own].all():
                points = [
                    chosen[k].points(encodings[k]) if k in chosen else runs.marginals[k]
                    for k in own
                ]
                correlation = fit_copula(runs.columns[own], runs.weights, points)
            sets.append(Dependence(tuple(encodings[k].name for k in own), correlation))
        if correlation is not None or (len(own) == 1 and not between[own[0]]):
            margins |= {encodings[k].name: margin for k, margin in chosen.items()}
    return InputLaw(margins, tuple(sets), design=design)


def _has_enough_blocks(dataset: Dataset) -> bool:
    assert dataset.blocks is not None
    return effective_rows(dataset.weights, dataset.blocks) >= FEWEST_FOR_A_LAW
