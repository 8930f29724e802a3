"""Small process models that tip, resonate or saturate along combinations of their inputs."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from comparison.simulators import Estimate, Simulator

NAMES = ("epidemic", "lake", "resonance", "frame", "plume", "mine", "dyke")
# 20 runs an input; 1,000 runs; and 400 runs with correlations of 0.5.
SETTINGS = ("few", "many", "dependent")
MODELS: dict[str, tuple[Callable, tuple]] = {}


def uniform(low: float, high: float):
    return stats.uniform(low, high - low)


def lognormal(median: float, spread: float):
    return stats.lognorm(spread, scale=median)


def model(*marginals) -> Callable:
    def register(function: Callable) -> Callable:
        MODELS[function.__name__] = function, marginals
        return function

    return register


@model(
    uniform(4, 14),
    uniform(0.02, 0.06),
    uniform(2, 6),
    uniform(3, 8),
    uniform(0, 0.8),
    uniform(0.5, 0.95),
    stats.loguniform(1e-5, 1e-3),
    uniform(0.02, 0.05),
)
def epidemic(contacts, risk, latent, infectious, covered, efficacy, exposed, severe):
    """Peak hospital load. Below a reproduction number of 1 nothing happens."""
    susceptible, ill, peak = 1 - covered * efficacy, 0.0, 0.0
    for _ in range(300):
        caught, onset = susceptible * -np.expm1(-contacts * risk * ill), exposed / latent
        susceptible, exposed, ill = (
            susceptible - caught,
            exposed + caught - onset,
            ill + onset - ill / infectious,
        )
        peak = np.maximum(peak, ill)
    return severe * peak


@model(
    uniform(0.2, 0.45),
    uniform(2, 4.5),
    uniform(0.01, 0.05),
    uniform(0, 0.06),
    uniform(0, 0.2),
    uniform(0, 0.5),
)
def lake(removal, steepness, natural, released, level, seasonal):
    """Phosphorus after 80 years. The lake stays clear or tips."""
    for year in range(80):
        recycled = level**steepness / (1 + level**steepness)
        level = (
            level + released + natural * (1 + seasonal * np.sin(year)) + recycled - removal * level
        )
    return level


@model(
    uniform(0.8, 1.2),
    uniform(0.8, 1.2),
    uniform(0.1, 0.4),
    uniform(0.06, 0.15),
    uniform(0.7, 1.3),
    uniform(0.8, 1.2),
)
def resonance(mass, stiffness, payload, damping, frequency, force):
    """The amplitude of a forced oscillator."""
    ratio = frequency * np.sqrt((mass + payload) / stiffness) / 1.1
    return force / stiffness / np.hypot(1 - ratio**2, 2 * damping * ratio)


@model(*[lognormal(135, 0.12)] * 5, lognormal(50, 0.3), lognormal(42, 0.3))
def frame(m1, m2, m3, m4, m5, wind, weight):
    """The margin of a portal frame: the least of three ways to collapse."""
    sway, beam = m1 + m2 + m4 + m5 - 5 * wind, m2 + 2 * m3 + m4 - 6 * weight
    return np.minimum.reduce([sway, beam, m1 + 2 * m3 + 2 * m4 + m5 - 5 * wind - 5 * weight])


@model(
    lognormal(10, 0.3),
    lognormal(4, 0.35),
    stats.norm(0, 0.12),
    uniform(0.06, 0.16),
    uniform(0.03, 0.1),
    uniform(20, 60),
    uniform(0, 5e-4),
)
def plume(source, wind, bearing, lateral, vertical, height, decay):
    """The concentration 800 m from a stack."""
    along, across = 800 * np.cos(bearing), 800 * np.sin(bearing)
    width, depth = lateral * along, vertical * along
    exponent = (across / width) ** 2 / 2 + (height / depth) ** 2 / 2 + decay * along / wind
    return source / (wind * width * depth) * np.exp(-exponent)


@model(
    lognormal(60, 0.25),
    stats.norm(0.01, 0.025),
    lognormal(45, 0.15),
    lognormal(2, 0.3),
    uniform(0.04, 0.12),
    lognormal(220, 0.2),
    uniform(0.15, 0.35),
    uniform(0.02, 0.1),
)
def mine(price, drift, cost, output, discount, capital, tax, decline):
    """The value of a mine that can idle or be abandoned. A third of the runs give exactly 0."""
    value = 120 - capital
    for year in range(1, 21):
        margin = np.maximum(price * np.exp(drift * year) - cost, 0)
        value = value + margin * output * (1 - tax) * np.exp(-(discount + decline) * year)
    return np.maximum(value, 0)


@model(
    stats.gumbel_r(1013, 558),
    uniform(20, 40),
    uniform(49, 51),
    uniform(54, 56),
    uniform(7, 9),
    uniform(46, 47),
    uniform(4990, 5010),
    uniform(295, 305),
)
def dyke(flow, friction, bed_below, bed_above, height, bank, length, width):
    """The yearly cost of a dyke, which saturates as the river nears its crest."""
    depth = (
        np.maximum(flow, 0) / (width * friction * np.sqrt((bed_above - bed_below) / length))
    ) ** 0.6
    spare = np.maximum(height + bank - bed_below - depth, 1e-3)
    return 0.2 - 0.8 * np.expm1(-10 / spare**4) + np.maximum(height, 8) / 20


class Process(Simulator):
    samples = 3

    @property
    def function(self) -> Callable:
        return MODELS[self.name][0]

    @property
    def marginals(self) -> list:
        return list(MODELS[self.name][1])

    @property
    def p(self) -> int:
        return len(self.marginals)

    @property
    def rho(self) -> float:
        return 0.5 if self.setting == "dependent" else 0.0

    @property
    def is_uniform(self) -> np.ndarray:
        return np.array([np.isfinite(m.support()).all() for m in self.marginals])

    def x(self, z: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [
                m.ppf(special.ndtr(c).clip(1e-9, 1 - 1e-9))
                for m, c in zip(self.marginals, z.T, strict=True)
            ]
        )

    def y(self, z: np.ndarray) -> np.ndarray:
        return self.function(*self.x(z).T.copy())

    def design(self, seed: int) -> np.ndarray:
        n = {"few": 20 * self.p, "many": 1000, "dependent": 400}[self.setting]
        return self.scores(stats.qmc.LatinHypercube(self.p, seed=seed).random(n))


def fit_gaussian_process(x: np.ndarray, y: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """scikit-learn, Matern 5/2 with a length for each input, tuned on 400 runs at most."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    centre, scale, p = x.mean(axis=0), x.std(axis=0), x.shape[1]
    smooth = kernels.ConstantKernel(1, (1e-2, 1e6)) * kernels.Matern(
        np.full(p, 1.5 * p**0.5), (0.1, 1e4), nu=2.5
    )
    tuned = GaussianProcessRegressor(
        smooth + kernels.WhiteKernel(1e-3, (1e-10, 1)), normalize_y=True
    )
    tuned.fit((x[:400] - centre) / scale, y[:400])
    whole = GaussianProcessRegressor(tuned.kernel_, optimizer=None, normalize_y=True).fit(
        (x - centre) / scale, y
    )
    return lambda new: whole.predict((new - centre) / scale)


def gaussian_process(case: Process, z: np.ndarray, exact: np.ndarray) -> Estimate:
    fitted = fit_gaussian_process(case.standard(z), case.y(z))

    def predict(new: np.ndarray) -> np.ndarray:
        return fitted(case.standard(new))

    return case.sampled_indices(predict, exact), predict
