"""Warnings about a fit that deserves doubt. A healthy fit gets none."""

from collections.abc import Sequence

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.checks.coverage import uncovered_mass, uncovered_variance
from hofdkit.dataset.dataset import Dataset
from hofdkit.decomposition.decomposing import Decomposed
from hofdkit.decomposition.indices import Shares
from hofdkit.decomposition.setup import Setup
from hofdkit.decomposition.terms import term_label
from hofdkit.remarks.remark import Remark, phrase, with_code
from hofdkit.remarks.wording import remark

# Above this unexplained share, a ranking may be missing a leading input.
MUCH_UNEXPLAINED = 0.2
# Without noise, an emulator that misses this share of the variance moves effects by as much.
MUCH_MISSED = 0.05
# One that leaves under this part of that on its own runs has found no noise in them.
INTERPOLATES = 0.1
# Structural parts that sum to more times the variance leave indices that are small differences.
MUCH_CANCELLED = 4.0


def fit_warnings(
    setup: Setup, y: Floats, fit: Decomposed, r2: float | None, residual: float | None
) -> list[str]:
    """Return the warnings for one standardised y (n,).

    `r2` is None if it is not yet known. `residual` is an emulator's mean square on its own runs.
    """
    dataset, law, expansion, shares = setup.dataset, setup.law, fit.expansion, fit.shares
    # Under a law of its own, a fit no longer describes only the curves that its runs lie on.
    answered = with_code(dataset.remarks.warnings, "curves") if law is not None else []
    found: list[str | None] = [own for own in dataset.remarks.warnings if own not in answered]
    if inputs := [dataset.names[i] for i in dataset.failing]:
        code = "failing_inputs" if law is None else "failing_under_law"
        found.append(remark(code, inputs=inputs))
    if dataset.chosen is not None and setup.is_inferred:
        found.append(remark("law_of_few_runs", count=int(np.count_nonzero(~dataset.chosen))))
    if r2 is not None and np.isnan(r2):
        found, r2 = [*found, remark("saturated", n=len(y))], None
    missed = 0.0 if r2 is None else 1 - r2
    if residual is not None and missed > max(MUCH_MISSED, residual / INTERPOLATES):
        found.append(remark("inaccurate", missed=missed))
    else:
        found.append(unexplained_warning(shares.unexplained, r2, next_order(setup)))
    found += [dominant_rows(y, dataset), cancelling(shares, dataset.names)]
    if law is not None:
        # A law that was inferred from these runs has passed sharper tests of where its mass lies.
        mass = None if setup.options.infers_law else uncovered_mass(dataset, law, shares)
        code = "inferred_tail" if setup.is_inferred else "uncovered_variance"
        found.append(mass or uncovered_variance(dataset, law, expansion, shares, code))
    return list(filter(None, found))


def next_order(setup: Setup) -> int:
    """Return the order to advise where much is unexplained, or 0 for none."""
    order = setup.options.order
    may_rise = order < setup.dataset.varies.sum() and not setup.options.emulators
    # A search for the order has tried the next already, unless the law ruled it out.
    was_tried = setup.options.finds_order and setup.supported_order > order
    return order + 1 if may_rise and not was_tried else 0


def unexplained_warning(unexplained: float, r2: float | None, order: int) -> Remark | None:
    if max(unexplained, 0 if r2 is None else 1 - r2) <= MUCH_UNEXPLAINED:
        return None
    if unexplained <= MUCH_UNEXPLAINED / 2 and r2 is not None:
        return remark("overfitted", unexplained=unexplained, r2=r2)
    held_out = "" if r2 is None else f" (held-out R² is {r2:.2f})"
    higher = phrase("try {@order=}, ", order=order) if order else ""
    return remark("unexplained", unexplained=unexplained, held_out=held_out, higher=higher)


def few_rows(n: int) -> int:
    """Return how many of n rows should not hold half of the variance."""
    return max(n // 100, min(n // 25, 3), 1)


def dominant_rows(y: Floats, dataset: Dataset) -> Remark | None:
    parts = dataset.weights * y**2
    count = few_rows(len(y))
    largest = np.argpartition(parts, -count)[-count:]
    if parts[largest].sum() <= (0.5 if len(y) >= 50 else 0.7):
        return None
    largest = largest[np.argsort(-parts[largest])]
    largest = largest[parts[largest] > 0.01 * parts[largest[0]]]
    rows = np.flatnonzero(dataset.used)[largest].tolist()
    return remark("dominant_rows", count=len(rows), n=len(y), share=parts[largest].sum(), rows=rows)


def cancelling(shares: Shares, names: Sequence[str]) -> Remark | None:
    if (total := shares.structural.sum()) <= MUCH_CANCELLED:
        return None
    largest = np.argsort(-shares.structural)[:2]
    terms = " and ".join(
        repr(term_label(tuple(names[i] for i in shares.terms[t]))) for t in largest
    )
    return remark("cancelling", total=total, terms=terms)
