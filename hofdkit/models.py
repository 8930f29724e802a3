"""Test models with their input laws and, where a closed form exists, their exact indices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from math import pi, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hofdkit.arrays import Floats
from hofdkit.errors import InputError, is_count

__all__ = [
    "Model",
    "g_sobol",
    "gaussian_product",
    "ishigami",
    "li_rabitz",
    "linear_gaussian",
    "tank",
]

_Seed = int | np.random.Generator | None
_Shares = dict[tuple[int, ...], float]


@dataclass(frozen=True)
class _Uniform:
    p: int
    low: float
    high: float

    def __call__(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.low, self.high, (n, self.p))


@dataclass(frozen=True)
class _Gaussian:
    covariance: Floats

    def __call__(self, n: int, rng: np.random.Generator) -> Floats:
        factor = np.linalg.cholesky(self.covariance)
        return rng.standard_normal((n, len(factor))) @ factor.T


@dataclass(frozen=True, eq=False)
class Model:
    """A function of p random inputs. Call it on rows of shape (n, p) to get outputs (n,).

    Attributes
    ----------
    names : tuple of str
        The inputs' names, in column order.
    """

    names: tuple[str, ...]
    # These are no closures, so that a model pickles. Shares wait for use, as they may be many.
    _draw: Callable[[int, np.random.Generator], Floats] = field(repr=False)
    _function: Callable[[Floats], Floats] = field(repr=False)
    _shares: Callable[[], _Shares] | None = field(default=None, repr=False)

    @property
    def indices(self) -> Mapping[tuple[str, ...], float] | None:
        """The exact index of each term with a non-zero one, or None if they are not known."""
        if self._shares is None:
            return None
        shares = self._shares().items()
        return {tuple(self.names[i] for i in u): float(share) for u, share in shares if share}

    @property
    def marginals(self) -> list[Any] | None:
        """A frozen `scipy.stats` distribution for each input, or None if they are dependent."""
        from scipy import stats

        match self._draw:
            case _Uniform(p, low, high):
                return [stats.uniform(low, high - low)] * p
            case _Gaussian(covariance) if not np.triu(covariance, 1).any():
                return [stats.norm(0, deviation) for deviation in np.sqrt(np.diag(covariance))]
        return None

    def inputs(self, n: int, rng: _Seed = 0) -> Floats:
        """Draw rows of inputs, of shape (n, p)."""
        return self._draw(_count("n", n), np.random.default_rng(rng))

    def sample(self, n: int, rng: _Seed = 0) -> tuple[Floats, Floats]:
        """Draw rows of inputs, of shape (n, p), and return them with their outputs (n,)."""
        X = self.inputs(n, rng)
        return X, self(X)

    def __call__(self, X: ArrayLike) -> Floats:
        rows = _numbers("X", X, ndim=2)
        if rows.shape[1] != len(self.names):
            raise InputError(f"X must have {len(self.names)} columns, not {rows.shape[1]}.")
        return self._function(rows)


def ishigami(a: float = 7.0, b: float = 0.1) -> Model:
    """sin x1 + a sin² x2 + b x3⁴ sin x1, with independent inputs uniform on [−π, π]."""
    a, b = float(_numbers("a", a, ndim=0)), float(_numbers("b", b, ndim=0))
    first, pair = (1 + b * pi**4 / 5) ** 2 / 2, 8 * b**2 * pi**8 / 225
    shares = partial(_normalised, {(0,): first, (1,): a**2 / 8, (0, 2): pair})
    return Model(_names(3), _Uniform(3, -pi, pi), partial(_ishigami, a, b), shares)


def _ishigami(a: float, b: float, X: Floats) -> Floats:
    x1, x2, x3 = X.T
    return np.asarray(np.sin(x1) * (1 + b * x3**4) + a * np.sin(x2) ** 2)


def g_sobol(a: ArrayLike = (0, 1, 4.5, 9, 99, 99, 99, 99, 99, 99), *, order: int = 2) -> Model:
    """The product of (|4 x_i − 2| + a_i) / (1 + a_i), with independent inputs uniform on [0, 1].

    Parameters
    ----------
    a : array_like of shape (p,)
        At least 0. The larger a_i, the less x_i matters.
    order : int
        Every set of inputs has an index. `indices` lists those of at most this many.
    """
    offsets = _numbers("a", a, ndim=1)
    if not len(offsets) or (offsets < 0).any():
        raise InputError(f"a must hold a number of at least 0 for each input, not {a!r}.")
    p, shares = len(offsets), partial(_g_shares, offsets, _count("order", order))
    return Model(_names(p), _Uniform(p, 0.0, 1.0), partial(_g_function, offsets), shares)


def _g_function(a: Floats, X: Floats) -> Floats:
    return np.asarray(np.prod((np.abs(4 * X - 2) + a) / (1 + a), axis=1))


def _g_shares(a: Floats, order: int) -> _Shares:
    parts = 1 / (3 * (1 + a) ** 2)
    total = np.expm1(np.log1p(parts).sum())
    sizes = range(1, min(order, len(parts)) + 1)
    terms = (u for size in sizes for u in combinations(range(len(parts)), size))
    return {u: prod(parts[i] for i in u) / total for u in terms}


def linear_gaussian(coefficients: ArrayLike, covariance: ArrayLike) -> Model:
    """A weighted sum of centred, jointly Gaussian inputs.

    Parameters
    ----------
    coefficients : array_like of shape (p,)
    covariance : array_like of shape (p, p)
        Symmetric and positive definite.
    """
    weights = _numbers("coefficients", coefficients, ndim=1)
    matrix = _numbers("covariance", covariance, ndim=2)
    if not weights.any():
        raise InputError("The coefficients are all 0, so the output is constant. Change one.")
    if matrix.shape != (len(weights),) * 2 or not np.allclose(matrix, matrix.T, atol=0):
        raise InputError(f"covariance must be a symmetric matrix of shape {(len(weights),) * 2}.")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InputError("covariance must be positive definite. Weaken a correlation.") from None
    parts: _Shares = {(i,): part for i, part in enumerate(weights * (matrix @ weights))}
    function, shares = partial(_linear, weights), partial(_normalised, parts)
    return Model(_names(len(weights)), _Gaussian(matrix), function, shares)


def _linear(weights: Floats, X: Floats) -> Floats:
    return X @ weights


def gaussian_product(rho: float = 0.5) -> Model:
    """x1·x2, with standard Gaussian inputs of correlation `rho`."""
    law = _correlated([1.0, 1.0], rho)
    shares = partial(_normalised, _quadratic_parts(rho, (0, 0), (0, 0), 1))
    return Model(_names(2), law, _product, shares)


def _product(X: Floats) -> Floats:
    return X[:, 0] * X[:, 1]


def li_rabitz(rho: float = 0.6) -> Model:
    """(2 x1 + 1)(3 x2 + 2) + 2 x2² + x2 + 3 x3³ + 2 x3² + 2 x3, after Li and Rabitz (2012).

    The inputs are centred Gaussians with standard deviations 0.2, 0.2 and 0.18. The first two
    have correlation `rho`.
    """
    s1, s2, s3 = deviations = [0.2, 0.2, 0.18]
    law = _correlated(deviations, rho)
    parts = _quadratic_parts(rho, (4 * s1, 4 * s2), (0, 2 * s2**2), 6 * s1 * s2)
    # The cubic in x3, in Hermite polynomials, whose variances are 1, 2 and 6.
    parts[2,] = (2 * s3 + 9 * s3**3) ** 2 + 2 * (2 * s3**2) ** 2 + 6 * (3 * s3**3) ** 2
    return Model(_names(3), law, _li_rabitz, partial(_normalised, parts))


def _li_rabitz(X: Floats) -> Floats:
    x1, x2, x3 = X.T
    third = 3 * x3**3 + 2 * x3**2 + 2 * x3
    return np.asarray((2 * x1 + 1) * (3 * x2 + 2) + 2 * x2**2 + x2 + third)


def tank() -> Model:
    """A stand-in for the finite-element tank of Champion, Chastaing, Gadat and Prieur.

    The eight inputs follow their Table 1, with a Gaussian copula for the geometry, and the
    pressure's N(80, 10) read as a variance. The output is not theirs: it is the von Mises stress
    of elastic thin-shell theory, at the rim of a hemispherical cap on a cylinder. The two yield
    strengths do not enter it. No exact indices are known.
    """
    materials = ("E_cap", "sigma_y_cap", "E_shell", "sigma_y_shell")
    return Model(("R_int", "T_shell", "T_cap", *materials, "P_int"), _tank_inputs, _tank_stress)


def _tank_inputs(n: int, rng: np.random.Generator) -> Floats:
    from scipy.special import ndtr

    def normal(covariance: ArrayLike) -> Floats:
        return _Gaussian(np.asarray(covariance, float))(n, rng)

    def mixture(rare: ArrayLike, common: ArrayLike) -> Floats:
        is_rare = rng.random((n, 1)) < 0.02
        return np.where(is_rare, normal(rare), normal(common))

    wanted = np.array([[1, 0.85, 0.3], [0.85, 1, 0.3], [0.3, 0.3, 1]])
    # Gaussians of correlation 2 sin(πγ/6) give uniforms of correlation γ.
    uniforms = ndtr(normal(2 * np.sin(pi * wanted / 6)))
    geometry = np.array([1800, 360, 180]) + np.array([400, 80, 40]) * uniforms
    cap = np.array([210, 500]) + mixture([[350, 0], [0, 29]], [[175, 81], [81, 417]])
    shell = np.array([70, 300]) + mixture([[117, 0], [0, 500]], [[58, 37], [37, 250]])
    return np.column_stack([geometry, cap, shell, rng.normal(80, 10**0.5, n)])


def _tank_stress(X: Floats) -> Floats:
    poisson, radius, pressure = 0.3, X[:, 0], X[:, 7]
    # Rows are the shell, then the cap. Near its rim the cap bends as a cylinder does.
    thickness, modulus = X.T[[1, 2]], X.T[[5, 3]]
    stiffness = modulus * thickness / radius**2
    decay = (3 * (1 - poisson**2)) ** 0.25 / np.sqrt(radius * thickness)
    swelling = pressure * np.array([[2 - poisson], [1 - poisson]]) / (2 * stiffness)
    # A rim moves by `sway` under a unit force, and turns by `turn` under a unit moment.
    sway, coupling, turn = (c * decay**k / stiffness for c, k in ((2, 1), (2, 2), (4, 3)))
    # The force and the moment between the rims make their radii and slopes agree.
    moment_per_force = (coupling[0] - coupling[1]) / turn.sum(axis=0)
    compliance = sway.sum(axis=0) - moment_per_force * (coupling[0] - coupling[1])
    force = (swelling[0] - swelling[1]) / compliance
    moment = moment_per_force * force
    displacement = swelling[1] + sway[1] * force + coupling[1] * moment
    # The two faces bend in opposite senses; the output is that of the worse.
    bending = np.array([[6], [-6]]) * moment / thickness[1] ** 2
    meridional = pressure * radius / (2 * thickness[1]) + bending
    hoop = modulus[1] * displacement / radius + poisson * meridional
    return np.asarray(np.sqrt(meridional**2 - meridional * hoop + hoop**2).max(axis=0))


def _quadratic_parts(
    rho: float, linear: tuple[float, float], square: tuple[float, float], cross: float
) -> _Shares:
    """Split the variance of Σ linear·z + Σ square·z² + cross·z1·z2, for standard Gaussians."""
    # The product gives q (z² − 1) to each main effect, where q = ρ / (1 + ρ²).
    (a1, a2), (b1, b2) = linear, (b + cross * rho / (1 + rho**2) for b in square)
    covariance = a1 * a2 * rho + 2 * b1 * b2 * rho**2
    return {
        (0,): a1**2 + 2 * b1**2 + covariance,
        (1,): a2**2 + 2 * b2**2 + covariance,
        (0, 1): cross**2 * (1 - rho**2) ** 2 / (1 + rho**2),
    }


def _normalised(parts: _Shares) -> _Shares:
    total = sum(parts.values())
    return {term: part / total for term, part in parts.items()}


def _names(p: int) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(p))


def _correlated(deviations: list[float], rho: float) -> _Gaussian:
    if not -1 < _numbers("rho", rho, ndim=0) < 1:
        raise InputError(f"rho must lie strictly between -1 and 1, not {rho!r}.")
    covariance = np.diag(np.square(deviations))
    covariance[0, 1] = covariance[1, 0] = rho * deviations[0] * deviations[1]
    return _Gaussian(covariance)


def _count(name: str, value: int) -> int:
    if not is_count(value):
        raise InputError(f"{name} must be a positive integer, not {value!r}.")
    return int(value)


def _numbers(name: str, values: ArrayLike, ndim: int) -> Floats:
    wanted = ("a finite number", "a list of finite numbers", "a table of finite numbers")[ndim]
    try:
        array = np.array(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be {wanted}: {error}") from error
    if array.ndim != ndim:
        raise InputError(f"{name} must be {wanted}, but has shape {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be {wanted}, but holds NaN or infinity.")
    return array
