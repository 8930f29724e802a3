"""The paper's Algorithm 3 at order 2 in dense NumPy: the baseline for speed."""

from itertools import combinations

import numpy as np
from numpy.polynomial.legendre import legvander

from hofdkit.arrays import Floats


def dense_indices(
    X: Floats, y: Floats, degree: int, seed: int = 0, step: float = 0.7, steps: int = 30
) -> dict[tuple[int, ...], float]:
    """Return {tuple of columns: index} for runs X (n, p) and y (n,)."""
    n, p = X.shape
    first, second = np.split(np.random.default_rng(seed).permutation(n), [n // 2])
    unit = 2 * (X - X.min(axis=0)) / np.ptp(X, axis=0) - 1
    raw = legvander(unit.T, degree)
    mains = (raw @ np.linalg.inv(np.linalg.qr(raw[:, first], mode="r")))[:, :, 1:]
    mains *= np.sqrt(len(first))

    terms: list[tuple[int, ...]] = [(i,) for i in range(p)]
    blocks = list(mains)
    for i, j in combinations(range(p), 2):
        lower = np.column_stack([np.ones(n), mains[i], mains[j]])
        products = (mains[i][:, :, None] * mains[j][:, None, :]).reshape(n, -1)
        known = lower[first]
        blocks.append(
            products - lower @ np.linalg.solve(known.T @ known, known.T @ products[first])
        )
        terms.append((i, j))
    atoms = np.hstack(blocks)
    owners = np.repeat(np.arange(len(terms)), [block.shape[1] for block in blocks])

    design = atoms[second]
    design -= design.mean(axis=0)
    norms = np.sqrt(np.einsum("nk,nk->k", design, design))
    design /= norms
    residual = y[second] - y[second].mean()
    picks, amounts, rss = [], [], [residual @ residual]
    for _ in range(steps):
        correlations = residual @ design
        picks.append(np.abs(correlations).argmax())
        amounts.append(step * correlations[picks[-1]])
        residual -= amounts[-1] * design[:, picks[-1]]
        rss.append(residual @ residual)
    noise = rss[-1] / (len(second) - steps)
    stop = np.argmin(np.array(rss) / noise + 2 * np.arange(steps + 1))
    coefficients = np.bincount(picks[:stop], amounts[:stop], len(norms)) / norms

    used = np.flatnonzero(coefficients)
    kept = np.unique(owners[used])
    components = (atoms[:, used] * coefficients[used]) @ (owners[used, None] == kept)
    shares = np.atleast_2d(np.cov(components.T, bias=True)) / y.var()
    sets = [set(terms[t]) for t in kept]
    counted = np.array([[not (u < v or v < u) for v in sets] for u in sets])
    return dict(zip((terms[t] for t in kept), (shares * counted).sum(axis=1), strict=True))
