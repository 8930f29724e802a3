"""Fitting the prior to y, and to y over a product of one factor for each input."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hofdkit import thresholds
from hofdkit.arrays import Floats
from hofdkit.options import Family
from hofdkit.surrogate.strategies.product_prior.likelihood import Likelihood, Posterior

# For each of p inputs, its functions (k, n) in each basis that competes. The first is the pilot.
Candidates = Sequence[Mapping[Family, Floats]]
_Maker = Callable[[list[Floats], Floats], Likelihood]
# An input whose log weight is this far below the largest is too faint to choose a basis for.
_IDLE = 9


@dataclass(frozen=True)
class PriorFit:
    """A fitted function, as Σ_j amounts_j Π_i Σ_l factors_i[l, j] φ_il, where φ_i0 is 1.

    Attributes
    ----------
    families : list of p Family
    amounts : ndarray of shape (r,)
    factors : list of p ndarrays of shape (1 + k, r)
    priors : list of p ndarrays of shape (k,)
        Each function's prior variance, over the constant's.
    error : float
        The mean squared error of predicting each row from the others.
    loss : float
        Minus the log-likelihood of y, by which models compare.
    """

    families: list[Family]
    amounts: Floats
    factors: list[Floats]
    priors: list[Floats]
    error: float
    loss: float


def best_model(candidates: Candidates, flat: list[bool], y: Floats, precisions: Floats) -> PriorFit:
    """Fit an output y (n,) of variance 1, whose 0 is that of its own units."""

    def of(blocks: list[Floats], target: Floats) -> Likelihood:
        return Likelihood(blocks, flat, target, precisions)

    families, likelihood, parameters, loss = _with_best_bases(candidates, of, y)
    unchanged: list[Floats] = [np.eye(len(block) + 1) for block in likelihood.blocks]
    model = _model(families, unchanged, likelihood, parameters, float(y.mean()), 1.0, loss)
    if y.min() <= 0 <= y.max():
        return model

    # Products of skewed inputs are far simpler on a logarithmic scale.
    logs = np.log(np.abs(y))
    _, likelihood, parameters, loss = _with_best_bases(candidates, of, logs)
    if loss + logs.sum() > model.loss + thresholds.LOG_MARGIN:
        return model
    curves = _main_effects(likelihood, posterior := likelihood.posterior(parameters))
    doubt = float(np.sqrt(np.mean(posterior.errors**2)))
    return min(model, _over_product(candidates, of, y, curves, doubt), key=lambda own: own.loss)


def _with_best_bases(
    candidates: Candidates, of: _Maker, target: Floats
) -> tuple[list[Family], Likelihood, Floats, float]:
    """Maximise the likelihood, and give each input in turn the basis that raises it most."""
    families = [next(iter(own)) for own in candidates]
    start = likelihood = of([next(iter(own.values())) for own in candidates], target)
    parameters, loss = likelihood.maximised()
    weights = parameters[: len(candidates)]
    for i in np.argsort(-weights)[: np.count_nonzero(weights > weights.max() - _IDLE)]:
        for family, block in list(candidates[i].items())[1:]:
            other = of([*likelihood.blocks[:i], block, *likelihood.blocks[i + 1 :]], target)
            if (own := other.loss(parameters)) < loss - 1:
                likelihood, loss, families[i] = other, own, family
    if likelihood is not start:
        parameters, loss = likelihood.maximised(parameters)
    return families, likelihood, parameters, loss


def _main_effects(likelihood: Likelihood, posterior: Posterior) -> list[Floats]:
    pairs = zip(likelihood.blocks, posterior.variances, strict=True)
    return [(variances * (block @ posterior.amounts)) @ block for block, variances in pairs]


def _over_product(
    candidates: Candidates, of: _Maker, y: Floats, curves: list[Floats], doubt: float
) -> PriorFit:
    """Fit y / Π exp(curve). The factors are folded into the bases, so the result is a fit of y.

    Each takes the simplest functions that match it to within the curves' own `doubt`.
    """
    families, products, blocks, size = [], [], [], np.ones(len(y))
    for own, curve in zip(candidates, curves, strict=True):
        options = {family: _times(block, np.exp(curve), doubt) for family, block in own.items()}
        families.append(min(own, key=lambda family: options[family][2]))
        product, values, _ = options[families[-1]]
        products.append(product)
        blocks.append(values[1:] / values[0])
        size *= values[0]
    ratio = y / size
    likelihood = of(blocks, ratio)
    parameters, loss = likelihood.maximised()
    loss += np.log(np.abs(size)).sum()
    return _model(families, products, likelihood, parameters, ratio.mean(), size, loss)


def _times(block: Floats, factor: Floats, doubt: float) -> tuple[Floats, Floats, float]:
    """Project factor (n,) × the constant and each function (k, n) on those same functions.

    Returns the coefficients (1 + k, 1 + k), their values (1 + k, n), and the factor's relative
    leave-one-out error. Each product takes only as many more functions as the factor needs, since
    the richer ones would magnify its least flaw beyond the rows.
    """
    values = np.vstack([np.ones(len(factor)), block])
    lower = np.linalg.cholesky(values @ values.T + 1e-9 * np.eye(len(values)))
    orthonormal = np.linalg.solve(lower, values)
    along = orthonormal @ (values * factor).T
    misses = (along[:, :1] * orthonormal).cumsum(axis=0) / factor - 1
    slack = np.maximum(1 - (orthonormal**2).cumsum(axis=0), 1e-12)
    errors = np.maximum(np.sqrt(np.mean((misses / slack) ** 2, axis=1)), doubt)
    product = np.linalg.solve(lower.T, np.triu(along, -int(np.argmin(errors)))).T
    return product, product @ values, float(errors.min())


def _model(
    families: list[Family],
    products: list[Floats],
    likelihood: Likelihood,
    parameters: Floats,
    mean: float,
    size: Floats | float,
    loss: float,
) -> PriorFit:
    """Write size × (mean + the posterior mean) in the bases, through each input's `_times`."""
    amounts, variances, errors = likelihood.posterior(parameters)
    factors, priors = [], []
    for product, block, own in zip(products, likelihood.blocks, variances, strict=True):
        # The last column is the mean's, which has only the constant.
        loadings = np.vstack(
            [np.ones(len(amounts) + 1), np.pad(own[:, None] * block, ((0, 0), (0, 1)))]
        )
        factors.append(product.T @ loadings)
        spreads = np.append(1, own) @ product**2
        priors.append(spreads[1:] / spreads[0])
    error = float(np.mean((size * errors) ** 2))
    return PriorFit(families, np.append(amounts, mean), factors, priors, error, loss)
