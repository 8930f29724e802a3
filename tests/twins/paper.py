"""Algorithm 3 of the paper at any order, with the whole dictionary in memory."""

from itertools import combinations, product

import numpy as np
from twins.kernels import boost


def legendre(x, degree):
    return np.polynomial.legendre.legvander(x / np.pi, degree)


def fourier(x, degree):
    """1, sin x, cos x, sin 2x, and so on: the period is (−π, π)."""
    waves = [wave(k * x) for k in range(1, degree + 1) for wave in (np.sin, np.cos)]
    return np.column_stack([np.ones(len(x)), *waves[:degree]])


class PaperFit:
    """Terms are tuples of column numbers."""

    def __init__(self, X, y, basis, degree, order, seed=0, step=0.7, steps=30):
        n, p = X.shape
        first, second = np.split(np.random.default_rng(seed).permutation(n), [n // 2])
        self.basis, self.degree = basis, degree
        self.whiten = [
            np.linalg.inv(np.linalg.qr(basis(x, degree) / np.sqrt(len(first)), mode="r"))
            for x in X[first].T
        ]
        self.terms = [u for size in range(1, order + 1) for u in combinations(range(p), size)]
        self.lambdas = {
            u: np.linalg.lstsq(self.lower(X[first], u), self.products(X[first], u), rcond=None)[0]
            for u in self.terms
        }
        self.owners = [u for u in self.terms for _ in range(degree ** len(u))]

        atoms, target = self.atoms(X[second]), y[second] - y[second].mean()
        centred = atoms - atoms.mean(axis=0)
        norms = np.linalg.norm(centred, axis=0)
        picks, amounts = boost(centred / norms, target, 1.0, step, steps)
        path = [np.zeros(len(norms))]
        for pick, amount in zip(picks, amounts, strict=True):
            path.append(path[-1] + amount / norms * (np.arange(len(norms)) == pick))
        rss = np.array([np.sum((target - centred @ b) ** 2) for b in path])
        noise = rss[-1] / (len(second) - steps)
        self.coefficients = path[np.argmin(rss / noise + 2 * np.arange(steps + 1))]
        self.mean = y[second].mean() - atoms.mean(axis=0) @ self.coefficients

        parts = self.components(X)
        self.structural = {u: f.var() / y.var() for u, f in parts.items()}
        self.correlative = {
            u: sum(
                np.cov(f, g, bias=True)[0, 1] / y.var()
                for v, g in parts.items()
                if not (set(u) <= set(v) or set(v) <= set(u))
            )
            for u, f in parts.items()
        }
        self.indices = {u: self.structural[u] + self.correlative[u] for u in parts}

        pairs = [self.lower(X[first], u)[:, 1:] for u in combinations(range(p), 2)]
        self.degeneracy = min(np.linalg.det(both.T @ both / len(first)) for both in pairs)
        self.theta_bound = np.log(1 / self.degeneracy) / np.log(n)

    def products(self, X, term):
        mains = [(self.basis(X[:, i], self.degree) @ self.whiten[i]).T[1:] for i in term]
        ones = np.ones(len(X))
        return np.column_stack([np.prod([ones, *factors], axis=0) for factors in product(*mains)])

    def lower(self, X, term):
        subsets = [v for size in range(len(term)) for v in combinations(term, size)]
        return np.hstack([self.products(X, v) for v in subsets])

    def atoms(self, X):
        return np.hstack(
            [self.products(X, u) - self.lower(X, u) @ self.lambdas[u] for u in self.terms]
        )

    def components(self, X):
        atoms, parts = self.atoms(X), {}
        for a in np.flatnonzero(self.coefficients):
            parts[self.owners[a]] = (
                parts.get(self.owners[a], 0) + self.coefficients[a] * atoms[:, a]
            )
        return parts

    def predict(self, X):
        return self.mean + self.atoms(X) @ self.coefficients
