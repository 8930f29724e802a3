"""A family for each marginal, where the rows bear one out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import exp, lgamma, log, pi, sqrt
from typing import NamedTuple

import numpy as np
import scipy

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.functions import Points
from hofdkit.laws.inference.designs import is_stratified
from hofdkit.laws.inference.moments import chi2_p, normal_p
from hofdkit.laws.inference.ranks import RankedRuns
from hofdkit.laws.stated.families import Parametric
from hofdkit.laws.stated.margins import Discrete, Margin, decode

# A wrong family costs more than a missed one, so it is refused at this level, shared by a kind.
MARGINAL_LEVEL = 0.06
# A rarer family must be more likely by this logarithm, or it wins on a narrow range by chance.
RARER_FAMILY = 1.5
# Under the right family, stratified values are off their places by under this many strata.
STRATA_ERROR = 0.9
# With this many values, ties are the rounding of a measurement, and not levels.
_FEWEST_ROUNDED, _MOST_EQUAL_LEVELS = 50, 200
# Each component has a small bias, which more inputs than this would add up.
_MOST_POOLED = 50


class _Trial(NamedTuple):
    """A family, its p-value, and standard normal components of its misfit, by degree."""

    margin: Margin
    kind: str
    p_value: float
    components: Mapping[int, float]


def choose_margins(
    runs: RankedRuns, encodings: Sequence[Encoding], is_design: bool
) -> dict[int, Margin]:
    """Return the family of each input that has one. The others keep their own values.

    Inputs of one kind bear each other out: each gets the benefit of their number, but all are
    refused if they depart from the family in the same way.
    """
    kinds: dict[str, dict[int, _Trial]] = defaultdict(dict)
    for i, pair in enumerate(zip(runs.marginals, encodings, strict=True)):
        if (trial := _try(*pair, runs.size, is_design)) and trial.p_value > MARGINAL_LEVEL / runs.p:
            kinds[trial.kind][i] = trial
    return {
        i: trial.margin
        for alike in kinds.values()
        if not _fail_together(alike, runs)
        for i, trial in alike.items()
        if trial.p_value > MARGINAL_LEVEL / len(alike)
    }


def _fail_together(trials: dict[int, _Trial], runs: RankedRuns) -> bool:
    own = list(trials)
    for degree in (degrees := trials[own[0]].components):
        correlations = runs.moments[0, :, 0][np.ix_(own, own)] / sqrt(runs.size)
        variance = float((correlations**degree).sum()) + len(own) ** 2 / _MOST_POOLED
        z = sum(trial.components[degree] for trial in trials.values()) / sqrt(variance)
        if normal_p(z) < MARGINAL_LEVEL / (2 * len(degrees)):
            return True
    return False


def _try(marginal: Points, encoding: Encoding, n: float, is_design: bool) -> _Trial | None:
    values, shares = marginal
    if encoding.blank or len(values) < 2:
        return None
    x = decode(values, encoding)
    if encoding.levels is not None:
        is_pooled = len(encoding.levels) > len(set(encoding.codes))
        return None if is_pooled else _try_equal(Discrete(tuple(x)), shares, n, is_design)
    if (x % 1 == 0).all() and np.abs(x).max() < 2**52:
        return _try_integers(x, shares, n, is_design)
    is_tied = len(x) <= n / 2
    if is_tied and (is_design or len(x) < _FEWEST_ROUNDED):
        return _try_equal(Discrete(tuple(x.tolist())), shares, n, is_design)
    # Squares of such numbers would leave the range of floating point.
    if not 1e-100 < x[-1] - x[0] < 1e100:
        return None
    is_even = not is_tied and is_stratified(marginal)
    # The ends of a uniform law lie beyond the values by a gap, by half a stratum, or on them.
    fitted = dict(_estimates(x, shares, n, (0 if is_tied else 0.5 if is_even else 1) / (n - 1)))
    allowed = [own for own in fitted if not encoding.log or own.quantile(np.array(1e-7)) > 0]
    if is_even:
        return _try_strata(allowed, x, shares)
    return _try_family(max(allowed, key=fitted.__getitem__), x, shares, n)


def _estimates(
    x: Floats, shares: Floats, n: float, overhang: float
) -> Iterator[tuple[Parametric, float]]:
    """Yield each family's best member, and its log-likelihood less a charge for the rarer ones."""

    def summary(x: Floats) -> tuple[float, float, float, float]:
        mean, beyond = float(shares @ x), overhang * (x[-1] - x[0])
        return mean, sqrt(shares @ (x - mean) ** 2), float(x[0] - beyond), float(x[-1] + beyond)

    (mean, sd, low, high), charge, normal = summary(x), RARER_FAMILY, sqrt(2 * pi * exp(1))
    # Values that are all positive are taken to be so by nature.
    low, high = (max(low, 0.0) if x[0] >= 0 else low), (min(high, 0.0) if x[-1] <= 0 else high)
    yield Parametric("uniform", (low, high)), -n * log(high - low)
    yield Parametric("normal", (mean, sd)), -n * log(sd * normal)
    if x[0] <= 1e-100 or sd < 1e-4 * mean:
        return
    centre, sigma, low, high = summary(logs := np.log(x))
    yield Parametric("loguniform", (exp(low), exp(high))), -n * (centre + log(high - low)) - charge
    yield (
        Parametric("lognormal", (exp(centre), sigma)),
        -n * (centre + log(sigma * normal)) - charge,
    )
    # The other families have long tails, and values so evenly spread have none.
    if min((x[-1] - x[0]) / sd, (high - low) / sigma) < 3.7 and n > 50:
        return
    yield Parametric("exponential", (mean,)), -n * (log(mean) + 1) + log(n) / 2 - charge
    # Minka's approximation to the shape of greatest likelihood.
    gap = log(mean) - centre
    shape = (3 - gap + sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    likelihood = n * ((shape - 1) * centre - shape - lgamma(shape) - shape * log(mean / shape))
    yield Parametric("gamma", (shape, mean / shape)), likelihood - 1.5 * charge
    # Menon's shape from the spread of the logarithms, and the likeliest scale for that.
    shape = pi / sqrt(6) / sigma
    scale = logs[-1] + log(shares @ np.exp(shape * (logs - logs[-1]))) / shape
    likelihood = n * (log(shape) + shape * (centre - scale) - centre - 1)
    yield Parametric("weibull", (shape, exp(scale))), likelihood - 1.5 * charge


def _try_strata(margins: list[Parametric], x: Floats, shares: Floats) -> _Trial | None:
    """A stratified input is nearly exact as it is, so a family must put each value in its place."""
    middles = np.cumsum(shares) - shares / 2
    errors = [len(x) * sqrt(shares @ (margin.cdf(x) - middles) ** 2) for margin in margins]
    # On a narrow range several fit, and the first is the plainest.
    best = next(k for k, own in enumerate(errors) if own <= 1.25 * min(errors))
    return _Trial(margins[best], "stratified", 1.0, {}) if errors[best] <= STRATA_ERROR else None


def _try_integers(x: Floats, shares: Floats, n: float, is_design: bool) -> _Trial | None:
    margin = Parametric("integers", (float(x[0]), float(x[-1])))
    # Multiples of ten, say, leave out the integers between them.
    is_spaced = np.gcd.reduce((x - x[0]).astype(np.int64)) > 1
    # Where each value comes several times, one that never comes has no mass.
    if len(x) <= n / (2 if is_design or is_spaced else 5):
        levels = margin if x[-1] - x[0] < len(x) else Discrete(tuple(map(int, x)))
        return _try_equal(levels, shares, n, is_design)
    if is_spaced:
        return None
    return _try_strata([margin], x, shares) if is_design else _try_family(margin, x, shares, n)


def _try_equal(margin: Margin, shares: Floats, n: float, is_design: bool) -> _Trial | None:
    """Test that k levels are equally likely. A design shows its shares to within a run."""
    if (k := len(shares)) > _MOST_EQUAL_LEVELS:
        return None
    if is_design:
        return _Trial(margin, "stratified", 1.0, {}) if np.ptp(shares) * n < 2.5 else None
    p_value = chi2_p(n * k * float(np.sum((shares - 1 / k) ** 2)), k - 1)
    # The codes of a category go by frequency, so only integers can have a trend.
    if isinstance(margin, Parametric):
        steps = np.arange(k) - (k - 1) / 2
        p_value = min(p_value, normal_p(sqrt(n) * (shares @ steps) / steps.std()))
    return _Trial(margin, f"{k} levels", p_value, {})


def _try_family(margin: Parametric, x: Floats, shares: Floats, n: float) -> _Trial:
    """Test the shape, and look for a gap or a tie that is too large for chance."""
    levels = margin.cdf(x).clip(1e-15, 1 - 1e-15)
    if "low" in margin.fields():
        # Neyman's smooth test, for a slope and a bulge.
        kind, line = "bounded", 2 * levels - 1
        z = {1: sqrt(3 * n) * (shares @ line), 2: sqrt(5 * n) * (1.5 * shares @ line**2 - 0.5)}
    else:
        kind, z = "unbounded", _skewness_and_kurtosis(scipy.special.ndtri(levels), shares, n)
    gap = n * (1 - np.diff(levels, prepend=0, append=1).max()) ** n
    # Shapes are wrong more often than gaps and ties, and so get more of the level.
    shape = 1.5 * normal_p([*z.values()]).min()
    return _Trial(margin, kind, min(shape, 5 * gap, 5 * _tie_p_value(margin, x, shares, n)), z)


def _skewness_and_kurtosis(scores: Floats, shares: Floats, n: float) -> dict[int, float]:
    """Return those of weighted normal scores, made standard normal, by their degree.

    Without Anscombe and Glynn's transformation, tails that are too light would never show.
    """
    scores = (scores := scores - shares @ scores) / sqrt(shares @ scores**2)
    spread = sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
    excess = (float(shares @ scores**4) - 3 * (n - 1) / (n + 1)) / spread
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + sqrt(1 + 4 / skew**2))
    root = ((1 - 2 / a) / max(1 + excess * sqrt(2 / (a - 4)), 1e-9)) ** (1 / 3)
    skewness = (shares @ scores**3) * sqrt((n + 1) * (n + 3) / (6 * (n - 2)))
    return {3: skewness, 4: (1 - 2 / (9 * a) - root) / sqrt(2 / (9 * a))}


def _tie_p_value(margin: Parametric, x: Floats, shares: Floats, n: float) -> float:
    """Test the commonest value against the ties that rounding makes."""
    # Ties cannot be told from uneven weights, whose rows all have a value of their own.
    if len(x) >= n - 1e-6:
        return 1.0
    top, step = shares.argmax(), np.diff(x).min()
    expected = n * np.diff(margin.cdf(x[top] + np.array([-0.5, 0.5]) * step))[0]
    return float(n * scipy.special.gammainc(max(n * shares[top] - 1, 1e-9), expected))
