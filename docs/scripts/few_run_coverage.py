"""Print how often the intervals of `analyze` cover on few runs. It needs UQTestFuns."""

import warnings

import numpy as np
import uqtestfuns
from scipy import stats

import hofdkit

SAMPLES = 20


def coverages(function):
    """Return the coverage of the main indices above 0.01: with an inferred law, and a given one."""
    marginals, p = list(function.prob_input.marginals), function.input_dimension

    def rows(unit):
        return np.column_stack([m.icdf(u) for m, u in zip(marginals, unit.T, strict=True)])

    unit = [stats.uniform()] * p
    exact = stats.sobol_indices(func=lambda u: function(rows(u.T)), n=2**18, dists=unit, rng=0)
    large = {f"x{i + 1}": index for i, index in enumerate(exact.first_order) if index > 0.01}
    hits = {"auto": [], "given": []}
    for seed in range(SAMPLES):
        X = rows(stats.qmc.LatinHypercube(p, rng=seed).random(10 * max(p, 5)))
        for own, law in zip(hits.values(), ("auto", marginals), strict=True):
            bounds = hofdkit.analyze(X, function(X), inputs=law).intervals()
            own += [bounds[name][0] <= index <= bounds[name][1] for name, index in large.items()]
    return [np.mean(own) for own in hits.values()]


if __name__ == "__main__":
    warnings.simplefilter("ignore", hofdkit.HofdkitWarning)
    for name in ("Ishigami", "Piston", "Borehole"):
        inferred, given = coverages(getattr(uqtestfuns, name)())
        print(f"| {name} | {inferred:.0%} | {given:.0%} |", flush=True)
