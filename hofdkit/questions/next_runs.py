"""Choosing the next runs: where the emulator's members disagree, and far from the other runs.

The error at a place is taken to be that disagreement times its distance from the nearest run. Each
new run lowers the mean square of this under the law as far as it can. Going to the largest error
instead would spend the runs on far corners, which the law seldom reaches.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hofdkit.arrays import Floats, Ints
from hofdkit.dataset.encoding import Encoding
from hofdkit.emulation.blend import Blend
from hofdkit.emulation.features import choose_coding, features
from hofdkit.emulators.protocol import Training
from hofdkit.expansion.expansion import Columns, Expansion
from hofdkit.laws.draws.sampler import Sampler
from hofdkit.options.checked import built_in_emulator
from hofdkit.questions.events.importance import find_event, resampled

# An input that seems idle keeps this much of the largest total effect, in case it is not.
_LEAST_EFFECT = 0.01
# A threshold's place is never surer than this part of the output's standard deviation.
_LEAST_BLUR = 0.02
# The criterion is drawn to places without results, so the chance of success must count heavily.
_SUCCESS_POWER = 8
# Candidates tried for each run, within so many distances in all.
_TRIALS, _MOST_DISTANCES = (8, 200), 2**28


def members_spread(function: Expansion | Blend, columns: Columns) -> Floats:
    """Return the standard deviation (n,) among all that was averaged into a function."""
    if not isinstance(function, Blend) or not function.ensembles:
        return np.zeros(len(columns[0]))
    values, weights = [], []
    for own in function.ensembles:
        values += [replace(own, states=(s,), weight=1.0).predict(columns) for s in own.states]
        weights += [abs(own.weight) / len(own.states)] * len(own.states)
    # The weights of modes, or of a function in other units, do not sum to 1.
    share = sum(own.weight for own in function.ensembles)
    deviations = np.array(values) - np.average(values, axis=0, weights=weights)
    return np.asarray(abs(share) * np.sqrt(np.average(deviations**2, axis=0, weights=weights)))


@dataclass(frozen=True)
class Boundary:
    """Where a function is at one of some thresholds, within about its `error`."""

    function: Expansion | Blend
    thresholds: Sequence[float]
    error: float
    spread: float

    def closeness(self, columns: Columns) -> tuple[Floats, Floats]:
        """Return a figure (n,) that is 1 on it and falls to 0, and a margin that rises with it."""
        gaps = abs(self.function.predict(columns) - np.array(self.thresholds)[:, None]).min(axis=0)
        least = max(self.error, _LEAST_BLUR * self.spread)
        margins = -gaps / np.hypot(members_spread(self.function, columns), least)
        return np.exp(-(margins**2) / 2), margins

    def draws(self, sampler: Sampler, count: int, rng: np.random.Generator) -> Floats:
        """Return uniform numbers (count, width) of rows on it, as likely as the law makes them."""
        proposal = find_event(lambda unit: self.closeness(sampler.rows(unit)), sampler.width)
        unit, weights = proposal.draw(8 * count, rng)
        shares = weights * self.closeness(sampler.rows(unit))[0]
        return np.take(unit, resampled(shares if shares.any() else weights, count, rng), axis=0)


def choose(
    candidates: Floats,
    doubts: Floats,
    effects: Floats,
    made: Floats,
    failed: Floats,
    encodings: Sequence[Encoding],
    count: int,
    rng: np.random.Generator,
) -> Ints:
    """Return the places (count,) of the best of m candidates (p, m), the best first.

    They are draws of the law, each with its doubt (m,). Other runs are those `made` (p, n) and
    those that `failed` (p, f). In a distance, inputs count by their total `effects` (p,).
    """
    m, every = candidates.shape[1], np.hstack([candidates, made, failed])
    varying = [i for i, x in enumerate(every) if len(np.unique(x[~np.isnan(x)])) > 1]
    codings = [choose_coding(i, every[i], encodings[i]) for i in varying]
    x = features(codings, every, slice(None))
    inputs = np.repeat(np.arange(len(codings)), [own.size for own in codings])
    worth = doubts**2
    if failed.shape[1]:
        has_failed = np.arange(len(x) - m) >= made.shape[1]
        worth = worth * _success(x[:m], x[m:], has_failed, inputs) ** _SUCCESS_POWER
    x = x * np.sqrt(np.maximum(effects, _LEAST_EFFECT * effects.max() or 1.0))[varying][inputs]
    return _covering(x[:m], x[m:], worth, count, rng)


def _covering(x: Floats, runs: Floats, worth: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Take rows of x (m, d) in turn, to lower their squared distances weighted by `worth` (m,)."""
    norms, chosen = np.einsum("md,md->m", x, x), []
    farthest = np.full(len(x), 4 * norms.max() or 1.0)
    squares = _nearest(x, runs)[0] ** 2 if len(runs) else farthest
    trials = int(np.clip(_MOST_DISTANCES / (count * len(x)), *_TRIALS))
    for _ in range(count):
        # Once every distinct candidate has been run, another round of them begins.
        squares = squares if worth @ squares else farthest
        tried = rng.choice(len(x), trials, p=worth * squares / (worth @ squares))
        gains = 2 * x[tried] @ x.T + (squares - norms) - norms[tried, None]
        chosen.append(tried[np.argmax(gains.clip(0) @ worth)])
        squares = np.minimum(squares, ((x - x[chosen[-1]]) ** 2).sum(axis=1))
    return np.array(chosen)


def _nearest(x: Floats, runs: Floats) -> tuple[Floats, Ints]:
    """Return each row's distance (m,) from the nearest run, and which that is (m,)."""
    from scipy.spatial import KDTree

    distances, places = KDTree(runs).query(x)
    # A run's own values come back from a table with rounding.
    return np.where(distances > 1e-9, distances, 0.0), np.asarray(places)


def _success(x: Floats, runs: Floats, has_failed: np.ndarray, inputs: Ints) -> Floats:
    """Return the chance (m,) that a run succeeds. Networks find a region, and neighbours a spot."""
    networks, rng = built_in_emulator("networks").emulator, np.random.default_rng(0)
    plain = Training(
        x=runs, y=1.0 * ~has_failed, weights=np.ones(len(runs)), inputs=inputs, rng=rng
    )
    state = networks.fit(replace(plain, link="logit", limits=(0.0, 1.0)))
    return networks.predict(x, state) * np.where(has_failed[_nearest(x, runs)[1]], 0.5, 1.0)
