"""The law that the runs bear out: marginals, independent sets, and a copula or rows for each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Bools, Floats, Ints
from hofdkit.dataset.dataset import Dataset
from hofdkit.dataset.folds import effective_rows, repeat_groups
from hofdkit.laws.inference.copulas import fit_copula
from hofdkit.laws.inference.designs import design_of, is_low_discrepancy
from hofdkit.laws.inference.evidence import Evidence
from hofdkit.laws.inference.marginals import choose_margins
from hofdkit.laws.inference.sets import independent_sets
from hofdkit.laws.partition import joined, members
from hofdkit.laws.stated.law import Dependence, InputLaw, law_of_runs
from hofdkit.laws.stated.margins import Margin
from hofdkit.remarks.remark import with_code

# On fewer rows, or blocks, the tests could not see even a strong dependence.
FEWEST_FOR_A_LAW = 20
# Such a sequence holds its correlations at least this many times closer than chance.
SEQUENCE_SHARPNESS = 2.5
# Beyond these sizes the tests would cost more than the fit, or the rows leave little to gain.
MOST_INPUTS, MOST_ROWS, MOST_CELLS = 2000, 100_000, 10_000_000


class _Set(NamedTuple):
    """Inputs, their marginals (None for the runs' own values), and any copula."""

    inputs: Ints
    margins: list[Margin | None]
    correlation: Floats | None = None


def infer_law(dataset: Dataset) -> InputLaw:
    """Return the simplest law that passes every test. What fails keeps its own rows."""
    law, varying = law_of_runs(dataset, is_inferred=True), np.flatnonzero(dataset.varies)
    if not _can_be_tested(dataset):
        return law
    evidence = _evidence(dataset, varying, _reruns(dataset))
    design, names = design_of(evidence), dataset.names
    margins, sets = dict(law.margins), []
    for inputs, own, correlation in _sets(dataset, varying, evidence, design):
        margins |= {names[i]: margin for i, margin in zip(inputs, own, strict=True) if margin}
        if len(inputs) > 1:
            sets.append((inputs[0], Dependence(tuple(names[i] for i in inputs), correlation)))
    ordered = tuple(own for _, own in sorted(sets, key=lambda pair: pair[0]))
    if ordered and len(ordered[0].names) == len(varying) and ordered[0].correlation is None:
        return law
    return replace(law, margins=margins, sets=ordered, design=design)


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


def _reruns(dataset: Dataset) -> Ints | None:
    """Number the distinct rows (n,), if some were run again and do not repeat by chance."""
    counts = np.bincount(groups := repeat_groups(dataset.columns))
    if dataset.blocks is not None or not FEWEST_FOR_A_LAW <= len(counts) < len(groups):
        return None
    # One row that repeats far more than the others is a lump of the law.
    is_even = counts.max() <= 2 * np.median(counts)
    is_continuous = any(len(np.unique(x)) == len(counts) for x in dataset.columns)
    return groups if is_even and is_continuous else None


def _evidence(dataset: Dataset, inputs: Ints, blocks: Ints | None = None) -> Evidence:
    """Return some inputs on all rows, or on one row of each of these blocks (n,)."""
    encodings = [dataset.encodings[i] for i in inputs]
    is_label = np.array([own.is_factor or own.blank is not None for own in encodings])
    if blocks is None:
        return Evidence.of(dataset.columns[inputs], dataset.weights, is_label)
    first, weights = np.unique(blocks, return_index=True)[1], np.bincount(blocks, dataset.weights)
    return Evidence.of(dataset.columns[np.ix_(inputs, first)], weights.astype(float), is_label)


def _sets(dataset: Dataset, inputs: Ints, evidence: Evidence, design: str | None) -> Iterator[_Set]:
    """Model the inputs that vary. Those of the blocks have only the blocks for evidence.

    The others are tested as if the rows were independent, which can only overstate a misfit.
    """
    between = dataset.between[inputs] & (design != "full grid")
    labels, is_odd = _split(dataset, inputs, evidence, design, between)
    if between.any():
        assert dataset.blocks is not None
        has_others = np.isin(labels[~between], labels[between]).any()
        if has_others or effective_rows(dataset.weights, dataset.blocks) < FEWEST_FOR_A_LAW:
            own = inputs[np.isin(labels, labels[between])]
            yield _Set(own, [None] * len(own))
        else:
            own, blocks = inputs[between], _evidence(dataset, inputs[between], dataset.blocks)
            outer = design_of(blocks)
            parts = _split(dataset, own, blocks, outer, np.zeros(len(own), bool))
            yield from _modelled(dataset, own, blocks, outer, members(parts[0]), parts[1])
    sets = [own for own in members(labels) if not between[own].any()]
    yield from _modelled(dataset, inputs, evidence, design, sets, is_odd)


def _split(
    dataset: Dataset, inputs: Ints, evidence: Evidence, design: str | None, together: Bools
) -> tuple[Ints, Bools]:
    """Label the independent sets, keeping some inputs together, and each blank with its cause."""
    places = {i: k for k, i in enumerate(inputs.tolist())}
    pairs = (pair for pair in dataset.causes.items() if places.keys() >= set(pair))
    groups = [np.flatnonzero(together), *(np.array([places[i] for i in pair]) for pair in pairs)]
    labels = joined(np.arange(len(inputs)), groups)
    if design == "full grid" or (labels == labels[0]).all():
        return labels, np.zeros(len(inputs), bool)
    sharpness = SEQUENCE_SHARPNESS if is_low_discrepancy(evidence) else 1.0
    return independent_sets(evidence, labels, sharpness)


def _modelled(
    dataset: Dataset,
    inputs: Ints,
    evidence: Evidence,
    design: str | None,
    sets: list[Ints],
    is_odd: Bools,
) -> Iterator[_Set]:
    """Give each set its marginals and a copula, or else leave it its rows."""
    encodings = [dataset.encodings[i] for i in inputs]
    margins = choose_margins(evidence, encodings, design is not None)
    for own in sets:
        chosen, correlation = [margins[k] for k in own], None
        if len(own) > 1 and not is_odd[own].any():
            points = [m and m.points(encodings[k]) for k, m in zip(own, chosen, strict=True)]
            correlation = fit_copula(evidence.take(own), points)
        is_modelled = len(own) == 1 or correlation is not None
        yield _Set(inputs[own], chosen if is_modelled else [None] * len(own), correlation)
