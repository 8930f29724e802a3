"""Warnings about a fit that deserves doubt. A healthy fit gets none."""

import numpy as np

from hofdkit.analysis.coverage import uncovered_mass, uncovered_variance
from hofdkit.analysis.indices import Shares
from hofdkit.arrays import Floats
from hofdkit.data.dataset import Dataset
from hofdkit.errors import listing
from hofdkit.results.study import Analysis, Output, Setup

_MUCH_UNEXPLAINED = 0.2
MUCH_CANCELLED = 4.0


def fit_warnings(setup: Setup, output: Output, analysis: Analysis, r2: float | None) -> list[str]:
    """Return the warnings for one output. `r2` is None where it has not been computed."""
    names = [encoding.name for encoding in setup.inputs.encodings]
    messages = [
        _unexplained(analysis.shares, r2, setup),
        _few_rows(output.values, setup.inputs),
        _cancelling(analysis.shares, names),
    ]
    if setup.law is not None:
        messages.append(
            uncovered_mass(setup.inputs, setup.law, analysis.shares, names)
            or uncovered_variance(setup.inputs, setup.law, analysis, names)
        )
    return [message for message in messages if message]


def _unexplained(shares: Shares, r2: float | None, setup: Setup) -> str | None:
    unexplained, order = 1 - shares.indices.sum(), setup.options.order
    if max(unexplained, 0 if r2 is None else 1 - r2) <= _MUCH_UNEXPLAINED:
        return None
    if unexplained <= _MUCH_UNEXPLAINED / 2 and r2 is not None:
        return (
            f"The fit is much better on its own runs ({unexplained:.0%} unexplained) than on new "
            f"ones (held-out R² is {r2:.2f}), so the runs are too few to pin it down. Add runs, "
            "or fit fewer inputs."
        )
    held_out = "" if r2 is None else f" (held-out R² is {r2:.2f})"
    higher = f"try order={order + 1}, " if order < setup.inputs.varies.sum() else ""
    return (
        f"{unexplained:.0%} of the variance is unexplained{held_out}. If the output is noisy, that "
        f"is expected. If not, {higher}add runs, or look for a missing input."
    )


def _few_rows(y: Floats, inputs: Dataset) -> str | None:
    parts = inputs.weights * y**2
    count = max(len(y) // 100, min(len(y) // 25, 3), 1)
    largest = np.argpartition(parts, -count)[-count:]
    if (share := parts[largest].sum()) <= (0.5 if len(y) >= 50 else 0.7):
        return None
    largest = largest[np.argsort(-parts[largest])]
    largest = largest[parts[largest] > 0.01 * parts[largest[0]]]
    count, share = len(largest), parts[largest].sum()
    rows = np.flatnonzero(inputs.used)[largest].tolist()
    return (
        f"A few rows carry most of the variance: {count} of {len(y)} hold {share:.0%} (row "
        f"{listing(rows, 5)}, from 0), so the indices rest on them. Check those runs, add runs "
        "like them, or analyse a transform of the output such as its logarithm."
    )


def _cancelling(shares: Shares, names: list[str]) -> str | None:
    if (total := shares.structural.sum()) <= MUCH_CANCELLED:
        return None
    largest = np.argsort(-shares.structural)[:2]
    terms = " and ".join(repr(" × ".join(names[i] for i in shares.terms[t])) for t in largest)
    return (
        f"Large structural parts cancel: they sum to {total:.1f} times the variance, led by "
        f"{terms}. Such indices are unstable. Read closely dependent inputs as one group, drop "
        "one of them, or compare `unique_effects()` and `shapley_effects()`."
    )
