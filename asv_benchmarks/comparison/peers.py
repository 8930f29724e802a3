"""The peers' indices, Cov(f_u, f) / Var y, from a sample alone."""

import contextlib
import io
import re
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from comparison.truth import Term


def salib_problem(x: np.ndarray) -> dict:
    p = x.shape[1]
    return {
        "num_vars": p,
        "names": [f"x{i}" for i in range(p)],
        "bounds": np.c_[x.min(0), x.max(0)].tolist(),
    }


def _from_salib(result: dict) -> dict[Term, float]:
    return {
        tuple(map(int, re.findall(r"\d+", t))): s
        for t, s in zip(result["Term"], result["S"], strict=True)
    }


def _from_components(parts: dict[Term, np.ndarray], y: np.ndarray) -> dict[Term, float]:
    total = sum(parts.values())
    return {u: float(np.mean(f * (total - total.mean())) / y.var()) for u, f in parts.items()}


def salib_hdmr(x: np.ndarray, y: np.ndarray, splines: int = 2) -> dict[Term, float]:
    from SALib.analyze import hdmr

    with contextlib.redirect_stdout(io.StringIO()):
        return _from_salib(hdmr.analyze(salib_problem(x), x, y, m=splines, K=1, R=len(y), seed=1))


def salib_enhanced(x: np.ndarray, y: np.ndarray, degree: int = 3) -> dict[Term, float]:
    from SALib.analyze import enhanced_hdmr

    return _from_salib(
        enhanced_hdmr.analyze(
            salib_problem(x), x, y, poly_order=degree, bootstrap=1, subset=len(y), seed=1
        )
    )


def fit_chaos(
    x: np.ndarray, y: np.ndarray, marginals: list, ranks: Any, size: int, is_quick: bool = False
) -> Any:
    """OpenTURNS' sparse chaos (LARS, corrected leave-one-out) on the product of the marginals.

    `is_quick` leaves the path soon after its least error, where many runs make that error smooth.
    """
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    key = "LeastSquaresMetaModelSelection-"
    ot.ResourceMap.SetAsString(key + "DecompositionMethod", "Cholesky" if is_quick else "SVD")
    ot.ResourceMap.SetAsScalar(key + "MaximumErrorFactor", 1.1 if is_quick else 2.0)
    family = getattr(ot, "UniVariateDistributionPolynomialFactory", None)
    family = family or ot.StandardDistributionPolynomialFactory
    # 1.28 no longer standardises the measure, and then scales a histogram's polynomials twice.
    # They are not orthogonal, so interactions leak into main effects.
    families = [family(marginal.getStandardRepresentative()) for marginal in marginals]
    algorithm = ot.FunctionalChaosAlgorithm(
        x,
        y[:, None],
        ot.JointDistribution(marginals),
        ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory(families, ranks), size),
        ot.LeastSquaresStrategy(
            ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        ),
    )
    algorithm.run()
    return algorithm.getResult()


def openturns_ancova(x: np.ndarray, y: np.ndarray, degree: int = 6) -> dict[Term, float]:
    """Sparse chaos on the histograms of the inputs, split by term."""
    import openturns as ot

    p = x.shape[1]
    sample = ot.Sample((x - x.mean(0)) / x.std(0))
    marginals = [ot.HistogramFactory().build(sample[:, i]) for i in range(p)]
    ranks = ot.HyperbolicAnisotropicEnumerateFunction(p, 1.0 if p <= 6 else 0.7)
    fit = fit_chaos(sample, y, marginals, ranks, ranks.getBasisSizeFromTotalDegree(degree))
    z, parts = fit.getTransformation()(sample), {}
    for k, atom, c in zip(
        fit.getIndices(), fit.getReducedBasis(), np.array(fit.getCoefficients())[:, 0], strict=True
    ):
        if term := tuple(np.flatnonzero(list(ranks(k))).tolist()):
            parts[term] = parts.get(term, 0.0) + c * np.array(atom(z))[:, 0]
    return _from_components(parts, y)


def treehfd(x: np.ndarray, y: np.ndarray, depth: int = 6) -> dict[Term, float]:
    import xgboost
    from treehfd import XGBTreeHFD

    model = XGBTreeHFD(xgboost.XGBRegressor(eta=0.1, n_estimators=100, max_depth=depth).fit(x, y))
    model.fit(x, verbose=False)
    mains, pairs = model.predict(x, verbose=False)
    parts = {(i,): mains[:, i] for i in range(x.shape[1])}
    parts |= {tuple(map(int, u)): pairs[:, k] for k, u in enumerate(model.interaction_list)}
    return _from_components(parts, y)


def ebm(x: np.ndarray, y: np.ndarray, bags: int = 2) -> dict[Term, float]:
    """Explainable boosting machine, with its pair terms purified under the sample's weights."""
    from interpret.glassbox import ExplainableBoostingRegressor
    from interpret.utils import purify

    p = x.shape[1]
    pairs = list(combinations(range(p), 2)) if p <= 6 else 15
    model = ExplainableBoostingRegressor(interactions=pairs, outer_bags=bags, n_jobs=1).fit(x, y)
    parts = dict(zip(model.term_features_, model.eval_terms(x).T, strict=True))
    for u, scores, weights in zip(
        model.term_features_, model.term_scores_, model.bin_weights_, strict=True
    ):
        if len(u) == 2:
            for axes, moved in purify(scores, weights)[1]:
                i = u[axes[0]]
                values = moved[1 + _ebm_bins(model, i, x[:, i])]
                parts[u], parts[(i,)] = parts[u] - values, parts[(i,)] + values
    return _from_components(parts, y)


def _ebm_bins(model, i: int, column: np.ndarray) -> np.ndarray:
    cuts = model.bins_[i][-1]
    if isinstance(cuts, dict):
        return np.searchsorted(sorted(map(float, cuts)), column)
    return np.searchsorted(cuts, column, side="right")


class Peer(NamedTuple):
    """An adapter, the package that it needs, its settings, and the most inputs it can finish."""

    indices: Callable[..., dict[Term, float]]
    package: str
    settings: tuple[int, ...]
    most_inputs: int = 100
    is_smooth: bool = True


PEERS = {
    "SALib hdmr": Peer(salib_hdmr, "SALib", (2, 5), 10),
    "SALib enhanced": Peer(salib_enhanced, "SALib", (3, 5, 8), 10),
    "OpenTURNS": Peer(openturns_ancova, "openturns", (3, 6, 10), 10),
    "TreeHFD": Peer(treehfd, "treehfd", (3, 6), is_smooth=False),
    "EBM": Peer(ebm, "interpret", (2,), is_smooth=False),
}
