"""What `first_order_effects` and the other kinds of effect return."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from hofdkit.decomposition.terms import NameMap
from hofdkit.questions.doubt import PART, Estimate, by_group
from hofdkit.questions.intervals import Bounds, StandardErrors, require_level
from hofdkit.runtime.executors import read_executor


class Effects(NameMap[float]):
    """A read-only mapping from each input, or group of inputs, to its effect."""

    def __init__(
        self,
        names: Sequence[str],
        estimate: Estimate,
        errors: Callable[[Executor | None], StandardErrors],
    ) -> None:
        super().__init__(dict(zip(names, estimate.values.tolist(), strict=True)))
        self._estimate, self._errors = estimate, errors

    @property
    def sampling_errors(self) -> Mapping[str, float]:
        """The standard error that sampling subsets adds to each effect; 0 if none were sampled.

        It leaves out the errors that come from the runs, which `intervals` has too.
        """
        return NameMap(dict(zip(self, self._estimate.subset_errors.tolist(), strict=True)))

    @property
    def method(self) -> str:
        """How the effects were computed."""
        return self._estimate.method

    def intervals(
        self, level: float = 0.95, *, executor: Executor | Any = None
    ) -> Mapping[str, tuple[float, float]]:
        """Give confidence intervals, which allow for the fit, the law and the draws.

        They come from the same 20 refits as `Decomposition.intervals`, which are made once.

        Parameters
        ----------
        level : float, default 0.95
        executor : concurrent.futures.Executor or dask.distributed.Client, optional
            Where the refits run; by default on the fit's threads. It does not change the result.

        Returns
        -------
        mapping from input or group name to (low, high)
        """
        ends = bounds_of(self._estimate, self._errors, level, executor)
        return NameMap({n: _within_one(self[n], *own) for n, own in zip(self, ends, strict=True)})

    def __repr__(self) -> str:
        errors = self.sampling_errors
        sampled = any(errors.values())
        entries = (
            f"{name!r}: {round(value, 4) + 0.0:.4f}" + f" ± {errors[name]:.4f}" * sampled
            for name, value in self.items()
        )
        return f"{{{', '.join(entries)}}}"


def bounds_of(
    estimate: Estimate,
    errors: Callable[[Executor | None], StandardErrors],
    level: float,
    executor: Any,
) -> list[tuple[float, float]]:
    """Check the arguments of `intervals`, and return that of each figure."""
    require_level(level)
    places = list(map(str, range(len(estimate.values))))
    own = errors(read_executor(executor)), by_group(estimate.values)[PART]
    bounds = Bounds(*own, PART, level, places)
    return [bounds((place,)) for place in places]


def _within_one(value: float, low: float, high: float) -> tuple[float, float]:
    """A true effect lies between 0 and 1, though its estimate may not."""
    return max(low, min(value, 0.0)), min(high, max(value, 1.0))
