"""Small networks, which follow what tips or saturates along a combination of inputs.

They are trained by Levenberg-Marquardt, with a weight decay for each input and layer that the
evidence sets (MacKay 1992). So there is nothing to tune, and idle inputs fade.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.emulators.links import LINKS
from hofdkit.emulators.protocol import Training
from hofdkit.kernels import lapack
from hofdkit.kernels.emulators import (
    LINEAR,
    MOST_BENT,
    RAMP,
    SATURATING,
    network,
    newton_step,
    residuals,
)

# Units in the two hidden layers. The larger network needs this many rows for each weight.
_TINY, _SMALL, _LARGE, _ROWS_A_WEIGHT = (3, 0), (8, 6), (14, 8), 2
_PLAIN_STEPS, _STEPS = 18, 36
# Where the link alone leaves less noise, hidden units would only spoil it beyond the runs.
_POWER_LAW = 1e-6
# A step costs rows × weights². Each member draws its own rows, so together they see more.
_MOST_ROWS = 4000
# The evidence costs an inverse, and moves a decay by at most this factor so that training keeps up.
_EVIDENCE_EVERY, _DECAY_CHANGE = 3, 5.0
_FIRST_DECAY, _DECAY_BOUNDS = 0.3, (1e-8, 1e4)
# The prior precision of the link's bend. With less, a step in the output passes for growth.
_BEND_PRECISION = 10.0
# Steps that reuse a factorisation follow a curved valley, at a small part of its cost.
_CORRECTIONS, _DAMPINGS = 2, 8
# Of the diagonal of a Gram matrix in single precision, which halves its cost.
_ROUNDING = 1e-6
# The link is 0 / 0 without a bend.
_FIRST_BEND = 1e-6
_NO_JACOBIAN = np.empty((0, 0), np.float32)


class Networks:
    """Two hidden layers, each of which sees all before it, and an exponential link.

    The output is (exp(b t) − 1) / b of the network's value t, and the bend b is trained with the
    weights. So a product of powers is as simple as a sum, wherever the output's origin lies.
    An output with limits has a link of its own instead.
    """

    members = 5

    def fit(self, training: Training) -> dict[str, Any]:
        n, d = training.x.shape
        shape = _Shape(d, *_LARGE)
        if n < _ROWS_A_WEIGHT * shape.fans.sum():
            shape = _Shape(d, *_SMALL)
        if training.link in LINKS:
            # Such outputs tell little a run, so the evidence also chooses among smaller networks.
            shapes, training = (
                (_Shape(d, 0, 0), _Shape(d, *_TINY), shape),
                training.at_most(_MOST_ROWS),
            )
            trainers = [_LinkedTrainer(own, training, own.start(training.rng)) for own in shapes]
            states = [own.train(_STEPS) for own in trainers]
            return states[int(np.argmax([own.log_evidence() for own in trainers]))]
        trainer = _Trainer(_Shape(d, 0, 0), training, np.append(np.zeros(d + 1), _FIRST_BEND))
        state = trainer.train(_PLAIN_STEPS)
        if trainer.noise < _POWER_LAW:
            return state
        return _Trainer(shape, training, shape.start(training.rng)).train(_STEPS)

    def predict(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        shape, weights = _Shape(x.shape[1], *state["units"]), np.array(state["weights"], float)
        # The kernel trusts this, and a state may come from a file.
        if weights.shape != (shape.fans.sum() + 1,):
            raise ValueError("the weights do not suit the network")
        t, bend = shape.values(np.ascontiguousarray(x.T), weights), weights[-1]
        if "link" in state:
            return np.asarray(state["origin"] + state["unit"] * LINKS[state["link"]].mean(t))
        return np.asarray(np.expm1(np.clip(bend * t, -MOST_BENT, MOST_BENT)) / bend)


@dataclass(frozen=True)
class _Shape:
    """The numbers of features and of hidden units. Weights go unit by unit, and then the bend."""

    features: int
    first: int
    second: int

    @cached_property
    def layers(self) -> Ints:
        return np.repeat([0, 1, 2], [self.first, self.second, 1])

    @cached_property
    def fans(self) -> Ints:
        """How many signals each unit weighs."""
        return np.asarray(1 + self.features + np.cumsum([0, self.first, self.second])[self.layers])

    @cached_property
    def kinds(self) -> Ints:
        ramps = self.second // 2
        return np.repeat([SATURATING, RAMP, LINEAR], [self.first + self.second - ramps, ramps, 1])

    def groups(self, inputs: Ints) -> Ints:
        """Return the decay that each weight has: its input's, or else its layer's."""
        given = np.append(0, 3 + inputs)
        units = zip(self.fans - len(given), self.layers, strict=True)
        return np.concatenate([np.append(given, np.full(*unit)) for unit in units])

    def start(self, rng: np.random.Generator) -> Floats:
        """Return random weights."""
        return np.append(rng.normal(0, 0.7 / np.sqrt(np.repeat(self.fans, self.fans))), _FIRST_BEND)

    def values(self, x: Floats, weights: Floats, jacobian: Floats = _NO_JACOBIAN) -> Floats:
        """Return the values (n,) at x (d, n), before the link."""
        network(x, weights, self.fans, self.kinds, t := np.empty(x.shape[1]), jacobian)
        return t


class _Trainer:
    """Minimises the squared residuals plus each weight's decay times its square."""

    def __init__(self, shape: _Shape, training: Training, weights: Floats) -> None:
        training = training.at_most(_MOST_ROWS)
        self._shape, self._check = shape, training.check
        self._runs = training.x.T.copy(), training.y.copy(), np.sqrt(training.weights)
        self._units, self._groups = (shape.fans, shape.kinds), shape.groups(training.inputs)
        self._weights, self.noise, self._damping = weights, 1.0, 1.0
        self._decays: Floats = np.full(training.inputs.max() + 4, _FIRST_DECAY)
        self._jacobian = np.empty((len(weights), len(training.y)), np.float32)
        self._gram = np.empty((len(weights),) * 2, np.float32)
        # On few runs the factor is most of the cost, and they cannot use more digits anyway.
        is_few = len(training.y) < _ROWS_A_WEIGHT * len(weights)
        self._factor: Floats = np.empty(self._gram.shape, np.float32 if is_few else float)

    # A trial step may overflow. Its loss is then no lower, so it is refused.
    @np.errstate(all="ignore")
    def train(self, steps: int) -> dict[str, Any]:
        for step in range(1, steps + 1):
            self._check()
            residual = self._residuals(self._weights, self._jacobian)
            np.matmul(self._jacobian, self._jacobian.T, out=self._gram)
            if step % _EVIDENCE_EVERY == 0:
                self._update_decays(residual)
            self._descend(residual)
        units = [self._shape.first, self._shape.second]
        return {"units": units, "weights": self._weights}

    def _residuals(self, weights: Floats, jacobian: Floats) -> Floats:
        return residuals(self._runs, weights, self._units, jacobian)

    def _noise(self, residual: Floats, determined: float) -> float:
        return float(residual @ residual / max(len(residual) - determined, 1))

    def _penalties(self) -> Floats:
        return np.append(self._decays[self._groups], _BEND_PRECISION * self.noise)

    def _factorise(self, added: Floats) -> Floats | None:
        """Factorise the Gram matrix plus a diagonal (w,). Return what was added, if it worked."""
        added = added + _ROUNDING * self._gram.diagonal()
        self._factor[:] = self._gram
        self._factor.ravel()[:: len(added) + 1] += added
        return added if lapack.cholesky(self._factor) else None

    def _update_decays(self, residual: Floats) -> None:
        if (added := self._factorise(self._penalties())) is None:
            return
        determined = 1 - added * lapack.inverse_diagonal(self._factor)
        counts = np.bincount(self._groups, determined[:-1], len(self._decays)).clip(1e-3)
        self.noise = self._noise(residual, counts.sum())
        decays = (
            counts
            * self.noise
            / (np.bincount(self._groups, self._weights[:-1] ** 2, len(counts)) + 1e-12)
        )
        decays = decays.clip(self._decays / _DECAY_CHANGE, self._decays * _DECAY_CHANGE)
        self._decays = decays.clip(*_DECAY_BOUNDS)

    def _descend(self, residual: Floats) -> None:
        """Take one step, with as much damping as it needs to lower the loss."""
        start, penalties = self._weights, self._penalties()
        loss = residual @ residual + penalties @ start**2
        for _ in range(_DAMPINGS):
            if self._factorise(penalties + self._damping) is not None:
                weights, least = self._step(residual, penalties)
                if least < loss:
                    self._weights, self._damping = weights, max(self._damping / 3, 1e-9)
                    return
            self._damping *= 4

    def _step(self, residual: Floats, penalties: Floats) -> tuple[Floats, float]:
        """Return the weights after a Gauss-Newton step and its corrections, and their loss."""
        weights, least = self._weights, np.inf
        for _ in range(1 + _CORRECTIONS):
            pull = penalties * weights + self._damping * (weights - self._weights)
            trial = weights + newton_step(self._factor, self._jacobian, residual, pull)
            residual = self._residuals(trial, _NO_JACOBIAN)
            if not (loss := float(residual @ residual + penalties @ trial**2)) < least:
                break
            weights, least = trial, loss
        return weights, least


class _LinkedTrainer(_Trainer):
    """Minimises a deviance in place of the squares. The bend plays no part."""

    def __init__(self, shape: _Shape, training: Training, weights: Floats) -> None:
        (low, high), self._link = training.limits, LINKS[training.link]
        # With no upper limit the unit is the mean, which is 0 in standard units.
        unit = (high if np.isfinite(high) else 0.0) - low
        self._fields = {"link": training.link, "origin": low, "unit": unit}
        y = (training.y.clip(low, high) - low) / unit
        super().__init__(shape, replace(training, y=y), weights)
        self._jacobian[-1] = 0

    def train(self, steps: int) -> dict[str, Any]:
        return super().train(steps) | self._fields

    def log_evidence(self) -> float:
        """Return Laplace's approximation, up to a constant that all shapes share."""
        residual, penalties = self._residuals(self._weights, _NO_JACOBIAN), self._penalties()
        if (added := self._factorise(penalties)) is None:
            return -np.inf
        loss = (residual @ residual + penalties @ self._weights**2) / self.noise
        occam = np.log(self._factor.diagonal() ** 2 / added).sum()
        return -float(loss + occam) / 2

    def _residuals(self, weights: Floats, jacobian: Floats) -> Floats:
        x, y, roots = self._runs
        own, slopes = self._link.residuals(y, self._shape.values(x, weights, jacobian))
        if len(jacobian):
            jacobian *= (roots * slopes).astype(np.float32)
        return np.asarray(roots * own)

    def _noise(self, residual: Floats, determined: float) -> float:
        return self._link.dispersion(self._runs[1])
