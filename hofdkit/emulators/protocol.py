"""What an emulator is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from hofdkit.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class Training:
    """n distinct runs, as d finite features. Later releases may add fields.

    Attributes
    ----------
    x : ndarray of shape (n, d)
        Standardised numbers, and indicators of levels and of blanks. A feature may be constant.
    y : ndarray of shape (n,)
        The standardised output, averaged over the repeats of a run.
    weights : ndarray of shape (n,)
        Positive, with a mean of 1.
    inputs : ndarray of shape (d,)
        The input that each feature comes from, counted from 0 without gaps.
    rng : numpy.random.Generator
        The only source of randomness that a fit may use.
    check : callable
        Call it between the steps of a long fit. It raises once the user has pressed Ctrl-C.
    link : {"identity", "logit", "log"}
        What suits the output: "logit" if it has two values, and "log" if it is a squared residual.
    limits : (float, float)
        Those two values, or the place of zero and infinity, in the units of y. An emulator may
        ignore both fields, since the core holds its predictions within the limits.
    """

    x: Floats
    y: Floats
    weights: Floats
    inputs: Ints
    rng: np.random.Generator
    check: Callable[[], None] = field(default=lambda: None)
    link: str = "identity"
    limits: tuple[float, float] = (-np.inf, np.inf)

    def at_most(self, count: int) -> Self:
        """Return a random `count` of the runs, if there are more."""
        if len(self.y) <= count:
            return self
        rows = np.sort(self.rng.choice(len(self.y), count, replace=False))
        weights = self.weights[rows]
        return replace(self, x=self.x[rows], y=self.y[rows], weights=weights / weights.mean())


@runtime_checkable
class Emulator(Protocol):
    """A regression of the output on the inputs. An emulator need not inherit from this class.

    The core fits it in each of five folds, weighs it by its held-out error, and fits it to all the
    runs. It does so on several threads, so keep all that is learned in the state.

    An emulator whose fits differ by chance may set the class attribute ``members``. So many are
    then fitted to all the runs, each with its own `rng`, and averaged.
    """

    def fit(self, training: Training) -> Mapping[str, Any]:
        """Learn from the runs, and return the state.

        A state of plain data can be saved with a result: a mapping from strings to numbers,
        strings, booleans, None, numeric arrays, and lists or mappings of those. It must hold every
        option that `predict` needs, because a loaded result builds the emulator with none.
        """

    def predict(self, x: Floats, state: Mapping[str, Any]) -> Floats:
        """Return the output (m,) at features x (m, d). A row depends on its own x alone."""
