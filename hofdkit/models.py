"""Test models with their input laws and, where a closed form exists, their exact indices."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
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


class Model(ABC):
    """A function of p random inputs. Call it on rows of shape (n, p) to get outputs (n,)."""

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names, in column order."""
        return tuple(f"x{i + 1}" for i in range(self._width()))

    @property
    def indices(self) -> Mapping[tuple[str, ...], float] | None:
        """The exact index of each term with a non-zero one, or None if they are not known."""
        names, shares = self.names, self._shares()
        if shares is None:
            return None
        return {tuple(names[i] for i in u): float(share) for u, share in shares.items() if share}

    @property
    def marginals(self) -> list[Any] | None:
        """A frozen `scipy.stats` distribution for each input, or None if they are dependent."""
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
        if rows.shape[1] != self._width():
            raise InputError(f"X must have {self._width()} columns, not {rows.shape[1]}.")
        return self._evaluate(rows)

    def _shares(self) -> _Shares | None:
        return None

    @abstractmethod
    def _width(self) -> int: ...

    @abstractmethod
    def _draw(self, n: int, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _evaluate(self, X: Floats) -> Floats: ...


def ishigami(a: float = 7.0, b: float = 0.1) -> Model:
    """sin x1 + a sin² x2 + b x3⁴ sin x1, with independent inputs uniform on [−π, π]."""
    return _Ishigami(-pi, pi, float(_numbers("a", a, ndim=0)), float(_numbers("b", b, ndim=0)))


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
    return _GSobol(0.0, 1.0, offsets, _count("order", order))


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
    return _Linear(matrix, weights)


def gaussian_product(rho: float = 0.5) -> Model:
    """x1·x2, with standard Gaussian inputs of correlation `rho`."""
    return _Product(_correlated([1.0, 1.0], rho))


def li_rabitz(rho: float = 0.6) -> Model:
    """(2 x1 + 1)(3 x2 + 2) + 2 x2² + x2 + 3 x3³ + 2 x3² + 2 x3, after Li and Rabitz (2012).

    The inputs are centred Gaussians with standard deviations 0.2, 0.2 and 0.18. The first two
    have correlation `rho`.
    """
    return _LiRabitz(_correlated([0.2, 0.2, 0.18], rho))


def tank() -> Model:
    """A stand-in for the finite-element tank of Champion, Chastaing, Gadat and Prieur.

    The eight inputs follow their Table 1, with a Gaussian copula for the geometry, and the
    pressure's N(80, 10) read as a variance. The output is not theirs: it is the von Mises stress
    of elastic thin-shell theory, at the rim of a hemispherical cap on a cylinder. The two yield
    strengths do not enter it. No exact indices are known.
    """
    return _Tank()


@dataclass(frozen=True, eq=False)
class _Uniform(Model):
    _low: float
    _high: float

    @property
    def marginals(self) -> list[Any]:
        from scipy import stats

        return [stats.uniform(self._low, self._high - self._low)] * self._width()

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self._low, self._high, (n, self._width()))


@dataclass(frozen=True, eq=False)
class _Ishigami(_Uniform):
    _a: float
    _b: float

    def _width(self) -> int:
        return 3

    def _evaluate(self, X: Floats) -> Floats:
        x1, x2, x3 = X.T
        return np.asarray(np.sin(x1) * (1 + self._b * x3**4) + self._a * np.sin(x2) ** 2)

    def _shares(self) -> _Shares:
        first, pair = (1 + self._b * pi**4 / 5) ** 2 / 2, 8 * self._b**2 * pi**8 / 225
        return _normalised({(0,): first, (1,): self._a**2 / 8, (0, 2): pair})


@dataclass(frozen=True, eq=False)
class _GSobol(_Uniform):
    _a: Floats
    _order: int

    def _width(self) -> int:
        return len(self._a)

    def _evaluate(self, X: Floats) -> Floats:
        return np.asarray(np.prod((np.abs(4 * X - 2) + self._a) / (1 + self._a), axis=1))

    def _shares(self) -> _Shares:
        parts = 1 / (3 * (1 + self._a) ** 2)
        total = np.expm1(np.log1p(parts).sum())
        sizes = range(1, min(self._order, len(parts)) + 1)
        terms = (u for size in sizes for u in combinations(range(len(parts)), size))
        return {u: prod(parts[i] for i in u) / total for u in terms}


@dataclass(frozen=True, eq=False)
class _Gaussian(Model):
    _covariance: Floats

    @property
    def marginals(self) -> list[Any] | None:
        from scipy import stats

        if np.triu(self._covariance, 1).any():
            return None
        return [stats.norm(0, deviation) for deviation in np.sqrt(np.diag(self._covariance))]

    def _width(self) -> int:
        return len(self._covariance)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return _normal_rows(self._covariance, n, rng)


@dataclass(frozen=True, eq=False)
class _Linear(_Gaussian):
    _coefficients: Floats

    def _evaluate(self, X: Floats) -> Floats:
        return X @ self._coefficients

    def _shares(self) -> _Shares:
        parts = self._coefficients * (self._covariance @ self._coefficients)
        return _normalised({(i,): part for i, part in enumerate(parts)})


class _Product(_Gaussian):
    def _evaluate(self, X: Floats) -> Floats:
        return X[:, 0] * X[:, 1]

    def _shares(self) -> _Shares:
        return _normalised(_quadratic_parts(self._covariance[0, 1], (0, 0), (0, 0), 1))


class _LiRabitz(_Gaussian):
    def _evaluate(self, X: Floats) -> Floats:
        x1, x2, x3 = X.T
        third = 3 * x3**3 + 2 * x3**2 + 2 * x3
        return np.asarray((2 * x1 + 1) * (3 * x2 + 2) + 2 * x2**2 + x2 + third)

    def _shares(self) -> _Shares:
        s1, s2, s3 = np.sqrt(np.diag(self._covariance))
        rho = self._covariance[0, 1] / (s1 * s2)
        parts = _quadratic_parts(rho, (4 * s1, 4 * s2), (0, 2 * s2**2), 6 * s1 * s2)
        # The cubic in x3, in Hermite polynomials, whose variances are 1, 2 and 6.
        parts[2,] = (2 * s3 + 9 * s3**3) ** 2 + 2 * (2 * s3**2) ** 2 + 6 * (3 * s3**3) ** 2
        return _normalised(parts)


class _Tank(Model):
    @property
    def names(self) -> tuple[str, ...]:
        materials = ("E_cap", "sigma_y_cap", "E_shell", "sigma_y_shell")
        return ("R_int", "T_shell", "T_cap", *materials, "P_int")

    def _width(self) -> int:
        return 8

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        from scipy.special import ndtr

        def mixture(rare: ArrayLike, common: ArrayLike) -> Floats:
            is_rare = rng.random((n, 1)) < 0.02
            return np.where(is_rare, _normal_rows(rare, n, rng), _normal_rows(common, n, rng))

        wanted = np.array([[1, 0.85, 0.3], [0.85, 1, 0.3], [0.3, 0.3, 1]])
        # Gaussians of correlation 2 sin(πγ/6) give uniforms of correlation γ.
        uniforms = ndtr(_normal_rows(2 * np.sin(pi * wanted / 6), n, rng))
        geometry = np.array([1800, 360, 180]) + np.array([400, 80, 40]) * uniforms
        cap = np.array([210, 500]) + mixture([[350, 0], [0, 29]], [[175, 81], [81, 417]])
        shell = np.array([70, 300]) + mixture([[117, 0], [0, 500]], [[58, 37], [37, 250]])
        return np.column_stack([geometry, cap, shell, rng.normal(80, 10**0.5, n)])

    def _evaluate(self, X: Floats) -> Floats:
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


def _normal_rows(covariance: ArrayLike, n: int, rng: np.random.Generator) -> Floats:
    factor = np.linalg.cholesky(np.asarray(covariance, float))
    return rng.standard_normal((n, len(factor))) @ factor.T


def _correlated(deviations: list[float], rho: float) -> Floats:
    if not -1 < _numbers("rho", rho, ndim=0) < 1:
        raise InputError(f"rho must lie strictly between -1 and 1, not {rho!r}.")
    covariance = np.diag(np.square(deviations))
    covariance[0, 1] = covariance[1, 0] = rho * deviations[0] * deviations[1]
    return covariance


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
