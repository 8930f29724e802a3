"""Engineering functions of UQTestFuns on few runs, and peers that are told the true law."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from comparison.peers import fit_chaos, salib_problem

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
Estimate = tuple[np.ndarray, Predict | None]  # the effects, with NaN for any that a method lacks


@dataclass
class Simulator:
    name: str
    setting: str
    samples = 5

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
        return self.indices(g, 12) - self._sampled + exact

    @cached_property
    def _sampled(self) -> np.ndarray:
        return self.indices(self.y, 12)

    def errors(self, estimate: Callable[..., Estimate], exact: np.ndarray) -> np.ndarray:
        """Medians of the errors of total, first-order and all effects, 1 - R2 and the seconds."""
        test = self.scores(np.random.default_rng(9).random((5000, self.p)))
        # No user pays for the correction of sampled effects, so it is made off the clock.
        truth, rows, _ = self.y(test), [], self._sampled
        for z in map(self.design, range(self.samples)):
            start = time.perf_counter()
            effects, predict = estimate(self, z, exact)
            seconds = time.perf_counter() - start
            off = np.abs(effects - exact)
            first = np.nan if self.rho else off[self.p :].sum()
            left = np.mean((predict(test) - truth) ** 2) / truth.var() if predict else np.nan
            rows.append([off[: self.p].sum(), first, off.sum(), left, seconds])
        return np.median(rows, axis=0)

    def standard(self, z: np.ndarray) -> np.ndarray:
        """Uniform inputs on [-1, 1], and the normal scores of the others."""
        return np.where(self.is_uniform, 2 * special.ndtr(z) - 1, z)

    @property
    def is_uniform(self) -> np.ndarray:
        return np.array([m.distribution in ("uniform", "loguniform") for m in self.marginals])


def gaussian_process(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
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


def sparse_chaos(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
    """OpenTURNS, LARS on a hyperbolic basis whose degree is chosen by corrected leave-one-out."""
    import openturns as ot

    marginals = [ot.Uniform(-1, 1) if uniform else ot.Normal() for uniform in case.is_uniform]
    ranks = ot.HyperbolicAnisotropicEnumerateFunction(case.p, 0.75)
    x, y, fits, errors = case.standard(z), case.y(z), [], []
    for degree in range(1, 15):
        size = ranks.getStrataCumulatedCardinal(ranks.getMaximumDegreeStrataIndex(degree))
        if size > 2500 or (errors and len(errors) - np.argmin(errors) > 3):
            break
        fits.append(fit_chaos(x, y, marginals, ranks, size, is_quick=len(y) >= 300))
        errors.append(min(fits[-1].getErrorHistory()))
    fit = fits[np.argmin(errors)]

    def predict(new: np.ndarray) -> np.ndarray:
        return np.array(fit.getMetaModel()(case.standard(new))).ravel()

    if case.rho:
        return case.sampled_indices(predict, exact), predict
    sobol = ot.FunctionalChaosSobolIndices(fit)
    kinds = sobol.getSobolTotalIndex, sobol.getSobolIndex
    return np.array([kind(i) for kind in kinds for i in range(case.p)]), predict


def salib_hdmr(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
    """SALib's splines of one and two inputs, on the unit cube."""
    from SALib.analyze import hdmr

    x, y = special.ndtr(z), case.y(z)
    fit = hdmr.analyze(salib_problem(x), x, y, K=1, R=len(y), seed=1)

    def predict(new: np.ndarray) -> np.ndarray:
        fit.emulate(special.ndtr(new))
        return fit["emulated"] + y.mean()

    return np.r_[fit["ST"][: case.p], fit["S"][: case.p]], predict


def salib_enhanced(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
    """SALib's polynomials of one and two inputs, on the unit cube."""
    from SALib.analyze import enhanced_hdmr

    x, y = special.ndtr(z), case.y(z)
    # Of the degrees 3 (the default) to 5, this is the best on the process models.
    fit = enhanced_hdmr.analyze(
        salib_problem(x), x, y, poly_order=4, bootstrap=1, subset=len(y), seed=1
    )
    # Its emulator builds another basis from the new rows, so it gets no held-out score.
    return np.r_[fit["ST"][: case.p], fit["S"][: case.p]], None


def salib_rbd_fast(case: Simulator, z: np.ndarray, exact: np.ndarray) -> Estimate:
    """SALib's first-order effects from the spectrum of the sorted runs."""
    from SALib.analyze import rbd_fast

    # On the process models these beat the default, 10.
    harmonics = 2 if len(z) < 300 else 4
    fit = rbd_fast.analyze(salib_problem(z), z, case.y(z), M=harmonics, num_resamples=2, seed=1)
    return np.r_[np.full(case.p, np.nan), fit["S1"]], None


class Method(NamedTuple):
    """An estimator of effects, the package that it needs, and the runs that it can take."""

    estimate: Callable[..., Estimate]
    package: str
    least_runs: int = 0
    needs_independence: bool = False
    has_totals: bool = True

    def applies(self, case: Simulator) -> bool:
        return len(case.design(0)) >= self.least_runs and not (self.needs_independence and case.rho)
