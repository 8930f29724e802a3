"""Φ(a·x) of Gaussian inputs, which tips along a combination of them and has exact effects."""

import numpy as np
from scipy import special
from twins.effects import from_worths, linear_worth

SLOPES = np.array([2.0, -1.5, 1.2, 0.8, 0.0])


def correlation(rho, p=5):
    return rho + (1 - rho) * np.eye(p)


def model(X):
    return special.ndtr(np.asarray(X)[:, : len(SLOPES)] @ SLOPES)


def sample(n, rho=0.0, seed=0, p=5):
    X = np.random.default_rng(seed).normal(size=(n, p)) @ np.linalg.cholesky(correlation(rho, p)).T
    return X, model(X)


def worth(rho):
    """Cov(Φ(U), Φ(U′)) is arcsin(Cov(U, U′) / (1 + Var U)) / 2π, for U and U′ jointly normal."""
    shared, whole = linear_worth(SLOPES, correlation(rho)), SLOPES @ correlation(rho) @ SLOPES
    scale = whole / shared(range(len(SLOPES))) / (1 + whole)
    return lambda u: (
        np.arcsin(scale * shared(u)) / np.arcsin(whole / (1 + whole)) if len(u) else 0.0
    )


def effects(rho):
    """Return the first-order, unique and Shapley effects, by their names in hofdkit."""
    shapley, unique = from_worths(own := worth(rho), len(SLOPES))
    first = np.array([own((i,)) for i in range(len(SLOPES))])
    return {"first_order_effects": first, "unique_effects": unique, "shapley_effects": shapley}
