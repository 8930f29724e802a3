"""Engineering functions of UQTestFuns on few runs, and two peers that are told the true law."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

NAMES = (
    "Borehole",
    "Piston",
    "OTLCircuit",
    "WingWeight",
    "Flood",
    "Sulfur",
    "Ishigami",
    "SobolLevitan",
    "Piston20D",
)
# setting: (runs for each input, correlation of the Gaussian copula)
SETTINGS = {"few": (10, 0.0), "dependent": (10, 0.5)}

Predict = Callable[[np.ndarray], np.ndarray]  # of the normal scores of the inputs


@dataclass
class Simulator:
    name: str
    setting: str
    seeds = range(5)

    @cached_property
    def function(self):
        import uqtestfuns

        try:
            return getattr(uqtestfuns, self.name)()
        except (TypeError, ValueError):
            return getattr(uqtestfuns, self.name)(input_dimension=8)

    @property
    def p(self) -> int:
        return self.function.input_dimension

    @property
    def rho(self) -> float:
        return SETTINGS[self.setting][1]

    @property
    def marginals(self) -> list:
        return list(self.function.prob_input.marginals)

    def scores(self, unit: np.ndarray) -> np.ndarray:
        correlation = self.rho + (1 - self.rho) * np.eye(self.p)
        return special.ndtri(unit.clip(1e-9, 1 - 1e-9)) @ np.linalg.cholesky(correlation).T

    def x(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                m.icdf(special.ndtr(c).clip(1e-9, 1 - 1e-9))
                for m, c in zip(self.marginals, z.T, strict=True)
            ]
        )

    def y(self, z: np.ndarray) -> np.ndarray:
        return self.function(self.x(z))

    def design(self, seed: int) -> np.ndarray:
        """The normal scores of a Latin hypercube."""
        n = SETTINGS[self.setting][0] * max(self.p, 5)
        return self.scores(stats.qmc.LatinHypercube(self.p, seed=seed).random(n))

    def law(self):
        """The true law, as `inputs`."""
        if not self.rho:
            return self.marginals
        return self.x(self.scores(stats.qmc.Sobol(self.p, seed=3).random_base2(15)))

    def indices(self, g: Predict, log_points: int) -> np.ndarray:
        """Each input's total effect; then, if the inputs are independent, its first-order index."""
        unit = stats.qmc.Sobol(2 * self.p, seed=1).random_base2(log_points)
        a, b = self.scores(unit[:, : self.p]), special.ndtri(unit[:, self.p :].clip(1e-9, 1 - 1e-9))
        slope = self.rho / (1 + (self.p - 2) * self.rho)
        spread = np.sqrt(1 - (self.p - 1) * self.rho * slope)
        at_a, at_b = g(a), None if self.rho else g(b)
        unique, first = [], []
        for i in range(self.p):
            c = a.copy()
            c[:, i] = slope * (a.sum(axis=1) - a[:, i]) + spread * b[:, i]
            change = g(c) - at_a
            unique.append(np.mean(change**2) / 2)
            if not self.rho:
                first.append(np.mean((at_b - at_b.mean()) * change))
        return np.array(unique + first) / at_a.var()

    def sampled_indices(self, g: Predict, exact: np.ndarray) -> np.ndarray:
        """Those of a surrogate, less the error that the same points make on the true function."""
        return self.indices(g, 12) - self.indices(self.y, 12) + exact

    def errors(self, method: Callable, exact: np.ndarray) -> np.ndarray:
        """Medians of the summed index error, the held-out 1 - R2 and the seconds."""
        test = self.scores(np.random.default_rng(9).random((5000, self.p)))
        truth, rows = self.y(test), []
        for seed in self.seeds:
            start = time.perf_counter()
            indices, predict = method(self, self.design(seed), exact)
            seconds = time.perf_counter() - start
            rows.append(
                [
                    np.abs(indices - exact).sum(),
                    np.mean((predict(test) - truth) ** 2) / truth.var(),
                    seconds,
                ]
            )
        return np.median(rows, axis=0)

    def standard(self, z: np.ndarray) -> np.ndarray:
        """Uniform inputs on [-1, 1], and the normal scores of the others."""
        return np.where(self.is_uniform, 2 * special.ndtr(z) - 1, z)

    @property
    def is_uniform(self) -> np.ndarray:
        return np.array([m.distribution in ("uniform", "loguniform") for m in self.marginals])


def gaussian_process(
    case: Simulator, z: np.ndarray, exact: np.ndarray
) -> tuple[np.ndarray, Predict]:
    """scikit-learn, Matern 5/2 with a length for each input."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    smooth = kernels.ConstantKernel(1, (1e-2, 1e6)) * kernels.Matern(
        np.full(case.p, 3.0), (0.1, 1e4), nu=2.5
    )
    model = GaussianProcessRegressor(
        smooth + kernels.WhiteKernel(1e-4, (1e-10, 1)), normalize_y=True
    )
    scale = case.standard(z).std(axis=0)
    model.fit(case.standard(z) / scale, case.y(z))

    def predict(new: np.ndarray) -> np.ndarray:
        return model.predict(case.standard(new) / scale)

    return case.sampled_indices(predict, exact), predict


def sparse_chaos(case: Simulator, z: np.ndarray, exact: np.ndarray) -> tuple[np.ndarray, Predict]:
    """OpenTURNS, LARS on a hyperbolic basis whose degree is chosen by corrected leave-one-out."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    marginals = [ot.Uniform(-1, 1) if uniform else ot.Normal() for uniform in case.is_uniform]
    ordering = ot.HyperbolicAnisotropicEnumerateFunction(case.p, 0.75)
    basis = ot.OrthogonalProductPolynomialFactory(
        list(map(ot.StandardDistributionPolynomialFactory, marginals)), ordering
    )
    lars = ot.LeastSquaresStrategy(
        ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    )
    tried = []
    for degree in range(1, 15):
        size = ordering.getStrataCumulatedCardinal(ordering.getMaximumDegreeStrataIndex(degree))
        if size > 2500 or (tried and len(tried) - np.argmin([error for error, _ in tried]) > 3):
            break
        search = ot.FunctionalChaosAlgorithm(
            case.standard(z),
            case.y(z)[:, None],
            ot.JointDistribution(marginals),
            ot.FixedStrategy(basis, size),
            lars,
        )
        search.run()
        tried.append((min(search.getResult().getErrorHistory()), search.getResult().getMetaModel()))
    model = min(tried, key=lambda pair: pair[0])[1]

    def predict(new: np.ndarray) -> np.ndarray:
        return np.array(model(case.standard(new))).ravel()

    return case.sampled_indices(predict, exact), predict
