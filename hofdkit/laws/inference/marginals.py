"""A family for each marginal, where the rows bear one out."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import exp, lgamma, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from hofdkit.arrays import Floats
from hofdkit.dataset.encoding import Encoding
from hofdkit.expansion.functions import Points
from hofdkit.laws.inference import surprise
from hofdkit.laws.inference.designs import is_stratified
from hofdkit.laws.inference.evidence import Evidence
from hofdkit.laws.stated import families
from hofdkit.laws.stated.families import Parametric
from hofdkit.laws.stated.margins import Discrete, Margin, decode

# A wrong family costs more than a missed one, so it is refused at this level, shared by a kind.
MARGINAL_LEVEL = 0.06
# A rarer family must be more likely by this logarithm, or it wins on a narrow range by chance.
RARER_FAMILY = 1.5
# Under the right family, stratified values stray from their places by under this many strata.
STRAY_STRATA = 0.9
# The Anderson-Darling statistic at the 10% and 1% levels, where the parameters are estimated.
_CRITICAL = {"normal": (0.63, 1.04), "exponential": (1.06, 1.96), "uniform": (1.93, 3.86)}
_MOST_EQUAL_LEVELS = 200
_FEWEST_ROUNDED, _MOST_POOLED = 50, 50


class _Trial(NamedTuple):
    """A family, the surprise of its misfit, and standard normal measures of it, by degree."""

    margin: Margin
    kind: str
    surprise: float
    shape: Mapping[int, float]


def choose_margins(
    evidence: Evidence, encodings: Sequence[Encoding], is_design: bool
) -> list[Margin | None]:
    """Return a family for each input, or None to keep its own values.

    Inputs of one kind bear each other out: each gets the benefit of their number, but all are
    refused if they stray from the family in the same way.
    """
    pairs, level = zip(evidence.marginals, encodings, strict=True), MARGINAL_LEVEL
    kinds: dict[str, dict[int, _Trial]] = defaultdict(dict)
    for i, trial in enumerate(_try(*pair, evidence.size, is_design) for pair in pairs):
        if trial is not None and trial.surprise < surprise.limit(level, evidence.p):
            kinds[trial.kind][i] = trial
    margins: list[Margin | None] = [None] * evidence.p
    for alike in kinds.values():
        if not _stray_together(alike, evidence):
            for i, trial in alike.items():
                if trial.surprise < surprise.limit(level, len(alike)):
                    margins[i] = trial.margin
    return margins


def _stray_together(trials: dict[int, _Trial], evidence: Evidence) -> bool:
    own = list(trials)
    for degree in (degrees := trials[own[0]].shape):
        correlations = evidence.moments[0, :, 0][np.ix_(own, own)] / sqrt(evidence.size)
        # Each measure has a small bias too, which hundreds of inputs would add up.
        variance = float((correlations**degree).sum()) + len(own) ** 2 / _MOST_POOLED
        z = sum(trial.shape[degree] for trial in trials.values()) / sqrt(variance)
        if surprise.of_normal(z) > surprise.limit(MARGINAL_LEVEL, 2 * len(degrees)):
            return True
    return False


def _try(marginal: Points, encoding: Encoding, n: float, is_design: bool) -> _Trial | None:
    values, shares = marginal
    if encoding.blank or len(values) < 2:
        return None
    x = decode(values, encoding)
    if encoding.levels is not None:
        is_pooled = len(encoding.levels) > len(set(encoding.codes))
        is_plain = all(type(label) in (str, int, float, bool) for label in x)
        labels = Discrete(tuple(x))
        return _try_equal(labels, shares, n, is_design) if is_plain and not is_pooled else None
    if (x % 1 == 0).all() and np.abs(x).max() < 2**52:
        return _try_integers(x, shares, n, is_design)
    is_tied = len(x) <= n / 2
    # Many values with ties are rounded measurements, unless a design chose them.
    if is_tied and (is_design or len(x) < _FEWEST_ROUNDED):
        return _try_equal(Discrete(tuple(x.tolist())), shares, n, is_design)
    # Squares of such numbers would leave the range of floating point.
    if not 1e-100 < x[-1] - x[0] < 1e100:
        return None
    is_even = not is_tied and is_stratified(marginal)
    # The ends of a uniform law lie beyond the values by a gap, by half a stratum, or on them.
    fitted = list(_estimates(x, shares, n, (0 if is_tied else 0.5 if is_even else 1) / (n - 1)))
    if encoding.log:
        fitted = [own for own in fitted if not _goes_negative(own[0])]
    if is_even:
        return _try_strata([margin for margin, _ in fitted], x, shares)
    return _try_family(max(fitted, key=lambda pair: pair[1])[0], x, shares, n)


def _estimates(
    x: Floats, shares: Floats, n: float, overhang: float
) -> Iterator[tuple[Parametric, float]]:
    """Yield each family's best member, and its log-likelihood less a charge for the rarer ones."""
    mean, charge = float(shares @ x), RARER_FAMILY
    sd, (low, high) = sqrt(shares @ (x - mean) ** 2), _ends(x, overhang)
    # Values that are all positive are taken to be so by nature.
    low, high = (max(low, 0.0) if x[0] >= 0 else low), (min(high, 0.0) if x[-1] <= 0 else high)
    yield families.Uniform(low, high), -n * log(high - low)
    yield families.Normal(mean, sd), -n * log(sd * sqrt(2 * pi * exp(1)))
    if x[0] <= 1e-100 or sd < 1e-4 * mean:
        return
    logs = np.log(x)
    centre = float(shares @ logs)
    sigma, (low, high) = sqrt(shares @ (logs - centre) ** 2), _ends(logs, overhang)
    yield families.LogUniform(exp(low), exp(high)), -n * (centre + log(high - low)) - charge
    likelihood = -n * (centre + log(sigma * sqrt(2 * pi * exp(1))))
    yield families.LogNormal(exp(centre), sigma), likelihood - charge
    # The other families have long tails, and values so evenly spread have none.
    if min((x[-1] - x[0]) / sd, (high - low) / sigma) < 3.7 and n > 50:
        return
    yield families.Exponential(mean), -n * (log(mean) + 1) + log(n) / 2 - charge
    # Minka's approximation to the shape of greatest likelihood.
    gap = log(mean) - centre
    shape = (3 - gap + sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    likelihood = n * ((shape - 1) * centre - shape - lgamma(shape) - shape * log(mean / shape))
    yield families.Gamma(shape, mean / shape), likelihood - 1.5 * charge
    shape, scale = _weibull((logs - centre) / sigma, shares)
    shape, scale = shape / sigma, centre + scale * sigma
    likelihood = n * (log(shape) + shape * (centre - scale) - centre - 1)
    yield families.Weibull(shape, exp(scale)), likelihood - 1.5 * charge


def _goes_negative(margin: Parametric) -> bool:
    return bool(margin.quantile(np.array([1e-7]))[0] <= 0)


def _weibull(logs: Floats, shares: Floats) -> tuple[float, float]:
    """Return the likeliest shape and log-scale for standardised logarithms, by Newton's method."""
    shape = pi / sqrt(6)
    for _ in range(4):
        tilted = shares * np.exp(shape * (logs - logs[-1]))
        mean, square = (tilted @ own / tilted.sum() for own in (logs, logs**2))
        shape = max(shape - (mean - 1 / shape) / (square - mean**2 + shape**-2), shape / 2)
    return float(shape), float(logs[-1] + log(shares @ np.exp(shape * (logs - logs[-1]))) / shape)


def _ends(x: Floats, overhang: float) -> tuple[float, float]:
    return float(x[0] - overhang * (x[-1] - x[0])), float(x[-1] + overhang * (x[-1] - x[0]))


def _try_strata(margins: list[Parametric], x: Floats, shares: Floats) -> _Trial | None:
    """A stratified input is nearly exact as it is, so a family must put each value in its place."""
    middles = np.cumsum(shares) - shares / 2
    strays = [len(x) * sqrt(shares @ (margin.cdf(x) - middles) ** 2) for margin in margins]
    # On a narrow range several fit, and the first is the plainest.
    best = next(k for k, own in enumerate(strays) if own <= 1.25 * min(strays))
    if strays[best] > STRAY_STRATA:
        return None
    return _Trial(margins[best], "stratified", 0.0, {})


def _try_integers(x: Floats, shares: Floats, n: float, is_design: bool) -> _Trial | None:
    margin, count = families.Integers(float(x[0]), float(x[-1])), int(x[-1] - x[0]) + 1
    # Multiples of ten, say, leave out the integers between them.
    is_spaced = np.gcd.reduce((x - x[0]).astype(np.int64)) > 1
    # Where each value comes several times, one that never comes has no mass.
    if len(x) <= n / (2 if is_design or is_spaced else 5):
        levels = margin if count == len(x) else Discrete(tuple(map(int, x)))
        return _try_equal(levels, shares, n, is_design)
    if is_spaced:
        return None
    if is_design:
        return _try_strata([margin], x, shares)
    return _try_family(margin, x, shares, n, step=1.0)


def _try_equal(margin: Margin, shares: Floats, n: float, is_design: bool) -> _Trial | None:
    """Test that k levels are equally likely. A design shows its shares to within a run."""
    if (k := len(shares)) > _MOST_EQUAL_LEVELS:
        return None
    if is_design:
        return _Trial(margin, "stratified", 0.0, {}) if np.ptp(shares) * n < 2.5 else None
    middles = (np.arange(k) + 0.5) / k - 0.5
    trend = sqrt(n) * float(shares @ middles) / float(middles.std())
    overall = surprise.of_squares(n * k * float(np.sum((shares - 1 / k) ** 2)), k - 1)
    # The codes of a category go by frequency, so only numbers can have a trend.
    is_ordered = isinstance(margin, families.Integers) and k > 2
    found = max(overall, surprise.of_normal(trend)) if is_ordered else overall
    return _Trial(margin, f"{k} levels", float(found), {})


def _try_family(margin: Parametric, x: Floats, shares: Floats, n: float, step: float = 0) -> _Trial:
    """Test the whole curve, its shape, and that it has no gap and no lump that the runs lack."""
    levels = np.clip(margin.cdf(x), 1e-15, 1 - 1e-15)
    if isinstance(margin, families.Uniform | families.LogUniform):
        # Rounding puts values on the very ends, where the statistic would have no bound.
        levels = levels.clip(shares[0] / 4, 1 - shares[-1] / 4)
        kind, shape = "uniform", dict(enumerate(_legendre_shape(levels, shares, n), 1))
    else:
        kind = "exponential" if isinstance(margin, families.Exponential) else "normal"
        shape = dict(enumerate(_normal_shape(levels, shares, n), 3))
    tenth, hundredth = _CRITICAL[kind]
    distance = n * _anderson_darling(levels, shares)
    smooth = max(
        log(10) * (1 + (distance - tenth) / (hundredth - tenth)),
        surprise.of_normal(list(shape.values())).max() - log(len(shape)) / 2,
    )
    gap = np.diff(levels, prepend=0, append=1).max()
    sharp = max(-n * log(1 - gap) - log(n), _lump(margin, x, shares, n, step))
    return _Trial(margin, kind, float(max(smooth - log(1.5), sharp - log(5))), shape)


def _anderson_darling(levels: Floats, shares: Floats) -> float:
    """Integrate the squared gap between the two distribution functions, over u (1 − u)."""
    below = np.cumsum(shares)
    rising = np.diff(np.log(levels), append=0) @ below**2
    falling = np.diff(np.log1p(-levels), prepend=0) @ (1 - below + shares) ** 2
    return float(rising - falling - 1)


def _legendre_shape(levels: Floats, shares: Floats, n: float) -> Floats:
    """Return Neyman's first two components: a slope, and a bulge."""
    line = 2 * levels - 1
    return np.array([sqrt(3 * n) * (shares @ line), sqrt(5 * n) * (1.5 * shares @ line**2 - 0.5)])


def _normal_shape(levels: Floats, shares: Floats, n: float) -> Floats:
    """Return the skewness and the kurtosis of the normal scores, made standard normal.

    Without Anscombe and Glynn's transformation, tails that are too light would never show.
    """
    from scipy.special import ndtri

    scores = ndtri(levels)
    scores -= shares @ scores
    squares = scores * scores / (shares @ scores**2)
    skewness = (shares @ (squares * scores)) / sqrt(shares @ scores**2)
    spread = sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
    excess = (float(shares @ squares**2) - 3 * (n - 1) / (n + 1)) / spread
    skew = 6 * (n * n - 5 * n + 2) / ((n + 7) * (n + 9))
    skew *= sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
    a = 6 + 8 / skew * (2 / skew + sqrt(1 + 4 / skew**2))
    root = ((1 - 2 / a) / max(1 + excess * sqrt(2 / (a - 4)), 1e-9)) ** (1 / 3)
    kurtosis = (1 - 2 / (9 * a) - root) / sqrt(2 / (9 * a))
    return np.array([skewness * sqrt((n + 1) * (n + 3) / (6 * (n - 2))), kurtosis])


def _lump(margin: Parametric, x: Floats, shares: Floats, n: float, step: float) -> float:
    """Return the surprise of the commonest value, beyond the ties that rounding makes."""
    from scipy.special import gammainc

    top = int(shares.argmax())
    # Ties cannot be told from uneven weights, whose rows all have a value of their own.
    if len(x) >= n - 1e-6:
        return 0.0
    step = step or float(np.diff(x).min())
    expected = n * float(np.diff(margin.cdf(x[top] + np.array([-0.5, 0.5]) * step))[0])
    chance = gammainc(max(n * shares[top] - 1, 1e-9), expected) * n
    return -log(max(chance, 1e-300))
